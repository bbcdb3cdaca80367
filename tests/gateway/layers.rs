//! The folders under `src/` depend one way.

use std::{
    fs,
    path::{Path, PathBuf},
};

/// A folder may use those in later rows.
const LAYERS: [&[&str]; 14] = [
    &["cli"],
    &["library"],
    &["web"],
    &["http"],
    &["gateway"],
    &["client", "render"],
    &["api", "store"],
    &["exchange", "patch", "query", "independent"],
    &["model"],
    &["history"],
    &["object"],
    &["syntax"],
    &["jsonld"],
    &["rdf"],
];

/// Only these folders may use I/O, the clock or the environment.
const OUTER: [&str; 6] = ["cli", "web", "http", "gateway", "store", "client"];
const IMPURE: [&str; 8] = ["actix_web", "sqlx", "tokio", "ureq", "fs::", "net::", "env::", "::now("];

fn row(folder: &str) -> Option<usize> {
    LAYERS.iter().position(|layer| layer.contains(&folder))
}

fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let product =
        entries.filter(|path| !matches!(path.file_stem().unwrap().to_str(), Some("tests" | "testing")));
    product.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

/// The first segment of each path that starts with `crate::`, also within braces.
fn used_folders(code: &str) -> Vec<String> {
    let first_word = |text: &str| text.trim_start().chars().take_while(char::is_ascii_lowercase).collect();
    let mut used = Vec::new();
    for path in code.split("crate::").skip(1) {
        used.push(first_word(path));
        let mut depth = 0;
        for (position, mark) in path.char_indices() {
            depth += i32::from(mark == '{') - i32::from(mark == '}');
            match (depth, mark) {
                (0, _) => break,
                (1, '{' | ',') => used.push(first_word(&path[position + 1..])),
                _ => {}
            }
        }
    }
    used.retain(|folder: &String| row(folder).is_some());
    used
}

#[test]
fn imports_are_found_in_groups() {
    let code = "use crate::{api::{At, http}, store::Store};\nfn f() { crate::rdf::parse() }";
    assert_eq!(used_folders(code), ["api", "store", "rdf"]);
}

#[test]
fn folders_depend_one_way_and_the_core_does_no_io() {
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("src")).unwrap();
    let mut faults = Vec::new();
    for folder in entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_dir()) {
        let name = folder.file_name().unwrap().to_str().unwrap();
        let own = row(name).unwrap_or_else(|| panic!("src/{name} is in no layer"));
        for file in sources(&folder) {
            let text = fs::read_to_string(&file).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            let upward = used_folders(code).into_iter().filter(|used| used != name && row(used) <= Some(own));
            let impure = IMPURE.iter().filter(|word| !OUTER.contains(&name) && code.contains(**word));
            faults.extend(
                upward.chain(impure.map(ToString::to_string)).map(|used| format!("{file:?} uses {used}")),
            );
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
