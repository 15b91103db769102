//! The planner, the transmitter and the receiver, as their user calls them.

use num_complex::Complex32;
use proptest::prelude::*;

use super::scheme::Scheme;
use super::*;
use crate::testing::{cases, gaussian};
use crate::{Fec, FrameEvent, FrameReceiver, FrameTransmitter};

/// Every scheme that carries bits, on two receive antennas.
fn builders() -> Vec<LinkBuilder> {
    let builder = |scheme: Scheme| {
        Link::builder(scheme.name()).mds(4, 8, 3).antennas(scheme.transmit_antennas().unwrap_or(2), 2).snr_db(90.0)
    };
    Scheme::all().map(builder).filter(|builder| builder.clone().build().is_ok()).collect()
}

/// Well-conditioned matrices, so that no scheme leaves a subchannel off.
fn channels(link: &Link, seed: u64, count: usize) -> Vec<Complex32> {
    let on_diagonal = |index: usize| index / link.tx() % link.rx() == index % link.tx();
    let entries = gaussian(seed, count * link.channel_entries()).into_iter().enumerate();
    entries.map(|(index, entry)| 0.2 * entry + if on_diagonal(index) { 1.0 } else { 0.0 }).collect()
}

/// `y = H·x`, value by value, as the documentation lays the channels out.
fn propagate(link: &Link, channels: &[Complex32], sent: &[Vec<Complex32>]) -> Vec<Vec<Complex32>> {
    let channels: Vec<_> = channels.chunks(link.channel_entries()).collect();
    let arriving = |antenna: usize, at: usize| {
        let word = at / link.word_values();
        let channel = channels[(link.channels_for((word + 1) * link.word_bits() as usize) - 1).min(channels.len() - 1)];
        let matrices: Vec<_> = channel.chunks(link.rx() * link.tx()).collect();
        let row = &matrices[at % matrices.len()][antenna * link.tx()..];
        row.iter().zip(sent).map(|(gain, values)| gain * values[at]).sum()
    };
    (0..link.rx()).map(|antenna| (0..sent[0].len()).map(|at| arriving(antenna, at)).collect()).collect()
}

fn transmit(link: &Link, plan: &Plan, bytes: &[u8]) -> Vec<Vec<Complex32>> {
    let mut sent = vec![vec![Complex32::new(f32::NAN, 0.0); link.values_for(8 * bytes.len())]; link.tx()];
    Transmitter::new(link).unwrap().transmit(plan, bytes, &mut sent).unwrap();
    sent
}

fn detect(link: &Link, plan: &Plan, received: &[Vec<Complex32>], length: usize) -> Vec<u8> {
    let mut bytes = vec![0xaa; length];
    Receiver::new(link).unwrap().detect(plan, received, &mut bytes).unwrap();
    bytes
}

fn pattern(link: &Link, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    link.pattern().fill(0, &mut bytes);
    bytes
}

proptest! {
    #![proptest_config(cases(4))]

    #[test]
    fn every_scheme_carries_bytes_over_given_channels(seed: u64, length in 1usize..200, coherence in 2u64..20) {
        let sizes = [(1, false, false), (coherence, false, false), (1, true, false), (coherence, true, false), (1, false, true)];
        for (builder, (coherence, ofdm, one_channel)) in builders().into_iter().flat_map(|builder| sizes.map(|size| (builder.clone(), size))) {
            let builder = builder.coherence(coherence).seed(seed);
            let link = if ofdm { builder.ofdm(16, 4).active_subcarriers(13) } else { builder }.build().unwrap();
            let bytes = pattern(&link, length);
            let channels = channels(&link, seed, if one_channel { 1 } else { link.channels_for(8 * length) });
            let plan = Planner::new(&link).unwrap().plan(&channels).unwrap();
            let received = propagate(&link, &channels, &transmit(&link, &plan, &bytes));
            prop_assert_eq!(&detect(&link, &plan, &received, length), &bytes, "{}", link);

            let mut llrs = vec![f32::NAN; 8 * length];
            Receiver::new(&link).unwrap().llrs(&plan, &received, &mut llrs).unwrap();
            let is_one = |bit: usize| bytes[bit / 8] >> (7 - bit % 8) & 1 == 1;
            prop_assert!(llrs.iter().enumerate().all(|(bit, llr)| if is_one(bit) { *llr < 0.0 } else { *llr > 0.0 }), "{}", link);
        }
    }
}

#[test]
fn a_long_call_gives_what_short_ones_give() {
    let link = Link::builder("x-precoder").antennas(2, 2).modulation(Qam::QAM64).build().unwrap();
    // Three bytes are two words.
    let bytes = pattern(&link, 3 * 2 * link.batch_words() + 3);
    let channels = gaussian(1, 4 * link.channels_for(8 * bytes.len()));
    let mut planner = Planner::new(&link).unwrap();
    let mut plan = planner.plan(&channels).unwrap();
    let whole = transmit(&link, &plan, &bytes);
    assert_eq!(detect(&link, &plan, &propagate(&link, &channels, &whole), bytes.len()), bytes);
    for (piece, (bytes, channels)) in bytes.chunks(3).zip(channels.chunks(8)).enumerate() {
        planner.replan(&mut plan, channels).unwrap();
        assert_eq!(transmit(&link, &plan, bytes)[1], whole[1][2 * piece..][..2]);
    }
}

#[test]
fn a_receiver_that_adapts_the_plan_follows_a_channel_that_has_moved() {
    for (builder, ofdm) in builders().into_iter().flat_map(|builder| [(builder.clone(), false), (builder, true)]) {
        let link = if ofdm { builder.ofdm(16, 4) } else { builder }.build().unwrap();
        let bytes = pattern(&link, 300);
        let count = link.channels_for(8 * bytes.len());
        let present: Vec<_> = channels(&link, 2, count).iter().map(|entry| entry * Complex32::I).collect();
        let mut planner = Planner::new(&link).unwrap();
        let mut plan = planner.plan(&channels(&link, 1, count)).unwrap();
        let sent = transmit(&link, &plan, &bytes);
        let received = propagate(&link, &present, &sent);
        assert_ne!(detect(&link, &plan, &received, bytes.len()), bytes, "{link}");

        planner.adapt(&mut plan, &present).unwrap();
        assert_eq!(transmit(&link, &plan, &bytes), sent, "{link}");
        let has_combiner = link.shape.beams.has_combiner();
        assert_eq!(detect(&link, &plan, &received, bytes.len()) == bytes, has_combiner, "{link}");
    }
}

#[test]
fn the_error_rate_on_slices_is_that_of_the_simulator() {
    let link = Link::builder("x-precoder").antennas(2, 2).snr_db(16.0).build().unwrap();
    let bytes = pattern(&link, 200_000);
    let channels = gaussian(1, 4 * bytes.len());
    let plan = Planner::new(&link).unwrap().plan(&channels).unwrap();
    let sent = transmit(&link, &plan, &bytes);
    let received = [0, 1].map(|row| {
        let noise = gaussian(2 + row as u64, bytes.len());
        let signal = |k: usize| channels[4 * k + 2 * row] * sent[0][k] + channels[4 * k + 2 * row + 1] * sent[1][k];
        (0..bytes.len()).map(|k| signal(k) + noise[k] * 10f32.powf(-0.8)).collect::<Vec<_>>()
    });
    let found = detect(&link, &plan, &received, bytes.len());
    let errors: u32 = found.iter().zip(&bytes).map(|(found, sent)| (found ^ sent).count_ones()).sum();
    let simulated = chain::Chain::new(&link).count(0, 1_600_000, || true).unwrap().counts;
    assert!((f64::from(errors) / simulated.errors as f64 - 1.0).abs() < 0.03, "{errors} {}", simulated.errors);
}

#[test]
fn a_channel_that_is_dead_or_not_finite_gives_finite_values_and_erasures() {
    for (builder, entry) in builders().into_iter().flat_map(|builder| [(builder.clone(), 0.0), (builder, f32::NAN)]) {
        let link = builder.build().unwrap();
        let plan = Planner::new(&link).unwrap().plan(&vec![entry.into(); link.channel_entries()]).unwrap();
        let sent = transmit(&link, &plan, b"pairwave");
        assert!(sent.iter().flatten().all(|value| value.is_finite()), "{link}");
        let mut llrs = [f32::NAN; 64];
        Receiver::new(&link).unwrap().llrs(&plan, &vec![vec![Complex32::ONE; sent[0].len()]; 2], &mut llrs).unwrap();
        assert!(llrs.iter().all(|llr| llr.abs() < 1e-3), "{link} {entry} {llrs:?}");
    }
}

#[test]
fn slices_that_do_not_fit_are_refused() {
    fn refused<T>(result: Result<T>, words: &str) {
        let error = result.err().unwrap();
        assert!(error.is_bad_input() && error.to_string().contains(words), "{error}");
    }
    let builder = Link::builder("x-code").antennas(2, 2);
    let link = builder.clone().build().unwrap();
    let mut planner = Planner::new(&link).unwrap();
    let mut transmitter = Transmitter::new(&link).unwrap();
    let mut plan = planner.plan(&gaussian(1, 12)).unwrap();
    let mut values = [[Complex32::ZERO; 2]; 2];
    refused(planner.plan(&[]), "not whole channels");
    refused(planner.plan(&gaussian(1, 5)), "not whole channels");
    refused(planner.adapt(&mut plan, &gaussian(1, 4)), "as many as were planned for");
    refused(transmitter.transmit(&plan, b"ab", &mut values), "plan for 2, or for one");
    refused(transmitter.transmit(&plan, b"abc", &mut values), "24 bits take 3");
    refused(transmitter.transmit(&plan, b"ab", &mut values[..1]), "one for each antenna");
    let other = builder.clone().modulation(Qam::QAM4).build().unwrap();
    refused(Receiver::new(&other).unwrap().detect(&plan, &values, &mut [0]), "another link");
    refused(Planner::new(&Link::builder("gaussian").build_for_capacity().unwrap()), "bound");
    refused(Ofdm::new(&link), "flat link");
    refused(FecEncoder::new(&link), "no error-correcting code");
    refused(ChannelModel::from_array([2, 1, 2, 2], &gaussian(1, 4)), "whole snapshots");
    refused(ChannelModel::from_array([usize::MAX, 2, 2, 2], &gaussian(1, 4)), "whole snapshots");
    refused(ChannelModel::from_array([1; 4], &[f32::NAN.into()]), "NaN");

    let hard = Link::builder("golden").detector(crate::Detection::ZfDfe).build().unwrap();
    let plan = Planner::new(&hard).unwrap().plan(&gaussian(1, 4)).unwrap();
    refused(Receiver::new(&hard).unwrap().llrs(&plan, &values, &mut [0.0; 16]), "hard decisions only");

    let coded = builder.ofdm(64, 16).active_subcarriers(52).fec(Fec::NAMES[0].1).build().unwrap();
    refused(FecDecoder::new(&coded).unwrap().decode(&[0.0; 8], &mut [0]), "whole code blocks");
    refused(Ofdm::new(&coded).unwrap().modulate(&gaussian(1, 52), &mut gaussian(1, 64)), "whole symbols");
    let mut framer = FrameTransmitter::new(&coded).unwrap();
    refused(framer.send(&vec![0; 1 << 20]), "do not fit a frame");
    refused(framer.follow(b"plan"), "damaged");
    refused(FrameReceiver::new(&coded).unwrap().push(&[gaussian(1, 3), gaussian(1, 4)]), "as many of each");
}

#[test]
fn frames_of_any_length_arrive_and_follow_the_feedback() {
    let link = Link::builder("x-precoder").antennas(2, 2).ofdm(64, 16).active_subcarriers(52).build().unwrap();
    let mut transmitter = FrameTransmitter::new(&link).unwrap();
    let mut receiver = FrameReceiver::new(&link).unwrap();
    let silence = [[Complex32::ZERO; 2048]; 2];
    let lengths = [transmitter.capacity(), 0, 1, 100, transmitter.capacity(), 7];
    let mut frames = Vec::new();
    receiver.push(&silence).unwrap();
    for length in lengths {
        receiver.push(transmitter.send(&pattern(&link, length)).unwrap()).unwrap();
        receiver.push(&silence).unwrap();
        while let Some(event) = receiver.poll() {
            match event {
                FrameEvent::Frame(frame) => frames.push(frame),
                FrameEvent::Feedback(bytes) => transmitter.follow(&bytes).unwrap(),
                FrameEvent::Unreadable => panic!("unreadable"),
            }
        }
    }
    let found: Vec<_> = frames.iter().map(|frame| (frame.number, frame.intact, frame.data.clone())).collect();
    assert_eq!(
        found,
        (0..).zip(lengths).map(|(number, length)| (number, true, pattern(&link, length))).collect::<Vec<_>>()
    );
    assert!(!frames[0].planned && frames[5].planned);
}
