//! How an adaptive link fits its frames and its headers to the channel.

use super::tests::Loop;
use super::*;
use crate::mac::originator::TxOptions;
use crate::phy::format::header::HeaderSize;

/// One antenna at each end, with this SNR on a subcarrier.
fn adaptive(snr_db: f32, content: Content) -> Loop {
    let link = Link::builder("auto").adaptive_rate().ofdm(64, 16).active_subcarriers(52);
    let mut link = Loop::sending(link, TxOptions { content, ..TxOptions::default() });
    link.matrix = vec![Complex32::ONE];
    link.noise = 10f32.powf(-0.05 * snr_db);
    link
}

/// Sends one frame of so many bytes, and the silence after it. It gives the frame's header and its samples, if it arrives whole.
fn carry(link: &mut Loop, bytes: usize, seed: u32) -> Option<(Header, u64)> {
    link.sender.station.send(vec![seed as u8; bytes]).unwrap();
    let (sent, arrived) = link.arrive(seed);
    let frame = link.receive(&arrived).filter(|frame| frame.is_intact());
    link.follow_latest_report();
    frame.map(|frame| (sent.header, frame.signal.samples.end - frame.signal.samples.start))
}

#[test]
fn on_a_still_channel_frames_grow_fourfold_and_a_report_stands() {
    let mut link = adaptive(20.0, Content::Bytes);
    let mut full_frame = |seed| {
        let capacity = link.sender.station.capacity();
        carry(&mut link, capacity, seed)
    };
    let frames: Vec<_> = (0..24).filter_map(&mut full_frame).collect();
    let latest = &frames[frames.len() - 8..];
    assert!(latest.iter().all(|(_, samples)| (160_000..175_000).contains(samples)), "{frames:?}");
    assert!(latest.windows(2).filter(|two| two[0].0.report_tag == two[1].0.report_tag).count() >= 4, "{frames:?}");
}

#[test]
fn a_lone_packet_of_60_bytes_takes_at_most_1600_samples_unless_its_frame_describes_a_plan() {
    for snr_db in [10.0, 15.0, 30.0] {
        let mut link = adaptive(snr_db, Content::Packets);
        let mut lone_packet = |seed: u32| {
            let noise = crate::testing::gaussian(u64::from(seed) + 1000, 21_000);
            link.receive(&vec![noise.iter().map(|sample| sample * link.noise).collect()]);
            carry(&mut link, 60, seed).unwrap()
        };
        let frames: Vec<_> = (0..96).map(&mut lone_packet).collect();
        let is_announcing = |header: Header| header.sequence.is_multiple_of(8);
        let plain = frames[32..]
            .windows(2)
            .filter(|two| two[0].0.report_tag == two[1].0.report_tag && !is_announcing(two[1].0));
        let lengths: Vec<_> = plain.map(|two| two[1].1).collect();
        assert!(lengths.len() >= 40 && lengths.iter().all(|samples| *samples <= 1600), "{snr_db}: {lengths:?}");
    }
}

#[test]
fn a_header_is_as_strong_as_the_channel_needs() {
    for (snr_db, bytes, size) in [
        (20.0, 60, HeaderSize::Short),
        (20.0, 9000, HeaderSize::Usual),
        (6.0, 60, HeaderSize::Usual),
        (1.0, 60, HeaderSize::Long),
    ] {
        let mut link = adaptive(snr_db, Content::Packets);
        let sizes: Vec<_> = (0..12)
            .filter_map(|seed| Some(carry(&mut link, if seed < 2 { 60 } else { bytes }, seed)?.0.size))
            .collect();
        assert!(
            sizes.len() >= 8 && sizes[0] == HeaderSize::Usual && sizes.last() == Some(&size),
            "{snr_db}: {sizes:?}"
        );
    }
}

#[test]
fn a_handicap_lowers_the_rate_until_it_is_taken_away() {
    let mut link = adaptive(26.0, Content::Packets);
    let capacities = [0.0, 12.0, 0.0].map(|handicap_db| {
        link.receiver.station.set_handicap(handicap_db);
        (0..8).for_each(|seed| _ = carry(&mut link, 12_000, seed));
        link.sender.station.capacity() as f64
    });
    assert!(capacities[1] < 0.6 * capacities[0] && capacities[2] > 0.95 * capacities[0], "{capacities:?}");
}
