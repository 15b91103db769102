//! Numbers with units in a flowgraph, such as `frequency = "2.45 GHz"`.

use toml::{Table, Value};

use super::keys::declared_keys;

/// Replaces each by its plain number. What is no number in its key's unit is left for that key to refuse.
pub fn resolve(tables: &mut Table) {
    for (key, value) in tables.iter_mut() {
        match value {
            Value::Table(inner) => resolve(inner),
            Value::Array(items) => items.iter_mut().filter_map(Value::as_table_mut).for_each(resolve),
            Value::String(text) if text.trim().parse::<f64>().is_err() => {
                if let Some(number) =
                    declared_keys().iter().filter(|known| known.name == key).find_map(|known| known.unit?.parse(text))
                {
                    let whole = number as i64;
                    *value = if whole as f64 == number { whole.into() } else { number.into() };
                }
            }
            _ => {}
        }
    }
}

/// The line with its value in quotes, if it is like `sample_rate = 20M`, which is not TOML. The key is checked later.
pub fn quote(line: &str) -> Option<String> {
    let (key, rest) = line.split_once('=')?;
    let value = rest.split('#').next()?.trim();
    let is_number = || declared_keys().iter().any(|known| known.unit.is_some_and(|unit| unit.parse(value).is_some()));
    let has_unit = value.ends_with(char::is_alphabetic) && is_number();
    has_unit.then(|| format!("{key}= \"{value}\""))
}
