//! The result of a run.

pub mod gaps;
pub mod radio;

use serde::{Deserialize, Serialize};

use self::gaps::Gap;
use self::radio::RadioReport;
use pairwave_core::internal::channel::{ChannelModelExt, Traffic};
use pairwave_core::internal::counting::Counts;
use pairwave_core::internal::link::LinkExt;
use pairwave_core::{Link, Tally};

/// What a run has counted. These are the fields of `pairwave run --json`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The scheme's name.
    pub scheme: String,
    /// The SNR in dB.
    pub snr_db: f64,
    /// Eb/N0 in dB.
    pub ebn0_db: f64,
    /// Information bits compared.
    pub bits: u64,
    /// Bits that were wrong.
    pub bit_errors: u64,
    /// Their ratio.
    pub ber: f64,
    /// The lower end of its 95% interval.
    pub ber_low: f64,
    /// The upper end.
    pub ber_high: f64,
    /// The share of words (channel uses, codewords, OFDM symbols, or with a code its blocks) with an error.
    pub wer: f64,
    /// The measured mean transmit power for each channel use.
    pub tx_power: f64,
    /// Time taken.
    pub seconds: f64,
    /// Bits compared, in millions a second.
    pub mbit_per_s: f64,
    /// Samples on each antenna, in millions a second.
    pub msamples_per_s: f64,
    /// The seed.
    pub seed: u64,
    /// The vector path.
    pub simd: String,
    /// Frames sent, where there are any. With a code, this and the next four count its blocks. Else they count the
    /// radio's frames, or those of a spread, which are twelve channel uses.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frames_sent: Option<u64>,
    /// Frames that arrived without an error.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frames_received: Option<u64>,
    /// Frames that arrived with an error.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frames_failed: Option<u64>,
    /// Frames that never arrived.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frames_lost: Option<u64>,
    /// The share of frames that failed or were lost.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fer: Option<f64>,
    /// The lower end of its 95% interval, on an ideal link.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fer_low: Option<f64>,
    /// The upper end.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fer_high: Option<f64>,
    /// The draws of a file or an array, if they have been played more than once. The intervals then count each draw once.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub distinct_draws: Option<u64>,
    /// With `distinct_draws`: what makes most of the width of the BER's interval, `draws` or `bits`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limited_by: Option<String>,
    /// With `distinct_draws`: the lower end of the BER's 95% interval for exactly those draws.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ber_low_given_draws: Option<f64>,
    /// The upper end.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ber_high_given_draws: Option<f64>,
    /// With `distinct_draws`: the lower end of the FER's 95% interval for exactly those draws.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fer_low_given_draws: Option<f64>,
    /// The upper end.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fer_high_given_draws: Option<f64>,
    /// The gain in dB by which a file or an array has been scaled to a mean power of 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub channel_scaled_db: Option<f64>,
    /// The information bits of a code block of an ideal link, after any rounding.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fec_data_bits: Option<usize>,
    /// Its coded bits.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fec_coded_bits: Option<usize>,
    /// Of a framed link's receiver: the user's bits that arrived intact, over all samples of one antenna on the air.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub goodput_bits_per_sample: Option<f64>,
    /// The mean nodes that a sphere decoder visited for each codeword.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub visited_nodes: Option<f64>,
    /// What is wrong in `sink.file`. The last of a very long list covers all later ones.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub gaps: Vec<Gap>,
    /// The settings that were changed while it ran. The counts then mix them, and `snr_db` is the first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub changes: Vec<Change>,
    /// Present for a link with a `[radio]` table.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub radio: Option<RadioReport>,
}

/// A setting that was changed in a running graph.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Change {
    /// The time into the run.
    pub seconds: f64,
    /// The bits that had been compared by then.
    pub bits: u64,
    /// Those of them that were wrong.
    pub bit_errors: u64,
    /// As for `--set`, such as `channel.snr_db=20`.
    pub setting: String,
}

impl Change {
    /// A change at the moment of `report`.
    pub(crate) fn at(report: &Report, setting: String) -> Self {
        Self { seconds: report.seconds, bits: report.bits, bit_errors: report.bit_errors, setting }
    }
}

impl Report {
    pub(crate) fn new(link: &Link, tally: &Tally, traffic: Traffic, seconds: f64) -> Self {
        let scheme = link.scheme().to_owned();
        let simd = link.simd().to_owned();
        let mut report =
            Self { scheme, snr_db: link.snr_db(), ebn0_db: link.ebn0_db(), seed: link.seed(), simd, ..Self::default() };
        report.channel_scaled_db = link.channel().scaled_db();
        (report.fec_data_bits, report.fec_coded_bits) =
            link.fec().map(|block| (block.data_bits, block.coded_bits)).unzip();
        report.recount(tally, traffic, seconds);
        report
    }

    /// Whether more draws would narrow its intervals more than more bits would.
    pub(crate) fn is_limited_by_draws(&self) -> bool {
        self.limited_by.as_deref() == Some("draws")
    }

    fn set_intervals(&mut self, tally: &Tally) {
        (self.ber_low, self.ber_high) = tally.interval();
        (self.fer_low, self.fer_high) = tally.fer_interval().unzip();
        let counts = Counts::of(*tally);
        self.distinct_draws = counts.replayed().map(|looped| looped.draws);
        let given = self.distinct_draws.map(|_| counts.given_the_draws());
        (self.ber_low_given_draws, self.ber_high_given_draws) = given.map(|given| given.interval()).unzip();
        (self.fer_low_given_draws, self.fer_high_given_draws) = given.and_then(|given| given.fer_interval()).unzip();
        // Variances add, so the draws make more than half of the whole where the interval is √2 times as wide.
        let is_wider = |(low, high): (f64, f64)| self.ber_high - self.ber_low > std::f64::consts::SQRT_2 * (high - low);
        self.limited_by = given.map(|given| if is_wider(given.interval()) { "draws" } else { "bits" }.to_owned());
    }

    /// Replaces all that was counted.
    pub(crate) fn recount(&mut self, tally: &Tally, traffic: Traffic, seconds: f64) {
        let millions_a_second = |count: u64| count as f64 / seconds.max(1e-9) / 1e6;
        self.bits = tally.bits();
        self.bit_errors = tally.bit_errors();
        self.ber = tally.ber();
        self.wer = tally.wer();
        self.fer = tally.fer();
        let Counts { frames, frame_errors, .. } = Counts::of(*tally);
        let frames = [frames, frames - frame_errors.min(frames), frame_errors, 0];
        [self.frames_sent, self.frames_received, self.frames_failed, self.frames_lost] =
            frames.map(|count| self.fer.map(|_| count));
        self.set_intervals(tally);
        self.mbit_per_s = millions_a_second(tally.bits());
        self.msamples_per_s = millions_a_second(traffic.samples);
        self.tx_power = traffic.tx_power;
        self.seconds = seconds;
    }
}
