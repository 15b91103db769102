//! The equal-d_min precoder (E-dmin). Each pair gets the complex 2×2 precoder `F` with the largest minimum distance for
//! 4-QAM, and the powers give all pairs the same distance.
//!
//! Subchannel `k` is paired with `n − k + 1`. With `γ = atan(λ_weak / λ_strong)`, a pair of total power 1 sends `F·u`:
//!
//! ```text
//! γ ≤ 17.28°:   F = ⎡√((3+√3)/6)   √((3−√3)/6)·e^(jπ/12)⎤
//!                   ⎣     0                 0           ⎦
//!               d² = (1 − 1/√3)·s_strong
//!
//! otherwise:    F = ⎡cos ψ    0  ⎤ ⎡ 1  e^(jπ/4)⎤ / √2         tan ψ = (√2 − 1) / tan γ
//!                   ⎣  0    sin ψ⎦ ⎣−1  e^(jπ/4)⎦
//!               d² = (4 − 2√2)·s_strong·s_weak / (s_weak + (√2 − 1)²·s_strong)
//! ```
//! `s` is a subchannel's SNR at equal power. The code takes whichever `d²` is larger, which gives the threshold on `γ`.
//! Each pair's power is proportional to `1/d²`. Larger constellations use the same design. If `n` is odd, we send plain
//! QAM on the middle subchannel, with `d² = 2·s`.
//!
//! It is a baseline in Mohammed, Viterbo, Hong and Chockalingam, "MIMO Precoding with X- and Y-Codes".

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_4, PI};
use std::f64::consts::SQRT_2;

use num_complex::Complex32;

use super::auto::batch::Batch;
use super::auto::transmission_mode::TransmissionMode;
use super::coder::{SubchannelCode, WordCoder, nearest_label};
use super::equal_error::equalise;
use super::full_precoder::estimate::{Estimator, Matrix};
use super::information::{Losses, Measure};
use super::mix::Mix;
use super::rule::{Loading, Setting};
use super::{Codebook, Coding, Design, Diversity, Planned, Scheme};
use crate::error::refuse;
use crate::math::precision::widen;
use crate::modem::qam::Qam;
use crate::modem::soft::Demapper;

pub const SCHEME: Scheme = Scheme {
    coding: Coding::Words(|qam, _| Box::new(Mixer::new(qam))),
    diversity: Diversity::StrongOfOwnPair,
    check_information: |qam, _| {
        if qam.bits() > 4 {
            refuse!("link.scheme = \"e-dmin\" at {qam} has too many points for `capacity`; use 4qam or 16qam");
        }
        Ok(())
    },
    ..Scheme::new(
        "e-dmin",
        "complex precoders on crossed pairs, with equal minimum distances; designed for 4-QAM",
        Codebook::Plain,
        Design::Powers(loading),
    )
};

/// For two SNRs: the pair's squared minimum distance at a power of 1, and the weak subchannel's share of the power.
fn design(strong: f64, weak: f64) -> (f64, f64) {
    let alone = strong * (1.0 - 3f64.sqrt().recip());
    let tilt = (SQRT_2 - 1.0).powi(2) * strong;
    let both = (4.0 - 2.0 * SQRT_2) * strong * weak / (weak + tilt);
    if both > alone { (both, tilt / (weak + tilt)) } else { (alone, 0.0) }
}

fn loading(_: &Setting<'_>) -> Box<dyn Loading> {
    let mut powers = Vec::new();
    Box::new(move |values: &mut [f64], modes: &mut [f64]| {
        let last = values.len() - 1;
        powers.clear();
        powers.extend(
            (0..=last / 2).map(|k| if 2 * k == last { 2.0 * values[k] } else { design(values[k], values[last - k]).0 }),
        );
        equalise(&mut powers, values.len() as f64);
        for (k, power) in powers.iter().enumerate() {
            let share = if 2 * k == last { 0.0 } else { design(values[k], values[last - k]).1 };
            values[last - k] = power * share;
            values[k] = power * (1.0 - share);
            modes[k] = f64::from(share > 0.0);
        }
    })
}

/// A strong subchannel's parameter is 1 if its pair uses both subchannels, and 0 if not.
struct Mixer {
    qam: Qam,
    modes: [Mix; 2],
    /// The two precoders as transmission modes, then plain QAM for an unpaired subchannel. Each has its batch of
    /// symbols that wait for the soft demapper.
    batches: [(TransmissionMode, Batch); 3],
}

impl Mixer {
    fn new(qam: Qam) -> Self {
        let [major, minor] = [1.0, -1.0].map(|sign| ((3.0 + sign * 3f32.sqrt()) / 6.0).sqrt());
        let half = Complex32::from(FRAC_1_SQRT_2);
        let turned = Complex32::from_polar(FRAC_1_SQRT_2, FRAC_PI_4);
        let matrices = [
            [[major.into(), Complex32::from_polar(minor, PI / 12.0)], [Complex32::ZERO; 2]],
            [[half, turned], [-half, turned]],
        ];
        let modes = matrices.map(|matrix| Mix::new([qam.pam(); 2], matrix));
        let [alone, both] = [(0, [27.37, 15.0]), (1, [45.0; 2])]
            .map(|(mode, degrees)| TransmissionMode::X { mix: modes[mode].clone(), degrees });
        Self {
            qam,
            modes,
            batches: [alone, both, TransmissionMode::Plain(qam.pam())]
                .map(|transmission_mode| (transmission_mode, Batch::default())),
        }
    }

    fn mix(&self, parameter: f32) -> &Mix {
        &self.modes[usize::from(parameter > 0.0)]
    }
}

/// The shortcuts of `auto`'s demapper suit only the pairs of its own catalogue.
fn in_full(demapper: Demapper) -> Demapper {
    Demapper { sums_in_full: true, ..demapper }
}

impl WordCoder for Mixer {
    fn encode(&mut self, code: &[SubchannelCode], symbols: &[Complex32], subchannels: &mut [Complex32]) {
        let last = subchannels.len() - 1;
        for (k, symbols) in symbols.chunks(2).enumerate() {
            [subchannels[k], subchannels[last - k]] = match *symbols {
                [first, second] => self.mix(code[k].parameter).apply([first, second]),
                _ => [symbols[0]; 2],
            };
        }
    }

    fn detect(&mut self, code: &[SubchannelCode], subchannels: &[Complex32], labels: &mut [u8]) {
        let last = subchannels.len() - 1;
        for (k, labels) in labels.chunks_mut(2).enumerate() {
            match labels.as_mut_array() {
                Some(both) => {
                    let label = self
                        .mix(code[k].parameter)
                        .detect([code[k].gain, code[last - k].gain], [subchannels[k], subchannels[last - k]]);
                    *both = [label >> self.qam.bits(), label & ((1 << self.qam.bits()) - 1)].map(|part| part as u8);
                }
                None => labels[0] = nearest_label(self.qam.pam(), subchannels[k] / code[k].gain) as u8,
            }
        }
    }

    fn demap(
        &mut self,
        code: &[SubchannelCode],
        subchannels: &[Complex32],
        demapper: Demapper,
        place: usize,
        llrs: &mut [f32],
    ) {
        let last = subchannels.len() - 1;
        for k in 0..=last / 2 {
            let (transmission_mode, batch) =
                &mut self.batches[if 2 * k == last { 2 } else { usize::from(code[k].parameter > 0.0) }];
            let heard = ([code[k].gain, code[last - k].gain], [subchannels[k], subchannels[last - k]]);
            batch.push(transmission_mode, heard, place + 2 * k * self.qam.bits(), in_full(demapper), llrs);
        }
    }

    fn flush(&mut self, demapper: Demapper, llrs: &mut [f32]) {
        self.batches
            .iter_mut()
            .for_each(|(transmission_mode, batch)| batch.flush(transmission_mode, in_full(demapper), llrs));
    }

    /// A complex precoder couples I and Q, so the quadrature over one real plane does not apply. Monte Carlo is used
    /// instead.
    fn information(&mut self, losses: &mut Losses, planned: &[Planned], samples: usize) -> f64 {
        let last = planned.len() - 1;
        let each = (0..=last / 2).map(|k| {
            if 2 * k == last {
                return self.qam.bits() as f64 - losses.single(planned[k].received());
            }
            let mix = self.mix(planned[k].rotation as f32);
            let gains = [planned[k].received(), planned[last - k].received()];
            if losses.measure == Measure::Bits {
                let transmission_mode = &self.batches[usize::from(planned[k].rotation > 0.0)].0;
                return 2.0 * transmission_mode.steps() as f64
                    - transmission_mode.loss(losses, gains, (samples / planned.len() / 4).max(1));
            }
            let matrix = Matrix::from_fn(2, 2, |subchannel, symbol| widen(&mix.matrix[subchannel][symbol]));
            Estimator::new(losses.isa, self.qam, &gains).information(
                &matrix,
                samples / planned.len(),
                gains[0].to_bits(),
            )
        });
        each.sum()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{cases, gaussian};

    #[test]
    fn the_strong_subchannel_goes_alone_up_to_the_papers_angle() {
        let share = |degrees: f64| design(1.0, degrees.to_radians().tan().powi(2)).1;
        assert!(share(17.27) == 0.0 && share(17.29) > 0.0);
    }

    proptest! {
        #![proptest_config(cases(300))]
        #[test]
        fn the_detector_matches_exhaustive_search(seed: u64, size in 0usize..3, mode in 0usize..2, strong in 0.1..3.0f32, weak in 0.0..2.0f32) {
            let mixer = Mixer::new(Qam::ALL[size]);
            let received = gaussian(seed, 2);
            let matrix = mixer.modes[mode].matrix;
            let gains = [strong, weak];
            let points: Vec<_> = (0..1u16 << mixer.qam.bits()).map(|label| mixer.qam.point(label as u8)).collect();
            let distance = |a: Complex32, b: Complex32| (0..2).map(|k| (received[k] - gains[k] * (matrix[k][0] * a + matrix[k][1] * b)).norm_sqr()).sum::<f32>();
            let least = points.iter().flat_map(|a| points.iter().map(|b| distance(*a, *b))).fold(f32::INFINITY, f32::min);
            let label = mixer.modes[mode].detect(gains, [received[0], received[1]]) as usize;
            let a = points[label / points.len()];
            let b = points[label % points.len()];
            prop_assert!(distance(a, b) <= least * 1.0001 + 1e-6);
        }
    }
}
