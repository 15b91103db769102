//! The gains of a running radio. A stream's own thread sets its gain, as the user or the [AGC](super::agc) asks.

use std::sync::Arc;
use std::time::{Duration, Instant};

use pairwave_core::internal::framed::phy::Antennas;
use serde::Serialize;

use super::agc::Agc;
use super::driver::{Channel, Direction, Driver, Quantity};
use crate::probe::Probe;

/// After a change of the gain, the samples of this long may still have been taken at the old one.
const SETTLING: Duration = Duration::from_millis(40);

/// What a gain is set to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gain {
    /// The receiver's own gain control chooses it.
    Auto,
    /// So many dB, on the driver's scale.
    Fixed(f64),
}

/// One direction's gain.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct GainState {
    /// The gain in force, as the radio reads it back.
    pub db: Option<f64>,
    /// The lowest and the highest gain that may be set while it runs. Absent if the driver lists none.
    pub range: Option<[f64; 2]>,
    /// Whether the AGC chooses it.
    pub is_automatic: bool,
    /// The gain that the user has asked for since the start.
    #[serde(skip)]
    pub wanted: Option<f64>,
}

/// The gains of both directions. They outlast a radio that is opened again.
#[derive(Clone, Debug, Default)]
pub struct Gains {
    pub tx: Probe<GainState>,
    pub rx: Probe<GainState>,
}

impl GainState {
    /// Asks the stream's thread for this gain.
    pub fn ask_for(&mut self, gain: Gain) {
        self.is_automatic = gain == Gain::Auto;
        self.wanted = if let Gain::Fixed(db) = gain { Some(db) } else { None };
    }
}

/// Sets the gain of all channels of one stream.
pub struct GainKnob {
    pub radio: Arc<dyn Driver>,
    pub direction: Direction,
    pub channels: Vec<usize>,
    pub state: Probe<GainState>,
    /// The gain that the driver was last asked for.
    pub asked: Option<f64>,
}

impl GainKnob {
    /// Sets the gain that the user has asked for, if there is a new one.
    pub fn follow_user(&mut self) {
        self.state.get().wanted.into_iter().for_each(|db| _ = self.set(db));
    }

    /// Sets the gain again. A half-duplex radio's directions share an amplifier, which the other direction may have switched.
    pub fn restore(&mut self) {
        let asked = self.asked.take();
        self.state.get().wanted.or(asked).into_iter().for_each(|db| _ = self.set(db));
    }

    /// It says whether that is a change. A gain that the driver refuses stays as it is, and the state goes on showing it.
    fn set(&mut self, db: f64) -> bool {
        if self.asked.replace(db) == Some(db) {
            return false;
        }
        let channels = || self.channels.iter().map(|index| Channel { direction: self.direction, index: *index });
        let set = |channel| match self.state.get().is_automatic {
            true => self.radio.set_true_gain(channel, db),
            false => self.radio.set(channel, Quantity::Gain, db),
        };
        channels().for_each(|channel| _ = set(channel));
        let read_back = channels().next().and_then(|channel| self.radio.get(channel, Quantity::Gain).ok());
        self.state.update(|state| state.db = read_back.or(state.db));
        true
    }
}

/// A receive stream's gain, with its AGC.
pub struct RxGain {
    knob: GainKnob,
    agc: Agc,
    sample_rate: f64,
    /// When the AGC last changed the gain, and the samples that it has yet to pass over.
    changed: Instant,
    unsettled: usize,
}

impl RxGain {
    pub fn new(knob: GainKnob, sample_rate: f64, agc: Agc) -> Self {
        Self { knob, agc, sample_rate, changed: Instant::now(), unsettled: 0 }
    }

    pub fn state(&self) -> Probe<GainState> {
        self.knob.state.clone()
    }

    /// As [`GainKnob::restore`].
    pub fn restore(&mut self) {
        self.knob.restore();
    }

    /// Takes the samples that have just been read.
    pub fn on_samples(&mut self, antennas: &Antennas) {
        let GainState { db: Some(db), range: Some([lowest, highest]), is_automatic: true, .. } = self.knob.state.get()
        else {
            return self.knob.follow_user();
        };
        // A reader that is late gets old samples faster than they were taken, so both the samples and the time must pass.
        self.unsettled = self.unsettled.saturating_sub(antennas[0].len());
        if self.unsettled == 0
            && self.changed.elapsed() >= SETTLING
            && let Some(step) = self.agc.on_samples(antennas)
            && self.knob.set((db + step).round().clamp(lowest, highest))
        {
            self.changed = Instant::now();
            self.unsettled = (SETTLING.as_secs_f64() * self.sample_rate) as usize;
        }
    }
}
