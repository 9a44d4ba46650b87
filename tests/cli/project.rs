//! The source, against the architecture page.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::support::*;

/// Without the tests, which may use any layer.
fn code_in(path: &Path) -> String {
    let name = path.file_name().unwrap().to_str().unwrap();
    match path.read_dir() {
        Ok(entries) => entries.map(|entry| code_in(&entry.unwrap().path())).collect(),
        Err(_) if name.ends_with("tests.rs") || name == "testing.rs" => String::new(),
        Err(_) => std::fs::read_to_string(path).unwrap(),
    }
}

#[test]
fn imports_follow_the_layers_without_cycles() {
    let page = std::fs::read_to_string(in_project("docs/architecture.md")).unwrap();
    let rows = page.lines().skip_while(|line| !line.starts_with("| Layer")).take_while(|line| line.starts_with('|'));
    let layers: BTreeMap<&str, usize> = rows
        .enumerate()
        .flat_map(|(layer, row)| {
            row.split('|').nth(2).unwrap().split('`').skip(1).step_by(2).map(move |name| (name, layer))
        })
        .collect();
    let mut imports: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for entry in Scratch::new()
        .names(&in_project("src"))
        .into_iter()
        .filter(|name| !["lib.rs", "main.rs", "fuzzing.rs"].contains(&name.as_str()))
    {
        let (name, code) = (entry.trim_end_matches(".rs"), code_in(Path::new(&in_project(&format!("src/{entry}")))));
        assert!(!code.contains("crate::{"), "{name} hides its imports in braces");
        let used =
            code.split("crate::").skip(1).map(|rest| rest.split(|c: char| !c.is_ascii_lowercase()).next().unwrap());
        let used: BTreeSet<String> =
            used.filter(|other| !other.is_empty() && *other != name).map(String::from).collect();
        used.iter().for_each(|other| {
            assert!(layers[other.as_str()] >= layers[name], "{name} imports {other}, from a layer above it")
        });
        for (library, owner) in [("hdf5::", "store"), ("mpi::", "cluster"), ("lapack::", "linalg")] {
            assert_eq!(code.contains(library), name == owner, "{name} and {library}");
        }
        imports.insert(name.to_owned(), used);
    }
    assert_eq!(imports.len(), layers.len());
    while let Some(leaf) = imports
        .iter()
        .find(|(_, used)| used.iter().all(|other| !imports.contains_key(other)))
        .map(|(name, _)| name.clone())
    {
        imports.remove(&leaf);
    }
    assert!(imports.is_empty(), "a cycle is among {:?}", imports.keys());
}
