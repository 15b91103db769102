//! Measures the channel at each 802.11a preamble of a recording's samples.
//!
//! The samples are seen once, since they may come from a pipe. So the ways of reading them are tried side by side.

mod channel_file;
mod report;
mod search;
mod senders;

use num_complex::Complex32;
use pairwave_core::Result;
use pairwave_core::internal::errors::{refuse, within};
use pairwave_core::internal::files::Destination;
use pairwave_core::internal::framed::sync::MAX_RATIO;
use pairwave_core::internal::math::Isa;

pub use self::report::{Attempt, Sender, SoundReport, SoundedFrame};
use self::search::Search;

/// The rates of 802.11a, and of its half- and quarter-clocked forms such as 802.11p.
const SIGNAL_RATES: [f64; 3] = [20e6, 10e6, 5e6];
/// Once one way has found so many frames, the others are given up, except for the first.
const CONVINCING: usize = 3;
/// The first way is the recording as it is. Another is taken only if it finds so many times the frames.
const PREFERENCE: usize = 10;

/// Whose channels are written, if a recording has several senders.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SenderChoice {
    /// The one with the most frames.
    #[default]
    MostFrames,
    /// The one with this index in [`SoundReport::senders`].
    Index(usize),
    /// All, mixed as they came.
    All,
}

/// What is known of the signal in a recording.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct SoundOptions {
    /// It lies so far above the recording's centre.
    pub offset_hz: f64,
    /// The rate at which its long symbol has 64 samples. By default the recording's rate is tried, and 20, 10 and 5 MS/s.
    pub signal_rate: Option<f64>,
    /// Whose channels are written.
    pub sender: SenderChoice,
}

impl SoundOptions {
    /// The ways to read a recording of this rate, the plainest first.
    fn attempts(&self, sample_rate: f64) -> Result<Vec<Attempt>> {
        let offset_hz = within(
            "--offset, the signal's distance from the recording's centre,",
            self.offset_hz,
            -0.5 * sample_rate..=0.5 * sample_rate,
        )?;
        let possible = sample_rate / MAX_RATIO..=sample_rate;
        let slower = SIGNAL_RATES.into_iter().filter(|rate| possible.contains(rate) && *rate < sample_rate);
        let rates: Vec<f64> = match self.signal_rate {
            Some(rate) => vec![within("--signal-rate", rate, possible)?],
            None => [sample_rate].into_iter().chain(slower).collect(),
        };
        // Swapping I and Q mirrors the spectrum, and the user may know the offset from before that or from after.
        let mirrored = (offset_hz != 0.0).then_some((true, -offset_hz));
        let ways = [(false, offset_hz), (true, offset_hz)].into_iter().chain(mirrored);
        let at_each_rate = |(iq_swapped, offset_hz)| {
            rates.iter().map(move |rate| Attempt { signal_rate: *rate, offset_hz, iq_swapped, frames: 0 })
        };
        Ok(ways.flat_map(at_each_rate).collect())
    }
}

/// A search of samples for 802.11a preambles.
pub struct Sounder {
    sample_rate: f64,
    antennas: usize,
    /// Of each antenna, so far.
    samples: u64,
    searches: Vec<Search>,
    sender: SenderChoice,
}

impl Sounder {
    /// The channels go to `out` as a `.npy` file of `[frame, subcarrier, rx, 1]`, if any preamble is found.
    pub fn new(sample_rate: f64, antennas: usize, out: Option<&Destination>, options: SoundOptions) -> Result<Self> {
        let isa = Isa::chosen()?;
        if !(sample_rate.is_finite() && sample_rate > 0.0) || antennas == 0 {
            refuse!(
                "{antennas} antennas at {sample_rate} samples a second are no recording; give a rate above 0, and an antenna"
            );
        }
        let search = |attempt| Search::new(isa, attempt, sample_rate, antennas, out);
        let searches = options.attempts(sample_rate)?.into_iter().map(search).collect();
        Ok(Self { sample_rate, antennas, samples: 0, searches, sender: options.sender })
    }

    /// Takes more samples, as `[time][antenna]`.
    pub fn push(&mut self, samples: &[Complex32]) -> Result<()> {
        if !samples.len().is_multiple_of(self.antennas) {
            refuse!(
                "{} samples are not as many for each of {} antennas; give whole rows",
                samples.len(),
                self.antennas
            );
        }
        self.samples += (samples.len() / self.antennas) as u64;
        self.searches.iter_mut().try_for_each(|search| search.push(samples))?;
        let best = self.best();
        if self.searches[best].frames.len() >= CONVINCING {
            let mut others = self.searches.iter_mut().enumerate().skip(1).filter(|(index, _)| *index != best);
            others.try_for_each(|(_, search)| search.end())?;
        }
        Ok(())
    }

    /// The index of the search that counts. Of equals it is the earliest.
    fn best(&self) -> usize {
        let score = |index: &usize| self.searches[*index].frames.len() * if *index == 0 { PREFERENCE } else { 1 };
        (0..self.searches.len()).rev().max_by_key(score).unwrap_or(0)
    }

    /// Ends the search where it stands, and completes the file.
    pub fn finish(mut self) -> Result<SoundReport> {
        self.searches.iter_mut().try_for_each(Search::end)?;
        let tried: Vec<Attempt> = self.searches.iter().map(Search::attempt).collect();
        let best = self.best();
        let Search { mut frames, writer, .. } = self.searches.swap_remove(best);
        let Attempt { signal_rate, iq_swapped, .. } = tried[best];
        let mut senders = senders::assign(&mut frames, signal_rate);
        let mut warnings = Vec::new();
        if iq_swapped {
            warnings.push(
                "I and Q are swapped in this recording, which mirrors its spectrum; they were swapped back".to_owned(),
            );
        }
        if let Some(writer) = writer {
            warnings.extend(keep(self.sender, &mut senders)?);
            writer.complete(&Vec::from_iter((0..frames.len()).filter(|frame| senders[frames[*frame].sender].kept)))?;
        }
        Ok(SoundReport {
            samples: self.samples,
            sample_rate: self.sample_rate,
            channels: self.antennas,
            frames,
            signal_rate,
            iq_swapped,
            senders,
            tried,
            damage: None,
            warnings,
        })
    }
}

/// Marks the senders whose channels are written. It gives a warning if it had to choose.
fn keep(choice: SenderChoice, senders: &mut [Sender]) -> Result<Option<String>> {
    let count = senders.len();
    let index = match choice {
        SenderChoice::All => None,
        SenderChoice::Index(index) if index >= count => {
            refuse!("--sender {index} is not in this recording; use 0 to {}, or all", count - 1)
        }
        SenderChoice::Index(index) => Some(index),
        SenderChoice::MostFrames => (0..count).rev().max_by_key(|index| senders[*index].frames),
    };
    senders.iter_mut().enumerate().for_each(|(own, sender)| sender.kept = index.is_none_or(|index| index == own));
    Ok(index.filter(|_| count > 1 && choice == SenderChoice::MostFrames).map(|index| format!(
        "the frames come from {count} senders, going by carrier offset and level, so only the {} of sender {index} are written; --sender chooses another, or all",
        senders[index].frames
    )))
}
