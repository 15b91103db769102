//! A payload's coded bytes to subcarriers: the link's transmitter, with pilots among the data.

use num_complex::Complex32;

use crate::closed_loop::plan::layout::Layout;
use crate::closed_loop::stages::precoding::Precoding;
use crate::link::Transmitter;
use crate::math::isa::vectorized;
use crate::math::scratch::append;
use crate::phy::antennas::{Antennas, energy, resized};
use crate::phy::format::Format;
use crate::phy::format::mode::{Mode, PayloadSize};
use crate::stream::{Records, Stage};

pub struct Modulator {
    pub mode: Mode,
    transmitter: Transmitter,
    /// For the pilots of a mode that follows a plan.
    precoding: Precoding,
    /// One group.
    pilots: Antennas,
}

impl Modulator {
    pub fn new(mode: &Mode) -> Self {
        let link = &mode.link;
        Self {
            mode: mode.clone(),
            transmitter: Transmitter::of_stream(link),
            precoding: link.precoding(),
            pilots: vec![Vec::new(); link.tx()],
        }
    }

    /// `plan` as the link's stages read it. An open-loop mode has none.
    fn records<'a>(&self, plan: &'a [f32]) -> Records<'a> {
        let link = &self.mode.link;
        if link.is_open_loop() { Records::NONE } else { Records::new(Layout::new(&link.shape).format, plan, 0) }
    }

    /// Replaces each antenna's `data` with the subcarriers for so many codewords of `bytes`, and gives their energy.
    pub fn modulate(&mut self, codewords: usize, bytes: &[u8], plan: &[f32], data: &mut Antennas) -> f32 {
        let shape = &self.mode.link.shape;
        let length = codewords * shape.span * shape.subcarriers();
        self.transmitter.send_in_batches(codewords, self.records(plan), bytes, &mut resized(data, length));
        vectorized!(self.mode.link.isa, _simd => {
            let mut sum = 0.0;
            for subcarriers in &*data {
                sum += energy(subcarriers);
            }
            sum
        })
    }

    fn make_pilots(&mut self, format: &Format, plan: &[f32]) {
        let streams = self.mode.streams;
        let active = format.grid.active;
        let covers: Vec<_> = (0..streams.pow(2)).map(|k| self.mode.cover(k / streams, k % streams)).collect();
        let pilot = |subcarrier: usize, stream: usize, symbol: usize| {
            covers[stream * streams + symbol] * format.training[subcarrier]
        };
        if self.mode.link.is_open_loop() {
            for (antenna, pilots) in self.pilots.iter_mut().enumerate().filter(|(_, pilots)| pilots.is_empty()) {
                let values = (0..streams * active).map(|index| pilot(index % active, antenna, index / active));
                pilots.extend(values.map(|value| value / (streams as f32).sqrt()));
            }
            return;
        }
        let layout = Layout::new(&self.mode.link.shape);
        let of_symbol =
            |symbol| layout.places(plan).map(move |offset| pilot(offset / streams, offset % streams, symbol));
        let subchannels: Vec<_> = (0..streams).flat_map(of_symbol).collect();
        let records = self.records(plan);
        self.precoding.process(streams, records, &[&subchannels], &mut resized(&mut self.pilots, streams * active));
    }

    /// Appends a payload to each antenna's subcarriers: its `data` symbols, with pilot groups among them.
    pub fn append_with_pilots(
        &mut self,
        format: &Format,
        size: PayloadSize,
        plan: &[f32],
        data: &Antennas,
        antennas: &mut [Vec<Complex32>],
    ) {
        self.make_pilots(format, plan);
        let active = format.grid.active;
        let length = antennas[0].len() + size.symbols() * active;
        for (subcarriers, (data, pilots)) in antennas.iter_mut().zip(data.iter().zip(&self.pilots)) {
            append(subcarriers, pilots);
            for symbols in data.chunks(size.spacing * active) {
                append(subcarriers, symbols);
                append(subcarriers, pilots);
            }
        }
        antennas.iter_mut().for_each(|subcarriers| subcarriers.resize(length, Complex32::ZERO));
    }
}
