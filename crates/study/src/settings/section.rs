//! Reads the keys of one table, with errors that name the key, the value and the way out.

use num_complex::Complex32;
use toml::{Table, Value};

use super::units::Unit;
use pairwave_core::error::{Error, Result, refuse};
use pairwave_core::names;

/// Reads a whole number as people write it: `1000000`, `1_000_000`, `1e6` or `1M`.
pub fn parse_count(typed: &str) -> Option<u64> {
    let plain = typed.trim().replace('_', "");
    plain.parse().ok().or_else(|| whole(Unit::Count.parse(&plain)?))
}

fn whole(number: f64) -> Option<u64> {
    (number.fract() == 0.0 && (0.0..u64::MAX as f64).contains(&number)).then_some(number as u64)
}

/// A finite number, also one in quotes.
pub fn real(value: &Value) -> Option<f64> {
    let number = match value {
        Value::Integer(number) => *number as f64,
        Value::Float(number) => *number,
        Value::String(text) => text.trim().parse().ok()?,
        _ => return None,
    };
    number.is_finite().then_some(number)
}

/// `[re, im]`, or a real number.
pub fn complex(value: &Value) -> Option<Complex32> {
    let (re, im) = match value.as_array().map(Vec::as_slice) {
        Some([re, im]) => (real(re)?, real(im)?),
        Some(_) => return None,
        None => (real(value)?, 0.0),
    };
    Some(Complex32::new(re as f32, im as f32)).filter(|number| number.is_finite())
}

/// An array whose every entry `read` accepts.
pub fn list<T>(value: &Value, read: impl Fn(&Value) -> Option<T>) -> Option<Vec<T>> {
    value.as_array()?.iter().map(read).collect()
}

/// One table of a flowgraph file. It may be absent, and then has no keys.
#[derive(Clone)]
pub struct Section<'a> {
    /// The start of its keys' full names: `link.`, or nothing at the top.
    prefix: String,
    table: Option<&'a Table>,
}

impl<'a> Section<'a> {
    /// The top of a file.
    pub fn top(table: &'a Table) -> Self {
        Self { prefix: String::new(), table: Some(table) }
    }

    /// The table under `key`.
    pub fn section(&self, key: &str) -> Result<Self> {
        let wanted = format!("a table, under a line [{}]", self.name(key));
        Ok(Self { prefix: format!("{}.", self.name(key)), table: self.get(key, &wanted, Value::as_table)? })
    }

    pub fn is_present(&self) -> bool {
        self.table.is_some()
    }

    pub fn keys(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.table.into_iter().flat_map(Table::keys).map(String::as_str)
    }

    /// The full name of `key`.
    pub fn name(&self, key: &str) -> String {
        format!("{}{key}", self.prefix)
    }

    /// Refuses any key but the `known` ones. `elsewhere` lists the keys of other tables, by table.
    pub fn allow(&self, known: &[&str], elsewhere: &[(&str, &[&str])]) -> Result<()> {
        let Some(key) = self.keys().find(|key| !known.contains(key)) else { return Ok(()) };
        match elsewhere.iter().find(|(_, keys)| keys.contains(&key)) {
            Some(("", _)) => refuse!(
                "{} is in the wrong place; move `{key}` to the top of the file, before the first table",
                self.name(key)
            ),
            Some((home, _)) => {
                refuse!("{} is in the wrong place; move `{key}` under [{home}], as {home}.{key}", self.name(key))
            }
            None => refuse!("{} is not a known key; {}", self.name(key), names::way_out(key, known)),
        }
    }

    /// The value of `key`, if it is there. `wanted` describes what `read` accepts.
    pub fn get<T>(&self, key: &str, wanted: &str, read: impl FnOnce(&'a Value) -> Option<T>) -> Result<Option<T>> {
        let Some(value) = self.table.and_then(|table| table.get(key)) else { return Ok(None) };
        read(value).map(Some).ok_or_else(|| {
            let shown = value.to_string();
            let shown =
                if shown.chars().count() > 70 { shown.chars().take(66).chain(" ...".chars()).collect() } else { shown };
            Error::input(format!("{} = {shown} cannot be used; give {wanted}", self.name(key)))
        })
    }

    pub fn text(&self, key: &str) -> Result<Option<&'a str>> {
        self.get(key, "text in quotes", Value::as_str)
    }

    pub fn real(&self, key: &str) -> Result<Option<f64>> {
        self.get(key, "a finite number", real)
    }

    pub fn count(&self, key: &str) -> Result<Option<u64>> {
        self.get(key, "a whole number that is not negative", |value| match value {
            Value::Integer(number) => u64::try_from(*number).ok(),
            Value::String(text) => parse_count(text),
            other => whole(real(other)?),
        })
    }

    pub fn size(&self, key: &str) -> Result<Option<usize>> {
        Ok(self.count(key)?.map(|count| usize::try_from(count).unwrap_or(usize::MAX)))
    }

    /// The value that `read` finds for `key`, which must be there. `example` is a value to suggest.
    pub fn need<T>(&self, key: &str, example: &str, read: impl FnOnce(&Self, &str) -> Result<Option<T>>) -> Result<T> {
        read(self, key)?.ok_or_else(|| {
            let name = self.name(key);
            Error::input(format!(
                "{name} is missing; add a line like `{key} = {example}`, or pass --set {name}={}",
                example.replace(['"', ' '], "")
            ))
        })
    }
}
