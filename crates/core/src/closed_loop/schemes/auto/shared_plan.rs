//! `auto`'s modulator and soft demapper for words that share their transmission modes.
//!
//! Each takes one mode through sixteen words before it goes on to the next. In the demapper, each word has a lane of the vectors.

use num_complex::Complex32;

use super::catalogue::{entries_of_word, transmission_modes};
use super::soft::demap;
use super::transmission_mode::MAX_AXIS_BITS;
use crate::closed_loop::schemes::coder::{SharedPlanCoder, SubchannelCode};
use crate::math::isa::vectorized;
use crate::math::lanes::{LANES, Row, Rows};
use crate::math::transpose::{read_fields_of, write_fields_of};
use crate::modem::soft::Demapper;

/// The subchannels that are demapped at a time. So few stay in the cache with their LLRs.
const SUBCHANNELS: usize = 16;

/// The bits that eight bytes hold from any bit of the first on.
const WINDOW_BITS: usize = 57;

/// At least [`WINDOW_BITS`] of the `bytes` from this `bit` on, with the first one highest, and zeros past the end.
fn window_at(bytes: &[u8], bit: usize) -> u64 {
    let rest = bytes.get(bit / 8..).unwrap_or_default();
    let eight =
        rest.first_chunk().copied().unwrap_or_else(|| std::array::from_fn(|byte| rest.get(byte).copied().unwrap_or(0)));
    u64::from_be_bytes(eight) << (bit % 8)
}

pub struct SharedModes {
    /// What some subchannels have received, and their LLRs.
    received: Rows,
    llrs: Rows,
}

impl Default for SharedModes {
    fn default() -> Self {
        // A pair may begin on the last of the subchannels.
        let most = SUBCHANNELS + 1;
        Self { received: Rows::new(2 * most), llrs: Rows::new(2 * MAX_AXIS_BITS * most) }
    }
}

impl SharedPlanCoder for SharedModes {
    fn encode(
        &mut self,
        code: &[SubchannelCode],
        bytes: &[u8],
        first_bit: usize,
        word_bits: usize,
        subchannels: &mut [Complex32],
    ) {
        let count = code.len();
        for (words, first_bit) in subchannels.chunks_mut(LANES * count).zip((first_bit..).step_by(LANES * word_bits)) {
            // The bits of each word that its next modes take, with the first one highest, and the number of those that are left.
            let (mut windows, mut left) = ([0u64; LANES], 0);
            let (mut offset, length) = (first_bit, words.len() / count);
            for (entry, [strong, weak]) in entries_of_word(count, |subchannel| code[subchannel].parameter) {
                let (points, bits) = (entry.points(), 2 * entry.transmission_mode.steps());
                if left < bits {
                    windows = std::array::from_fn(|word| window_at(bytes, offset + word * word_bits));
                    left = WINDOW_BITS;
                }
                for (word, window) in windows[..length].iter().enumerate() {
                    let point = points[(window >> 1 >> (u64::BITS as usize - 1 - bits)) as usize];
                    match strong == weak {
                        true => words[word * count + strong] = point[0],
                        false => words[word * count + strong..][..2].copy_from_slice(&point),
                    }
                }
                windows = windows.map(|window| window << bits);
                left -= bits;
                offset += bits;
            }
        }
    }

    fn demap(
        &mut self,
        code: &[SubchannelCode],
        gains: &[Row],
        subchannels: &[Complex32],
        demapper: Demapper,
        llrs: &mut [f32],
    ) {
        let (count, word_bits) = (code.len(), llrs.len() / LANES);
        let parts: &[f32] = bytemuck::cast_slice(subchannels);
        let mut modes = transmission_modes(count, |subchannel| code[subchannel].parameter).peekable();
        let mut place = 0;
        while let Some(&(_, [first, _])) = modes.peek() {
            let received = &mut self.received[..2 * (count - first).min(SUBCHANNELS + 1)];
            vectorized!(demapper.isa, simd => read_fields_of(simd, &parts[2 * first..], 2 * count, received));
            let mut bits = 0;
            while let Some((mode, [strong, _])) = modes.next_if(|(_, [strong, _])| *strong < first + SUBCHANNELS) {
                let rows = &mut self.llrs[bits..][..2 * mode.steps()];
                bits += rows.len();
                match place + bits <= word_bits {
                    true => demap(mode, demapper, &gains[strong..], &received[2 * (strong - first)..], rows),
                    false => rows.fill([0.0; LANES]),
                }
            }
            let rows = &self.llrs[..bits.min(word_bits - place)];
            vectorized!(demapper.isa, simd => write_fields_of(simd, rows, word_bits, &mut llrs[place..]));
            place += rows.len();
        }
        llrs.chunks_exact_mut(word_bits).for_each(|word| word[place..].fill(0.0));
    }
}
