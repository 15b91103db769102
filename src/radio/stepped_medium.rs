//! The virtual medium between two stations that one thread drives. Its time goes on in short steps, and only when it is told to.
//!
//! So a station can answer within a fraction of a millisecond, and the counts of a run follow from its seed. With a turnaround,
//! both radios are half duplex:
//!
//! ```text
//! receiving │ turnaround │ burst │ turnaround │ receiving
//! ```

use num_complex::Complex32;
use pairwave_core::Result;
use pairwave_core::internal::channel::Impairments;
use pairwave_core::internal::framed::Air;
use pairwave_core::internal::framed::phy::{Antennas, back_off};
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::math::{Isa, Key, Purpose};

use super::settings::PairSettings;
use super::streamer::{Arrival, Chunk, RxStreamer, TxStreamer};
use crate::Link;

/// The fewest and the most samples in a step. Between them, a step is about a quarter of the turnaround.
const STEP: (u64, u64) = (256, 2048);

pub struct SteppedTransmitter {
    isa: Isa,
    step: usize,
    /// Absent if the radio is full duplex.
    turnaround: Option<u64>,
    /// The share of the writes that are erased, and the random stream that picks them. A station writes each frame in one piece.
    loss: f64,
    key: Key,
    /// The samples that it has taken.
    time: u64,
    /// The time of its radio's receive stream.
    now: u64,
    /// The samples that wait for the air, after the `sent` that have left.
    queue: Antennas,
    sent: usize,
    backed_off: Vec<Complex32>,
    burst: Option<Burst>,
    /// Real and imaginary parts that were cut off at full scale.
    pub clips: u64,
}

#[derive(Clone, Copy)]
struct Burst {
    /// The zeros that are still to go before it.
    delay: u64,
    /// Whether its last sample has been written.
    is_whole: bool,
}

#[derive(Default)]
pub struct SteppedReceiver {
    chunk: Chunk,
    /// After its radio's burst: the time from which it hears again.
    deaf_until: Option<u64>,
}

/// One station's radio, and the air between the other radio and it.
pub struct SteppedRadio {
    pub tx: SteppedTransmitter,
    pub rx: SteppedReceiver,
    air: Air,
}

pub struct SteppedMedium {
    pub radios: [SteppedRadio; 2],
    /// The samples of all steps so far.
    pub time: u64,
    /// What each radio sends in the step at hand.
    radiated: [Antennas; 2],
}

impl SteppedTransmitter {
    /// Gives the samples of one step. If a burst ends in it, this also gives the number of samples up to that end.
    fn radiate(&mut self, antennas: &mut Antennas) -> Option<u64> {
        let silent = self.burst.map_or(0, |burst| burst.delay.min(self.step as u64)) as usize;
        let count = (self.step - silent).min(self.queue[0].len() - self.sent);
        for (samples, queue) in antennas.iter_mut().zip(&self.queue) {
            samples.clear();
            samples.resize(self.step, Complex32::ZERO);
            samples[silent..][..count].copy_from_slice(&queue[self.sent..][..count]);
        }
        self.sent += count;
        self.burst.iter_mut().for_each(|burst| burst.delay -= silent as u64);
        let is_empty = self.sent == self.queue[0].len();
        self.burst.take_if(|burst| burst.is_whole && is_empty).map(|_| (silent + count) as u64)
    }
}

impl TxStreamer for SteppedTransmitter {
    fn time(&self) -> u64 {
        self.time
    }

    fn begin_burst(&mut self, earliest: u64) {
        let delay = earliest.saturating_sub(self.now).max(self.turnaround.unwrap_or(0));
        self.burst = Some(Burst { delay, is_whole: false });
    }

    fn write(&mut self, antennas: &[&[Complex32]], ends_burst: bool) -> Result<bool> {
        if self.has_backlog() {
            return Ok(true);
        }
        let is_erased = (self.key.child(self.now).word(self.time) as f64) < self.loss * 2f64.powi(64);
        for (queue, samples) in self.queue.iter_mut().zip(antennas) {
            self.clips += back_off(self.isa, samples, &mut self.backed_off);
            if is_erased {
                self.backed_off.fill(Complex32::ZERO);
            }
            queue.drain(..self.sent);
            queue.extend_from_slice(&self.backed_off);
        }
        self.sent = 0;
        self.time += antennas[0].len() as u64;
        self.burst.iter_mut().for_each(|burst| burst.is_whole = ends_burst);
        Ok(true)
    }

    fn has_backlog(&mut self) -> bool {
        self.queue[0].len() - self.sent >= self.step
    }
}

impl RxStreamer for SteppedReceiver {
    fn read(&mut self) -> Result<Arrival<'_>> {
        Ok(self.chunk.lend(usize::MAX, None))
    }

    fn consume(&mut self, count: usize) {
        self.chunk.consumed += count;
    }
}

impl SteppedRadio {
    /// Switches it off and on again. Its burst is cut short, and both its streams begin at the time 0.
    #[cfg(test)]
    pub fn restart(&mut self) {
        let queue = vec![Vec::new(); self.tx.queue.len()];
        self.tx =
            SteppedTransmitter { time: 0, now: 0, queue, sent: 0, backed_off: Vec::new(), burst: None, ..self.tx };
        self.rx = SteppedReceiver::default();
    }

    /// Receives what the other radio has `radiated`. `burst_end` is where in this step its own burst has ended, if it has.
    fn receive(&mut self, radiated: &Antennas, burst_end: Option<u64>) {
        let SteppedReceiver { chunk, deaf_until } = &mut self.rx;
        let turnaround = self.tx.turnaround.unwrap_or(0);
        let first = self.tx.now;
        chunk.antennas.iter_mut().for_each(Vec::clear);
        self.air.carry(radiated, &mut chunk.antennas);
        let end = first + chunk.antennas[0].len() as u64;
        self.tx.now = end;
        *deaf_until = burst_end.map(|offset| first + offset + turnaround).or(*deaf_until);
        let hears_from = if self.tx.burst.is_some() { end } else { deaf_until.unwrap_or(first).clamp(first, end) };
        chunk.antennas.iter_mut().for_each(|samples| drop(samples.drain(..(hears_from - first) as usize)));
        chunk.time = hears_from;
        chunk.consumed = 0;
        chunk.recovery = deaf_until.take_if(|_| hears_from < end).map(|_| turnaround);
        chunk.follows_gap = chunk.recovery.is_some();
    }
}

impl SteppedMedium {
    /// `link` has the channel model and the SNR.
    pub fn new(link: &Link, impairments: Impairments, sample_rate: f64, settings: &PairSettings) -> Result<Self> {
        let PairSettings { turnaround, frame_loss, .. } = *settings;
        let step = turnaround.map_or(STEP.1, |samples| (samples / 4).next_power_of_two().clamp(STEP.0, STEP.1));
        let radio = |incoming_direction: u64| -> Result<SteppedRadio> {
            let tx = SteppedTransmitter {
                isa: link.isa(),
                step: step as usize,
                turnaround,
                time: 0,
                loss: frame_loss,
                key: Key::new(link.seed(), Purpose::FrameLoss).child(incoming_direction),
                now: 0,
                queue: vec![Vec::new(); link.tx()],
                sent: 0,
                backed_off: Vec::new(),
                burst: None,
                clips: 0,
            };
            let air = Air::new(link, impairments, sample_rate, incoming_direction)?;
            Ok(SteppedRadio { tx, rx: SteppedReceiver::default(), air })
        };
        Ok(Self { radios: [radio(1)?, radio(0)?], time: 0, radiated: [(); 2].map(|()| vec![Vec::new(); link.tx()]) })
    }

    /// Lets one step pass. Received samples that have not been consumed are lost.
    pub fn step(&mut self) {
        let burst_ends = [0, 1].map(|side| self.radios[side].tx.radiate(&mut self.radiated[side]));
        for (side, radio) in self.radios.iter_mut().enumerate() {
            radio.receive(&self.radiated[1 - side], burst_ends[side]);
        }
        self.time += self.radiated[0][0].len() as u64;
    }
}
