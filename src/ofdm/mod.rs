//! OFDM symbols: the unitary transform and the cyclic prefix.

pub mod transform;
