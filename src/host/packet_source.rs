//! The packets that a transmitter sends: it moves them from `source.udp` or `network.tun` to the station.

use std::time::{Duration, Instant};

use pairwave_core::internal::framed::mac::Station;
use pairwave_core::{Error, Result};

use super::datagrams::DatagramSource;
use super::fair_queue::FairQueue;
use super::statistics::Log;

/// The delay that the queue of IP packets aims at: so many seconds, or so many samples if those last longer. Packets leave a whole
/// frame at a time, so it cannot be much shorter than a frame. If the stations take turns, it is the time from one turn to the next.
const TARGET: (f64, f64) = (0.02, 32_768.0);
/// A packet of a sparse flow with at most so many bytes gets a short frame, as a frame is decoded only once all of it has arrived.
const SMALL_BYTES: usize = 300;

pub struct PacketSource {
    datagrams: DatagramSource,
    /// The bytes that may still be taken.
    budget: u64,
    /// Present for IP packets. Other datagrams all wait in the station's own queue, in order.
    queue: Option<FairQueue>,
    sample_rate: f64,
    /// The time from which the queue's times count.
    start: Instant,
    /// Whether the latest frame was kept short, though more packets were waiting.
    was_cut_short: bool,
}

impl PacketSource {
    /// For datagrams that all keep their order.
    pub fn new(datagrams: DatagramSource, bits: Option<u64>) -> Self {
        let budget = bits.map_or(u64::MAX, |bits| bits.div_ceil(8));
        Self { datagrams, budget, queue: None, sample_rate: 1.0, start: Instant::now(), was_cut_short: false }
    }

    /// The same for IP packets, on a link with this sample rate.
    pub fn with_fair_queue(self, sample_rate: f64) -> Self {
        let target = Duration::from_secs_f64(TARGET.0.max(TARGET.1 / sample_rate));
        Self { queue: Some(FairQueue::new(target)), sample_rate, ..self }
    }

    /// Queues the packets that have come. If there are none, it waits for at most `patience`.
    pub fn feed(&mut self, station: &mut Station, patience: Duration, log: &Log) -> Result<()> {
        if self.datagrams.has_ended() {
            return Err(Error::failure("the interface of network.tun has been deleted; start the modem again"));
        }
        if self.budget == 0 {
            std::thread::sleep(patience);
            return Ok(());
        }
        let can_send_more = station.capacity() > 0 && self.queue.as_ref().is_some_and(|queue| !queue.is_empty());
        let mut arrivals = self.datagrams.take(if can_send_more { Duration::ZERO } else { patience });
        let mut dropped = self.datagrams.take_dropped();
        while self.budget > 0
            && let Some((arrival, packet)) = arrivals.next()
        {
            match &mut self.queue {
                Some(queue) => queue.push(packet, arrival.saturating_duration_since(self.start)),
                None => dropped += u64::from(!send(station, packet, &mut self.budget)),
            }
        }
        drop(arrivals);
        dropped += self.fill_frame(station);
        log.write(|all| {
            all.count_packets(0, dropped);
            // Dropping IP packets is how a queue talks to TCP, and needs no warning.
            if dropped > 0 && self.queue.is_none() {
                all.warn(
                    "source.udp drops datagrams that are empty, or that come faster than the link carries them"
                        .to_owned(),
                );
            }
        });
        if self.budget == 0 {
            station.close();
        }
        Ok(())
    }

    /// Gives the station the IP packets of its next frame, and no more. It returns the number that were dropped.
    fn fill_frame(&mut self, station: &mut Station) -> u64 {
        let Some(queue) = &mut self.queue else { return 0 };
        if let Some(samples) = station.cycle() {
            queue.target = Duration::from_secs_f64(samples as f64 / self.sample_rate);
        }
        let may_cut_short = !std::mem::take(&mut self.was_cut_short);
        let capacity = station.capacity();
        let mut refused = 0;
        while self.budget > 0
            && station.queued().1 < capacity
            && let Some(next) = queue.pop(self.start.elapsed())
        {
            let is_urgent = next.is_sparse && next.packet.len() <= SMALL_BYTES;
            refused += u64::from(!send(station, next.packet, &mut self.budget));
            if is_urgent && may_cut_short && !queue.has_sparse() {
                self.was_cut_short = !queue.is_empty();
                break;
            }
        }
        refused + queue.take_dropped()
    }
}

/// It returns false if the station refuses the packet.
fn send(station: &mut Station, packet: Vec<u8>, budget: &mut u64) -> bool {
    *budget = budget.saturating_sub(packet.len() as u64);
    station.send(packet).is_ok()
}
