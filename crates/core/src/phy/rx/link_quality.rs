//! Link-quality prediction: sends a few symbols of a mode over a given channel, through the link's own transmitter and soft
//! detector, and measures the mutual information of their LLRs.
//!
//! So every scheme, plan and detector is judged alike, leakage and all. The bits and the noise are the same each time.

use std::sync::LazyLock;

use num_complex::Complex32;

use super::demodulator::{Demodulator, Path};
use crate::closed_loop::plan::layout::Layout;
use crate::math::noise::Noise;
use crate::math::scratch::Scratch;
use crate::math::seed::{Key, Purpose};
use crate::phy::Antennas;
use crate::phy::coding::Detected;
use crate::phy::format::mode::{Mode, Modulation};
use crate::phy::format::plan::Plan;
use crate::phy::format::{Format, whitening};
use crate::phy::recent::Recent;

/// A prediction sends about so many coded bits, in at most this share of a frame's symbols.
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
pub struct LinkQualityPredictor {
    demodulators: Recent<Modulation, Demodulator>,
    arrived: Antennas,
    llrs: Scratch,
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

impl LinkQualityPredictor {
    /// The mutual information for each coded bit. `channel` is `[subcarrier][rx][tx]`, at the link's noise variance.
    pub fn information(
        &mut self,
        format: &Format,
        modulation: Modulation,
        plan: Option<&Plan>,
        channel: &[Complex32],
    ) -> f64 {
        let demodulator = self.demodulators.get(modulation, || {
            let mode = format.mcs_table.mode(modulation);
            Demodulator::new(Mode { link: mode.link.unwatched(), ..mode })
        });
        let link = &demodulator.mode.link;
        let codeword_bits = link.word_bits() as usize;
        let codewords = BITS.div_ceil(codeword_bits).min(format.data_symbols / FRAME_SHARE / link.shape.span).max(1);
        let channels = effective_channel(format, &demodulator.mode, plan, channel);
        let path = Path { plan: plan.map(Plan::values), channels: &channels, segment: codewords * link.shape.span };
        let mut noise = Noise::new(link.isa, Key::new(0, Purpose::LinkQuality), 0.5 * link.policy.noise_variance);

        let mut bytes = Vec::new();
        whitening::Scrambler::Plain.fill(&mut bytes, 64 + (codewords * codeword_bits).div_ceil(8));
        demodulator.replay(codewords, &bytes[64..], path, &mut self.arrived);
        self.arrived.iter_mut().for_each(|values| noise.add_to(bytemuck::cast_slice_mut(values)));
        demodulator.adapt(path);
        match demodulator.detect(codewords, &self.arrived, &mut self.llrs) {
            Detected::Llrs(llrs) => information(llrs),
            Detected::Bytes(_) => 0.0,
        }
    }
}
