//! The fields before the payload: QPSK values among pilots, with one antenna on each subcarrier. They need no plan.

use std::f32::consts::FRAC_1_SQRT_2;

use num_complex::Complex32;

use super::header::{ControlSize, HeaderSize};
use super::{Format, HEADER_BYTES, HEADER_PILOT_SPACING, whitening};
use crate::fec::convolutional::{self, OUTPUTS};

/// The steps of the code are sent so far apart, which spreads a fade over the trellis. It is a prime that divides the steps of
/// no field.
const INTERLEAVER: usize = 43;

/// Where a field's values lie. They are repeated until its symbols are full.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub symbols: usize,
    pub values: usize,
    /// One subcarrier in so many is a pilot.
    pub pilot_spacing: usize,
    /// The values that an antenna sends before it is the next one's turn.
    pub turn: usize,
}

impl Field {
    /// For each subcarrier of each symbol: the antenna that sends it, and the value that it carries, or none for a pilot.
    fn cells(self, format: &Format) -> impl Iterator<Item = (usize, Option<usize>)> + use<> {
        let active = format.grid.active;
        let tx = format.link.tx();
        // Counters that wrap around are much faster than remainders.
        let advance = |counter: &mut usize, period: usize| {
            let before = *counter;
            *counter = if before + 1 == period { 0 } else { before + 1 };
            before
        };
        let [mut subcarrier, mut since_pilot, mut pilot_sender] = [0; 3];
        let [mut value, mut in_turn, mut sender] = [0; 3];
        (0..self.symbols * active).map(move |_| {
            if advance(&mut subcarrier, active) == 0 {
                since_pilot = 0;
                pilot_sender = 0;
            }
            if advance(&mut since_pilot, self.pilot_spacing) == 0 {
                return (advance(&mut pilot_sender, tx), None);
            }
            let ends_turn = advance(&mut in_turn, self.turn) + 1 == self.turn;
            (if ends_turn { advance(&mut sender, tx) } else { sender }, Some(advance(&mut value, self.values)))
        })
    }

    /// For each of those: the antenna that sends it, and what it sends.
    pub fn subcarriers(self, format: &Format, values: &[Complex32]) -> impl Iterator<Item = (usize, Complex32)> {
        self.cells(format)
            .zip(whitening::signs())
            .map(move |((sender, value), sign)| (sender, value.map_or(Complex32::ONE, |value| values[value]) * sign))
    }

    /// Appends its symbols to each antenna's subcarriers.
    fn send(self, format: &Format, values: &[Complex32], antennas: &mut [Vec<Complex32>]) {
        let first = antennas[0].len();
        antennas
            .iter_mut()
            .for_each(|subcarriers| subcarriers.resize(first + self.symbols * format.grid.active, Complex32::ZERO));
        for (index, (sender, subcarrier)) in self.subcarriers(format, values).enumerate() {
            antennas[sender][first + index] = subcarrier;
        }
    }

    /// The maximum-ratio combination of each value. `antennas` end with its subcarriers, and `channel` is `[subcarrier][rx][tx]`.
    ///
    /// A symbol's phase comes from its own pilots, and with the weight `neighbours` from those of the symbols on either side.
    pub fn combine(
        self,
        format: &Format,
        antennas: &[Vec<Complex32>],
        channel: &[Complex32],
        neighbours: f32,
    ) -> Vec<Complex32> {
        let active = format.grid.active;
        let tx = format.link.tx();
        let rx = antennas.len();
        let first = antennas[0].len() - self.symbols * active;
        let cells: Vec<_> = self.cells(format).collect();
        let mut matched = vec![Complex32::ZERO; cells.len()];
        for (r, received) in antennas.iter().enumerate() {
            let symbols = matched.chunks_mut(active).zip(received[first..].chunks(active)).zip(cells.chunks(active));
            for ((matched, received), cells) in symbols {
                for (subcarrier, ((sum, y), (sender, _))) in matched.iter_mut().zip(received).zip(cells).enumerate() {
                    *sum += y * channel[(subcarrier * rx + r) * tx + sender].conj();
                }
            }
        }
        matched.iter_mut().zip(whitening::signs()).for_each(|(value, sign)| *value *= sign);
        let pilots_of = |symbol: &[Complex32]| symbol.iter().step_by(self.pilot_spacing).sum();
        let pilots: Vec<Complex32> = matched.chunks(active).map(pilots_of).collect();
        let mut sums = vec![Complex32::ZERO; self.values];
        for (index, (symbol, cells)) in matched.chunks(active).zip(cells.chunks(active)).enumerate() {
            let beside: Complex32 =
                [index.wrapping_sub(1), index + 1].iter().filter_map(|index| pilots.get(*index)).sum();
            let turn = Complex32::cis(-(pilots[index] + beside * neighbours).arg());
            for (value, subcarrier) in cells.iter().zip(symbol).filter_map(|(cell, matched)| Some((cell.1?, matched))) {
                sums[value] += subcarrier * turn;
            }
        }
        sums
    }
}

/// A field of some bytes under the convolutional code.
#[derive(Clone, Copy, Debug)]
pub struct CodedField {
    pub field: Field,
    steps: usize,
}

impl CodedField {
    /// A field of so many bytes in so many OFDM symbols.
    pub fn new(bytes: usize, symbols: usize) -> Self {
        let steps = convolutional::steps(bytes);
        Self {
            field: Field { symbols, values: OUTPUTS * steps / 2, pilot_spacing: HEADER_PILOT_SPACING, turn: 1 },
            steps,
        }
    }

    pub fn header(format: &Format, size: HeaderSize) -> Self {
        Self::new(HEADER_BYTES, format.header_symbols(size))
    }

    pub fn control(format: &Format, header: HeaderSize, size: ControlSize) -> Self {
        Self::new(size.bytes(), format.signalling_symbols(size.bytes(), size.repetition(format, header)))
    }

    /// Appends the symbols that carry `bytes` to each antenna's subcarriers.
    pub fn send(self, format: &Format, bytes: &[u8], antennas: &mut [Vec<Complex32>]) {
        self.field.send(format, &self.encode(bytes), antennas);
    }

    /// Calls `visit` with each coded bit's offset in the order of sending, its step and its generator. The first two generators'
    /// bits come first, as they make a good code of their own.
    fn for_each_bit(self, mut visit: impl FnMut(usize, usize, usize)) {
        let stride = INTERLEAVER % self.steps;
        let mut step = 0;
        for index in 0..self.steps {
            (0..OUTPUTS).for_each(|generator| visit(generator * self.steps + index, step, generator));
            step = (step + stride).checked_sub(self.steps).unwrap_or(step + stride);
        }
    }

    pub fn encode(self, bytes: &[u8]) -> Vec<Complex32> {
        let coded = convolutional::encode(bytes);
        let mut values = vec![Complex32::ZERO; self.field.values];
        let axes = bytemuck::cast_slice_mut::<_, f32>(&mut values);
        self.for_each_bit(|offset, step, generator| axes[offset] = FRAC_1_SQRT_2 * coded[step][generator]);
        values
    }

    /// The arguments are those of [`Field::combine`].
    pub fn decode(self, format: &Format, antennas: &[Vec<Complex32>], channel: &[Complex32]) -> Vec<u8> {
        let values = self.field.combine(format, antennas, channel, 0.5);
        let mut received = vec![[0.0; OUTPUTS]; self.steps];
        let axes = bytemuck::cast_slice::<_, f32>(&values);
        self.for_each_bit(|offset, step, generator| received[step][generator] = axes[offset]);
        convolutional::decode(format.link.isa, &received)
    }
}
