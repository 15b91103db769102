//! The sending half of a driver: when to ask the station for a frame, and what to send while it has none.

use std::time::{Duration, Instant};

use pairwave_core::Result;
use pairwave_core::internal::framed::Transceiver;
use pairwave_core::internal::framed::mac::Report;
use pairwave_core::internal::framed::phy::Antennas;

use super::host::{Host, Turn};
use super::reports::ReportReceiver;
use crate::radio::open::Pacing;
use crate::radio::streamer::{BACKLOG_SLACK, FRAME_END, TxStreamer, WAIT};

/// The longest that a station which lives on reports waits for data before it looks for reports again.
const PROMPT: Duration = Duration::from_millis(1);
/// A two-way station's pause is made in parts of about so many seconds, so that a packet does not wait behind a long one.
const TWO_WAY_PAUSE: f64 = 0.001;
/// A two-way station follows each frame with two pauses of so many samples. The first shows the radio that the frame is whole. The
/// second stays before the radio until that wants more, so the next frame is made no sooner than it is needed.
const AFTER_FRAME: [u64; 2] = [FRAME_END as u64, BACKLOG_SLACK as u64 + 32];
/// In each of its turns, a station waits for data for this share of the turnaround in all, or for [`PROMPT`] if that is longer.
/// What the peer's turn has called forth, such as the reply to a ping, then goes in this turn.
const LINGERING: f64 = 1.0 / 16.0;
/// A pipe keeps no time, so the station's clock runs at this many samples a second while the driver waits.
pub const PIPE_CLOCK_RATE: f64 = 2e6;

pub struct Sending {
    pacing: Pacing,
    reports: Option<ReportReceiver>,
    /// The reports that have come for the next frame.
    arrived: Vec<Report>,
    /// Whether the station must get its reports promptly.
    is_prompt: bool,
    /// The zeros in one part of a pause.
    pause: u64,
    /// The frame that is being written, and the time of its first sample. A pause is a frame with no samples.
    samples: Antennas,
    at: u64,
    /// Whether that frame is the last of a turn.
    ends_burst: bool,
    /// How much longer it may wait for data in this turn.
    lingering: Duration,
    sample_rate: f64,
    /// The time at which the latest frame ends.
    frames_end: u64,
    /// When the station's clock was last set from the wall clock.
    ticked: Instant,
    is_over: bool,
}

impl Sending {
    /// For a station with so many transmit `antennas`.
    pub fn new(antennas: usize, pacing: Pacing, reports: Option<ReportReceiver>, is_prompt: bool) -> Self {
        let samples = vec![Vec::new(); antennas];
        Self {
            pacing,
            reports,
            arrived: Vec::new(),
            is_prompt,
            pause: 0,
            samples,
            at: 0,
            ends_burst: false,
            lingering: Duration::ZERO,
            sample_rate: 1.0,
            frames_end: 0,
            ticked: Instant::now(),
            is_over: false,
        }
    }

    /// Begins the stream with some silence. `is_two_way` says that the station receives too.
    pub fn start(&mut self, transceiver: &mut Transceiver, sample_rate: f64, is_two_way: bool) {
        let silence = transceiver.format().silence_length() as u64;
        let short = ((TWO_WAY_PAUSE * sample_rate) as u64)
            .max(AFTER_FRAME[1])
            .next_multiple_of(transceiver.format().symbol_length() as u64);
        self.pause = if is_two_way && self.pacing == Pacing::RealTime { short } else { silence };
        self.sample_rate = sample_rate;
        if !transceiver.station.takes_turns() {
            self.pause_for(silence, transceiver);
        }
    }

    /// Whether its radio sends all the time, whether or not it is fed.
    pub fn is_real_time(&self) -> bool {
        self.pacing == Pacing::RealTime
    }

    /// The time after the last sample that has been made.
    fn end(&self) -> u64 {
        self.at + self.samples[0].len() as u64
    }

    fn pause_for(&mut self, samples: u64, transceiver: &mut Transceiver) {
        self.at = self.end() + samples;
        self.samples.iter_mut().for_each(Vec::clear);
        transceiver.idle(samples);
    }

    /// Whether zeros must go while there is no frame to send.
    fn owes_silence(&self, transceiver: &Transceiver) -> bool {
        let since_frame = self.end() - self.frames_end;
        match self.pacing {
            Pacing::RealTime => true,
            Pacing::Simulated { flush } => {
                since_frame < flush + transceiver.format().symbol_length() as u64 || transceiver.station.awaits_report()
            }
            Pacing::OnDemand => since_frame == 0,
        }
    }

    /// Gives the station the reports that are due before its next frame. It gives a turn if they have not all come yet.
    pub fn take_reports(&mut self, transceiver: &mut Transceiver, tx: &mut dyn TxStreamer) -> Option<Turn> {
        let time = self.end();
        let reports = self.reports.as_mut().filter(|_| tx.time() == time && !self.is_over)?;
        // The receiver cannot get on while this thread holds samples back from it.
        let (patience, waiting) = if tx.has_backlog() { (Duration::ZERO, Turn::Blocked) } else { (WAIT, Turn::Idle) };
        if !reports.receive(transceiver.format(), transceiver.station.session(), time, patience, &mut self.arrived) {
            return Some(waiting);
        }
        transceiver.station.on_report(self.arrived.drain(..).reduce(Report::updated)?);
        None
    }

    /// Writes the frame or the pause at hand, or else the next one. `received` is what the receiving half's turn has come to. While
    /// that half runs, the stream stays open.
    pub fn turn(
        &mut self,
        transceiver: &mut Transceiver,
        tx: &mut dyn TxStreamer,
        host: &mut dyn Host,
        received: Turn,
    ) -> Result<Turn> {
        if tx.time() == self.end() {
            let waiting = match transceiver.station.takes_turns() {
                _ if self.is_over && received == Turn::Ended => Some(Turn::Ended),
                true => self.refill_in_turns(transceiver, tx, host, received),
                false => self.refill(transceiver, tx, host, received != Turn::Ended),
            };
            if let Some(waiting) = waiting {
                return Ok(waiting);
            }
        }
        let mut turn = Turn::Blocked;
        while let before = tx.time()
            && before < self.end()
            && tx.write_at(self.at, &self.samples, self.ends_burst)?
            && tx.time() > before
        {
            turn = Turn::Busy;
        }
        Ok(turn)
    }

    /// The same as [`refill`](Self::refill), for a station that takes turns. Nothing is written between its bursts.
    fn refill_in_turns(
        &mut self,
        transceiver: &mut Transceiver,
        tx: &mut dyn TxStreamer,
        host: &mut dyn Host,
        received: Turn,
    ) -> Option<Turn> {
        let is_in_turn = transceiver.station.is_in_turn();
        // A turn begins only once all that has been received has been looked at, as the peer may have begun to send meanwhile.
        if self.is_over || !is_in_turn && received == Turn::Busy || is_in_turn && tx.has_backlog() {
            return Some(Turn::Blocked);
        }
        let patience = if is_in_turn && !transceiver.station.awaits_peer() { self.lingering } else { Duration::ZERO };
        let (now, asked) = (transceiver.now(), Instant::now());
        // Without its receiver the station has no clock, and cannot know whose turn it is.
        self.is_over = !host.supply(&mut transceiver.station, now, patience) || received == Turn::Ended;
        self.lingering = self.lingering.saturating_sub(asked.elapsed());
        if self.is_over {
            return Some(Turn::Idle);
        } else if !is_in_turn {
            let Some(earliest) = transceiver.begin_turn() else { return Some(Turn::Blocked) };
            tx.begin_burst(earliest);
            if self.is_real_time() {
                let turnaround = transceiver.station.turnaround().unwrap_or(0) as f64 / self.sample_rate;
                self.lingering = PROMPT.max(Duration::from_secs_f64(LINGERING * turnaround));
            }
            return Some(Turn::Busy);
        }
        let start = self.end();
        let sent = transceiver.transmit(&mut self.samples)?;
        self.at = start;
        self.ends_burst = !transceiver.station.is_in_turn();
        host.on_sent(&sent, start + sent.beacon_samples..self.end(), transceiver.tx_power());
        None
    }

    /// Makes the next frame or pause. If there is none to make, it gives the turn.
    fn refill(
        &mut self,
        transceiver: &mut Transceiver,
        tx: &mut dyn TxStreamer,
        host: &mut dyn Host,
        is_two_way: bool,
    ) -> Option<Turn> {
        if self.pacing == Pacing::OnDemand {
            // The time for which a pipe has held the thread up does not count against the peer.
            let waited = std::mem::replace(&mut self.ticked, Instant::now()).elapsed().min(2 * WAIT);
            transceiver.idle((waited.as_secs_f64() * PIPE_CLOCK_RATE) as u64);
        }
        if is_two_way && self.is_real_time() {
            let since_frame = self.end() - self.frames_end;
            // The radio's own queue keeps it going. What waited before that queue would only delay the next packet.
            if since_frame > 0 && tx.has_backlog() {
                return Some(Turn::Blocked);
            } else if since_frame <= AFTER_FRAME[0] {
                self.pause_for(AFTER_FRAME[usize::from(since_frame > 0)], transceiver);
                return None;
            }
        }
        let start = self.end();
        let owes_silence = self.is_over || self.owes_silence(transceiver);
        let patience = match self.is_prompt {
            _ if owes_silence || transceiver.station.has_frame_due() => Duration::ZERO,
            true => PROMPT,
            false => WAIT,
        };
        if !self.is_over && !host.supply(&mut transceiver.station, start, patience) {
            self.is_over = true;
            self.pause_for(transceiver.format().silence_length() as u64, transceiver);
        } else if let Some(sent) = (!self.is_over).then(|| transceiver.transmit(&mut self.samples)).flatten() {
            self.at = start;
            self.frames_end = self.end();
            host.on_sent(&sent, start + sent.beacon_samples..self.frames_end, transceiver.tx_power());
        } else if !owes_silence {
            return Some(Turn::Idle);
        } else if is_two_way && tx.has_backlog() {
            return Some(Turn::Blocked);
        } else {
            self.pause_for(self.pause, transceiver);
        }
        None
    }
}
