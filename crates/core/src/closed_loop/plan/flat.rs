//! Writes the plans of a flat link, a few tiles of sixteen draws at a time.

use super::allocation::{Allocator, Steady, Subchannel};
use super::beams::Decomposer;
use super::layout::Layout;
use super::leakage::Equaliser;
use crate::closed_loop::schemes::rule::{LoadedLanes, Rule};
use crate::math::isa::{Isa, vectorized, vectorized_for_sizes};
use crate::math::lanes::*;
use crate::math::svd::{Modes, TILES};
use crate::math::transpose::{read_rows, write_rows};
use crate::stream::Shape;

pub struct FlatPlanner {
    isa: Isa,
    shape: Shape,
    layout: Layout,
    decomposer: Decomposer,
    equaliser: Option<Equaliser>,
    /// Tiles that are decomposed in one go.
    tiles: usize,
    matrices: Rows,
    found: Found,
    /// Plans on their way to becoming records.
    tile: Rows,
}

/// The modes of each tile, by rank, and the design of each pair.
struct Found {
    gains: Rows,
    right: Rows,
    left: Rows,
    designs: Rows,
    lane_gains: Vec<f64>,
}

impl FlatPlanner {
    pub fn new(isa: Isa, shape: &Shape, allocator: &Allocator, equaliser: Option<Equaliser>) -> Self {
        let Shape { tx, rx, streams, .. } = *shape;
        let layout = Layout::new(shape);
        let mut designs = Rows::new(4 * (streams / 2));
        if let Some(Steady { rule: Rule::Fixed(fixed), .. }) = allocator.steady() {
            designs.as_chunks_mut().0.iter_mut().zip(fixed).for_each(|(rows, design)| *rows = design.rows());
        }
        let tiles = if tx * rx <= 4 && shape.beams.has_combiner() && !shape.imperfect_csit { TILES } else { 1 };
        let [gains, right, left] = [1, 2 * tx, 2 * rx].map(|rows| Rows::new(tiles * streams * rows));
        let found = Found { gains, right, left, designs, lane_gains: vec![0.0; streams] };
        let matrices = Rows::new(tiles * shape.draws().width);
        let tile = Rows::new(layout.format.width);
        Self {
            isa,
            shape: *shape,
            layout,
            decomposer: Decomposer::new(isa, shape, allocator.noise_variance()),
            equaliser,
            tiles,
            matrices,
            found,
            tile,
        }
    }

    pub fn plan(&mut self, allocator: &mut Allocator, draws: &[f32], plans: &mut [f32]) {
        let Shape { tx, rx, streams, .. } = self.shape;
        let format = self.layout.format;
        let isa = self.isa;
        let draw_length = self.shape.draws().width;
        let lanes = self.tiles * LANES;
        for (draws, plans) in draws.chunks(lanes * draw_length).zip(plans.chunks_mut(lanes * format.width)) {
            let count = if draws.len() == lanes * draw_length { lanes } else { draws.len() / draw_length };
            let tiles = count.div_ceil(LANES);
            let Found { gains, right, left, .. } = &mut self.found;
            let matrices = &mut self.matrices[..tiles * draw_length];
            vectorized!(isa, simd => {
                for (draws, matrix) in draws.chunks(LANES * draw_length).zip(matrices.chunks_mut(draw_length)) {
                    read_rows(simd, draws, matrix);
                }
            });
            let kept = tiles * streams;
            let mut modes = Modes {
                gains: &mut gains[..kept],
                right: &mut right[..2 * tx * kept],
                left: &mut left[..2 * rx * kept],
            };
            self.decomposer.decompose(&matrices[draw_length - 2 * rx * tx..], count, &mut modes);
            vectorized_for_sizes!(isa, simd, [tx, rx, streams] => {
                let tiles = draws.chunks(LANES * draw_length).zip(plans.chunks_mut(LANES * format.width));
                for (tile, (draws, plans)) in tiles.enumerate() {
                    self.write(simd, [tx, rx, streams], allocator, tile, draws, plans);
                }
            });
        }
    }

    /// The plans of one tile that has been decomposed.
    #[inline(always)]
    fn write<S: Simd>(
        &mut self,
        simd: S,
        sizes: [usize; 3],
        allocator: &mut Allocator,
        index: usize,
        draws: &[f32],
        plans: &mut [f32],
    ) {
        let found = &mut self.found;
        let tiled = self.layout.format.tiled;
        let draw_length = self.shape.draws().width;
        let [tx, rx, _] = sizes;
        let first = index * sizes[2];
        let tile: &mut [Row] = if tiled { plans.as_chunks_mut().0 } else { &mut self.tile };
        if let Some(Steady { subchannels, rule, unit, scale }) = allocator.steady() {
            if let Rule::Adaptive(rule) = rule {
                for (pair, design) in subchannels.chunks(2).zip(found.designs.as_chunks_mut().0) {
                    rule.design_lanes(
                        self.isa,
                        scale,
                        &found.gains[first + pair[0].rank],
                        &found.gains[first + pair[1].rank],
                        design,
                    );
                }
            }
            found.write_lanes(simd, sizes, first, subchannels, unit as f32, tile);
        } else {
            let loaded = allocator.allocate_lanes(self.isa, &found.gains[first..][..sizes[2]]);
            loaded.iter().for_each(|loaded| found.write_loaded(self.isa, sizes, first, loaded, tile));
            let done = loaded.map_or(0, |loaded| loaded.good);
            for (lane, draw) in draws.chunks(draw_length).enumerate().filter(|(lane, _)| done >> lane & 1 == 0) {
                found.write_lane(
                    &self.shape,
                    &self.layout,
                    allocator,
                    &draw[draw_length - 2 * rx * tx..],
                    (first, lane),
                    tile,
                );
            }
        }
        if let Some(equaliser) = &mut self.equaliser {
            let (code, vectors) = tile.split_at_mut(self.layout.right.start);
            let (right, left) = vectors.split_at_mut(self.layout.right.len());
            equaliser.adapt(&self.matrices[index * draw_length + 2 * self.shape.csir_start()..], right, left, code);
        }
        if !tiled {
            write_rows(simd, &self.tile, plans);
        } else if draws.len() < LANES * draw_length {
            repeat_last_lane(tile, draws.len() / draw_length);
        }
    }
}

/// Fills a tile that has only `count` plans with copies of its last one.
pub fn repeat_last_lane(tile: &mut [Row], count: usize) {
    for row in tile {
        let last = row[count - 1];
        row[count..].fill(last);
    }
}

impl Found {
    /// All lanes of the tile whose modes start at `first`, when they share their pairing.
    #[inline(always)]
    fn write_lanes<S: Simd>(
        &self,
        simd: S,
        [tx, rx, streams]: [usize; 3],
        first: usize,
        subchannels: &[Subchannel],
        unit: f32,
        tile: &mut [Row],
    ) {
        let (code, vectors) = tile.split_at_mut(2 * streams);
        let (right, left) = vectors.split_at_mut(2 * streams * tx);
        let gains = &*self.gains;
        let designs = &*self.designs;
        let found_right = &*self.right;
        let found_left = &*self.left;
        for (subchannel, &Subchannel { rank, .. }) in subchannels[..streams].iter().enumerate() {
            let rank = first + rank;
            let mut amplitude = splat(simd, unit);
            code[streams + subchannel] = [1.0; LANES];
            if subchannel ^ 1 < streams {
                amplitude *= load(simd, &designs[subchannel / 2 * 4 + subchannel % 2]);
                code[streams + subchannel] = designs[subchannel / 2 * 4 + subchannel % 2 + 2];
            }
            code[subchannel] = (load(simd, &gains[rank]) * amplitude).to_array();
            for (beam, vector) in
                right[2 * tx * subchannel..][..2 * tx].iter_mut().zip(&found_right[2 * tx * rank..][..2 * tx])
            {
                *beam = (load(simd, vector) * amplitude).to_array();
            }
            for (beam, vector) in
                left[2 * rx * subchannel..][..2 * rx].iter_mut().zip(&found_left[2 * rx * rank..][..2 * rx])
            {
                *beam = load(simd, vector).to_array();
            }
        }
    }

    /// All lanes of that tile, when each has its own order and powers.
    fn write_loaded(
        &self,
        isa: Isa,
        [tx, rx, streams]: [usize; 3],
        first: usize,
        loaded: &LoadedLanes,
        tile: &mut [Row],
    ) {
        let (code, vectors) = tile.split_at_mut(2 * streams);
        let (right, left) = vectors.split_at_mut(2 * streams * tx);
        vectorized!(isa, simd => {
            for subchannel in 0..streams {
                let ranks = load(simd, &loaded.ranks[subchannel]);
                let amplitude = (load(simd, &loaded.powers[subchannel]) / streams as f32).sqrt();
                code[subchannel] = (by_rank(&self.gains[first..], 1, streams, ranks) * amplitude).to_array();
                code[streams + subchannel] = loaded.parameters[subchannel];
                for k in 0..2 * tx {
                    let beam = by_rank(&self.right[2 * tx * first + k..], 2 * tx, streams, ranks);
                    right[2 * tx * subchannel + k] = (beam * amplitude).to_array();
                }
                for k in 0..2 * rx {
                    left[2 * rx * subchannel + k] = by_rank(&self.left[2 * rx * first + k..], 2 * rx, streams, ranks).to_array();
                }
            }
        });
    }

    /// Writes the plan of one lane, whose pairing or powers depend on its draw.
    fn write_lane(
        &mut self,
        shape: &Shape,
        layout: &Layout,
        allocator: &mut Allocator,
        draw: &[f32],
        (first, lane): (usize, usize),
        tile: &mut [Row],
    ) {
        let Shape { tx, rx, streams, .. } = *shape;
        self.lane_gains.iter_mut().zip(&self.gains[first..]).for_each(|(gain, row)| *gain = row[lane].into());
        for (index, subchannel) in allocator.allocate(&self.lane_gains, draw).iter().enumerate() {
            tile[index][lane] = (subchannel.amplitude * self.lane_gains[subchannel.rank]) as f32;
            tile[streams + index][lane] = subchannel.rotation as f32;
            for k in 0..2 * tx {
                let beam = self.right[2 * tx * (first + subchannel.rank) + k][lane] * subchannel.amplitude as f32;
                tile[layout.right.start + 2 * tx * index + k][lane] = beam;
            }
            for k in 0..2 * rx {
                tile[layout.left.start + 2 * rx * index + k][lane] =
                    self.left[2 * rx * (first + subchannel.rank) + k][lane];
            }
        }
    }
}

/// In each lane, `rows[rank · stride]`. There are so many `streams` to choose from.
#[inline(always)]
fn by_rank<S: Simd>(rows: &[Row], stride: usize, streams: usize, ranks: Reals<S>) -> Reals<S> {
    let mut value = load(ranks.simd, &rows[0]);
    for rank in 1..streams {
        value = ranks.simd_eq(rank as f32).select(load(ranks.simd, &rows[rank * stride]), value);
    }
    value
}
