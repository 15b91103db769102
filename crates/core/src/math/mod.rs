//! Vector kernels and numerical tools. Nothing here knows about radio.

pub mod assignment;
pub mod covariance;
pub mod elementary;
pub mod equivocation;
pub mod givens;
pub(crate) mod interleaved;
pub mod isa;
pub mod lanes;
pub mod mixer;
pub mod noise;
pub mod precision;
pub mod scratch;
pub mod search;
pub mod seed;
pub mod sinc;
mod squares;
pub mod svd;
pub mod transpose;
pub mod triangular;
pub mod waterfilling;
