//! The steps from a stream of samples to the start of a payload: the preamble, the training field and the signalling fields.

use num_complex::Complex32;

use super::levels::{Levels, TrainingEstimate};
use super::payload::{Payload, Reading};
use super::symbols::SymbolReader;
use crate::phy::Antennas;
use crate::phy::format::Format;
use crate::phy::format::control::Control;
use crate::phy::format::header::Header;
use crate::phy::format::signalling::{CodedField, Field};
use crate::phy::sync::preamble::LONG_START;
use crate::phy::sync::preamble_estimate::PreambleEstimate;
use crate::phy::sync::synchroniser::FrameSynchroniser;
use crate::phy::vectors::{RateInUse, RxFrame, Signal};

/// What a [`Signal`] has only on request.
#[derive(Clone, Copy, Debug, Default)]
pub struct Details {
    /// The channel estimate.
    pub channel: bool,
    /// The equalised symbols.
    pub symbols: bool,
}

/// What is known of a frame once its header has been read.
pub struct Opening {
    pub preamble: PreambleEstimate,
    pub training: TrainingEstimate,
    pub header: Header,
    /// The OFDM symbols between the preamble and the payload, as far as they are known.
    pub symbols: usize,
}

pub struct Acquisition {
    pub synchroniser: FrameSynchroniser,
    symbols: SymbolReader,
    pub levels: Levels,
    pub details: Details,
}

impl Acquisition {
    pub fn new(format: &Format) -> Self {
        Self {
            synchroniser: FrameSynchroniser::new(format.link.isa, format.link.rx()),
            symbols: SymbolReader::new(format),
            levels: Levels::new(format),
            details: Details::default(),
        }
    }

    /// The sample at which the FFT window of a symbol after the preamble begins, less the cyclic prefix.
    pub fn offset(&self, preamble: &PreambleEstimate, symbol: usize) -> u64 {
        self.symbols.offset(preamble, symbol)
    }

    /// Where a preamble's long training symbols begin, if its frame follows at once on one that ends at this offset.
    pub fn next_preamble(&self, end: u64) -> u64 {
        end + (self.symbols.early() + LONG_START) as u64
    }

    /// Whether so many symbols after the preamble have arrived.
    pub fn holds(&self, preamble: &PreambleEstimate, symbols: usize) -> bool {
        self.synchroniser.length() >= self.offset(preamble, symbols)
    }

    /// Each antenna's samples from the first symbol after the preamble on.
    pub fn samples(&self, preamble: &PreambleEstimate) -> Vec<&[Complex32]> {
        samples_from(&self.synchroniser, preamble, self.offset(preamble, 0))
    }

    /// The subcarriers of the first symbols after the preamble, as they were received.
    pub fn read_symbols(&mut self, preamble: &PreambleEstimate, symbols: usize) -> &Antennas {
        let antennas = samples_from(&self.synchroniser, preamble, self.offset(preamble, 0));
        self.symbols.read(&antennas, preamble, 0..symbols, 1.0);
        &self.symbols.subcarriers
    }

    /// Estimates the channel, and decodes the header that follows the training field. Its CRC is not checked.
    pub fn read_header(
        &mut self,
        format: &Format,
        preamble: &PreambleEstimate,
        header: CodedField,
    ) -> (TrainingEstimate, Vec<u8>) {
        let subcarriers = self.read_symbols(preamble, format.training_symbols() + header.field.symbols);
        let training = TrainingEstimate::new(format, subcarriers);
        let bytes = header.decode(format, subcarriers, &training.channel);
        (training, bytes)
    }

    /// Measures the header that was read last, which carried these `values`.
    pub fn measure_header(&mut self, format: &Format, field: Field, values: &[Complex32], training: &TrainingEstimate) {
        self.levels.measure_header(format, field, values, &self.symbols.subcarriers, training);
    }

    /// Decodes the control field with which the opening's symbols end. Its CRC is not checked.
    pub fn read_control(&mut self, format: &Format, opening: &Opening, control: CodedField) -> Vec<u8> {
        // The symbols are read from the training field on, so that their phase is that of the channel estimate.
        control.decode(format, self.read_symbols(&opening.preamble, opening.symbols), &opening.training.channel)
    }

    /// All that the reading of a frame's payload needs, besides the samples.
    pub fn begin_reading(&self, format: &Format, opening: Opening, control: Control, payload: Payload) -> Reading {
        let Opening { preamble, training, header, symbols } = opening;
        let end = self.offset(&preamble, symbols + payload.size.symbols());
        let signal = Signal {
            samples: preamble.start.saturating_sub(LONG_START as u64)..end + self.symbols.early() as u64,
            cfo: preamble.offset,
            snr: self.levels.signal / self.levels.noise_variance,
            power: self.levels.power,
            evm: self.levels.evm,
            channel: self.details.channel.then(|| self.symbols.at_true_timing(training.channel)),
            symbols: self.details.symbols.then(Vec::new),
        };
        let frame = RxFrame {
            header,
            rate: RateInUse::new(&format.mcs_table.mode(payload.modulation), header.mcs),
            counted: control.counted_blocks(format, header),
            control,
            signal,
            ..RxFrame::default()
        };
        Reading { preamble, symbols_before: symbols, end, gain: self.levels.gain(format), payload, frame }
    }
}

fn samples_from<'a>(
    synchroniser: &'a FrameSynchroniser,
    preamble: &PreambleEstimate,
    start: u64,
) -> Vec<&'a [Complex32]> {
    (0..preamble.dc.len()).map(|antenna| synchroniser.from(antenna, start)).collect()
}
