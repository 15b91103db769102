//! Noise that is neither white nor steady: interference, and the distortion of the two front ends.
//!
//! On subcarrier `k` of symbol `s`, the noise at the receive antennas has the covariance `f[s]·g[s, k]·R[k]`.
//!
//! | part | meaning | estimated by |
//! | --- | --- | --- |
//! | `R[k]` | the steady noise: a tone, a band, a direction, a noisy antenna | [`history`], from the openings of recent frames |
//! | `f[s]` | how much a burst or a click raises it in one symbol | [`bursts`], from that symbol alone |
//! | `g[s, k]` | how much a hopping interferer raises it on a few subcarriers | [`hops`], from the pilots around that symbol |
//!
//! [`Whitening`] multiplies each subcarrier by `R[k]^(−1/2)`. Everything after it sees white noise.

pub mod bursts;
pub mod history;
pub mod hops;
mod whitening;

pub use self::whitening::Whitening;
