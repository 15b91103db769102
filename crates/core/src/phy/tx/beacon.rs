//! The samples of a [beacon].

use num_complex::Complex32;

use crate::ofdm::Transform;
use crate::phy::Antennas;
use crate::phy::format::{Format, TRAINING_SYMBOLS, beacon};

/// Puts the beacon of a link with this format before each antenna's samples of a frame. Only the first antenna sends it.
pub fn prepend(format: &Format, antennas: &mut Antennas) {
    let own = beacon::format_for(&format.link);
    let mut subcarriers = [own.training.repeat(TRAINING_SYMBOLS)];
    beacon::field().send(&own, &beacon::to_bytes(&own, &format.settings), &mut subcarriers);
    antennas.iter_mut().for_each(|samples| drop(samples.splice(..0, [Complex32::ZERO; beacon::SAMPLES])));
    Transform::modulator(own.link.isa, own.grid).apply(&subcarriers[0], &mut antennas[0][..beacon::SAMPLES]);
}
