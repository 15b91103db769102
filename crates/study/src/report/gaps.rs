//! What is wrong in a file that was received.

use serde::{Deserialize, Serialize};

const MAX_GAPS: usize = 1000;

/// Bytes of a file that were lost or are damaged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Gap {
    /// The first, from 0.
    pub start: u64,
    /// The one after the last. Absent if the file's end never arrived.
    pub end: Option<u64>,
}

/// Gaps by rising place, in bounded memory: the last of a full list covers all later ones.
#[derive(Default)]
pub struct Gaps(Vec<Gap>);

impl Gaps {
    /// Adds the bytes from `start` up to `end`, which lie after all earlier gaps.
    pub fn add(&mut self, start: u64, end: u64) {
        let full = self.0.len() == MAX_GAPS;
        match self.0.last_mut() {
            _ if start == end => {}
            Some(last) if full || last.end == Some(start) => last.end = Some(end),
            _ => self.0.push(Gap { start, end: Some(end) }),
        }
    }

    /// `missing` is where the file stops, if its end has not come.
    pub fn list(&self, missing: Option<u64>) -> Vec<Gap> {
        let mut gaps = self.0.clone();
        match (gaps.last_mut(), missing) {
            (Some(last), Some(_)) if last.end == missing => last.end = None,
            (_, Some(start)) => gaps.push(Gap { start, end: None }),
            (_, None) => {}
        }
        gaps
    }
}
