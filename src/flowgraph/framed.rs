//! Makes the stations and the radio blocks of one run from its settings.

use std::sync::Arc;

use crossbeam_channel::bounded;
use pairwave_core::Result;
use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::framed::mac::{StationOptions, TxOptions};
use pairwave_core::internal::framed::phy::Format;
use pairwave_core::internal::framed::{Transceiver, seeded_session};
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::live::Live;
use pairwave_core::internal::math::{Key, Purpose};

use super::monitor::Monitor;
use crate::Link;
use crate::blocks::{Probe, RadioBlocks, RadioSink, RadioSource, Station};
use crate::driver::payload_threads::PayloadThreads;
use crate::driver::receiving::Receiving;
use crate::driver::reports::{self, DELAY_SAMPLES, Lockstep, ReportReceiver, ReportSender};
use crate::driver::sending::Sending;
use crate::driver::stop::Stop;
use crate::driver::udp_reports::{UdpReportReceiver, UdpReportSender};
use crate::driver::{Driver, random_session};
use crate::files::{StreamedFile, Waits};
use crate::host::datagrams::{DatagramSink, DatagramSource};
use crate::host::reassembly::Reassembly;
use crate::host::sink::{Progress, Sink};
use crate::host::source::{SentInAll, Source, UserData};
use crate::host::statistics::{Log, Statistics};
use crate::host::stream_source::StreamSource;
use crate::host::tunnel::Tunnel;
use crate::host::{Application, TwoWay};
use crate::meter::Meter;
use crate::radio::open::Radio;
use crate::radio::settings::{FeedbackPath, Settings};

/// What a framed link is made from.
pub struct FramedRun<'a> {
    pub link: &'a Link,
    pub settings: &'a Settings,
    /// The bits to send and count.
    pub bits: Option<u64>,
    /// The threads that the whole run may use.
    pub threads: usize,
    /// Whether no other block stands between the radio and the stations.
    pub is_direct: bool,
    pub live: &'a Arc<Live>,
    pub waits: &'a Waits,
}

/// The blocks of a framed link, until the flowgraph takes them.
pub struct FramedBlocks {
    /// With reports by air, one station sends and receives.
    pub two_way: Option<Station>,
    /// Otherwise there is a station that sends, one that receives, or both.
    pub one_way: [Option<Station>; 2],
    /// Those of the sending half and of the receiving half.
    pub meters: [Arc<Meter>; 2],
    pub sink: Option<RadioSink>,
    pub source: Option<RadioSource>,
}

impl FramedRun<'_> {
    /// Opens the run's files, sockets and radios.
    pub fn open(&self) -> Result<(FramedBlocks, Monitor)> {
        let Self { settings, .. } = *self;
        let link = &self.link.shared_with(self.live);
        let statistics = Probe::<Statistics>::default();
        let stop = Stop::shared();
        let (report_sender, report_receiver) = self.report_path()?;
        let tunnel = settings.tun.as_deref().map(Tunnel::open).transpose()?.map(Arc::new);
        let (to_recorder, annotations) = bounded(256);
        let (to_own_receiver, from_own_sender) = bounded(1);

        // What is read is opened before what is written, so that a missing input costs no file.
        let source = settings.transmit.as_ref().map(|end| -> Result<Source> {
            let data = self.data(link, tunnel.clone())?;
            Ok(Source {
                outlasts_its_peer: settings.is_two_way() && matches!(data, UserData::Packets { .. }),
                data,
                pacing: end.pacing(),
                sample_rate: settings.sample_rate,
                max_samples: settings.max_samples,
                annotations: to_recorder,
                to_own_receiver,
                log: Log::new(&statistics),
                sent: SentInAll::default(),
                data_end: 0,
            })
        });
        let source = source.transpose()?;
        let mut radio = RadioBlocks::new(link, settings, Radio::open(link, settings, annotations, self.waits)?);
        let sink = settings.receive.as_ref().map(|_| -> Result<Sink> {
            let format = Format::new(link)?;
            let file =
                settings.sink.as_deref().map(|path| StreamedFile::new("sink.file", path, self.waits)).transpose()?;
            Ok(Sink {
                sample_rate: settings.sample_rate,
                // Its own transmitter ends the run on a whole frame.
                max_samples: if settings.is_loopback() { u64::MAX } else { settings.max_samples },
                reassembly: Reassembly::new(link, &format, file, self.bits, settings.is_loopback()),
                datagrams: settings.sink_udp.map(DatagramSink::open).transpose()?.or(tunnel.map(DatagramSink::Tunnel)),
                from_own_sender: settings.is_loopback().then_some(from_own_sender),
                queued_samples: 4 * format.max_burst() as u64,
                log: Log::new(&statistics),
                progress: Progress::default(),
            })
        });
        let sink = sink.transpose()?;

        statistics.update(|all| {
            all.sent_blocks = source.as_ref().map(|_| 0);
            all.received_samples = sink.as_ref().map(|_| 0);
            all.gaps = sink.as_ref().map(|sink| sink.reassembly.gaps()).unwrap_or_default();
            all.reports_rate = link.is_adaptive();
            all.radio.frames_resent = (settings.retransmit && source.is_some()).then_some(0);
            all.warnings = std::mem::take(&mut radio.warnings);
        });
        let meters = <[Arc<Meter>; 2]>::default();
        let station = |source, sink, reports| self.station(link, source, sink, reports, &stop, &meters);
        let (two_way, one_way) = match settings.has_air_feedback() {
            true => (station(source, sink, (None, None))?, [None, None]),
            false => {
                (None, [station(source, None, (None, report_receiver))?, station(None, sink, (report_sender, None))?])
            }
        };
        radio.sink.iter_mut().for_each(|sink| sink.stop = stop.clone());
        if let Some(source) = &mut radio.source {
            source.stop = stop.clone();
            source.tap = self.live.samples.clone();
        }
        let monitor = Monitor {
            statistics,
            output: radio.sink.as_ref().map(RadioSink::probe),
            input: radio.source.as_ref().map(RadioSource::probe),
            is_loopback: settings.is_loopback(),
            stop,
        };
        Ok((FramedBlocks { two_way, one_way, meters, sink: radio.sink, source: radio.source }, monitor))
    }

    /// The two ends of the feedback path outside the air, as far as this process has them.
    fn report_path(&self) -> Result<(Option<ReportSender>, Option<ReportReceiver>)> {
        let Settings { feedback, feedback_delay, feedback_loss, transmit, receive, .. } = self.settings;
        let is_local = matches!(feedback, FeedbackPath::Local);
        let lockstep = (self.is_direct && is_local && self.settings.is_virtual()).then(|| Lockstep {
            delay: feedback_delay.unwrap_or(DELAY_SAMPLES),
            loss: feedback_loss.unwrap_or(0.0),
            key: Key::new(self.link.seed(), Purpose::FeedbackLoss),
        });
        if lockstep.is_none()
            && let Some(key) = feedback_delay.map(|_| "feedback_delay_ms").or(feedback_loss.map(|_| "feedback_loss"))
        {
            refuse!(
                "radio.{key} needs the virtual radio, wired straight to the framer and the deframer, and no radio.feedback; remove it"
            );
        }
        let FeedbackPath::Udp(socket) = feedback else {
            return Ok((is_local && self.settings.is_loopback()).then(|| reports::between_threads(lockstep)).unzip());
        };
        let receiver = transmit.as_ref().map(|_| UdpReportReceiver::bind(socket)).transpose()?;
        let sender = receive.as_ref().map(|_| UdpReportSender::open(socket)).transpose()?;
        Ok((sender.map(ReportSender::Udp), receiver.map(ReportReceiver::Udp)))
    }

    fn data(&self, link: &Link, tunnel: Option<Arc<Tunnel>>) -> Result<UserData> {
        let packets = match self.settings.source_udp {
            Some(address) => Some(DatagramSource::bind(address)?),
            None => tunnel.map(DatagramSource::of_tunnel).transpose()?,
        };
        Ok(match packets {
            Some(source) => UserData::Packets { source, budget: self.bits.map_or(u64::MAX, |bits| bits.div_ceil(8)) },
            None => UserData::Stream(StreamSource::new(link, self.settings.source.as_deref(), self.bits, self.waits)?),
        })
    }

    /// A station with this source, this sink, or both. `None` if it has neither.
    fn station(
        &self,
        link: &Link,
        source: Option<Source>,
        sink: Option<Sink>,
        (report_sender, report_receiver): (Option<ReportSender>, Option<ReportReceiver>),
        stop: &Stop,
        meters: &[Arc<Meter>; 2],
    ) -> Result<Option<Station>> {
        let settings = self.settings;
        if source.is_none() && sink.is_none() {
            return Ok(None);
        }
        let reports_by_air = settings.has_air_feedback();
        let needs_reports = reports_by_air || report_receiver.is_some() && (settings.retransmit || link.is_adaptive());
        let tx = source.as_ref().map_or_else(TxOptions::default, |source| TxOptions {
            session: if settings.is_virtual() { seeded_session(link) } else { random_session() },
            content: source.data.content(),
            retransmits: settings.retransmit,
            keeps_alive: needs_reports,
        });
        let mut transceiver = Transceiver::new(link, StationOptions { tx, reports_by_air })?;
        let sending =
            source.as_ref().map(|source| Sending::new(link.tx(), source.pacing, report_receiver, needs_reports));
        let mut receiving = None;
        if let Some(end) = settings.receive.as_ref().filter(|_| sink.is_some()) {
            receiving = Some(Receiving::new(&mut transceiver.station, end.pacing(), report_sender)?);
            // Payload threads would make the virtual medium's counts depend on their timing.
            let spare_threads = self.threads.saturating_sub(1 + usize::from(settings.transmit.is_some()));
            if spare_threads > 0 && !settings.is_virtual() {
                let threads = PayloadThreads::start(transceiver.format(), spare_threads)?;
                transceiver.offload_to(Box::new(threads));
            }
        }
        let ports = [source.as_ref().map_or(0, |_| link.tx()), sink.as_ref().map_or(0, |_| link.rx())];
        let mut driver = Driver::new(transceiver, sending, receiving, settings.sample_rate);
        driver.meters = meters.clone();
        let two_way = settings.is_two_way().then(|| TwoWay {
            sends_an_end: self.bits.is_some() || settings.source.is_some(),
            receives_a_file: settings.sink.is_some(),
        });
        Ok(Some(Station::driving(
            driver,
            ports,
            Some(Box::new(Application { source, sink, two_way, stop: stop.clone() })),
        )))
    }
}
