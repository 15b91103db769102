//! A payload's subcarriers to bytes or LLRs: the link's receiver, on the channel that the pilots have shown.

use num_complex::Complex32;

use super::phase_fit::{PhaseFit, phase_steps};
use crate::closed_loop::plan::layout::Layout;
use crate::closed_loop::plan::leakage::Equaliser;
use crate::link::{Receiver, Transmitter};
use crate::math::lanes::{LANES, Row, Rows};
use crate::math::scratch::Scratch;
use crate::phy::antennas::{Antennas, resized};
use crate::phy::coding::Detected;
use crate::phy::format::mode::Mode;
use crate::stream::{RecordFormat, Records, Shape};

/// Passes of decision-directed phase tracking at most, and the largest turn in radians after which it needs no more.
const PHASE_PASSES: usize = 10;
const SETTLED: f32 = 0.02;

/// What a payload has crossed.
#[derive(Clone, Copy)]
pub struct Path<'a> {
    /// The record of the plan, if the mode follows one.
    pub plan: Option<&'a [f32]>,
    /// What arrives of each stream, precoder included, as `[segment][rx][stream][subcarrier]`.
    pub channels: &'a [Complex32],
    /// The symbols in a segment, which are whole codewords.
    pub segment: usize,
}

pub struct Demodulator {
    pub mode: Mode,
    equaliser: Equaliser,
    receiver: Receiver,
    /// For each segment, what the receiver follows.
    records: Vec<f32>,
    record_format: RecordFormat,
    /// To make again what was sent.
    transmitter: Transmitter,
    antennas: Antennas,
    /// `[symbol][stream][subcarrier]`
    streams: Vec<Complex32>,
}

impl Demodulator {
    pub fn new(mode: Mode) -> Self {
        let link = &mode.link;
        // The pilots show channel and precoder as one matrix, whose inputs are the streams.
        let seen = Shape { tx: mode.streams, streams: mode.streams, ..link.shape };
        Self {
            equaliser: Equaliser::new(link.isa, &seen, link.policy.noise_variance),
            receiver: Receiver::of_stream(link),
            records: Vec::new(),
            record_format: if link.is_open_loop() {
                link.shape.draws_by_word()
            } else {
                Layout::new(&link.shape).format
            },
            transmitter: Transmitter::of_stream(link),
            antennas: vec![Vec::new(); link.tx()],
            streams: Vec::new(),
            mode,
        }
    }

    /// The entries of one segment's channel.
    fn entries(&self) -> usize {
        self.mode.link.rx() * self.mode.streams * self.mode.link.shape.subcarriers()
    }

    /// Sets its combiners or its detector up for a path. The calls that follow must be for that one.
    pub fn adapt(&mut self, path: Path<'_>) {
        let shape = &self.mode.link.shape;
        self.record_format.coherence = (path.segment / shape.span) as u64;
        self.records.clear();
        for channel in path.channels.chunks(self.entries()) {
            if let Some(plan) = path.plan {
                self.records.extend(as_it_arrived(plan, shape, channel, &mut self.equaliser));
                continue;
            }
            let active = shape.subcarriers();
            let entries = (0..active).flat_map(|subcarrier| channel[subcarrier..].iter().step_by(active));
            let scaled = entries.map(|entry| entry * (self.mode.streams as f32).sqrt());
            self.records.extend(scaled.flat_map(|entry| [entry.re, entry.im]));
        }
    }

    /// Detects so many codewords of each antenna's `data`, which must be scaled for the link's noise variance.
    ///
    /// LLRs lie in `room`, which the demodulators of all modes share.
    pub fn detect<'a>(&'a mut self, codewords: usize, data: &Antennas, room: &'a mut Scratch) -> Detected<'a> {
        let records = Records::new(self.record_format, &self.records, 0);
        if self.mode.link.fec().is_none() {
            let data: Vec<_> = data.iter().map(Vec::as_slice).collect();
            return Detected::Bytes(self.receiver.decide(codewords, records, &data));
        }
        let llrs = room.first(codewords * self.mode.link.word_bits() as usize);
        self.receiver.demap_in_batches(records, data, llrs);
        Detected::Llrs(llrs)
    }

    /// Replaces `arrived` with what each antenna gets over the path, without noise, if so many codewords of `bytes` are sent.
    pub fn replay(&mut self, codewords: usize, bytes: &[u8], path: Path<'_>, arrived: &mut Antennas) {
        self.modulate(codewords, bytes, path.plan);
        let active = self.mode.link.shape.subcarriers();
        let symbol_values = self.mode.streams * active;
        arrived.resize(self.mode.link.rx(), Vec::new());
        for (antenna, arrived) in arrived.iter_mut().enumerate() {
            arrived.clear();
            arrived.resize(self.streams.len() / self.mode.streams, Complex32::ZERO);
            for (symbol, (arrived, sent)) in
                arrived.chunks_mut(active).zip(self.streams.chunks(symbol_values)).enumerate()
            {
                let channel = &path.channels[symbol / path.segment * self.entries() + antenna * symbol_values..];
                for (sent, channel) in sent.chunks(active).zip(channel.chunks(active)) {
                    for ((arrived, sent), gain) in arrived.iter_mut().zip(sent).zip(channel) {
                        *arrived += sent * gain;
                    }
                }
            }
        }
    }

    /// Fills `streams`, at the power of their pilots.
    fn modulate(&mut self, codewords: usize, bytes: &[u8], plan: Option<&[f32]>) {
        let shape = &self.mode.link.shape;
        let active = shape.subcarriers();
        let streams = self.mode.streams;
        let symbols = codewords * shape.span;
        self.streams.resize(symbols * streams * active, Complex32::ZERO);
        let Some(plan) = plan else {
            self.transmitter.send(codewords, Records::NONE, bytes, &mut resized(&mut self.antennas, symbols * active));
            for (index, stream) in self.streams.chunks_mut(active).enumerate() {
                let sent = &self.antennas[index % streams][index / streams * active..];
                stream.iter_mut().zip(sent).for_each(|(value, sent)| *value = sent * (streams as f32).sqrt());
            }
            return;
        };
        let layout = Layout::new(shape);
        let offsets: Vec<usize> = layout.places(plan).map(|at| at % streams * active + at / streams).collect();
        let records = Records::new(layout.format, plan, 0);
        let subchannels = self.transmitter.subchannels(codewords, records, bytes).unwrap_or_default();
        for (symbol, subchannels) in self.streams.chunks_mut(offsets.len()).zip(subchannels.chunks(offsets.len())) {
            offsets.iter().zip(subchannels).for_each(|(offset, subchannel)| symbol[*offset] = *subchannel);
        }
    }

    /// Decision-directed tracking of the carrier's phase. It turns each symbol of `data` back by
    ///
    /// ```text
    /// φ = arg Σ y·conj(A·ẑ)       over its subcarriers and the receive antennas
    /// ```
    /// where `ẑ` is what the hard decisions say was sent. Wrong decisions make `φ` too small, so it takes several passes. A symbol
    /// that fits its decisions much worse than most do has not locked, and starts again from its neighbours' phase.
    pub fn track_phase(&mut self, codewords: usize, path: Path<'_>, data: &mut Antennas) {
        let active = self.mode.link.shape.subcarriers();
        let mut expected = Antennas::new();
        let mut phases = vec![0.0; data[0].len() / active];
        for pass in 0..PHASE_PASSES {
            let records = Records::new(self.record_format, &self.records, 0);
            let mut bytes =
                self.receiver.decide(codewords, records, &data.iter().map(Vec::as_slice).collect::<Vec<_>>()).to_vec();
            bytes.resize((codewords * self.mode.link.word_bits() as usize).div_ceil(8), 0);
            self.replay(codewords, &bytes, path, &mut expected);
            let fits: Vec<_> = (0..phases.len())
                .map(|symbol| PhaseFit::of(data, &expected, symbol * active..(symbol + 1) * active))
                .collect();
            // A symbol that has started again needs two passes of its own to lock.
            let restarts = pass % 3 == 1;
            let steps = phase_steps(restarts, &phases, &fits);
            for values in data.iter_mut() {
                for (symbol, step) in values.chunks_mut(active).zip(&steps) {
                    let back = Complex32::cis(-step);
                    symbol.iter_mut().for_each(|value| *value *= back);
                }
            }
            phases.iter_mut().zip(&steps).for_each(|(phase, step)| *phase += step);
            if restarts && steps.iter().all(|step| step.abs() < SETTLED) {
                return;
            }
        }
    }

    /// The unbiased MMSE estimate of what each stream sent, as `[symbol][subcarrier][stream]`.
    pub fn equalised(&mut self, path: Path<'_>, data: &Antennas) -> Vec<Complex32> {
        let streams = self.mode.streams;
        let rx = self.mode.link.rx();
        let active = self.mode.link.shape.subcarriers();
        let mut left = Rows::new(active.div_ceil(LANES) * 2 * streams * rx);
        let mut symbols = Vec::new();
        for (channel, first) in path.channels.chunks(self.entries()).zip((0..).step_by(path.segment * active)) {
            let gains = combiners(channel, active, streams, &mut self.equaliser, &mut left);
            let estimate = |index: usize| {
                let (value, stream) = (index / streams, index % streams);
                let (tile, lane) = (value % active / LANES, value % active % LANES);
                let weights = left[(tile * streams + stream) * 2 * rx..]
                    .chunks(2)
                    .map(|rows| Complex32::new(rows[0][lane], -rows[1][lane]));
                let combined: Complex32 = weights.zip(data).map(|(weight, values)| weight * values[value]).sum();
                Some(combined / gains[tile * streams + stream][lane])
                    .filter(|symbol| symbol.is_finite())
                    .unwrap_or_default()
            };
            let end = data[0].len().min(first + path.segment * active);
            symbols.extend((first * streams..end * streams).map(estimate));
        }
        symbols
    }
}

/// Writes the MMSE combiners for a `channel` of `[rx][stream][subcarrier]` to `left`, and returns the received gains.
fn combiners(
    channel: &[Complex32],
    active: usize,
    streams: usize,
    equaliser: &mut Equaliser,
    left: &mut [Row],
) -> Rows {
    let mut matrices = Rows::new(2 * channel.len() / active);
    let identity = Rows::identity(streams);
    let mut gains = Rows::new(active.div_ceil(LANES) * streams);
    for (tile, (left, gains)) in left.chunks_mut(matrices.len()).zip(gains.chunks_mut(streams)).enumerate() {
        for (rows, path) in matrices.chunks_mut(2).zip(channel.chunks(active)) {
            for (lane, entry) in path[tile * LANES..].iter().take(LANES).enumerate() {
                rows[0][lane] = entry.re;
                rows[1][lane] = entry.im;
            }
        }
        equaliser.adapt(&matrices, &identity, left, gains);
    }
    gains
}

/// The plan with the combiners and gains that suit the `channel` which the pilots showed, leakage and all.
fn as_it_arrived(plan: &[f32], shape: &Shape, channel: &[Complex32], equaliser: &mut Equaliser) -> Vec<f32> {
    let mut values = plan.to_vec();
    let layout = Layout::new(shape);
    let left = &mut values.as_chunks_mut::<LANES>().0[layout.left.clone()];
    let gains = combiners(channel, shape.subcarriers(), shape.streams, equaliser, left);
    layout.write_gains(shape.streams, &gains, &mut values);
    values
}
