//! Space-time codes for two transmit antennas, and spatial multiplexing.
//!
//! In the matrices, a row is an antenna and a column is a channel use. `s₁ … s₄` are QAM symbols, and `*` conjugates.
//!
//! ```text
//! alamouti            A(s₁, s₂) = ⎡s₁  −s₂*⎤
//!                                 ⎣s₂   s₁*⎦
//!
//! multiplex           one symbol on each of the tx antennas, in one channel use
//!
//! sezginer-sari       ⎡a·s₁ + b·s₃   −c·s₂* − d·s₄*⎤      a = c = 1/√2
//!                     ⎣a·s₂ + b·s₄    c·s₁* + d·s₃*⎦      b = (1 − √7 + j(1 + √7)) / (4√2),  d = −j·b
//!
//! sezginer-sari-3/4   the same with s₃/√2 in place of both s₃ and s₄,  and b = d = (1 + j√7) / 4
//!
//! golden              ⎡  α·(s₁ + θ·s₂)     α·(s₃ + θ·s₄) ⎤      θ, θ′ = (1 ± √5) / 2
//!                     ⎣j·α′·(s₃ + θ′·s₄)  α′·(s₁ + θ′·s₂)⎦      α = 1 + j − jθ,  α′ = 1 + j − jθ′
//!
//! silver              A(s₁, s₂) + diag(1, −1)·A(z₁, z₂)       ⎡z₁⎤   ⎡1 + j   −1 + 2j⎤ ⎡s₃⎤
//!                                                             ⎣z₂⎦ = ⎣1 + 2j   1 − j ⎦ ⎣s₄⎦ / √7
//! ```
//! The two Sezginer-Sari codes are equations (5) and (21) of the paper, which compares them with the others. We scale
//! every code to a total power of 1 per channel use. As printed, the rate-3/4 code has only 3/4 of the power of the
//! full-rate one.
//!
//! In the code below, a codeword lists both antennas of the first channel use, then both of the second.
//!
//! Reference: Sezginer et al., "On High-Rate Full-Diversity 2×2 Space-Time Codes with Low-Complexity Optimum
//! Detection".

use std::f64::consts::FRAC_1_SQRT_2;

use num_complex::Complex64;

use super::{Kind, Scheme};
use crate::error::{Result, within};
use crate::open_loop::code::Family;
use crate::open_loop::linear::{LinearCode, MAX_LEVELS, Tail};

const J: Complex64 = Complex64::I;

pub const ALAMOUTI: Scheme = Scheme::new(
    "alamouti",
    "Alamouti's code: two symbols over two antennas and two uses; needs no feedback",
    Kind::SpaceTime,
    |_| two_antennas(2, Tail::Apart(4), |s| alamouti(s[0], s[1])),
);

pub const MULTIPLEX: Scheme = Scheme::new(
    "multiplex",
    "one symbol on each antenna in each use; needs no feedback",
    Kind::Multiplexing,
    |options| {
        let tx = within("link.tx", options.tx, 2..=MAX_LEVELS / 2)?;
        Ok(Family::Linear(LinearCode::new(tx, tx, Tail::Apart(2), <[_]>::to_vec)))
    },
);

/// The full-rate code: a sum of two Alamouti codewords. In its summary, M is the number of QAM points.
pub const SEZGINER_SARI: Scheme = Scheme::new(
    "sezginer-sari",
    "a full-rate, full-diversity 2×2 code with ML in M² steps; needs no feedback",
    Kind::SpaceTime,
    |_| {
        let b = Complex64::new(1.0 - 7f64.sqrt(), 1.0 + 7f64.sqrt()) / 32f64.sqrt();
        two_antennas(4, Tail::Apart(4), |s| two_alamoutis([s[0], s[1], s[2], s[3]], b, -J * b))
    },
);

/// The rate-3/4 code: the second Alamouti codeword carries `s₃` twice.
pub const SEZGINER_SARI_3_4: Scheme = Scheme::new(
    "sezginer-sari-3/4",
    "the same at rate 3/4, with ML in M steps; needs no feedback",
    Kind::SpaceTime,
    |_| {
        let b = Complex64::new(1.0, 7f64.sqrt()) / 4.0 * FRAC_1_SQRT_2;
        two_antennas(3, Tail::Apart(4), |s| two_alamoutis([s[0], s[1], s[2], s[2]], b, b))
    },
);

pub const GOLDEN: Scheme = Scheme::new(
    "golden",
    "the Golden code: full rate with the largest coding gain; needs no feedback",
    Kind::SpaceTime,
    |_| {
        let [plain, barred] = [1.0, -1.0].map(|sign| {
            let theta = (1.0 + sign * 5f64.sqrt()) / 2.0;
            move |first: Complex64, second: Complex64| (1.0 + J - J * theta) * (first + theta * second)
        });
        two_antennas(4, Tail::Twins, |s| {
            [plain(s[0], s[1]), J * barred(s[2], s[3]), plain(s[2], s[3]), barred(s[0], s[1])]
        })
    },
);

pub const SILVER: Scheme = Scheme::new(
    "silver",
    "the Silver code: full rate, with ML in M² steps; needs no feedback",
    Kind::SpaceTime,
    |_| {
        two_antennas(4, Tail::Apart(4), |s| {
            let mixed = [(1.0 + J) * s[2] + (2.0 * J - 1.0) * s[3], (1.0 + 2.0 * J) * s[2] + (1.0 - J) * s[3]]
                .map(|z| z / 7f64.sqrt());
            let first = alamouti(s[0], s[1]);
            let second = alamouti(mixed[0], mixed[1]);
            std::array::from_fn(|k| first[k] + second[k] * [1.0, -1.0][k % 2])
        })
    },
);

fn two_antennas(symbols: usize, tail: Tail, codeword: impl Fn(&[Complex64]) -> [Complex64; 4]) -> Result<Family> {
    Ok(Family::Linear(LinearCode::new(2, symbols, tail, |s| codeword(s).to_vec())))
}

fn alamouti(first: Complex64, second: Complex64) -> [Complex64; 4] {
    [first, second, -second.conj(), first.conj()]
}

fn two_alamoutis(s: [Complex64; 4], b: Complex64, d: Complex64) -> [Complex64; 4] {
    let first = alamouti(s[0], s[1]);
    let second = alamouti(s[2], s[3]);
    std::array::from_fn(|k| first[k] * FRAC_1_SQRT_2 + second[k] * [b, d][k / 2])
}
