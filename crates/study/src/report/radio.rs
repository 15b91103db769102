//! The figures that only a framed link has.

use serde::{Deserialize, Serialize};

/// The figures that only a framed link has.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "Json", into = "Json")]
#[non_exhaustive]
pub struct RadioReport {
    /// Frames, or with a code their blocks, that followed a plan: of those that arrived, or at a transmitter alone of those sent.
    pub frames_planned: u64,
    /// Preambles whose header or plan this end could not read.
    pub frames_unreadable: u64,
    /// Those of them whose header was of a version of the frame format that this release does not read.
    pub frames_of_unknown_version: u64,
    /// Real and imaginary parts that were cut off at full scale.
    pub clips: u64,
    /// Times that the receiver lost samples.
    pub overruns: u64,
    /// The driver cannot tell when it loses samples. `overruns` is then 0 here, and null in JSON.
    pub overruns_unknown: bool,
    /// Times that the transmitter ran out of samples. Absent where the driver cannot tell.
    pub underruns: Option<u64>,
    /// The carrier offset of the latest frame.
    pub cfo_hz: Option<f64>,
    /// Its SNR at one receive antenna, without the gain of precoding.
    pub measured_snr_db: Option<f64>,
    /// The error vector magnitude of its header.
    pub evm_db: Option<f64>,
    /// Its mean power at the strongest receive antenna. A complex tone at full scale has 0 dBFS.
    pub level_dbfs: Option<f64>,
    /// The transmit gain that the radio reads back.
    pub tx_gain_db: Option<f64>,
    /// The receive gain that the radio reads back.
    pub rx_gain_db: Option<f64>,
    /// The packets of `source.udp` that were sent.
    pub packets_sent: Option<u64>,
    /// Those that were dropped instead, as they were empty or found the queue full.
    pub packets_dropped: Option<u64>,
    /// The packets that arrived whole, if any frame had packets.
    pub packets_received: Option<u64>,
    /// The samples of one antenna that the goodput is counted over.
    pub air_samples: Option<u64>,
    /// Under an adaptive rate: that of the latest frame with data.
    pub rate: Option<RateReport>,
    /// With retransmission: the frames, or with a code their blocks, that were sent again.
    pub frames_resent: Option<u64>,
    /// The code blocks that arrived only as the sum of several transmissions.
    pub frames_combined: Option<u64>,
    /// Why the run ended early, if it did.
    pub fault: Option<String>,
}

/// How a frame of an adaptive link was sent.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RateReport {
    /// The link's own scheme, or the open-loop one that stood in for it. `plain` is QAM on one antenna.
    pub scheme: String,
    /// Whether it followed a plan.
    pub planned: bool,
    /// The streams of that plan, or else the transmit antennas in use.
    pub streams: usize,
    /// Bits in a channel use, parity included.
    pub bits_per_use: f64,
    /// Information bits for each of those.
    pub code_rate: f64,
}

impl RadioReport {
    /// The overruns, where the driver can tell.
    pub fn known_overruns(&self) -> Option<u64> {
        (!self.overruns_unknown).then_some(self.overruns)
    }
}

/// The report as it is written, with one field for the overruns.
#[derive(Serialize, Deserialize)]
struct Json {
    frames_planned: u64,
    frames_unreadable: u64,
    #[serde(default)]
    frames_of_unknown_version: u64,
    clips: u64,
    overruns: Option<u64>,
    underruns: Option<u64>,
    cfo_hz: Option<f64>,
    measured_snr_db: Option<f64>,
    evm_db: Option<f64>,
    level_dbfs: Option<f64>,
    tx_gain_db: Option<f64>,
    rx_gain_db: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    packets_sent: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    packets_dropped: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    packets_received: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    air_samples: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    rate: Option<RateReport>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    frames_resent: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    frames_combined: Option<u64>,
    fault: Option<String>,
}

/// `$to`, with the fields that both forms share taken from `$from`.
macro_rules! with_shared_fields {
    ($from:ident, $to:ident { $($own:tt)* }) => {
        $to {
            $($own)*,
            frames_planned: $from.frames_planned,
            frames_unreadable: $from.frames_unreadable,
            frames_of_unknown_version: $from.frames_of_unknown_version,
            clips: $from.clips,
            underruns: $from.underruns,
            cfo_hz: $from.cfo_hz,
            measured_snr_db: $from.measured_snr_db,
            evm_db: $from.evm_db,
            level_dbfs: $from.level_dbfs,
            tx_gain_db: $from.tx_gain_db,
            rx_gain_db: $from.rx_gain_db,
            packets_sent: $from.packets_sent,
            packets_dropped: $from.packets_dropped,
            packets_received: $from.packets_received,
            air_samples: $from.air_samples,
            rate: $from.rate,
            frames_resent: $from.frames_resent,
            frames_combined: $from.frames_combined,
            fault: $from.fault,
        }
    };
}

impl From<RadioReport> for Json {
    fn from(report: RadioReport) -> Self {
        with_shared_fields!(report, Self { overruns: report.known_overruns() })
    }
}

impl From<Json> for RadioReport {
    fn from(json: Json) -> Self {
        with_shared_fields!(
            json,
            Self { overruns: json.overruns.unwrap_or(0), overruns_unknown: json.overruns.is_none() }
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stored_report_opens_and_unknown_overruns_are_null() {
        let stored = r#"{"frames_planned":5,"frames_unreadable":1,"clips":2,"overruns":3,"cfo_hz":4.0,"measured_snr_db":null,"fault":null}"#;
        let report: RadioReport = serde_json::from_str(stored).unwrap();
        assert_eq!((report.known_overruns(), report.underruns, report.cfo_hz), (Some(3), None, Some(4.0)));
        let json = serde_json::to_value(RadioReport { overruns_unknown: true, ..report }).unwrap();
        assert!(json["overruns"].is_null() && serde_json::from_value::<RadioReport>(json).unwrap().overruns_unknown);
    }
}
