//! What the records of closed-loop plans say, as plain arrays.

use num_complex::Complex32;

use super::ArrayLink;
use crate::closed_loop::plan::layout::Layout;
use crate::closed_loop::schemes::groups::{Group, GroupCode};
use crate::error::{Result, refuse};
use crate::math::lanes::LANES;
use crate::stream::{Beams, Records};

/// The plans of some draws. Subchannel `k` is stream `k % streams` of subcarrier `k / streams`.
#[derive(Default)]
pub struct PlanArrays {
    /// `[draw][subcarrier][tx][stream]`, with the amplitudes in them.
    pub precoders: Vec<Complex32>,
    /// `[draw][subcarrier][rx][stream]`
    pub combiners: Vec<Complex32>,
    /// `[draw][subchannel]`: the transmit power.
    pub powers: Vec<f32>,
    /// `[draw][subchannel]`: the amplitude at which a symbol arrives.
    pub gains: Vec<f32>,
    /// `[draw][subchannel]`: the bits.
    pub bits: Vec<u8>,
    /// `[draw][pair]`: the strong and the weak subchannel. A draw with fewer pairs than others ends in `[-1, -1]`.
    pub pairs: Vec<[i32; 2]>,
    /// Laid out alike, in radians. NaN where there is no pair, or it is not rotated.
    pub angles: Vec<f32>,
}

impl ArrayLink {
    /// The most pairs in a word.
    pub(crate) fn pairs(&self) -> usize {
        self.link.policy.scheme.code_parameters().max_pairs(self.link.shape.subchannels())
    }

    /// Of the first so many `draws`.
    pub fn describe(&self, records: &[f32], draws: usize) -> Result<PlanArrays> {
        if self.link.is_open_loop() {
            refuse!("link.scheme = \"{}\" needs no feedback, so its plan is just the channels", self.link.scheme());
        }
        self.check_records(records, draws)?;
        let layout = Layout::new(&self.link.shape);
        let records = Records::new(self.format, records, 0);
        let mut arrays = PlanArrays::default();
        let mut record = Vec::new();
        for draw in 0..draws {
            record.clear();
            record.extend(records.fields(draw));
            self.append_beams(&layout, &record, &mut arrays);
            self.append_code(&layout, &record, &mut arrays);
        }
        Ok(arrays)
    }

    fn append_beams(&self, layout: &Layout, record: &[f32], arrays: &mut PlanArrays) {
        let shape = &self.link.shape;
        let lanes = if shape.grid.is_some() { LANES } else { 1 };
        for subcarrier in 0..shape.subcarriers() {
            let entry = |start: usize, fields: usize, index: usize| {
                let row = start + subcarrier / lanes * fields + 2 * index;
                Complex32::new(record[row * lanes + subcarrier % lanes], record[(row + 1) * lanes + subcarrier % lanes])
            };
            let precoder = |t: usize, stream: usize| {
                entry(layout.right.start, 2 * shape.streams * shape.tx, stream * shape.tx + t)
            };
            // THP has its feedback matrix in the combiner's place, and each antenna is one subchannel.
            let combiner = |r: usize, stream: usize| match shape.beams {
                Beams::Triangular => f32::from(r == stream).into(),
                _ => entry(layout.left.start, shape.combiner_fields(), stream * shape.rx + r),
            };
            let streams = 0..shape.streams;
            arrays
                .precoders
                .extend((0..shape.tx * shape.streams).map(|k| precoder(k / shape.streams, k % shape.streams)));
            arrays
                .combiners
                .extend((0..shape.rx * shape.streams).map(|k| combiner(k / shape.streams, k % shape.streams)));
            arrays
                .powers
                .extend(streams.map(|stream| (0..shape.tx).map(|t| precoder(t, stream).norm_sqr()).sum::<f32>()));
        }
    }

    fn append_code(&self, layout: &Layout, record: &[f32], arrays: &mut PlanArrays) {
        let count = layout.subchannels;
        let scheme = self.link.policy.scheme;
        // The code lies in the order of the pairs.
        let place = |own: usize| {
            if layout.map.is_empty() { own } else { record[layout.map.start * LANES + own].to_bits() as usize % count }
        };
        let parameter = |own: usize| f64::from(record[layout.code_fields(own)[1]]);
        let (first, end_of_pairs) = (arrays.gains.len(), arrays.pairs.len() + self.pairs());
        arrays.gains.resize(first + count, 0.0);
        arrays.bits.resize(first + count, self.link.modulation().bits() as u8);
        (0..count).for_each(|own| arrays.gains[first + place(own)] = record[layout.code_fields(own)[0]]);
        for Group { subchannels, code, bits } in scheme.code_parameters().groups(count, parameter) {
            let places = subchannels.map(place);
            if let Some(bits) = bits {
                arrays.bits[first + places[1]] = bits[1] as u8;
                arrays.bits[first + places[0]] = bits[0] as u8;
            }
            arrays.angles.push(match code {
                GroupCode::Single => continue,
                GroupCode::Y => f32::NAN,
                GroupCode::X { angle_deg, .. } => angle_deg.to_radians() as f32,
            });
            arrays.pairs.push(places.map(|place| place as i32));
        }
        arrays.pairs.resize(end_of_pairs, [-1; 2]);
        arrays.angles.resize(end_of_pairs, f32::NAN);
    }
}
