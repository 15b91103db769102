//! The SNR at which each curve falls through an error rate, and its gain over the first curve.
//!
//! Between two neighbouring points, a curve is taken as straight on a logarithmic axis. The ends of those points' 95% intervals are
//! moved along that slope, which gives the interval of the SNR. The interval of a gain adds the two curves' margins in squares. Curves
//! of one seed share their draws, which makes that interval wider than it need be. No interval covers the bend between two points.

use serde::Serialize;

use super::{SweepPoint, SweepResults};

/// Where a curve falls through an error rate.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Crossing {
    /// The curve's name.
    pub curve: String,
    /// The bit error rate, if that is what it falls through.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ber: Option<f64>,
    /// The share of frames or code blocks with an error, if that is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fer: Option<f64>,
    /// The SNR in dB, if two neighbouring points with errors lie on either side. Between them the curve is taken as
    /// straight on a logarithmic axis.
    pub snr_db: Option<f64>,
    /// The ends of its 95% interval. There is none if the interval of one of the two points reaches down to 0.
    pub snr_db_interval: Option<[f64; 2]>,
    /// The first curve's SNR less this one's, in dB, if both have one.
    pub gain_db: Option<f64>,
    /// The ends of its 95% interval.
    pub gain_db_interval: Option<[f64; 2]>,
    /// Why there is no `snr_db`, and what to do about it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

/// One point's error rate.
#[derive(Clone, Copy)]
struct Rate {
    snr_db: f64,
    value: f64,
    interval: (f64, f64),
}

impl Rate {
    fn of_bits(point: &SweepPoint) -> Option<Self> {
        let report = &point.report;
        Some(Self { snr_db: report.snr_db, value: report.ber, interval: (report.ber_low, report.ber_high) })
    }

    fn of_frames(point: &SweepPoint) -> Option<Self> {
        Some(Self { snr_db: point.report.snr_db, value: point.report.fer?, interval: point.tally().fer_interval()? })
    }
}

/// The SNR of the crossing between two points, and its interval.
fn between(above: Rate, below: Rate, level: f64) -> (f64, Option<[f64; 2]>) {
    let fall = (above.value / below.value).ln();
    let share = (above.value / level).ln() / fall;
    let at = |share: f64| above.snr_db + (below.snr_db - above.snr_db) * share;
    let end = |of_above: f64, of_below: f64| {
        let margin = (1.0 - share) * (of_above / above.value).ln() + share * (of_below / below.value).ln();
        at(share + margin / fall)
    };
    let interval = [end(above.interval.0, below.interval.0), end(above.interval.1, below.interval.1)];
    (at(share), interval.iter().all(|end| end.is_finite()).then_some(interval))
}

/// Why no two neighbouring `rates` with errors lie on both sides of the `level`.
fn reason(rates: &[Rate], level: f64) -> String {
    let last_above = rates.iter().rposition(|rate| rate.value >= level);
    match (rates.first(), last_above.map(|index| (rates[index], rates.get(index + 1)))) {
        (None, _) => "it has no code blocks or frames; set link.fec, or compare bit error rates".to_owned(),
        (Some(first), None) => {
            format!("it is below {level:e} already at its lowest SNR, {} dB; add lower SNRs", first.snr_db)
        }
        (_, Some((last, None))) => {
            // Even a diversity order of 1 falls by a decade in 10 dB.
            let is_level = |earlier: &Rate| earlier.snr_db <= last.snr_db - 20.0 && earlier.value < 1.2 * last.value;
            let advice = match rates.iter().any(is_level) {
                true => {
                    "it has stopped falling, so look for a null in the channel, a very small gain, echoes past the prefix or poor CSI"
                }
                false => "add higher SNRs",
            };
            format!("it is still at {:.2e} at its highest SNR, {} dB; {advice}", last.value, last.snr_db)
        }
        (_, Some((above, Some(next)))) => format!(
            "it falls from {:.2e} at {} dB to no error at {} dB; add SNRs between those, or count more bits",
            above.value, above.snr_db, next.snr_db
        ),
    }
}

impl Crossing {
    fn find(curve: &str, rates: &[Rate], level: f64) -> Self {
        let span = rates.windows(2).find(|two| two[0].value >= level && two[1].value < level && two[1].value > 0.0);
        let (snr_db, interval) = span.map(|two| between(two[0], two[1], level)).unzip();
        let reason = span.is_none().then(|| reason(rates, level));
        Self { curve: curve.to_owned(), snr_db, snr_db_interval: interval.flatten(), reason, ..Self::default() }
    }

    /// Its gain over the `first` curve, with the gain's interval.
    fn gain_over(&self, first: &Self) -> Option<(f64, Option<[f64; 2]>)> {
        let (own, other) = self.snr_db.zip(first.snr_db)?;
        let interval = self.snr_db_interval.zip(first.snr_db_interval).map(|([own_low, own_high], [low, high])| {
            [other - own - (other - low).hypot(own_high - own), other - own + (high - other).hypot(own - own_low)]
        });
        Some((other - own, interval))
    }
}

impl SweepResults {
    /// Where each curve first falls through a bit error rate, and its gain over the first curve.
    pub fn crossings(&self, ber: f64) -> Vec<Crossing> {
        self.cross(ber, Rate::of_bits).into_iter().map(|crossing| Crossing { ber: Some(ber), ..crossing }).collect()
    }

    /// The same for a share of frames or code blocks with an error.
    pub fn frame_crossings(&self, fer: f64) -> Vec<Crossing> {
        self.cross(fer, Rate::of_frames).into_iter().map(|crossing| Crossing { fer: Some(fer), ..crossing }).collect()
    }

    fn cross(&self, level: f64, rate: fn(&SweepPoint) -> Option<Rate>) -> Vec<Crossing> {
        let find = |points: &[SweepPoint]| {
            Crossing::find(&points[0].curve, &Vec::from_iter(points.iter().filter_map(rate)), level)
        };
        let mut crossings: Vec<Crossing> = self.curves().map(find).collect();
        if let Some((first, others)) = crossings.split_first_mut() {
            first.gain_db = first.snr_db.map(|_| 0.0);
            first.gain_db_interval = first.snr_db.map(|_| [0.0; 2]);
            for crossing in others {
                let (gain_db, interval) = crossing.gain_over(first).unzip();
                (crossing.gain_db, crossing.gain_db_interval) = (gain_db, interval.flatten());
            }
        }
        crossings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_curve_that_has_levelled_off_is_not_told_to_add_snrs() {
        let curve =
            |last| [(40.0, 8e-3), (60.0, last)].map(|(snr_db, value)| Rate { snr_db, value, interval: (0.0, 1.0) });
        assert!(reason(&curve(7.6e-3), 1e-3).contains("stopped falling"));
        assert!(reason(&curve(2e-3), 1e-3).contains("add higher SNRs"));
    }
}
