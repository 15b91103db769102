//! A flowgraph in several variants, one for each curve of a study.

use std::path::Path;

use serde_json::{Map, Value};

use crate::Link;
use crate::error::{Result, refuse};
use crate::flowgraph::{Description, Draft};

const MOST_CURVES: usize = 256;

/// One variant.
#[derive(Clone, Debug)]
pub(super) struct Curve {
    /// Its name in tables and legends.
    pub label: String,
    /// The varied keys and their values.
    pub settings: Map<String, Value>,
    pub description: Description,
}

/// The variants of a flowgraph that a study compares. All are checked.
#[derive(Clone, Debug)]
pub struct Curves(pub(super) Vec<Curve>);

/// Splits at the commas that are outside brackets and quotes.
fn split_values(list: &str) -> Vec<&str> {
    let (mut depth, mut quote) = (0i32, None);
    let separates = move |c: char| {
        match (c, quote) {
            ('"', None) => quote = Some(c),
            (_, Some(open)) if c == open => quote = None,
            ('[' | '{', None) => depth += 1,
            (']' | '}', None) => depth -= 1,
            _ => {}
        }
        c == ',' && depth == 0 && quote.is_none()
    };
    list.split(separates).map(str::trim).collect()
}

impl Curves {
    /// Reads a flowgraph as [`Description::load`] does. Each of `vary` is `table.key=a,b,…`, and every combination of
    /// their values is one curve.
    pub fn load(file: impl AsRef<Path>, settings: &[impl AsRef<str>], vary: &[impl AsRef<str>]) -> Result<Self> {
        let draft = Draft::load(file.as_ref())?.with(settings)?;
        let mut combinations: Vec<Vec<(&str, &str)>> = vec![Vec::new()];
        for typed in vary.iter().map(AsRef::as_ref) {
            let (key, values) =
                typed.split_once('=').map_or(("", Vec::new()), |(key, list)| (key.trim(), split_values(list)));
            if !key.contains('.') || values.contains(&"") {
                refuse!("--vary {typed} is not a key with values; write table.key=a,b, such as link.scheme=svd,x-code");
            } else if combinations[0].iter().any(|setting| setting.0 == key)
                || (1..values.len()).any(|k| values[..k].contains(&values[k]))
            {
                refuse!("--vary {typed} repeats a key or a value; give each once");
            } else if combinations.len() * values.len() > MOST_CURVES {
                refuse!("--vary makes more than {MOST_CURVES} curves; split the study");
            }
            combinations = combinations
                .iter()
                .flat_map(|earlier| values.iter().map(|value| [&earlier[..], &[(key, *value)]].concat()))
                .collect();
        }
        let curve = |settings: &Vec<(&str, &str)>| {
            let description = draft
                .clone()
                .with(&settings.iter().map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>())?
                .check()?;
            let scheme = description.link().scheme();
            let word = |(key, value): &(&str, &str)| {
                if *key == "link.scheme" {
                    scheme.to_owned()
                } else {
                    format!("{}={value}", key.rsplit('.').next().unwrap_or(key))
                }
            };
            let label = if settings.is_empty() {
                scheme.to_owned()
            } else {
                settings.iter().map(word).collect::<Vec<_>>().join(" ")
            };
            let typed = |value: &str| serde_json::from_str(value).unwrap_or_else(|_| value.into());
            Ok(Curve {
                label,
                settings: settings.iter().map(|(key, value)| ((*key).to_owned(), typed(value))).collect(),
                description,
            })
        };
        Ok(Self(combinations.iter().map(curve).collect::<Result<_>>()?))
    }

    /// Each curve's flowgraph.
    pub fn descriptions(&self) -> impl Iterator<Item = &Description> {
        self.0.iter().map(|curve| &curve.description)
    }

    pub(super) fn threads(&self) -> usize {
        self.0[0].description.threads()
    }

    /// Each curve's index with its link at each of `snrs`, or at its own SNR if there are none.
    pub(super) fn points(&self, snrs: &[f64]) -> Result<Vec<(usize, Link)>> {
        if !snrs.is_empty() && self.0[0].settings.contains_key("channel.snr_db") {
            refuse!("--vary channel.snr_db and --snr both set the SNR; use --snr alone");
        }
        let mut points = Vec::new();
        for (index, link) in self.descriptions().map(Description::link).enumerate() {
            for snr_db in if snrs.is_empty() { vec![link.snr_db()] } else { snrs.to_vec() } {
                points.push((index, link.with_snr_db(snr_db)?));
            }
        }
        Ok(points)
    }
}
