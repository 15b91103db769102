//! The figures of the paper on pairing that look inside one pair: its angle and its power split.
//!
//! [`pairing::PAPER`](super::pairing::PAPER) cites the paper and states the pair's model.

use std::f64::consts::FRAC_PI_4;

use super::Method::Computed;
use super::lab::{INFORMATION, Lab, chart, series};
use super::line::{lines, scheme, two_subchannels};
use super::{ChartsAndClaims, Claim, Recipe};
use crate::information;
use pairwave_core::internal::figure::{Mark, Series};
use pairwave_core::internal::math::minimise;
use pairwave_core::{PlannedPair, Qam, Result};

pub const RECIPES: &[Recipe] = &[
    ("pairing-2", "The best share of the power for the strong subchannel, with 16-QAM.", best_share),
    ("pairing-3", "The best angle, with 16-QAM. It jumps where one local maximum overtakes another.", best_angle),
    ("pairing-4", "Mutual information against the share, at the best angle: 16-QAM, 17 dB.", over_share),
    ("pairing-5", "Mutual information against the angle, at the best share: 16-QAM, 17 dB.", over_angle),
    ("pairing-6", "Fixed angles, each with its best share: 4-QAM, β = 2.", fixed_angles),
];

const BETAS: [f64; 5] = [1.0, 1.5, 2.0, 4.0, 8.0];
const SHARE: &str = "share of the power on the strong subchannel";

/// A pair's mutual information. At the SNR γ and the share f, its subchannels have the SNRs `γ·f·β² / (1 + β²)` and
/// `γ·(1 − f) / (1 + β²)`.
fn bits(qam: Qam, beta: f64, snr_db: f64, share: f64, angle: f64) -> f64 {
    let weak = 10f64.powf(snr_db / 10.0) / (1.0 + beta * beta);
    information::pair(qam, [weak * beta * beta * share, weak * (1.0 - share).max(0.0)], angle).unwrap_or(f64::NAN)
}

/// The most that `value` reaches from 0 to `end`.
fn most(end: f64, value: impl Fn(f64) -> f64) -> f64 {
    value(minimise(0.0, end, 20, |at| -value(at)))
}

fn for_each_beta<P: IntoIterator<Item = (f64, f64)>>(points: impl Fn(f64) -> Result<P>) -> Result<Vec<Series>> {
    BETAS.iter().map(|beta| Ok(series(format_args!("β = {beta}"), points(*beta)?))).collect()
}

/// What `x-capacity` plans, against the SNR.
fn planned(lab: &Lab, from_db: i32, read: fn(&PlannedPair) -> f64) -> Result<Vec<Series>> {
    for_each_beta(|beta| {
        let link = lab.build(&scheme("x-capacity").on(two_subchannels(beta, Qam::QAM16)))?;
        let point = |snr_db: f64| Ok((snr_db, read(&link.with_snr_db(snr_db)?.plan()?.pairs[0])));
        (from_db..=25).map(f64::from).map(point).collect::<Result<Vec<_>>>()
    })
}

/// The greatest value of a curve less its least.
fn range(curve: &Series) -> f64 {
    let values = || curve.marks.iter().map(|mark| mark.y);
    values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
}

fn best_share(lab: &mut Lab) -> ChartsAndClaims {
    let curves = planned(lab, -5, |pair| pair.strong.power)?;
    let marks = &curves[2].marks;
    let claims = vec![
        Claim::near(Computed, "β = 2, −5 dB: the strong subchannel's share", 1.0, 0.01, marks[0].y),
        Claim::below(Computed, "β = 2, 25 dB: the strong subchannel's share", 0.5, marks[marks.len() - 1].y),
    ];
    Ok((vec![chart("SNR (dB)", SHARE, false, curves)], claims))
}

fn best_angle(lab: &mut Lab) -> ChartsAndClaims {
    let curves = planned(lab, 10, |pair| pair.angle_deg.unwrap_or(0.0))?.split_off(1);
    let claims = vec![
        Claim::below(
            Computed,
            "β = 1.5: the best angle hardly moves; its range from 10 to 25 dB, degrees",
            5.0,
            range(&curves[0]),
        ),
        Claim::below(Computed, "β = 8: it stays between 30° and 40°; its range, degrees", 10.0, range(&curves[3])),
    ];
    Ok((vec![chart("SNR (dB)", "angle (degrees)", false, curves)], claims))
}

fn over_share(_: &mut Lab) -> ChartsAndClaims {
    let at = |beta, share| most(FRAC_PI_4, |angle| bits(Qam::QAM16, beta, 17.0, share, angle));
    let curves =
        for_each_beta(|beta| Ok((0..=20).map(|k| f64::from(k) / 20.0).map(move |share| (share, at(beta, share)))))?;
    let dip = |three: &[Mark]| 0.5 * (three[0].y + three[2].y) - three[1].y;
    let deepest = curves.iter().flat_map(|curve| curve.marks.windows(3)).map(dip).fold(0.0, f64::max);
    let claim = Claim::below(Computed, "the curves are concave; their deepest dip, bits", 0.01, deepest);
    Ok((vec![chart(SHARE, INFORMATION, false, curves)], vec![claim]))
}

fn over_angle(_: &mut Lab) -> ChartsAndClaims {
    let at = |beta, angle: f64| most(1.0, |share| bits(Qam::QAM16, beta, 17.0, share, angle.to_radians()));
    let curves = for_each_beta(|beta| Ok((0..=45).map(f64::from).map(move |angle| (angle, at(beta, angle)))))?;
    let claims = vec![
        Claim::below(Computed, "β = 1: the angle does not matter; the curve's range, bits", 0.01, range(&curves[0])),
        Claim::above(
            Computed,
            "it matters more as β grows: the range at β = 8 over β = 2",
            1.0,
            range(&curves[4]) / range(&curves[2]),
        ),
    ];
    Ok((vec![chart("angle (degrees)", INFORMATION, false, curves)], claims))
}

fn fixed_angles(lab: &mut Lab) -> ChartsAndClaims {
    let mut plot = lab.information(&lines(&[scheme("gaussian")], two_subchannels(2.0, Qam::QAM4), ""), 0, 15)?;
    let at = |angle: f64, snr_db| most(1.0, |share| bits(Qam::QAM4, 2.0, snr_db, share, angle.to_radians()));
    let snrs = || (0..=20).map(f64::from);
    let curve = |angle: f64| series(format_args!("{angle}°"), snrs().map(|snr_db| (snr_db, at(angle, snr_db))));
    plot.series.extend([0.0, 15.0, 30.0, 40.0].map(curve));
    let widest = |a, b| snrs().map(|snr_db| (at(a, snr_db) - at(b, snr_db)).abs()).fold(0.0, f64::max);
    let claims = vec![
        Claim::below(Computed, "30° and 40° do alike; their widest gap, bits", 0.1, widest(30.0, 40.0)),
        Claim::above(Computed, "0° and 30° do not; their widest gap, bits", 0.1, widest(0.0, 30.0)),
    ];
    Ok((vec![plot], claims))
}
