//! A frame's fields to its samples.

use num_complex::Complex32;

use super::arrival::RateInUse;
use super::blocks::{BlockEncoder, Blocks};
use super::control::Control;
use super::format::{Format, Modulation, SOUNDINGS};
use super::header::Header;
use super::modulator::Modulator;
use super::plan::Plan;
use super::recent::Recent;
use super::signalling::CodedField;
use super::{Antennas, whitening};
use crate::ofdm::Transform;
use crate::sync::preamble;

/// The preamble's cyclic shifts, in samples from 0.
pub const SHIFTS: usize = 4;

/// All that a frame holds.
pub struct Draft<'a> {
    /// But for the length of the control field.
    pub header: Header,
    pub control: &'a Control,
    pub modulation: Modulation,
    pub plan: Option<&'a Plan>,
    pub feedback: &'a [u8],
    pub data: &'a [u8],
}

pub struct Writer {
    blocks: BlockEncoder,
    coded: Vec<u8>,
    modulators: Recent<Modulation, Modulator>,
    preambles: Antennas,
    /// Each antenna's subcarriers in the symbols that sound the channel.
    soundings: Antennas,
    transform: Transform,
    subcarriers: Antennas,
    /// The energy of all data subcarriers so far, and their number.
    energy: f64,
    uses: u64,
}

impl Writer {
    pub fn new(format: &Format) -> Self {
        // Shifts keep the antennas from cancelling each other on all subcarriers at once.
        let preamble = |antenna: usize| {
            let scale = (format.link.tx() as f32).sqrt().recip();
            preamble::samples(format.link.isa, antenna % SHIFTS).iter().map(|sample| sample * scale).collect()
        };
        let active = format.grid.active;
        let sounding = |antenna: usize| {
            let is_own = |index: usize| index / active / SOUNDINGS == antenna;
            let value = |index: usize| Complex32::from(if is_own(index) { format.sign(index % active) } else { 0.0 });
            (0..format.sounding_symbols() * active).map(value).collect()
        };
        Self {
            blocks: BlockEncoder::new(),
            coded: Vec::new(),
            modulators: Recent::default(),
            preambles: (0..format.link.tx()).map(preamble).collect(),
            soundings: (0..format.link.tx()).map(sounding).collect(),
            transform: Transform::modulator(format.link.isa, format.grid),
            subcarriers: vec![Vec::new(); format.link.tx()],
            energy: 0.0,
            uses: 0,
        }
    }

    /// The mean power of a data subcarrier so far, summed over antennas.
    pub fn power(&self) -> f64 {
        self.energy / self.uses.max(1) as f64
    }

    /// Replaces each antenna's samples with the frame's, and returns its whole header and its rate.
    pub fn write(&mut self, format: &Format, draft: Draft<'_>, antennas: &mut [Vec<Complex32>]) -> (Header, RateInUse) {
        let grid = format.grid;
        self.subcarriers.clone_from(&self.soundings);
        let (control_units, control) = draft.control.to_bytes(format).unzip();
        let header = Header { control_units: control_units.unwrap_or(0), ..draft.header };
        for bytes in [header.to_bytes(format)].into_iter().chain(control) {
            let coded = CodedField::new(format, bytes.len());
            coded.field.send(format, &coded.encode(&bytes), &mut self.subcarriers);
        }
        let rate = self.append_payload(format, &draft);

        for ((samples, subcarriers), preamble) in antennas.iter_mut().zip(&self.subcarriers).zip(&self.preambles) {
            samples.resize(preamble.len() + subcarriers.len() / grid.active * grid.symbol_length(), Complex32::ZERO);
            samples[..preamble.len()].copy_from_slice(preamble);
            self.transform.apply(subcarriers, &mut samples[preamble.len()..]);
        }
        (header, rate)
    }

    fn append_payload(&mut self, format: &Format, draft: &Draft<'_>) -> RateInUse {
        let modulator = self.modulators.get(draft.modulation, || Modulator::new(&format.mode(draft.modulation)));
        let code = draft.header.rate.code();
        let blocks = Blocks::new(format, code, draft.feedback.len(), draft.data.len());
        let size = modulator.mode.payload_size(blocks.coded_bytes(), draft.header.pilot_spacing);
        if size.words > 0 {
            let link = &modulator.mode.link;
            self.coded.resize(blocks.coded_bytes(), 0);
            self.blocks.encode(format, &blocks.feedback, draft.feedback, &mut self.coded);
            self.blocks.encode(format, &blocks.user, draft.data, &mut self.coded);
            whitening::fill(&mut self.coded, (size.words * link.word_bits() as usize).div_ceil(8));
            self.uses += (size.data_symbols() * link.shape.uses()) as u64;
            let plan = draft.plan.map_or(&[][..], Plan::values);
            self.energy += f64::from(modulator.send(format, size, &self.coded, plan, &mut self.subcarriers));
        }
        RateInUse::new(&modulator.mode, code)
    }
}
