//! Fingerprints a crate's source from its build script, so that saved results know the code that made them.

use std::path::Path;

/// What decides a run's figures.
const SOURCES: [&str; 3] = ["src", "data", "Cargo.lock"];

/// Adds a file, or all files under a folder, to an FNV-1a hash.
fn hash(state: u64, path: &Path) -> u64 {
    if let Ok(entries) = path.read_dir() {
        let mut paths: Vec<_> = entries
            .flatten()
            .filter(|entry| !entry.file_name().to_string_lossy().starts_with('.'))
            .map(|entry| entry.path())
            .collect();
        paths.sort();
        return paths.iter().fold(state, |state, path| hash(state, path));
    }
    // A checkout may have changed the line ends.
    let bytes = std::fs::read(path)
        .unwrap_or_default()
        .into_iter()
        .filter(|&byte| byte != b'\r');
    bytes.fold(state, |state, byte| {
        (state ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    })
}

/// Sets `RDRSOM_FINGERPRINT` for the crate that is being built. A packaged crate sees no other, so each has its own.
pub fn emit() {
    let sources = SOURCES
        .map(Path::new)
        .into_iter()
        .filter(|path| path.exists());
    sources
        .clone()
        .for_each(|path| println!("cargo::rerun-if-changed={}", path.display()));
    println!(
        "cargo::rustc-env=RDRSOM_FINGERPRINT={:016x}",
        sources.fold(0xcbf2_9ce4_8422_2325, hash)
    );
}
