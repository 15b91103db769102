//! `GET /metrics`: a run's report in the text format of Prometheus.

use pairwave::flowgraph::Report;

const COUNTER: &str = "counter";
const GAUGE: &str = "gauge";

/// Each metric's name after `pairwave_`, its type, its field in the JSON of a report, and its help.
#[rustfmt::skip]
const METRICS: &[(&str, &str, &str, &str)] = &[
    ("run_seconds", GAUGE, "/seconds", "The time since the run began."),
    ("bits_total", COUNTER, "/bits", "Bits that have been counted."),
    ("bit_errors_total", COUNTER, "/bit_errors", "Those of the bits that were wrong."),
    ("frames_sent_total", COUNTER, "/frames_sent", "Frames that were sent, or with a code their blocks."),
    ("frames_received_total", COUNTER, "/frames_received", "Frames or code blocks that passed their CRC."),
    ("frames_failed_total", COUNTER, "/frames_failed", "Frames or code blocks that failed their CRC."),
    ("frames_lost_total", COUNTER, "/frames_lost", "Frames or code blocks that never arrived."),
    ("frames_resent_total", COUNTER, "/radio/frames_resent", "Frames or code blocks that were sent again."),
    ("frames_unreadable_total", COUNTER, "/radio/frames_unreadable", "Preambles with no usable header."),
    ("air_samples_total", COUNTER, "/radio/air_samples", "Samples of one antenna that have been received."),
    ("packets_sent_total", COUNTER, "/radio/packets_sent", "Packets that were sent."),
    ("packets_dropped_total", COUNTER, "/radio/packets_dropped", "Packets that were dropped before they were sent."),
    ("packets_received_total", COUNTER, "/radio/packets_received", "Packets that arrived whole."),
    ("link_up", GAUGE, "/radio/link_up", "1 while the other end is heard."),
    ("last_heard_seconds", GAUGE, "/radio/last_heard_seconds", "The time since the other end was last heard."),
    ("peer_answers", GAUGE, "/radio/peer_answers", "1 while the other end hears this one."),
    ("tx_gain_db", GAUGE, "/radio/tx_gain_db", "The transmit gain."),
    ("rx_gain_db", GAUGE, "/radio/rx_gain_db", "The receive gain."),
    ("tx_clips_total", COUNTER, "/radio/clips", "Transmitted values that were cut off at full scale."),
    ("rx_clips_total", COUNTER, "/radio/rx_clips", "Received values that lay at full scale."),
    ("overruns_total", COUNTER, "/radio/overruns", "Times that the receiver lost samples."),
    ("underruns_total", COUNTER, "/radio/underruns", "Times that the transmitter ran out of samples."),
    ("radio_reopenings_total", COUNTER, "/radio/reopenings", "Times that the radio was opened again."),
    ("file_sent_bytes", GAUGE, "/radio/sent_file/bytes", "How much of source.file has been delivered."),
    ("file_received_bytes", GAUGE, "/radio/received_file/bytes", "How much of sink.file has arrived."),
];

/// The same for the figures of the latest frame, which are left out while the link is down.
#[rustfmt::skip]
const OF_THE_LATEST_FRAME: &[(&str, &str, &str, &str)] = &[
    ("snr_db", GAUGE, "/radio/measured_snr_db", "The SNR of the latest frame."),
    ("evm_db", GAUGE, "/radio/evm_db", "The error vector magnitude of the latest frame."),
    ("level_dbfs", GAUGE, "/radio/level_dbfs", "The mean power of the latest frame."),
    ("carrier_offset_hertz", GAUGE, "/radio/cfo_hz", "The carrier offset of the latest frame."),
    ("coded_bits_per_use", GAUGE, "/radio/rate/bits_per_use", "The coded bits in a channel use of the latest frame."),
    ("code_rate", GAUGE, "/radio/rate/code_rate", "The code rate of the latest frame."),
];

/// A figure that is unknown is left out.
pub fn text(report: &Report) -> String {
    let mut json = serde_json::to_value(report).unwrap_or_default();
    let is_down = json["radio"]["link_up"] == false;
    let air_samples = json["radio"]["air_samples"].as_f64();
    json["intact_bits"] =
        report.goodput_bits_per_sample.zip(air_samples).map(|(goodput, samples)| (goodput * samples).round()).into();
    let intact =
        ("intact_bits_total", COUNTER, "/intact_bits", "The user's bits that arrived intact. Its rate is the goodput.");
    let lines = |(name, kind, field, help): &(&str, &str, &str, &str)| {
        let value = json.pointer(field)?;
        let value = value.as_f64().or(value.as_bool().map(f64::from))?;
        Some(format!("# HELP pairwave_{name} {help}\n# TYPE pairwave_{name} {kind}\npairwave_{name} {value}\n"))
    };
    METRICS.iter().chain([&intact]).chain(if is_down { &[] } else { OF_THE_LATEST_FRAME }).filter_map(lines).collect()
}
