//! Keeps a receiver that is too slow for its radio from overrunning, by lowering the rate that it asks for. The rule is our own.
//!
//! The samples that wait in the radio's queue are the *backlog*. A pause of the host makes a backlog that then shrinks, and costs
//! no rate. A backlog that keeps growing shows the *load*: the time that the receiver takes for samples, over their duration.
//!
//! The remedy is a *handicap* on the SNR that the rate is chosen for. The first dB spare the decoder most of its iterations, and
//! further ones lower the bits in each symbol.

/// The backlog is looked at each time that so many queues' worth of samples have been taken.
const PERIOD: f64 = 1.0 / 64.0;
/// A backlog of less than this share of the queue is none.
const HARMLESS: f64 = 1.0 / 32.0;
/// The periods in a row in which the backlog must have grown.
const GROWING_PERIODS: usize = 2;
/// The handicap rises by the first number of dB, and by the second times the share of the load that is too much.
const RISE_DB: (f64, f64) = (2.0, 24.0);
/// It falls by so much in each period without a backlog.
const FALL_DB: f64 = 0.02;
const MAX_DB: f64 = 60.0;

pub struct Overload {
    /// The samples that the radio's queue holds.
    capacity: f64,
    /// The samples that have been taken in this period, and the backlog at its start.
    taken: u64,
    backlog: u64,
    /// By how much the backlog has grown for each sample, in each of the latest periods in which it has grown in a row.
    growths: Vec<f64>,
    /// The samples that are still to come at the rate from before the latest rise.
    stale: u64,
    handicap_db: f64,
}

impl Overload {
    pub fn new(capacity: usize) -> Self {
        Self { capacity: capacity as f64, taken: 0, backlog: 0, growths: Vec::new(), stale: 0, handicap_db: 0.0 }
    }

    /// Notes that `count` samples have been taken, after which `backlog` samples wait. It gives the handicap in dB.
    pub fn on_samples(&mut self, count: u64, backlog: u64) -> f64 {
        self.taken += count;
        self.stale = self.stale.saturating_sub(count);
        if (self.taken as f64) < PERIOD * self.capacity {
            return self.handicap_db;
        }
        let before = std::mem::replace(&mut self.backlog, backlog);
        let growth = (backlog as f64 - before as f64) / std::mem::take(&mut self.taken) as f64;
        let share = backlog as f64 / self.capacity;
        // A full queue cannot grow.
        if self.stale == 0 && (growth > 0.0 || share > 1.0 - HARMLESS) {
            self.growths.push(growth.max(0.0));
        } else {
            self.growths.clear();
        }
        if share < HARMLESS {
            self.handicap_db = (self.handicap_db - FALL_DB).max(0.0);
        } else if let Some(latest) = self.growths.last_chunk::<GROWING_PERIODS>() {
            let growth = latest.iter().copied().fold(f64::INFINITY, f64::min);
            self.handicap_db = (self.handicap_db + RISE_DB.0 + RISE_DB.1 * growth / (1.0 + growth)).min(MAX_DB);
            self.stale = backlog;
        }
        self.growths.drain(..self.growths.len().saturating_sub(GROWING_PERIODS));
        self.handicap_db
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CAPACITY: usize = 1 << 23;
    const READ: u64 = 4096;

    /// Takes forty queues' worth of samples, each at the rate that was asked for when it entered the queue. `load` is given the
    /// read's number and that rate's handicap. The result is the largest backlog over the capacity, and the mean handicap.
    fn simulate(load: impl Fn(usize, f64) -> f64) -> (f64, f64) {
        let mut overload = Overload::new(CAPACITY);
        let (mut handicaps, mut now, mut largest) = (vec![0.0; 32], 0.0f64, 0.0f64);
        let reads = 40 * CAPACITY / READ as usize;
        for read in 0..reads {
            now = now.max(read as f64 + 1.0) + load(read, handicaps[read]);
            let backlog = (now - read as f64 - 1.0) * READ as f64;
            largest = largest.max(backlog);
            // The feedback takes 32 reads to reach the sender.
            handicaps.resize(handicaps.len().max(now as usize + 32), overload.on_samples(READ, backlog as u64));
        }
        (largest / CAPACITY as f64, handicaps[..reads].iter().sum::<f64>() / reads as f64)
    }

    #[test]
    fn a_slow_receiver_lowers_the_rate_about_as_far_as_it_must_and_does_not_overrun() {
        for full_load in [1.05, 1.5, 2.0, 3.0] {
            // A quarter of the work does not depend on the rate, and the rest is gone at 24 dB.
            let load = |_, handicap_db: f64| full_load * (0.25 + 0.75 * (1.0 - handicap_db / 24.0).max(0.0));
            let (largest, handicap_db) = simulate(load);
            assert!(largest < 1.0, "{full_load}: {largest}");
            let needed_db = 32.0 * (1.0 - 1.0 / full_load);
            assert!(
                (0.9 * needed_db..needed_db + 3.0).contains(&handicap_db),
                "{full_load}: {handicap_db} for {needed_db}"
            );
        }
    }

    #[test]
    fn pauses_of_the_host_cost_no_rate() {
        let (largest, handicap_db) = simulate(|read, _| if read % 9000 == 100 { 1000.0 } else { 0.7 });
        assert!(largest > 0.4 && handicap_db == 0.0, "{largest}: {handicap_db}");
    }
}
