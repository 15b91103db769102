//! Bit loading: the square QAM sizes and powers that give all used subchannels the same, largest minimum distance.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use num_complex::Complex32;

use super::coder::{SlotCode, WordCoder, nearest_label};
use super::information::Losses;
use super::rule::{Loading, Setting};
use super::{Codebook, Design, Planned, Scheme};
use crate::math::isa::Isa;
use crate::modem::qam::{Pam, Qam, ungray};

/// Bits on one axis of the largest constellation, 4096-QAM.
const MOST: usize = 6;

pub const SCHEME: Scheme = Scheme {
    coder: Some(|_, _| Box::new(Loader { axes: std::array::from_fn(|bits| Pam::new(bits.max(1) as u32)) })),
    most_bits: Some(2 * MOST),
    ..Scheme::new(
        "bit-loading",
        "gives each subchannel its own QAM size, none to 4096, and the power for one minimum distance",
        Codebook::Plain,
        Design::Powers(loading),
    )
};

/// At a fixed distance, `k` bits an axis take a power of `(4ᵏ − 1) / snr`. Each step costs more than the one before, so
/// taking the cheapest every time is optimal.
fn loading(setting: &Setting<'_>) -> Box<dyn Loading> {
    let (steps, mut offers) = (setting.word_bits / 2, BinaryHeap::new());
    Box::new(move |values: &mut [f64], sizes: &mut [f64]| {
        let floor = values[0].max(1e-200) * 1e-20;
        values.iter_mut().for_each(|value| *value = value.max(floor).recip());
        sizes.fill(0.0);
        // Positive floats sort as their bits do.
        offers.clear();
        offers.extend(values.iter().enumerate().map(|(slot, cost)| Reverse((cost.to_bits(), slot))));
        for _ in 0..steps {
            let Some(mut cheapest) = offers.peek_mut() else { break };
            let Reverse((cost, slot)) = *cheapest;
            sizes[slot] += 1.0;
            cheapest.0.0 = if sizes[slot] < MOST as f64 { 4.0 * f64::from_bits(cost) } else { f64::INFINITY }.to_bits();
        }
        values.iter_mut().zip(&*sizes).for_each(|(value, size)| *value *= f64::from((1 << (2 * *size as u32)) - 1));
        let scale = values.len() as f64 / values.iter().sum::<f64>();
        values.iter_mut().for_each(|value| *value *= scale);
    })
}

/// Each slot's parameter is its bits on one axis. The word's bits come as 4-QAM symbols, two in each.
struct Loader {
    axes: [Pam; MOST + 1],
}

impl WordCoder for Loader {
    fn encode(&mut self, code: &[SlotCode], symbols: &[Complex32], slots: &mut [Complex32]) {
        let mut symbols = symbols.iter();
        for (slot, code) in slots.iter_mut().zip(code) {
            let bits = (code.parameter as usize).min(MOST);
            let label = symbols
                .by_ref()
                .take(bits)
                .fold(0, |label, symbol| label << 2 | u32::from(symbol.re > 0.0) << 1 | u32::from(symbol.im > 0.0));
            let value = |label: u32| if bits == 0 { 0.0 } else { self.axes[bits].value(ungray(label)) as f32 };
            *slot = Complex32::new(value(label >> bits), value(label & ((1 << bits) - 1)));
        }
    }

    fn detect(&mut self, code: &[SlotCode], slots: &[Complex32], labels: &mut [u8]) {
        let mut labels = labels.iter_mut();
        for (slot, code) in slots.iter().zip(code) {
            let bits = (code.parameter as usize).min(MOST);
            let label = nearest_label(self.axes[bits], slot * code.gain.recip());
            (0..bits).rev().zip(labels.by_ref()).for_each(|(k, two)| *two = (label >> (2 * k)) as u8 & 3);
        }
    }

    fn information(&mut self, isa: Isa, planned: &[Planned], _: usize) -> f64 {
        let mut losses = Losses::new(isa, Qam::QAM4);
        let used = planned.iter().filter(|slot| slot.rotation > 0.0);
        used.map(|slot| 2.0 * slot.rotation - losses.single_of(self.axes[slot.rotation as usize], slot.received()))
            .sum()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{cases, plain_setting};

    proptest! {
        #![proptest_config(cases(100))]
        #[test]
        fn no_other_loading_gives_a_larger_distance(mut snrs in prop::collection::vec(1e-3..1e3f64, 3), steps in 1usize..=18) {
            snrs.sort_by(|a, b| b.total_cmp(a));
            let (mut powers, mut sizes) = (snrs.clone(), [0.0; 3]);
            loading(&Setting { word_bits: 2 * steps, ..plain_setting(Qam::QAM4) }).load(&mut powers, &mut sizes);
            let cost = |sizes: [f64; 3]| (0..3).map(|k| (4f64.powf(sizes[k]) - 1.0) / snrs[k]).sum::<f64>();
            prop_assert_eq!(sizes.iter().sum::<f64>(), steps as f64);
            let others = (0..343).map(|k| [k % 7, k / 7 % 7, k / 49].map(f64::from)).filter(|other| other.iter().sum::<f64>() == steps as f64);
            prop_assert!(others.into_iter().all(|other| cost(sizes) <= cost(other) * (1.0 + 1e-12)));
        }
    }
}
