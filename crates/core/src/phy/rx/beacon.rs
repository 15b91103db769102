//! Looks for a [beacon] before a preamble that no header of this link follows.

use num_complex::Complex32;

use super::symbols::{Corrections, SymbolReader};
use super::window::Window;
use crate::Link;
use crate::phy::format::{Format, beacon};
use crate::phy::sync::preamble::LONG_START;
use crate::phy::sync::preamble_estimate::PreambleEstimate;
use crate::phy::sync::synchroniser::FrameSynchroniser;

pub struct BeaconReader {
    format: Format,
    symbols: SymbolReader,
}

impl BeaconReader {
    pub fn new(link: &Link) -> Self {
        let format = beacon::format_for(link);
        Self { symbols: SymbolReader::new(&format), format }
    }

    /// The text of the sender's settings, if a beacon goes before the preamble.
    pub fn read(&mut self, synchroniser: &FrameSynchroniser, preamble: &PreambleEstimate) -> Option<String> {
        let Self { format, symbols: reader } = self;
        let window = Window::plain(format.grid);
        let antennas = synchroniser.try_from(preamble.start, LONG_START + beacon::SAMPLES + window.early)?;
        let corrections =
            Corrections { start: 0, window, cfo: preamble.offset, dc: preamble.dc.clone(), images: Vec::new() };
        reader.read(&antennas, &corrections, 0..beacon::SYMBOLS, 1.0);
        let active = format.grid.active;
        let gain = |(subcarrier, received): (usize, &Vec<Complex32>)| {
            (received[subcarrier] + received[active + subcarrier]) * format.training[subcarrier].conj()
        };
        let paths =
            (0..active).flat_map(|subcarrier| reader.subcarriers.iter().map(move |received| (subcarrier, received)));
        let channel: Vec<_> = paths.map(gain).collect();
        beacon::from_bytes(format, &beacon::field().decode(format, &reader.subcarriers, &channel)).map(str::to_owned)
    }
}
