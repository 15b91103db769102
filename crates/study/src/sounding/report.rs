//! What a search of a recording found.

use serde::Serialize;

/// One preamble of a recording.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct SoundedFrame {
    /// The first sample of the first long training symbol, from the start of the recording and at its rate.
    pub ltf_start: u64,
    /// The carrier offset that is left after [`Attempt::offset_hz`].
    pub cfo_hz: f64,
    /// The signal's power over the noise's, both over the band of the signal's sample rate.
    pub snr_db: f64,
    /// The signal's mean power on an antenna, in dB below full scale.
    pub level_dbfs: f64,
    /// Its index in [`SoundReport::senders`].
    pub sender: usize,
    /// Whether it was found by its long symbols alone, as its short training field is missing.
    pub long_symbols_only: bool,
}

/// One way of reading a recording, and what it found.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Attempt {
    /// The rate at which a long symbol has 64 samples. The recording is resampled to it.
    pub signal_rate: f64,
    /// The signal was taken to lie so far above the recording's centre.
    pub offset_hz: f64,
    /// Whether I and Q were exchanged.
    pub iq_swapped: bool,
    /// The preambles that it found, for as long as it was pursued.
    pub frames: usize,
}

/// Frames that are alike in carrier offset and power.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Sender {
    /// How many there are.
    pub frames: usize,
    /// Their median carrier offset.
    pub cfo_hz: f64,
    /// Their median level.
    pub level_dbfs: f64,
    /// Whether their channels are in the file that was written.
    pub kept: bool,
}

/// What a recording showed. These are the fields of `pairwave sound --json`.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct SoundReport {
    /// The samples of each channel that were read.
    pub samples: u64,
    /// The recording's samples a second.
    pub sample_rate: f64,
    /// The recording's channels.
    pub channels: usize,
    /// The preambles.
    pub frames: Vec<SoundedFrame>,
    /// The rate at which they were found.
    pub signal_rate: f64,
    /// Whether I and Q had to be exchanged to find them.
    pub iq_swapped: bool,
    /// Those who sent them, in the order of their first frames.
    pub senders: Vec<Sender>,
    /// Each way in which the recording was read.
    pub tried: Vec<Attempt>,
    /// Why the recording is known to be truncated or changed, if it is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub damage: Option<String>,
    /// What is probably not meant.
    #[serde(skip)]
    pub warnings: Vec<String>,
}
