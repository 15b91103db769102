//! How far ahead of the air a transmitter writes. A long lead bears a busy host, and a short one keeps the link's delay low.
//!
//! All times are in seconds.

/// The lead is so many times the longest that the transmit thread has lately overslept.
const MARGIN: f64 = 3.0;
/// A lead that has grown halves again in this time.
const HALF_LIFE: f64 = 10.0;

pub struct Lead {
    least: f64,
    most: f64,
    /// What it last grew to, and when.
    peak: f64,
    grown: f64,
}

impl Lead {
    pub fn new([least, most]: [f64; 2]) -> Self {
        Self { least, most, peak: least, grown: 0.0 }
    }

    pub fn at(&self, now: f64) -> f64 {
        (self.peak * (-(now - self.grown) / HALF_LIFE).exp2()).max(self.least)
    }

    /// The transmit thread has woken so much later than it asked to.
    pub fn on_late(&mut self, now: f64, lateness: f64) {
        self.grow_to(now, MARGIN * lateness);
    }

    /// The radio has run out of samples.
    pub fn on_underrun(&mut self, now: f64) {
        self.grow_to(now, 2.0 * self.at(now));
    }

    fn grow_to(&mut self, now: f64, lead: f64) {
        if lead > self.at(now) {
            self.peak = lead.min(self.most);
            self.grown = now;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lead_grows_with_underruns_and_lateness_up_to_its_limit_and_shrinks_again() {
        let mut lead = Lead::new([0.01, 0.25]);
        lead.on_late(1.0, 0.002);
        assert_eq!(lead.at(1.0), 0.01);
        lead.on_underrun(1.0);
        assert_eq!(lead.at(1.0), 0.02);
        lead.on_late(2.0, 0.5);
        assert_eq!([2.0, 12.0, 60.0].map(|now| lead.at(now)), [0.25, 0.125, 0.01]);
    }
}
