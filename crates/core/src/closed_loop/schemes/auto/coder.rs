//! The encoder and detector of `auto` and `bit-loading`, for one channel use or OFDM symbol (a *word*) at a time.
//!
//! The plan's parameter of each subchannel is an index into the catalogue. A pair's mode takes two adjacent
//! subchannels. The bits come and go as 4-QAM symbols, which only carry them, two in each.

use num_complex::Complex32;

use super::batch::Batch;
use super::catalogue::{catalogue, transmission_modes};
use super::shared_plan::SharedModes;
use crate::closed_loop::schemes::Planned;
use crate::closed_loop::schemes::coder::{SharedPlanCoder, SubchannelCode, WordCoder};
use crate::closed_loop::schemes::information::Losses;
use crate::modem::soft::Demapper;

/// It accepts any parameters. An unknown mode, or one that runs past the last subchannel, counts as unused.
#[derive(Default)]
pub struct ModeCoder {
    /// One for each entry of the catalogue, once there have been LLRs.
    batches: Vec<Batch>,
    shared: SharedModes,
}

impl WordCoder for ModeCoder {
    fn encode(&mut self, code: &[SubchannelCode], symbols: &[Complex32], subchannels: &mut [Complex32]) {
        let mut symbols = symbols.iter();
        for (transmission_mode, [first, last]) in
            transmission_modes(code.len(), |subchannel| code[subchannel].parameter)
        {
            let label = symbols
                .by_ref()
                .take(transmission_mode.steps())
                .fold(0, |label, symbol| label << 2 | u32::from(symbol.re > 0.0) << 1 | u32::from(symbol.im > 0.0));
            let [strong, weak] = transmission_mode.encode(label);
            subchannels[last] = weak;
            subchannels[first] = strong;
        }
    }

    fn detect(&mut self, code: &[SubchannelCode], subchannels: &[Complex32], labels: &mut [u8]) {
        let mut labels = labels.iter_mut();
        for (transmission_mode, places) in transmission_modes(code.len(), |subchannel| code[subchannel].parameter) {
            let label = transmission_mode.detect(
                places.map(|subchannel| code[subchannel].gain),
                places.map(|subchannel| subchannels[subchannel]),
            );
            (0..transmission_mode.steps())
                .rev()
                .zip(labels.by_ref())
                .for_each(|(k, two)| *two = (label >> (2 * k)) as u8 & 3);
        }
    }

    fn demap(
        &mut self,
        code: &[SubchannelCode],
        subchannels: &[Complex32],
        demapper: Demapper,
        mut place: usize,
        llrs: &mut [f32],
    ) {
        self.batches.resize_with(catalogue().len(), Batch::default);
        for (transmission_mode, ends) in transmission_modes(code.len(), |subchannel| code[subchannel].parameter)
            .filter(|transmission_mode| transmission_mode.0.steps() > 0)
        {
            if place + 2 * transmission_mode.steps() > llrs.len() {
                return;
            }
            let heard = (ends.map(|subchannel| code[subchannel].gain), ends.map(|subchannel| subchannels[subchannel]));
            self.batches[code[ends[0]].parameter as usize].push(transmission_mode, heard, place, demapper, llrs);
            place += 2 * transmission_mode.steps();
        }
    }

    fn for_shared_plans(&mut self) -> Option<&mut dyn SharedPlanCoder> {
        Some(&mut self.shared)
    }

    fn flush(&mut self, demapper: Demapper, llrs: &mut [f32]) {
        self.batches
            .iter_mut()
            .zip(catalogue())
            .for_each(|(batch, entry)| batch.flush(&entry.transmission_mode, demapper, llrs));
    }

    fn information(&mut self, losses: &mut Losses, planned: &[Planned], samples: usize) -> f64 {
        let each = transmission_modes(planned.len(), |subchannel| planned[subchannel].rotation as f32).map(
            |(transmission_mode, places)| {
                // The work for one sample grows with the mode's number of points, so larger modes get fewer samples.
                let samples =
                    (((samples / planned.len()) << 4 >> (2 * transmission_mode.steps())).max(1) * 8).min(1 << 16);
                2.0 * transmission_mode.steps() as f64
                    - transmission_mode.loss(losses, places.map(|subchannel| planned[subchannel].received()), samples)
            },
        );
        each.sum()
    }
}
