//! Two stations on the virtual medium that take turns, or have a frequency each: their shares of the air, and their recovery.

use std::ops::Range;
use std::time::Duration;

use pairwave_core::internal::channel::Impairments;
use pairwave_core::internal::framed::Sent;
use pairwave_core::internal::framed::mac::{Duplex, Event, Identification, Station, StationOptions, TxOptions};
use pairwave_core::internal::framed::phy::{CallSign, Content, back_off};
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::math::{Key, Purpose};
use proptest::prelude::*;

use super::station_pair::{PairedStation, StationPair};
use super::*;
use crate::radio::open::Pacing;
use crate::radio::settings::PairSettings;
use crate::radio::stepped_medium::SteppedMedium;
use crate::testing::cases;
use crate::{ChannelModel, Link};

const SAMPLE_RATE: f64 = 1e6;
const SECOND: u64 = SAMPLE_RATE as u64;

/// Sends numbered packets for as long as it is busy.
#[derive(Default)]
struct Counter {
    is_busy: bool,
    next: u32,
    /// The numbers that have arrived, each with the session of its frame.
    arrived: Vec<(u32, u32)>,
    air_time: u64,
    call_signs: Vec<CallSign>,
}

impl Host for Counter {
    fn supply(&mut self, station: &mut Station, _: u64, _: Duration) -> bool {
        while self.is_busy && station.queued().1 < station.capacity() {
            station.send(self.next.to_le_bytes().repeat(300)).unwrap();
            self.next += 1;
        }
        true
    }

    fn on_sent(&mut self, sent: &Sent, samples: Range<u64>, _: f64) {
        self.air_time += sent.beacon_samples + samples.end - samples.start;
    }

    fn on_event(&mut self, event: Event, _: &mut Station) -> bool {
        if let Event::Delivery(frame) = event {
            let number = |packet: &Vec<u8>| u32::from_le_bytes(packet[..4].try_into().unwrap());
            self.arrived.extend(frame.packets.iter().map(|packet| (frame.header.session, number(packet))));
            self.call_signs.extend(frame.call_sign);
        }
        true
    }
}

struct Bench {
    pair: StationPair<Counter>,
    link: Link,
    duplex: Duplex,
    /// The random stream of the session IDs, and the stations that have been started.
    key: Key,
    starts: u64,
}

fn station(link: &Link, duplex: Duplex, session: u32, is_busy: bool) -> PairedStation<Counter> {
    let tx = TxOptions {
        session,
        content: Content::Packets,
        retransmits: true,
        keeps_alive: true,
        sends_beacons: true,
        max_frame: Some(20_000),
        identification: CallSign::new(b"n0call-1").map(|call_sign| Identification::new(call_sign, SAMPLE_RATE)),
        first_frame: 0,
    };
    let mut transceiver = Transceiver::new(link, StationOptions { tx, reports_by_air: true, duplex }).unwrap();
    let receiving = Receiving::new(&mut transceiver.station, Pacing::OnDemand, None).unwrap();
    let pacing = if duplex == Duplex::Frequency { Pacing::RealTime } else { Pacing::Simulated { flush: 0 } };
    let driver = Driver::new(transceiver, Some(Sending::new(1, pacing, None, true)), Some(receiving), SAMPLE_RATE);
    PairedStation { driver, host: Counter { is_busy, ..Counter::default() } }
}

fn link(seed: u64) -> Link {
    let builder = Link::builder("auto").adaptive_rate().ofdm(64, 16).active_subcarriers(52);
    builder.channel(ChannelModel::awgn()).snr_db(15.0).seed(seed).build().unwrap()
}

impl Bench {
    /// Both stations start at the same moment. Without a turnaround, each direction has its own frequency.
    fn new(seed: u64, turnaround_ms: Option<u64>, frame_loss: f64, are_busy: [bool; 2]) -> Self {
        let link = link(seed);
        let turnaround = turnaround_ms.map(|ms| ms * SECOND / 1000);
        let settings = PairSettings { turnaround, frame_loss, loads: [0.0; 2], packet_bytes: 0 };
        let impairments = Impairments { cfo_hz: 3e3, clock_ppm: 20.0, ..Impairments::default() };
        let medium = SteppedMedium::new(&link, impairments, SAMPLE_RATE, &settings).unwrap();
        let duplex = turnaround.map_or(Duplex::Frequency, |_| Duplex::Time { sample_rate: SAMPLE_RATE });
        let key = Key::new(seed, Purpose::Pattern);
        let stations = [0, 1].map(|side| station(&link, duplex, key.word(side as u64) as u32, are_busy[side]));
        Self { pair: StationPair { medium, stations }, link, duplex, key, starts: 2 }
    }

    fn restart(&mut self, side: usize) {
        let is_busy = self.host(side).is_busy;
        self.pair.stations[side] = station(&self.link, self.duplex, self.key.word(self.starts) as u32, is_busy);
        self.pair.medium.radios[side].restart();
        self.starts += 1;
    }

    fn host(&self, side: usize) -> &Counter {
        &self.pair.stations[side].host
    }

    /// Runs for so many seconds at most, and says whether `is_done` has come to hold.
    fn run_until(&mut self, seconds: f64, is_done: impl Fn(&Self) -> bool) -> bool {
        let end = self.pair.medium.time + (seconds * SAMPLE_RATE) as u64;
        while self.pair.medium.time < end && !is_done(self) {
            assert!(self.pair.step().unwrap());
        }
        is_done(self)
    }

    /// Runs for so many seconds, and gives each station's share of them on the air.
    fn shares(&mut self, seconds: f64) -> [f64; 2] {
        let before = [0, 1].map(|side| self.host(side).air_time);
        self.run_until(seconds, |_| false);
        [0, 1].map(|side| (self.host(side).air_time - before[side]) as f64 / (seconds * SAMPLE_RATE))
    }

    fn is_joined(&self) -> bool {
        self.pair.stations.iter().all(|station| station.driver.transceiver.station.stall().is_answered)
    }
}

proptest! {
    #![proptest_config(cases(8))]

    #[test]
    fn with_a_fifth_of_the_frames_lost_and_either_end_restarted_data_keep_flowing_in_order(
        seed: u64, turnaround_ms in prop::sample::select(&[0, 2, 5, 30, 120][..]),
        restarts in prop::collection::vec((0usize..2, 0.0..1.0), 4),
    ) {
        let mut bench = Bench::new(seed, Some(turnaround_ms), 0.2, [true; 2]);
        for (side, seconds) in restarts {
            bench.run_until(seconds, |_| false);
            bench.restart(side);
            let before = [0, 1].map(|side| bench.host(side).arrived.len());
            let flows = |bench: &Bench| [0, 1].iter().all(|side| bench.host(*side).arrived.len() > before[*side] + 20);
            prop_assert!(bench.run_until(30.0, flows), "{before:?}");
            for side in [0, 1] {
                let is_in_order = |pair: &[(u32, u32)]| pair[0].0 != pair[1].0 || pair[0].1 + 1 == pair[1].1;
                prop_assert!(bench.host(side).arrived.windows(2).all(is_in_order));
            }
        }
    }
}

#[test]
fn two_busy_directions_share_the_air_evenly_also_with_a_fifth_of_the_frames_lost() {
    let cases = [(3, 0.0, 0.9), (3, 0.2, 0.8), (3, 0.2, 0.8), (30, 0.2, 0.7), (30, 0.2, 0.7)];
    for (seed, (turnaround_ms, frame_loss, least_use)) in (0..).zip(cases) {
        let [first, second] = Bench::new(seed, Some(turnaround_ms), frame_loss, [true; 2]).shares(20.0);
        let is_even = (0.4..0.6).contains(&(first / (first + second)));
        assert!(is_even && first + second > least_use, "{seed}: {first} {second}");
    }
}

#[test]
fn the_busy_direction_gets_most_of_the_air_and_the_turnaround_is_measured() {
    for turnaround_ms in [3, 30, 120] {
        let mut bench = Bench::new(1, Some(turnaround_ms), 0.0, [true, false]);
        bench.shares(2.0);
        let [busy, idle] = bench.shares(5.0);
        assert!(busy > 0.65 && idle < 0.04, "{turnaround_ms}: {busy} {idle}");
        for station in &bench.pair.stations {
            let measured = station.driver.transceiver.station.turnaround().unwrap() as f64 / 1e3;
            assert!((0.0..3.0).contains(&(measured - turnaround_ms as f64)), "{turnaround_ms}: {measured}");
        }
    }
}

#[test]
fn an_idle_link_takes_under_a_fiftieth_of_the_air_and_stays_joined() {
    for turnaround_ms in [None, Some(3), Some(120)] {
        let mut bench = Bench::new(1, turnaround_ms, 0.0, [false; 2]);
        assert!(bench.run_until(3.0, Bench::is_joined));
        assert!(!bench.run_until(5.0, |bench| !bench.is_joined()));
        let shares = bench.shares(20.0);
        let on_one_frequency = if turnaround_ms.is_some() { shares[0] + shares[1] } else { shares[0].max(shares[1]) };
        assert!(on_one_frequency < 0.02 && bench.is_joined(), "{turnaround_ms:?}: {shares:?}");
    }
}

#[test]
fn a_station_with_no_peer_takes_under_a_hundredth_of_the_air_and_joins_a_new_one_within_three_seconds() {
    for (seed, turnaround_ms) in [(1, None), (2, Some(3)), (3, Some(30)), (4, Some(120)), (5, Some(120))] {
        let mut bench = Bench::new(seed, turnaround_ms, 0.0, [true; 2]);
        bench.pair.stations[1].driver.end();
        let [alone, _] = bench.shares(10.0 + 0.3 * seed as f64);
        assert!(alone > 0.0 && alone < 0.01, "{turnaround_ms:?}: {alone}");
        bench.restart(1);
        let flows = |bench: &Bench| [0, 1].iter().all(|side| !bench.host(*side).arrived.is_empty());
        assert!(bench.run_until(3.0, flows), "{turnaround_ms:?}");
    }
}

#[test]
fn stations_that_start_at_once_and_collide_find_each_other() {
    for seed in 0..20 {
        // With so long a turnaround, their first polls always cross. The back-off is random, so later ones may cross too.
        let mut bench = Bench::new(seed, Some(120), 0.0, [false; 2]);
        assert!(bench.run_until(3.5, Bench::is_joined), "{seed}");
    }
}

#[test]
fn the_call_sign_is_sent_at_the_start_and_each_minute_of_a_busy_link() {
    for turnaround_ms in [None, Some(3)] {
        let mut bench = Bench::new(1, turnaround_ms, 0.0, [false; 2]);
        bench.shares(59.0);
        let at_first = bench.host(1).call_signs.len();
        bench.pair.stations[0].host.is_busy = true;
        bench.shares(3.0);
        let heard = &bench.host(1).call_signs;
        assert!(at_first > 0 && heard.len() == at_first + 1, "{turnaround_ms:?}: {at_first} {}", heard.len());
        assert_eq!(heard[0].to_string(), "N0CALL-1");
    }
}

/// A station that is given samples directly, with no medium.
struct Listener(Transceiver);

impl Listener {
    fn new() -> Self {
        Self(station(&link(1), Duplex::Time { sample_rate: SAMPLE_RATE }, 7, false).driver.transceiver)
    }

    /// Hears so many milliseconds of noise with this amplitude, and says whether it has begun a turn.
    fn hears_noise(&mut self, milliseconds: u64, amplitude: f32) -> bool {
        (0..milliseconds).any(|_| {
            let key = Key::new(self.0.now(), Purpose::Noise);
            let part = |index: u64| amplitude * (key.word(index) as i64 as f32 / i64::MAX as f32);
            let noise: Vec<_> = (0..1000).map(|k| num_complex::Complex32::new(part(2 * k), part(2 * k + 1))).collect();
            self.0.receive(&[&noise]);
            self.0.poll().is_none() && self.0.begin_turn().is_some()
        })
    }
}

#[test]
fn a_station_waits_while_the_channel_is_busy_but_not_for_ever() {
    for (busy_ms, begins) in [(100, false), (200, true)] {
        let mut listener = Listener::new();
        assert!(!listener.hears_noise(20, 0.01));
        assert_eq!(listener.hears_noise(busy_ms, 0.1), begins);
        assert!(begins || listener.hears_noise(1, 0.01));
    }
}

#[test]
fn a_station_ignores_its_own_frames_and_another_one_does_not() {
    let mut sender = Listener::new();
    assert!(sender.hears_noise(100, 0.001));
    let (mut frame, mut echo) = (Vec::new(), Vec::new());
    sender.0.transmit(&mut frame).unwrap();
    back_off(link(1).isa(), &frame[0], &mut echo);
    echo.resize(echo.len() + 1000, Default::default());
    let other = station(&link(1), Duplex::Time { sample_rate: SAMPLE_RATE }, 8, false).driver.transceiver;
    for (mut transceiver, hears) in [(sender.0, false), (other, true)] {
        transceiver.receive(&[&echo]);
        assert_eq!(transceiver.poll().is_some(), hears);
    }
}
