//! A payload's coded bytes to subcarriers: the link's transmitter, with pilots among the data.

use num_complex::Complex32;

use super::Antennas;
use super::channel_fit::energy;
use super::format::{Format, Mode, PayloadSize};
use crate::closed_loop::plan::layout::Layout;
use crate::closed_loop::stages::precoding::Precoding;
use crate::link::{Loop, Transmitter};
use crate::math::isa::vectorized;
use crate::stream::{Records, Stage};

/// Each antenna's slice, once it has been given this length.
pub fn resized(antennas: &mut Antennas, length: usize) -> Vec<&mut [Complex32]> {
    antennas.iter_mut().for_each(|values| values.resize(length, Complex32::ZERO));
    antennas.iter_mut().map(Vec::as_mut_slice).collect()
}

pub struct Modulator {
    pub mode: Mode,
    transmitter: Transmitter,
    /// For the pilots of a mode that follows a plan.
    precoding: Precoding,
    data: Antennas,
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
            data: vec![Vec::new(); link.tx()],
            pilots: vec![Vec::new(); link.tx()],
        }
    }

    /// Makes the group of pilots, and returns the plan as the transmitter reads it.
    fn prepare<'a>(&mut self, format: &Format, plan: &'a [f32]) -> Records<'a> {
        let mode = &self.mode;
        let active = format.grid.active;
        let covers: Vec<_> = (0..mode.streams.pow(2)).map(|k| mode.cover(k / mode.streams, k % mode.streams)).collect();
        let pilot = |subcarrier: usize, stream: usize, symbol: usize| {
            covers[stream * mode.streams + symbol] * format.sign(subcarrier)
        };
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
                    |symbol| layout.places(plan).map(move |at| pilot(at / mode.streams, at % mode.streams, symbol));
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
        vectorized!(self.mode.link.isa, _simd => {
            let mut sum = 0.0;
            for subcarriers in &self.data {
                sum += energy(subcarriers);
            }
            sum
        })
    }
}
