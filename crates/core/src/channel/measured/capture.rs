//! An array as the samples of a capture.

use num_complex::{Complex32, Complex64};

use super::array::Array;
use crate::channel::matrices::MAX_ANTENNAS;
use crate::error::{Result, refuse};
use crate::math::precision::narrow;

/// The samples of an array.
pub struct Capture {
    /// `[time][antenna]`. Integers have their full scale at 1.
    pub samples: Vec<Complex32>,
    /// The antennas that were recorded together.
    pub antennas: usize,
    /// What had to be assumed, if anything.
    pub warning: Option<String>,
}

impl Capture {
    /// The longest axis is time. A real array has I and Q along an axis of length 2, or by turns if it has no other axis.
    pub fn of(array: &Array) -> Result<Self> {
        let axes = (0..array.shape.len()).map(|axis| (array.shape[axis], array.stride(axis)));
        let mut axes: Vec<(usize, usize)> = axes.filter(|(length, _)| *length > 1).collect();
        let longest = (0..axes.len()).max_by_key(|axis| axes[*axis].0);
        let (mut count, mut step) = longest.map_or((1, 1), |axis| axes.remove(axis));
        let mut warning = None;
        let re_im_stride = match (array.is_complex(), axes.iter().rposition(|(length, _)| *length == 2)) {
            (true, _) => None,
            (false, Some(axis)) => Some(axes.remove(axis).1),
            (false, None) if axes.is_empty() && count.is_multiple_of(2) => {
                (count, step) = (count / 2, 2);
                warning = Some("its values are real, so they are read as I and Q by turns".to_owned());
                Some(1)
            }
            (false, None) => {
                refuse!("is real with the shape {:?}, which has no I and Q; save complex samples", array.shape)
            }
        };
        let (antennas, antenna_step) = match axes[..] {
            [] => (1, 0),
            [axis @ (..=MAX_ANTENNAS, _)] => axis,
            _ => refuse!("has the shape {:?}; save samples as [sample] or [sample, antenna]", array.shape),
        };
        let (zero, full_scale) = array.range();
        let elements =
            (0..count).flat_map(|time| (0..antennas).map(move |antenna| time * step + antenna * antenna_step));
        let sample = |element| narrow((array.value(element, re_im_stride) - Complex64::new(zero, zero)) / full_scale);
        Ok(Self { samples: elements.map(sample).collect(), antennas, warning })
    }
}
