//! Mutual information with QAM inputs. `pairwave_study::information` releases these functions, and states their equations.

use crate::closed_loop::schemes::codebook::Codebook;
use crate::closed_loop::schemes::information::{Losses, Measure};
use crate::error::{Result, within};
use crate::math::isa::Isa;
use crate::math::noise::Noise;
use crate::math::seed::{Key, Purpose};
use crate::modem::qam::Qam;

fn amplitude(snr: f64) -> Result<f64> {
    Ok(within("the SNR", snr, 0.0..=1e20)?.sqrt())
}

fn received_and_rotation([strong, weak]: [f64; 2], angle: f64) -> Result<([f64; 2], [f64; 2])> {
    let (sin, cos) = within("the angle", angle, -1e3..=1e3)?.sin_cos();
    Ok(([amplitude(strong)?, amplitude(weak)?], [cos, sin]))
}

/// The mutual information of one subchannel, by quadrature, to about 3·10⁻⁴ bit.
pub fn subchannel(qam: Qam, snr: f64) -> Result<f64> {
    Ok(qam.bits() as f64 - Losses::new(Isa::chosen()?, qam, Measure::Symbols).single(amplitude(snr)?))
}

/// The mutual information of two subchannels that carry two symbols rotated by `angle` radians, by quadrature, to about
/// 3·10⁻⁴ bit.
pub fn pair(qam: Qam, snrs: [f64; 2], angle: f64) -> Result<f64> {
    let (received, rotation) = received_and_rotation(snrs, angle)?;
    Ok(2.0 * qam.bits() as f64
        - Losses::new(Isa::chosen()?, qam, Measure::Symbols).pair(Codebook::X, received, rotation))
}

/// The same as [`pair`] from so many random samples, as its check. With an angle of 0 it checks [`subchannel`].
pub fn pair_by_monte_carlo(qam: Qam, snrs: [f64; 2], angle: f64, samples: usize, seed: u64) -> Result<f64> {
    let (received, rotation) = received_and_rotation(snrs, angle)?;
    let points: Vec<[f64; 2]> = Codebook::X.points(qam, received, rotation).collect();
    let mut noise = Noise::new(Isa::chosen()?, Key::new(seed, Purpose::Noise), 0.5);
    let doubts = points.iter().cycle().take(within("the count of samples", samples, 1..=usize::MAX)?).map(|sent| {
        let mut added = [0.0; 2];
        noise.fill(&mut added);
        let distance =
            |point: &[f64; 2]| (0..2).map(|k| (sent[k] + f64::from(added[k]) - point[k]).powi(2)).sum::<f64>();
        points.iter().map(|point| (distance(sent) - distance(point)).exp()).sum::<f64>().log2()
    });
    Ok(2.0 * (qam.bits() as f64 - doubts.sum::<f64>() / samples as f64))
}
