//! OFDM symbols: the unitary transform, the cyclic prefix, and finding a preamble.

mod alarm;
pub mod finder;
pub mod preamble;
pub mod training;
pub mod transform;
