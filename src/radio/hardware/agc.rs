//! Automatic gain control (AGC): it keeps the loudest that the receiver hears near one level. It knows nothing of frames.
//!
//! A change of the gain spoils the frame that it falls into. So the gain stays while the level is within a range, and a change
//! waits a little for a pause unless the converter clips.

use num_complex::Complex32;

use crate::radio::spectrum::decibels;

/// The level is the mean power of a block of so many samples, at the strongest antenna.
const BLOCK: usize = 256;
/// The level that it aims at, and the range within which it leaves the gain alone, in dBFS. OFDM peaks 12 dB above its mean.
const TARGET: f64 = -14.0;
const TOO_LOW: f64 = -19.0;
const TOO_HIGH: f64 = -9.5;
/// At this level the converter clips so much that the true level is higher, by about as much more.
const SATURATED: (f64, f64) = (-3.0, 6.0);
/// A block that is so many dB under the loudest one is a pause.
const PAUSE_DB: f64 = 10.0;
/// The least seconds for which the level must be too low before the gain is raised.
const HOLD: f64 = 0.1;
/// While the level is within so many dB of the pauses' level, the sender is only silent. The gain then stays for at least so many
/// seconds, and is raised only until the noise has this level in dBFS. A converter of 8 bits then resolves it, and frames have room.
const SILENT_DB: f64 = 4.0;
const SILENT_HOLD: f64 = 1.6;
const NOISE_TARGET: f64 = -42.0;
/// The most seconds for which a change waits for a pause.
const PATIENCE: f64 = 0.02;
/// The same where the sender takes turns, so that a pause is sure to come.
const TURN_PATIENCE: f64 = 0.7;

/// What is known of a sender's pauses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Pauses {
    /// It may send all the time, from the first sample on.
    #[default]
    Unknown,
    /// It waits for this end before it sends data, so the first samples are a pause.
    AtFirst,
    /// It takes turns, so a level that stays is noise.
    BetweenTurns,
}

pub struct Agc {
    pauses: Pauses,
    /// In blocks.
    hold: usize,
    silent_hold: usize,
    patience: usize,
    /// Each antenna's energy in the block at hand, and that block's samples so far.
    energies: Vec<f32>,
    samples: usize,
    /// The highest level since it was last within the range, and the blocks since then.
    loudest: f64,
    blocks: usize,
    /// Whether all those blocks have been pauses.
    is_silent: bool,
    /// The level of the latest pause between two frames, at the present gain.
    pause: Option<f64>,
    /// The blocks within which the level must come back to that of a pause which was in range. Otherwise it was a steady sender's.
    probation: Option<usize>,
    /// The levels of the two latest blocks, the later one last. That one may hold the start of a frame.
    latest: [f64; 2],
}

impl Agc {
    /// `max_silence` is the most samples that an idle sender stays silent for.
    pub fn new(sample_rate: f64, max_silence: u64, pauses: Pauses) -> Self {
        let blocks = |samples: f64| samples as usize / BLOCK + 1;
        Self {
            pauses,
            hold: blocks(HOLD * sample_rate),
            silent_hold: blocks((SILENT_HOLD * sample_rate).max(2.0 * max_silence as f64)),
            patience: blocks(if pauses == Pauses::BetweenTurns { TURN_PATIENCE } else { PATIENCE } * sample_rate),
            energies: Vec::new(),
            samples: 0,
            loudest: f64::MIN,
            blocks: 0,
            is_silent: false,
            pause: None,
            probation: None,
            latest: [f64::MIN; 2],
        }
    }

    /// Takes each antenna's next samples, and gives the step in dB by which the gain is to change now.
    pub fn on_samples(&mut self, antennas: &[Vec<Complex32>]) -> Option<f64> {
        self.energies.resize(antennas.len(), 0.0);
        let mut first = 0;
        while first < antennas[0].len() {
            let end = antennas[0].len().min(first + BLOCK - self.samples);
            for (energy, samples) in self.energies.iter_mut().zip(antennas) {
                *energy += energy_of(&samples[first..end]);
            }
            self.samples = (self.samples + end - first) % BLOCK;
            first = end;
            if self.samples == 0 {
                let strongest = self.energies.iter_mut().map(std::mem::take).fold(0.0, f32::max);
                if let Some(step) = self.on_block(decibels(f64::from(strongest) / BLOCK as f64)) {
                    self.begin_anew();
                    self.pause = self.pause.map(|level| level + step);
                    self.latest = [f64::MIN; 2];
                    return Some(step);
                }
            }
        }
        None
    }

    fn begin_anew(&mut self) {
        self.loudest = f64::MIN;
        self.blocks = 0;
        self.pause.take_if(|_| self.pauses == Pauses::BetweenTurns);
    }

    fn on_block(&mut self, level: f64) -> Option<f64> {
        if level > SATURATED.0 {
            self.note_pause(level);
            return Some(TARGET - level - SATURATED.1);
        }
        if self.loudest <= TOO_HIGH && level >= TOO_LOW {
            self.begin_anew();
        }
        if self.loudest > TOO_HIGH || !(TOO_LOW..=TOO_HIGH).contains(&level) {
            // The first block that is too low may hold only a part of a fall.
            self.loudest = if self.blocks == 0 && level < TOO_LOW { f64::MIN } else { self.loudest.max(level) };
            self.blocks += 1;
        }
        self.note_pause(level);
        self.latest = [self.latest[1], level];
        let is_silent = self.loudest < TOO_LOW && self.pause.is_some_and(|pause| self.loudest < pause + SILENT_DB);
        if std::mem::replace(&mut self.is_silent, is_silent) && !is_silent {
            // The block that ends a silence may hold only a part of a frame, so the wait for a pause begins now.
            self.blocks = self.blocks.min(self.hold);
        }
        let (hold, target) = match is_silent {
            true => (self.silent_hold, NOISE_TARGET.max(self.loudest)),
            false => (if self.loudest > TOO_HIGH { 0 } else { self.hold }, TARGET),
        };
        let overdue = self.blocks.checked_sub(hold)?;
        (level < self.loudest - PAUSE_DB || overdue > self.patience).then_some(target - self.loudest)
    }

    /// A pause shows at the start of the frame that ends it. Between turns, it is the lowest level since `loudest` began.
    fn note_pause(&mut self, level: f64) {
        let before = self.latest[0];
        if self.pauses == Pauses::BetweenTurns {
            self.pause = Some(self.pause.map_or(level, |lowest| lowest.min(level)));
        } else if self.pauses == Pauses::AtFirst {
            self.pauses = Pauses::Unknown;
            self.pause = Some(level);
        } else if before > f64::MIN && level > before + PAUSE_DB {
            self.pause = Some(before);
            self.probation = (before >= TOO_LOW).then_some(self.hold);
        } else if let Some(blocks) = self.probation.take() {
            let is_back = self.pause.is_some_and(|pause| level < pause + SILENT_DB);
            self.probation = blocks.checked_sub(1).filter(|_| !is_back);
            self.pause.take_if(|_| blocks == 0 && !is_back);
        }
    }
}

/// Eight sums side by side let the compiler use vectors.
fn energy_of(samples: &[Complex32]) -> f32 {
    let (groups, rest) = bytemuck::cast_slice::<_, f32>(samples).as_chunks::<8>();
    let mut sums = [0.0; 8];
    groups.iter().for_each(|parts| (0..8).for_each(|lane| sums[lane] += parts[lane] * parts[lane]));
    sums.iter().sum::<f32>() + rest.iter().map(|part| part * part).sum::<f32>()
}

#[cfg(test)]
mod tests {
    use pairwave_core::internal::math::{Key, Purpose};

    use super::*;

    /// Runs it at 1 MS/s on a signal of `levels(ms)` dBFS at a gain of 0. It gives each millisecond's gain.
    fn gains(milliseconds: u64, pauses: Pauses, levels: impl Fn(u64) -> f64) -> Vec<f64> {
        let uniform = |index: u64| (Key::new(1, Purpose::Noise).word(index) >> 11) as f64 / (1u64 << 53) as f64;
        let gaussian = |k: u64| {
            Complex32::from_polar(
                (-uniform(2 * k).ln()).sqrt() as f32,
                std::f32::consts::TAU * uniform(2 * k + 1) as f32,
            )
        };
        let noise: Vec<_> = (0..17_000).map(gaussian).collect();
        let mut agc = Agc::new(1e6, 120_000, pauses);
        let mut gain = 0.0;
        let step = |ms: u64| {
            let scale = 10f32.powf((levels(ms) + gain) as f32 / 20.0);
            let convert = |value: &Complex32| {
                Complex32::new((scale * value.re).clamp(-1.0, 1.0), (scale * value.im).clamp(-1.0, 1.0))
            };
            gain += agc
                .on_samples(&[noise[ms as usize % 17 * 1000..][..1000].iter().map(convert).collect()])
                .unwrap_or(0.0);
            gain
        };
        (0..milliseconds).map(step).collect()
    }

    #[test]
    fn it_follows_steps_of_20_and_40_db_within_a_fifth_of_a_second_and_then_holds_still() {
        let level = |ms: u64| [-40.0, -20.0, -40.0, 0.0, -40.0][ms as usize / 500];
        let gains = gains(2500, Pauses::Unknown, level);
        for ms in (0..2500).filter(|ms| ms % 500 >= 200) {
            assert!((-20.0..-10.0).contains(&(level(ms as u64) + gains[ms])) && gains[ms] == gains[ms - 1], "{ms}");
        }
    }

    #[test]
    fn with_no_sender_it_leaves_room_for_the_first_frame_and_then_needs_only_that_one() {
        for pauses in [Pauses::AtFirst, Pauses::BetweenTurns] {
            let is_frame = |ms: u64| ms > 5000 && ms % 1000 < 3;
            let gains = gains(9000, pauses, |ms| if is_frame(ms) { -50.0 } else { -70.0 });
            assert!((gains[4999] - 28.0).abs() < 2.0, "{pauses:?}: {}", gains[4999]);
            assert!(gains[5200..].iter().all(|gain| (gain - 35.0).abs() < 2.0), "{pauses:?}: {}", gains[8999]);
        }
    }

    #[test]
    fn after_it_has_raised_the_noise_into_range_one_lone_frame_is_enough_to_settle_it() {
        let gains = gains(6000, Pauses::Unknown, |ms| if ms > 500 && ms % 1000 < 4 { -40.0 } else { -60.0 });
        assert!(gains[999] > 40.0 && gains[1100..].iter().all(|gain| (21.0..31.0).contains(gain)), "{}", gains[5999]);
    }

    #[test]
    fn frames_in_range_after_long_silences_change_nothing_wherever_they_begin_in_a_block() {
        for pauses in [Pauses::AtFirst, Pauses::BetweenTurns] {
            let gains = gains(20_000, pauses, |ms| if ms % 1001 >= 998 { -14.0 } else { -34.0 });
            assert!(gains.iter().all(|gain| *gain == 0.0), "{pauses:?}");
        }
    }

    #[test]
    fn a_turn_that_is_too_loud_or_too_quiet_keeps_its_gain_to_its_end() {
        for level in [-7.0, -30.0] {
            let is_turn = |ms: u64| (100..700).contains(&(ms % 800));
            let gains = gains(2400, Pauses::BetweenTurns, |ms| if is_turn(ms) { level } else { level - 25.0 });
            assert!((1..2400).all(|ms| gains[ms] == gains[ms - 1] || !is_turn(ms as u64)), "{level}");
            assert!((-19.0..-10.0).contains(&(level + gains[2399])), "{level}: {}", gains[2399]);
        }
    }

    #[test]
    fn on_an_idle_link_it_goes_by_the_keep_alives_even_if_some_are_missing_and_changes_the_gain_between_them() {
        let is_frame = |ms: u64| ms % 82 < 2 && !(1000..1600).contains(&ms);
        let gains = gains(2000, Pauses::AtFirst, |ms| if is_frame(ms) { -35.0 } else { -65.0 });
        let changes: Vec<_> = (1..2000).filter(|ms| gains[*ms] != gains[ms - 1]).collect();
        assert!(changes.len() == 1 && !is_frame(changes[0] as u64) && (gains[1999] - 20.0).abs() < 2.0, "{changes:?}");
    }
}
