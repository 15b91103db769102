//! Linear constellation spreading: each of `N` symbols is spread over `N` channel uses that fade independently.
//!
//! ```text
//! x = R·s / √N       R is N × N, with rows r and columns c counted from 0
//!
//! rotation      R = ⎡1  e^(jπ/6) ⎤
//!                   ⎣1  e^(j5π/6)⎦
//! vandermonde   R[r][c] = αᵣ^c                    α₀, α₁, α₂ are the cube roots of 1 + j
//! hadamard      R[r][c] = (−1)^popcount(r & c)
//! fourier       R[r][c] = e^(−j2π·r·c/N)
//! ```
//! The rotated Hadamard and Fourier spreads multiply column `c` by `e^(jπ·c/(2N))`. The Vandermonde matrix is not
//! unitary, and is scaled to a mean power of 1 rather than by `√N`.
//!
//! The paper reviews such spreads, and compares its codes with `rotation`, its equation (3), and with a Vandermonde
//! spread. It writes `x = s·R`, which has no diversity with the matrix of `rotation`, so we use `x = R·s`.
//!
//! Reference: Shang, Wang and Xia, "Signal Space Diversity Techniques with Fast Decoding Based on MDS Codes".

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::{Kind, Scheme};
use crate::error::{Result, refuse, within};
use crate::open_loop::code::{Family, Options};
use crate::open_loop::linear::{LinearCode, SPREAD_SIZE, Tail};

/// The optimal spread over two channels.
pub const ROTATION: Scheme =
    Scheme::new("rotation", "the best linear spread over two channels; needs no feedback", Kind::Spread, |_| {
        spread(2, |row, column| Complex64::cis(PI / 6.0 * (1 + 4 * row) as f64 * column as f64))
    });

pub const VANDERMONDE: Scheme = Scheme::new(
    "vandermonde",
    "a linear spread over three channels, on the cube roots of 1 + j; needs no feedback",
    Kind::Spread,
    |_| {
        spread(3, |row, column| {
            (Complex64::new(1.0, 1.0).cbrt() * Complex64::cis(TAU * row as f64 / 3.0)).powi(column as i32)
        })
    },
);

pub const HADAMARD: Scheme =
    Scheme::new("hadamard", "a Hadamard spread, plain or rotated; needs no feedback", Kind::Spread, |options| {
        if let Some((size, _)) = options.spread.filter(|spread| !spread.0.is_power_of_two()) {
            refuse!("spread.size = {size} has no Hadamard matrix; use 2, 4 or 8");
        }
        transform(options, |row, column, _| Complex64::from((-1f64).powi((row & column).count_ones() as i32)))
    });

pub const FOURIER: Scheme =
    Scheme::new("fourier", "a Fourier spread, plain or rotated; needs no feedback", Kind::Spread, |options| {
        transform(options, |row, column, size| Complex64::cis(-TAU * (row * column) as f64 / size as f64))
    });

fn spread(size: usize, entry: impl Fn(usize, usize) -> Complex64) -> Result<Family> {
    let codeword = |symbols: &[Complex64]| {
        (0..size)
            .map(|row| symbols.iter().enumerate().map(|(column, symbol)| entry(row, column) * symbol).sum())
            .collect()
    };
    Ok(Family::Linear(LinearCode::new(1, size, Tail::Apart(2), codeword)))
}

/// Rotated, the columns' phases are spread evenly over a quarter turn, within which QAM has no symmetry.
fn transform(options: &Options, entry: fn(usize, usize, usize) -> Complex64) -> Result<Family> {
    let (size, rotated) = options.spread.unwrap_or((4, false));
    let turn = if rotated { 0.5 * PI / size as f64 } else { 0.0 };
    spread(within("spread.size", size, SPREAD_SIZE)?, |row, column| {
        entry(row, column, size) * Complex64::cis(turn * column as f64)
    })
}
