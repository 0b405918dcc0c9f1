use std::path::{Path, PathBuf};

const LAYERS: [&str; 8] = ["linalg", "manifold", "solver", "problem", "input", "experiment", "report", "cli"];

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

#[test]
fn each_folder_uses_only_those_before_it() {
    for (index, layer) in LAYERS.iter().enumerate() {
        for file in files_under(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(layer)) {
            let source = std::fs::read_to_string(&file).unwrap();
            for later in &LAYERS[index + 1..] {
                assert!(!source.contains(&format!("crate::{later}")), "{} uses {later}", file.display());
            }
        }
    }
}
