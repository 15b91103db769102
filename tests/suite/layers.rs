//! The structure of docs/architecture.md: folders in layers, and no files that import each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// Every folder and file at the top of each crate. Each may import only those before it.
const LAYERS: [(&str, &str); 4] = [
    ("crates/base/src", "error names files figure"),
    (
        "crates/core/src",
        "extension setting math ofdm stream modem fec closed_loop open_loop channel link phy mac legacy transceiver air \
         internal",
    ),
    (
        "crates/study/src",
        "parallel csv information asymptote theory channel_file settings snrs tabulated report draws comparison capacity \
         inspection sounding sweep goodput internal reproduce",
    ),
    ("src", "probe meter files radio driver host blocks flowgraph study internal"),
];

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

/// Each pair of a folder or file at the top of a crate, and another that it imports, with a file that does so.
fn imports_between_folders(source: &str) -> BTreeMap<(String, String), Module> {
    let mut found = BTreeMap::new();
    for (module, targets) in imports(source) {
        // The crate's root only hands on what its modules define.
        let pairs = targets.iter().filter_map(|target| module.first().cloned().zip(target.first().cloned()));
        found.extend(pairs.filter(|(own, other)| own != other).map(|pair| (pair, module.clone())));
    }
    found
}

#[test]
fn every_folder_has_its_place_among_the_layers() {
    for (source, layers) in LAYERS {
        let found: BTreeSet<String> =
            imports(source).into_keys().filter_map(|module| module.first().cloned()).collect();
        assert_eq!(found, layers.split_whitespace().map(str::to_owned).collect(), "{source}");
    }
}

#[test]
fn a_folder_imports_only_the_layers_below_it() {
    let mut upwards = Vec::new();
    for (source, layers) in LAYERS {
        let layer = |folder: &str| layers.split_whitespace().position(|name| name == folder).unwrap();
        let imports = imports_between_folders(source);
        assert!(imports.len() >= layers.split_whitespace().count() / 2, "too few imports were read in {source}");
        for ((own, other), module) in imports {
            upwards.extend((layer(&other) > layer(&own)).then(|| format!("{source}: {module:?} imports {other}")));
        }
    }
    assert!(upwards.is_empty(), "{upwards:#?}");
}

#[test]
fn only_the_transceiver_imports_the_reader_of_old_formats() {
    let pairs = imports_between_folders("crates/core/src").into_keys();
    let importers: Vec<String> = pairs.filter(|(_, other)| other == "legacy").map(|(own, _)| own).collect();
    assert_eq!(importers, ["transceiver"]);
}

#[test]
fn the_station_knows_no_thread_socket_file_or_clock() {
    let mut modules = BTreeMap::new();
    read_modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join("crates/core/src/mac"), &Vec::new(), &mut modules);
    assert!(modules.len() > 10);
    for (module, code) in modules {
        let mut of_std = paths(&code).into_iter().filter(|path| path[0] == "std");
        let outside = of_std.find(|path| ["thread", "net", "fs", "io", "time"].contains(&path[1].as_str()));
        assert_eq!(outside, None, "{module:?}");
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let mut circles = BTreeSet::new();
    for source in LAYERS.map(|(source, _)| source).into_iter().chain(["src/bin/pairwave"]) {
        let imports = imports(source);
        for (start, targets) in &imports {
            let mut reached = BTreeSet::new();
            let mut waiting: Vec<_> = targets.iter().collect();
            while let Some(module) = waiting.pop() {
                let closes = imports[module].contains(start);
                circles.extend(closes.then(|| format!("{source}: {} and {}", start.join("::"), module.join("::"))));
                waiting.extend(imports[module].iter().filter(|next| reached.insert(*next)));
            }
        }
    }
    assert!(circles.is_empty(), "{circles:#?}");
}
