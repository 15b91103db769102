//! MCS selection: from a predicted channel to the CSI report with the highest expected goodput.

use super::code_model::{self, CodeChoice};
use super::control::{Expectation, PredictedLink};
use super::header_size;
use crate::closed_loop::plan::planning::Planning;
use crate::closed_loop::plan::pool::Pool;
use crate::closed_loop::schemes::rates::Rates;
use crate::mac::report::{CsiReport, Framing};
use crate::math::waterfilling::waterfill;
use crate::modem::qam::Qam;
use crate::phy::format::Format;
use crate::phy::format::allocation::ReportId;
use crate::phy::format::mcs::{CodeRate, Mcs, OPEN_MODES, SpatialMode};
use crate::phy::format::mode::{Load, Mode, Modulation};
use crate::phy::format::plan::Plan;
use crate::phy::recent::Recent;
use crate::phy::rx::link_quality::LinkQualityPredictor;

/// QAM under the code needs about so many times the SNR that Gaussian capacity does. It serves for the shortlist only.
const SNR_GAP: f64 = 1.6;
/// A scheme that loads bits gets the capacity and some parity: this share of it, but no more than so many bits for each
/// subchannel in use. The goodput is flat about both.
const LOADED_PARITY: (f64, f64) = (0.36, 1.0);
/// Of each kind, planned or open-loop, so many modes are tried at most, if they promise this share of what the best does.
const SHORTLIST: (usize, f64) = (3, 0.85);
/// A plan is not questioned while the prediction's error is less than this share of the noise.
const TRUSTED: f64 = 0.5;
/// All shortlisted modes are tried once in so many selections, and whenever the goodput has changed by this share. In between, only
/// the *contenders* are tried, which then promised this share of the best goodput.
pub const TRIAL_PERIOD: usize = 16;
const STEADY_GOODPUT: f64 = 0.15;
const CONTENDING: f64 = 0.96;
/// The weight of the newest code rate in its mean.
const RATE_SMOOTHING: f64 = 0.06;

#[derive(Clone, Default)]
struct Contenders {
    kinds: Vec<SpatialMode>,
    /// The best goodput when they were found.
    goodput: f64,
    selections_left: usize,
}

struct Candidate {
    modulation: Modulation,
    plan: Option<Plan>,
    choice: CodeChoice,
    /// In bits for each OFDM symbol.
    goodput: f64,
}

pub struct McsSelector {
    format: Format,
    pool: Pool,
    /// By streams and constellation.
    plannings: Recent<(usize, Qam), Planning>,
    link_quality: LinkQualityPredictor,
    blocks_in_a_row: i32,
    trial_period: usize,
    contenders: Contenders,
    /// For each open-loop mode, while the channel is unpredictable.
    mean_rates: [Option<f64>; OPEN_MODES],
}

/// What a mode with so many coded bits in a symbol promises where the capacity is so many. A weaker code loses less to it.
fn promise(symbol_bits: f64, capacity: f64) -> f64 {
    capacity.min(0.9 * symbol_bits) * (0.9 + 0.1 * (capacity / symbol_bits).min(1.0))
}

fn kind_of(modulation: Modulation) -> SpatialMode {
    match modulation {
        Modulation::Planned(_) => SpatialMode::Planned,
        Modulation::Open(index) => SpatialMode::Open(index),
    }
}

fn best_of(candidates: Vec<Candidate>) -> Option<Candidate> {
    candidates.into_iter().max_by(|a, b| a.goodput.total_cmp(&b.goodput))
}

fn shortlist(mut candidates: Vec<(Modulation, f64)>) -> impl Iterator<Item = Modulation> {
    candidates.sort_by(|a, b| b.1.total_cmp(&a.1));
    let least = candidates.first().map_or(0.0, |best| SHORTLIST.1 * best.1);
    candidates.into_iter().take(SHORTLIST.0).filter(move |candidate| candidate.1 >= least).map(|candidate| candidate.0)
}

impl McsSelector {
    /// An MCS is chosen for the chance that so many blocks in a row arrive. `trial_period` is as [`TRIAL_PERIOD`].
    pub fn new(format: &Format, blocks_in_a_row: i32, trial_period: usize) -> Self {
        let pool = format.link.pool();
        Self {
            format: format.clone(),
            pool,
            plannings: Recent::default(),
            link_quality: LinkQualityPredictor::default(),
            blocks_in_a_row,
            trial_period,
            contenders: Contenders::default(),
            mean_rates: [None; OPEN_MODES],
        }
    }

    pub fn select(&mut self, predicted: &PredictedLink) -> Option<(CsiReport, Expectation)> {
        let snrs = self.snrs(predicted);
        let best = self.best_contender(predicted, &snrs).or_else(|| self.best_of_all(predicted, &snrs))?;
        let mode = kind_of(best.modulation);
        let PredictedLink { sample, margin_db, erased, pilot_spacing, length_exponent, .. } = *predicted;
        let CodeChoice { code, failure_rate, certainty } = best.choice;
        let code = self.steadied(mode, code, predicted.is_unpredictable);
        // The sample tells apart reports that are otherwise the same.
        let id =
            ReportId::from_digest(best.plan.as_ref().map_or(0, Plan::digest) ^ crc32fast::hash(&sample.to_le_bytes()));
        let framing = Framing {
            pilot_spacing,
            length_exponent,
            header_size: header_size::choose(&self.format, &predicted.likely),
        };
        let report = CsiReport { id, mcs: Mcs { mode, code: Some(code) }, framing, plan: best.plan };
        Some((report, Expectation { sample, margin_db, erased, failure_rate, certainty, is_repeated: false }))
    }

    /// The code rate for a mode that has been chosen. If the channel `is_unpredictable`, it is the mean of that mode's latest rates.
    fn steadied(&mut self, mode: SpatialMode, code: CodeRate, is_unpredictable: bool) -> CodeRate {
        let (SpatialMode::Open(index), true) = (mode, is_unpredictable) else {
            self.mean_rates = [None; OPEN_MODES];
            return code;
        };
        let mean = self.mean_rates[index].get_or_insert(code.value());
        *mean += RATE_SMOOTHING * (code.value() - *mean);
        // Neighbouring rates are about 2% apart, so this rounds to the nearest.
        CodeRate::at_most(1.01 * *mean)
    }

    /// Tries the shortlisted modes that `is_wanted` lets through.
    fn try_shortlists(
        &mut self,
        predicted: &PredictedLink,
        snrs: &[f64],
        is_wanted: impl Fn(&Modulation) -> bool,
    ) -> Vec<Candidate> {
        let planned = shortlist(self.planned_modes(snrs)).filter(&is_wanted);
        let mut candidates: Vec<_> = planned.filter_map(|modulation| self.try_out(modulation, predicted)).collect();
        let is_trusted = |candidate: &Candidate| predicted.error < TRUSTED && candidate.choice.failure_rate < 0.5;
        if !candidates.iter().any(is_trusted) {
            let open = shortlist(self.open_modes(snrs)).filter(&is_wanted);
            candidates.extend(open.filter_map(|modulation| self.try_out(modulation, predicted)));
        }
        candidates
    }

    /// Tries all shortlisted modes, and notes those that come near the best.
    fn best_of_all(&mut self, predicted: &PredictedLink, snrs: &[f64]) -> Option<Candidate> {
        let candidates = self.try_shortlists(predicted, snrs, |_| true);
        let goodput = candidates.iter().map(|candidate| candidate.goodput).reduce(f64::max)?;
        let near = candidates.iter().filter(|candidate| candidate.goodput >= CONTENDING * goodput);
        let kinds = near.map(|candidate| kind_of(candidate.modulation)).collect();
        self.contenders = Contenders { kinds, goodput, selections_left: self.trial_period - 1 };
        best_of(candidates)
    }

    /// Tries only the contenders. `None` if it is time to try all modes again.
    fn best_contender(&mut self, predicted: &PredictedLink, snrs: &[f64]) -> Option<Candidate> {
        self.contenders.selections_left = self.contenders.selections_left.checked_sub(1)?;
        let Contenders { kinds, goodput, .. } = self.contenders.clone();
        let best = best_of(self.try_shortlists(predicted, snrs, |modulation| kinds.contains(&kind_of(*modulation))))?;
        ((best.goodput / goodput - 1.0).abs() < STEADY_GOODPUT).then_some(best)
    }

    /// The likely SNR of each subchannel with all the power, less the gap, as `[subcarrier][mode]`.
    fn snrs(&mut self, predicted: &PredictedLink) -> Vec<f64> {
        self.pool.decompose(&predicted.likely);
        let mut snrs = vec![0.0; self.pool.gains().len()];
        for (rank, gain) in self.pool.gains().iter().enumerate() {
            snrs[self.pool.place(rank)] = gain * gain / (SNR_GAP * self.format.link.policy.noise_variance);
        }
        snrs
    }

    /// Each with what it promises.
    fn planned_modes(&self, snrs: &[f64]) -> Vec<(Modulation, f64)> {
        let link = &self.format.link;
        let active = self.format.grid.active;
        let max_streams = link.shape.streams;
        if let Rates::Even { max_bits } = link.policy.scheme.rates {
            let mut powers = snrs.to_vec();
            waterfill(&mut powers, active as f64);
            let capacity: f64 = snrs.iter().zip(&powers).map(|(snr, power)| (1.0 + snr * power).log2()).sum();
            let used = powers.iter().filter(|power| **power > 0.0).count();
            let bits = (capacity + (LOADED_PARITY.0 * capacity).min(LOADED_PARITY.1 * used as f64)) as usize;
            // Steps of about 2% let the same few sizes come back.
            let symbol_bits =
                bits.next_multiple_of(2 << (bits / 64).max(1).ilog2()).clamp(active, max_bits * snrs.len());
            return vec![(Modulation::Planned(Load { streams: max_streams, symbol_bits }), capacity)];
        }
        let mut candidates = Vec::new();
        for streams in 1..=max_streams {
            let used = snrs.chunks(max_streams).flat_map(|modes| &modes[..streams]);
            let capacity: f64 = used.map(|snr| (1.0 + snr / streams as f64).log2()).sum();
            let loads = Qam::ALL.map(|qam| Load { streams, symbol_bits: qam.bits() * streams * active });
            let possible = loads.into_iter().filter(|load| self.format.mcs_table.planned_mode(*load).is_some());
            candidates
                .extend(possible.map(|load| (Modulation::Planned(load), promise(load.symbol_bits as f64, capacity))));
        }
        candidates
    }

    fn open_modes(&self, snrs: &[f64]) -> Vec<(Modulation, f64)> {
        let tx = self.format.link.tx() as f64;
        let subcarriers = || snrs.chunks(self.format.link.shape.streams);
        let combined: f64 = subcarriers().map(|modes| (1.0 + modes.iter().sum::<f64>() / tx).log2()).sum();
        let multiplexed: f64 = snrs.iter().map(|snr| (1.0 + snr / tx).log2()).sum();
        let promised = |Mode { link, .. }: &Mode| {
            let has_one_stream = link.bits_per_use() <= link.modulation().bits() as f64;
            promise(link.bits_per_use() * link.shape.uses() as f64, if has_one_stream { combined } else { multiplexed })
        };
        let modes = (0..OPEN_MODES).filter_map(|index| Some((index, self.format.mcs_table.open_mode(index)?)));
        // A link whose own scheme is open-loop keeps to it, but for its lowest rates.
        let is_wanted = |index: usize| !self.format.link.is_open_loop() || index == 0 || index >= Qam::ALL.len();
        modes.filter(|mode| is_wanted(mode.0)).map(|(index, mode)| (Modulation::Open(index), promised(mode))).collect()
    }

    fn try_out(&mut self, modulation: Modulation, predicted: &PredictedLink) -> Option<Candidate> {
        let link = self.format.mcs_table.mode(modulation).link;
        let plan = match modulation {
            Modulation::Open(_) => None,
            Modulation::Planned(load) => {
                let planning = self.plannings.get((load.streams, link.modulation()), || link.planning());
                planning.load_bits(load.symbol_bits);
                Some(Plan::quantised(&self.format, &link, &planning.plan_one(&predicted.channel))?)
            }
        };
        let information = self.link_quality.information(&self.format, modulation, plan.as_ref(), &predicted.likely);
        // Where the constellation is nearly saturated, a change of the capacity changes its information less.
        let spread = predicted.spread * (2.0 * (1.0 - information).max(0.0).sqrt()).min(1.0);
        let usable = information * (1.0 - predicted.erased);
        let choice = code_model::choose(usable, spread, 8 * self.format.block_bytes, self.blocks_in_a_row);
        let goodput = choice.efficiency(self.blocks_in_a_row) * link.word_bits() as f64 / link.shape.span as f64;
        Some(Candidate { modulation, plan, choice, goodput })
    }
}
