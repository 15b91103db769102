//! The packets that a simulated station is offered.
//!
//! Each packet begins with the time at which it was offered.

use pairwave_core::internal::framed::mac::Station;

use super::statistics::Log;
use crate::probe::Probe;

/// A packet must hold its time.
pub const MIN_PACKET_BYTES: usize = 8;
/// A packet that has waited for so many seconds is dropped, as a queue's would be.
const MAX_WAIT: f64 = 5.0;

/// The virtual medium's time, in samples.
pub type MediumClock = Probe<u64>;

#[derive(Default)]
pub struct TrafficSource {
    pub clock: MediumClock,
    pub sample_rate: f64,
    pub packet_bytes: usize,
    /// The bits a second. With infinity, a packet is offered whenever the station has room.
    pub load: f64,
    /// The bytes that may still be offered.
    pub budget: Option<u64>,
    /// The packets that have been offered so far.
    pub offered: u64,
}

impl TrafficSource {
    /// A source that has nothing to send.
    pub fn idle() -> Self {
        Self::default()
    }

    /// Queues the packets that are due, as far as the next frame has room.
    pub fn feed(&mut self, station: &mut Station, log: &Log) {
        let now = self.clock.get();
        let spacing = 8.0 * self.packet_bytes as f64 / self.load * self.sample_rate;
        if self.load.is_finite() && self.load > 0.0 {
            let expired = ((now as f64 - MAX_WAIT * self.sample_rate) / spacing) as u64;
            log.write(|all| all.count_packets(0, expired.saturating_sub(self.offered)));
            self.offered = self.offered.max(expired);
        }
        while self.load > 0.0 && self.budget != Some(0) && station.queued().1 < station.capacity() {
            let due = if self.load.is_finite() { ((self.offered + 1) as f64 * spacing) as u64 } else { now };
            let mut packet = vec![0; self.packet_bytes];
            packet[..MIN_PACKET_BYTES].copy_from_slice(&due.to_le_bytes());
            if due > now || station.send(packet).is_err() {
                break;
            }
            self.offered += 1;
            self.budget = self.budget.map(|bytes| bytes.saturating_sub(self.packet_bytes as u64));
        }
        if self.budget == Some(0) {
            station.close();
        }
    }
}

/// The samples that a packet of a [`TrafficSource`] has taken, if it arrives at the time `now`.
pub fn delay_of(packet: &[u8], now: u64) -> Option<u64> {
    packet.first_chunk().map(|offered| now.saturating_sub(u64::from_le_bytes(*offered)))
}
