//! Channel matrices that are given as an array.

use std::sync::Arc;

use num_complex::{Complex32, Complex64};

use crate::error::{Result, refuse};
use crate::math::precision::{narrow, widen};

/// The most antennas on each side.
pub const MAX_ANTENNAS: usize = 64;

/// The mean powers at which single precision still holds the fourth powers that an SVD needs.
const GIVEN_POWER: std::ops::RangeInclusive<f64> = 1e-10..=1e10;

/// Calls its argument with each entry of an array, in C order.
type Entries<'a> = dyn Fn(&mut dyn FnMut(Complex64)) + 'a;

/// Complex `[snapshot][matrix][rx][tx]`.
#[derive(Clone)]
pub struct Matrices {
    /// The entries.
    pub values: Arc<[Complex32]>,
    /// Subcarriers, or taps, in a snapshot.
    pub per_snapshot: usize,
    /// Receive antennas.
    pub rx: usize,
    /// Transmit antennas.
    pub tx: usize,
    /// The mean `|h|²` that they had before they were scaled to 1. It is 1 if they are used as given.
    pub given_power: f64,
    /// Where they come from, as errors name it.
    pub origin: String,
}

impl Matrices {
    /// The array of this shape, scaled as a whole to a mean power of 1.
    pub(crate) fn normalised(shape: [usize; 4], for_each_entry: &Entries<'_>) -> Result<Self> {
        let [snapshots, per_snapshot, rx, tx] = shape;
        let count = snapshots * per_snapshot * rx * tx;
        // Dividing by the peak first keeps the sum of squares in range.
        let mut peak = 0.0_f64;
        let mut finite_at_start = 0;
        let mut all_finite = true;
        for_each_entry(&mut |z| {
            all_finite &= z.is_finite();
            finite_at_start += usize::from(all_finite);
            peak = peak.max(z.re.abs()).max(z.im.abs());
        });
        if !all_finite {
            let snapshot = finite_at_start / (per_snapshot * rx * tx);
            refuse!("holds NaN or infinity in snapshot {snapshot}; drop or repair that snapshot");
        } else if peak == 0.0 {
            refuse!("holds only zeros, so it cannot be scaled to a mean power of 1; check the export");
        }
        let mut energy = 0.0;
        for_each_entry(&mut |z| energy += (z / peak).norm_sqr());
        let rms = (energy / count as f64).sqrt();

        let mut values: Arc<[Complex32]> = std::iter::repeat_n(Complex32::ZERO, count).collect();
        let mut places = Arc::make_mut(&mut values).iter_mut();
        for_each_entry(&mut |z| places.next().into_iter().for_each(|place| *place = narrow(z / peak / rms)));
        Ok(Self { values, per_snapshot, rx, tx, given_power: (peak * rms).powi(2), origin: String::new() })
    }

    /// The same at the scale at which they were given.
    pub(crate) fn at_given_scale(&self) -> Result<Self> {
        if !GIVEN_POWER.contains(&self.given_power) {
            refuse!(
                "{} has a mean |h|² of {:.1e}, and channel.normalize = false takes from {:e} to {:e}; scale the array, and the SNR with it",
                self.origin,
                self.given_power,
                GIVEN_POWER.start(),
                GIVEN_POWER.end()
            );
        }
        let scale = self.given_power.sqrt() as f32;
        Ok(Self { values: self.values.iter().map(|value| value * scale).collect(), given_power: 1.0, ..self.clone() })
    }

    /// The singular values of matrix number `index`, from the largest.
    pub fn singular_values(&self, index: usize) -> Vec<f64> {
        let entries = &self.values[index * self.rx * self.tx..];
        let matrix = nalgebra::DMatrix::from_fn(self.rx, self.tx, |r, t| widen(&entries[r * self.tx + t]));
        let found = matrix.try_svd(false, false, 1e-14, 10_000);
        found.map_or(vec![0.0; self.rx.min(self.tx)], |svd| svd.singular_values.as_slice().to_vec())
    }
}

impl std::fmt::Debug for Matrices {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} values as [_, {}, {}, {}]", self.values.len(), self.per_snapshot, self.rx, self.tx)
    }
}
