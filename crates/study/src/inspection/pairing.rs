//! The SNR that pairing saves on a channel, by counting errors with and without it.
//!
//! With perfect CSI, all these schemes see a channel only through its singular values. So those are played as parallel
//! subchannels, which costs the same whatever the antennas.

use pairwave_core::internal::channel::{ChannelModelExt, Matrices};
use pairwave_core::internal::counting::Chain;
use pairwave_core::internal::link::{LinkExt, SNR_DB};
use pairwave_core::{ChannelModel, Complex32, Fec, Link, LinkBuilder, Qam, Result};
use serde::Serialize;

use super::spread_evenly;
use crate::parallel;

/// A larger file is sampled evenly, down to so many subchannels in a snapshot and so many in all.
const SUBCHANNELS: usize = 256;
const ALL_SUBCHANNELS: usize = 1 << 15;
/// Up to so many subchannels are played as a flat channel, and more as subcarriers.
const FLAT_SUBCHANNELS: usize = 4;
/// The SNRs between which a target is searched for, and the width at which the search ends, in dB.
const SEARCHED: (f64, f64) = (-10.0, 70.0);
const RESOLUTION_DB: f64 = 0.4;
/// The least bits that are counted at an SNR: 500 errors at the target without a code, and 1,000 blocks with one.
const UNCODED_BITS: u64 = 500_000;
const CODED_BITS: u64 = 1_000 * BLOCK_BITS as u64;
const BLOCK_BITS: usize = 2112;
/// A first look at an SNR counts so many times fewer.
const THINNING: u64 = 8;

/// Two schemes at the same rate and power, of which the second pairs subchannels.
#[derive(Clone, Debug, Serialize)]
pub struct PairingGain {
    /// The code, or "none".
    pub fec: &'static str,
    /// "BER", or "FER" for the share of code blocks that fail.
    pub measure: &'static str,
    /// The error rate at which the schemes are compared.
    pub target: f64,
    /// The scheme without pairs.
    pub baseline: &'static str,
    /// The scheme with pairs.
    pub paired: &'static str,
    /// The SNR at which the baseline reaches the target. It is absent if the baseline has not by 70 dB.
    pub baseline_snr_db: Option<f64>,
    /// The same for the paired scheme.
    pub paired_snr_db: Option<f64>,
    /// The SNR that pairing saves.
    pub gain_db: Option<f64>,
}

/// Each code with a baseline and its paired scheme: first plain eigenmode transmission, then the best without pairs.
const COMPARED: [(&str, &str, &str); 4] = [
    ("none", "svd", "x-precoder"),
    ("none", "bit-loading", "auto"),
    ("ldpc-3/4", "svd", "x-capacity"),
    ("ldpc-3/4", "mercury", "x-capacity"),
];

fn target(fec: &str) -> (&'static str, f64) {
    if fec == "none" { ("BER", 1e-3) } else { ("FER", 1e-2) }
}

/// A sample of a channel's singular values, as a channel of its own.
struct Subchannels {
    model: ChannelModel,
    per_snapshot: usize,
    snapshots: usize,
    /// The SNR on this channel less that on the file's, where each subchannel is received alike.
    offset_db: f64,
}

impl Subchannels {
    fn new(matrices: &Matrices) -> Result<Self> {
        let Matrices { values, per_snapshot: all_subcarriers, rx, tx, .. } = matrices;
        let streams = *rx.min(tx);
        let subcarriers = spread_evenly(*all_subcarriers, SUBCHANNELS / streams);
        let per_snapshot = subcarriers.clone().count() * streams;
        let snapshots = spread_evenly(values.len() / (all_subcarriers * rx * tx), ALL_SUBCHANNELS / per_snapshot);
        let places = snapshots.flat_map(|snapshot| subcarriers.clone().map(move |k| snapshot * all_subcarriers + k));
        let gains: Vec<f64> = places.flat_map(|place| matrices.singular_values(place)).collect();

        let antennas = if per_snapshot <= FLAT_SUBCHANNELS { per_snapshot } else { 1 };
        let mut entries = vec![Complex32::ZERO; gains.len() * antennas];
        for (row, gain) in gains.iter().enumerate() {
            entries[row * antennas + row % antennas].re = *gain as f32;
        }
        // The array is scaled to a mean power of 1, and its power is shared among `antennas` streams.
        let mean_power = gains.iter().map(|gain| gain * gain).sum::<f64>() / entries.len() as f64;
        let offset_db = 10.0 * (mean_power * antennas as f64 / streams as f64).log10();
        let snapshots = gains.len() / per_snapshot;
        let model = ChannelModel::from_array([snapshots, per_snapshot / antennas, antennas, antennas], &entries)?;
        Ok(Self { model, per_snapshot, snapshots, offset_db })
    }

    fn link(&self, fec: &str, scheme: &str) -> LinkBuilder {
        let mut builder = Link::builder(scheme).modulation(Qam::QAM16).channel(self.model.clone());
        if self.per_snapshot > FLAT_SUBCHANNELS {
            builder = builder.ofdm(self.per_snapshot.next_power_of_two(), 0);
        }
        match fec.parse::<Fec>() {
            Ok(fec) => builder.fec(fec).fec_bits(BLOCK_BITS),
            // Without a code the order of the symbols does not matter, and a snapshot that lasts saves plans.
            Err(_) => {
                builder.coherence((UNCODED_BITS / THINNING / (4 * self.per_snapshot * self.snapshots) as u64).max(1))
            }
        }
    }
}

/// Bisects for the SNR at which the link's error rate falls through `target`, and interpolates its logarithm in the last step.
fn threshold(link: &Link, offset_db: f64, target: f64) -> Result<Option<f64>> {
    let pass_bits = link.period().unwrap_or(1) as u64 * link.sizes().coherence * link.sizes().word_bits;
    let error_rate = |snr_db: f64, thinning: u64| -> Result<f64> {
        let bits = if link.fec().is_some() { CODED_BITS } else { UNCODED_BITS };
        let bits = (bits / thinning).next_multiple_of(pass_bits);
        let tally = Chain::new(&link.with_snr_db((snr_db + offset_db).clamp(*SNR_DB.start(), *SNR_DB.end()))?)
            .count(0, bits, || true)
            .map(|counted| counted.counts.tally());
        Ok(tally.map_or(1.0, |tally| tally.fer().unwrap_or(tally.ber())))
    };
    let (mut low, mut high) = SEARCHED;
    let (mut above, mut below) = (None, None);
    while high - low > RESOLUTION_DB {
        let middle = 0.5 * (low + high);
        // Far from the target, a few bits show on which side it lies.
        let rough = error_rate(middle, THINNING)?;
        let is_far = rough > 10.0 * target || rough == 0.0 && high - low > 4.0;
        let rate = if is_far { rough } else { error_rate(middle, 1)? };
        if rate > target { (low, above) = (middle, Some(rate)) } else { (high, below) = (middle, Some(rate)) }
    }
    Ok(below.map(|below| match above {
        Some(above) if below > 0.0 => low + (high - low) * (target / above).ln() / (below / above).ln(),
        _ => 0.5 * (low + high),
    }))
}

/// At 16-QAM on every eigenmode, with a new snapshot for each symbol. It is empty if a snapshot has nothing to pair.
pub fn pairing_gains(model: &ChannelModel, threads: usize) -> Result<Vec<PairingGain>> {
    let Some((matrices, _)) = model.measurement().filter(|(m, _)| m.per_snapshot * m.rx.min(m.tx) > 1) else {
        return Ok(Vec::new());
    };
    let subchannels = Subchannels::new(matrices)?;
    let mut links: Vec<_> =
        COMPARED.iter().flat_map(|(fec, baseline, paired)| [(*fec, *baseline), (*fec, *paired)]).collect();
    links.sort_unstable();
    links.dedup();
    let thresholds = parallel::map(threads, &links, |(fec, scheme)| {
        threshold(&subchannels.link(fec, scheme).build()?, subchannels.offset_db, target(fec).1)
    });
    let thresholds: Vec<Option<f64>> = thresholds.into_iter().collect::<Result<_>>()?;
    let snr_db = |link| links.iter().zip(&thresholds).find(|found| *found.0 == link).and_then(|found| *found.1);
    let compare = |(fec, baseline, paired)| {
        let (measure, target) = target(fec);
        let (baseline_snr_db, paired_snr_db) = (snr_db((fec, baseline)), snr_db((fec, paired)));
        let gain_db = baseline_snr_db.zip(paired_snr_db).map(|(baseline, paired)| baseline - paired);
        PairingGain { fec, measure, target, baseline, paired, baseline_snr_db, paired_snr_db, gain_db }
    };
    Ok(COMPARED.map(compare).to_vec())
}
