//! A device string, such as `driver=soapy,soapy_driver=uhd,serial=31A0001`.

use std::collections::BTreeMap;
use std::fmt;

use pairwave_core::Result;
use pairwave_core::internal::errors::refuse;

/// The library through which a radio is reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    HackRf,
    Soapy,
}

impl Backend {
    pub const ALL: [Self; 2] = [Self::HackRf, Self::Soapy];

    /// The value of `driver`, which is also its Cargo feature.
    pub fn name(self) -> &'static str {
        match self {
            Self::HackRf => "hackrf",
            Self::Soapy => "soapy",
        }
    }

    pub fn is_built_in(self) -> bool {
        match self {
            Self::HackRf => cfg!(feature = "hackrf"),
            Self::Soapy => cfg!(feature = "soapy"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    pub backend: Backend,
    /// For the backend. Here `driver` is SoapySDR's own key, which names its module.
    pub arguments: BTreeMap<String, String>,
}

impl Address {
    /// `key` says where it was typed. A `driver` that is none of ours is taken for a SoapySDR module, as `SoapySDRUtil`
    /// writes it. Empty values are dropped: UHD gives one for a device that has no name.
    pub fn parse(key: &str, typed: &str) -> Result<Self> {
        let pairs = split(typed).into_iter().filter(|pair| !pair.trim().is_empty()).map(|pair| {
            let (name, value) = pair.split_once('=')?;
            Some((unquoted(name), unquoted(value)))
        });
        let mut arguments: BTreeMap<_, _> = pairs.collect::<Option<_>>().unwrap_or_default();
        arguments.retain(|_, value| !value.is_empty());
        let Some(driver) = arguments.remove("driver").filter(|_| !typed.contains('\0')) else {
            refuse!(
                "{key} = {typed:?} is no radio; use a line of `pairwave devices`, such as \"driver=hackrf\" or \"driver=soapy,soapy_driver=uhd\", or in a flowgraph \"virtual\" or \"file:PATH\""
            )
        };
        let (backend, module) = match driver.to_lowercase().as_str() {
            "hackrf" | "hackrfone" => (Backend::HackRf, None),
            "soapy" | "soapysdr" => (Backend::Soapy, arguments.remove("soapy_driver")),
            _ => (Backend::Soapy, Some(driver)),
        };
        if !backend.is_built_in() {
            refuse!(
                "{key} = {typed:?} needs a driver that is not built in; build pairwave with `--features {}`",
                backend.name()
            );
        }
        arguments.extend(module.map(|module| ("driver".to_owned(), module)));
        Ok(Self { backend, arguments })
    }

    /// Whether it names a HackRF, by either driver.
    pub fn is_hackrf(&self) -> bool {
        self.backend == Backend::HackRf || self.has_module("hackrf")
    }

    /// Whether it names this SoapySDR module.
    pub fn has_module(&self, name: &str) -> bool {
        self.get("driver").is_some_and(|module| module.eq_ignore_ascii_case(name))
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.arguments.get(key).map(String::as_str)
    }
}

/// Cuts at the commas that are not within quotes.
fn split(typed: &str) -> Vec<&str> {
    let mut quote = None;
    let ends_pair = |character: char| {
        match (quote, character) {
            (None, '"' | '\'') => quote = Some(character),
            (Some(open), _) if open == character => quote = None,
            _ => {}
        }
        quote.is_none() && character == ','
    };
    typed.split(ends_pair).collect()
}

fn unquoted(text: &str) -> String {
    let text = text.trim();
    let inner = ['"', '\''].into_iter().find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote));
    inner.unwrap_or(text).to_owned()
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "driver={}", self.backend.name())?;
        if let Some(module) = self.get("driver") {
            write!(f, ",soapy_driver={module}")?;
        }
        let mut others = self.arguments.iter().filter(|(key, _)| *key != "driver");
        others.try_for_each(|(key, value)| match value.contains(',') {
            true => write!(f, ",{key}='{value}'"),
            false => write!(f, ",{key}={value}"),
        })
    }
}
