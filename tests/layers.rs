//! Each folder of `src` uses only those above it in ARCHITECTURE.md's map.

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
