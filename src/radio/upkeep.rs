//! Watches over a link that lives on feedback: it passes feedback on, keeps time while no samples flow, and finds a dead link.

use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;
use pairwave_core::frame::feedback::Feedback;
use pairwave_core::frame::transmitter::Transmitter;
use pairwave_core::{Error, Result};

use super::settings::{End, Settings};

/// A link on which nothing is acknowledged for so long is dead: by the clock, or on the virtual radio in samples.
pub const DEAD_AFTER: Duration = Duration::from_secs(10);
const DEAD_AFTER_SAMPLES: u64 = 40_000_000;
/// While a pipe carries no samples, the transmitter is told that time passes at this rate.
const PIPE_SAMPLE_RATE: f64 = 2e6;

const NO_ANSWER: &str = "the other end does not answer; check that it runs with the same [link] and [ofdm], and check the gains, the frequencies and radio.feedback";

pub struct Upkeep {
    /// From this station's own receiver, to go on the air.
    to_carry: Option<Receiver<Feedback>>,
    is_virtual: bool,
    /// For a pipe: when the transmitter was last told of the time.
    ticked: Option<Instant>,
    /// The bytes that were acknowledged when the link last got on, and the time and the sample at which that was.
    acknowledged: Option<u64>,
    progress_time: Instant,
    progress_sample: u64,
}

impl Upkeep {
    pub fn new(settings: &Settings, to_carry: Option<Receiver<Feedback>>) -> Self {
        Self {
            to_carry,
            is_virtual: settings.transmit == Some(End::Virtual),
            ticked: matches!(settings.transmit, Some(End::File(_))).then(Instant::now),
            acknowledged: None,
            progress_time: Instant::now(),
            progress_sample: 0,
        }
    }

    /// Before each frame or pause, once so many samples are out. It fails while the link is dead.
    pub fn attend(&mut self, transmitter: &mut Transmitter, position: u64) -> Result<()> {
        self.to_carry.iter().flat_map(Receiver::try_iter).for_each(|feedback| transmitter.carry(feedback));
        if let Some(ticked) = &mut self.ticked {
            transmitter
                .pause((std::mem::replace(ticked, Instant::now()).elapsed().as_secs_f64() * PIPE_SAMPLE_RATE) as u64);
        }
        let has_moved = std::mem::replace(&mut self.acknowledged, transmitter.acknowledged()) != self.acknowledged;
        if has_moved || !transmitter.awaits_feedback() {
            self.progress_time = Instant::now();
            self.progress_sample = position;
        }
        let span = match self.is_virtual {
            true if position - self.progress_sample > DEAD_AFTER_SAMPLES => format!("{DEAD_AFTER_SAMPLES} samples"),
            false if self.progress_time.elapsed() > DEAD_AFTER => format!("{} s", DEAD_AFTER.as_secs()),
            _ => return Ok(()),
        };
        let cause = match (transmitter.is_answered(), self.is_virtual) {
            (true, _) => {
                "the receiver answers, but cannot decode the data; raise the SNR, lower the rate, or set link.rate = \"adaptive\""
            }
            (false, true) => "no feedback comes; raise channel.snr_db, or lower radio.feedback_loss",
            (false, false) => NO_ANSWER,
        };
        Err(Error::failure(format!(
            "radio.retransmit: the link is dead, as nothing has been acknowledged for {span}: {cause}"
        )))
    }
}
