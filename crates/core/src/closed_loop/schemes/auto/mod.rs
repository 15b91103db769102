//! `auto`: for each channel, the bit loading, pairs, codebooks and powers with the fewest predicted bit errors. The
//! scheme is our own. Its X and Y modes build on the paper below.
//!
//! ```text
//! minimise  Σᵢ Eᵢ(Pᵢ)   subject to   Σ Pᵢ = n   and   Σ bitsᵢ = B
//! ```
//! The `n` subchannels are divided into pairs and single subchannels. Each such group `i` gets a transmission mode and
//! a power `Pᵢ`, and makes `Eᵢ` bit errors on average. `B` is the bits in a channel use of a flat link, or in an OFDM
//! symbol. The power constraint is relaxed with a Lagrange multiplier `μ`, so that each choice has the cost `P + μ·E`.
//!
//! - A [`transmission_mode`] is one way to send some bits on one or two subchannels.
//! - The [`catalogue`] lists the modes that are the best on some channel, each with its errors against SNR.
//! - [`search`] found and measured those modes.
//! - `choose` assigns modes and powers to a channel's subchannels. `choose_lanes` does the same for sixteen draws of a small
//!   flat link.
//!
//! Bits are counted in *steps* of two: one on I and one on Q.
//!
//! Reference: Mohammed, Viterbo, Hong and Chockalingam, "MIMO Precoding with X- and Y-Codes".

pub mod batch;
pub mod catalogue;
mod choose;
mod choose_lanes;
pub mod coder;
mod costs;
mod lane_tables;
mod limits;
mod loss;
pub mod search;
mod shared_plan;
mod soft;
mod soft_pair;
#[cfg(test)]
mod soft_tests;
#[cfg(test)]
mod tests;
pub mod transmission_mode;

use super::{Design, Scheme, bit_loading};

/// The scheme.
pub const SCHEME: Scheme = Scheme {
    name: "auto",
    summary: "chooses the loading, the pairs, X, Y or plain QAM for each, and the powers, for the fewest raw errors",
    design: Design::Powers(|setting| Box::new(choose::Chooser::new(setting.word_bits / 2))),
    ..bit_loading::SCHEME
};
