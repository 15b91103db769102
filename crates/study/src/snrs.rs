//! The SNRs of a study, as they are typed.

use pairwave_core::internal::errors::{refuse, within};
use pairwave_core::internal::link::SNR_DB;
use pairwave_core::{Error, Result};

use crate::settings::Unit;

const MAX_SNRS: usize = 2000;

/// Reads SNRs in dB: one value, a list `10,15,20`, a range `first:step:last` or `first:last`, or a list of these.
/// They come back rising, each once.
pub fn parse_snrs(typed: &str) -> Result<Vec<f64>> {
    let mut snrs = Vec::new();
    for part in typed.replace('\u{2212}', "-").split(',') {
        let unreadable = || {
            Error::input(format!(
                "--snr {typed:?} is not a set of SNRs; write 10:2:30 (first:step:last), 20, or 10,15,20"
            ))
        };
        let numbers: Option<Vec<f64>> = part.split(':').map(|number| Unit::Decibel.parse(number)).collect();
        let (first, step, last) = match numbers.ok_or_else(unreadable)?[..] {
            [only] => (only, 1.0, only),
            [first, last] => (first, 1.0, last),
            [first, step, last] => (first, step, last),
            _ => return Err(unreadable()),
        };
        if within("--snr", last, SNR_DB)? < within("--snr", first, SNR_DB)? {
            // NumPy and Python write first:last:step.
            let (from, by, to) =
                if step > first && last > 0.0 { (first, last, step) } else { (last, step.abs(), first) };
            refuse!("--snr {part} runs backward, so it is empty; write first:step:last, such as {from}:{by}:{to}");
        } else if step <= 0.0 {
            refuse!("--snr {part} has a step of {step}; use one above 0");
        }
        let steps = ((last - first) / step + 1e-9).floor();
        if steps + snrs.len() as f64 >= MAX_SNRS as f64 {
            refuse!("--snr {typed} has more than {MAX_SNRS} values; use a larger step");
        }
        snrs.extend((0..=steps as u32).map(|k| ((first + step * f64::from(k)) * 1e9).round() / 1e9 + 0.0));
    }
    snrs.sort_by(f64::total_cmp);
    snrs.dedup();
    Ok(snrs)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_lists_and_ranges_are_read() {
        assert_eq!(parse_snrs("-2:2:3").unwrap(), [-2.0, 0.0, 2.0]);
        assert_eq!(parse_snrs("0:0.1:0.3").unwrap(), [0.0, 0.1, 0.2, 0.3]);
        assert_eq!(parse_snrs("9, 1:3, 2").unwrap(), [1.0, 2.0, 3.0, 9.0]);
    }
    #[test]
    fn a_range_in_pythons_order_is_told_ours() {
        assert!(parse_snrs("10:30:2").unwrap_err().to_string().ends_with("such as 10:2:30"));
        assert!(parse_snrs("30:2:10").unwrap_err().to_string().ends_with("such as 10:2:30"));
    }

    #[test]
    fn empty_backward_and_endless_ranges_are_refused() {
        for typed in ["", "30:2:10", "30:-2:10", "1:0:5", "nan", "1:1e-9:5", "1:2:3:4", "1,,2", "500"] {
            assert!(parse_snrs(typed).unwrap_err().to_string().contains("--snr"), "{typed}");
        }
    }
}
