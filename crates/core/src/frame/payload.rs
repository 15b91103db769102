//! A payload's coded bytes to subcarriers and back: the link's transmitter and receiver, with pilots among the data.

use num_complex::Complex32;

use super::Antennas;
use super::blocks::Detected;
use super::format::{Format, Mode, PayloadSize};
use super::plan::{Plan, places};
use super::tracking::Tracker;
use crate::closed_loop::plan::layout::Layout;
use crate::closed_loop::plan::leakage::Equaliser;
use crate::closed_loop::stages::precoding::Precoding;
use crate::link::{Loop, Receiver, Transmitter};
use crate::math::lanes::{LANES, Row, Rows};
use crate::stream::{Records, Shape, Stage};

/// Each antenna's slice, once it has been given this length.
fn resized(antennas: &mut Antennas, length: usize) -> Vec<&mut [Complex32]> {
    antennas.iter_mut().for_each(|values| values.resize(length, Complex32::ZERO));
    antennas.iter_mut().map(Vec::as_mut_slice).collect()
}

pub struct Encoder {
    pub mode: Mode,
    transmitter: Transmitter,
    /// For the pilots of a mode that follows a plan.
    precoding: Precoding,
    data: Antennas,
    /// One group.
    pilots: Antennas,
}

impl Encoder {
    pub fn new(mode: &Mode) -> Self {
        let link = &mode.link;
        Self {
            mode: mode.clone(),
            transmitter: Transmitter::of_stream(link),
            precoding: link.precoding(),
            data: vec![Vec::new(); link.tx()],
            pilots: vec![Vec::new(); link.tx()],
        }
    }

    /// Makes the group of pilots, and returns the plan as the transmitter reads it.
    fn prepare<'a>(&mut self, format: &Format, plan: &'a [f32]) -> Records<'a> {
        let mode = &self.mode;
        let active = format.grid.active;
        let pilot =
            |subcarrier: usize, stream: usize, symbol: usize| mode.cover(stream, symbol) * format.sign(subcarrier);
        match mode.link.mode {
            Loop::Open(_) => {
                for (antenna, pilots) in self.pilots.iter_mut().enumerate().filter(|(_, pilots)| pilots.is_empty()) {
                    let values = (0..mode.streams * active).map(|index| pilot(index % active, antenna, index / active));
                    pilots.extend(values.map(|value| value / (mode.streams as f32).sqrt()));
                }
                Records::NONE
            }
            Loop::Closed => {
                let layout = Layout::new(&mode.link.shape);
                let records = Records::new(layout.format, plan, 0);
                let of_symbol =
                    |symbol| places(&layout, plan).map(move |at| pilot(at / mode.streams, at % mode.streams, symbol));
                let subchannels: Vec<_> = (0..mode.streams).flat_map(of_symbol).collect();
                let mut pilots = resized(&mut self.pilots, mode.streams * active);
                self.precoding.process(mode.streams, records, &[&subchannels], &mut pilots);
                records
            }
        }
    }

    /// Appends the payload's symbols to each antenna's subcarriers, and returns the energy of its data. An open-loop mode has
    /// no use for `plan`.
    pub fn send(
        &mut self,
        format: &Format,
        size: PayloadSize,
        bytes: &[u8],
        plan: &[f32],
        antennas: &mut [Vec<Complex32>],
    ) -> f32 {
        let records = self.prepare(format, plan);
        let active = format.grid.active;
        self.transmitter.send(size.words, records, bytes, &mut resized(&mut self.data, size.data_symbols() * active));

        let length = antennas[0].len() + size.symbols() * active;
        for (subcarriers, (data, pilots)) in antennas.iter_mut().zip(self.data.iter().zip(&self.pilots)) {
            subcarriers.extend_from_slice(pilots);
            for stretch in data.chunks(size.spacing * active) {
                subcarriers.extend_from_slice(stretch);
                subcarriers.extend_from_slice(pilots);
            }
        }
        antennas.iter_mut().for_each(|subcarriers| subcarriers.resize(length, Complex32::ZERO));
        self.data.iter().map(|subcarriers| energy(subcarriers)).sum()
    }
}

/// Summed in lanes, which the compiler can vectorise.
fn energy(subcarriers: &[Complex32]) -> f32 {
    let mut sums = [0.0; LANES];
    for parts in bytemuck::cast_slice::<_, f32>(subcarriers).chunks(LANES) {
        sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part * part);
    }
    sums.iter().sum()
}

pub struct Decoder {
    pub mode: Mode,
    tracker: Tracker,
    equaliser: Equaliser,
    receiver: Receiver,
}

impl Decoder {
    pub fn new(format: &Format, mode: &Mode) -> Self {
        let link = &mode.link;
        // The pilots show channel and precoder as one matrix, whose inputs are the streams.
        let seen = Shape { tx: mode.streams, streams: mode.streams, ..link.shape };
        Self {
            mode: mode.clone(),
            tracker: Tracker::new(format, mode),
            equaliser: Equaliser::new(link.isa, &seen, link.policy.noise_variance),
            receiver: Receiver::of_stream(link),
        }
    }

    /// Detects each antenna's subcarriers of a payload, which must be scaled for the link's noise variance. `plan` is present if
    /// the mode follows one.
    pub fn receive(&mut self, size: PayloadSize, antennas: &[Vec<Complex32>], plan: Option<&Plan>) -> Detected<'_> {
        self.tracker.follow(&self.mode, size, antennas);
        let shape = &self.mode.link.shape;
        let channel = &self.tracker.channel;
        let (record_format, record) = match plan {
            Some(plan) => (Layout::new(shape).format, as_it_arrived(plan, shape, channel, &mut self.equaliser)),
            None => {
                let active = shape.subcarriers();
                let entries = (0..active).flat_map(|subcarrier| channel[subcarrier..].iter().step_by(active));
                let scaled = entries.map(|entry| entry * (self.mode.streams as f32).sqrt());
                (shape.draws_by_word(), scaled.flat_map(|entry| [entry.re, entry.im]).collect())
            }
        };
        let records = Records::new(record_format, &record, 0);
        let data: Vec<_> = self.tracker.data.iter().map(Vec::as_slice).collect();
        match self.mode.link.fec() {
            Some(_) => Detected::Llrs(self.receiver.demap(size.words, records, &data)),
            None => Detected::Bytes(self.receiver.decide(size.words, records, &data)),
        }
    }

    /// The unbiased MMSE estimate of what each stream sent in the latest payload, as `[symbol][subcarrier][stream]`.
    pub fn equalised(&mut self) -> Vec<Complex32> {
        let streams = self.mode.streams;
        let Shape { rx, .. } = self.mode.link.shape;
        let active = self.mode.link.shape.subcarriers();
        let mut left = Rows::new(active.div_ceil(LANES) * 2 * streams * rx);
        let gains = combiners(&self.tracker.channel, active, streams, &mut self.equaliser, &mut left);
        let data = &self.tracker.data;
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
        (0..data[0].len() * streams).map(estimate).collect()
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
fn as_it_arrived(plan: &Plan, shape: &Shape, channel: &[Complex32], equaliser: &mut Equaliser) -> Vec<f32> {
    let mut values = plan.values().to_vec();
    let layout = Layout::new(shape);
    let left = &mut values.as_chunks_mut::<LANES>().0[layout.left.clone()];
    let gains = combiners(channel, shape.subcarriers(), shape.streams, equaliser, left);
    layout.write_gains(shape.streams, &gains, &mut values);
    values
}
