//! Opens the radios, files and sockets of one run, and makes its blocks from them.

use crossbeam_channel::{Receiver, Sender, bounded};
use seify::{Direction, DynDevice};

use super::blocks::{Deframer, Framer, RadioSink, RadioSource};
use super::delivery::Delivery;
use super::device;
use super::feedback::{self, Listener, Speaker};
use super::lockstep::Lockstep;
use super::player::Player;
use super::ports::{Inlet, Outlet};
use super::recorder::{Mark, Recorder};
use super::settings::{End, Settings};
use super::status::Status;
use super::streams::{Receiving, Sending};
use super::supply::Supply;
use super::virtual_radio::VirtualRadio;
use crate::Link;
use crate::blocks::Probe;
use crate::error::{Error, Result, refuse};
use crate::frame::format::Format;

pub struct Station {
    link: Link,
    format: Format,
    settings: Settings,
    bits: Option<u64>,
    /// The radio that was opened first, which the other end may name too.
    opened: Option<DynDevice>,
    local: (Option<Speaker>, Option<Listener>),
    /// For the virtual radio, in a link that goes in lockstep.
    arrivals: Option<async_channel::Sender<u64>>,
    marks: (Sender<Mark>, Receiver<Mark>),
    pub status: Probe<Status>,
}

impl Station {
    /// `direct` says that no other block stands between the radio and the framer or the deframer.
    pub fn new(link: &Link, settings: &Settings, bits: Option<u64>, direct: bool) -> Result<Self> {
        let both = settings.transmit.is_some() && settings.receive.is_some();
        let (local, arrivals) = if direct && settings.transmit == Some(End::Virtual) && settings.feedback.is_none() {
            let (lockstep, arrivals, advice) = Lockstep::new();
            (Some((Speaker::Lockstep(advice, None), Listener::Lockstep(lockstep))), Some(arrivals))
        } else {
            (both.then(feedback::local), None)
        };
        let status = Probe::default();
        let side = |end: &Option<End>| end.as_ref().map(|_| Default::default());
        status.set(Status {
            transmitter: side(&settings.transmit),
            receiver: side(&settings.receive),
            ..Status::default()
        });
        Ok(Self {
            link: link.clone(),
            format: Format::new(link)?,
            settings: settings.clone(),
            bits,
            opened: None,
            local: local.unzip(),
            arrivals,
            marks: bounded(256),
            status,
        })
    }

    pub fn framer(&mut self) -> Result<Framer> {
        let supply = Supply::new(&self.link, self.settings.source.as_deref(), self.format.capacity, self.bits)?;
        let listener = self.settings.feedback.as_ref().map(Listener::remote).transpose()?.or(self.local.1.take());
        Ok(Framer::new(&self.format, supply, listener, self.marks.0.clone(), self.status.clone()))
    }

    pub fn deframer(&mut self) -> Result<Deframer> {
        let speaker = self.settings.feedback.as_ref().map(Speaker::remote).transpose()?.or(self.local.0.take());
        let Settings { sink, transmit, sample_rate, .. } = &self.settings;
        let delivery = Delivery::new(&self.format, sink.as_deref(), self.bits, transmit.is_some())?;
        Ok(Deframer::new(&self.format, *sample_rate, delivery, speaker, self.status.clone()))
    }

    pub fn sink(&mut self) -> Result<RadioSink> {
        let antennas = self.link.tx();
        let outlet: Box<dyn Outlet> = match self.settings.transmit.clone() {
            Some(End::File(path)) => Box::new(Recorder::create(&path, antennas, &self.settings, self.marks.1.clone())?),
            Some(end) => {
                Box::new(Sending::new(&self.radio(&end, Direction::Tx, antennas)?, antennas, end == End::Virtual)?)
            }
            None => refuse!("a \"radio-sink\" block needs radio.transmit; add it"),
        };
        Ok(RadioSink::new(antennas, outlet, self.status.clone()))
    }

    pub fn source(&mut self) -> Result<RadioSource> {
        let antennas = self.link.rx();
        let inlet: Box<dyn Inlet> = match self.settings.receive.clone() {
            Some(End::File(path)) => Box::new(Player::open(&path, antennas, &self.settings)?),
            Some(end) => {
                Box::new(Receiving::new(&self.radio(&end, Direction::Rx, antennas)?, antennas, end == End::Virtual)?)
            }
            None => refuse!("a \"radio-source\" block needs radio.receive; add it"),
        };
        Ok(RadioSource::new(antennas, inlet, self.status.clone()))
    }

    fn radio(&mut self, end: &End, direction: Direction, antennas: usize) -> Result<DynDevice> {
        let key = if direction == Direction::Tx { "radio.transmit" } else { "radio.receive" };
        let shared = self.settings.transmit == self.settings.receive;
        let radio = match (self.opened.take().filter(|_| shared), end) {
            (Some(radio), _) => radio,
            (None, End::Device(typed)) => device::open(key, typed)?,
            (None, _) => DynDevice::from_impl(VirtualRadio::new(&self.link, &self.settings, self.arrivals.take())),
        };
        if shared && !radio.full_duplex().map_err(Error::failure)? {
            refuse!(
                "radio.transmit and radio.receive name one radio, which cannot do both at once; give each its own, by serial number"
            );
        }
        device::tune(&radio, direction, antennas, &self.settings)?;
        Ok(self.opened.insert(radio).clone())
    }
}
