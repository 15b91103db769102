//! Two stations on the virtual medium, driven by one thread and with no wall clock.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use num_complex::Complex32;
use pairwave_core::internal::channel::Impairments;
use pairwave_core::internal::framed::Sent;
use pairwave_core::internal::framed::mac::{Event, Station, StationOptions, TxOptions};
use pairwave_core::internal::framed::phy::{Antennas, Content, back_off};
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::math::{Key, Purpose};
use proptest::prelude::*;

use super::*;
use crate::radio::open::Pacing;
use crate::radio::settings::Faults;
use crate::radio::virtual_medium::{self, MediumSettings, SLOT, VirtualReceiver, VirtualTransmitter};
use crate::testing::cases;
use crate::{ChannelModel, Fec, Link, Qam};

/// A host with packets that are each due at a time.
#[derive(Default)]
struct Packets {
    unsent: VecDeque<(u64, Vec<u8>)>,
    arrived: Vec<Vec<u8>>,
    resent: u64,
    /// Where each frame lies in the samples, for the [`Mishaps`].
    frames: Option<crossbeam_channel::Sender<Range<u64>>>,
}

impl Host for Packets {
    fn supply(&mut self, station: &mut Station, time: u64, _: Duration) -> bool {
        while let Some((_, packet)) = self.unsent.pop_front_if(|(due, _)| *due <= time) {
            station.send(packet).unwrap();
        }
        true
    }

    fn on_sent(&mut self, sent: &Sent, samples: Range<u64>, _: f64) {
        self.resent += sent.counts.resent;
        self.frames.as_ref().unwrap().send(samples).unwrap();
    }

    fn on_event(&mut self, event: Event, _: &mut Station) -> bool {
        if let Event::Delivery(frame) = event {
            self.arrived.extend(frame.packets);
        }
        true
    }
}

/// Stands before the medium, and loses, damages and delays frames at random.
struct Mishaps {
    radio: VirtualTransmitter,
    link: Link,
    frames: crossbeam_channel::Receiver<Range<u64>>,
    key: Key,
    loss_percent: u64,
    /// The time of the driver, and the burst that the medium has not taken whole yet, with its time on the medium.
    time: u64,
    burst: Antennas,
    at: u64,
}

impl TxStreamer for Mishaps {
    fn time(&self) -> u64 {
        self.time
    }

    fn write(&mut self, antennas: &[&[Complex32]], _: bool) -> Result<bool> {
        let end = self.at + self.burst[0].len() as u64;
        while let before = self.radio.time()
            && before < end
        {
            self.radio.write_at(self.at, &self.burst, false)?;
            if self.radio.time() == before {
                return Ok(true);
            }
        }
        self.burst.iter_mut().zip(antennas).for_each(|(to, from)| _ = back_off(self.link.isa(), from, to));
        self.at = end;
        if let Ok(frame) = self.frames.try_recv() {
            assert_eq!(frame, self.time..self.time + antennas[0].len() as u64);
            let draw = |index: u64| self.key.child(index).word(frame.start);
            // A frame is lost whole, or from some sample on.
            let kept = if draw(0) % 2 == 0 { 0 } else { draw(1) as usize % antennas[0].len() };
            if draw(2) % 100 < self.loss_percent {
                self.burst.iter_mut().for_each(|samples| samples[kept..].fill(Complex32::ZERO));
            }
            self.at += if draw(3) % 4 == 0 { draw(4) % (2 * SLOT) } else { 0 };
        }
        self.time += antennas[0].len() as u64;
        Ok(true)
    }
}

struct End {
    driver: Driver,
    tx: Mishaps,
    rx: VirtualReceiver,
    host: Packets,
}

/// One end of a two-way link that carries packets with retransmission. Its frames are numbered from `first_frame`.
pub(super) fn two_way_driver(link: &Link, session: u32, first_frame: u64, sample_rate: f64) -> Driver {
    let tx = TxOptions {
        session,
        content: Content::Packets,
        retransmits: true,
        keeps_alive: true,
        first_frame,
        ..TxOptions::default()
    };
    let mut transceiver =
        Transceiver::new(link, StationOptions { tx, reports_by_air: true, ..StationOptions::default() }).unwrap();
    // The receiver plans on this thread, and the sender never waits for data.
    let receiving = Receiving::new(&mut transceiver.station, Pacing::OnDemand, None).unwrap();
    let sending = Sending::new(link.tx(), Pacing::RealTime, None, true);
    Driver::new(transceiver, Some(sending), Some(receiving), sample_rate)
}

fn join(link: &Link, seed: u64, loss_percent: u64) -> [End; 2] {
    let settings = MediumSettings {
        link,
        impairments: Impairments { cfo_hz: 5e3, clock_ppm: 20.0, ..Impairments::default() },
        sample_rate: 1e6,
        faults: Faults { overrun_every: None, stall_after: None },
        patience: Duration::ZERO,
    };
    let mut session = 0;
    virtual_medium::two_way(&settings).unwrap().map(|(radio, rx)| {
        session += 1;
        let (to_mishaps, frames) = crossbeam_channel::unbounded();
        let key = Key::new(seed, Purpose::Noise).child(session.into());
        End {
            driver: two_way_driver(link, session, 0, 8e6),
            tx: Mishaps {
                radio,
                link: link.clone(),
                frames,
                key,
                loss_percent,
                time: 0,
                burst: vec![Vec::new(); link.tx()],
                at: 0,
            },
            rx,
            host: Packets { frames: Some(to_mishaps), ..Packets::default() },
        }
    })
}

impl End {
    fn turn(&mut self) -> Turn {
        self.driver.turn(&mut self.rx, &mut self.tx, &mut self.host).unwrap()
    }
}

fn link(kind: usize, seed: u64) -> Link {
    let taps = ChannelModel::taps(&[Complex32::new(0.8, 0.1), Complex32::new(0.3, -0.4)]);
    let builder = match kind {
        0 => Link::builder("auto").adaptive_rate().channel(taps),
        1 => Link::builder("bit-loading").adaptive_rate().antennas(2, 2).channel(ChannelModel::awgn()),
        2 => Link::builder("x-precoder").modulation(Qam::QAM16).fec(Fec::LdpcTwoThirds).channel(taps),
        _ => Link::builder("rotation").modulation(Qam::QAM4).channel(taps),
    };
    builder.ofdm(64, 16).active_subcarriers(52).snr_db(20.0).seed(seed).build().unwrap()
}

/// The sizes of some packets, each with the pause before it.
fn traffic() -> impl Strategy<Value = Vec<(usize, u64)>> {
    prop::collection::vec((prop_oneof![1usize..100, 1usize..5000], prop_oneof![Just(0), 0..4 * SLOT]), 5..30)
}

proptest! {
    #![proptest_config(cases(24))]

    #[test]
    fn two_stations_deliver_every_packet_once_and_in_order_whatever_frames_are_lost_or_late(
        kind in 0usize..4, seed: u64, loss_percent in 15u64..45, traffic in [traffic(), traffic()],
    ) {
        let mut ends = join(&link(kind, seed), seed, loss_percent);
        let mut sent = [Vec::new(), Vec::new()];
        for (side, traffic) in traffic.iter().enumerate() {
            let mut due = 0;
            for (number, (size, pause)) in traffic.iter().enumerate() {
                let packet: Vec<u8> = (0..*size).map(|k| (k * k / 3 + 2 * number + side) as u8).collect();
                due += pause;
                ends[side].host.unsent.push_back((due, packet.clone()));
                sent[side].push(packet);
            }
        }
        // It runs on until both have nothing left to send again, so that a second copy of a packet would show.
        let is_at_rest = |end: &End| end.host.unsent.is_empty() && end.driver.transceiver.station.queued().0 == 0
            && !end.driver.transceiver.station.awaits_report();
        while !ends.iter().all(is_at_rest) {
            let turns = [0, 1].map(|side| ends[side].turn());
            prop_assert!(turns.iter().all(|turn| *turn != Turn::Ended) && ends[0].tx.time() < 30_000_000);
            let times = [0, 1].map(|side| ends[side].tx.radio.time());
            prop_assert!(times[0].abs_diff(times[1]) <= 3 * SLOT, "{times:?}");
        }
        prop_assert!(ends[1].host.arrived == sent[0] && ends[0].host.arrived == sent[1]);
    }
}

#[test]
fn lost_frames_are_sent_again_and_a_clean_medium_needs_none_of_that() {
    for (loss_percent, expects_repeats) in [(0, false), (30, true)] {
        let mut ends = join(&link(2, 1), 1, loss_percent);
        ends[0].host.unsent = (0..40).map(|number| (number * SLOT, vec![number as u8; 1500])).collect();
        while ends[1].host.arrived.len() < 40 {
            ends.iter_mut().for_each(|end| assert!(end.turn() != Turn::Ended && end.tx.time() < 30_000_000));
        }
        assert_eq!(ends[0].host.resent > 0, expects_repeats);
    }
}
