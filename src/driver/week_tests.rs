//! Two stations that are left alone on the virtual medium for a simulated week.

use std::ops::Range;
use std::time::Duration;

use num_complex::Complex32;
use pairwave_core::internal::channel::Impairments;
use pairwave_core::internal::framed::Sent;
use pairwave_core::internal::framed::mac::{Event, Station};
use pairwave_core::internal::framed::phy::{Antennas, back_off};
use pairwave_core::internal::link::LinkExt;

use super::tests::two_way_driver;
use super::*;
use crate::radio::settings::Faults;
use crate::radio::virtual_medium::{self, MediumSettings, VirtualReceiver, VirtualTransmitter};
use crate::{ChannelModel, Link};

/// At this sample rate, a week has just more samples than 32 bits can count.
const SAMPLE_RATE: u64 = 7200;
const HOUR: u64 = 3600 * SAMPLE_RATE;
const PING_PERIOD: u64 = HOUR / 60;
/// The first hour of each day brings so many packets of bulk data, which wrap the 16 bits of the block numbers within the week.
const BULK: (usize, usize) = (800, 1400);
const PING: u8 = 1;
const ECHO: u8 = 2;

/// Sends a ping each minute and some bulk data each day, and answers the other station's pings.
#[derive(Default)]
struct Pinger {
    now: u64,
    next_ping: u64,
    next_bulk: u64,
    /// Since they were last cleared: the echoes that have come, and the sum of their delays in samples.
    echoes: u64,
    delays: u64,
    bulk_received: usize,
    frames: u64,
    blocks: u64,
}

impl Host for Pinger {
    fn supply(&mut self, station: &mut Station, time: u64, _: Duration) -> bool {
        self.now = time;
        if time >= self.next_ping {
            station.send([&[PING][..], &time.to_le_bytes()].concat()).unwrap();
            self.next_ping += PING_PERIOD;
        }
        if time >= self.next_bulk + HOUR / 2 {
            (0..BULK.0).for_each(|_| station.send(vec![0; BULK.1]).unwrap());
            self.next_bulk += 24 * HOUR;
        }
        true
    }

    fn on_sent(&mut self, sent: &Sent, _: Range<u64>, _: f64) {
        self.frames = sent.counts.number;
        self.blocks += sent.counts.blocks - sent.counts.resent;
    }

    fn on_event(&mut self, event: Event, station: &mut Station) -> bool {
        let Event::Delivery(frame) = event else { return true };
        for packet in frame.packets {
            match packet[0] {
                PING => station.send([&[ECHO], &packet[1..]].concat()).unwrap(),
                ECHO => {
                    self.echoes += 1;
                    self.delays += self.now - u64::from_le_bytes(packet[1..].try_into().unwrap());
                }
                _ => self.bulk_received += 1,
            }
        }
        true
    }
}

/// Scales the samples down for the medium, as a radio's sink does.
struct BackedOff {
    radio: VirtualTransmitter,
    link: Link,
    samples: Antennas,
}

impl TxStreamer for BackedOff {
    fn time(&self) -> u64 {
        self.radio.time()
    }

    fn write(&mut self, antennas: &[&[Complex32]], _: bool) -> Result<bool> {
        back_off(self.link.isa(), &antennas[0][..antennas[0].len().min(4096)], &mut self.samples[0]);
        self.radio.write(&[&self.samples[0]], false)
    }
}

struct End {
    driver: Driver,
    tx: BackedOff,
    rx: VirtualReceiver,
    host: Pinger,
}

/// Runs both ends up to an hour, and gives the number of echoes and their mean delay in samples since the last call.
fn run_until(ends: &mut [End; 2], hour: f64) -> (u64, f64) {
    while (ends[0].tx.time() as f64) < hour * HOUR as f64 {
        for End { driver, tx, rx, host } in ends.iter_mut() {
            assert_ne!(driver.turn(rx, tx, host).unwrap(), Turn::Ended);
        }
    }
    let Pinger { echoes, delays, .. } = &mut ends[0].host;
    let [echoes, delays] = [echoes, delays].map(std::mem::take);
    (echoes, delays as f64 / echoes as f64)
}

#[test]
#[ignore = "takes minutes"]
fn a_week_with_clocks_40_ppm_apart_keeps_its_delay_and_its_memory_levels_off() {
    let link = Link::builder("auto").adaptive_rate().fec_bits(704).ofdm(64, 16).active_subcarriers(52);
    let link = link.channel(ChannelModel::awgn()).snr_db(20.0).build().unwrap();
    let settings = MediumSettings {
        link: &link,
        impairments: Impairments { clock_ppm: 40.0, ..Impairments::default() },
        sample_rate: SAMPLE_RATE as f64,
        faults: Faults { overrun_every: None, stall_after: None },
        patience: Duration::ZERO,
    };
    // The frames' numbers begin so late that their 24 bits wrap within the first day.
    let first_frame = (1 << 24) - 5000;
    let mut session = 0;
    let mut ends = virtual_medium::two_way(&settings).unwrap().map(|(radio, rx)| {
        session += 1;
        // The pauses are those of 4 MS/s, which take fewer turns.
        let driver = two_way_driver(&link, session, first_frame, 4e6);
        End {
            driver,
            tx: BackedOff { radio, link: link.clone(), samples: vec![Vec::new()] },
            rx,
            host: Pinger::default(),
        }
    });
    let mut first = (0, 0.0);
    let mut last = (0, 0.0);
    let first_hour = allocation_counter::measure(|| {
        first = run_until(&mut ends, 0.49);
        run_until(&mut ends, 1.0);
    }); // A still channel needs few new plans, so the bounded stores of plans take days to fill.
    let filling = allocation_counter::measure(|| {
        run_until(&mut ends, 96.0);
    });
    let rest = allocation_counter::measure(|| {
        run_until(&mut ends, 167.0);
        last = run_until(&mut ends, 168.0);
    });
    println!(
        "delay {:.0} and then {:.0} samples; memory {} bytes, {} more after four days, and then {} more",
        first.1, last.1, first_hour.bytes_current, filling.bytes_current, rest.bytes_current
    );
    let host = &ends[0].host;
    assert!(host.now > 1 << 32 && host.frames > 1 << 24 && host.blocks > 1 << 16, "{} {}", host.frames, host.blocks);
    assert!(host.bulk_received == 7 * BULK.0 && last.0 == 60, "{} {}", host.bulk_received, last.0);
    assert!(last.1 < 1.1 * first.1, "{first:?} {last:?}");
    assert!(filling.bytes_current < first_hour.bytes_current / 5, "{first_hour:?} {filling:?}");
    assert!(rest.bytes_current < first_hour.bytes_current / 50, "{first_hour:?} {rest:?}");
}
