//! Square QAM with Gray labels.

use std::fmt;
use std::str::FromStr;

use num_complex::Complex32;

use crate::error::{Error, Result, refuse};
use crate::math::lanes::*;
use crate::names;

/// A square QAM constellation of mean power 1. A label's first half is Gray on I, and its second half Gray on Q.
///
/// ```
/// let qam: pairwave_core::Qam = "16-QAM".parse()?;
/// assert_eq!((qam, qam.bits()), (pairwave_core::Qam::QAM16, 4));
/// # Ok::<(), pairwave_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Qam {
    axis_bits: u32,
}

impl Qam {
    /// 4-QAM, or QPSK.
    pub const QAM4: Self = Self { axis_bits: 1 };
    /// 16-QAM.
    pub const QAM16: Self = Self { axis_bits: 2 };
    /// 64-QAM.
    pub const QAM64: Self = Self { axis_bits: 3 };
    /// 256-QAM.
    pub const QAM256: Self = Self { axis_bits: 4 };
    pub(crate) const ALL: [Self; 4] = [Self::QAM4, Self::QAM16, Self::QAM64, Self::QAM256];

    /// Bits in a symbol.
    pub fn bits(self) -> usize {
        2 * self.axis_bits as usize
    }

    /// The point for the low [`bits`](Self::bits) bits of `label`.
    pub fn point(self, label: u8) -> Complex32 {
        let axis = |label: u32| self.pam().value(ungray(label & (self.pam().levels() - 1))) as f32;
        Complex32::new(axis(u32::from(label) >> self.axis_bits), axis(label.into()))
    }

    /// One axis.
    pub(crate) fn pam(self) -> Pam {
        Pam::new(self.axis_bits)
    }
}

impl fmt::Display for Qam {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}qam", 1 << self.bits())
    }
}

impl FromStr for Qam {
    type Err = Error;

    fn from_str(typed: &str) -> Result<Self> {
        let folded = names::fold(typed);
        let size = if folded == "qpsk" { "4" } else { folded.trim_start_matches("qam").trim_end_matches("qam") };
        match Self::ALL.into_iter().find(|qam| (1 << qam.bits()).to_string() == size) {
            Some(qam) => Ok(qam),
            None => refuse!(
                "link.modulation = {typed:?} is not a square QAM of 4 to 256 points; use {}",
                names::either(&Self::ALL)
            ),
        }
    }
}

/// Evenly spaced levels about zero with a mean power of one half: one axis of a unit-power symbol.
#[derive(Clone, Copy, Debug)]
pub struct Pam {
    /// Bits on the axis.
    pub bits: u32,
    /// Distance between neighbours.
    pub step: f64,
}

impl Pam {
    /// One axis of `qam`.
    pub fn of(qam: Qam) -> Self {
        qam.pam()
    }

    /// The bits in which the Gray labels of two levels differ.
    pub fn label_distance(first: u32, second: u32) -> u32 {
        (gray_label(first) ^ gray_label(second)).count_ones()
    }

    /// With `2^bits` levels.
    pub fn new(bits: u32) -> Self {
        Self { bits, step: (6.0 / ((1u64 << (2 * bits)) - 1) as f64).sqrt() }
    }

    /// How many levels there are.
    #[inline(always)]
    pub fn levels(self) -> u32 {
        1 << self.bits
    }

    /// The index, between two levels, at which the value is zero.
    #[inline(always)]
    pub(crate) fn centre(self) -> f32 {
        (self.levels() - 1) as f32 * 0.5
    }

    /// Level `index`, counted from the most negative.
    pub(crate) fn value(self, index: u32) -> f64 {
        self.step * (f64::from(index) - f64::from(self.centre()))
    }

    /// The index of the level nearest to `x`, which is given in steps.
    #[inline(always)]
    pub(crate) fn slice<S: Simd>(self, x: Reals<S>) -> Ints<S> {
        nearest_index(x + self.centre(), self.levels())
    }
}

/// The Gray label of each level.
#[inline(always)]
pub fn gray<S: Simd>(index: Ints<S>) -> Ints<S> {
    index ^ (index >> 1)
}

/// The Gray label of one level.
#[inline(always)]
pub fn gray_label(level: u32) -> u32 {
    level ^ (level >> 1)
}

/// The level that has a Gray label.
pub fn ungray(label: u32) -> u32 {
    [1, 2, 4, 8].iter().fold(label, |index, shift| index ^ (index >> shift))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn power_is_one_and_neighbours_differ_in_one_bit() {
        for qam in Qam::ALL {
            let labels = || (0..1u32 << qam.bits()).map(|label| label as u8);
            let power = labels().map(|label| qam.point(label).norm_sqr()).sum::<f32>() / labels().count() as f32;
            assert!((power - 1.0).abs() < 1e-5);
            for (a, b) in labels().flat_map(|a| labels().map(move |b| (a, b))) {
                if a != b && f64::from((qam.point(a) - qam.point(b)).norm()) < 1.01 * qam.pam().step {
                    assert_eq!((a ^ b).count_ones(), 1);
                }
            }
        }
    }

    #[test]
    fn the_first_half_of_a_label_is_on_i() {
        assert!((Qam::QAM16.point(0b1001) * 10f32.sqrt() - Complex32::new(3.0, -1.0)).norm() < 1e-6);
    }

    #[test]
    fn names_read_as_people_type_them() {
        for typed in ["16qam", "16-QAM", "QAM16", "qam_16", "16"] {
            assert_eq!(typed.parse::<Qam>().unwrap(), Qam::QAM16);
        }
        assert_eq!("QPSK".parse::<Qam>().unwrap(), Qam::QAM4);
        assert!("32qam".parse::<Qam>().unwrap_err().to_string().contains("64qam"));
    }
}
