//! Makes a plan from CSI: the pairing, the powers, each pair's parameters, the precoder and the combiner.
//!
//! A *word* in this module is one channel use of a flat link, or one OFDM symbol. All subchannels of a word are paired
//! and share the power together. [`crate::closed_loop::schemes`] defines the notation.

pub mod allocation;
mod beams;
pub mod decision_feedback;
mod equal_gains;
mod feedback;
mod flat;
pub mod layout;
pub mod leakage;
mod matching;
mod metric;
pub mod pairing;
pub mod planning;
pub mod pool;
mod pooled;
pub mod power;
mod prediction;
pub mod refit;
