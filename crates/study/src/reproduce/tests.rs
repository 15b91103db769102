//! The papers' figures stand on the study layer, and are no part of it.

use std::path::{Path, PathBuf};

/// Each source file under `folder`, with its text.
fn sources(folder: &Path) -> Vec<(PathBuf, String)> {
    let read = |path: PathBuf| match path.is_dir() {
        true => sources(&path),
        false => vec![(path.clone(), std::fs::read_to_string(path).unwrap())],
    };
    std::fs::read_dir(folder).unwrap().flat_map(|entry| read(entry.unwrap().path())).collect()
}

#[test]
fn the_figures_name_no_private_module_and_no_other_module_names_them() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let lib = std::fs::read_to_string(root.join("lib.rs")).unwrap();
    let private: Vec<&str> = lib.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';')).collect();
    assert!(private.contains(&"sweep"));
    for (path, text) in sources(&root) {
        if path.starts_with(root.join("reproduce")) {
            for (parent, module) in private.iter().flat_map(|module| [("crate", module), ("super", module)]) {
                assert!(!text.contains(&format!("{parent}::{module}")), "{path:?} uses the private module {module}");
            }
        } else {
            assert!(!text.contains("::reproduce"), "{path:?} uses the papers' figures");
        }
    }
}
