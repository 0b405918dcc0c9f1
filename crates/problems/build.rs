//! Fingerprints the source, and links the system's OpenBLAS if the `openblas` feature asks for it.

fn main() {
    rdrsom_fingerprint::emit();
    // Some systems ship the library without a pkg-config file.
    #[cfg(feature = "openblas")]
    if pkg_config::probe_library("openblas").is_err() {
        println!("cargo::rustc-link-lib=openblas");
    }
}
