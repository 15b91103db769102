//! The convolutional code of a frame's header: constraint length 7, rate 1/3, with the generators of LTE (3GPP TS 36.212).
//!
//! ```text
//! c[j][n] = ⊕ gⱼ[k]·u[n − k]        g = 133, 171 and 165 in octal, with k = 0 as the highest bit
//! ```
//! Six zeros follow the data, so the trellis begins and ends in state 0. The decoder is Viterbi's, on soft values.

use std::sync::LazyLock;

use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::*;

/// Coded bits for each step.
pub const OUTPUTS: usize = 3;
const GENERATORS: [usize; OUTPUTS] = [0o133, 0o171, 0o165];
const MEMORY: usize = 6;
/// A state is the last six bits, with the newest as its highest.
const STATES: usize = 1 << MEMORY;
const HALF: usize = STATES / 2;

/// The steps of the trellis for so many bytes.
pub const fn steps(bytes: usize) -> usize {
    8 * bytes + MEMORY
}

/// What each register of seven bits sends: 1 for a zero, and −1 for a one.
static SENT: LazyLock<[[f32; OUTPUTS]; 2 * STATES]> = LazyLock::new(|| {
    let value = |taps: usize| if taps.count_ones().is_multiple_of(2) { 1.0 } else { -1.0 };
    std::array::from_fn(|register| GENERATORS.map(|generator| value(register & generator)))
});

/// The values of each step. Bytes go high bit first.
pub fn encode(bytes: &[u8]) -> Vec<[f32; OUTPUTS]> {
    let sent = &*SENT;
    let mut register = 0;
    let step = |index: usize| {
        let bit = bytes.get(index / 8).map_or(0, |byte| usize::from(byte >> (7 - index % 8) & 1));
        register = bit << MEMORY | register >> 1;
        sent[register]
    };
    (0..steps(bytes.len())).map(step).collect()
}

/// The bytes whose values correlate best with `received`. A value that was not sent is 0.
pub fn decode(isa: Isa, received: &[[f32; OUTPUTS]]) -> Vec<u8> {
    // States 2i and 2i + 1 both lead to i and to i + 32. Every generator has its first and its last tap, so the four
    // branches send one set of values or its negative.
    let branches: [[f32; HALF]; OUTPUTS] = std::array::from_fn(|j| std::array::from_fn(|i| SENT[2 * i][j]));
    // For each step, a bit for each state.
    let mut came_from_odd = vec![0u64; received.len()];
    vectorized!(isa, simd => {
        let never = splat(simd, f32::NEG_INFINITY);
        let mut metrics = [never; STATES / LANES];
        metrics[0] = lane_numbers(simd).simd_eq(0.0).select(splat(simd, 0.0), never);
        for (values, came_from_odd) in received.iter().zip(&mut came_from_odd) {
            let before = metrics;
            for tile in 0..HALF / LANES {
                let (even, odd) = before[2 * tile].deinterleave(before[2 * tile + 1]);
                let mut branch = splat(simd, 0.0);
                for (sent, value) in branches.iter().zip(values) {
                    branch = Reals::from_slice(simd, &sent[tile * LANES..][..LANES]).mul_add(*value, branch);
                }
                for (tile, branch) in [(tile, branch), (tile + HALF / LANES, -branch)] {
                    let (from_even, from_odd) = (even + branch, odd - branch);
                    let is_odd = from_odd.simd_gt(from_even);
                    *came_from_odd |= is_odd.to_bitmask() << (tile * LANES);
                    metrics[tile] = is_odd.select(from_odd, from_even);
                }
            }
        }
    });

    let mut bytes = vec![0; received.len().saturating_sub(MEMORY) / 8];
    let mut state = 0;
    for (index, came_from_odd) in came_from_odd.iter().enumerate().rev() {
        if let Some(byte) = bytes.get_mut(index / 8) {
            *byte |= u8::from(state >= HALF) << (7 - index % 8);
        }
        state = 2 * (state % HALF) + (came_from_odd >> state & 1) as usize;
    }
    bytes
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{cases, gaussian};

    #[test]
    fn an_impulse_gives_the_generators() {
        let response = encode(&[0x80]);
        let generator = |j: usize| response[..7].iter().fold(0, |taps, step| taps << 1 | usize::from(step[j] < 0.0));
        assert_eq!([0, 1, 2].map(generator), [0o133, 0o171, 0o165]);
    }

    proptest! {
        #![proptest_config(cases(100))]
        #[test]
        fn the_decoder_finds_the_byte_that_an_exhaustive_search_does(sent: u8, seed: u64) {
            let mut received = encode(&[sent]);
            received.as_flattened_mut().iter_mut().zip(gaussian(seed, 42)).for_each(|(value, noise)| *value += 3.0 * noise.re);
            let correlation = |byte: &u8| encode(&[*byte]).as_flattened().iter().zip(received.as_flattened()).map(|(a, b)| a * b).sum::<f32>();
            let best = (0..=255).max_by(|a, b| correlation(a).total_cmp(&correlation(b))).unwrap();
            prop_assert_eq!(decode(Isa::available()[0], &received), [best]);
        }
    }
}
