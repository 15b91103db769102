//! Bit loading: the square QAM sizes and powers that give all used subchannels the same, largest minimum distance.
//!
//! ```text
//! minimise  Σₖ (4^bₖ − 1) / sₖ     subject to   Σ 2·bₖ = B,   bₖ ∈ {0, 1, … 6}
//!
//! pₖ ∝ (4^bₖ − 1) / sₖ             scaled so that Σ pₖ = n
//! ```
//! `bₖ` is the bits on each axis of subchannel `k`, and `sₖ` its SNR at equal power. `B` is the bits in a channel use
//! of a flat link, or in an OFDM symbol. This is the textbook greedy loading at a fixed rate, and is not taken from one
//! of the source papers.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::auto::transmission_mode::MAX_AXIS_BITS;
use super::rates::Rates;
use super::rule::Loading;
use super::{Codebook, Coding, Design, Scheme};

/// The plan's parameter of each subchannel is `bₖ`, which is also the index of that plain QAM in `auto`'s catalogue.
pub const SCHEME: Scheme = Scheme {
    coding: Coding::TransmissionModes,
    rates: Rates::Even { max_bits: 2 * MAX_AXIS_BITS },
    ..Scheme::new(
        "bit-loading",
        "gives each subchannel its own QAM size, none to 4096, and the power for one minimum distance",
        Codebook::Plain,
        Design::Powers(|setting| Box::new(Greedy::new(setting.word_bits / 2))),
    )
};

/// Adds one bit per axis at a time, where it needs the least power. Each step on a subchannel needs four times the
/// power of the one before, so the greedy choice is optimal.
pub struct Greedy {
    steps: usize,
    next_steps: BinaryHeap<Reverse<(u64, usize)>>,
}

impl Greedy {
    /// For `2 · steps` bits in a channel use or OFDM symbol.
    pub fn new(steps: usize) -> Self {
        Self { steps, next_steps: BinaryHeap::new() }
    }

    /// Half the bits in a channel use or OFDM symbol.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// Turns falling SNRs into their inverses, and writes each subchannel's bits on one axis.
    pub fn load_sizes(&mut self, values: &mut [f64], sizes: &mut [f64]) {
        let floor = values[0].max(1e-200) * 1e-20;
        values.iter_mut().for_each(|value| *value = value.max(floor).recip());
        sizes.fill(0.0);
        // Positive floats sort as their bits do.
        self.next_steps.clear();
        self.next_steps
            .extend(values.iter().enumerate().map(|(subchannel, cost)| Reverse((cost.to_bits(), subchannel))));
        for _ in 0..self.steps {
            let Some(mut cheapest) = self.next_steps.peek_mut() else { break };
            let Reverse((cost, subchannel)) = *cheapest;
            sizes[subchannel] += 1.0;
            cheapest.0.0 =
                if sizes[subchannel] < MAX_AXIS_BITS as f64 { 4.0 * f64::from_bits(cost) } else { f64::INFINITY }
                    .to_bits();
        }
    }
}

impl Loading for Greedy {
    fn load(&mut self, values: &mut [f64], sizes: &mut [f64]) {
        self.load_sizes(values, sizes);
        values.iter_mut().zip(&*sizes).for_each(|(value, size)| *value *= f64::from((1 << (2 * *size as u32)) - 1));
        let scale = values.len() as f64 / values.iter().sum::<f64>();
        values.iter_mut().for_each(|value| *value *= scale);
    }

    fn set_word_bits(&mut self, word_bits: usize) {
        self.steps = word_bits / 2;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::cases;

    proptest! {
        #![proptest_config(cases(100))]
        #[test]
        fn no_other_loading_gives_a_larger_distance(mut snrs in prop::collection::vec(1e-3..1e3f64, 3), steps in 1usize..=18) {
            snrs.sort_by(|a, b| b.total_cmp(a));
            let mut powers = snrs.clone();
            let mut sizes = [0.0; 3];
            Greedy::new(steps).load(&mut powers, &mut sizes);
            let cost = |sizes: [f64; 3]| (0..3).map(|k| (4f64.powf(sizes[k]) - 1.0) / snrs[k]).sum::<f64>();
            prop_assert_eq!(sizes.iter().sum::<f64>(), steps as f64);
            let others = (0..343).map(|k| [k % 7, k / 7 % 7, k / 49].map(f64::from)).filter(|other| other.iter().sum::<f64>() == steps as f64);
            prop_assert!(others.into_iter().all(|other| cost(sizes) <= cost(other) * (1.0 + 1e-12)));
        }
    }
}
