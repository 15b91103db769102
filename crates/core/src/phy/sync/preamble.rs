//! The 802.11a preamble: ten short periods, a guard of half a symbol, and two long training symbols.

use num_complex::Complex32;

use crate::math::isa::Isa;
use crate::ofdm::{Grid, Transform};

/// Samples in a short period.
pub const SHORT: usize = 16;
/// Samples in a long training symbol.
pub const LONG: usize = 64;
/// Samples before the first long training symbol.
pub const LONG_START: usize = 10 * SHORT + LONG / 2;
/// Samples in the whole preamble.
pub const LENGTH: usize = LONG_START + 2 * LONG;
/// The subcarriers of a long training symbol.
pub const GRID: Grid = Grid { fft_size: LONG, prefix: 0, active: 52 };

/// The long training symbol on each active subcarrier, from the lowest.
pub fn long_subcarriers() -> Vec<Complex32> {
    let signs = "++--++-+-++++++--++-+-+++++--++-+-+-----++--+-+-++++";
    signs.chars().map(|sign| Complex32::from(if sign == '+' { 1.0 } else { -1.0 })).collect()
}

/// The samples of a symbol with these subcarriers.
pub fn symbol(isa: Isa, subcarriers: &[Complex32]) -> Vec<Complex32> {
    let mut samples = vec![Complex32::ZERO; LONG];
    Transform::modulator(isa, GRID).apply(subcarriers, &mut samples);
    samples
}

/// The short training field on each active subcarrier, from the lowest. Every fourth is used.
pub fn short_subcarriers() -> Vec<Complex32> {
    let mut signs = "+-+--+--++++".chars().map(|sign| if sign == '+' { 1.0 } else { -1.0 });
    let subcarrier = |subcarrier| if GRID.frequency(subcarrier) % 4 == 0 { signs.next().unwrap_or(0.0) } else { 0.0 };
    let scale = Complex32::new(1.0, 1.0) * (13f32 / 6.0).sqrt();
    (0..GRID.active).map(subcarrier).map(|sign: f32| scale * sign).collect()
}

/// The whole preamble, with each field turned `advance` samples early. Its power is that of a symbol with subcarriers
/// of power 1.
pub fn samples(isa: Isa, advance: usize) -> Vec<Complex32> {
    let mut short = symbol(isa, &short_subcarriers());
    let mut long = symbol(isa, &long_subcarriers());
    short.rotate_left(advance);
    long.rotate_left(advance);
    fields(&short, &long).collect()
}

/// The preamble that repeats these two symbols of [`LONG`] samples.
pub fn fields<'a>(short: &'a [Complex32], long: &'a [Complex32]) -> impl Iterator<Item = Complex32> + 'a {
    short.iter().cycle().take(10 * SHORT).chain(&long[LONG / 2..]).chain(long).chain(long).copied()
}
