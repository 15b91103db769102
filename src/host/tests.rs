//! A transfer whose ends are killed and started again. One thread drives both, on one clock, so each case follows from its seed.

use std::cell::RefCell;
use std::path::Path;

use crossbeam_channel::{Receiver, Sender, bounded, unbounded};
use num_complex::Complex32;
use pairwave_core::Result;
use pairwave_core::internal::framed::Transceiver;
use pairwave_core::internal::framed::mac::{StationOptions, TxOptions};
use pairwave_core::internal::framed::phy::{Content, Format};
use pairwave_core::internal::math::{Key, Purpose};
use pairwave_study::TransferReport;

use super::counting::FrameCounter;
use super::link_state::LinkState;
use super::sink::Progress;
use super::source::{SentInAll, UserData};
use super::statistics::{Log, Statistics};
use super::stream_sink::StreamSink;
use super::stream_source::StreamSource;
use super::*;
use crate::driver::Driver;
use crate::driver::host::Turn;
use crate::driver::receiving::Receiving;
use crate::driver::reports::{Message, ReportReceiver, ReportSender};
use crate::driver::sending::Sending;
use crate::files::{StreamedFile, Waits};
use crate::probe::Probe;
use crate::radio::open::Pacing;
use crate::radio::streamer::{Arrival, Chunk, RxStreamer, TxStreamer};
use crate::{Fec, Link, Qam};

/// An end gives up after 10 s of samples.
const SAMPLE_RATE: f64 = 1e5;
/// The samples that cross in one step.
const STEP: usize = 1500;

/// What the sender puts on the air in one step.
struct Air<'a> {
    samples: &'a RefCell<Vec<Complex32>>,
    time: &'a mut u64,
}

impl TxStreamer for Air<'_> {
    fn time(&self) -> u64 {
        *self.time
    }

    fn write(&mut self, antennas: &[&[Complex32]], _: bool) -> Result<bool> {
        let mut samples = self.samples.borrow_mut();
        let count = antennas[0].len().min(STEP - samples.len());
        samples.extend(&antennas[0][..count]);
        *self.time += count as u64;
        Ok(true)
    }
}

struct Heard(Chunk);

impl RxStreamer for Heard {
    fn read(&mut self) -> Result<Arrival<'_>> {
        Ok(self.0.lend(usize::MAX, None))
    }

    fn consume(&mut self, count: usize) {
        self.0.consumed += count;
    }
}

/// One process of the command.
struct Process {
    driver: Driver,
    host: Application,
    statistics: Probe<Statistics>,
    time: u64,
    has_ended: bool,
}

impl Process {
    fn new(driver: Driver, source: Option<Source>, sink: Option<Sink>, statistics: Probe<Statistics>) -> Self {
        let host = Application { source, sink, two_way: None, stop: Stop::shared() };
        Self { driver, host, statistics, time: 0, has_ended: false }
    }

    fn sender(link: &Link, file: &Path, session: u32, messages: Receiver<Message>) -> Self {
        let statistics = Probe::default();
        let source = Source {
            data: UserData::Stream(StreamSource::new(link, Some(file), None, &Waits::default()).unwrap()),
            pacing: Pacing::RealTime,
            sample_rate: SAMPLE_RATE,
            max_samples: u64::MAX,
            outlasts_its_peer: false,
            annotations: bounded(0).0,
            to_own_receiver: bounded(0).0,
            log: Log::new(&statistics),
            sent: SentInAll::default(),
            data_end: 0,
            air_time: 0,
        };
        let tx = TxOptions {
            session,
            content: Content::Bytes,
            retransmits: true,
            keeps_alive: true,
            ..TxOptions::default()
        };
        let transceiver = Transceiver::new(link, StationOptions { tx, ..StationOptions::default() }).unwrap();
        let reports = ReportReceiver::Thread { messages, lockstep: None, reached: 0, count: 0 };
        let sending = Sending::new(1, Pacing::RealTime, Some(reports), true);
        Self::new(Driver::new(transceiver, Some(sending), None, SAMPLE_RATE), Some(source), None, statistics)
    }

    fn receiver(link: &Link, file: &Path, messages: Sender<Message>) -> Self {
        let statistics = Probe::default();
        let format = Format::new(link).unwrap();
        let sink = Sink {
            sample_rate: SAMPLE_RATE,
            max_samples: 30 * SAMPLE_RATE as u64,
            counter: FrameCounter::new(link, &format, None, false),
            stream: StreamSink::new(Some(StreamedFile::new("sink.file", file, &Waits::default()).unwrap()), true),
            answers: true,
            link: LinkState::new(&format, Default::default(), SAMPLE_RATE, true),
            datagrams: None,
            medium_clock: None,
            from_own_sender: None,
            queued_samples: 0,
            log: Log::new(&statistics),
            progress: Progress::default(),
        };
        let mut transceiver = Transceiver::new(link, StationOptions::default()).unwrap();
        sink.inform(&mut transceiver.station);
        let reports = ReportSender::Thread { messages, delay: None, reached: 0 };
        let receiving = Receiving::new(&mut transceiver.station, Pacing::OnDemand, Some(reports)).unwrap();
        Self::new(Driver::new(transceiver, None, Some(receiving), SAMPLE_RATE), None, Some(sink), statistics)
    }

    /// Takes turns until it waits for the next step.
    fn step(&mut self, heard: &mut Heard, sent: &RefCell<Vec<Complex32>>) {
        let mut turn = Turn::Busy;
        while !self.has_ended && turn == Turn::Busy {
            turn = self.driver.turn(heard, &mut Air { samples: sent, time: &mut self.time }, &mut self.host).unwrap();
            self.has_ended = turn == Turn::Ended;
        }
    }

    /// Its file's state, if it would exit with 0.
    fn success(&self) -> Option<TransferReport> {
        let radio = self.statistics.get().radio;
        radio.sent_file.or(radio.received_file).filter(|file| file.complete && self.host.stop.fault().is_none())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mishap {
    Sender,
    /// The other file begins as the first one does.
    SenderWithAnotherFile,
    Receiver,
    ReceiverWithoutItsLastBytes,
    ReceiverWithAChangedByte,
    Both,
}

/// Runs a transfer, with a mishap after so many steps. It gives the steps that it took, and the offset from which it was resumed.
fn transfer(seed: u64, mishap: Mishap, at_step: u64) -> (u64, u64) {
    let key = Key::new(seed, Purpose::Noise);
    let link = Link::builder("x-precoder").modulation(Qam::QAM16).fec(Fec::LdpcThreeQuarters);
    let link = link.ofdm(64, 16).active_subcarriers(52).build().unwrap();
    let folder = tempfile::tempdir().unwrap();
    let [input, output] = ["in", "out"].map(|name| folder.path().join(name));
    let mut file: Vec<u8> = (0..30_000).map(|index| key.child(0).word(index) as u8).collect();
    std::fs::write(&input, &file).unwrap();
    let (from_receiver, sent_reports) = unbounded();
    let (arrived_reports, to_sender) = unbounded();
    let mut sender = Process::sender(&link, &input, 1, to_sender.clone());
    let mut receiver = Process::receiver(&link, &output, from_receiver.clone());
    let mut steps = 0;
    while !(sender.has_ended && receiver.has_ended) {
        let draw = |what: u64| key.child(what).word(steps);
        if steps == at_step && !sender.has_ended && !receiver.has_ended {
            let mut held = std::fs::read(&output).unwrap_or_default();
            match mishap {
                Mishap::SenderWithAnotherFile => file[draw(1) as usize % 30_000] ^= 1,
                Mishap::ReceiverWithoutItsLastBytes => held.truncate(held.len() / 2),
                Mishap::ReceiverWithAChangedByte => held.iter_mut().take(1).for_each(|byte| *byte ^= 1),
                _ => {}
            }
            if matches!(mishap, Mishap::Sender | Mishap::SenderWithAnotherFile | Mishap::Both) {
                std::fs::write(&input, &file).unwrap();
                sender = Process::sender(&link, &input, 2, to_sender.clone());
            }
            if !matches!(mishap, Mishap::Sender | Mishap::SenderWithAnotherFile) {
                std::fs::write(&output, held).unwrap();
                receiver = Process::receiver(&link, &output, from_receiver.clone());
            }
        }
        let air = RefCell::default();
        sender.step(&mut Heard(Chunk::default()), &air);
        // The air loses one step in 30, and the way back a fifth of the reports.
        let mut samples = if draw(2) % 30 == 0 { Vec::new() } else { air.take() };
        samples.resize(STEP, Complex32::ZERO);
        receiver.step(&mut Heard(Chunk { antennas: vec![samples], ..Chunk::default() }), &air);
        sent_reports.try_iter().filter(|_| draw(3) % 5 > 0).for_each(|report| arrived_reports.send(report).unwrap());
        steps += 1;
    }
    let is_right = std::fs::read(&output).is_ok_and(|held| held == file);
    let outcomes = [sender.success(), receiver.success()];
    // A sender that has already been told of the file's arrival rightly ends, whatever then becomes of that file.
    let was_late = outcomes[1].is_none() && outcomes[0].is_some_and(|sent| sent.resumed_from == 0) && at_step > 0;
    let both_verified = outcomes.iter().all(|outcome| outcome.is_some_and(|file| file.verified));
    assert!(
        is_right && both_verified || was_late && mishap != Mishap::Sender,
        "{seed} {mishap:?} {at_step}: {outcomes:?}"
    );
    (steps, if was_late { u64::MAX } else { outcomes[0].map_or(0, |sent| sent.resumed_from) })
}

#[test]
fn the_file_ends_up_right_when_either_end_restarts_at_200_random_points() {
    use Mishap::*;
    let mishaps =
        [Sender, SenderWithAnotherFile, Receiver, ReceiverWithoutItsLastBytes, ReceiverWithAChangedByte, Both];
    let case = |seed: u64| {
        let (steps, _) = transfer(seed, Sender, u64::MAX);
        let at_step = Key::new(seed, Purpose::Noise).child(4).word(0) % steps;
        transfer(seed, mishaps[seed as usize % mishaps.len()], at_step).1
    };
    let offsets: Vec<u64> = (0..200).map(case).collect();
    let late = offsets.iter().filter(|offset| **offset == u64::MAX).count();
    let resumed = offsets.iter().filter(|offset| (1..=30_000).contains(*offset)).count();
    assert!(late <= 10 && resumed > 100, "{late} restarts came after the end, and {resumed} were resumed");
}
