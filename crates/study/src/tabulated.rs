//! A pair rule from a table of its answers, for rules that are too slow to be asked for every pair.
//!
//! The grid is even in the strong subchannel's SNR in dB, and in the root of the ratio of the two gains. Between its points the
//! answers are interpolated. Where they jump, the nearest one holds.

use pairwave_core::internal::errors::refuse;
use pairwave_core::{PairDesign, PairGains, Result};

/// The strong subchannel's SNRs in dB: the first, the step and their number. Beyond them, the nearest holds.
const SNRS_DB: (f64, f64, usize) = (-20.0, 0.5, 181);
const RATIOS: usize = 2049;
/// Neighbours that differ by more, in radians or in the share of the power, lie on either side of a jump.
const JUMP: f32 = 0.02;

/// The angle in radians, and the weak subchannel's share of the power.
pub type Answer = [f32; 2];

/// A pair rule from a table of its answers, for rules that are too slow to be asked for every pair.
pub struct TabulatedRule {
    /// `[SNR][ratio]`, with one row if the SNR makes no difference.
    answers: Vec<Answer>,
}

fn between(low: Answer, high: Answer, share: f32) -> Answer {
    let rise = [high[0] - low[0], high[1] - low[1]];
    match rise.iter().all(|rise| rise.abs() <= JUMP) {
        true => [low[0] + share * rise[0], low[1] + share * rise[1]],
        false if share < 0.5 => low,
        false => high,
    }
}

/// The point at or below a position among so many, which is never the last, and how far the position lies past it.
fn locate(position: f64, points: usize) -> (usize, f32) {
    let below = (position as usize).min(points - 2);
    (below, (position - below as f64).clamp(0.0, 1.0) as f32)
}

impl TabulatedRule {
    /// The strong and the weak gain at which the rule is to be asked. No gain is 0.
    pub fn grid() -> impl Iterator<Item = [f64; 2]> {
        (0..SNRS_DB.2).flat_map(|row| {
            let strong = 10f64.powf((SNRS_DB.0 + SNRS_DB.1 * row as f64) / 20.0);
            (0..RATIOS).map(move |column| [strong, strong * ((column as f64).max(0.1) / (RATIOS - 1) as f64).powi(2)])
        })
    }

    /// From an answer for each point of the [grid](Self::grid).
    pub fn new(answers: &[Answer]) -> Result<Self> {
        if answers.len() != SNRS_DB.2 * RATIOS {
            refuse!(
                "the rule has {} answers for {} pairs of gains; give one for each",
                answers.len(),
                SNRS_DB.2 * RATIOS
            );
        }
        let is_usable = |[angle, share]: &Answer| angle.is_finite() && (0.0..=1.0).contains(share);
        if let Some(([angle, share], [strong, weak])) =
            answers.iter().zip(Self::grid()).find(|(answer, _)| !is_usable(answer))
        {
            refuse!(
                "the rule gives the angle {angle} and the share {share} for the gains {strong:.3e} and {weak:.3e}; give a finite angle, and a share from 0 to 1"
            );
        }
        let is_alike = |a: &Answer, b: &Answer| (a[0] - b[0]).abs() + (a[1] - b[1]).abs() < 1e-6;
        let ignores_snr = answers.iter().zip(answers[..RATIOS].iter().cycle()).all(|(own, first)| is_alike(own, first));
        Ok(Self { answers: if ignores_snr { &answers[..RATIOS] } else { answers }.to_vec() })
    }

    /// The interpolated answer for these gains.
    pub fn design(&self, gains: PairGains) -> PairDesign {
        let (column, across) = locate(gains.ratio().sqrt() * (RATIOS - 1) as f64, RATIOS);
        let in_row =
            |row: usize| between(self.answers[row * RATIOS + column], self.answers[row * RATIOS + column + 1], across);
        let [angle, share] = if self.answers.len() == RATIOS {
            in_row(0)
        } else {
            let (row, up) = locate((20.0 * gains.strong().log10() - SNRS_DB.0) / SNRS_DB.1, SNRS_DB.2);
            between(in_row(row), in_row(row + 1), up)
        };
        PairDesign::rotated(angle.into()).with_weak_share(share.into())
    }
}
