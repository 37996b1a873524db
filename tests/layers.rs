//! Each folder of `src` uses only those above it in ARCHITECTURE.md's map, and the files of some folders form no ring.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// The rows of the map. The folders in one row may not use each other.
fn rows() -> Vec<Vec<&'static str>> {
    let map = include_str!("../ARCHITECTURE.md").lines().skip_while(|line| !line.starts_with("| In `src`")).skip(2);
    let first_cells = map.map_while(|line| line.split('|').nth(1));
    first_cells.map(|cell| cell.split('`').skip(1).step_by(2).collect()).collect()
}

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.expect("an entry").path())).collect(),
        Err(_) => Vec::from_iter(path.extension().is_some_and(|extension| extension == "rs").then(|| path.into())),
    }
}

/// What follows `crate::` in code, apart from unit tests, macros for users and a prelude's re-exports.
fn used(source: &str) -> Vec<&str> {
    let code = source.lines().take_while(|line| !line.starts_with("mod tests {")).map(str::trim_start);
    let code = code.filter(|line| !line.starts_with("//") && !line.starts_with("pub use crate::"));
    let paths = code.flat_map(|line| line.match_indices("crate::").map(|(at, _)| line.split_at(at)));
    let names = paths.filter(|(before, _)| !before.ends_with('$')).map(|(_, path)| &path["crate::".len()..]);
    names.map(|path| path.split([':', ';', ' ', '(', ')']).next().unwrap_or(path)).collect()
}

#[test]
fn folders_depend_one_way() {
    let (rows, src) = (rows(), Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    let row_of = |folder: &str| rows.iter().position(|row| row.contains(&folder));
    let (mut uses, mut wrong) = (0, Vec::new());
    for file in sources(&src) {
        let within = file.strip_prefix(&src).expect("it is in src");
        let top = within.iter().next().and_then(|top| Path::new(top).file_stem()?.to_str()).expect("a name");
        if ["bin", "lib", "manual", "prelude"].contains(&top) {
            continue;
        }
        let own = row_of(top).unwrap_or_else(|| panic!("{top} is not on the map"));
        for folder in used(&fs::read_to_string(&file).expect("a source file")) {
            uses += 1;
            if folder != top && row_of(folder).is_none_or(|theirs| theirs >= own) {
                wrong.push(format!("{} uses crate::{folder}", within.display()));
            }
        }
    }
    assert!(uses > 100, "only {uses} paths were found");
    assert!(wrong.is_empty(), "these name no folder above their own:\n{}", wrong.join("\n"));
}

/// The modules of `folder`, each with those of them that it or its submodules import.
fn imports(folder: &str) -> BTreeMap<String, BTreeSet<String>> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(folder);
    let words = |text: &str| -> Vec<String> {
        text.split(|c: char| !c.is_alphanumeric() && c != '_')
            .filter(|word| !word.is_empty())
            .map(String::from)
            .collect()
    };
    // A name that the folder re-exports stands for the module that it comes from.
    let mut modules = BTreeMap::new();
    for statement in statements(&root.with_extension("rs")) {
        let names = words(statement.trim_start_matches("self::"));
        if root.join(&names[0]).with_extension("rs").exists() {
            modules.extend(names.iter().map(|name| (name.clone(), names[0].clone())));
        }
    }
    let mut imports: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    for file in sources(&root) {
        let within = file.strip_prefix(&root).expect("it is in the folder").with_extension("");
        let own = within.iter().next().and_then(|top| top.to_str()).expect("a name");
        let prefixes = ["super::".repeat(within.iter().count()), format!("crate::{folder}::")];
        let imported = imports.entry(own.to_owned()).or_default();
        for statement in statements(&file) {
            let Some(path) = prefixes.iter().find_map(|prefix| statement.strip_prefix(prefix)) else { continue };
            let mut names = words(path);
            names.truncate(if path.starts_with('{') { names.len() } else { 1 });
            for name in names {
                let module =
                    if root.join(&name).with_extension("rs").exists() { Some(&name) } else { modules.get(&name) };
                imported.extend(module.filter(|&module| module != own).cloned());
            }
        }
    }
    imports
}

/// What follows `use` in each such statement at the top level of a file.
fn statements(file: &Path) -> Vec<String> {
    let source = fs::read_to_string(file).expect("a source file");
    let starts = ["\nuse ", "\npub use ", "\npub(crate) use ", "\npub(super) use "];
    let rests = starts.iter().flat_map(|start| source.split(start).skip(1));
    rests.map(|rest| rest.split(';').next().unwrap_or(rest).to_owned()).collect()
}

#[test]
fn the_files_of_a_folder_import_each_other_in_no_ring() {
    for folder in ["engine", "experiment"] {
        let mut left = imports(folder);
        assert!(left.values().flatten().count() > 10, "too few imports were found in {folder}");
        // Whatever imports nothing that is left, or is imported by nothing that is left, is on no ring.
        while let Some(free) = left.keys().find(|&module| {
            !left[module].iter().any(|used| left.contains_key(used)) || !left.values().any(|uses| uses.contains(module))
        }) {
            left.remove(&free.clone());
        }
        assert!(left.is_empty(), "these files of {folder} are on a ring: {:?}", left.keys());
    }
}
