//! What a link achieves, worked out from its plans and its codebook without sending bits. The study crate presents the results.

pub mod distances;
pub mod ensemble;
pub mod error_rates;
pub mod information;
pub mod waterfilling;
