//! Sets of indices, as they are typed and as messages name them: `1-26,38-63`.

use std::fmt;
use std::ops::RangeInclusive;

/// Ranges that a message lists. It says how many indices follow them.
const LISTED: usize = 24;

/// Indices from 0, as rising ranges that do not touch.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Indices(Vec<RangeInclusive<usize>>);

impl Indices {
    /// Reads `7`, `1-26` (both ends included) or `1:27` (the end left out, as in Python), or several with commas between.
    pub fn parse(typed: &str) -> Option<Self> {
        let number = |text: &str| text.trim().parse::<usize>().ok();
        let range = |part: &str| {
            let range = match (part.split_once(['-', '\u{2013}']), part.split_once(':')) {
                (Some((first, last)), _) => number(first)?..=number(last)?,
                (_, Some(("", end))) => 0..=number(end)?.checked_sub(1)?,
                (_, Some((first, end))) => number(first)?..=number(end)?.checked_sub(1)?,
                _ => number(part)?..=number(part)?,
            };
            (!range.is_empty()).then_some(range)
        };
        let parts = typed.trim().trim_start_matches('[').trim_end_matches(']').split(',');
        parts.map(|part| range(part.trim())).collect::<Option<Vec<_>>>().map(Self::of_ranges)
    }

    /// All that any of the sets holds.
    pub fn union(sets: Vec<Self>) -> Self {
        Self::of_ranges(sets.into_iter().flat_map(|set| set.0).collect())
    }

    fn of_ranges(mut ranges: Vec<RangeInclusive<usize>>) -> Self {
        ranges.sort_by_key(|range| *range.start());
        let mut indices = Self::default();
        ranges.into_iter().for_each(|range| indices.add(range));
        indices
    }

    /// Adds a range that begins no earlier than the last.
    fn add(&mut self, range: RangeInclusive<usize>) {
        match self.0.last_mut() {
            Some(last) if *range.start() <= last.end().saturating_add(1) => {
                *last = *last.start()..=*last.end().max(range.end());
            }
            _ => self.0.push(range),
        }
    }

    /// Whether it holds no index.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// How many indices it holds.
    pub fn len(&self) -> usize {
        self.0.iter().map(|range| range.end() - range.start() + 1).sum()
    }

    /// The largest index.
    pub fn last(&self) -> Option<usize> {
        self.0.last().map(|range| *range.end())
    }

    /// The indices, rising.
    pub fn iter(&self) -> impl Iterator<Item = usize> + Clone {
        self.0.iter().cloned().flatten()
    }
}

impl FromIterator<usize> for Indices {
    fn from_iter<I: IntoIterator<Item = usize>>(indices: I) -> Self {
        let mut runs: Vec<RangeInclusive<usize>> = Vec::new();
        for index in indices {
            match runs.last_mut() {
                Some(run) if run.end().checked_add(1) == Some(index) => *run = *run.start()..=index,
                _ => runs.push(index..=index),
            }
        }
        Self::of_ranges(runs)
    }
}

/// The form that [`parse`](Indices::parse) reads. Without `{:#}`, a long list is cut short.
impl fmt::Display for Indices {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (listed, rest) = self.0.split_at(if f.alternate() { self.0.len() } else { self.0.len().min(LISTED) });
        for (place, range) in listed.iter().enumerate() {
            write!(f, "{}{}", if place > 0 { "," } else { "" }, range.start())?;
            match range.end() - range.start() {
                0 => {}
                1 => write!(f, ",{}", range.end())?,
                _ => write!(f, "-{}", range.end())?,
            }
        }
        if rest.is_empty() { Ok(()) } else { write!(f, " and {} more", Self(rest.to_vec()).len()) }
    }
}
