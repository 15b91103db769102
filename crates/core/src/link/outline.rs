//! A plan, for people to read.

use num_complex::Complex32;
use serde::Serialize;

use super::Link;
use crate::closed_loop::plan::allocation::Allocator;
use crate::closed_loop::plan::layout::Layout;
use crate::closed_loop::plan::pool::Pool;
use crate::closed_loop::schemes::groups::{CodeParameters, GroupCode};
use crate::stream::{Constellation, Shape};

/// The pairs, powers and angles that a link chooses for one channel draw.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PlanOutline {
    /// The scheme's name.
    pub scheme: String,
    /// The pairing's name.
    pub pairing: String,
    /// The name of the power among pairs.
    pub power: String,
    /// The SNR planned for, in dB.
    pub snr_db: f64,
    /// The pairs, in the order in which they take their bits.
    pub pairs: Vec<PlannedPair>,
    /// The subchannels that are in no X or Y pair.
    pub singles: Vec<PlannedSubchannel>,
}

/// Two subchannels that are coded together.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PlannedPair {
    /// The stronger one.
    pub strong: PlannedSubchannel,
    /// The weaker one.
    pub weak: PlannedSubchannel,
    /// The rotation in degrees, where the scheme has one.
    pub angle_deg: Option<f64>,
    /// The turn of the second symbol before the rotation, in degrees, where the scheme has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub phase_deg: Option<f64>,
    /// `x` or `y`.
    pub codebook: &'static str,
}

/// One eigenmode of one subcarrier.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PlannedSubchannel {
    /// Its place in the order of falling gain, from 0.
    pub rank: usize,
    /// Its frequency in subcarrier spacings, in OFDM.
    pub subcarrier: Option<isize>,
    /// Its place among the modes of its subcarrier, from 0.
    pub mode: usize,
    /// Its amplitude gain.
    pub gain: f64,
    /// Its transmit power. The powers add up to 1 for each channel use.
    pub power: f64,
    /// Its bits, where the scheme gives each subchannel its own number. In a pair, the first or the second symbol's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bits: Option<usize>,
}

#[cfg(feature = "files")]
impl PlanOutline {
    /// The subchannel gains, the pairs as arcs, and the powers.
    pub fn figure(&self) -> pairwave_base::figure::Figure {
        use pairwave_base::figure::plan::{Bar, draw};

        let bar = |&PlannedSubchannel { subcarrier, mode, gain, power, .. }: &_| Bar { subcarrier, mode, gain, power };
        let pairs: Vec<_> = self.pairs.iter().map(|pair| [bar(&pair.strong), bar(&pair.weak)]).collect();
        let singles: Vec<_> = self.singles.iter().map(bar).collect();
        let choices = format!(", {} pairing, {} power", self.pairing, self.power);
        let title = format!("{}{}, SNR {} dB", self.scheme, if pairs.len() > 1 { &choices } else { "" }, self.snr_db);
        draw(&title, &pairs, &singles)
    }
}

impl PlannedPair {
    fn new(strong: PlannedSubchannel, weak: PlannedSubchannel, angle_deg: Option<f64>, phase_deg: Option<f64>) -> Self {
        Self { strong, weak, angle_deg, phase_deg, codebook: if angle_deg.is_some() { "x" } else { "y" } }
    }
}

impl Link {
    /// The plan for the channel's first draw, as the transmitter knows it.
    pub fn plan(&self) -> crate::Result<PlanOutline> {
        self.check_runnable()?;
        self.check_known_noise()?;
        if self.is_open_loop() {
            crate::error::refuse!(
                "link.scheme = \"{}\" needs no feedback, so it has no plan to show or draw; `pairwave plan` without --plot shows its codebook",
                self.scheme()
            );
        }
        let mut draw = vec![Complex32::ZERO; self.shape.draw_items()];
        self.draws().fill(&mut draw);
        Ok(Outliner::new(self).outline(&draw))
    }
}

/// Outlines the plans of one link.
pub struct Outliner {
    link: Link,
    pool: Pool,
    allocator: Allocator,
}

impl Outliner {
    /// For a closed-loop link.
    pub fn new(link: &Link) -> Self {
        Self { link: link.clone(), pool: link.pool(), allocator: link.allocator() }
    }

    /// The plan for a draw, as the transmitter knows it.
    pub fn outline(&mut self, draw: &[Complex32]) -> PlanOutline {
        let known = &draw[draw.len() - self.link.shape.coefficients()..];
        self.pool.decompose(known);
        let subchannels = self.allocator.allocate(self.pool.gains(), bytemuck::cast_slice(known));
        let choices: Vec<_> = subchannels.iter().map(|one| (one.rank, one.amplitude.powi(2), one.rotation)).collect();
        self.describe(&choices)
    }

    /// The plan that a framed link's `points` followed, with the gains of a recent draw. `None` if they followed no plan.
    pub fn outline_followed(&mut self, draw: &[Complex32], points: &Constellation) -> Option<PlanOutline> {
        let (streams, record) = points.plan.as_ref()?;
        let all = self.link.shape;
        self.pool.decompose(&draw[draw.len() - all.coefficients()..]);
        let mut ranks = vec![0; all.subchannels()];
        (0..ranks.len()).for_each(|rank| ranks[self.pool.place(rank)] = rank);
        let shape = Shape { streams: *streams, ..all };
        let layout = Layout::new(&shape);
        // A plan that was read from a frame's description has no precoders, and so shows no powers.
        let choice = |(subchannel, place): (usize, usize)| {
            let (subcarrier, mode) = (place / streams, place % streams);
            let fields = (0..shape.tx).flat_map(|antenna| layout.beam_fields(&shape, subcarrier, mode, antenna));
            let power: f32 = fields.map(|field| record[field].powi(2)).sum();
            (ranks[subcarrier * all.streams + mode], power.into(), record[layout.code_fields(subchannel)[1]].into())
        };
        Some(self.describe(&layout.places(record).enumerate().map(choice).collect::<Vec<_>>()))
    }

    /// `subchannels` has each one's rank among the gains that were decomposed last, its power and its code parameter.
    fn describe(&self, subchannels: &[(usize, f64, f64)]) -> PlanOutline {
        let Self { link, pool, .. } = self;
        let shape = &link.shape;
        let parameters = link.policy.scheme.code_parameters();
        let describe = |&(rank, power, _): &(usize, f64, f64), bits: Option<usize>| PlannedSubchannel {
            rank,
            subcarrier: shape.grid.map(|grid| grid.frequency(pool.place(rank) / shape.streams)),
            mode: pool.place(rank) % shape.streams,
            gain: pool.gains()[rank],
            power,
            bits,
        };
        let mut pairs = Vec::new();
        let mut singles = Vec::new();
        for group in parameters.groups(subchannels.len(), |subchannel| subchannels[subchannel].2) {
            let [strong, weak] =
                [0, 1].map(|k| describe(&subchannels[group.subchannels[k]], group.bits.map(|bits| bits[k])));
            match group.code {
                GroupCode::Single => singles.push(strong),
                GroupCode::Y => pairs.push(PlannedPair::new(strong, weak, None, None)),
                GroupCode::X { angle_deg, phase_deg } => {
                    pairs.push(PlannedPair::new(strong, weak, Some(angle_deg), phase_deg))
                }
            }
        }
        let (mut pairing, mut power) = (link.policy.pairing.to_string(), link.policy.power.to_string());
        if parameters == CodeParameters::TransmissionModes {
            // The scheme itself has chosen the pairs and the powers, and has left its singles in no order.
            (pairing, power) = (link.scheme().to_owned(), link.scheme().to_owned());
            singles.sort_by_key(|single| single.rank);
        }
        PlanOutline { scheme: link.scheme().to_owned(), pairing, power, snr_db: link.snr_db(), pairs, singles }
    }
}
