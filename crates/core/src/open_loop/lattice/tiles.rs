//! The search of [`list`](super::list) for the 2×2 codes of four symbols, one codeword at a time.
//!
//! With a codeword in each lane, all lanes wait for the one with the most branches. Here the lanes hold a *tile* instead: four by
//! four values of the third symbol, which is levels 5 and 4. The fourth symbol, levels 7 and 6, is searched value by value. A
//! tile is followed if any of its lanes is within the radius.

use super::list::{PENALTY, level_llrs};
use super::tail_sums::{MAX_TAIL, TailSums};
use super::triangle::Triangles;
use crate::math::lanes::*;
use crate::modem::soft::{FAR, soft_min};
use crate::open_loop::linear::Tail;

pub const LEVELS: usize = 8;
/// It is less than the list's, as a tile that is followed counts with all its lanes.
const RADIUS: f32 = 3.0;
/// The values of a level in one tile.
const SIDE: usize = 4;
/// The tiles of 64-QAM.
const MAX_TILES: usize = 4;
/// The value of each lane's upper and lower level, within its tile.
const UPPER: Row = [0., 0., 0., 0., 1., 1., 1., 1., 2., 2., 2., 2., 3., 3., 3., 3.];
const LOWER: Row = [0., 1., 2., 3., 0., 1., 2., 3., 0., 1., 2., 3., 0., 1., 2., 3.];

/// One lane of the [`Triangles`].
struct Codeword<'a> {
    triangles: &'a Triangles,
    lane: usize,
    precision: f32,
}

impl Codeword<'_> {
    #[inline(always)]
    fn weight(&self, level: usize) -> f32 {
        self.triangles.weights[level][self.lane] * self.precision
    }

    /// The couplings of all levels to this one, or for [`LEVELS`] their centres.
    #[inline(always)]
    fn couplings(&self, level: usize) -> [f32; LEVELS] {
        let rows = &self.triangles.couplings[level * LEVELS..][..LEVELS];
        std::array::from_fn(|k| rows[k][self.lane])
    }
}

/// The centres of the levels below one that is set to `value`.
#[inline(always)]
fn moved(centres: [f32; LEVELS], couplings: [f32; LEVELS], value: usize) -> [f32; LEVELS] {
    std::array::from_fn(|k| centres[k] - couplings[k] * value as f32)
}

/// `0..M`, the nearest to `centre` first.
#[inline(always)]
fn by_distance<const M: usize>(centre: f32) -> impl Iterator<Item = usize> {
    let first = ((centre + 0.5) as usize).min(M - 1) as isize;
    let direction = if centre < first as f32 { -1 } else { 1 };
    let offsets = (0..2 * M as isize).map(move |k| direction * if k % 2 == 1 { (k + 1) / 2 } else { -k / 2 });
    offsets.filter_map(move |offset| usize::try_from(first + offset).ok().filter(|value| *value < M))
}

/// The values of the upper and the lower level in each lane of a tile.
#[inline(always)]
fn values<S: Simd, const M: usize>(simd: S, tile: usize) -> [Reals<S>; 2] {
    let across = M / SIDE;
    [load(simd, &UPPER) + (tile / across * SIDE) as f32, load(simd, &LOWER) + (tile % across * SIDE) as f32]
}

/// Two levels, as the triangular system has them once those above are set.
#[derive(Clone, Copy)]
struct Symbol {
    /// Of the upper level and of the lower one.
    weights: [f32; 2],
    centres: [f32; 2],
    coupling: f32,
}

impl Symbol {
    #[inline(always)]
    fn distances<S: Simd>(self, [upper, lower]: [Reals<S>; 2], so_far: f32) -> Reals<S> {
        let misses = [upper - self.centres[0], upper.mul_add(self.coupling, lower) - self.centres[1]];
        (misses[0] * self.weights[0]).mul_add(misses[0], (misses[1] * self.weights[1]).mul_add(misses[1], so_far))
    }
}

/// Adds each lane of the tiles to the value that it has of the lower level and of the upper one.
#[inline(always)]
fn add_tiles<S: Simd, const M: usize>(tiles: &[Reals<S>], levels: &mut [[Reals<S>; M]]) {
    let simd = tiles[0].simd;
    let across = M / SIDE;
    for (tile, distances) in tiles.iter().enumerate() {
        for (level, (first, within)) in [(tile % across, &LOWER), (tile / across, &UPPER)].into_iter().enumerate() {
            for (value, sum) in levels[level][first * SIDE..][..SIDE].iter_mut().enumerate() {
                *sum = load(simd, within).simd_eq(value as f32).select(soft_min(*sum, *distances), *sum);
            }
        }
    }
}

/// For each level and value: distances in all lanes, whose soft minimum is that of the codewords that have it.
#[inline(always)]
fn search<S: Simd, const M: usize>(simd: S, tail: Tail, codeword: &Codeword<'_>) -> [[Reals<S>; M]; LEVELS] {
    let tile_count = M * M / LANES;
    let weights: [f32; LEVELS] = std::array::from_fn(|level| codeword.weight(level));
    let [fourth, fifth, sixth, seventh, centres] = [4, 5, 6, 7, LEVELS].map(|level| codeword.couplings(level));
    let mut tails = TailSums::<S, M>::new(
        tail,
        [splat(simd, weights[0]), splat(simd, weights[1]), splat(simd, weights[2]), splat(simd, weights[3])],
        [splat(simd, codeword.couplings(2)[0]), splat(simd, codeword.couplings(3)[1])],
    );
    let far = splat(simd, FAR);
    let mut sums = [[far; M]; LEVELS];
    let mut third_symbol = [far; MAX_TILES];
    // The fourth symbol's values count at their own distance until they are followed.
    let mut left_out = [far; MAX_TILES];
    let symbol = Symbol { weights: [weights[7], weights[6]], centres: [centres[7], centres[6]], coupling: seventh[6] };
    for (tile, distances) in left_out[..tile_count].iter_mut().enumerate() {
        *distances = symbol.distances(values::<S, M>(simd, tile), PENALTY);
    }

    let mut bound = FAR;
    for upper in by_distance::<M>(centres[7]) {
        let so_far = weights[7] * (centres[7] - upper as f32).powi(2);
        if so_far >= bound {
            break;
        }
        let centres = moved(centres, seventh, upper);
        for lower in by_distance::<M>(centres[6]) {
            let so_far = so_far + weights[6] * (centres[6] - lower as f32).powi(2);
            if so_far >= bound {
                break;
            }
            let centres = moved(centres, sixth, lower);
            let symbol =
                Symbol { weights: [weights[5], weights[4]], centres: [centres[5], centres[4]], coupling: fifth[4] };
            // The nearest tile goes first, so that it narrows the search of the others.
            let half = |centre: f32| usize::from(M > SIDE && centre > SIDE as f32 - 0.5);
            let nearest_tile = 2 * half(centres[5]) + half(centres[4]);
            let mut all = far;
            for tile in (0..tile_count).map(|tile| tile ^ nearest_tile) {
                let values = values::<S, M>(simd, tile);
                let distances = symbol.distances(values, so_far);
                let mut whole = distances + PENALTY;
                if distances.simd_lt(bound).any_true() {
                    let mut below = [far; MAX_TAIL];
                    for (level, centre) in below.iter_mut().enumerate() {
                        *centre = values[0].mul_add(-fifth[level], values[1].mul_add(-fourth[level], centres[level]));
                    }
                    whole = tails.add(below, distances);
                    bound = bound.min(whole.max(distances).reduce_min() + RADIUS);
                }
                third_symbol[tile] = soft_min(third_symbol[tile], whole);
                all = soft_min(all, whole);
            }
            sums[7][upper] = soft_min(sums[7][upper], all);
            sums[6][lower] = soft_min(sums[6][lower], all);
            let own = &mut left_out[upper / SIDE * (M / SIDE) + lower / SIDE];
            *own = lane_numbers(simd).simd_eq((upper % SIDE * SIDE + lower % SIDE) as f32).select(far, *own);
        }
    }
    sums[..MAX_TAIL].copy_from_slice(&tails.distances);
    add_tiles(&third_symbol[..tile_count], &mut sums[4..6]);
    add_tiles(&left_out[..tile_count], &mut sums[6..]);
    sums
}

/// Lane `k` of the result is the soft minimum over the lanes of vector `k`.
#[inline(always)]
fn fold_lanes<S: Simd>(vectors: &mut [Reals<S>; LANES]) -> Reals<S> {
    for round in 1..=LANES.ilog2() {
        for k in 0..LANES >> round {
            let (even, odd) = vectors[2 * k].deinterleave(vectors[2 * k + 1]);
            vectors[k] = soft_min(even, odd);
        }
    }
    vectors[0]
}

/// Writes a row of LLRs for each bit. The code has [`LEVELS`] levels of `M` values, 4 or 8, and four of them are its tail.
#[inline(always)]
pub fn demap<S: Simd, const M: usize>(simd: S, triangles: &Triangles, tail: Tail, precision: f32, llrs: &mut [Row]) {
    let mut distances = [[[0.0; LANES]; M]; LEVELS];
    for lane in 0..LANES {
        let mut sums = search::<S, M>(simd, tail, &Codeword { triangles, lane, precision });
        let groups = sums.as_flattened_mut().as_chunks_mut().0;
        for (vectors, rows) in groups.iter_mut().zip(distances.as_flattened_mut().chunks_exact_mut(LANES)) {
            rows.iter_mut().zip(fold_lanes(vectors).to_array()).for_each(|(row, distance)| row[lane] = distance);
        }
    }
    for (rows, llrs) in distances.iter().zip(llrs.chunks_exact_mut(M.ilog2() as usize)) {
        let mut distances = [splat(simd, FAR); M];
        for (distance, row) in distances.iter_mut().zip(rows) {
            *distance = load(simd, row);
        }
        level_llrs(&distances, llrs);
    }
}
