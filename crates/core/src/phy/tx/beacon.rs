//! The samples of a [beacon].

use num_complex::Complex32;

use crate::ofdm::Transform;
use crate::phy::Antennas;
use crate::phy::format::{Format, TRAINING_SYMBOLS, beacon};
use crate::phy::sync::preamble;

/// Each antenna's samples of the beacon of a link with this format. Only the first antenna sends.
pub fn samples(format: &Format) -> Antennas {
    let own = beacon::format_for(&format.link);
    let mut subcarriers = [own.training.repeat(TRAINING_SYMBOLS)];
    beacon::field().send(&own, &beacon::to_bytes(&own, &format.settings), &mut subcarriers);
    let mut symbols = vec![Complex32::ZERO; subcarriers[0].len() / own.grid.active * own.symbol_length()];
    Transform::modulator(own.link.isa, own.grid).apply(&subcarriers[0], &mut symbols);
    let first = [&preamble::samples(own.link.isa, 0)[..], &symbols].concat();
    let mut antennas = vec![vec![Complex32::ZERO; first.len()]; format.link.tx()];
    antennas[0] = first;
    antennas
}
