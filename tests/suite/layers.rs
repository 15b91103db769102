//! The layers of docs/architecture.md.

use std::path::{Path, PathBuf};

const LAYERS: &str =
    "math stream modem diversity schemes plan transceiver channel ofdm link frame blocks radio flowgraph study";

fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let all = entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] });
    all.filter(|path| {
        path.extension().is_some_and(|extension| extension == "rs") && !path.to_string_lossy().ends_with("tests.rs")
    })
    .collect()
}

#[test]
fn imports_point_only_up_and_three_layers_know_futuresdr() {
    let layers: Vec<&str> = LAYERS.split(' ').collect();
    for (index, layer) in layers.iter().enumerate() {
        for path in sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(layer)) {
            let text = std::fs::read_to_string(&path).unwrap();
            let code = text
                .split("#[cfg(test)]\nmod tests {")
                .next()
                .unwrap()
                .lines()
                .filter(|line| !line.trim().starts_with("//"));
            let mut barred: Vec<String> = layers[index + 1..].iter().map(|later| format!("crate::{later}::")).collect();
            barred.extend((!["blocks", "radio", "flowgraph"].contains(layer)).then(|| "futuresdr".to_owned()));
            barred.extend(
                ["crate::Link", "crate::{"]
                    .map(str::to_owned)
                    .into_iter()
                    .filter(|_| layers[index + 1..].contains(&"link")),
            );
            for line in code {
                assert!(!barred.iter().any(|name| line.contains(name)), "{path:?}: {line}");
            }
        }
    }
}
