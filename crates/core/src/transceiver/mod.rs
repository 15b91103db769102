//! A station with its PHY: samples in, samples out, and still no I/O. The driver loop, the blocks and Python all wrap this.

pub mod ends;
#[cfg(test)]
mod front_end_tests;
#[cfg(test)]
mod tests;

use num_complex::Complex32;

use crate::Link;
use crate::error::Result;
use crate::legacy::LegacyDecoder;
use crate::mac::Time;
use crate::mac::originator::TxCounts;
use crate::mac::station::{Event, Station, StationOptions};
use crate::phy::Antennas;
use crate::phy::format::Format;
use crate::phy::format::header::{Content, Header};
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

/// One station's MAC and PHY, on one clock that counts samples.
pub struct Transceiver {
    /// The protocol's state, which takes the user's data and reports.
    pub station: Station,
    format: Format,
    encoder: Encoder,
    decoder: Decoder,
    /// It listens too, until a frame of the present format has come.
    legacy: Option<Box<LegacyDecoder>>,
    now: Time,
}

impl Transceiver {
    /// Refuses a link that cannot be framed.
    pub fn new(link: &Link, options: StationOptions) -> Result<Self> {
        link.check_runnable()?;
        let format = Format::new(link)?;
        Ok(Self {
            station: Station::new(&format, options),
            encoder: Encoder::new(&format),
            decoder: Decoder::new(&format),
            legacy: Some(Box::new(LegacyDecoder::new(link)?)),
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

    /// Replaces each antenna's samples with those of the next frame, if the station has one to send.
    ///
    /// A frame of packets that leaves the queue empty ends a burst, so a few zeros follow it.
    pub fn transmit(&mut self, antennas: &mut Antennas) -> Option<Sent> {
        let (frame, counts) = self.station.poll_transmit()?;
        antennas.resize(self.format.link.tx(), Vec::new());
        let rate = self.encoder.encode(&frame, antennas);
        let encoded = antennas[0].len();
        if self.station.poll_beacon() {
            beacon::prepend(&self.format, antennas);
        }
        let beacon_samples = (antennas[0].len() - encoded) as u64;
        let ends_burst = frame.header.content == Content::Packets && self.station.queued().0 == 0;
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

    /// Waits for the frames that workers still have, and says whether there were any.
    pub fn wait_for_workers(&mut self) -> bool {
        let were_busy = self.decoder.awaits_workers();
        self.decoder.wait_for_workers();
        were_busy
    }

    /// Takes as many more samples of each receive antenna. It keeps them until they are [polled](Self::poll).
    pub fn receive(&mut self, antennas: &[&[Complex32]]) {
        self.decoder.push(antennas);
        self.legacy.iter_mut().for_each(|legacy| legacy.push(antennas));
    }

    /// Takes the received stream as ended, and says whether there is more to poll. Beside a strong interferer, the latest
    /// samples otherwise wait for those that follow.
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
            let found = self.poll_phy()?;
            self.station.on_rx(found);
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
