//! A plan, for people to read.

use num_complex::Complex32;
use serde::Serialize;

use super::Link;
use crate::closed_loop::plan::allocation::{Allocator, Subchannel};
use crate::closed_loop::plan::pool::Pool;
use crate::closed_loop::schemes::auto::coder::transmission_modes;
use crate::closed_loop::schemes::auto::transmission_mode::TransmissionMode;
use crate::closed_loop::schemes::codebook::Codebook;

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
    pub fn new(link: &Link) -> Self {
        Self { link: link.clone(), pool: Pool::new(link.isa, &link.shape), allocator: link.allocator() }
    }

    /// The plan for a draw, as the transmitter knows it.
    pub fn outline(&mut self, draw: &[Complex32]) -> PlanOutline {
        let Self { link, pool, allocator } = self;
        let shape = &link.shape;
        let codebook = link.policy.scheme.codebook;
        let known = &draw[draw.len() - link.shape.coefficients()..];
        pool.decompose(known);
        let subchannels = allocator.allocate(pool.gains(), bytemuck::cast_slice(known));
        let describe = |subchannel: &Subchannel, axis_bits: Option<u32>| PlannedSubchannel {
            rank: subchannel.rank,
            subcarrier: shape.grid.map(|grid| grid.frequency(pool.place(subchannel.rank) / shape.streams)),
            mode: pool.place(subchannel.rank) % shape.streams,
            gain: pool.gains()[subchannel.rank],
            power: subchannel.amplitude.powi(2),
            bits: axis_bits.map(|bits| 2 * bits as usize),
        };
        let mut pairs = Vec::new();
        let mut singles = Vec::new();
        if link.policy.scheme.loads_bits() {
            for (transmission_mode, places) in
                transmission_modes(subchannels.len(), |subchannel| subchannels[subchannel].rotation as f32)
            {
                let [strong, weak] =
                    [0, 1].map(|k| describe(&subchannels[places[k]], Some(transmission_mode.sizes()[k])));
                match transmission_mode {
                    TransmissionMode::X { degrees, .. } => {
                        pairs.push(PlannedPair::new(strong, weak, Some(degrees[0]), Some(degrees[1])))
                    }
                    TransmissionMode::Y(_) => pairs.push(PlannedPair::new(strong, weak, None, None)),
                    _ => singles.push(strong),
                }
            }
            singles.sort_by_key(|single| single.rank);
        } else {
            let (paired, alone) =
                if link.policy.scheme.pairs() { subchannels.as_chunks() } else { (&[][..], subchannels) };
            pairs.extend(paired.iter().map(|[strong, weak]| {
                let angle = (codebook == Codebook::X).then(|| weak.rotation.atan2(strong.rotation).to_degrees());
                PlannedPair::new(describe(strong, None), describe(weak, None), angle, None)
            }));
            singles.extend(alone.iter().map(|subchannel| describe(subchannel, None)));
        }
        let (pairing, power) = match link.policy.scheme.loads_bits() {
            true => (link.scheme().to_owned(), link.scheme().to_owned()),
            false => (link.policy.pairing.to_string(), link.policy.power.to_string()),
        };
        PlanOutline { scheme: link.scheme().to_owned(), pairing, power, snr_db: link.snr_db(), pairs, singles }
    }
}
