//! The source's layering: folders use only those before them, and no files import each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// Each crate's folder, and its layers.
const CRATES: [(&str, &[&str]); 6] = [
    ("crates/core", &["linalg", "manifold", "solver"]),
    ("crates/problems", &["linalg", "problem", "input"]),
    ("crates/collection", &["instance", "family", "model", "standard", "families"]),
    ("crates/suite", &["record", "task", "outside", "run", "family", "store", "bench", "ranking"]),
    ("crates/command", &["paper", "render", "cli"]),
    (".", &["fingerprint", "bench", "cli"]),
];

type Module = Vec<String>;

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

/// Each module's code, without its comments and its tests.
fn sources(folder: &str) -> BTreeMap<Module, String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).join("src");
    let source = |file: PathBuf| {
        let names = file.strip_prefix(&root).unwrap().with_extension("");
        let module = names
            .iter()
            .map(|name| name.to_string_lossy().into_owned())
            .filter(|name| name != "mod" && name != "lib")
            .collect();
        let text = std::fs::read_to_string(&file).unwrap();
        let lines = text.lines().take_while(|line| *line != "#[cfg(test)]");
        (module, lines.map(|line| line.split("//").next().unwrap()).collect::<Vec<_>>().join("\n"))
    };
    files_under(&root).into_iter().map(source).collect()
}

/// The paths in some code, with their braces expanded, and whether each is exported again.
fn paths(code: &str) -> Vec<(Vec<String>, bool)> {
    let spaced = ["::", "{", "}", ",", ";", "(", ")", "<", ">", "&", "[", "]", ".", "!", "=", "|"]
        .iter()
        .fold(code.to_string(), |code, mark| code.replace(mark, &format!(" {mark} ")));
    let (mut found, mut prefixes, mut path) = (Vec::new(), Vec::<Vec<String>>::new(), Vec::<String>::new());
    let (mut previous, mut is_export) = ("", false);
    for token in spaced.split_whitespace() {
        if previous == "::" && token == "{" {
            prefixes.push(std::mem::take(&mut path));
        } else if token != "::" {
            if previous != "::" {
                found.extend((path.len() > 1).then(|| (path.clone(), is_export)));
                prefixes.pop_if(|_| token == "}");
                path = prefixes.last().cloned().unwrap_or_default();
            }
            path.push(token.into());
        }
        is_export = (is_export && token != ";") || (token == "use" && ["pub", ")"].contains(&previous));
        previous = token;
    }
    found
}

/// The file that defines what a path in `from` names, through any modules that export it again.
fn definer(sources: &BTreeMap<Module, String>, from: &Module, path: &[String]) -> Module {
    let (mut module, mut names) = (from.clone(), path.iter().peekable());
    while let Some(name) = names.peek() {
        match name.as_str() {
            "crate" => module.clear(),
            "super" => _ = module.pop(),
            _ if sources.contains_key(&[&module[..], &[name.to_string()]].concat()) => module.push(name.to_string()),
            _ => break,
        }
        names.next();
    }
    let export = |item: &String| {
        paths(&sources[&module]).into_iter().find(|(path, is_export)| *is_export && path.last() == Some(item))
    };
    match names.next().filter(|_| module != *from).and_then(export) {
        Some((path, _)) => definer(sources, &module, &path),
        None => module,
    }
}

/// For each module, the others that it uses.
fn imports(folder: &str) -> BTreeMap<Module, BTreeSet<Module>> {
    let sources = sources(folder);
    let used = |(module, code): (&Module, &String)| {
        let own = paths(code)
            .into_iter()
            .filter(|(path, is_export)| !is_export && !["}", ","].contains(&&*path[path.len() - 1]));
        (
            module.clone(),
            own.map(|(path, _)| definer(&sources, module, &path)).filter(|other| other != module).collect(),
        )
    };
    sources.iter().map(used).collect()
}

/// The modules that are in a circle or between two, found by peeling off all others.
fn in_circles(mut imports: BTreeMap<Module, BTreeSet<Module>>) -> BTreeMap<Module, BTreeSet<Module>> {
    loop {
        let left = imports.clone();
        imports.values_mut().for_each(|used| used.retain(|other| left.contains_key(other)));
        imports.retain(|module, used| !used.is_empty() && left.values().any(|used| used.contains(module)));
        if imports == left {
            return imports;
        }
    }
}

#[test]
fn each_folder_uses_only_those_before_it() {
    for (folder, layers) in CRATES {
        let layer =
            |module: &Module| layers.iter().position(|layer| module.first().is_some_and(|first| first == layer));
        for (module, used) in imports(folder).iter().filter(|(module, _)| layer(module).is_some()) {
            assert!(used.iter().all(|other| layer(other) <= layer(module)), "{module:?} uses {used:?}");
        }
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let named = |module: &Module| module.join("/");
    let listing = CRATES
        .into_iter()
        .flat_map(|(folder, _)| in_circles(imports(folder)))
        .map(|(module, used)| format!("\n{} uses {:?}", named(&module), used.iter().map(named).collect::<Vec<_>>()));
    assert_eq!(listing.collect::<String>(), "");
    // The same search finds a circle that is put in.
    let mut imports = imports("crates/core");
    let [point, driver] = ["point", "driver"].map(|name| vec!["solver".to_string(), name.to_string()]);
    imports.get_mut(&point).unwrap().insert(driver.clone());
    assert!(in_circles(imports).contains_key(&driver));
}
