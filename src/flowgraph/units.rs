//! Numbers with units in a flowgraph, such as `frequency = "2.45 GHz"`.

use pairwave_study::settings::units::Unit;
use toml::{Table, Value};

/// Replaces each by its plain number. What is no number in its key's unit is left for that key to refuse.
pub fn resolve(tables: &mut Table) {
    for (key, value) in tables.iter_mut() {
        match value {
            Value::Table(inner) => resolve(inner),
            Value::String(text) if text.trim().parse::<f64>().is_err() => {
                if let Some(number) = Unit::of_key(key).and_then(|unit| unit.parse(text)) {
                    let whole = number as i64;
                    *value = if whole as f64 == number { whole.into() } else { number.into() };
                }
            }
            _ => {}
        }
    }
}

/// The line with its value in quotes, if it is like `sample_rate = 20M`, which is not TOML.
pub fn quote(line: &str) -> Option<String> {
    let (key, rest) = line.split_once('=')?;
    let value = rest.split('#').next()?.trim();
    Unit::of_key(key.trim().rsplit('.').next()?)?.parse(value)?;
    let has_unit = value.ends_with(char::is_alphabetic);
    has_unit.then(|| format!("{key}= \"{value}\""))
}
