//! Link adaptation and retransmission across the air.

use super::test_bench::{Bench, goodput, on_five_taps};
use crate::mac::delivery::Delivery;
use crate::mac::station::StationOptions;
use crate::transceiver::Transceiver;
use crate::{ChannelModel, Fec, Qam};

#[test]
fn after_a_step_of_15_db_the_goodput_is_at_its_new_level_within_a_twentieth_of_a_second() {
    let levels = [10.0, 25.0].map(|snr_db| {
        let mut bench = Bench::new(on_five_taps("auto", snr_db).adaptive_rate());
        bench.run(1_000_000);
        (goodput(&bench.run(600_000)), bench)
    });
    let [(low, mut rising), (high, mut falling)] = levels;
    assert!(low > 1.4 && high > 3.9, "{low} {high}");
    for (bench, snr_db, level) in [(&mut rising, 25.0, high), (&mut falling, 10.0, low)] {
        bench.live.announce(&bench.link.with_snr_db(snr_db).unwrap());
        bench.run(600_000);
        let found = goodput(&bench.run(400_000));
        assert!((found / level - 1.0).abs() < 0.1, "{found} for {level}");
    }
}

#[test]
fn the_outer_loop_makes_up_for_a_decoder_that_is_weaker_than_the_model() {
    let mut bench = Bench::new(on_five_taps("bit-loading", 14.0).adaptive_rate().fec_iterations(4));
    let failure_rate = |frames: Vec<Delivery>| {
        frames.iter().map(|frame| frame.failed).sum::<u64>() as f64
            / frames.iter().map(|frame| frame.blocks).sum::<u64>() as f64
    };
    let first = failure_rate(bench.run(400_000));
    bench.run(1_200_000);
    let later = failure_rate(bench.run(1_200_000));
    // From seed to seed, 15 to 60% of the first blocks fail.
    assert!(first > 0.3 && later < 0.1, "{first} {later}");
}

#[test]
fn a_plan_is_followed_on_a_slow_channel_and_given_up_on_a_fast_one() {
    for (doppler_hz, planned_share) in [(3.0, 0.95..=1.0), (150.0, 0.0..=0.05)] {
        let channel = ChannelModel::tdl("tdl-a", Some(50.0)).unwrap().doppler_hz(doppler_hz);
        let mut bench = Bench::new(on_five_taps("auto", 12.0).antennas(2, 2).channel(channel).adaptive_rate());
        bench.run(500_000);
        let frames = bench.run(1_000_000);
        let planned = frames.iter().filter(|frame| frame.rate.is_planned).count() as f64 / frames.len() as f64;
        assert!(
            planned_share.contains(&planned) && goodput(&frames) > 1.6,
            "{doppler_hz}: {planned} {}",
            goodput(&frames)
        );
    }
}

#[test]
fn two_transmissions_that_each_fail_decode_as_their_sum() {
    // 2.5 dB below the threshold of this code on these taps.
    let mut bench = Bench::new(on_five_taps("svd", 12.0).modulation(Qam::QAM16).fec(Fec::LdpcThreeQuarters));
    bench.retransmit();
    let frames = bench.run(1_000_000);
    let [blocks, failed, combined] = [
        |frame: &Delivery| frame.blocks,
        |frame: &Delivery| frame.failed,
        |frame: &Delivery| frame.arq.unwrap().combined,
    ]
    .map(|count| frames.iter().map(count).sum::<u64>());
    let alone = blocks - failed - combined;
    assert!(alone < blocks / 50 && combined as f64 > 0.4 * blocks as f64, "{blocks} {failed} {combined}");
}

#[test]
fn a_receiver_that_is_restarted_joins_at_the_oldest_block_that_was_not_acknowledged() {
    let mut bench = Bench::new(on_five_taps("bit-loading", 15.0).adaptive_rate());
    bench.retransmit();
    let before = bench.run(600_000);
    bench.receiver = Transceiver::new(&bench.link, StationOptions::default()).unwrap();
    let after: Vec<Delivery> = bench.run(1_600_000).into_iter().filter(|frame| !frame.data.is_empty()).collect();
    let delivered: usize = before.iter().map(|frame| frame.data.len()).sum();
    assert!(after.len() > 5, "{}", after.len());
    assert!((1..=delivered as u64).contains(&after[0].position), "{} of {delivered}", after[0].position);
    assert!(after.windows(2).all(|pair| pair[1].position == pair[0].position + pair[0].data.len() as u64));
}
