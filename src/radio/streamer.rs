//! The seam below the driver loop: a radio's two streams of samples, after UHD's streamers.
//!
//! Devices, recordings and the virtual medium all look like this. Time is counted in samples, from each stream's start.

use std::time::Duration;

use num_complex::Complex32;
use pairwave_core::internal::framed::phy::Antennas;
use pairwave_core::{Error, Result};

/// The longest that one call waits.
pub const WAIT: Duration = Duration::from_millis(50);
/// A radio that has moved no sample for this long has stalled.
pub const STALL: Duration = Duration::from_secs(2);
/// So many zeros in a row show a two-way link's radio that no frame is under way, so that it may lengthen the pause.
pub const FRAME_END: usize = 8;
/// So many samples may stay in a stream without counting as a backlog. A filter keeps as many as it has taps.
pub const BACKLOG_SLACK: usize = 128;

/// The samples of each antenna that a device's queue holds: two seconds' worth, but no more than 2²³.
pub fn read_ahead(sample_rate: f64) -> usize {
    ((2.0 * sample_rate) as usize).min(1 << 23)
}

/// Takes the samples of each transmit antenna.
pub trait TxStreamer {
    /// The time of the next sample that it takes.
    fn time(&self) -> u64;

    /// Takes samples from the start of each antenna's slice, and advances the [`time`](Self::time) by as many. It returns soon,
    /// if need be with none taken. It returns false once nobody listens any more.
    ///
    /// `ends_burst` says that a pause may follow the last of these samples, so they must not wait for more.
    fn write(&mut self, antennas: &[&[Complex32]], ends_burst: bool) -> Result<bool>;

    /// Writes the next part of a burst whose first sample leaves at the time `at`. The radio is silent until then.
    fn write_at(&mut self, at: u64, burst: &Antennas, ends_burst: bool) -> Result<bool> {
        static ZEROS: [Complex32; 4096] = [Complex32::ZERO; 4096];
        let (parts, ends_burst): (Vec<&[Complex32]>, _) = match self.time().checked_sub(at) {
            Some(written) => (burst.iter().map(|samples| &samples[written as usize..]).collect(), ends_burst),
            None => (vec![&ZEROS[..(at - self.time()).min(ZEROS.len() as u64) as usize]; burst.len()], false),
        };
        self.write(&parts, ends_burst)
    }

    /// On a radio that takes turns: says that the next samples begin a burst. That burst leaves as soon as it can, but not before
    /// the time `earliest` of the receive stream. The radio does not receive until the burst has ended.
    fn begin_burst(&mut self, _earliest: u64) {}

    /// Whether samples that it has taken still wait for the block that hands them to the radio.
    fn has_backlog(&mut self) -> bool {
        false
    }

    /// Says that no more samples will come. It returns soon, and is called until it says that the air has them all.
    fn drain(&mut self) -> Result<bool> {
        Ok(true)
    }

    /// Switches off. A device drops what has not been drained.
    fn close(&mut self) -> Result<()> {
        Ok(())
    }

    /// Whether [`switch_off`](super::switch_off) has cut it short.
    fn is_switched_off(&self) -> bool {
        false
    }

    /// The times that it ran out of samples, if it can tell.
    fn underruns(&self) -> Option<u64> {
        Some(0)
    }
}

/// Samples that a radio lends until its next call.
pub struct Read<'a> {
    /// Equally many of each antenna. There may be none.
    pub antennas: Vec<&'a [Complex32]>,
    /// The time of the first.
    pub time: u64,
    /// The receive gain in force, in dB, if the radio has one.
    pub gain_db: Option<f64>,
    /// Whether samples were lost just before the first.
    pub follows_gap: bool,
    /// Present if the radio has just sent a burst in place of receiving: the samples from that burst's end to the first.
    pub recovery: Option<u64>,
}

impl Read<'_> {
    /// The samples of each antenna.
    pub fn count(&self) -> usize {
        self.antennas.first().map_or(0, |samples| samples.len())
    }
}

pub enum Arrival<'a> {
    /// The radio does not run yet.
    Starting,
    Samples(Read<'a>),
    End,
}

/// Gives the samples of each receive antenna.
pub trait RxStreamer {
    /// The samples that have come and are not consumed yet. It returns soon, if need be with none.
    fn read(&mut self) -> Result<Arrival<'_>>;

    /// Drops so many of the samples that were read last.
    fn consume(&mut self, count: usize);

    /// The samples that wait in a device's [queue](read_ahead). Recordings and the virtual medium have none.
    fn backlog(&self) -> u64 {
        0
    }

    /// The times that it lost samples, if it can tell.
    fn overruns(&self) -> Option<u64> {
        Some(0)
    }

    /// What its samples have shown so far that is probably not meant.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}

/// Consecutive samples that a receive streamer holds.
#[derive(Default)]
pub struct Chunk {
    pub antennas: Antennas,
    /// The time of its first sample, and whether samples were lost just before that one.
    pub time: u64,
    pub follows_gap: bool,
    /// As in a [`Read`].
    pub recovery: Option<u64>,
    pub consumed: usize,
}

impl Chunk {
    /// The samples of each antenna that are not consumed yet.
    pub fn left(&self) -> usize {
        self.antennas.first().map_or(0, Vec::len) - self.consumed
    }

    /// Lends up to `limit` of those.
    pub fn lend(&self, limit: usize, gain_db: Option<f64>) -> Arrival<'_> {
        let range = self.consumed..self.consumed + self.left().min(limit);
        Arrival::Samples(Read {
            antennas: self.antennas.iter().map(|samples| &samples[range.clone()]).collect(),
            time: self.time + self.consumed as u64,
            gain_db,
            follows_gap: self.follows_gap && self.consumed == 0,
            recovery: self.recovery.filter(|_| self.consumed == 0),
        })
    }
}

/// The failure of a stream that has moved nothing for [`STALL`], with the driver's latest error if it gave one.
pub fn stalled(key: &str, driver_error: Option<&str>) -> Error {
    let cause = driver_error.map_or(format!("it stalled for {} s", STALL.as_secs()), str::to_owned);
    Error::failure(format!("{key}: the radio has stopped ({cause}); check its cable and its power"))
}
