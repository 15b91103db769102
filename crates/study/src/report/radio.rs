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
    /// Transmitted real and imaginary parts that were cut off at full scale.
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
    /// Those that were dropped instead: they were empty, found a queue full, or had waited for too long in that of `network.tun`.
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
    /// Whether frames arrive. At a sender alone: whether the receiver's reports do, if it lives on reports. While it is false, all
    /// figures of the latest frame are old.
    pub link_up: Option<bool>,
    /// The time since the latest of those frames or reports. Absent until one has come.
    pub last_heard_seconds: Option<f64>,
    /// On a two-way link: whether the other end also hears this one, as its reports show.
    pub peer_answers: Option<bool>,
    /// Received real and imaginary parts that lay at full scale. Absent on the virtual radio.
    pub rx_clips: Option<u64>,
    /// Whether the receiver has clipped within its last second of samples, by enough to cost frames.
    pub rx_clipping: Option<bool>,
    /// Why a modem has lost its radio, while it tries to open that radio again.
    pub outage: Option<String>,
    /// The times that a modem has opened its radio again.
    pub reopenings: Option<u64>,
    /// How much of `source.file` has been delivered.
    pub sent_file: Option<TransferReport>,
    /// How much of `sink.file` has arrived.
    pub received_file: Option<TransferReport>,
    /// The share of the time in which this end has sent frames.
    pub air_share: Option<f64>,
    /// If the stations take turns: the measured mean time from the end of one's turn to the start of the other's.
    pub turnaround_ms: Option<f64>,
    /// The call sign that the other end has sent last.
    pub peer_call_sign: Option<String>,
    /// Of two simulated stations: the direction from the first to the second, and the reverse one. The other figures are of the first.
    pub directions: Option<[DirectionReport; 2]>,
}

/// One direction between two simulated stations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DirectionReport {
    /// The user's bits that have arrived, for each sample of the run.
    pub goodput_bits_per_sample: f64,
    /// The same in Mbit/s, at the link's sample rate.
    pub goodput_mbit_per_s: f64,
    /// The share of the time in which its sender has sent frames.
    pub air_share: f64,
    /// The packets that have arrived.
    pub packets: u64,
    /// Their mean delay, from being offered to being delivered. Absent if none has arrived.
    pub delay_ms: Option<f64>,
    /// Their longest delay.
    pub max_delay_ms: Option<f64>,
}

/// How far a file has got, at one end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TransferReport {
    /// The file's size in bytes. A pipe's is known only at its end, and so is any file's at the receiver.
    pub length: Option<u64>,
    /// The offset up to which the file has got. At a sender with retransmission, all bytes before it are acknowledged.
    pub bytes: u64,
    /// The offset at which this run began, since the receiver already held the bytes before it.
    pub resumed_from: u64,
    /// Whether this end has done all that it can: the sender has nothing left to send, or the receiver has the file's end.
    pub complete: bool,
    /// Whether the receiver has found the whole file's length and hash right. A sender learns that only with retransmission.
    pub verified: bool,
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
    #[serde(default)]
    link_up: Option<bool>,
    #[serde(default)]
    last_heard_seconds: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    peer_answers: Option<bool>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    rx_clips: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    rx_clipping: Option<bool>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    outage: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    reopenings: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    sent_file: Option<TransferReport>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    received_file: Option<TransferReport>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    air_share: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    turnaround_ms: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    peer_call_sign: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    directions: Option<[DirectionReport; 2]>,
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
            link_up: $from.link_up,
            last_heard_seconds: $from.last_heard_seconds,
            peer_answers: $from.peer_answers,
            rx_clips: $from.rx_clips,
            rx_clipping: $from.rx_clipping,
            outage: $from.outage,
            reopenings: $from.reopenings,
            sent_file: $from.sent_file,
            received_file: $from.received_file,
            air_share: $from.air_share,
            turnaround_ms: $from.turnaround_ms,
            peer_call_sign: $from.peer_call_sign,
            directions: $from.directions,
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
