//! The mutual information that a transmission mode loses to noise: the bits sent, less the mutual information.
//!
//! Plain QAM and Y pairs are integrated numerically. An X pair may couple I and Q, so it is estimated by Monte Carlo:
//!
//! ```text
//! symbols:   loss = E[ log₂ Σ exp(‖n‖² − ‖r − G·z′‖²) ]         over all points z′,  n ~ CN(0, I)
//! bits:      loss = Σᵢ E[ log₂(1 + exp(∓LLRᵢ)) ]                − for a sent 0, + for a sent 1
//! ```

use num_complex::Complex32;

use super::batch::Batch;
use super::transmission_mode::{TransmissionMode, point};
use crate::closed_loop::schemes::information::{Losses, Measure};
use crate::closed_loop::schemes::mix::Mix;
use crate::math::noise::Noise;
use crate::math::seed::{Key, Purpose};
use crate::modem::soft::{Demapper, LlrRule};

impl TransmissionMode {
    /// The bits of mutual information that it loses. An estimate takes so many `samples`.
    pub fn loss(&self, losses: &mut Losses, received: [f64; 2], samples: usize) -> f64 {
        match self {
            Self::Unused => 0.0,
            Self::Plain(pam) => losses.single_of(*pam, received[0]),
            Self::Y(pam) => losses.planes(
                (0..pam.levels())
                    .map(|index| [0, 1].map(|subchannel| point(*pam, index)[subchannel] * received[subchannel])),
                0,
            ),
            Self::X { mix, .. } => self.estimate_loss(mix, losses, received.map(|gain| gain as f32), samples),
        }
    }

    fn estimate_loss(&self, mix: &Mix, losses: &Losses, gains: [f32; 2], samples: usize) -> f64 {
        let key = Key::new(gains[0].to_bits().into(), Purpose::Survey);
        let bits = 2 * self.steps();
        let mut noise = Noise::new(losses.isa, key, 0.5);
        let label = |sample: usize| key.child(1).word(sample as u64) as u32;
        let heard = (0..samples).map(|sample| {
            let sent = mix.encode(label(sample));
            let mut added = [Complex32::ZERO; 2];
            noise.fill(bytemuck::cast_slice_mut(&mut added));
            (
                [0, 1].map(|subchannel| sent[subchannel] * gains[subchannel] + added[subchannel]),
                added[0].norm_sqr() + added[1].norm_sqr(),
            )
        });
        let doubt: f64 = if losses.measure == Measure::Symbols {
            let odds = |(heard, own): ([Complex32; 2], f32)| {
                mix.distances(gains, heard)
                    .filter(|distance| *distance < own + 16.0)
                    .map(|distance| (own - distance).exp())
                    .sum::<f32>()
            };
            heard.map(|sample| f64::from(odds(sample).max(1.0).log2())).sum()
        } else {
            let mut batch = Batch::default();
            let mut llrs = vec![0.0; samples * bits];
            let demapper = Demapper { isa: losses.isa, rule: LlrRule::Exact, precision: 1.0, sums_in_full: false };
            heard
                .enumerate()
                .for_each(|(sample, (heard, _))| batch.push(self, (gains, heard), sample * bits, demapper, &mut llrs));
            batch.flush(self, demapper, &mut llrs);
            let against = llrs
                .iter()
                .enumerate()
                .map(|(k, llr)| if label(k / bits) >> (bits - 1 - k % bits) & 1 == 0 { -llr } else { *llr });
            against.map(|llr| f64::from(llr.min(60.0).exp().ln_1p()) * std::f64::consts::LOG2_E).sum()
        };
        (doubt / samples as f64).min(bits as f64)
    }
}
