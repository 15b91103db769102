use num_complex::Complex32;
use proptest::prelude::*;

use super::*;
use crate::mac::delivery::Delivery;
use crate::mac::originator::{PLAN_LIFETIME, TxOptions};
use crate::mac::report::{CsiReport, Report};
use crate::phy::format::plan::Plan;
use crate::phy::format::signalling::CodedField;
use crate::testing::{cases, gaussian};
use crate::{Fec, LinkBuilder, Qam};

const SESSION: u32 = 0xab_cdef;

fn framed(scheme: &str, tx: usize, rx: usize) -> LinkBuilder {
    Link::builder(scheme).antennas(tx, rx).modulation(Qam::QAM16).ofdm(64, 16).active_subcarriers(52)
}

fn coded(scheme: &str, antennas: usize, qam: Qam, fec: Option<Fec>) -> LinkBuilder {
    fec.into_iter().fold(framed(scheme, antennas, antennas).modulation(qam), LinkBuilder::fec)
}

fn station(link: &Link, tx: TxOptions) -> Transceiver {
    Transceiver::new(link, StationOptions { tx: TxOptions { session: SESSION, ..tx }, ..StationOptions::default() })
        .unwrap()
}

/// A sender and a receiver, with a fixed random matrix between them.
pub struct Loop {
    link: Link,
    pub sender: Transceiver,
    pub receiver: Transceiver,
    pub matrix: Vec<Complex32>,
    pub noise: f32,
    reports: Vec<Report>,
}

impl Loop {
    fn new(link: LinkBuilder) -> Self {
        Self::sending(link, TxOptions::default())
    }

    pub fn sending(link: LinkBuilder, tx: TxOptions) -> Self {
        let link = link.build().unwrap();
        let [sender, receiver] = [tx, TxOptions::default()].map(|tx| station(&link, tx));
        Self { matrix: gaussian(3, link.tx() * link.rx()), link, sender, receiver, noise: 1e-3, reports: Vec::new() }
    }

    /// What each receive antenna gets of the sender's next frame, with noise of its own.
    pub fn arrive(&mut self, seed: u32) -> (Sent, Antennas) {
        let mut samples = Antennas::new();
        let sent = self.sender.transmit(&mut samples).unwrap();
        let of_antenna = |(row, antenna): (&[Complex32], u64)| -> Vec<Complex32> {
            let noise = gaussian(u64::from(seed) | antenna << 32, samples[0].len());
            let mixed = |k: usize| row.iter().zip(&samples).map(|(h, x)| h * x[k]).sum::<Complex32>();
            (0..noise.len()).map(|k| mixed(k) + noise[k] * self.noise).collect()
        };
        (sent, self.matrix.chunks(samples.len()).zip(0..).map(of_antenna).collect())
    }

    /// Gives the receiver a frame's samples, and none after them.
    pub fn receive(&mut self, arrived: &Antennas) -> Option<Delivery> {
        self.receiver.receive(&arrived.iter().map(Vec::as_slice).collect::<Vec<_>>());
        let mut delivery = None;
        while let Some(event) = self.receiver.poll() {
            match event {
                Event::Report(report) => self.reports.push(report),
                Event::Delivery(frame) => delivery = Some(*frame),
                _ => {}
            }
        }
        delivery
    }

    /// Sends one frame, and gives it if it arrives.
    fn carry(&mut self, data: &[u8], seed: u32) -> Option<Delivery> {
        self.sender.station.send(data.to_vec()).unwrap();
        let (sent, arrived) = self.arrive(seed);
        self.receive(&arrived).filter(|frame| frame.header == sent.header)
    }

    /// Sends a full frame. It gives the tag of its report if the frame arrives, which it must then do whole.
    fn send(&mut self, seed: u32) -> Option<u16> {
        let data = vec![seed as u8; self.sender.station.capacity()];
        let frame = self.carry(&data, seed)?;
        assert!(frame.is_intact() && frame.data == data, "{seed}");
        Some(frame.header.report_tag)
    }

    pub fn follow_latest_report(&mut self) {
        self.reports.pop().into_iter().for_each(|report| assert!(self.sender.station.on_report(report)));
    }
}

proptest! {
    #![proptest_config(cases(60))]

    #[test]
    fn frames_of_any_length_and_pilot_spacing_arrive_at_their_offset_in_the_stream(
        (scheme, antennas) in prop::sample::select(vec![("x-precoder", 1), ("auto", 2), ("alamouti", 2), ("multiplex", 2)]),
        qam in prop::sample::select(Qam::ALL.to_vec()),
        fec in prop::option::of(prop::sample::select(Fec::NAMES.map(|named| named.1).to_vec())),
        frames in prop::collection::vec((prop_oneof![0.0..0.02, 0.0..1.0, Just(1.0)], 1u32..9), 1..5),
    ) {
        let mut link = Loop::new(coded(scheme, antennas, qam, fec));
        let (mut position, mut sample) = (0, 0);
        for (share, spacing) in frames {
            let length = (share * link.sender.station.capacity() as f64) as usize;
            let data: Vec<u8> = (0..length).map(|k| (k * k / 7) as u8).collect();
            link.sender.station.send(data.clone()).unwrap();
            let (mut frame, _) = link.sender.station.poll_transmit().unwrap();
            frame.header.pilot_spacing = 1 << spacing;
            let mut samples = vec![Vec::new(); antennas];
            link.sender.encoder.encode(&frame, &mut samples);
            prop_assert!(samples[0].len() <= link.sender.format.max_burst() || spacing < 3);
            let frame = link.receive(&samples).unwrap();
            prop_assert!(frame.is_intact() && frame.data == data && frame.position == position);
            prop_assert!(frame.signal.samples.start.abs_diff(sample) <= 2, "{:?}", frame.signal.samples);
            position += data.len() as u64;
            sample += samples[0].len() as u64;
            link.follow_latest_report();
        }
    }

    #[test]
    fn only_the_packets_of_a_damaged_block_or_a_lost_frame_are_missing(
        sizes in prop::collection::vec(prop_oneof![1usize..4, 370usize..385, 1usize..9000], 1..40),
        lost_frame in 0u32..12, damaged in (0u32..12, 0usize..7),
    ) {
        let link = coded("svd", 1, Qam::QAM16, Some(Fec::LdpcThreeQuarters));
        let mut link = Loop::sending(link, TxOptions { content: Content::Packets, ..TxOptions::default() });
        let packets: Vec<Vec<u8>> = sizes.iter().zip(1..).map(|(size, number)| vec![number; *size]).collect();
        packets.iter().for_each(|packet| link.sender.station.send(packet.clone()).unwrap());
        let (mut arrived, mut hit) = (Vec::new(), Vec::new());
        while let Some((sent, _)) = link.sender.station.poll_transmit() {
            let sequence = sent.header.sequence;
            let mut blocks = Vec::new();
            for (index, block) in sent.data.chunks(link.sender.format.block_bytes).enumerate() {
                let is_intact = sequence != lost_frame && (sequence, index) != damaged;
                blocks.push(crate::phy::vectors::RxBlock { length: block.len(), is_intact, erased: 0.0, soft: None });
                let mut rest = block;
                while let ([high, low, number, ..], false) = (rest, is_intact) {
                    hit.push(*number);
                    rest = &rest[2 + usize::from(u16::from_be_bytes([high & 0x3f, *low]))..];
                }
            }
            if sequence != lost_frame {
                let frame = crate::phy::vectors::RxFrame { header: sent.header, data: sent.data, blocks, ..Default::default() };
                link.receiver.station.on_rx(RxEvent::Frame(Box::new(frame)));
                let Some(Event::Delivery(delivery)) = link.receiver.poll() else { panic!("no delivery") };
                arrived.extend(delivery.packets);
            }
        }
        prop_assert!(arrived.iter().eq(packets.iter().filter(|packet| !hit.contains(&packet[0]))));
    }

    #[test]
    fn a_receiver_that_has_made_no_plan_reads_each_from_its_description(
        scheme in prop::sample::select(vec!["svd", "x-code", "x-precoder", "y-precoder", "x-capacity", "mercury", "auto", "bit-loading"]),
        tx in 1usize..5, rx in 1usize..4, is_adaptive: bool, fft_size in prop::sample::select(vec![16, 64, 256]),
        skipped in 0u32..10,
    ) {
        let link = Link::builder(scheme).antennas(tx, rx).ofdm(fft_size, 16);
        let link = link.active_subcarriers(crate::phy::format::default_active(fft_size));
        let mut link = Loop::new(if is_adaptive { link.adaptive_rate() } else { link.modulation(Qam::QAM16) });
        link.noise = 1e-2 * if is_adaptive { 3.0 } else { 0.1 };
        link.send(0);
        link.follow_latest_report();
        link.receiver = station(&link.link, TxOptions::default());
        link.receiver.station.take_planner();
        for sequence in 1..=skipped.max(8) + 8 {
            let data = vec![sequence as u8; link.sender.station.capacity().min(2000)];
            link.sender.station.send(data.clone()).unwrap();
            let (sent, arrived) = link.arrive(sequence);
            let is_described = skipped == 0 || sequence >= (skipped + 1).next_multiple_of(8);
            if sequence > skipped {
                let frame = link.receive(&arrived).filter(|frame| frame.is_intact() && frame.data == data);
                prop_assert_eq!(frame.is_some(), is_described || !sent.rate.is_planned, "frame {}", sequence);
            }
        }
    }
}

#[test]
fn the_header_outlasts_the_payload_in_noise() {
    // At each of these SNRs, most blocks fail.
    for (qam, fec, snr_db) in
        [(Qam::QAM4, None, 8.0), (Qam::QAM16, Some(Fec::LdpcOneHalf), 5.5), (Qam::QAM4, Some(Fec::LdpcOneHalf), 1.0)]
    {
        let mut link = Loop::new(coded("svd", 1, qam, fec));
        link.matrix = vec![Complex32::ONE];
        link.noise = 10f32.powf(-snr_db / 20.0);
        let data = vec![7; link.sender.station.capacity()];
        let frames: Vec<Delivery> = (0..100).filter_map(|seed| link.carry(&data, seed)).collect();
        let sum = |count: fn(&Delivery) -> u64| frames.iter().map(count).sum::<u64>() as f64;
        let failed = sum(|frame| frame.failed) / sum(|frame| frame.blocks);
        // The last case loses frames as the preamble is missed.
        assert!(
            frames.len() >= if snr_db > 3.0 { 98 } else { 50 } && failed > 0.5,
            "{qam:?}: {} {failed}",
            frames.len()
        );
    }
}

#[test]
fn on_request_a_frame_has_its_channel_and_its_equalised_symbols() {
    let mut link = Loop::new(coded("multiplex", 2, Qam::QAM4, None));
    link.receiver.add_details(Details { channel: true, symbols: true });
    let signal = link.carry(&[0x5a; 256], 1).unwrap().signal;
    let symbols = signal.symbols.unwrap();
    assert!(
        symbols.len() == 10 * 52 * 2 && symbols.iter().all(|symbol| (symbol.re.abs() - 0.5f32.sqrt()).abs() < 0.05)
    );
    // The timing is that of the antenna whose preamble comes first, so only the ratios are the matrix's.
    for matrix in signal.channel.unwrap().chunks(4) {
        let turn = matrix[0] / link.matrix[0];
        assert!((turn.norm() - 1.0).abs() < 0.02 && (0..4).all(|k| (matrix[k] - turn * link.matrix[k]).norm() < 0.02));
    }
}

proptest! {
    #![proptest_config(cases(12))]

    #[test]
    fn frames_arrive_whatever_reports_are_lost_late_or_repeated(
        scheme in prop::sample::select(vec!["svd", "x-precoder", "y-precoder"]), tx in 1usize..4, rx in 1usize..4,
        choices in prop::collection::vec(any::<Option<prop::sample::Index>>(), 20),
    ) {
        let (mut link, mut expected) = (Loop::new(framed(scheme, tx, rx)), 0);
        for (sequence, choice) in (0..).zip(choices) {
            prop_assert_eq!(link.send(sequence), Some(expected));
            if let Some(report) = choice.map(|choice| choice.get(&link.reports).clone()) {
                expected = report.csi.as_ref().unwrap().id.tag();
                link.sender.station.on_report(report);
            }
        }
    }
}

proptest! {
    #![proptest_config(cases(300))]

    #[test]
    fn any_plan_that_is_accepted_can_be_sent_within_the_power(changes in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 0..6)) {
        let mut link = Loop::new(framed("x-precoder", 1, 1));
        link.send(0);
        let mut bytes = link.reports[0].csi.clone().unwrap().plan.unwrap().bytes().to_vec();
        changes.iter().for_each(|(at, value)| *at.get_mut(&mut bytes) = *value);
        if let Some(plan) = Plan::from_bytes(&link.sender.format, &bytes) {
            link.sender.station.on_report(Report { session: SESSION, csi: Some(CsiReport::of_fixed_rate(plan)), ack: None, offer: None });
            link.carry(&vec![1; link.sender.station.capacity()], 1);
            prop_assert!(link.sender.tx_power() < 1.1);
        }
        prop_assert!(Plan::from_bytes(&link.sender.format, &bytes[1..]).is_none());
    }
}

#[test]
fn an_old_plan_survives_a_changed_channel_and_is_then_given_up() {
    let mut link = Loop::new(framed("x-precoder", 2, 2));
    link.send(0);
    link.follow_latest_report();
    link.matrix = gaussian(5, 4);
    let planned = (1..PLAN_LIFETIME as u32 + 9).filter(|sequence| link.send(*sequence).unwrap() > 0).count();
    assert_eq!(planned as u64, PLAN_LIFETIME);
}

#[test]
fn the_receiver_that_made_a_plan_does_not_need_its_description() {
    let mut link = Loop::new(framed("x-precoder", 2, 2));
    link.send(0);
    link.follow_latest_report();
    link.sender.station.send(vec![1; 100]).unwrap();
    link.arrive(1);
    assert!(link.send(2).is_some_and(|tag| tag > 0));
}

#[test]
fn a_report_comes_back_from_its_bytes_and_is_taken_only_by_its_own_session() {
    let tx = TxOptions { retransmits: true, keeps_alive: true, ..TxOptions::default() };
    let mut link = Loop::sending(coded("auto", 2, Qam::QAM16, Some(Fec::LdpcOneHalf)), tx);
    link.carry(&[], 0);
    let report = link.reports.drain(..).reduce(Report::updated).unwrap();
    assert!(report.session == SESSION && report.csi.is_some() && report.ack.is_some());
    let format = link.sender.format.clone();
    let mut bytes = report.to_bytes(&format);
    assert!(bytes.len() < 400 && Report::from_bytes(&format, &bytes).as_ref() == Some(&report));
    bytes[30] ^= 1;
    assert_eq!(Report::from_bytes(&format, &bytes), None);
    let sender = &mut link.sender.station;
    assert!(!sender.on_report(Report { session: 78, ..report.clone() }) && sender.awaits_report());
    assert!(sender.on_report(report) && !sender.awaits_report());
}

#[test]
fn a_frame_of_a_later_version_is_named() {
    let mut link = Loop::new(framed("svd", 1, 1));
    let format = link.sender.format.clone();
    link.sender.station.send(Vec::new()).unwrap();
    let (_, mut samples) = link.arrive(0);
    let mut header = vec![Vec::new()];
    CodedField::header(&format, Default::default()).send(&format, &format.with_crc(&[0x45; 13]), &mut header);
    let first = 320 + 2 * 80;
    crate::ofdm::Transform::modulator(format.link.isa, format.grid).apply(&header[0], &mut samples[0][first..]);
    samples[0][first..].iter_mut().for_each(|sample| *sample *= link.matrix[0]);
    samples[0].resize(4000, Complex32::ZERO);
    link.receiver.receive(&[&samples[0]]);
    let events: Vec<_> = std::iter::from_fn(|| link.receiver.poll()).collect();
    assert!(matches!(events[..], [Event::UnknownVersion(4), Event::Unreadable]));
}

/// What is recorded must still play in later releases, so the samples of format 3 are pinned, by their product with a chirp.
#[test]
fn the_samples_of_a_frame_stay_as_they_are() {
    let mut found = Vec::new();
    for link in [
        framed("x-precoder", 1, 1),
        coded("x-precoder", 1, Qam::QAM16, Some(Fec::LdpcThreeQuarters)),
        coded("auto", 1, Qam::QAM4, Some(Fec::LdpcOneHalf)),
        coded("golden", 2, Qam::QAM16, Some(Fec::LdpcFiveSixths)),
        Link::builder("auto").adaptive_rate().ofdm(64, 16).active_subcarriers(52),
    ] {
        let mut sender = station(&link.build().unwrap(), TxOptions::default());
        sender.station.send((0..5000u32).map(|k| (k * k % 251) as u8).collect()).unwrap();
        let mut samples = Antennas::new();
        let frames = std::iter::from_fn(|| sender.transmit(&mut samples).map(|_| samples.concat()));
        let parts: Vec<f32> = frames.flatten().flat_map(|sample| [sample.re, sample.im]).collect();
        let product: f64 =
            parts.iter().enumerate().map(|(k, part)| f64::from(*part) * ((k * k) as f64 * 1e-3).cos()).sum();
        found.push((parts.len(), product));
    }
    let pinned = [(38_080, -136.221), (50_720, -41.344), (153_920, -116.493), (48_000, 12.991), (225_760, 155.268)];
    assert!(
        found.iter().zip(pinned).all(|(found, pin)| found.0 == pin.0 && (found.1 - pin.1).abs() < 0.04),
        "{found:?}"
    );
}

#[test]
fn a_beacon_tells_a_receiver_with_other_settings_what_differs() {
    let base = || Link::builder("svd").ofdm(64, 16).active_subcarriers(52);
    let adaptive = || Link::builder("auto").adaptive_rate().ofdm(64, 16).active_subcarriers(52);
    for (sender, receiver, expected) in [
        (base(), base(), ""),
        (base().modulation(Qam::QAM64), base().modulation(Qam::QAM4), "link.bits_per_use) is 312 there and 104 here"),
        (base().fec(Fec::LdpcOneHalf), base(), "link.fec is ldpc-1/2 there and none here"),
        (base().antennas(2, 2).streams(1), base().antennas(1, 2), "link.tx is 2 there and 1 here"),
        (base().ofdm(1024, 64).active_subcarriers(832), base(), "ofdm.active is 832 there and 52 here"),
        (base(), base().ofdm(2048, 64).active_subcarriers(832), "ofdm.active is 52 there and 832 here"),
        (adaptive(), base(), "link.scheme is auto there and svd here, and link.rate is adaptive there and fixed here"),
    ] {
        let mut sender = station(&sender.build().unwrap(), TxOptions { sends_beacons: true, ..TxOptions::default() });
        let link = receiver.build().unwrap();
        let mut receiver = station(&link, TxOptions::default());
        let mut frames = [Antennas::new(), Antennas::new()];
        for (samples, has_beacon) in frames.iter_mut().zip([true, false]) {
            sender.station.send(vec![7; 10]).unwrap();
            assert_eq!(sender.transmit(samples).unwrap().beacon_samples > 0, has_beacon);
        }
        let silence = vec![Complex32::ZERO; 20_000];
        let samples = [&silence[..], &frames[0][0], &frames[1][0], &silence].concat();
        let said = |event| match event {
            Event::OtherSettings(differences) => Some(differences),
            Event::Unreadable if expected.is_empty() => Some("unreadable".to_owned()),
            _ => None,
        };
        let hear = |samples: &[Complex32]| {
            receiver.receive(&vec![samples; link.rx()]);
            std::iter::from_fn(|| receiver.poll()).filter_map(said).collect::<String>()
        };
        let said: String = samples.chunks(500).map(hear).collect();
        assert!(said.ends_with(expected) && said.is_empty() == expected.is_empty(), "{said}");
    }
}
