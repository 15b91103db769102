//! Tables of settings, in which each key is declared once. The declaration reads the key, checks it and describes it.

use std::fmt::Display;
use std::ops::RangeInclusive;

use pairwave_core::internal::errors::{refuse, within};
use pairwave_core::internal::names;
use pairwave_core::{Error, Result};
use toml::Value;

use super::units::Unit;

/// Declares structs that are tables of settings. Each gets [`Table`] and serde's `Deserialize`.
///
/// A field is a key, and its doc is the key's doc. After `=` come its [`Form`], with any unit and range, and then its default.
#[doc(hidden)]
#[macro_export]
macro_rules! tables {
    ($($(#[$meta:meta])* $visibility:vis struct $table:ident {
        $($(#[doc = $doc:literal])* $access:vis $key:ident: $type:ty = $declaration:expr,)*
    })*) => {$(
        $(#[$meta])* $visibility struct $table { $($(#[doc = $doc])* $access $key: $type,)* }

        impl $crate::internal::settings::Table for $table {
            fn keys(table: &str) -> Vec<$crate::internal::settings::Key> {
                use $crate::internal::settings::Declaration;
                [$(Declaration::<$type>::keys($declaration, table, stringify!($key), concat!($($doc),*))),*].concat()
            }

            fn read(section: &$crate::internal::settings::Section<'_>) -> $crate::Result<Self> {
                use $crate::internal::settings::Declaration;
                Ok(Self { $($key: Declaration::<$type>::read($declaration, section, stringify!($key))?,)* })
            }
        }

        impl<'de> ::serde::Deserialize<'de> for $table {
            fn deserialize<D: ::serde::Deserializer<'de>>(deserializer: D) -> ::std::result::Result<Self, D::Error> {
                let table = ::serde::Deserialize::deserialize(deserializer)?;
                $crate::internal::settings::Section::top(&table).read_strictly().map_err(::serde::de::Error::custom)
            }
        }
    )*};
}

/// A struct that [`tables!`] has declared.
pub trait Table: Sized + 'static {
    /// Its keys and those of the tables within it, if its own full name is `table`.
    fn keys(table: &str) -> Vec<Key>;
    /// Reads its keys from `section`, and ignores any others.
    fn read(section: &Section<'_>) -> Result<Self>;
}

/// A key without a default. It holds the error "… is missing" if it is not given, so it is needed only where it is used.
pub type Needed<T> = Result<T>;

/// What is declared about a key.
#[derive(Clone, Debug, Default)]
pub struct Key {
    /// The full name of its table, which is empty at the top of a file.
    pub table: String,
    /// Its name within that table.
    pub name: &'static str,
    /// What it means.
    pub doc: &'static str,
    /// The default as it would be typed, or in words. `None` if the key is needed.
    pub default: Option<String>,
    /// The values that it may have.
    pub range: Option<String>,
    /// The unit that may follow its number.
    pub unit: Option<Unit>,
    /// The values of `channel.model` that take it. Empty if it does not depend on the model.
    pub models: &'static [&'static str],
    /// Whether `--set` takes its value as text even if that looks like a number.
    pub is_verbatim: bool,
    /// Whether it holds further keys.
    pub is_table: bool,
}

/// The full name of a key.
fn join(table: &str, key: &str) -> String {
    if table.is_empty() { key.to_owned() } else { format!("{table}.{key}") }
}

fn unusable(name: &str, value: &Value, wanted: &str) -> Error {
    let shown = value.to_string();
    let shown = if shown.chars().count() > 70 { shown.chars().take(66).chain(" ...".chars()).collect() } else { shown };
    Error::input(format!("{name} = {shown} cannot be used; give {wanted}"))
}

/// A range as a [`Key`] shows it.
pub fn span<T: Display>(range: &RangeInclusive<T>) -> String {
    format!("{} to {}", range.start(), range.end())
}

/// Reads a value, given its key's full name. `None` says that the value has another form.
type ValueReader<T> = Box<dyn Fn(&str, &Value) -> Result<Option<T>>>;

/// How a key's value is written. The module `forms` has the usual ones. A default makes it a [`Declaration`].
pub struct Form<T> {
    pub(super) key: Key,
    inner_keys: fn(&str) -> Vec<Key>,
    wanted: &'static str,
    read: ValueReader<T>,
}

impl<T: 'static> Form<T> {
    /// The values that `read` accepts. An error tells the user to give what is `wanted`.
    pub fn new(wanted: &'static str, read: impl Fn(&Value) -> Option<T> + 'static) -> Self {
        let read = Box::new(move |_: &str, value: &Value| Ok(read(value)));
        Self { key: Key::default(), inner_keys: |_| Vec::new(), wanted, read }
    }

    /// Checks or converts the value further. `convert` also gets the key's full name, for its errors.
    pub fn then<U>(self, convert: impl Fn(&str, T) -> Result<U> + 'static) -> Form<U> {
        let Self { key, inner_keys, wanted, read } = self;
        let read = move |name: &str, value: &Value| read(name, value)?.map(|value| convert(name, value)).transpose();
        Form { key, inner_keys, wanted, read: Box::new(read) }
    }

    /// A list of such values.
    pub fn list(self, wanted: &'static str) -> Form<Vec<T>> {
        let Self { key, inner_keys, read, .. } = self;
        let read = move |name: &str, value: &Value| match value.as_array() {
            Some(items) => items.iter().zip(0..).map(|(item, index)| read(&format!("{name}[{index}]"), item)).collect(),
            None => Ok(None),
        };
        Form { key, inner_keys, wanted, read: Box::new(read) }
    }

    /// Refuses a value outside `range`.
    pub fn within(self, range: RangeInclusive<T>) -> Self
    where
        T: Copy + Display + PartialOrd,
    {
        self.range(span(&range)).then(move |name, value| within(name, value, range.clone()))
    }

    /// States a range that depends on other keys, and so is checked where the key is used.
    pub fn range(mut self, range: impl Display) -> Self {
        self.key.range = Some(range.to_string());
        self
    }

    /// States the unit that may follow its number.
    pub fn unit(mut self, unit: Unit) -> Self {
        self.key.unit = Some(unit);
        self
    }

    /// With a default, written as a user would type it.
    pub fn or(self, default: impl Into<Value>) -> Declaration<T> {
        let default = default.into();
        self.declare(Some(default.to_string()), move |form, name| form.parse(name, &default))
    }

    /// `None` if it is not given. `default` says in words what holds then.
    pub fn optional(self, default: &str) -> Declaration<Option<T>> {
        self.then(|_, value| Ok(Some(value))).declare(Some(default.to_owned()), |_, _| Ok(None))
    }

    /// Without a default. `example` is a value to suggest.
    pub fn needed(self, example: &'static str) -> Declaration<Needed<T>> {
        self.then(|_, value| Ok(Ok(value))).declare(None, move |_, name| {
            let (key, flag) = (name.rsplit('.').next().unwrap_or(name), example.replace(['"', ' '], ""));
            let way_out = format!("add a line like `{key} = {example}`, or pass --set {name}={flag}");
            Ok(Err(Error::input(format!("{name} is missing; {way_out}"))))
        })
    }

    fn declare(self, default: Option<String>, absent: impl Fn(&Self, &str) -> Result<T> + 'static) -> Declaration<T> {
        let (key, inner_keys) = (Key { default, ..self.key.clone() }, self.inner_keys);
        let read = move |section: &Section<'_>, key: &str| match section.table.get(key) {
            Some(value) => self.parse(&section.name(key), value),
            None => absent(&self, &section.name(key)),
        };
        Declaration { key, inner_keys, is_group: false, read: Box::new(read) }
    }

    fn parse(&self, name: &str, value: &Value) -> Result<T> {
        (self.read)(name, value)?.ok_or_else(|| unusable(name, value, self.wanted))
    }
}

/// A table within a table. Two structs may each declare some of its keys.
pub fn table<T: Table>() -> Form<T> {
    let read = Box::new(|name: &str, value: &Value| T::read(&Section::new(name, value)?).map(Some));
    Form { key: Key { is_table: true, ..Key::default() }, inner_keys: T::keys, wanted: "a table", read }
}

/// Keys that have a struct of their own but no table of their own, as with serde's `flatten`.
pub fn group<T: Table>() -> Declaration<T> {
    let read = Box::new(|section: &Section<'_>, _: &str| T::read(section));
    Declaration { key: Key::default(), inner_keys: T::keys, is_group: true, read }
}

/// No key, but the names of all keys that the user gave in this table.
pub fn given_keys() -> Declaration<Vec<String>> {
    let read = Box::new(|section: &Section<'_>, _: &str| Ok(section.table.keys().cloned().collect()));
    Declaration { key: Key::default(), inner_keys: |_| Vec::new(), is_group: true, read }
}

/// Reads the key of that name from a table.
type KeyReader<T> = Box<dyn Fn(&Section<'_>, &str) -> Result<T>>;

/// What follows the `=` of a field in [`tables!`].
pub struct Declaration<T> {
    key: Key,
    inner_keys: fn(&str) -> Vec<Key>,
    is_group: bool,
    read: KeyReader<T>,
}

impl<T> Declaration<T> {
    /// Only these values of `channel.model` take it.
    pub(super) fn only_for(mut self, models: &'static [&'static str]) -> Self {
        self.key.models = models;
        self
    }

    /// The keys that it declares as the `field` of a struct.
    pub fn keys(self, table: &str, field: &'static str, doc: &'static str) -> Vec<Key> {
        if self.is_group {
            let models = |key: &Key| if key.models.is_empty() { self.key.models } else { key.models };
            return (self.inner_keys)(table).into_iter().map(|key| Key { models: models(&key), ..key }).collect();
        }
        let key = Key { table: table.to_owned(), name: field.trim_start_matches("r#"), doc: doc.trim(), ..self.key };
        let inner_keys = (self.inner_keys)(&join(table, key.name));
        [vec![key], inner_keys].concat()
    }

    /// The value of that `field`.
    pub fn read(self, section: &Section<'_>, field: &str) -> Result<T> {
        (self.read)(section, field.trim_start_matches("r#"))
    }
}

/// A table as the user wrote it, with its full name.
pub struct Section<'a> {
    name: &'a str,
    table: &'a toml::Table,
}

impl<'a> Section<'a> {
    /// The top of a file.
    pub fn top(table: &'a toml::Table) -> Self {
        Self { name: "", table }
    }

    /// The table of this full name. It refuses a `value` that is no table.
    pub fn new(name: &'a str, value: &'a Value) -> Result<Self> {
        let not_a_table = || unusable(name, value, &format!("a table, under a line [{name}]"));
        Ok(Self { name, table: value.as_table().ok_or_else(not_a_table)? })
    }

    /// The full name of `key`.
    pub fn name(&self, key: &str) -> String {
        join(self.name, key)
    }

    /// Reads the keys that `T` declares, and refuses any other.
    pub fn read_strictly<T: Table>(&self) -> Result<T> {
        self.allow_declared(&T::keys(self.name), &[])?;
        T::read(self)
    }

    /// Refuses any key but the `declared` ones, here and in the tables within. See [`allow`](Self::allow) for `elsewhere`.
    pub fn allow_declared(&self, declared: &[Key], elsewhere: &[Key]) -> Result<()> {
        let own = || declared.iter().filter(|key| key.table == self.name);
        self.allow(own().map(|key| key.name), elsewhere)?;
        for key in own().filter(|key| key.is_table) {
            let (name, value) = (self.name(key.name), self.table.get(key.name));
            let values = value.and_then(Value::as_array).map_or(Vec::from_iter(value), Vec::from_iter);
            for table in values.into_iter().filter_map(Value::as_table) {
                Section { name: &name, table }.allow_declared(declared, elsewhere)?;
            }
        }
        Ok(())
    }

    /// Refuses any key but the `known` ones. If `elsewhere` has the key, the error says where it belongs.
    pub fn allow<'k>(&self, known: impl IntoIterator<Item = &'k str>, elsewhere: &[Key]) -> Result<()> {
        let mut seen = std::collections::HashSet::new();
        let known: Vec<&str> = known.into_iter().filter(|name| seen.insert(*name)).collect();
        let Some(key) = self.table.keys().find(|key| !known.contains(&key.as_str())) else { return Ok(()) };
        let name = self.name(key);
        match elsewhere.iter().find(|other| other.name == key && !other.is_table).map(|other| other.table.as_str()) {
            Some("") => {
                refuse!("{name} is in the wrong place; move `{key}` to the top of the file, before the first table")
            }
            Some(home) => refuse!("{name} is in the wrong place; move `{key}` under [{home}], as {home}.{key}"),
            None => refuse!("{name} is not a known key; {}", names::way_out(key, &known)),
        }
    }
}
