//! Channel in; pairing, powers, pair parameters and beams out.

pub mod allocation;
mod flat;
mod judge;
pub mod layout;
mod matching;
pub mod pairing;
pub mod planning;
pub mod pool;
mod pooled;
pub mod power;
mod prediction;
