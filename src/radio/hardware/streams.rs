//! From device strings to streams that are ready to start.

use std::sync::Arc;

use super::address::Address;
use super::agc::Agc;
use super::buffering::Buffering;
use super::burst::TxSetup;
use super::discovery;
use super::driver::{Channel, Direction, Driver, DriverError, Quantity};
use super::gain::{GainKnob, Gains, RxGain};
use super::receiver::DeviceReceiver;
use super::tr_switch::TrSwitch;
use super::transmitter::DeviceTransmitter;
use super::tuning::{Tuner, Tuning, select_references};
use pairwave_core::internal::errors::refuse;
use pairwave_core::{Error, Result};

pub struct Streams {
    pub transmitter: Option<DeviceTransmitter>,
    pub receiver: Option<DeviceReceiver>,
    /// As the radios read them back.
    pub tx_gain_db: Option<f64>,
    pub rx_gain_db: Option<f64>,
    pub warnings: Vec<String>,
}

/// The radio of each end. Both may be the same.
#[derive(Clone, Copy)]
pub struct Radios<'a> {
    pub transmit: Option<&'a Arc<dyn Driver>>,
    pub receive: Option<&'a Arc<dyn Driver>>,
}

/// The streams show their gains in `gains`, and follow what is asked for there.
pub fn open(
    transmit: Option<&Address>,
    receive: Option<&Address>,
    tuning: &Tuning,
    sample_rate: f64,
    gains: &Gains,
) -> Result<Streams> {
    transmit
        .zip(receive)
        .map_or(Ok(()), |(a, b)| discovery::check_together(["radio.transmit", "radio.receive"], a, b))?;
    // A prompt link sets its own lead, and wants a queue that is deep enough for any.
    let load = if tuning.is_prompt { f64::INFINITY } else { sample_rate * tuning.tx.channels.len() as f64 };
    let receiving = receive.map(|address| discovery::open("radio.receive", address, load)).transpose()?;
    let shared = receiving.as_ref().filter(|radio| {
        // Two device strings may name one radio. That matters only if it cannot do both.
        transmit == receive
            || !radio.is_full_duplex() && transmit.zip(receive).is_some_and(|(a, b)| discovery::is_one_radio(a, b))
    });
    let own = transmit
        .filter(|_| shared.is_none())
        .map(|address| discovery::open("radio.transmit", address, load))
        .transpose()?;
    Radios { transmit: own.as_ref().or(shared), receive: receiving.as_ref() }.streams_with(tuning, sample_rate, gains)
}

fn gain_range(radio: &dyn Driver, direction: Direction, tuning: &Tuning) -> Option<[f64; 2]> {
    let index = *tuning.path(direction).channels.first()?;
    radio.range(Channel { direction, index }, Quantity::Gain).span().map(|span| [span.min, span.max])
}

/// The knob of one direction, whose gain reads back as `db`. The transmit gain can never be raised above the one that was given.
fn knob(radio: &Arc<dyn Driver>, direction: Direction, tuning: &Tuning, db: Option<f64>, gains: &Gains) -> GainKnob {
    let path = tuning.path(direction);
    let (state, ceiling) = if direction == Direction::Tx { (&gains.tx, path.gain) } else { (&gains.rx, None) };
    state.update(|state| {
        state.db = db;
        state.range =
            gain_range(&**radio, direction, tuning).map(|[lowest, highest]| [lowest, ceiling.unwrap_or(highest)]);
        state.is_automatic |= direction == Direction::Rx && tuning.has_agc && state.wanted.is_none();
    });
    GainKnob {
        radio: radio.clone(),
        direction,
        channels: path.channels.clone(),
        state: state.clone(),
        asked: path.gain,
    }
}

impl Radios<'_> {
    fn are_one(self) -> bool {
        self.transmit.zip(self.receive).is_some_and(|(transmit, receive)| Arc::ptr_eq(transmit, receive))
    }

    /// Tunes them, opens their streams, and checks every setting. Nothing is sent or received yet.
    pub fn streams(self, tuning: &Tuning, sample_rate: f64) -> Result<Streams> {
        self.streams_with(tuning, sample_rate, &Gains::default())
    }

    fn streams_with(self, tuning: &Tuning, sample_rate: f64, gains: &Gains) -> Result<Streams> {
        let mut warnings = Vec::new();
        let tuning = &self.with_starting_gain(tuning, &mut warnings);
        let is_half_duplex = self.are_one() && self.receive.is_some_and(|radio| !radio.is_full_duplex());
        if is_half_duplex && !tuning.takes_turns {
            refuse!(
                "radio.transmit and radio.receive name one radio, which cannot do both at once; set radio.duplex = \"time\" to take turns with another station, or give each end its own radio, by serial number"
            );
        }
        let rx = self.receive.map(|radio| Tuner { radio: &**radio, direction: Direction::Rx, tuning, sample_rate });
        let tx = self.transmit.map(|radio| Tuner { radio: &**radio, direction: Direction::Tx, tuning, sample_rate });
        let tuners = || rx.iter().chain(&tx);
        tuners().skip(usize::from(self.are_one())).try_for_each(|tuner| select_references(tuner.radio, tuning))?;
        tuners().try_for_each(Tuner::set_sample_rate)?;
        tuners().try_for_each(Tuner::set_front_end)?;

        let rx_stream = self.receive.map(|radio| radio.rx_stream(&tuning.rx.channels)).transpose();
        let rx_stream = rx_stream.map_err(|error| self.refusal("radio.receive", tuning, &error))?;
        let tx_stream = self.transmit.map(|radio| radio.tx_stream(&tuning.tx.channels)).transpose();
        let tx_stream = tx_stream.map_err(|error| self.refusal("radio.transmit", tuning, &error))?;

        let mut verify = |tuner: Tuner<'_>| {
            // The two directions of a half-duplex radio share an amplifier, so each changes what the other reads back.
            if is_half_duplex {
                tuner.set_front_end()?;
            }
            tuner.verify(&mut warnings)
        };
        let rx_gain_db = rx.map(&mut verify).transpose()?.flatten();
        let tx_gain_db = tx.map(&mut verify).transpose()?.flatten();
        warnings.sort();
        warnings.dedup();

        let buffering = Buffering::new(sample_rate, tuning.is_prompt);
        let tr_switch = tuning.takes_turns.then(|| Arc::new(TrSwitch::new(sample_rate, is_half_duplex)));
        let receiver = rx_stream.zip(self.receive).map(|(stream, radio)| {
            let agc = Agc::new(sample_rate, tuning.max_silence, tuning.pauses);
            let gain = RxGain::new(knob(radio, Direction::Rx, tuning, rx_gain_db, gains), sample_rate, agc);
            DeviceReceiver::new(stream, radio.quirks(), tuning.rx.channels.len(), buffering, gain, tr_switch.clone())
        });
        let transmitter = tx_stream.zip(self.transmit).map(|(stream, radio)| {
            let gain = Some(knob(radio, Direction::Tx, tuning, tx_gain_db, gains));
            let channels = tuning.tx.channels.len();
            DeviceTransmitter::new(TxSetup { stream, quirks: radio.quirks(), channels, buffering, gain, tr_switch })
        });
        Ok(Streams { transmitter: transmitter.transpose()?, receiver, tx_gain_db, rx_gain_db, warnings })
    }

    /// The AGC begins in the middle of the receiver's range.
    fn with_starting_gain(self, tuning: &Tuning, warnings: &mut Vec<String>) -> Tuning {
        let mut tuning = tuning.clone();
        if let Some(radio) = self.receive.filter(|_| tuning.has_agc) {
            tuning.rx.gain =
                gain_range(&**radio, Direction::Rx, &tuning).map(|[low, high]| (0.5 * (low + high)).round());
            if tuning.rx.gain.is_none() {
                warnings.push("radio.rx_gain = \"auto\" has no effect, as the driver lists no gains".to_owned());
            }
        }
        tuning
    }

    fn refusal(self, key: &str, tuning: &Tuning, error: &DriverError) -> Error {
        let (tx, rx) = (tuning.tx.channels.len(), tuning.rx.channels.len());
        let way_out = match self.are_one() && tx != rx {
            true => format!("link.tx = {tx} and link.rx = {rx}, and some radios, such as a B210, need them equal"),
            false => "try a lower radio.sample_rate, or fewer channels".to_owned(),
        };
        Error::input(format!("{key}: the driver refuses the stream ({error}); {way_out}"))
    }
}
