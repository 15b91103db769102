//! Tries a way of sending on a channel, through the link's own transmitter and soft detector.
//!
//! So every scheme, plan and detector is judged alike, leakage and all. The bits and the noise are the same each time.

use std::sync::LazyLock;

use num_complex::Complex32;

use crate::closed_loop::plan::layout::Layout;
use crate::frame::blocks::Detected;
use crate::frame::demodulator::{Demodulator, Path};
use crate::frame::format::{Format, Mode, Modulation};
use crate::frame::plan::Plan;
use crate::frame::recent::Recent;
use crate::frame::{Antennas, whitening};
use crate::math::noise::Noise;
use crate::math::seed::{Key, Purpose};

/// A rehearsal sends about so many coded bits, in at most this share of a frame's symbols.
const BITS: usize = 8192;
const FRAME_SHARE: usize = 16;
/// The table of a bit's entropy has so many entries for each unit of its LLR, up to this one.
const STEPS: f32 = 32.0;
const SURE: f32 = 16.0;

/// The mean mutual information of bits with these LLRs: `1 − E[H₂(1 / (1 + e^|L|))]`, where `H₂` is the binary entropy.
pub fn information(llrs: &[f32]) -> f64 {
    static ENTROPIES: LazyLock<Vec<f32>> = LazyLock::new(|| {
        let entropy = |llr: f32| ((-llr).exp().ln_1p() + llr / (1.0 + llr.exp())) * std::f32::consts::LOG2_E;
        (0..(STEPS * SURE) as usize).map(|step| entropy((step as f32 + 0.5) / STEPS)).collect()
    });
    let entropies = ENTROPIES.as_slice();
    let doubt: f64 =
        llrs.iter().map(|llr| f64::from(*entropies.get((llr.abs() * STEPS) as usize).unwrap_or(&0.0))).sum();
    1.0 - doubt / llrs.len() as f64
}

#[derive(Default)]
pub struct Rehearsal {
    demodulators: Recent<Modulation, Demodulator>,
    arrived: Antennas,
}

/// What arrives of each stream over a `channel` of `[subcarrier][rx][tx]`, as `[rx][stream][subcarrier]`.
fn effective_channel(format: &Format, mode: &Mode, plan: Option<&Plan>, channel: &[Complex32]) -> Vec<Complex32> {
    let (tx, rx) = (format.link.tx(), format.link.rx());
    let active = format.grid.active;
    let layout = Layout::new(&mode.link.shape);
    let entry = |index: usize| {
        let (subcarrier, stream, antenna) =
            (index % active, index / active % mode.streams, index / active / mode.streams);
        let row = &channel[(subcarrier * rx + antenna) * tx..][..tx];
        let Some(values) = plan.map(Plan::values) else { return row[stream] / (mode.streams as f32).sqrt() };
        let beam = (0..tx).map(|sender| layout.beam_fields(&mode.link.shape, subcarrier, stream, sender));
        row.iter().zip(beam).map(|(gain, [re, im])| gain * Complex32::new(values[re], values[im])).sum()
    };
    (0..rx * mode.streams * active).map(entry).collect()
}

impl Rehearsal {
    /// The mutual information for each coded bit. `channel` is `[subcarrier][rx][tx]`, at the link's noise variance.
    pub fn information(
        &mut self,
        format: &Format,
        modulation: Modulation,
        plan: Option<&Plan>,
        channel: &[Complex32],
    ) -> f64 {
        let demodulator = self.demodulators.get(modulation, || {
            let mode = format.mode(modulation);
            Demodulator::new(Mode { link: mode.link.unwatched(), ..mode })
        });
        let link = &demodulator.mode.link;
        let word_bits = link.word_bits() as usize;
        let words = BITS.div_ceil(word_bits).min(format.data_symbols / FRAME_SHARE / link.shape.span).max(1);
        let channels = effective_channel(format, &demodulator.mode, plan, channel);
        let path = Path { plan, channels: &channels, segment: words * link.shape.span };
        let mut noise = Noise::new(link.isa, Key::new(0, Purpose::Rehearsal), 0.5 * link.policy.noise_variance);

        let mut bytes = Vec::new();
        whitening::fill(&mut bytes, 64 + (words * word_bits).div_ceil(8));
        demodulator.replay(words, &bytes[64..], path, &mut self.arrived);
        self.arrived.iter_mut().for_each(|values| noise.add_to(bytemuck::cast_slice_mut(values)));
        demodulator.adapt(path);
        match demodulator.detect(words, &self.arrived) {
            Detected::Llrs(llrs) => information(llrs),
            Detected::Bytes(_) => 0.0,
        }
    }
}
