//! Mutual information against SNR, and the SNR that a rate needs.

use serde::Serialize;
use serde_json::{Map, Value};

use super::comparison::{Comparison, Curve};
use super::{csv, parallel};
use crate::Figure;
use pairwave_core::internal::analysis::Ensemble;
use pairwave_core::internal::channel::ChannelModelExt;
use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::figure::{Chart, Mark, Series};
use pairwave_core::internal::link::{LinkExt, MODULATIONS, Measure, SNR_DB};
use pairwave_core::internal::math::crossing;
use pairwave_core::{Error, Link, Qam, Result};

/// A target must stay this far below the bits that are sent, which take an endless SNR.
const HEADROOM: f64 = 1e-3;

/// The mutual information of one curve at one SNR.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CapacityPoint {
    /// The curve's name.
    pub curve: String,
    /// The scheme's name.
    pub scheme: String,
    /// The SNR in dB.
    pub snr_db: f64,
    /// Bits for each channel use: the mean over draws, where the channel fades.
    pub mutual_information: f64,
    /// Which mutual information that is: `symbols`, or `bits` for the sum of each bit's own.
    pub measure: String,
    /// The standard error that comes from sampling the draws.
    pub stderr: f64,
    /// The gain in dB by which a file or an array has been scaled to a mean power of 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub channel_scaled_db: Option<f64>,
    /// The varied keys and their values.
    pub settings: Map<String, Value>,
}

/// Points of mutual information, curve after curve.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Capacity {
    /// The format of this result, as a file.
    pub version: u64,
    /// The points.
    pub points: Vec<CapacityPoint>,
}

fn point(curve: &Curve, ensemble: &Ensemble, link: &Link) -> Result<CapacityPoint> {
    let mean = ensemble.information(link);
    link.channel().take_failure()?;
    let settings = curve.settings.clone();
    let curve = curve.label.clone();
    let scheme = link.scheme().to_owned();
    Ok(CapacityPoint {
        curve,
        scheme,
        snr_db: link.snr_db(),
        mutual_information: mean.value,
        measure: Ensemble::measure(link).to_string(),
        stderr: mean.stderr,
        channel_scaled_db: link.channel().scaled_db(),
        settings,
    })
}

/// Refuses the links whose mutual information is not worked out.
fn check_links(curves: &Comparison) -> Result<()> {
    curves.check()?;
    curves.curves.iter().try_for_each(|curve| Ensemble::check(&curve.link).map_err(|error| error.within(&curve.origin)))
}

/// Refuses a target that no SNR reaches with the link's constellation.
fn check_target(link: &Link, bits: f64) -> Result<()> {
    if !(bits >= HEADROOM && bits.is_finite()) {
        refuse!("--target {bits} is no rate; give bits for each channel use, from {HEADROOM} up");
    }
    let limited = Ensemble::is_limited_by_constellation(link);
    let carries = |qam: Qam| bits <= (link.sizes().streams * qam.bits()) as f64 - HEADROOM;
    if limited && bits > link.bits_per_use() - HEADROOM {
        let larger = MODULATIONS.into_iter().find(|qam| carries(*qam));
        let way_out = larger.map_or("use more streams".to_owned(), |qam| format!("set link.modulation={qam}"));
        refuse!(
            "--target {bits} cannot be reached: the link carries less than {} bits a use at any SNR; aim below that, or {way_out}",
            link.bits_per_use()
        );
    }
    Ok(())
}

fn reach(curves: &Comparison, curve: &Curve, bits: f64) -> Result<CapacityPoint> {
    curves.check_wanted()?;
    let link = &curve.link;
    let ensemble = Ensemble::new(&curve.link);
    let shortfall = |snr_db: f64| {
        let link = curves.check_wanted().and_then(|()| link.with_snr_db(snr_db));
        link.map_or(0.0, |link| ensemble.information(&link).value - bits)
    };
    let found = crossing(link.snr_db(), SNR_DB, 0.005, shortfall);
    curves.check_wanted().and_then(|()| link.channel().take_failure())?;
    match found {
        Ok(snr_db) => point(curve, &ensemble, &link.with_snr_db(snr_db)?),
        Err(excess) if excess > 0.0 => refuse!(
            "--target {bits} is passed by {} even at {} dB; aim higher, or scale the channel down",
            curve.label,
            SNR_DB.start()
        ),
        Err(short) => refuse!(
            "--target {bits} cannot be reached: {} carries at most {:.3} bits a use on this channel, which has dead subchannels or an interferer; aim below that",
            curve.label,
            bits + short
        ),
    }
}

impl Capacity {
    /// Each curve at each of `snrs`, in dB, or at its flowgraph's SNR if there are none.
    pub fn at(curves: &Comparison, snrs: &[f64]) -> Result<Self> {
        check_links(curves)?;
        let links = curves.points(snrs)?;
        let mut points = Vec::new();
        for links in links.chunk_by(|a, b| a.0 == b.0) {
            let curve = &curves.curves[links[0].0];
            let ensemble = Ensemble::new(&links[0].1);
            let one = |(_, link): &(usize, Link)| curves.check_wanted().and_then(|()| point(curve, &ensemble, link));
            points.extend(parallel::map(curves.threads, links, one).into_iter().collect::<Result<Vec<_>>>()?);
        }
        Ok(Self { version: 1, points })
    }

    /// For each curve, the point at which it reaches `bits` bits for each channel use.
    pub fn to_reach(curves: &Comparison, bits: f64) -> Result<Self> {
        check_links(curves)?;
        let named = |error: Error| error.within(&curves.curves[0].origin);
        curves.curves.iter().try_for_each(|curve| check_target(&curve.link, bits)).map_err(named)?;
        let points = parallel::map(curves.threads, &curves.curves, |curve| reach(curves, curve, bits));
        Ok(Self { version: 1, points: points.into_iter().collect::<Result<_>>().map_err(named)? })
    }

    /// A header and a line for each point.
    pub fn to_csv(&self) -> String {
        csv::table(self.points.iter().filter_map(|point| serde_json::to_value(point).ok()))
    }

    /// The curves, with a line across at `target` bits if there is one.
    pub fn figure(&self, target: Option<f64>) -> Figure {
        let series = self.points.chunk_by(|a, b| a.curve == b.curve).map(|points| Series {
            label: points[0].curve.clone(),
            marks: points.iter().map(|point| Mark::at(point.snr_db, point.mutual_information)).collect(),
            ..Series::default()
        });
        let bitwise = self.points.iter().all(|point| point.measure == Measure::Bits.to_string());
        let y_label = format!("{}mutual information (bits per channel use)", if bitwise { "bitwise " } else { "" });
        Chart { x_label: "SNR (dB)".to_owned(), y_label, level: target, series: series.collect(), ..Chart::default() }
            .draw()
    }
}
