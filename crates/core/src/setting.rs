//! A setting's value, as a flowgraph file would hold it.

use std::collections::BTreeMap;

use num_complex::Complex32;
use serde::Serialize;

/// A setting's value. It is serialised as the bare value.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Setting {
    /// A boolean.
    Flag(bool),
    /// An integer from 0.
    Count(u64),
    /// A floating-point number.
    Real(f64),
    /// A string.
    Text(String),
    /// An array.
    List(Vec<Setting>),
    /// A table within an array.
    Table(BTreeMap<&'static str, Setting>),
}

/// The keys of one table. Those without a value are left out of a file.
pub type Table = Vec<(&'static str, Option<Setting>)>;

impl Setting {
    pub(crate) fn size(size: usize) -> Self {
        Self::Count(size as u64)
    }

    pub(crate) fn text(value: impl ToString) -> Self {
        Self::Text(value.to_string())
    }

    pub(crate) fn list<T>(items: impl IntoIterator<Item = T>, each: impl FnMut(T) -> Self) -> Self {
        Self::List(items.into_iter().map(each).collect())
    }

    pub(crate) fn complex(value: &Complex32) -> Self {
        Self::list([value.re, value.im], |part| Self::Real(part.into()))
    }
}
