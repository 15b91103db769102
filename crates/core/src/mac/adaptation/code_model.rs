//! What the LDPC code makes of a channel's mutual information.
//!
//! ```text
//! P(block fails) = Q( (m − m₀(R)) / σ )        m₀(R) = R + g·R·(1 − R) + g₀        σ² = σ_code² + (spread·m)²
//! ```
//! `m` is the mutual information for each coded bit, and `R` the code rate. `m₀` is a fit to the decoder's thresholds, and a
//! test holds it to them. `spread` is the relative uncertainty of `m`.

use crate::phy::format::mcs::CodeRate;

/// `g` and `g₀`, for blocks of 8,448 bits.
const GAP: (f64, f64) = (0.17, 0.008);
/// `σ_code` for blocks of that size, with the error of the link-quality prediction. It grows as blocks shrink.
const DEVIATION: f64 = 0.007;
const LONGEST_BLOCK: f64 = 8448.0;

#[derive(Clone, Copy, Debug)]
pub struct CodeChoice {
    pub code: CodeRate,
    pub failure_rate: f64,
    /// `σ_code / σ`: how much of a block's fate is the code's and not the fading's.
    pub certainty: f64,
}

impl CodeChoice {
    /// The information bits that arrive for each coded bit, if they count only where so many blocks in a row arrive.
    pub fn efficiency(self, blocks_in_a_row: i32) -> f64 {
        self.code.value() * (1.0 - self.failure_rate).powi(blocks_in_a_row)
    }
}

/// `m₀`: the mutual information at which half of the blocks fail.
fn threshold(code: CodeRate) -> f64 {
    let rate = code.value();
    rate + GAP.0 * rate * (1.0 - rate) + GAP.1
}

/// The rate with the highest expected goodput, for blocks of so many information bits.
pub fn choose(information: f64, spread: f64, block_bits: usize, blocks_in_a_row: i32) -> CodeChoice {
    let own_deviation = DEVIATION * (LONGEST_BLOCK / block_bits as f64).sqrt();
    let deviation = own_deviation.hypot(spread * information);
    let choice = |code: CodeRate| {
        let lead = (information - threshold(code)) / deviation;
        let failure_rate = 0.5 * libm::erfc(lead / std::f64::consts::SQRT_2);
        CodeChoice { code, failure_rate, certainty: own_deviation / deviation }
    };
    // Of equally hopeless ones it takes the last, which is the lowest.
    let best = CodeRate::all()
        .rev()
        .map(choice)
        .max_by(|a, b| a.efficiency(blocks_in_a_row).total_cmp(&b.efficiency(blocks_in_a_row)));
    best.unwrap_or_else(|| choice(CodeRate::LOWEST))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fec::ldpc::decoder::LdpcDecoding;
    use crate::fec::ldpc::{Fec, Ldpc};
    use crate::math::isa::Isa;
    use crate::math::search::crossing;
    use crate::phy::rx::link_quality::information;
    use crate::testing::gaussian;

    #[test]
    fn the_decoder_fails_below_the_threshold_and_succeeds_above() {
        let noise = gaussian(1, 12 * 25_344);
        // The LLRs of zeros on a binary-input AWGN channel, whose variance is twice their mean.
        let llrs = |mean: f64, count: usize| -> Vec<f32> {
            noise[..count].iter().map(|noise| mean as f32 + 2.0 * (mean as f32).sqrt() * noise.re).collect()
        };
        for code in [0.34, 0.5, 0.67, 0.8, 0.92].map(CodeRate::at_most) {
            let coded_bits = 8 * code.coded_bytes(1056);
            let ldpc = Ldpc::new(Fec::LdpcOneHalf, None, None).unwrap().rate_matched(8448, coded_bits);
            let mut decoder = LdpcDecoding::new(Isa::available()[0], &ldpc);
            let failures = |offset: f64| {
                let excess =
                    |db: f64| information(&llrs(10f64.powf(db / 10.0), 12 * coded_bits)) - threshold(code) - offset;
                let db = crossing(5.0, -10.0..=20.0, 0.005, excess).unwrap();
                let llrs = llrs(10f64.powf(db / 10.0), 12 * coded_bits);
                llrs.chunks(coded_bits).filter(|block| !decoder.decode(block, &mut [0; 1056])).count()
            };
            let counts = [-0.012, 0.012].map(failures);
            // Of twelve blocks, more than half fail on one side, and hardly any on the other.
            assert!(counts[0] > 6 && counts[1] <= 2, "{code:?}: {counts:?}");
        }
    }
}
