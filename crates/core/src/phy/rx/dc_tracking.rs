//! Follows the receiver's DC from frame to frame.

use num_complex::Complex32;

use crate::phy::sync::dc::DcEstimate;

/// The DC is averaged over about so many frames.
const FRAMES: f32 = 8.0;
/// A change whose power is so many times the variance of its measurement is a real step, such as a change of gain causes.
const STEP: f32 = 12.0;

/// The mean of the estimates so far and of a `new` one. Each counts by its precision, so a preamble under a burst counts little.
pub fn averaged(so_far: Option<&DcEstimate>, new: DcEstimate) -> DcEstimate {
    let Some(old) = so_far else { return new };
    let aged = old.variance * FRAMES / (FRAMES - 1.0);
    let changes: Vec<Complex32> = new.dc.iter().zip(&old.dc).map(|(new, old)| new - old).collect();
    let is_steady = changes.iter().all(|change| change.norm_sqr() < STEP * (aged + new.variance));
    if !is_steady {
        return new;
    }
    let weight = aged / (aged + new.variance);
    let dc = old.dc.iter().zip(changes).map(|(old, change)| old + change * weight).collect();
    DcEstimate { dc, variance: aged * (1.0 - weight) }
}
