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
use crate::host::counting::FrameCounter;
use crate::host::datagrams::{DatagramSink, DatagramSource};
use crate::host::link_state::LinkState;
use crate::host::packet_source::PacketSource;
use crate::host::sink::{Progress, Sink};
use crate::host::source::{SentInAll, Source, UserData};
use crate::host::statistics::{Log, Statistics};
use crate::host::stream_sink::StreamSink;
use crate::host::stream_source::StreamSource;
use crate::host::tunnel::Tunnel;
use crate::host::{Application, TwoWay};
use crate::meter::Meter;
use crate::radio::open::Radio;
use crate::radio::settings::{FeedbackPath, Settings};

/// A modem's frames last at most so many seconds, so that a packet waits for no long one. But they may always have so many samples,
/// since shorter frames spend too much of their time on their openings.
const MODEM_FRAME: (f64, u64) = (0.024, 20_000);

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
        let format = Format::new(link)?;
        let link_state = LinkState::new(&format, settings.sample_rate, settings.is_virtual());
        let (to_recorder, annotations) = bounded(256);
        let (to_own_receiver, from_own_sender) = bounded(1);

        // What is read is opened before what is written, so that a missing input costs no file.
        let source = settings.transmit.as_ref().map(|end| -> Result<Source> {
            Ok(Source {
                outlasts_its_peer: settings.is_modem(),
                data: self.data(link, tunnel.clone())?,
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
        let carrier_warning =
            tunnel.as_ref().filter(|_| settings.is_two_way()).and_then(|tunnel| tunnel.drop_carrier());
        let radio = Radio::open(link, settings, annotations, self.waits)?;
        let (gains, outage) = (radio.gains.clone(), radio.outage.clone());
        let mut radio = RadioBlocks::new(link, settings, radio);
        let sink = settings.receive.as_ref().map(|_| -> Result<Sink> {
            let file =
                settings.sink.as_deref().map(|path| StreamedFile::new("sink.file", path, self.waits)).transpose()?;
            let answers = settings.has_air_feedback() || report_sender.is_some();
            // On the virtual radio, the counts follow from the seed alone, and not from what an earlier run has left.
            let resumes = answers && settings.retransmit && !settings.is_virtual();
            let is_from_start = settings.is_loopback() || file.is_some() && !resumes;
            Ok(Sink {
                sample_rate: settings.sample_rate,
                // Its own transmitter ends the run on a whole frame.
                max_samples: if settings.is_loopback() { u64::MAX } else { settings.max_samples },
                counter: FrameCounter::new(link, &format, self.bits, is_from_start),
                stream: StreamSink::new(file, resumes),
                answers,
                link: link_state,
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
            all.gaps = sink.as_ref().map(|sink| sink.stream.gaps()).unwrap_or_default();
            all.link = (sink.is_some() || self.needs_reports(report_receiver.is_some())).then_some(link_state);
            all.radio.peer_answers = settings.is_two_way().then_some(false);
            all.reports_rate = link.is_adaptive();
            all.radio.frames_resent = (settings.retransmit && source.is_some()).then_some(0);
            all.warnings = radio.warnings.drain(..).chain(carrier_warning).collect();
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
            gains,
            outage,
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
        let packets = |datagrams| PacketSource::new(datagrams, self.bits);
        Ok(match (self.settings.source_udp, tunnel) {
            (Some(address), _) => UserData::Packets(packets(DatagramSource::bind(address)?)),
            (None, Some(tunnel)) => UserData::Packets(
                packets(DatagramSource::of_tunnel(tunnel)?).with_fair_queue(self.settings.sample_rate),
            ),
            (None, None) => {
                UserData::Stream(StreamSource::new(link, self.settings.source.as_deref(), self.bits, self.waits)?)
            }
        })
    }

    /// Whether the sender lives on reports. `has_report_path` says that some can reach it by another way than the air.
    fn needs_reports(&self, has_report_path: bool) -> bool {
        self.settings.has_air_feedback() || has_report_path && (self.settings.retransmit || self.link.is_adaptive())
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
        let needs_reports = self.needs_reports(report_receiver.is_some());
        let modem_frame = MODEM_FRAME.1.max((MODEM_FRAME.0 * settings.sample_rate) as u64);
        let tx = source.as_ref().map_or_else(TxOptions::default, |source| TxOptions {
            session: if settings.is_virtual() { seeded_session(link) } else { random_session() },
            content: source.data.content(),
            retransmits: settings.retransmit,
            keeps_alive: needs_reports,
            // A process that hears itself has one set of settings.
            sends_beacons: !settings.is_loopback(),
            max_frame: (settings.is_two_way() && settings.tun.is_some()).then_some(modem_frame),
            first_frame: 0,
        });
        let mut transceiver = Transceiver::new(link, StationOptions { tx, reports_by_air })?;
        sink.iter().for_each(|sink| sink.inform(&mut transceiver.station));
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
