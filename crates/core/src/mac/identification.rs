//! When a station sends its call sign.

use super::Time;
use crate::phy::format::call_sign::CallSign;

/// The most seconds of sending between two identifications. Amateur licences ask for one in ten minutes.
const PERIOD: f64 = 60.0;

/// A station's call sign, and when it is next to be sent.
#[derive(Clone, Copy, Debug)]
pub struct Identification {
    pub(crate) call_sign: CallSign,
    period: Time,
    due: Time,
}

impl Identification {
    /// For a station with this sample rate. Its first frame has the call sign.
    pub fn new(call_sign: CallSign, sample_rate: f64) -> Self {
        Self { call_sign, period: (PERIOD * sample_rate) as Time, due: 0 }
    }

    pub(crate) fn is_due(self, now: Time) -> bool {
        now >= self.due
    }

    pub(crate) fn make_due(&mut self) {
        self.due = 0;
    }

    pub(crate) fn on_sent(&mut self, now: Time) {
        self.due = now + self.period;
    }
}
