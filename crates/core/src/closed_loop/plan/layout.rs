//! The memory layout of a plan.
//!
//! A plan has three parts.
//!
//! - The *code* gives each subchannel's received gain, and then each subchannel's
//!   [`rotation`](super::allocation::Subchannel::rotation): a cosine, a sine or a parameter of the scheme.
//! - The *right* vectors are the columns of the precoder, already multiplied by the subchannels' amplitudes.
//! - The *left* vectors are the columns of the combiner. For Tomlinson-Harashima precoding they hold the feedback
//!   matrix instead. For `gmd` and `ucd`, the matrix of decision feedback follows each combiner.
//!
//! A flat link's plan is one record with the vectors in subchannel order. With a coherence of 1, sixteen such records
//! are stored as a tile.
//!
//! An OFDM plan holds tiles: first the code, sixteen pairs to a tile, then the vectors, sixteen subcarriers to a tile.
//! A *map* follows. It gives the place `subcarrier · streams + mode` of each subchannel, as the bits of a `u32`.

use std::ops::Range;

use crate::math::lanes::{LANES, Row};
use crate::stream::{RecordFormat, Shape};

/// Rows in the code of a group of pairs.
pub const PAIR_ROWS: usize = 4;

/// The parts of a plan: in fields for a flat link, in rows for OFDM.
#[derive(Clone, Debug)]
pub struct Layout {
    /// Subchannels in a word.
    pub subchannels: usize,
    /// Gains and rotations.
    pub code: Range<usize>,
    /// Complex `[subchannel or mode][tx]`.
    pub right: Range<usize>,
    /// Complex `[subchannel or mode][rx]`.
    pub left: Range<usize>,
    /// Empty for a flat link.
    pub map: Range<usize>,
    /// The format of the stream of plans.
    pub format: RecordFormat,
}

impl Layout {
    /// For one link.
    pub fn new(shape: &Shape) -> Self {
        let subchannels = shape.subchannels();
        let tiles = shape.subcarriers().div_ceil(LANES);
        let flat = shape.grid.is_none();
        let code = 0..if flat {
            2 * subchannels
        } else {
            PAIR_ROWS * (subchannels / 2).div_ceil(LANES) + 2 * (subchannels % 2)
        };
        let right = code.end..code.end + tiles * 2 * shape.streams * shape.tx;
        let left = right.end..right.end + tiles * shape.combiner_fields();
        let map = left.end..left.end + if flat { 0 } else { subchannels.div_ceil(LANES) };
        let width = if flat { map.end } else { LANES * map.end };
        let format = RecordFormat { width, tiled: flat && shape.coherence == 1, coherence: shape.coherence };
        Self { subchannels, code, right, left, map, format }
    }

    /// Gives each subchannel of an OFDM plan its received gain. `gains` is `[subcarrier / 16][mode]`.
    pub fn write_gains(&self, streams: usize, gains: &[Row], plan: &mut [f32]) {
        for subchannel in 0..self.subchannels {
            let place = plan[self.map.start * LANES + subchannel].to_bits() as usize;
            let (subcarrier, mode) = (place / streams, place % streams);
            let gain = gains.get(subcarrier / LANES * streams + mode).map_or(0.0, |row| row[subcarrier % LANES]);
            plan[self.code_fields(subchannel)[0]] = gain;
        }
    }

    /// Where the precoders of an OFDM plan lie among the reals of a record.
    pub fn precoder_fields(&self) -> Range<usize> {
        self.right.start * LANES..self.right.end * LANES
    }

    /// Where the real and the imaginary part of an entry of an OFDM plan's precoder lie among the reals of a record.
    pub fn beam_fields(&self, shape: &Shape, subcarrier: usize, mode: usize, antenna: usize) -> [usize; 2] {
        let row = self.right.start + 2 * ((subcarrier / LANES * shape.streams + mode) * shape.tx + antenna);
        [row, row + 1].map(|row| row * LANES + subcarrier % LANES)
    }

    /// Each subchannel's `subcarrier · streams + mode` in an OFDM plan.
    pub fn places<'a>(&self, plan: &'a [f32]) -> impl Iterator<Item = usize> + Clone + use<'a> {
        plan[self.map.start * LANES..][..self.subchannels].iter().map(|place| place.to_bits() as usize)
    }

    /// Where a subchannel's gain and its rotation lie among the reals of a record.
    pub fn code_fields(&self, subchannel: usize) -> [usize; 2] {
        if self.map.is_empty() {
            [subchannel, self.subchannels + subchannel]
        } else if subchannel ^ 1 < self.subchannels {
            [0, 2].map(|rows| {
                (subchannel / (2 * LANES) * PAIR_ROWS + subchannel % 2 + rows) * LANES + subchannel / 2 % LANES
            })
        } else {
            [2, 1].map(|rows| (self.code.end - rows) * LANES)
        }
    }
}
