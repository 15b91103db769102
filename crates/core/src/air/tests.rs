//! Both ends of a framed link across the air, with feedback that is 5 ms late.

use std::collections::VecDeque;
use std::sync::Arc;

use super::*;
use crate::link::live::Live;
use crate::mac::delivery::Delivery;
use crate::mac::originator::TxOptions;
use crate::mac::report::Report;
use crate::mac::station::{Event, StationOptions};
use crate::transceiver::Transceiver;
use crate::{ChannelModel, Fec, LinkBuilder, Qam};

const DELAY: u64 = 100_000;
const TAPS: [(f32, f32); 5] = [(-0.454, 0.145), (-0.258, 0.198), (0.0783, 0.069), (-0.408, -0.396), (-0.532, -0.224)];

fn on_five_taps(scheme: &str, snr_db: f64) -> LinkBuilder {
    let taps = ChannelModel::taps(&TAPS.map(|(re, im)| Complex32::new(re, im)));
    Link::builder(scheme).ofdm(64, 16).active_subcarriers(52).channel(taps).snr_db(snr_db)
}

struct Bench {
    link: Link,
    live: Arc<Live>,
    air: Air,
    transmitter: Transceiver,
    receiver: Transceiver,
    samples: u64,
    feedback: VecDeque<(u64, Report)>,
}

impl Bench {
    fn new(link: LinkBuilder) -> Self {
        let live = Arc::default();
        let link = link.build().unwrap().shared_with(&live);
        let impairments = Impairments { cfo_hz: 50e3, clock_ppm: 20.0, adc_bits: Some(12), ..Impairments::default() };
        let air = Air::new(&link, impairments, 20e6, 0).unwrap();
        let [transmitter, receiver] = [0; 2].map(|_| Transceiver::new(&link, StationOptions::default()).unwrap());
        Self { link, live, air, transmitter, receiver, samples: 0, feedback: VecDeque::new() }
    }

    fn retransmit(&mut self) {
        let tx = TxOptions { session: 5, retransmits: true, keeps_alive: true, ..TxOptions::default() };
        self.transmitter = Transceiver::new(&self.link, StationOptions { tx, reports_by_air: false }).unwrap();
    }

    /// Sends full frames for so many samples, and gives those that arrive meanwhile.
    fn run(&mut self, samples: u64) -> Vec<Delivery> {
        let end = self.samples + samples;
        let mut sent = vec![Vec::new(); self.link.tx()];
        let mut frames = Vec::new();
        while self.samples < end {
            while let Some((_, feedback)) = self.feedback.pop_front_if(|(due, _)| *due <= self.samples) {
                self.transmitter.station.on_report(feedback);
            }
            let mut data = vec![0; self.transmitter.station.capacity()];
            self.link.pattern().fill(self.samples, &mut data);
            if !data.is_empty() {
                self.transmitter.station.send(data).unwrap();
            }
            if self.transmitter.transmit(&mut sent).is_none() {
                sent.fill(vec![Complex32::ZERO; 2080]);
                self.transmitter.idle(2080);
            }
            sent.iter_mut().flatten().for_each(|sample| *sample *= BACK_OFF);
            self.samples += sent[0].len() as u64;
            let mut converted = Vec::new();
            self.air.carry(&sent, &mut converted);
            self.receiver.receive(&converted.iter().map(Vec::as_slice).collect::<Vec<_>>());
            while let Some(event) = self.receiver.poll() {
                match event {
                    Event::Report(feedback) => self.feedback.push_back((self.samples + DELAY, feedback)),
                    Event::Delivery(frame) => frames.push(*frame),
                    _ => {}
                }
            }
        }
        frames
    }
}

/// In bits for each sample, from the first frame's start to the last one's end.
fn goodput(frames: &[Delivery]) -> f64 {
    let parts = frames.iter().flat_map(Delivery::each_part).filter(|(_, intact)| *intact);
    8.0 * parts.map(|(bytes, _)| bytes.len()).sum::<usize>() as f64
        / (frames[frames.len() - 1].signal.samples.end - frames[0].signal.samples.start) as f64
}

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
        let mut bench =
            Bench::new(on_five_taps("auto", 12.0).antennas(2, 2).sample_rate(20e6).channel(channel).adaptive_rate());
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
