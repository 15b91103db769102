//! What a receiver hears besides the wanted signal and equal white noise: interferers, and antennas that are noisier.
//!
//! ```text
//! yᵣ[n] = (H·x)ᵣ[n] + √νᵣ·wᵣ[n] + Σᵢ √(Lᵢ·P)·e^(jθᵢᵣ)·sᵢ[n]
//!
//! P = maxᵣ E[ Σ_c Σ_t |H_rt(c)|² ] / (tx·N)
//! ```
//! `w` is the white noise that the SNR gives, and `νᵣ` is `rx_noise_db` of antenna `r` as a ratio. Interferer `i` sends `sᵢ`, of
//! power 1 while it is on, at the level `Lᵢ`. It comes from one direction, so the antennas differ only by a seeded phase `θᵢᵣ`.
//! `P` is the wanted signal's mean power in a sample at the strongest antenna, with equal power on all transmit antennas and
//! active subcarriers `c`. `N` is the FFT size.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::{Complex32, Complex64};

use super::interferer::{Interferer, Waveform};
use super::limits::{MAX_INTERFERERS, RX_NOISE_DB};
use crate::error::{Result, refuse, within};
use crate::math::seed::{Key, Purpose};
use crate::ofdm::Grid;
use crate::stream::Shape;

/// Reads the samples of a file, given its key's full name and its path.
pub type ReadRecording<'a> = &'a dyn Fn(&str, &str) -> Result<Vec<Complex32>>;

#[derive(Clone, Debug, Default)]
pub struct Background {
    pub interferers: Vec<Interferer>,
    /// One for each receive antenna, if they differ.
    pub rx_noise_db: Option<Vec<f64>>,
    /// The link's. It is 0 if the link has none, and then there are no interferers.
    pub sample_rate: f64,
    /// Each steady interferer's index, with the power that it puts on each active subcarrier if its own is 1.
    pub spectra: Arc<Vec<(usize, Vec<f64>)>>,
}

impl Background {
    /// Works out the [`spectra`](Self::spectra) on a link's grid.
    pub fn fit(&mut self, grid: Grid, spectrum: fn(&Interferer, f64, Grid) -> Vec<f64>) {
        let steady = self.interferers.iter().enumerate().filter(|(_, interferer)| interferer.is_steady());
        self.spectra = Arc::new(steady.map(|(index, one)| (index, spectrum(one, self.sample_rate, grid))).collect());
    }

    /// Whether the steady part of the noise differs among the subcarriers or the antennas.
    pub fn is_coloured(&self) -> bool {
        self.rx_noise_db.is_some() || self.interferers.iter().any(Interferer::is_steady)
    }

    /// `ν` of a receive antenna.
    pub fn noise_factor(&self, antenna: usize) -> f64 {
        self.rx_noise_db.as_ref().map_or(1.0, |levels| 10f64.powf(levels[antenna] / 10.0))
    }

    /// The random numbers of the interferer with this index. Child 0 gives its direction.
    pub fn key(seed: u64, index: usize) -> Key {
        Key::new(seed, Purpose::Interference).child(index as u64)
    }

    /// `√(L·P)·e^(jθ)` of an interferer on each of `rx` antennas, where `P` is the `signal_power`.
    pub fn gains(&self, seed: u64, index: usize, rx: usize, signal_power: f64) -> Vec<Complex64> {
        let amplitude = (self.interferers[index].level() * signal_power).sqrt();
        let phase = |antenna| TAU * Self::key(seed, index).child(0).word(antenna) as f64 / u64::MAX as f64;
        (0..rx as u64).map(|antenna| Complex64::from_polar(amplitude, phase(antenna))).collect()
    }

    /// Reads the interferers' files, and scales each to a mean power of 1.
    pub fn load(&mut self, read: ReadRecording<'_>) -> Result<()> {
        for (index, interferer) in self.interferers.iter_mut().enumerate() {
            let Waveform::File { path, samples } = &mut interferer.waveform else { continue };
            let key = format!("channel.interferers[{index}].file");
            let mut read = read(&key, path)?;
            let energy: f64 = read.iter().map(|sample| f64::from(sample.norm_sqr())).sum();
            let scale = (read.len() as f64 / energy).sqrt() as f32;
            if !scale.is_normal() {
                refuse!("{key} = {path:?} is empty, silent or not finite; give a recording of a signal");
            }
            read.iter_mut().for_each(|sample| *sample *= scale);
            *samples = Arc::new(read);
        }
        Ok(())
    }

    pub(super) fn check(&self, shape: &Shape) -> Result<()> {
        if let Some(levels) = &self.rx_noise_db {
            if levels.len() != shape.rx {
                refuse!(
                    "channel.rx_noise_db has {} entries, but link.rx = {}; give one for each receive antenna",
                    levels.len(),
                    shape.rx
                );
            }
            levels.iter().try_for_each(|db| within("channel.rx_noise_db", *db, RX_NOISE_DB).map(drop))?;
        }
        within("the number of channel.interferers", self.interferers.len(), 0..=MAX_INTERFERERS)?;
        for (index, interferer) in self.interferers.iter().enumerate() {
            let Some(grid) = shape.grid.filter(|_| self.sample_rate > 0.0) else {
                refuse!(
                    "channel.interferers needs OFDM and a sample rate; give the link an [ofdm] table if it has none, and set ofdm.sample_rate, such as 20e6"
                );
            };
            interferer.check(&format!("channel.interferers[{index}]"), self.sample_rate, grid)?;
        }
        Ok(())
    }
}
