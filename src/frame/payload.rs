//! A payload's bytes to cells and back, by the kernels of the ideal link.

use num_complex::Complex32;

use super::Antennas;
use super::format::{Format, Mode};
use super::plan::{Plan, places};
use super::tracking::Tracker;
use crate::diversity::decoding::Decoding;
use crate::diversity::sending::Sending;
use crate::math::lanes::{LANES, Rows};
use crate::modem::mapper::Mapping;
use crate::plan::layout::Layout;
use crate::plan::leakage::Equaliser;
use crate::stream::{Records, Shape, Stage};
use crate::transceiver::combining::Combining;
use crate::transceiver::detection::Detection;
use crate::transceiver::encoding::Encoding;
use crate::transceiver::precoding::Precoding;

/// Runs a stage on whole streams, with one record for all of them.
fn run<K: Stage>(stage: &mut K, record: &[f32], inputs: &[Vec<K::Input>], outputs: &mut [Vec<K::Output>]) {
    let (pace, inputs): (_, Vec<_>) = (stage.pace(), inputs.iter().map(Vec::as_slice).collect());
    let (words, records) = (inputs[0].len() / pace.input, pace.records.map(|format| Records::new(format, record, 0)));
    outputs.iter_mut().for_each(|output| output.resize(stage.output_items(words), Default::default()));
    let mut outputs: Vec<_> = outputs.iter_mut().map(Vec::as_mut_slice).collect();
    stage.process(words, records.unwrap_or(Records::NONE), &inputs, &mut outputs);
}

pub struct Encoder {
    pub mode: Mode,
    mapping: Mapping,
    open: Option<Sending>,
    planned: (Encoding, Precoding),
    values: [[Vec<Complex32>; 1]; 2],
    data: Antennas,
    pilots: Antennas,
}

impl Encoder {
    pub fn new(mode: &Mode) -> Self {
        let (link, antennas) = (&mode.link, vec![Vec::new(); mode.link.tx()]);
        Self {
            mode: mode.clone(),
            mapping: link.mapping(),
            open: link.sending().ok(),
            planned: (link.encoding(), link.precoding()),
            values: Default::default(),
            data: antennas.clone(),
            pilots: antennas,
        }
    }

    /// Appends the payload's symbols to each antenna's cells, and returns the energy of its data. An open-loop mode has no
    /// use for `plan`.
    pub fn send(&mut self, format: &Format, bytes: Vec<u8>, plan: &[f32], antennas: &mut [Vec<Complex32>]) -> f32 {
        let (mode, active, [symbols, slots]) = (&self.mode, format.grid.active, &mut self.values);
        let pilot = |cell: usize, stream: usize, symbol: usize| mode.cover(stream, symbol) * format.sign(cell);
        run(&mut self.mapping, &[], &[bytes], symbols);
        if let Some(sending) = &mut self.open {
            run(sending, &[], symbols, &mut self.data);
            for (antenna, pilots) in self.pilots.iter_mut().enumerate().filter(|(_, pilots)| pilots.is_empty()) {
                let cells = (0..mode.streams * active).map(|index| pilot(index % active, antenna, index / active));
                pilots.extend(cells.map(|cell| cell / (mode.streams as f32).sqrt()));
            }
        } else {
            let ((encoding, precoding), layout) = (&mut self.planned, Layout::new(&mode.link.shape));
            run(encoding, plan, symbols, slots);
            run(precoding, plan, slots, &mut self.data);
            let of_symbol =
                |symbol| places(&layout, plan).map(move |at| pilot(at / mode.streams, at % mode.streams, symbol));
            run(precoding, plan, &[(0..mode.streams).flat_map(of_symbol).collect()], &mut self.pilots);
        }
        let length = antennas[0].len() + mode.symbols() * active;
        for (cells, (data, pilots)) in antennas.iter_mut().zip(self.data.iter().zip(&self.pilots)) {
            cells.extend_from_slice(pilots);
            for stretch in data.chunks(mode.spacing() * active) {
                cells.extend_from_slice(stretch);
                cells.extend_from_slice(pilots);
            }
        }
        antennas.iter_mut().for_each(|cells| cells.resize(length, Complex32::ZERO));
        self.data.iter().map(|cells| energy(cells)).sum()
    }
}

/// Summed in lanes, which the compiler can vectorise.
fn energy(cells: &[Complex32]) -> f32 {
    let mut sums = [0.0; LANES];
    for parts in bytemuck::cast_slice::<_, f32>(cells).chunks(LANES) {
        sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part * part);
    }
    sums.iter().sum()
}

pub struct Decoder {
    mode: Mode,
    tracker: Tracker,
    open: Option<Decoding>,
    planned: (Equaliser, Combining, Detection),
    slots: [Vec<Complex32>; 1],
}

impl Decoder {
    pub fn new(format: &Format, mode: &Mode) -> Self {
        let link = &mode.link;
        // The pilots show channel and precoder as one matrix, whose inputs are the streams.
        let equaliser =
            Equaliser::new(link.isa, &Shape { tx: link.shape.streams, ..link.shape }, link.policy.noise_variance);
        Self {
            mode: mode.clone(),
            tracker: Tracker::new(format, mode),
            open: link.decoding().ok(),
            planned: (equaliser, link.combining(), link.detection()),
            slots: Default::default(),
        }
    }

    /// The bytes in each antenna's cells of a payload, which must be scaled for the link's noise variance.
    pub fn receive(&mut self, antennas: &[Vec<Complex32>], plan: Option<&Plan>) -> Vec<u8> {
        self.tracker.follow(&self.mode, antennas);
        let mut bytes = [Vec::new()];
        if let Some(decoding) = &mut self.open {
            let (active, channel) = (self.mode.link.shape.cells(), &self.tracker.channel);
            let entries = (0..active).flat_map(|cell| channel[cell..].iter().step_by(active));
            let draw: Vec<Complex32> = entries.map(|entry| entry * (self.mode.streams as f32).sqrt()).collect();
            run(decoding, bytemuck::cast_slice(&draw), &self.tracker.data, &mut bytes);
        } else if let Some(plan) = plan {
            let plan = self.as_it_arrived(plan);
            run(&mut self.planned.1, &plan, &self.tracker.data, &mut self.slots);
            run(&mut self.planned.2, &plan, &self.slots, &mut bytes);
        }
        let [bytes] = bytes;
        bytes
    }

    /// The plan with the combiners and gains that suit what the pilots showed, leakage and all.
    fn as_it_arrived(&mut self, plan: &Plan) -> Vec<f32> {
        let (shape, mut values) = (&self.mode.link.shape, plan.values().to_vec());
        let (layout, streams, rx, active) = (Layout::new(shape), shape.streams, shape.rx, shape.cells());
        let (mut matrices, identity) = (Rows::new(2 * rx * streams), Rows::identity(streams));
        let mut gains = Rows::new(active.div_ceil(LANES) * streams);
        let left = values.as_chunks_mut::<LANES>().0[layout.left.clone()].chunks_mut(2 * streams * rx);
        for (tile, (left, gains)) in left.zip(gains.chunks_mut(streams)).enumerate() {
            for (rows, path) in matrices.chunks_mut(2).zip(self.tracker.channel.chunks(active)) {
                for (lane, entry) in path[tile * LANES..].iter().take(LANES).enumerate() {
                    (rows[0][lane], rows[1][lane]) = (entry.re, entry.im);
                }
            }
            self.planned.0.adapt(&matrices, &identity, left, gains);
        }
        for (slot, place) in places(&layout, plan.values()).enumerate() {
            let (cell, mode) = (place / streams, place % streams);
            values[layout.code_fields(slot)[0]] = gains[cell / LANES * streams + mode][cell % LANES];
        }
        values
    }
}
