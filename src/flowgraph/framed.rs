//! Makes the stations and the radio blocks of one run from its settings.

use std::sync::Arc;

use crossbeam_channel::bounded;
use pairwave_core::Result;
use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::framed::mac::{Identification, StationOptions, TxOptions};
use pairwave_core::internal::framed::phy::Format;
use pairwave_core::internal::framed::{Transceiver, seeded_session};
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::live::Live;
use pairwave_core::internal::math::{Key, Purpose};

use super::monitor::Monitor;
use crate::Link;
use crate::blocks::{Probe, RadioBlocks, RadioSink, RadioSource, Station, TwoStations};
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
use crate::host::traffic::TrafficSource;
use crate::host::tunnel::Tunnel;
use crate::host::{Application, TwoWay};
use crate::meter::Meter;
use crate::radio::open::{Pacing, Radio};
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
    /// Or both stations of a two-way link are simulated, in one block.
    pub pair: Option<TwoStations>,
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
            let source = self.source(self.data(link, tunnel.clone())?, end.pacing(), &statistics);
            Ok(Source { annotations: to_recorder, to_own_receiver, ..source })
        });
        let source = source.transpose()?;
        let sends_an_end = self.bits.is_some() && !self.is_sink_only() || settings.source.is_some();
        let carrier_warning =
            tunnel.as_ref().filter(|_| settings.is_two_way()).and_then(|tunnel| tunnel.drop_carrier());
        let radio = Radio::open(link, settings, annotations, self.waits)?;
        let (gains, outage) = (radio.gains.clone(), radio.outage.clone());
        let mut radio = RadioBlocks::new(link, settings, radio);
        let sink = settings.receive.as_ref().map(|_| -> Result<Sink> {
            let answers = settings.has_air_feedback() || report_sender.is_some();
            Ok(Sink {
                datagrams: settings.sink_udp.map(DatagramSink::open).transpose()?.or(tunnel.map(DatagramSink::Tunnel)),
                from_own_sender: settings.is_loopback().then_some(from_own_sender),
                ..self.sink(link, answers, &statistics)?
            })
        });
        let sink = sink.transpose()?;

        let hears_peer = sink.is_some() || self.needs_reports(report_receiver.is_some());
        self.begin_statistics(&statistics, source.is_some(), sink.as_ref(), hears_peer)?;
        statistics.update(|all| all.warnings = radio.warnings.drain(..).chain(carrier_warning).collect());
        let two_way =
            settings.is_two_way().then_some(TwoWay { sends_an_end, receives_a_file: settings.sink.is_some() });
        let meters = <[Arc<Meter>; 2]>::default();
        let station = |source: Option<Source>, sink: Option<Sink>, reports| -> Result<Option<Station>> {
            let ports = [source.as_ref().map_or(0, |_| link.tx()), sink.as_ref().map_or(0, |_| link.rx())];
            if ports == [0, 0] {
                return Ok(None);
            }
            let host = Application { source, sink, two_way, stop: stop.clone() };
            let session = if settings.is_virtual() { seeded_session(link) } else { random_session() };
            let mut driver = self.driver(link, &host, session, reports)?;
            driver.meters = meters.clone();
            Ok(Some(Station::driving(driver, ports, Some(Box::new(host)))))
        };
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
            reverse: None,
            output: radio.sink.as_ref().map(RadioSink::probe),
            input: radio.source.as_ref().map(RadioSource::probe),
            is_loopback: settings.is_loopback(),
            gains,
            outage,
            stop,
        };
        Ok((FramedBlocks { two_way, one_way, pair: None, meters, sink: radio.sink, source: radio.source }, monitor))
    }

    /// A source of these `data` that nothing else listens to.
    pub(super) fn source(&self, data: UserData, pacing: Pacing, statistics: &Probe<Statistics>) -> Source {
        Source {
            outlasts_its_peer: self.settings.is_modem(),
            data,
            pacing,
            sample_rate: self.settings.sample_rate,
            max_samples: self.settings.max_samples,
            annotations: bounded(0).0,
            to_own_receiver: bounded(0).0,
            log: Log::new(statistics),
            sent: SentInAll::default(),
            data_end: 0,
            air_time: 0,
        }
    }

    /// A sink that writes `sink.file`, if there is one. `answers` says that its reports can reach the sender.
    pub(super) fn sink(&self, link: &Link, answers: bool, statistics: &Probe<Statistics>) -> Result<Sink> {
        let settings = self.settings;
        let format = Format::new(link)?;
        let file = settings.sink.as_deref().map(|path| StreamedFile::new("sink.file", path, self.waits)).transpose()?;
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
            link: self.link_state()?,
            datagrams: None,
            medium_clock: None,
            from_own_sender: None,
            queued_samples: 4 * format.max_burst() as u64,
            log: Log::new(statistics),
            progress: Progress::default(),
        })
    }

    fn link_state(&self) -> Result<LinkState> {
        let settings = self.settings;
        Ok(LinkState::new(&Format::new(self.link)?, settings.duplex(), settings.sample_rate, settings.is_virtual()))
    }

    /// Says which figures the run will have. `hears_peer` says that frames or reports are expected.
    pub(super) fn begin_statistics(
        &self,
        statistics: &Probe<Statistics>,
        sends: bool,
        sink: Option<&Sink>,
        hears_peer: bool,
    ) -> Result<()> {
        let link_state = self.link_state()?;
        statistics.update(|all| {
            all.sent_blocks = sends.then_some(0);
            all.received_samples = sink.map(|_| 0);
            all.gaps = sink.map(|sink| sink.stream.gaps()).unwrap_or_default();
            all.link = hears_peer.then_some(link_state);
            all.radio.peer_answers = self.settings.is_two_way().then_some(false);
            all.reports_rate = self.link.is_adaptive();
            all.radio.frames_resent = (self.settings.retransmit && sends).then_some(0);
        });
        Ok(())
    }

    /// Whether it takes turns and has only been given a sink. The test pattern would then take half of the air from its peer.
    fn is_sink_only(&self) -> bool {
        let Settings { tuning, source, source_udp, sink, sink_udp, .. } = self.settings;
        tuning.takes_turns && source.is_none() && source_udp.is_none() && (sink.is_some() || sink_udp.is_some())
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

    pub(super) fn data(&self, link: &Link, tunnel: Option<Arc<Tunnel>>) -> Result<UserData> {
        let packets = |datagrams| PacketSource::new(datagrams, self.bits);
        Ok(match (self.settings.source_udp, tunnel) {
            (Some(address), _) => UserData::Packets(packets(DatagramSource::bind(address)?)),
            (None, Some(tunnel)) => UserData::Packets(
                packets(DatagramSource::of_tunnel(tunnel)?).with_fair_queue(self.settings.sample_rate),
            ),
            (None, None) if self.is_sink_only() => UserData::Traffic(TrafficSource::idle()),
            (None, None) => {
                UserData::Stream(StreamSource::new(link, self.settings.source.as_deref(), self.bits, self.waits)?)
            }
        })
    }

    /// Whether the sender lives on reports. `has_report_path` says that some can reach it by another way than the air.
    fn needs_reports(&self, has_report_path: bool) -> bool {
        self.settings.has_air_feedback() || has_report_path && (self.settings.retransmit || self.link.is_adaptive())
    }

    /// The threads that read payloads beside the receiver's own.
    ///
    /// A transmitter with a thread of its own keeps a core, unless the receiver has far more to do. That is so at an adaptive rate,
    /// which works near the decoder's threshold, and under joint detection. Two simulated stations get none, as each needs a frame's
    /// result before the medium's next step.
    fn payload_threads(&self) -> usize {
        let is_receiver_heavier = self.link.is_adaptive() || self.link.is_open_loop() && self.link.fec().is_some();
        let has_busy_transmitter =
            self.settings.transmit.is_some() && !self.settings.has_air_feedback() && !is_receiver_heavier;
        if self.settings.pair.is_some() {
            0
        } else {
            self.threads.saturating_sub(1 + usize::from(has_busy_transmitter))
        }
    }

    /// The driver of a station with this `host`.
    pub(super) fn driver(
        &self,
        link: &Link,
        host: &Application,
        session: u32,
        (report_sender, report_receiver): (Option<ReportSender>, Option<ReportReceiver>),
    ) -> Result<Driver> {
        let settings = self.settings;
        let needs_reports = self.needs_reports(report_receiver.is_some());
        let modem_frame = MODEM_FRAME.1.max((MODEM_FRAME.0 * settings.sample_rate) as u64);
        let minds_delay = settings.tun.is_some() || settings.pair.is_some() && settings.source.is_none();
        let tx = host.source.as_ref().map_or_else(TxOptions::default, |source| TxOptions {
            session,
            content: source.data.content(),
            retransmits: settings.retransmit,
            keeps_alive: needs_reports,
            // A process that hears itself has one set of settings.
            sends_beacons: !settings.is_loopback(),
            max_frame: (settings.is_two_way() && minds_delay).then_some(modem_frame),
            identification: settings.call_sign.map(|call_sign| Identification::new(call_sign, settings.sample_rate)),
            first_frame: 0,
        });
        let options = StationOptions { tx, reports_by_air: settings.has_air_feedback(), duplex: settings.duplex() };
        let mut transceiver = Transceiver::new(link, options)?;
        host.sink.iter().for_each(|sink| sink.inform(&mut transceiver.station));
        let sending = host.source.as_ref().map(|source| {
            // The medium of two simulated stations on two frequencies goes on whether or not they send, as the air does.
            let is_continuous = settings.pair.is_some_and(|pair| pair.turnaround.is_none());
            let pacing = if is_continuous { Pacing::RealTime } else { source.pacing };
            Sending::new(link.tx(), pacing, report_receiver, needs_reports)
        });
        let mut receiving = None;
        if let Some(end) = settings.receive.as_ref().filter(|_| host.sink.is_some()) {
            receiving = Some(Receiving::new(&mut transceiver.station, end.pacing(), report_sender)?);
            if let threads @ 1.. = self.payload_threads() {
                let threads = PayloadThreads::start(transceiver.format(), threads)?;
                transceiver.offload_to(Box::new(threads));
            }
        }
        Ok(Driver::new(transceiver, sending, receiving, settings.sample_rate))
    }
}
