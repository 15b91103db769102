//! A flowgraph in several variants, one for each curve of a study.

use std::path::Path;

use pairwave_core::Result;
use pairwave_core::internal::errors::refuse;
use pairwave_study::Comparison;
use pairwave_study::internal::sweeps::{ComparisonExt, Curve};

use crate::flowgraph::{Description, Draft};

const MAX_CURVES: usize = 256;

/// The variants of a flowgraph that a study compares. All are checked. It stands wherever a [`Comparison`] is taken.
#[derive(Clone, Debug)]
pub struct Curves {
    descriptions: Vec<Description>,
    comparison: Comparison,
}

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
            } else if combinations.len() * values.len() > MAX_CURVES {
                refuse!("--vary makes more than {MAX_CURVES} curves; split the study");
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
            let curve = Curve {
                label,
                origin: description.name().to_owned(),
                link: description.link().clone(),
                settings: settings.iter().map(|(key, value)| ((*key).to_owned(), typed(value))).collect(),
                tables: description.settings_as_json(),
                objection: description.check_sweepable().err(),
            };
            Ok((curve, description))
        };
        let (curves, descriptions): (_, Vec<_>) = combinations.iter().map(curve).collect::<Result<_>>()?;
        Ok(Self { comparison: Comparison::of_curves(curves, descriptions[0].threads()), descriptions })
    }

    /// Each curve's flowgraph.
    pub fn descriptions(&self) -> impl Iterator<Item = &Description> {
        self.descriptions.iter()
    }
}

impl std::ops::Deref for Curves {
    type Target = Comparison;

    fn deref(&self) -> &Comparison {
        &self.comparison
    }
}
