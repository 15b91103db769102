//! Reads a [beacon], after a preamble that no header of this link follows.

use num_complex::Complex32;

use super::symbols::{Corrections, SymbolReader};
use super::window::Window;
use crate::Link;
use crate::phy::format::{Format, TRAINING_SYMBOLS, beacon};
use crate::phy::sync::preamble_estimate::PreambleEstimate;
use crate::phy::sync::synchroniser::FrameSynchroniser;

pub struct BeaconReader {
    format: Format,
    symbols: SymbolReader,
}

/// The symbols after a beacon's preamble.
fn symbols() -> usize {
    TRAINING_SYMBOLS + beacon::field().field.symbols
}

impl BeaconReader {
    pub fn new(link: &Link) -> Self {
        let format = beacon::format_for(link);
        Self { symbols: SymbolReader::new(&format), format }
    }

    fn corrections(&self, preamble: &PreambleEstimate) -> Corrections {
        let window = Window::plain(self.format.grid);
        Corrections { start: preamble.start, window, cfo: preamble.offset, dc: preamble.dc.clone(), images: Vec::new() }
    }

    /// The samples that the stream must have before a beacon with this preamble can be read.
    pub fn end(&self, preamble: &PreambleEstimate) -> u64 {
        self.corrections(preamble).offset(self.format.grid, symbols())
    }

    /// The text of the sender's settings, if the preamble is a beacon's.
    pub fn read(&mut self, synchroniser: &FrameSynchroniser, preamble: &PreambleEstimate) -> Option<String> {
        let corrections = self.corrections(preamble);
        let Self { format, symbols: reader } = self;
        reader.read(&synchroniser.from(corrections.offset(format.grid, 0), 0), &corrections, 0..symbols(), 1.0);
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
