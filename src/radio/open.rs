//! The kinds of radio: how each is opened, and how it must be fed.

use crossbeam_channel::Receiver;
use pairwave_core::Result;

use super::hardware::gain::Gains;
use super::hardware::reopening::{self, Outage};
use super::hardware::streams;
use super::player::Player;
use super::recorder::{Annotation, Recorder};
use super::settings::{End, Settings};
use super::streamer::{RxStreamer, TxStreamer, WAIT};
use super::virtual_medium::{self, MediumSettings, SLOT};
use crate::Link;
use crate::files::Waits;
use crate::probe::Probe;

/// What a transmit streamer needs while there is no frame to send.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pacing {
    /// The air does not wait, so zeros must flow.
    RealTime,
    /// Time passes only with samples. So many zeros after a frame carry all of it to the receiver.
    Simulated { flush: u64 },
    /// It keeps no time, and takes samples whenever there are some.
    OnDemand,
}

impl End {
    pub fn pacing(&self) -> Pacing {
        match self {
            Self::Device(_) => Pacing::RealTime,
            // The channel holds back a symbol and more, and then the slot must fill.
            Self::Virtual => Pacing::Simulated { flush: SLOT + SLOT / 2 },
            Self::File(_) => Pacing::OnDemand,
        }
    }
}

/// The streamers that a flowgraph names.
#[derive(Default)]
pub struct Radio {
    pub tx: Option<Box<dyn TxStreamer + Send>>,
    pub rx: Option<Box<dyn RxStreamer + Send>>,
    /// The gains that a device reads back.
    pub tx_gain_db: Option<f64>,
    pub rx_gain_db: Option<f64>,
    /// The same while it runs, and the way to change them.
    pub gains: Gains,
    /// Present if the device is opened again when it is lost.
    pub outage: Option<Probe<Outage>>,
    /// What is allowed but probably not meant.
    pub warnings: Vec<String>,
}

impl Settings {
    /// What the virtual medium simulates for `link`.
    pub fn medium<'a>(&self, link: &'a Link) -> MediumSettings<'a> {
        MediumSettings {
            link,
            impairments: self.impairments,
            sample_rate: self.sample_rate,
            faults: self.faults,
            patience: WAIT,
        }
    }
}

impl Radio {
    pub fn of_streamers(tx: impl TxStreamer + Send + 'static, rx: impl RxStreamer + Send + 'static) -> Self {
        Self { tx: Some(Box::new(tx)), rx: Some(Box::new(rx)), ..Self::default() }
    }

    /// Opens both ends together, as they may be one device. A recording that is written gets the `annotations`.
    pub fn open(link: &Link, settings: &Settings, annotations: Receiver<Annotation>, waits: &Waits) -> Result<Self> {
        let Settings { transmit, receive, sample_rate, tuning, .. } = settings;
        if settings.is_virtual() {
            let (tx, rx) = virtual_medium::one_way(&settings.medium(link))?;
            return Ok(Self::of_streamers(tx, rx));
        }
        let mut radio = Self::default();
        // What is read is opened before what is written, so that a missing input costs no file.
        if let Some(End::File(path)) = receive {
            radio.rx = Some(Box::new(Player::open(path, link.rx(), settings, waits)?));
        }
        let [tx_device, rx_device] = [transmit, receive].map(|end| end.as_ref().and_then(End::device));
        let mut devices = streams::open(tx_device, rx_device, tuning, *sample_rate, &radio.gains)?;
        radio.tx_gain_db = devices.tx_gain_db;
        radio.rx_gain_db = devices.rx_gain_db;
        radio.warnings = std::mem::take(&mut devices.warnings);
        if let Some((tx, rx)) = tx_device.cloned().zip(rx_device.cloned()).filter(|_| settings.is_modem()) {
            let (tuning, sample_rate, gains) = (tuning.clone(), *sample_rate, radio.gains.clone());
            let open = move || streams::open(Some(&tx), Some(&rx), &tuning, sample_rate, &gains);
            let (tx, rx) =
                reopening::start(devices, open, sample_rate, link.rx(), radio.outage.insert(Probe::default()))?;
            return Ok(Self { tx: Some(Box::new(tx)), rx: Some(Box::new(rx)), ..radio });
        }
        radio.tx = devices.transmitter.map(|transmitter| Box::new(transmitter) as _);
        radio.rx = devices.receiver.map(|receiver| Box::new(receiver) as _).or(radio.rx);
        if let Some(End::File(path)) = transmit {
            radio.tx = Some(Box::new(Recorder::new(path, link.tx(), settings, annotations, waits)?));
        }
        Ok(radio)
    }
}
