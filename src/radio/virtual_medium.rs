//! The virtual medium: simulated air between two stations, or from one station's transmitter to its own receiver.
//!
//! It runs as fast as its stations do, and each waits for the other as long as that takes. Samples cross in slots of a fixed
//! length, so the channel's rounding and the overruns are the same in every run. Both directions keep to one clock: a station that
//! sends cannot get more than three slots ahead of the other one.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use num_complex::Complex32;
use pairwave_core::Result;
use pairwave_core::internal::channel::Impairments;
use pairwave_core::internal::framed::Air;
use pairwave_core::internal::framed::phy::Antennas;

use super::settings::Faults;
use super::streamer::{Arrival, Chunk, RxStreamer, STALL, TxStreamer, stalled};
use crate::Link;

/// The samples that cross the air at once.
pub const SLOT: u64 = 1 << 14;
/// The slots that may wait for a receiver.
const QUEUE: usize = 4;
/// The samples that go through all steps of the air at once. So few stay in the cache.
const BATCH: usize = SLOT as usize / 8;

/// What a medium simulates.
pub struct MediumSettings<'a> {
    /// It has the channel model and the SNR.
    pub link: &'a Link,
    pub impairments: Impairments,
    pub sample_rate: f64,
    pub faults: Faults,
    /// The longest that a call waits for the other end. It is zero if one thread drives both stations.
    pub patience: Duration,
}

#[derive(Default)]
struct Direction {
    slots: VecDeque<Chunk>,
    /// The time up to which its transmitter has sent, while that is within a burst.
    sent_until: Option<u64>,
    is_transmitter_closed: bool,
    is_receiver_closed: bool,
}

#[derive(Default)]
struct Medium {
    directions: Mutex<[Direction; 2]>,
    changed: Condvar,
    is_two_way: bool,
}

impl Medium {
    /// The directions once they are `ready`, or `None` if that takes longer than `patience`.
    fn wait(
        &self,
        patience: Duration,
        ready: impl Fn(&[Direction; 2]) -> bool,
    ) -> Option<MutexGuard<'_, [Direction; 2]>> {
        let directions = self.directions.lock().unwrap_or_else(PoisonError::into_inner);
        let waited = self.changed.wait_timeout_while(directions, patience, |directions| !ready(directions));
        Some(waited.unwrap_or_else(PoisonError::into_inner).0).filter(|directions| ready(directions))
    }

    fn change(&self, direction: usize, change: impl FnOnce(&mut Direction)) {
        change(&mut self.directions.lock().unwrap_or_else(PoisonError::into_inner)[direction]);
        self.changed.notify_all();
    }
}

pub struct VirtualTransmitter {
    medium: Arc<Medium>,
    direction: usize,
    patience: Duration,
    air: Air,
    time: u64,
    /// The samples that have entered the air, with the zeros that end a burst.
    air_time: u64,
    /// What is too short for a batch, and what has crossed the air of the slot at hand.
    gathered: Antennas,
    crossed: Antennas,
}

pub struct VirtualReceiver {
    medium: Arc<Medium>,
    direction: usize,
    patience: Duration,
    faults: Faults,
    slot: Chunk,
    given: u64,
    since_overrun: u64,
    overruns: u64,
    stalled_since: Option<Instant>,
}

/// The transmitter and the receiver of one direction.
fn direction(
    medium: &Arc<Medium>,
    direction: usize,
    settings: &MediumSettings<'_>,
) -> Result<(VirtualTransmitter, VirtualReceiver)> {
    let MediumSettings { link, impairments, sample_rate, faults, patience } = *settings;
    let transmitter = VirtualTransmitter {
        medium: medium.clone(),
        direction,
        patience,
        air: Air::new(link, impairments, sample_rate, direction as u64)?,
        time: 0,
        air_time: 0,
        gathered: vec![Vec::new(); link.tx()],
        crossed: vec![Vec::new(); link.rx()],
    };
    let receiver = VirtualReceiver {
        medium: medium.clone(),
        direction,
        patience,
        faults,
        slot: Chunk::default(),
        given: 0,
        since_overrun: 0,
        overruns: 0,
        stalled_since: None,
    };
    Ok((transmitter, receiver))
}

/// A transmitter, and the receiver that hears it.
pub fn one_way(settings: &MediumSettings<'_>) -> Result<(VirtualTransmitter, VirtualReceiver)> {
    direction(&Arc::default(), 0, settings)
}

/// The transmitter and the receiver of each of two stations. Each direction has its own noise and fading.
pub fn two_way(settings: &MediumSettings<'_>) -> Result<[(VirtualTransmitter, VirtualReceiver); 2]> {
    let medium = Arc::new(Medium { is_two_way: true, ..Medium::default() });
    let (east_tx, east_rx) = direction(&medium, 0, settings)?;
    let (west_tx, west_rx) = direction(&medium, 1, settings)?;
    Ok([(east_tx, west_rx), (west_tx, east_rx)])
}

impl VirtualTransmitter {
    /// Sends the first `count` samples of each antenna into the air, which takes only whole batches.
    fn take(&mut self, antennas: &[&[Complex32]], count: usize) {
        let mut first = 0;
        while first < count {
            let end = count.min(first + BATCH - self.gathered[0].len());
            let batch: Vec<_> = antennas.iter().map(|samples| &samples[first..end]).collect();
            if end - first == BATCH {
                self.air.carry(&batch, &mut self.crossed);
            } else {
                self.gathered.iter_mut().zip(batch).for_each(|(to, from)| to.extend_from_slice(from));
            }
            if self.gathered[0].len() == BATCH {
                self.air.carry(&self.gathered, &mut self.crossed);
                self.gathered.iter_mut().for_each(Vec::clear);
            }
            first = end;
        }
        self.air_time += count as u64;
    }

    /// Hands what has crossed to the receiver. The channel's delay and the clock's offset change the number of samples, so their
    /// time is counted back from the end.
    fn hand_over(&mut self, is_in_burst: bool) {
        let room = SLOT as usize + self.air.latency();
        let antennas: Antennas =
            self.crossed.iter_mut().map(|samples| std::mem::replace(samples, Vec::with_capacity(room))).collect();
        let time = self.air_time.saturating_sub(antennas[0].len() as u64);
        self.medium.change(self.direction, |direction| {
            direction.slots.push_back(Chunk { antennas, time, ..Chunk::default() });
            direction.sent_until = is_in_burst.then_some(self.air_time);
        });
    }

    /// Sends zeros until all samples so far have crossed, and hands those over.
    fn flush(&mut self) {
        let end = (self.air_time + self.air.latency() as u64).next_multiple_of(BATCH as u64);
        let zeros = vec![Complex32::ZERO; (end - self.air_time) as usize];
        self.take(&vec![&zeros[..]; self.gathered.len()], zeros.len());
        self.hand_over(false);
    }
}

impl TxStreamer for VirtualTransmitter {
    fn time(&self) -> u64 {
        self.time
    }

    fn write(&mut self, antennas: &[&[Complex32]], ends_burst: bool) -> Result<bool> {
        let has_room = |directions: &[Direction; 2]| {
            let is_ahead =
                directions[1 - self.direction].sent_until.is_some_and(|other| self.air_time >= other + 2 * SLOT);
            let own = &directions[self.direction];
            own.is_receiver_closed || own.slots.len() < QUEUE && !is_ahead
        };
        match self.medium.wait(self.patience, has_room) {
            None => return Ok(true),
            Some(mut directions) if directions[self.direction].is_receiver_closed => {
                // As on real air, a station goes on sending when its peer has stopped listening. The peer no longer waits for it.
                directions[self.direction].sent_until = None;
                self.time += if self.medium.is_two_way { antennas[0].len() as u64 } else { 0 };
                return Ok(self.medium.is_two_way);
            }
            Some(mut directions) => _ = directions[self.direction].sent_until.get_or_insert(self.air_time),
        }
        let room = (SLOT - self.air_time % SLOT) as usize;
        let count = antennas[0].len().min(room);
        self.take(antennas, count);
        self.time += count as u64;
        if ends_burst && count == antennas[0].len() {
            self.flush();
        } else if count == room {
            self.hand_over(true);
        }
        Ok(true)
    }

    fn close(&mut self) -> Result<()> {
        self.flush();
        self.medium.change(self.direction, |direction| direction.is_transmitter_closed = true);
        Ok(())
    }
}

impl Drop for VirtualTransmitter {
    fn drop(&mut self) {
        self.medium.change(self.direction, |direction| {
            direction.is_transmitter_closed = true;
            direction.sent_until = None;
        });
    }
}

impl RxStreamer for VirtualReceiver {
    fn read(&mut self) -> Result<Arrival<'_>> {
        let Faults { overrun_every, stall_after } = self.faults;
        if stall_after.is_some_and(|samples| self.given >= samples) {
            std::thread::sleep(self.patience);
            let has_given_up = self.stalled_since.get_or_insert_with(Instant::now).elapsed() > STALL;
            return if has_given_up { Err(stalled("radio.receive", None)) } else { Ok(self.slot.lend(0, None)) };
        }
        if self.slot.left() == 0 {
            let has_news = |directions: &[Direction; 2]| {
                !directions[self.direction].slots.is_empty() || directions[self.direction].is_transmitter_closed
            };
            let pop = |mut directions: MutexGuard<'_, [Direction; 2]>| {
                let slots = &mut directions[self.direction].slots;
                (slots.pop_front(), slots.len())
            };
            let next = self.medium.wait(self.patience, has_news).map(pop);
            // Waking a transmitter that waits for room takes time, so it is left until there is room for several slots.
            if next.as_ref().is_some_and(|(_, waiting)| *waiting <= QUEUE / 2) {
                self.medium.changed.notify_all();
            }
            match next {
                Some((Some(slot), _)) => self.slot = slot,
                Some((None, _)) => return Ok(Arrival::End),
                None => {}
            }
        }
        if overrun_every == Some(self.since_overrun) && self.slot.left() > 0 {
            // The rest of the slot is lost. Its last sample stays, so that the receiver's clock reaches the slot's end.
            let kept = self.slot.consumed + self.slot.left() - 1;
            let antennas = self.slot.antennas.iter().map(|samples| samples[kept..].to_vec()).collect();
            self.slot = Chunk { antennas, time: self.slot.time + kept as u64, follows_gap: true, ..Chunk::default() };
            self.since_overrun = 0;
            self.overruns += 1;
        }
        let before_overrun = overrun_every.map_or(u64::MAX, |samples| samples - self.since_overrun);
        Ok(self.slot.lend(usize::try_from(before_overrun).unwrap_or(usize::MAX), None))
    }

    fn consume(&mut self, count: usize) {
        self.slot.consumed += count;
        self.given += count as u64;
        self.since_overrun += count as u64;
    }

    fn overruns(&self) -> Option<u64> {
        Some(self.overruns)
    }
}

impl Drop for VirtualReceiver {
    fn drop(&mut self) {
        self.medium.change(self.direction, |direction| direction.is_receiver_closed = true);
    }
}
