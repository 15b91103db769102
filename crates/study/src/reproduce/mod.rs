//! The figures, tables and claims of the five papers, simulated or computed afresh.
//!
//! They are an application of the study layer: they use only its public items, and nothing in it uses them.

mod claim;
mod lab;
mod line;
mod mds;
mod page;
mod pairing;
mod pairs;
mod stc;
#[cfg(test)]
mod tests;
mod xy;

use serde::Serialize;

pub use claim::{Claim, Method, Verdict};
use lab::Lab;

use crate::Figure;
use pairwave_core::Result;
use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::figure::Chart;
use pairwave_core::internal::names::{fold, way_out};

/// One figure or table of a paper, with what the paper says about it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Exhibit {
    /// The paper's short name and the figure's number, such as `xy-9`.
    pub name: &'static str,
    /// What it shows.
    pub caption: &'static str,
    /// The claims.
    pub claims: Vec<Claim>,
    /// Its plots, each with a name for its file.
    #[serde(skip)]
    pub figures: Vec<(String, Figure)>,
}

/// An exhibit's charts and claims.
type ChartsAndClaims = Result<(Vec<Chart>, Vec<Claim>)>;
/// An exhibit's name, its caption, and how it is made.
type Recipe = (&'static str, &'static str, fn(&mut Lab) -> ChartsAndClaims);

struct Paper {
    /// The start of its exhibits' names.
    name: &'static str,
    title: &'static str,
    authors: &'static str,
    /// Where and when it appeared.
    publication: &'static str,
    recipes: &'static [&'static [Recipe]],
    /// Its notation, and what is not made, in Markdown.
    notes: &'static str,
}

const PAPERS: [Paper; 5] = [xy::XY, xy::X, pairing::PAPER, stc::PAPER, mds::PAPER];

fn recipes() -> impl Iterator<Item = &'static Recipe> {
    PAPERS.iter().flat_map(|paper| paper.recipes).copied().flatten()
}

/// Makes exhibits. Those of one reproduction share the curves that they have in common.
///
/// ```
/// use pairwave_study::reproduce::{Reproduction, Verdict};
///
/// let table = Reproduction::new(true, 1, None).make("stc-table")?;
/// assert!(table.claims.iter().all(|claim| claim.verdict == Verdict::Holds));
/// # Ok::<(), pairwave_core::Error>(())
/// ```
pub struct Reproduction {
    lab: Lab,
}

impl Reproduction {
    /// How a [`page`](Self::page) begins.
    pub const HEADING: &str = "# The papers, reproduced";

    /// A `quick` one has fewer points and errors: its SNRs are good to about 0.15 dB, not 0.05.
    pub fn new(quick: bool, seed: u64, threads: Option<usize>) -> Self {
        Self { lab: Lab::new(quick, seed, threads) }
    }

    /// The exhibits that `wanted` names, each an exhibit or a whole paper. All of them, if it is empty.
    pub fn select(wanted: &[impl AsRef<str>]) -> Result<Vec<&'static str>> {
        let names = || recipes().map(|&(name, ..)| name);
        let means = |typed: &str, name: &str| [name, paper_of(name)].map(fold).contains(&fold(typed));
        if let Some(typed) = wanted.iter().map(AsRef::as_ref).find(|typed| !names().any(|name| means(typed, name))) {
            let known: Vec<&str> = PAPERS.iter().map(|paper| paper.name).chain(names()).collect();
            refuse!("{typed:?} is no paper or figure; {}", way_out(typed, &known));
        }
        Ok(names().filter(|name| wanted.is_empty() || wanted.iter().any(|typed| means(typed.as_ref(), name))).collect())
    }

    /// Simulates or computes one exhibit.
    pub fn make(&mut self, name: &str) -> Result<Exhibit> {
        let Some(&(name, caption, make)) = recipes().find(|recipe| recipe.0 == name) else {
            refuse!("{name:?} is no figure; {}", way_out(name, &Self::select(&[""; 0])?))
        };
        let (charts, claims) = make(&mut self.lab)?;
        let letters = ["a", "b", "c"].map(|letter| if charts.len() > 1 { letter } else { "" });
        let figures = charts.iter().zip(letters).map(|(chart, letter)| (format!("{name}{letter}"), chart.draw()));
        Ok(Exhibit { name, caption, claims, figures: figures.collect() })
    }

    /// A Markdown page with the claims and the plots, whose files are beside it and end in `extension`.
    pub fn page(&self, exhibits: &[Exhibit], extension: &str) -> String {
        page::write(exhibits, self.lab.quick, extension)
    }
}

fn paper_of(exhibit: &str) -> &str {
    exhibit.split('-').next().unwrap_or_default()
}
