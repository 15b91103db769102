//! Gaussian noise: xoshiro128++ and Box-Muller in every lane.

use super::elementary::{direction, ln};
use super::isa::{Isa, vectorized};
use super::lanes::*;
use super::seed::Key;

/// Values that one step of the generator makes.
const STEP: usize = 2 * LANES;
/// The generator is seeded afresh from its position after this many steps, which makes seeking cheap.
const STEPS_PER_SEED: u64 = 256;

/// An endless sequence of independent normal values, fixed by its key however it is cut into pieces.
///
/// The radius comes from 40 random bits, so the tail is true out to 7.5 standard deviations.
#[derive(Clone, Debug)]
pub struct Noise {
    isa: Isa,
    key: Key,
    deviation: f32,
    state: [[u32; LANES]; 4],
    step: u64,
    spare: [Row; 2],
    spare_used: usize,
}

impl Noise {
    /// Real values with this variance. A complex sample is two of them.
    pub fn new(isa: Isa, key: Key, variance: f64) -> Self {
        let state = [[0; LANES]; 4];
        let spare = [[0.0; LANES]; 2];
        Self { isa, key, deviation: variance.sqrt() as f32, state, step: 0, spare, spare_used: STEP }
    }

    /// Changes the variance of what follows.
    pub(crate) fn set_variance(&mut self, variance: f64) {
        self.deviation = variance.sqrt() as f32;
    }

    /// Makes value number `position` the next.
    pub(crate) fn seek(&mut self, position: u64) {
        if position != (self.step * STEP as u64).wrapping_sub((STEP - self.spare_used) as u64) {
            let span = STEPS_PER_SEED * STEP as u64;
            self.step = position / span * STEPS_PER_SEED;
            self.spare_used = STEP;
            let mut skipped = [0.0; 16 * STEP];
            let mut left = (position % span) as usize;
            while left > 0 {
                let count = left.min(skipped.len());
                self.fill(&mut skipped[..count]);
                left -= count;
            }
        }
    }

    /// Overwrites `values` with the next ones.
    pub fn fill(&mut self, values: &mut [f32]) {
        self.emit::<false>(values);
    }

    /// Adds the next values to `values`.
    pub fn add_to(&mut self, values: &mut [f32]) {
        self.emit::<true>(values);
    }

    fn emit<const ADD: bool>(&mut self, values: &mut [f32]) {
        let (head, rest) = values.split_at_mut(values.len().min(STEP - self.spare_used));
        self.take_spare::<ADD>(head);
        let (whole, tail) = rest.split_at_mut(rest.len() / STEP * STEP);
        self.run::<ADD>(whole.as_chunks_mut().0.as_chunks_mut().0);
        if !tail.is_empty() {
            let mut spare = [self.spare];
            self.run::<false>(&mut spare);
            self.spare = spare[0];
            self.spare_used = 0;
            self.take_spare::<ADD>(tail);
        }
    }

    fn take_spare<const ADD: bool>(&mut self, values: &mut [f32]) {
        for (value, noise) in values.iter_mut().zip(&self.spare.as_flattened()[self.spare_used..]) {
            *value = if ADD { *value + noise } else { *noise };
        }
        self.spare_used += values.len();
    }

    fn run<const ADD: bool>(&mut self, mut steps: &mut [[Row; 2]]) {
        while !steps.is_empty() {
            let used = self.step % STEPS_PER_SEED;
            if used == 0 {
                let key = self.key.child(self.step / STEPS_PER_SEED);
                for (position, pair) in (0..).zip(self.state.as_flattened_mut().as_chunks_mut().0) {
                    let word = key.word(position);
                    *pair = [word as u32, (word >> 32) as u32];
                }
            }
            let (now, later) = steps.split_at_mut(steps.len().min((STEPS_PER_SEED - used) as usize));
            vectorized!(self.isa, simd => generate::<_, ADD>(simd, &mut self.state, self.deviation, now));
            self.step += now.len() as u64;
            steps = later;
        }
    }
}

#[inline(always)]
fn generate<S: Simd, const ADD: bool>(simd: S, state: &mut [[u32; LANES]; 4], deviation: f32, steps: &mut [[Row; 2]]) {
    let mut words = [Ints::splat(simd, 0); 4];
    for k in 0..4 {
        words[k] = Ints::load_array(simd, state[k]);
    }
    // Short loops over a few steps at a time overlap better in the processor than one long chain for each step.
    const AHEAD: usize = 8;
    let mut squares = [splat(simd, 0.0); AHEAD];
    let mut drawn = [[words[0]; 2]; AHEAD];
    for steps in steps.chunks_mut(AHEAD) {
        let drawn = &mut drawn[..steps.len()];
        for pair in &mut *drawn {
            *pair = [xoshiro(&mut words), xoshiro(&mut words)];
        }
        for (square, pair) in squares.iter_mut().zip(&*drawn) {
            *square = ln_uniform(*pair) * (-2.0 * deviation * deviation);
        }
        for ((rows, square), pair) in steps.iter_mut().zip(&squares).zip(&*drawn) {
            let mut values = direction(*pair).scale(square.sqrt());
            if ADD {
                values = values + Complexes::load(simd, rows, 0);
            }
            values.store(rows, 0);
        }
    }
    for k in 0..4 {
        state[k] = words[k].to_array();
    }
}

#[inline(always)]
fn rotate<S: Simd>(x: Ints<S>, bits: u32) -> Ints<S> {
    (x << bits) | (x >> (32 - bits))
}

#[inline(always)]
fn xoshiro<S: Simd>(state: &mut [Ints<S>; 4]) -> Ints<S> {
    let [a, b, c, d] = *state;
    *state = [a ^ d ^ b, b ^ c ^ a, c ^ a ^ (b << 9), rotate(d ^ b, 11)];
    rotate(a + d, 7) + a
}

/// `ln u`. The uniform `u` takes the high 31 bits of `coarse` and the low 9 of `fine`.
#[inline(always)]
fn ln_uniform<S: Simd>([coarse, fine]: [Ints<S>; 2]) -> Reals<S> {
    // The low bits of `fine`, as the middle of their step in 1..2.
    let fraction = Reals::from_bits(((fine << 14) & 0x007f_c000) | 0x3f80_2000);
    ln((to_reals(coarse >> 1) + (fraction - 1.0)) * (1.0 / 2_147_483_648.0))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::math::seed::Purpose;
    use crate::testing::{cases, key};

    fn values(isa: Isa, count: usize) -> Vec<f32> {
        let mut values = vec![0.0; count];
        Noise::new(isa, Key::new(1, Purpose::Noise), 1.0).fill(&mut values);
        values
    }

    #[test]
    fn box_muller_matches_f64_out_to_the_last_word() {
        for isa in Isa::available() {
            for trial in 0..4000 {
                // Shifting the coarse word walks down the whole tail.
                let coarse: [u32; LANES] =
                    std::array::from_fn(|k| (key(trial).word(k as u64) >> (32 + trial % 32)) as u32);
                let fine: [u32; LANES] = std::array::from_fn(|k| key(trial).word(k as u64) as u32);
                let (re, im) = vectorized!(isa, simd => {
                    let coarse = Ints::load_array(simd, coarse);
                    let fine = Ints::load_array(simd, fine);
                    let pair = direction([coarse, fine]).scale((ln_uniform([coarse, fine]) * -2.0).sqrt());
                    (pair.re.to_array(), pair.im.to_array())
                });
                for k in 0..LANES {
                    let uniform =
                        (f64::from(coarse[k] >> 1) + (f64::from(fine[k] & 511) + 0.5) / 512.0) / 2f64.powi(31);
                    let radius = (-2.0 * uniform.ln()).sqrt() * if coarse[k] & 1 == 1 { -1.0 } else { 1.0 };
                    let angle = f64::from(fine[k] as i32) / 2f64.powi(32) * std::f64::consts::PI;
                    let error =
                        (f64::from(re[k]) - radius * angle.cos()).hypot(f64::from(im[k]) - radius * angle.sin());
                    assert!(error < 3e-6 + 1e-7 / radius.abs(), "{}: {error} at radius {radius}", isa.name());
                }
            }
            let zero = [0; LANES];
            let farthest = vectorized!(isa, simd => (-2.0 * ln_uniform([Ints::load_array(simd, zero); 2])[0]).sqrt());
            assert!(farthest > 7.5);
        }
    }

    #[test]
    fn both_tails_are_gaussian() {
        for isa in Isa::available() {
            let mut noise = Noise::new(isa, key(2), 1.0);
            let mut block = vec![0.0; 1 << 16];
            let mut counts = [[0u32; 6]; 2];
            let total = 2f64.powi(26);
            for _ in 0..1 << 10 {
                noise.fill(&mut block);
                block.iter().for_each(|x| counts[usize::from(*x < 0.0)][(x.abs() as usize).min(5)] += 1);
            }
            for (side, sigmas) in [0, 1].into_iter().flat_map(|side| (0..6).map(move |sigmas| (side, sigmas))) {
                let beyond = f64::from(counts[side][sigmas..].iter().sum::<u32>());
                let expected = total * 0.5 * libm::erfc(sigmas as f64 / 2f64.sqrt());
                assert!((beyond - expected).abs() < 4.0 * expected.sqrt(), "{sigmas}σ: {beyond} for {expected}");
            }
        }
    }

    #[test]
    fn values_and_their_squares_are_uncorrelated() {
        let x = values(Isa::available()[0], 1 << 21);
        for lag in [1, 2, 15, 16, 17, 32, 64, 8192] {
            let mean = |f: fn(f64) -> f64| {
                x.iter().zip(&x[lag..]).map(|(a, b)| f(f64::from(*a)) * f(f64::from(*b))).sum::<f64>() / x.len() as f64
            };
            assert!(mean(|x| x).abs() < 0.003 && mean(|x| x * x - 1.0).abs() < 0.006, "lag {lag}");
        }
    }

    proptest! {
        #![proptest_config(cases(24))]
        #[test]
        fn any_chunking_gives_the_same_noise(sizes in prop::collection::vec(0usize..3000, 1..20)) {
            for isa in Isa::available() {
                let mut noise = Noise::new(isa, Key::new(1, Purpose::Noise), 1.0);
                let mut pieces = Vec::new();
                for size in &sizes {
                    let start = pieces.len();
                    pieces.resize(start + size, 0.0);
                    noise.add_to(&mut pieces[start..]);
                }
                prop_assert_eq!(values(isa, pieces.len()), pieces);
            }
        }
    }
}
