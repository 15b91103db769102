use num_complex::Complex32;
use proptest::prelude::*;

use super::arrival::Frame;
use super::control::{Control, Oldest};
use super::feedback::{Advice, Feedback};
use super::format::Format;
use super::header::{Content, Header, PLAN_MASK};
use super::packets::{PacketAssembler, PacketQueue};
use super::plan::Plan;
use super::rate::Rate;
use super::receiver::{Details, Event, Receiver};
use super::transmitter::{PLAN_LIFE, Transmitter};
use crate::testing::{cases, gaussian};
use crate::{Fec, Link, Qam};

fn format(scheme: &str, tx: usize, rx: usize) -> Format {
    let link = Link::builder(scheme).antennas(tx, rx).modulation(Qam::QAM16).ofdm(64, 16).active_subcarriers(52);
    Format::new(&link.build().unwrap()).unwrap()
}

/// Both ends, with a fixed random matrix between them.
struct Loop {
    format: Format,
    ends: (Transmitter, Receiver),
    matrix: Vec<Complex32>,
    noise: f32,
    feedback: Vec<Feedback>,
}

impl Loop {
    fn new(format: Format) -> Self {
        let ends = (Transmitter::new(&format), Receiver::new(&format));
        Self {
            matrix: gaussian(3, format.link.tx() * format.link.rx()),
            format,
            ends,
            noise: 1e-3,
            feedback: Vec::new(),
        }
    }

    /// Sends one frame, and gives it if it arrives. No sample follows it.
    fn carry(&mut self, content: Content, data: &[u8], seed: u32) -> Option<Frame> {
        let mut sent = vec![Vec::new(); self.format.link.tx()];
        let header = self.ends.0.send(content, false, data, &mut sent).header;
        let arrive = |row: &[Complex32]| -> Vec<Complex32> {
            let noise = gaussian(seed.into(), sent[0].len());
            (0..noise.len())
                .map(|k| row.iter().zip(&sent).map(|(h, x)| h * x[k]).sum::<Complex32>() + noise[k] * self.noise)
                .collect()
        };
        let arrived: Vec<_> = self.matrix.chunks(sent.len()).map(arrive).collect();
        self.ends.1.push(&arrived.iter().map(Vec::as_slice).collect::<Vec<_>>());
        let mut arrival = None;
        while let Some(event) = self.ends.1.poll() {
            match event {
                Event::Feedback(feedback) => self.feedback.push(feedback),
                Event::Frame(frame) => arrival = Some(frame).filter(|frame| frame.header == header),
                Event::Unreadable | Event::Csi(_) | Event::Carried(_) => {}
            }
        }
        arrival
    }

    /// Sends a full frame. It gives the plan's number if the frame arrives, which it must then do whole.
    fn send(&mut self, seed: u32) -> Option<u32> {
        let data = vec![seed as u8; self.format.capacity];
        let frame = self.carry(Content::Bytes, &data, seed)?;
        assert!(frame.is_intact() && frame.data == data, "{seed}");
        Some(frame.header.plan)
    }
}

fn coded(scheme: &str, antennas: usize, qam: Qam, fec: Option<Fec>) -> Format {
    let link = Link::builder(scheme).antennas(antennas, antennas).modulation(qam).ofdm(64, 16).active_subcarriers(52);
    Format::new(&fec.into_iter().fold(link, |link, fec| link.fec(fec)).build().unwrap()).unwrap()
}

proptest! {
    #![proptest_config(cases(60))]
    #[test]
    fn frames_of_any_length_and_pilot_spacing_arrive_at_their_place_in_the_stream(
        (scheme, antennas) in prop::sample::select(vec![("x-precoder", 1), ("auto", 2), ("alamouti", 2), ("multiplex", 2)]),
        qam in prop::sample::select(Qam::ALL.to_vec()),
        fec in prop::option::of(prop::sample::select(Fec::NAMES.map(|named| named.1).to_vec())),
        frames in prop::collection::vec((prop_oneof![0.0..0.02, 0.0..1.0, Just(1.0)], 1u32..9), 1..5),
    ) {
        let mut link = Loop::new(coded(scheme, antennas, qam, fec));
        let (mut position, mut sample) = (0, 0);
        for (seed, (share, spacing)) in (0..).zip(frames) {
            let data: Vec<u8> = (0..(share * link.format.capacity as f64) as usize).map(|k| (k * k / 7) as u8).collect();
            link.ends.0.pilot_spacing = 1 << spacing;
            let frame = link.carry(Content::Bytes, &data, seed).unwrap();
            prop_assert!(frame.is_intact() && frame.data == data && frame.position == position);
            prop_assert!(frame.samples.start.abs_diff(sample) <= 2, "{:?}", frame.samples);
            position += data.len() as u64;
            sample += (frame.samples.end - frame.samples.start).next_multiple_of(80);
            link.feedback.pop().into_iter().for_each(|feedback| assert!(link.ends.0.follow(feedback)));
        }
    }

    #[test]
    fn only_the_packets_of_a_damaged_block_or_a_lost_frame_are_missing(
        sizes in prop::collection::vec(prop_oneof![1usize..4, 370usize..385, 1usize..9000], 1..40),
        lost_frame in 0u32..12, damaged in (0u32..12, 0usize..7),
    ) {
        let mut link = Loop::new(coded("svd", 1, Qam::QAM16, Some(Fec::LdpcThreeQuarters)));
        let packets: Vec<Vec<u8>> = sizes.iter().zip(1..).map(|(size, number)| vec![number; *size]).collect();
        let (mut queue, mut assembler) = (PacketQueue::new(usize::MAX), PacketAssembler::default());
        packets.iter().for_each(|packet| queue.push(packet.clone()).unwrap());
        let (mut payload, mut arrived, mut hit) = (Vec::new(), Vec::new(), Vec::new());
        for sequence in 0.. {
            queue.fill(&link.format, link.format.capacity, &mut payload);
            let mut frame = link.carry(Content::Packets, &payload, sequence).unwrap();
            for (index, block) in payload.chunks(link.format.block_bytes).enumerate() {
                if sequence == lost_frame || (sequence, index) == damaged {
                    frame.checks[index].1 = false;
                    let mut rest = block;
                    while let [high, low, number, ..] = *rest {
                        hit.push(number);
                        rest = &rest[2 + usize::from(u16::from_be_bytes([high & 0x3f, low]))..];
                    }
                }
            }
            arrived.extend((sequence != lost_frame).then(|| assembler.take(&frame)).into_iter().flatten());
            if queue.is_empty() {
                break;
            }
        }
        prop_assert!(arrived.iter().eq(packets.iter().filter(|packet| !hit.contains(&packet[0]))));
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
        let data = vec![7; link.format.capacity];
        let frames: Vec<Frame> = (0..100).filter_map(|seed| link.carry(Content::Bytes, &data, seed)).collect();
        let failed = frames.iter().map(|frame| frame.failed).sum::<u64>() as f64
            / (frames.len() as u64 * link.format.blocks) as f64;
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
    link.ends.1.details = Details { channel: true, symbols: true };
    let frame = link.carry(Content::Bytes, &[0x5a; 256], 1).unwrap();
    let symbols = frame.symbols.unwrap();
    assert!(
        symbols.len() == 10 * 52 * 2 && symbols.iter().all(|symbol| (symbol.re.abs() - 0.5f32.sqrt()).abs() < 0.05)
    );
    // The timing is that of the antenna whose preamble comes first, so only the ratios are the matrix's.
    for matrix in frame.channel.unwrap().chunks(4) {
        let turn = matrix[0] / link.matrix[0];
        assert!((turn.norm() - 1.0).abs() < 0.02 && (0..4).all(|k| (matrix[k] - turn * link.matrix[k]).norm() < 0.02));
    }
}

proptest! {
    #![proptest_config(cases(12))]
    #[test]
    fn frames_arrive_whatever_feedback_is_lost_late_or_repeated(
        scheme in prop::sample::select(vec!["svd", "x-precoder", "y-precoder"]), tx in 1usize..4, rx in 1usize..4,
        choices in prop::collection::vec(any::<Option<prop::sample::Index>>(), 20),
    ) {
        let (mut link, mut expected) = (Loop::new(format(scheme, tx, rx)), 0);
        for (sequence, choice) in (0..).zip(choices) {
            prop_assert_eq!(link.send(sequence), Some(expected));
            if let Some(feedback) = choice.map(|choice| choice.get(&link.feedback).clone()) {
                expected = feedback.advice.as_ref().unwrap().number & PLAN_MASK;
                link.ends.0.follow(feedback);
            }
        }
    }
}

proptest! {
    #![proptest_config(cases(300))]
    #[test]
    fn a_header_comes_back_and_a_changed_one_is_refused(
        sequence: u32, plan in 0..=PLAN_MASK, length in 0usize..3000, at in 0usize..15, change in 1u8..,
    ) {
        let format = format("svd", 1, 1);
        let header = Header { sequence, plan, length, control_units: 3, rate: Rate::Own, content: Content::Pattern, last: true, pilot_spacing: 32 };
        let mut bytes = header.to_bytes(&format);
        prop_assert_eq!(Header::from_bytes(&bytes, &format), Some(header));
        prop_assert_eq!(Header::from_bytes(&Header { rate: Rate::LOWEST, ..header }.to_bytes(&format), &format), None);
        bytes[at] ^= change;
        prop_assert_eq!(Header::from_bytes(&bytes, &format), None);
        let long = Header { length: format.capacity + 1 + length, ..header }.to_bytes(&format);
        prop_assert_eq!(Header::from_bytes(&long, &format), None);
    }

    #[test]
    fn a_control_field_comes_back_and_fits_the_header(
        places in prop::array::uniform3(prop::option::of(0u64..1 << 48)), end: Option<u16>, feedback_bytes: u16,
        stretches in prop::option::of(prop::collection::vec((any::<u16>(), 1u16..256), 0..=super::control::MOST_STRETCHES)),
    ) {
        let format = format("svd", 1, 1);
        let stretch = |(first, count): (u16, u16)| (0..count).map(move |offset| first.wrapping_add(offset));
        let control = Control {
            position: places[0],
            run: places[1],
            oldest: places[2].map(|position| Oldest { number: position as u16, position }),
            numbers: stretches.map(|stretches| stretches.into_iter().flat_map(stretch).collect()),
            end,
            feedback_bytes: feedback_bytes.into(),
        };
        if let Some((units, bytes)) = control.to_bytes(&format) {
            prop_assert!(units < 16 && bytes.len() == Control::length(units));
            prop_assert_eq!(Control::from_bytes(&bytes, &format), Some(control));
        }
    }

    #[test]
    fn any_plan_that_is_accepted_can_be_sent_within_the_power(changes in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 0..6)) {
        let mut link = Loop::new(format("x-precoder", 1, 1));
        link.send(0);
        let mut bytes = link.feedback[0].advice.clone().unwrap().plan.unwrap().bytes().to_vec();
        changes.iter().for_each(|(at, value)| *at.get_mut(&mut bytes) = *value);
        if let Some(plan) = Plan::from_bytes(&link.format, &bytes) {
            link.ends.0.follow(Feedback { advice: Some(Advice::to_follow(plan)), ..Feedback::default() });
            link.send(1);
            prop_assert!(link.ends.0.power() < 1.1);
        }
        prop_assert!(Plan::from_bytes(&link.format, &bytes[1..]).is_none());
    }
}

#[test]
fn an_old_plan_survives_a_changed_channel_and_is_then_given_up() {
    let mut link = Loop::new(format("x-precoder", 2, 2));
    link.send(0);
    link.ends.0.follow(link.feedback[0].clone());
    link.matrix = gaussian(5, 4);
    let planned = (1..PLAN_LIFE as u32 + 9).filter(|sequence| link.send(*sequence).unwrap() > 0).count();
    assert_eq!(planned as u64, PLAN_LIFE);
}

#[test]
fn a_plan_of_another_receiver_is_not_mistaken() {
    let [mut link, mut other] = [0; 2].map(|_| Loop::new(format("x-precoder", 2, 2)));
    other.send(77);
    link.ends.0.follow(other.feedback[0].clone());
    assert_eq!(link.send(0), None);
    link.ends.0.follow(link.feedback[0].clone());
    assert!(link.send(1).is_some());
}

proptest! {
    #![proptest_config(cases(40))]
    #[test]
    fn a_quantised_plan_is_small_and_sends_what_the_planners_own_does(
        scheme in prop::sample::select(vec!["svd", "x-precoder", "y-precoder", "x-capacity", "auto", "bit-loading"]),
        tx in 1usize..5, rx in 1usize..4, seed: u64,
    ) {
        let format = format(scheme, tx, rx);
        let link = &format.link;
        let exact = link.planning().plan_one(&gaussian(seed, link.shape.coefficients()));
        let plan = Plan::quantised(&format, link, &exact).unwrap();
        prop_assert!(plan.bytes().len() <= Plan::most_bytes(link) && 8 * plan.bytes().len() < 4 * exact.len());

        let layout = crate::closed_loop::plan::layout::Layout::new(&link.shape);
        prop_assert!(layout.places(&exact).eq(layout.places(plan.values())));
        for (subchannel, place) in layout.places(&exact).enumerate() {
            let beam = |values: &[f32]| -> Vec<Complex32> {
                let fields = (0..tx).map(|antenna| layout.beam_fields(&link.shape, place / link.shape.streams, place % link.shape.streams, antenna));
                fields.map(|[re, im]| Complex32::new(values[re], values[im])).collect()
            };
            let [wanted, found] = [&exact, plan.values()].map(beam);
            let product = |a: &[Complex32], b: &[Complex32]| a.iter().zip(b).map(|(a, b)| a * b.conj()).sum::<Complex32>().norm();
            let distance = product(&wanted, &wanted) + product(&found, &found) - 2.0 * product(&wanted, &found);
            prop_assert!(distance < 2e-3 * product(&wanted, &wanted) + 1e-4, "{distance}");
            let [wanted, found] = [&exact, plan.values()].map(|values| values[layout.code_fields(subchannel)[1]]);
            prop_assert!((wanted - found).abs() < 3e-4 || ["svd", "y-precoder"].contains(&scheme), "{wanted} {found}");
        }
    }
}

#[test]
fn feedback_comes_back_from_its_bytes_and_is_taken_only_by_its_own_run() {
    let mut link = Loop::new(coded("auto", 2, Qam::QAM16, Some(Fec::LdpcOneHalf)));
    link.ends.0.run = 77;
    link.ends.0.retransmit();
    link.carry(Content::Bytes, &[], 0);
    let feedback = link.feedback.drain(..).reduce(Feedback::updated).unwrap();
    assert!(feedback.run == 77 && feedback.advice.is_some() && feedback.acknowledgement.is_some());
    let mut bytes = feedback.to_bytes(&link.format);
    assert!(bytes.len() < 400 && Feedback::from_bytes(&link.format, &bytes).as_ref() == Some(&feedback));
    bytes[30] ^= 1;
    assert_eq!(Feedback::from_bytes(&link.format, &bytes), None);
    assert!(!link.ends.0.follow(Feedback { run: 78, ..feedback.clone() }) && !link.ends.0.is_answered());
    assert!(link.ends.0.follow(feedback) && link.ends.0.is_answered());
}
