//! Sorts single uses of the transmission modes by their mode, for the [soft demapper](super::soft).
//!
//! Neighbouring subchannels may use different modes. So the uses of each mode are collected until they fill a SIMD vector.

use arrayvec::ArrayVec;
use num_complex::Complex32;

use super::soft::demap;
use super::transmission_mode::{MAX_AXIS_BITS, TransmissionMode};
use crate::math::lanes::{LANES, Row};
use crate::modem::soft::Demapper;

/// Up to sixteen uses of one transmission mode.
#[derive(Default)]
pub struct Batch {
    gains: [Row; 2],
    /// Two complex subchannels.
    received: [Row; 4],
    /// Where each one's LLRs go.
    places: ArrayVec<usize, LANES>,
}

impl Batch {
    /// Adds a use whose LLRs go to `llrs[place..]`, at the latest by the next [`flush`](Self::flush).
    #[inline]
    pub fn push(
        &mut self,
        transmission_mode: &TransmissionMode,
        (gains, received): ([f32; 2], [Complex32; 2]),
        place: usize,
        demapper: Demapper,
        llrs: &mut [f32],
    ) {
        let lane = self.places.len();
        for subchannel in 0..2 {
            self.gains[subchannel][lane] = gains[subchannel];
            self.received[2 * subchannel][lane] = received[subchannel].re;
            self.received[2 * subchannel + 1][lane] = received[subchannel].im;
        }
        self.places.push(place);
        if self.places.is_full() {
            self.flush(transmission_mode, demapper, llrs);
        }
    }

    /// Writes the LLRs of all that wait.
    pub fn flush(&mut self, transmission_mode: &TransmissionMode, demapper: Demapper, llrs: &mut [f32]) {
        if self.places.is_empty() {
            return;
        }
        let mut rows = [[0.0; LANES]; 2 * MAX_AXIS_BITS];
        let rows = &mut rows[..2 * transmission_mode.steps()];
        demap(transmission_mode, demapper, &self.gains, &self.received, rows);
        for (lane, place) in self.places.drain(..).enumerate() {
            llrs[place..].iter_mut().zip(&*rows).for_each(|(llr, row)| *llr = row[lane]);
        }
    }
}
