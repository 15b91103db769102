//! Channel in; pairing, powers, pair parameters and beams out.

pub mod allocation;
mod flat;
pub mod layout;
pub mod pairing;
pub mod planning;
pub mod pool;
mod pooled;
mod prediction;
