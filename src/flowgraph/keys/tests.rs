use super::*;
use crate::flowgraph::block_table;

#[test]
fn every_key_has_a_doc_and_is_named_in_the_manual() {
    let docs = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("docs");
    let pages = docs.read_dir().unwrap().filter_map(|page| std::fs::read_to_string(page.unwrap().path()).ok());
    let pages: Vec<String> = pages.collect();
    let names = |page: &str, key: &str| page.contains(&format!("`{key}`")) || page.contains(&format!("`{key} ="));
    for Key { table, name, doc, .. } in declared_keys() {
        assert!(!doc.is_empty(), "{table}.{name} has no doc");
        // A page about one table may leave the table's name out.
        let is_about_table = |page: &str| {
            table.is_empty()
                || [format!("`[{table}]`"), format!("`[[{table}]]`")].iter().any(|line| page.contains(line))
        };
        let is_named =
            |page: &String| names(page, &format!("{table}.{name}")) || is_about_table(page) && names(page, name);
        assert!(pages.iter().any(is_named), "{table}.{name} is not in the manual");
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
