//! The keys of a flowgraph file.

use pairwave_study::settings::{channel_table, link_table};

const RADIO_KEYS: &[&str] = &[
    "sample_rate",
    "frequency",
    "tx_frequency",
    "rx_frequency",
    "tx_gain",
    "rx_gain",
    "tx_antenna",
    "rx_antenna",
    "tx_channels",
    "rx_channels",
    "clock_source",
    "time_source",
    "lo_offset",
    "bandwidth",
    "transmit",
    "receive",
    "format",
    "feedback",
    "feedback_key",
    "feedback_delay_ms",
    "feedback_loss",
    "retransmit",
    "overrun_every",
    "stall_after",
];
/// The first of those, which set a radio up.
pub const TUNING_KEYS: &[&str] = RADIO_KEYS.split_at(14).0;

/// Every table of settings with its keys, after the keys of the top.
pub const TABLES: &[(&str, &[&str])] = &[
    ("", &["version", "connect"]),
    ("link", link_table::LINK_KEYS),
    ("channel", channel_table::KEYS),
    ("ofdm", link_table::OFDM_KEYS),
    ("spread", link_table::SPREAD_KEYS),
    ("mds", link_table::MDS_KEYS),
    ("radio", RADIO_KEYS),
    ("source", &["file", "udp"]),
    ("sink", &["file", "udp"]),
    ("network", &["tun"]),
    ("run", &["seed", "threads"]),
];
