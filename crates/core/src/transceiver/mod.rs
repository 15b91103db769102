//! A station with its PHY: samples in, samples out, and still no I/O. The driver loop, the blocks and Python all wrap this.

pub mod ends;
#[cfg(test)]
mod framing_tests;
#[cfg(test)]
mod front_end_tests;
#[cfg(test)]
mod tests;

use num_complex::Complex32;

use crate::Link;
use crate::error::Result;
use crate::legacy::LegacyDecoder;
use crate::mac::Time;
use crate::mac::duplex::Duplex;
use crate::mac::originator::TxCounts;
use crate::mac::station::{Event, Station, StationOptions};
use crate::mac::turns::TURN_SECONDS;
use crate::phy::Antennas;
use crate::phy::format::Format;
use crate::phy::format::header::{Content, Header};
use crate::phy::rx::clear_channel::ClearChannel;
use crate::phy::rx::{Decoder, Workers};
use crate::phy::tx::{Encoder, beacon};
use crate::phy::vectors::{Details, RateInUse, RxEvent};

/// A frame that has been turned into samples.
#[derive(Clone, Copy, Debug)]
pub struct Sent {
    /// Its header.
    pub header: Header,
    /// How its payload is sent.
    pub rate: RateInUse,
    /// What it counts as.
    pub counts: TxCounts,
    /// The samples of a beacon that go before it.
    pub beacon_samples: u64,
}

/// What a station that takes turns keeps of its receive stream.
struct Listening {
    clear_channel: ClearChannel,
    /// The time of the next sample, and the samples before it that the radio has not given.
    time: Time,
    missed: Time,
}

/// One station's MAC and PHY, on one clock that counts samples.
pub struct Transceiver {
    /// The protocol's state, which takes the user's data and reports.
    pub station: Station,
    format: Format,
    encoder: Encoder,
    decoder: Decoder,
    /// It listens too, until a frame of the present format has come.
    legacy: Option<Box<LegacyDecoder>>,
    /// Present if the station takes turns.
    listening: Option<Listening>,
    now: Time,
}

impl Transceiver {
    /// Refuses a link that cannot be framed.
    pub fn new(link: &Link, options: StationOptions) -> Result<Self> {
        link.check_runnable()?;
        let format = Format::new(link)?;
        let listening = match options.duplex {
            Duplex::Frequency => None,
            Duplex::Time { sample_rate } => {
                let window = (TURN_SECONDS.1 * sample_rate) as Time + format.max_burst() as Time;
                Some(Listening { clear_channel: ClearChannel::new(window), time: 0, missed: 0 })
            }
        };
        Ok(Self {
            station: Station::new(&format, options),
            encoder: Encoder::new(&format),
            decoder: Decoder::new(&format),
            legacy: listening.is_none().then(|| LegacyDecoder::new(link)).transpose()?.map(Box::new),
            listening,
            now: 0,
            format,
        })
    }

    /// The sizes of its frames.
    pub fn format(&self) -> &Format {
        &self.format
    }

    /// Lets so many samples pass in which it sends no frame.
    pub fn idle(&mut self, samples: Time) {
        self.now += samples;
        self.station.advance_to(self.now);
    }

    /// The time of the next sample that it sends.
    pub fn now(&self) -> Time {
        self.now
    }

    /// If the station takes turns: begins one if it has anything to send and may. The turn's frames then come from
    /// [`transmit`](Self::transmit). It gives the time of the receive stream before which their first sample must not leave.
    pub fn begin_turn(&mut self) -> Option<Time> {
        let at = self.station.begin_turn()?;
        self.catch_up(at);
        self.decoder.ignore_session(self.station.session());
        Some(at)
    }

    /// Replaces each antenna's samples with those of the next frame, if the station has one to send.
    ///
    /// A frame of packets that leaves the queue empty ends a burst, so a few zeros follow it. So they do each frame of a turn.
    pub fn transmit(&mut self, antennas: &mut Antennas) -> Option<Sent> {
        let (frame, counts) = self.station.poll_transmit()?;
        antennas.resize(self.format.link.tx(), Vec::new());
        let rate = self.encoder.encode(&frame, antennas);
        let encoded = antennas[0].len();
        if self.station.poll_beacon() {
            beacon::prepend(&self.format, antennas);
        }
        let beacon_samples = (antennas[0].len() - encoded) as u64;
        let ends_burst =
            self.station.takes_turns() || frame.header.content == Content::Packets && self.station.queued().0 == 0;
        let length = antennas[0].len() + if ends_burst { self.format.tail_length() } else { 0 };
        antennas.iter_mut().for_each(|samples| samples.resize(length, Complex32::ZERO));
        self.now += length as Time;
        self.station.on_sent(self.now);
        Some(Sent { header: frame.header, rate, counts, beacon_samples })
    }

    /// Lets time pass up to `now`, unless its clock is already there.
    pub fn catch_up(&mut self, now: Time) {
        self.idle(now.saturating_sub(self.now));
    }

    /// The mean power of a data subcarrier so far, summed over antennas.
    pub fn tx_power(&self) -> f64 {
        self.encoder.power()
    }

    /// Asks for more of each received frame's results.
    pub fn add_details(&mut self, more: Details) {
        let details = self.decoder.details();
        details.channel |= more.channel;
        details.symbols |= more.symbols;
        self.legacy.iter_mut().for_each(|legacy| legacy.set_details(*details));
    }

    /// Leaves payloads to `workers`. Frames then come later, but the same and in the same order.
    pub fn offload_to(&mut self, workers: Box<dyn Workers>) {
        self.decoder.offload_to(workers);
    }

    /// Waits for the oldest frame that the workers have, and says whether there was one.
    pub fn wait_for_worker(&mut self) -> bool {
        self.decoder.wait_for_worker()
    }

    /// Asks for [`Event::Reached`] with this `time`, after the events of all samples that have been [polled](Self::poll).
    pub fn mark(&mut self, time: Time) {
        self.decoder.mark(time);
    }

    /// Takes as many more samples of each receive antenna. It keeps them until they are [polled](Self::poll).
    pub fn receive(&mut self, antennas: &[&[Complex32]]) {
        self.decoder.push(antennas);
        self.legacy.iter_mut().for_each(|legacy| legacy.push(antennas));
        if let Some((listening, turns)) = self.listening.as_mut().zip(self.station.turns.as_mut()) {
            let time = listening.time + antennas[0].len() as Time;
            listening.time = time;
            turns.on_samples(time, listening.clear_channel.on_samples(antennas));
            self.catch_up(time);
        }
    }

    /// If the station takes turns: says that the next sample to be received has this `time`, and gives the number of samples that
    /// are missing before it. After the station's own burst, `recovery` is the samples since that burst's end.
    pub fn resume_at(&mut self, time: Time, recovery: Option<Time>) -> Time {
        let Some((listening, turns)) = self.listening.as_mut().zip(self.station.turns.as_mut()) else { return 0 };
        let missing = time.saturating_sub(listening.time);
        listening.time += missing;
        listening.missed += missing;
        recovery.into_iter().for_each(|recovery| turns.on_recovered(time, recovery));
        missing
    }

    /// Takes the received stream as ended, and says whether there is more to poll. The latest samples otherwise wait for
    /// those that follow. Call it again after polling, until it returns false.
    pub fn end_reception(&mut self) -> bool {
        self.decoder.flush()
    }

    /// The next event in the samples so far. Call it until it gives `None`.
    pub fn poll(&mut self) -> Option<Event> {
        loop {
            if let Some(event) = self.station.poll_event() {
                if let Event::Report(report) = &event
                    && let Some((id, plan)) = report.csi.as_ref().and_then(|csi| Some((csi.id, csi.plan.as_ref()?)))
                {
                    self.decoder.expect_plan(id, plan);
                }
                return Some(event);
            }
            let mut found = self.poll_phy()?;
            // The PHY counts the samples that it was given, and the MAC counts time.
            let missed = self.listening.as_ref().map_or(0, |listening| listening.missed);
            match &mut found {
                RxEvent::Csi(csi) => csi.sample += missed,
                RxEvent::Frame(frame) => {
                    frame.signal.samples = frame.signal.samples.start + missed..frame.signal.samples.end + missed
                }
                _ => {}
            }
            self.station.on_rx(found);
        }
    }

    /// The same for a received stream that has [ended](Self::end_reception).
    pub fn poll_to_the_end(&mut self) -> Option<Event> {
        loop {
            if let event @ Some(_) = self.poll() {
                return event;
            } else if !self.end_reception() {
                return None;
            }
        }
    }

    fn poll_phy(&mut self) -> Option<RxEvent> {
        loop {
            match self.decoder.poll() {
                // While both listen, the reader of the old formats says which preambles neither can read.
                Some(RxEvent::Unreadable) if self.legacy.is_some() => {}
                Some(event) => {
                    self.legacy.take_if(|_| matches!(event, RxEvent::Csi(_)));
                    return Some(event);
                }
                None => return self.legacy.as_mut()?.poll(),
            }
        }
    }
}

/// A session ID that follows from a link's seed, for a sender whose samples must be the same in every run.
pub fn seeded_session(link: &Link) -> u32 {
    crc32fast::hash(&link.seed().to_le_bytes())
}
