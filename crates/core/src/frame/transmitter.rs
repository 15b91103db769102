//! Bytes to the samples of frames.

use num_complex::Complex32;

use super::Antennas;
use super::blocks::{BlockEncoder, coded_bytes};
use super::format::{Format, PILOT_SPACING, SOUNDINGS};
use super::header::{Content, Header, PLAN_MASK};
use super::payload::Encoder;
use super::plan::Plan;
use super::signalling::CodedField;
use crate::ofdm::Transform;
use crate::sync::preamble;

/// Frames after which a plan that has not been renewed is given up.
pub const PLAN_LIFE: u64 = 256;

/// The preamble's cyclic shifts, in samples from 0.
pub const SHIFTS: usize = 4;

pub struct Transmitter {
    format: Format,
    /// As in the [`Header`], for the frames from here on.
    pub pilot_spacing: usize,
    /// The next frame's number, and the bytes of the stream before it.
    sequence: u32,
    position: u64,
    blocks: BlockEncoder,
    open: Encoder,
    planned: Option<Encoder>,
    /// With the frames that it has left.
    plan: Option<(Plan, u64)>,
    preambles: Antennas,
    transform: Transform,
    subcarriers: Antennas,
    /// The energy of all data subcarriers so far, and their number.
    sent: (f64, u64),
}

impl Transmitter {
    pub fn new(format: &Format) -> Self {
        // Shifts keep the antennas from cancelling each other on all subcarriers at once.
        let preamble = |antenna: usize| {
            let scale = (format.link.tx() as f32).sqrt().recip();
            preamble::samples(format.link.isa, antenna % SHIFTS).iter().map(|sample| sample * scale).collect()
        };
        Self {
            format: format.clone(),
            pilot_spacing: PILOT_SPACING,
            sequence: 0,
            position: 0,
            blocks: BlockEncoder::new(),
            open: Encoder::new(&format.open),
            planned: format.planned.as_ref().map(Encoder::new),
            plan: None,
            preambles: (0..format.link.tx()).map(preamble).collect(),
            transform: Transform::modulator(format.link.isa, format.grid),
            subcarriers: vec![Vec::new(); format.link.tx()],
            sent: (0.0, 0),
        }
    }

    /// Uses `plan` from the next frame on.
    pub fn follow(&mut self, plan: Plan) {
        self.plan = Some((plan, PLAN_LIFE));
    }

    /// The mean power of a data subcarrier so far, summed over antennas.
    pub fn power(&self) -> f64 {
        self.sent.0 / self.sent.1.max(1) as f64
    }

    /// The bytes of a stream that have been sent.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Replaces each antenna's samples with the next frame's, and returns its header. `data` must fit the format's capacity.
    pub fn send(&mut self, content: Content, last: bool, data: &[u8], antennas: &mut [Vec<Complex32>]) -> Header {
        let format = &self.format;
        let grid = self.format.grid;
        self.plan = self.plan.take().and_then(|(plan, life)| Some((plan, life.checked_sub(1)?)));
        let (encoder, plan) = match (&mut self.planned, &self.plan) {
            (Some(encoder), Some((plan, _))) => (encoder, Some(plan)),
            _ => (&mut self.open, None),
        };
        for (antenna, subcarriers) in self.subcarriers.iter_mut().enumerate() {
            let own = |index: usize| index / grid.active / SOUNDINGS == antenna;
            let subcarrier =
                |index: usize| Complex32::from(if own(index) { format.sign(index % grid.active) } else { 0.0 });
            subcarriers.clear();
            subcarriers.extend((0..SOUNDINGS * antennas.len() * grid.active).map(subcarrier));
        }
        let is_stream = content != Content::Packets;
        let all_were_full = self.position == u64::from(self.sequence) * format.capacity as u64;
        let header = Header {
            sequence: self.sequence,
            plan: plan.map_or(0, |plan| plan.number() & PLAN_MASK),
            length: data.len(),
            content,
            last,
            pilot_spacing: self.pilot_spacing,
            position: (is_stream && !all_were_full).then_some(self.position),
        };
        self.sequence = self.sequence.wrapping_add(1);
        self.position += if is_stream { data.len() as u64 } else { 0 };
        for bytes in [header.to_bytes(format)].into_iter().chain(header.control(format)) {
            let coded = CodedField::new(format, bytes.len());
            coded.field.send(format, &coded.encode(&bytes), &mut self.subcarriers);
        }

        if !data.is_empty() {
            let link = &encoder.mode.link;
            let size = encoder.mode.payload_size(coded_bytes(format, data.len()), header.pilot_spacing);
            // The whitening sequence fills the last word.
            let mut bytes = format.whitening[..(size.words * link.word_bits() as usize).div_ceil(8)].to_vec();
            self.blocks.encode(format, data, &mut bytes);
            self.sent.1 += (size.data_symbols() * link.shape.uses()) as u64;
            self.sent.0 +=
                f64::from(encoder.send(format, size, &bytes, plan.map_or(&[], Plan::values), &mut self.subcarriers));
        }

        for ((samples, subcarriers), preamble) in antennas.iter_mut().zip(&self.subcarriers).zip(&self.preambles) {
            samples.resize(preamble.len() + subcarriers.len() / grid.active * grid.symbol_length(), Complex32::ZERO);
            samples[..preamble.len()].copy_from_slice(preamble);
            self.transform.apply(subcarriers, &mut samples[preamble.len()..]);
        }
        header
    }
}
