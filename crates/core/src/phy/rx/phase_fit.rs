//! One pass of decision-directed phase tracking: from received symbols and their decisions to a turn for each.

use std::ops::Range;

use num_complex::Complex32;

use crate::phy::Antennas;

/// A symbol has not locked if its error is so many times that of the best quarter of the frame's.
const UNLOCKED: f32 = 5.0;

/// How one symbol lies against what its decisions say.
pub struct PhaseFit {
    phase: f32,
    /// The squared distance that is left once it is turned back.
    error: f32,
}

impl PhaseFit {
    /// Over these values of each antenna.
    pub fn of(received: &Antennas, expected: &Antennas, values: Range<usize>) -> Self {
        let mut correlation = Complex32::ZERO;
        let mut energy = 0.0;
        for (received, expected) in received.iter().zip(expected) {
            for (y, x) in received[values.clone()].iter().zip(&expected[values.clone()]) {
                correlation += y * x.conj();
                energy += y.norm_sqr() + x.norm_sqr();
            }
        }
        Self { phase: correlation.arg(), error: energy - 2.0 * correlation.norm() }
    }
}

/// The further turn of each symbol, which has been turned back by its one of the `phases` so far.
///
/// If `restarts`, one that has not locked takes the phase of its neighbours that have.
pub fn phase_steps(restarts: bool, phases: &[f32], fits: &[PhaseFit]) -> Vec<f32> {
    let mut errors: Vec<f32> = fits.iter().map(|fit| fit.error).collect();
    let usual = *errors.select_nth_unstable_by(fits.len() / 4, f32::total_cmp).1;
    let locked_phase = |symbol: usize| {
        fits.get(symbol).filter(|fit| fit.error <= UNLOCKED * usual).map(|fit| phases[symbol] + fit.phase)
    };
    let step = |symbol: usize| {
        let own = phases[symbol] + fits[symbol].phase;
        let neighbours =
            [symbol.wrapping_sub(1), symbol + 1].into_iter().filter_map(locked_phase).reduce(f32::midpoint);
        let restart = neighbours.filter(|_| locked_phase(symbol).is_none() && restarts);
        restart.unwrap_or(own) - phases[symbol]
    };
    (0..fits.len()).map(step).collect()
}
