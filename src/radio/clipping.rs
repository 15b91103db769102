//! Tells when a receiver's converter clips.

use num_complex::Complex32;

/// A part lies at full scale if its size is within this range. An 8-bit converter ends at 127/128.
const FULL_SCALE: (f32, f32) = (0.99, 1.001);
/// A window of so many samples has clipped if more than this share of an antenna's parts did. Less distorts by under −40 dB.
const WINDOW: usize = 1 << 14;
const HARMFUL: f64 = 1e-3;
/// On a device, it warns after so many seconds of such windows at one gain. The AGC reacts sooner.
const LASTING: f64 = 0.1;

#[derive(Default)]
pub struct ClipMeter {
    sample_rate: f64,
    /// The real and imaginary parts that lay at full scale.
    pub clips: u64,
    /// The samples of the window at hand, and its clips.
    window: (usize, u64),
    /// The windows that have clipped at the present gain, and the samples since the latest.
    clipped_windows: usize,
    since_clipped: u64,
    gain_db: Option<f64>,
    /// Whether a part has lain beyond full scale. Such samples are a recording of floats, at a scale of its own.
    has_no_full_scale: bool,
}

/// The parts whose size is at least `threshold`.
fn count_from(threshold: f32, samples: &[Complex32]) -> u64 {
    let parts = bytemuck::cast_slice::<_, f32>(samples);
    parts.iter().map(|part| u32::from(part.abs() >= threshold)).sum::<u32>().into()
}

impl ClipMeter {
    pub fn new(sample_rate: f64) -> Self {
        Self { sample_rate, ..Self::default() }
    }

    /// Takes `count` more samples of each antenna, which were received at this gain.
    pub fn take(&mut self, antennas: &[&[Complex32]], count: usize, gain_db: Option<f64>) {
        if gain_db != self.gain_db {
            self.gain_db = gain_db;
            self.clipped_windows = 0;
        }
        let all_from = |threshold| antennas.iter().map(|samples| count_from(threshold, &samples[..count])).sum::<u64>();
        let clips = if self.has_no_full_scale { 0 } else { all_from(FULL_SCALE.0) };
        if clips > 0 && all_from(FULL_SCALE.1) > 0 {
            *self = Self { has_no_full_scale: true, ..Self::new(self.sample_rate) };
            return;
        }
        self.clips += clips;
        self.since_clipped += count as u64;
        self.window = (self.window.0 + count, self.window.1 + clips);
        if self.window.0 >= WINDOW {
            let (samples, clips) = std::mem::take(&mut self.window);
            if clips as f64 > HARMFUL * 2.0 * samples as f64 {
                self.clipped_windows += samples / WINDOW;
                self.since_clipped = 0;
            }
        }
    }

    /// Whether the clipping lasts, and has been seen within the last second of samples.
    pub fn is_clipping(&self) -> bool {
        // Samples that were taken before a change of the gain can arrive after it.
        let least = if self.gain_db.is_some() { LASTING * self.sample_rate } else { 0.0 };
        let is_lasting = self.clipped_windows >= 3 && (self.clipped_windows * WINDOW) as f64 >= least;
        is_lasting && (self.since_clipped as f64) < self.sample_rate
    }

    /// What to tell the user while it is clipping.
    pub fn warning(&self) -> Option<String> {
        let way_out = match self.gain_db {
            Some(_) => {
                "lower radio.rx_gain or set it to \"auto\", lower the sender's radio.tx_gain, or add an attenuator"
            }
            None => "record it again at a lower gain",
        };
        self.is_clipping()
            .then(|| format!("the receiver clips: its samples reach full scale, which costs frames; {way_out}"))
    }
}
