use super::*;
use crate::flowgraph::block_table;

/// In docs/keys.md, this and the name of a table stand in the line before that table's keys.
const MARK: &str = "<!-- The declarations make the keys of ";

/// The rows of docs/keys.md for one table.
fn rows(table: &str) -> String {
    let row = |key: &Key| {
        assert!(!key.doc.is_empty(), "{table}.{} has no doc", key.name);
        let default = key.default.as_deref().unwrap_or("needed");
        let mut meaning = key.doc.to_owned();
        if let Some(range) = &key.range {
            meaning += &format!(" Range: {range}.");
        }
        if !key.models.is_empty() {
            meaning += &format!(" Only for `{}`.", key.models.join("`, `"));
        }
        format!("| `{}` | {default} | {} |\n", key.name, meaning.replace('|', "\\|"))
    };
    let rows: String = declared_keys().iter().filter(|key| key.table == table).map(row).collect();
    format!("| key | default | meaning |\n| --- | --- | --- |\n{rows}")
}

#[test]
fn the_manuals_tables_of_keys_are_those_of_the_declarations() {
    let path = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/keys.md");
    let page = std::fs::read_to_string(&path).unwrap().replace('\r', "");
    let mut made = String::new();
    let mut tables = Vec::new();
    for line in page.lines().filter(|line| !line.starts_with('|')) {
        made += &format!("{line}\n");
        if let Some(table) = line.strip_prefix(MARK).and_then(|rest| rest.split('"').nth(1)) {
            made += &rows(table);
            tables.push(table);
        }
    }
    for key in declared_keys() {
        assert!(tables.contains(&key.table.as_str()), "docs/keys.md needs a line {MARK}{:?} -->", key.table);
    }
    if std::env::var_os("PAIRWAVE_WRITE_KEYS").is_some() {
        std::fs::write(&path, &made).unwrap();
    } else {
        assert!(made == page, "docs/keys.md is out of date; run `PAIRWAVE_WRITE_KEYS=1 cargo test --lib keys`");
    }
}

/// Units are resolved by a key's name alone.
#[test]
fn keys_of_one_name_have_one_unit() {
    let with_units = || declared_keys().iter().filter(|key| key.unit.is_some());
    for key in with_units() {
        assert!(with_units().all(|other| other.name != key.name || other.unit == key.unit), "{}", key.name);
    }
}

#[test]
fn block_types_take_just_the_declared_keys() {
    let taken = block_table::types().flat_map(|kind| kind.keys).copied().chain(["type"]);
    let declared = block_keys::all().into_iter().map(|key| key.name);
    assert_eq!(std::collections::BTreeSet::from_iter(taken), declared.collect());
}
