//! The distance spectra of an MDS code: how many pairs of codewords lie at each distance.
//!
//! A spectrum maps a squared distance to its count. Distances are in units of the constellation's least distance.

use std::collections::BTreeMap;

use crate::error::{Error, Result};
use crate::link::Link;
use crate::open_loop::code::Family;
use crate::open_loop::mds::MdsCode;

fn mds_code(link: &Link) -> Result<&MdsCode> {
    match &link.open_code()?.family {
        Family::Mds(code) => Ok(code),
        Family::Linear(_) => Err(Error::failure(format!("{} is no MDS code", link.scheme()))),
    }
}

/// `measure` combines the channels' squared distances between a codeword and that codeword plus one of the `changes`. One in
/// `every` such pairs is counted.
fn spectrum(code: &MdsCode, changes: &[u64], every: usize, measure: fn(f64, f64) -> f64) -> BTreeMap<u64, f64> {
    let mut counts = vec![0.0; 1 << 16];
    for (index, codeword) in code.codewords().enumerate() {
        for change in changes.iter().skip(index % every).step_by(every) {
            counts[code.steps(codeword, *change).reduce(measure).unwrap_or(0.0) as usize] += 1.0;
        }
    }
    (0..).zip(counts).filter(|(_, count)| *count > 0.0).collect()
}

/// The count of each squared product distance, over the pairs of an MDS code's codewords that differ in the fewest positions.
pub fn product_distance_spectrum(link: &Link) -> Result<BTreeMap<u64, f64>> {
    let code = mds_code(link)?;
    Ok(spectrum(code, &code.lightest(), 1, |a, b| a * b))
}

/// The count of each squared Euclidean distance, over one in `every` of all pairs of an MDS code's codewords.
pub fn euclidean_distance_spectrum(link: &Link, every: usize) -> Result<BTreeMap<u64, f64>> {
    let code = mds_code(link)?;
    let changes: Vec<u64> = code.codewords().skip(1).collect();
    Ok(spectrum(code, &changes, every, |a, b| a + b))
}
