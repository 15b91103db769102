//! The structure of docs/architecture.md: folders in layers, and no files that import each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// A folder may import only those before it.
const CORE_LAYERS: &str = "math ofdm stream modem fec closed_loop open_loop channel link sync frame air figure";
const ROOT_LAYERS: &str = "blocks files radio flowgraph study";

/// A module's path within its crate.
type Module = Vec<String>;

/// The code of each module under `folder`, without comments and tests.
fn read_modules(folder: &Path, module: &Module, found: &mut BTreeMap<Module, String>) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_string_lossy().into_owned();
        let child = [&module[..], std::slice::from_ref(&name)].concat();
        if path.is_dir() && name != "bin" {
            read_modules(&path, &child, found);
        } else if path.extension().is_some_and(|extension| extension == "rs") && !name.contains("test") {
            let text = std::fs::read_to_string(&path).unwrap();
            let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
            let code = lines.map(|line| line.split("//").next().unwrap()).collect::<Vec<_>>().join(" ");
            found.insert(if ["mod", "lib", "main"].contains(&name.as_str()) { module.clone() } else { child }, code);
        }
    }
}

/// Every path in the code, with the braces of `use` multiplied out.
fn paths(code: &str) -> Vec<Vec<String>> {
    let mut found = Vec::new();
    let mut prefixes = vec![String::new()];
    for piece in code.split_inclusive(|c: char| !c.is_alphanumeric() && !"_:".contains(c)) {
        let word = piece.trim_end_matches(|c: char| !c.is_alphanumeric() && !"_:".contains(c));
        let path = prefixes.last().cloned().unwrap_or_default() + word;
        if piece.ends_with('{') {
            prefixes.push(if word.ends_with("::") { path } else { String::new() });
            continue;
        } else if !word.is_empty() && path.contains("::") {
            found.push(path.split("::").map(str::to_owned).collect());
        }
        if piece.ends_with('}') {
            prefixes.pop();
        }
    }
    found
}

/// The module that defines what `path` names in the module `from`.
fn resolve(modules: &BTreeMap<Module, String>, from: &Module, path: &[String]) -> Module {
    let mut module = from.clone();
    for name in path {
        let child = [&module[..], std::slice::from_ref(name)].concat();
        match name.as_str() {
            "crate" => module.clear(),
            "super" => drop(module.pop()),
            "self" => {}
            _ if modules.contains_key(&child) => module = child,
            _ if module == *from => break,
            _ => {
                let exports = modules[&module].split(';').filter(|item| item.contains("pub") && item.contains(" use "));
                let export = exports.flat_map(paths).find(|export| export.last() == Some(name));
                return export.map_or(module.clone(), |export| resolve(modules, &module, &export));
            }
        }
    }
    module
}

/// What each module of a crate imports. A module and those within it are one unit, so it does not import them.
fn imports(source: &str) -> BTreeMap<Module, BTreeSet<Module>> {
    let mut modules = BTreeMap::new();
    read_modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join(source), &Vec::new(), &mut modules);
    let of = |module: &Module, code: &str| {
        let targets = paths(code).into_iter().map(|path| resolve(&modules, module, &path));
        targets.filter(|target| !target.starts_with(module)).collect()
    };
    modules.iter().map(|(module, code)| (module.clone(), of(module, code))).collect()
}

#[test]
fn a_folder_imports_only_the_layers_below_it() {
    for (source, layers) in [("crates/core/src", CORE_LAYERS), ("src", ROOT_LAYERS)] {
        let layer =
            |module: &Module| layers.split(' ').position(|name| module.first().is_some_and(|first| first == name));
        let mut downwards = 0;
        for (module, targets) in imports(source) {
            for (own, target) in
                layer(&module).into_iter().flat_map(|own| targets.iter().map(move |target| (own, target)))
            {
                assert!(layer(target).is_none_or(|other| other <= own), "{source}: {module:?} imports {target:?}");
                downwards += usize::from(layer(target).is_some_and(|other| other < own));
            }
        }
        assert!(downwards > 20, "{source}");
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    for source in ["crates/core/src", "crates/study/src", "src", "src/bin/pairwave"] {
        let imports = imports(source);
        for (start, targets) in &imports {
            let mut reached = BTreeSet::new();
            let mut waiting: Vec<_> = targets.iter().collect();
            while let Some(module) = waiting.pop() {
                assert!(!imports[module].contains(start), "{source}: {start:?} and {module:?} are in a circle");
                waiting.extend(imports[module].iter().filter(|next| reached.insert(*next)));
            }
        }
    }
}
