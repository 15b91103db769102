//! The digest that tells one study from another. It is part of the file format.

use std::collections::BTreeMap;

use serde_json::Value;

use super::StopRule;
use crate::Comparison;
use pairwave_core::Link;
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::math::digest;

/// Feeds a value to a digest in a form that does not depend on the order of keys or the spelling of numbers.
fn canonical(value: &Value, words: &mut Vec<u64>) {
    match value {
        Value::Object(map) => {
            for (key, value) in map.iter().collect::<BTreeMap<_, _>>() {
                words.extend(key.bytes().map(u64::from));
                canonical(value, words);
            }
        }
        Value::Array(items) => items.iter().for_each(|item| canonical(item, words)),
        Value::Number(number) => words.push(number.as_f64().unwrap_or(0.0).to_bits()),
        other => words.extend(pairwave_core::internal::names::fold(&other.to_string()).bytes().map(u64::from)),
    }
    words.push(u64::MAX);
}

/// A digest of all that decides the counts. A measured channel enters by its values, wherever its file lies.
pub fn identify(curves: &Comparison, links: &[(usize, Link)], rule: StopRule) -> String {
    let mut words = vec![rule.min_errors.unwrap_or(u64::MAX), rule.min_draws, rule.max_bits];
    for curve in &curves.curves {
        let mut tables = curve.tables.clone();
        tables["channel"]["snr_db"] = Value::Null;
        if let (Some(file), Some(values)) = (tables["channel"].get_mut("file"), curve.link.channel_digest()) {
            *file = values.to_string().into();
        }
        canonical(&tables, &mut words);
    }
    words.extend(links.iter().flat_map(|(curve, link)| [*curve as u64, link.snr_db().to_bits(), link.seed()]));
    format!("s{:016x}", digest(words))
}
