//! Opens the radios, files and sockets of one run, and makes its blocks from them.

use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender, bounded};

use super::background_planner::BackgroundPlanner;
use super::blocks::{RadioSink, RadioSource};
use super::datagrams::{DatagramSink, DatagramSource};
use super::deframer::{Deframer, Progress};
use super::feedback::{self, FeedbackReceiver, FeedbackSender, Loss};
use super::framer::Framer;
use super::hardware::streams::{self, Streams};
use super::lockstep::{DELAY_SAMPLES, Lockstep};
use super::payload_source::PayloadSource;
use super::payload_threads::PayloadThreads;
use super::player::Player;
use super::ports::{Inlet, Outlet};
use super::reassembly::Reassembly;
use super::recorder::{Mark, Recorder};
use super::settings::{End, FeedbackPath, Settings};
use super::status::Status;
use super::traffic::Traffic;
use super::tunnel::Tunnel;
use super::upkeep::Upkeep;
use super::virtual_radio;
use crate::Link;
use crate::blocks::meter::Meter;
use crate::blocks::packet_receiver::Listener;
use crate::blocks::packet_sender::Supply;
use crate::blocks::{PacketReceiver, PacketSender, Probe};
use crate::files::{StreamedFile, Waits};
use pairwave_core::frame::feedback::Feedback;
use pairwave_core::frame::format::Format;
use pairwave_core::frame::transmitter::Transmitter;
use pairwave_core::frame::{self};
use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::live::Live;
use pairwave_core::internal::math::{Key, Purpose};
use pairwave_core::{Error, Result};

/// The ends that are radios, real or virtual, until their blocks take them.
#[derive(Default)]
struct Radios {
    outlet: Option<Box<dyn Outlet>>,
    inlet: Option<Box<dyn Inlet>>,
}

/// The ends of the feedback that stays within the process, until the framer and the deframer take them.
#[derive(Default)]
struct FeedbackEnds {
    sender: Option<FeedbackSender>,
    receiver: Option<FeedbackReceiver>,
    /// With feedback on the air, `sender` leads to the first of these, and the second to `receiver`.
    to_carry: Option<Receiver<Feedback>>,
    carried: Option<Sender<Feedback>>,
}

impl FeedbackEnds {
    /// In lockstep, it also gives where the virtual radio must report what has arrived.
    fn within_process(
        link: &Link,
        settings: &Settings,
        direct: bool,
    ) -> Result<(Self, Option<async_channel::Sender<u64>>)> {
        let joined = |sender, receiver| Self { sender: Some(sender), receiver: Some(receiver), ..Self::default() };
        let is_local = matches!(settings.feedback, FeedbackPath::Local);
        if direct && is_local && settings.transmit == Some(End::Virtual) {
            let (lockstep, arrivals, steps) = Lockstep::new(settings.feedback_delay.unwrap_or(DELAY_SAMPLES));
            let key = Key::new(link.seed(), Purpose::FeedbackLoss);
            let loss = Loss { share: settings.feedback_loss.unwrap_or(0.0), key, messages: 0 };
            let sender = FeedbackSender::Lockstep { steps, pending: None, loss };
            return Ok((joined(sender, FeedbackReceiver::Lockstep(lockstep)), Some(arrivals)));
        }
        if let Some(key) =
            settings.feedback_delay.map(|_| "feedback_delay_ms").or(settings.feedback_loss.map(|_| "feedback_loss"))
        {
            refuse!(
                "radio.{key} needs the virtual radio, wired straight to the framer and the deframer, and no radio.feedback; remove it"
            );
        }
        let (sender, receiver) = feedback::local();
        let ends = if settings.has_air_feedback() {
            let (carried, answers) = feedback::local();
            let ends = joined(FeedbackSender::Local(sender), FeedbackReceiver::Local(answers));
            Self { to_carry: Some(receiver), carried: Some(carried), ..ends }
        } else if settings.hears_itself() {
            joined(FeedbackSender::Local(sender), FeedbackReceiver::Local(receiver))
        } else {
            Self::default()
        };
        Ok((ends, None))
    }
}

pub struct RadioEndpoint {
    link: Link,
    format: Format,
    settings: Settings,
    bits: Option<u64>,
    /// Absent until the first is needed. Both are opened together, as they may be one device.
    radios: Option<Radios>,
    live: Arc<Live>,
    waits: Waits,
    feedback: FeedbackEnds,
    tunnel: Option<Arc<Tunnel>>,
    /// For the virtual radio, in a link that goes in lockstep.
    arrivals: Option<async_channel::Sender<u64>>,
    marks: (Sender<Mark>, Receiver<Mark>),
    pub status: Probe<Status>,
    /// The threads that the whole run may use.
    threads: usize,
}

impl RadioEndpoint {
    /// `direct` says that no other block stands between the radio and the framer or the deframer.
    pub fn new(
        link: &Link,
        settings: &Settings,
        bits: Option<u64>,
        threads: usize,
        direct: bool,
        live: &Arc<Live>,
        waits: &Waits,
    ) -> Result<Self> {
        let link = &link.shared_with(live);
        let hears_itself = settings.hears_itself();
        let (feedback, arrivals) = FeedbackEnds::within_process(link, settings, direct)?;
        let status = Probe::default();
        let side = |end: &Option<End>| end.as_ref().map(|_| Default::default());
        status.set(Status {
            transmitter: side(&settings.transmit),
            receiver: side(&settings.receive),
            hears_itself,
            awaiting_receiver: matches!(settings.receive, Some(End::Device(_))),
            ..Status::default()
        });
        status.update(|status| status.report.underruns = status.transmitter.map(|_| 0));
        Ok(Self {
            link: link.clone(),
            format: Format::new(link)?,
            settings: settings.clone(),
            bits,
            radios: None,
            live: live.clone(),
            waits: waits.clone(),
            feedback,
            tunnel: None,
            arrivals,
            marks: bounded(256),
            status,
            threads,
        })
    }

    /// It books its turns to `meter`, as do the other three blocks.
    pub fn framer(&mut self, meter: Arc<Meter>) -> Result<PacketSender> {
        let Settings { source, source_udp, retransmit, .. } = self.settings.clone();
        let packets = match source_udp {
            Some(address) => Some(DatagramSource::bind(address)?),
            None => self.tunnel()?.map(DatagramSource::of_tunnel).transpose()?,
        };
        let traffic = match packets {
            Some(source) => Traffic::Packets { source, budget: self.bits.map_or(u64::MAX, |bits| bits.div_ceil(8)) },
            None => Traffic::stream(PayloadSource::new(&self.link, source.as_deref(), self.bits, &self.waits)?),
        };
        let run = if matches!(self.settings.feedback, FeedbackPath::Local) { 0 } else { feedback::new_run() };
        let feedback = match &self.settings.feedback {
            FeedbackPath::Udp(at) => Some(FeedbackReceiver::remote(at, run)?),
            _ => self.feedback.receiver.take(),
        };
        let lives_on_feedback = retransmit || self.link.is_adaptive() || self.settings.has_air_feedback();
        let upkeep = (feedback.is_some() && lives_on_feedback)
            .then(|| Upkeep::new(&self.settings, self.feedback.to_carry.take()));
        let framer = Framer::new(
            &self.format,
            &self.settings,
            traffic,
            self.bits.is_some(),
            self.marks.0.clone(),
            self.status.clone(),
        );
        let supply = |transmitter: &mut Transmitter| -> Box<dyn Supply> {
            transmitter.run = run;
            if retransmit {
                transmitter.retransmit();
            }
            Box::new(framer.with_feedback(feedback, upkeep))
        };
        PacketSender::supplied(&self.link, supply, meter)
    }

    /// Opened at its first use, for both ends.
    fn tunnel(&mut self) -> Result<Option<Arc<Tunnel>>> {
        if self.tunnel.is_none() {
            self.tunnel = self.settings.tun.as_deref().map(Tunnel::open).transpose()?.map(Arc::new);
        }
        Ok(self.tunnel.clone())
    }

    pub fn deframer(&mut self, meter: Arc<Meter>) -> Result<PacketReceiver> {
        let tunnel = self.tunnel()?;
        let Settings { sink, sink_udp, receive, sample_rate, feedback, .. } = &self.settings;
        let feedback = match feedback {
            FeedbackPath::Udp(to) => Some(FeedbackSender::remote(to)?),
            _ => self.feedback.sender.take(),
        };
        let carried = self.feedback.carried.take();
        let sink = sink.as_deref().map(|path| StreamedFile::new("sink.file", path, &self.waits)).transpose()?;
        let reassembly = Reassembly::new(&self.format, sink, self.bits, self.settings.hears_itself());
        self.status.update(|status| status.gaps = reassembly.gaps());
        let deframer = |receiver: &mut frame::receiver::Receiver| -> Result<Box<dyn Listener>> {
            // The virtual radio's transmitter is no faster than one thread of the receiver.
            let helpers = self.threads.saturating_sub(1 + usize::from(self.settings.transmit.is_some()));
            if helpers > 0 && *receive != Some(End::Virtual) && !self.link.is_adaptive() {
                receiver.share_payloads(Box::new(PayloadThreads::start(&self.format, helpers)?));
            }
            let planner = matches!(receive, Some(End::Device(_))).then(|| receiver.take_planner()).flatten();
            Ok(Box::new(Deframer {
                format: self.format.clone(),
                sample_rate: *sample_rate,
                // Its own transmitter ends the run on a whole frame.
                most_samples: if self.settings.hears_itself() { u64::MAX } else { self.settings.most_samples },
                reassembly,
                datagrams: sink_udp.map(DatagramSink::open).transpose()?.or(tunnel.map(DatagramSink::Tunnel)),
                feedback,
                carried,
                is_station: self.settings.is_station(),
                planner: planner.map(BackgroundPlanner::start).transpose()?,
                status: self.status.clone(),
                progress: Progress::default(),
            }))
        };
        PacketReceiver::listened_to(&self.link, deframer, meter)
    }

    pub fn sink(&mut self, meter: Arc<Meter>) -> Result<RadioSink> {
        let antennas = self.link.tx();
        let outlet: Box<dyn Outlet> = match &self.settings.transmit {
            Some(End::File(path)) => {
                Box::new(Recorder::new(path, antennas, &self.settings, self.marks.1.clone(), &self.waits)?)
            }
            _ => self
                .radios()?
                .outlet
                .take()
                .ok_or_else(|| Error::input("a \"radio-sink\" block needs radio.transmit; add it"))?,
        };
        Ok(RadioSink::new(&self.link, outlet, self.status.clone(), meter))
    }

    pub fn source(&mut self, meter: Arc<Meter>) -> Result<RadioSource> {
        let antennas = self.link.rx();
        let inlet: Box<dyn Inlet> = match &self.settings.receive {
            Some(End::File(path)) => Box::new(Player::open(path, antennas, &self.settings, &self.waits)?),
            _ => self
                .radios()?
                .inlet
                .take()
                .ok_or_else(|| Error::input("a \"radio-source\" block needs radio.receive; add it"))?,
        };
        Ok(RadioSource::new(antennas, inlet, self.status.clone(), self.live.samples.clone(), meter))
    }

    fn radios(&mut self) -> Result<&mut Radios> {
        let radios = match self.radios.take() {
            Some(radios) => radios,
            None if self.settings.transmit == Some(End::Virtual) => {
                let (transmitter, receiver) =
                    virtual_radio::open(&self.link, &self.format, &self.settings, self.arrivals.take());
                Radios { outlet: Some(Box::new(transmitter)), inlet: Some(Box::new(receiver)) }
            }
            None => self.open_devices()?,
        };
        Ok(self.radios.insert(radios))
    }

    fn open_devices(&self) -> Result<Radios> {
        let Settings { transmit, receive, sample_rate, tuning, .. } = &self.settings;
        let transmit = transmit.as_ref().and_then(End::device);
        let receive = receive.as_ref().and_then(End::device);
        let Streams { transmitter, receiver, tx_gain_db, rx_gain_db, warnings } =
            streams::open(transmit, receive, tuning, *sample_rate)?;
        self.status.update(|status| {
            status.report.tx_gain_db = tx_gain_db;
            status.report.rx_gain_db = rx_gain_db;
            status.warnings = warnings;
        });
        Ok(Radios {
            outlet: transmitter.map(|transmitter| Box::new(transmitter) as _),
            inlet: receiver.map(|receiver| Box::new(receiver) as _),
        })
    }
}
