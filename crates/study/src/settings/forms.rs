//! All that a declaration is written with, and the usual forms of a key's value. It is meant to be imported whole.

use std::str::FromStr;

use num_complex::Complex32;
use pairwave_core::Error;
use pairwave_core::internal::names;
use toml::Value;

use super::declaration::Table;
pub use super::declaration::{Declaration, Form, Needed, given_keys, group, span, table};
pub use super::units::Unit::*;
use super::units::{Unit, parse_count, whole};
pub use crate::tables;

/// A table that may be left out, and is then empty.
pub fn table_or_empty<T: Table>() -> Declaration<T> {
    table().or(toml::Table::new())
}

/// `true` or `false`.
pub fn flag() -> Form<bool> {
    Form::new("true or false", Value::as_bool)
}

/// Any text.
pub fn text() -> Form<String> {
    Form::new("text in quotes", |value| value.as_str().map(str::to_owned))
}

/// Text that may look like a number, such as a file's name.
pub fn verbatim() -> Form<String> {
    let mut form = text();
    form.key.is_verbatim = true;
    form
}

/// A name that its type parses.
pub fn name<T: FromStr<Err = Error>>() -> Form<T> {
    text().then(|_, typed| typed.parse())
}

/// The name of one of the `options`.
pub fn choice<T: Copy + 'static>(options: impl IntoIterator<Item = (&'static str, T)>) -> Form<T> {
    let options = Vec::from_iter(options);
    let range = names::either(&Vec::from_iter(options.iter().map(|option| option.0)));
    text().range(range).then(move |key, typed| names::choose(key, &typed, options.iter().copied()))
}

/// A finite number.
pub fn real() -> Form<f64> {
    Form::new("a finite number", as_real)
}

/// A finite number that `unit` may follow.
pub fn quantity(unit: Unit) -> Form<f64> {
    Form::new("a finite number", move |value| as_quantity(value, unit)).unit(unit)
}

/// A whole number that is not negative.
pub fn count() -> Form<u64> {
    Form::new("a whole number that is not negative", as_count)
}

/// The value of a [`count`].
pub fn as_count(value: &Value) -> Option<u64> {
    match value {
        Value::Integer(number) => u64::try_from(*number).ok(),
        Value::String(text) => parse_count(text),
        other => whole(as_real(other)?),
    }
}

/// A [`count`] as a `usize`.
pub fn size() -> Form<usize> {
    count().then(|_, count| Ok(usize::try_from(count).unwrap_or(usize::MAX)))
}

/// `[re, im]`, or a real number.
pub fn complex() -> Form<Complex32> {
    Form::new("a finite number or [re, im]", as_complex)
}

/// A finite number, also one in quotes.
fn as_real(value: &Value) -> Option<f64> {
    let number = match value {
        Value::Integer(number) => *number as f64,
        Value::Float(number) => *number,
        Value::String(text) => text.trim().parse().ok()?,
        _ => return None,
    };
    number.is_finite().then_some(number)
}

/// The value of a [`quantity`].
pub fn as_quantity(value: &Value, unit: Unit) -> Option<f64> {
    as_real(value).or_else(|| unit.parse(value.as_str()?))
}

/// The value of a [`complex`] number.
pub fn as_complex(value: &Value) -> Option<Complex32> {
    let (re, im) = match value.as_array().map(Vec::as_slice) {
        Some([re, im]) => (as_real(re)?, as_real(im)?),
        Some(_) => return None,
        None => (as_real(value)?, 0.0),
    };
    Some(Complex32::new(re as f32, im as f32)).filter(|number| number.is_finite())
}

/// An array whose every entry `read` accepts.
pub fn as_list<T>(value: &Value, read: impl Fn(&Value) -> Option<T>) -> Option<Vec<T>> {
    value.as_array()?.iter().map(read).collect()
}
