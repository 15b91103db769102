//! The steps from a stream of samples to the start of a payload: the preamble, the training field and the signalling fields.
//!
//! The noise is taken to be white and steady, as it was when the plans of old recordings were made.

use num_complex::Complex32;

use super::levels::{Levels, TrainingEstimate};
use crate::ofdm::Grid;
use crate::phy::Antennas;
use crate::phy::format::Format;
use crate::phy::format::control::Control;
use crate::phy::format::header::Header;
use crate::phy::format::signalling::{CodedField, Field};
use crate::phy::rx::payload::{Payload, Reading};
use crate::phy::rx::symbols::{Corrections, SymbolReader};
use crate::phy::rx::window::Window;
use crate::phy::sync::preamble_estimate::PreambleEstimate;
use crate::phy::sync::synchroniser::FrameSynchroniser;
use crate::phy::vectors::{Details, Signal};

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
    grid: Grid,
    symbols: SymbolReader,
    pub levels: Levels,
    pub details: Details,
}

impl Acquisition {
    pub fn new(format: &Format) -> Self {
        Self {
            synchroniser: FrameSynchroniser::new(format.link.isa, format.link.rx()),
            grid: format.grid,
            symbols: SymbolReader::new(format),
            levels: Levels::new(format),
            details: Details::default(),
        }
    }

    /// Whether so many symbols after the preamble have arrived.
    pub fn holds(&self, preamble: &PreambleEstimate, symbols: usize) -> bool {
        self.synchroniser.length() >= self.corrections(preamble).offset(self.grid, symbols)
    }

    /// The window is rectangular and at a fixed place.
    fn corrections(&self, preamble: &PreambleEstimate) -> Corrections {
        let PreambleEstimate { start, offset: cfo, .. } = *preamble;
        Corrections { start, window: Window::plain(self.grid), cfo, dc: preamble.dc.clone(), images: Vec::new() }
    }

    /// Each antenna's samples from the first symbol after the preamble on.
    pub fn samples(&self, corrections: &Corrections) -> Vec<&[Complex32]> {
        self.synchroniser.from(corrections.offset(self.grid, 0), 0)
    }

    /// The subcarriers of the first symbols after the preamble, as they were received.
    pub fn read_symbols(&mut self, preamble: &PreambleEstimate, symbols: usize) -> &Antennas {
        let corrections = self.corrections(preamble);
        let antennas = self.synchroniser.from(corrections.offset(self.grid, 0), 0);
        self.symbols.read(&antennas, &corrections, 0..symbols, 1.0);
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
        let corrections = self.corrections(&preamble);
        let mut signal = Signal {
            snr: self.levels.signal / self.levels.noise_variance,
            power: self.levels.power,
            evm: self.levels.evm,
            channel: self.details.channel.then_some(training.channel),
            noise: self.details.channel.then(|| vec![self.levels.noise_variance as f32; self.grid.active]),
            symbols: self.details.symbols.then(Vec::new),
            ..Signal::default()
        };
        signal.channel.iter_mut().for_each(|channel| corrections.window.to_true_timing(self.grid, channel));
        let reading = Reading::new(format, header, control, signal, corrections, symbols, payload);
        Reading { gain: self.levels.gain(format), ..reading }
    }
}
