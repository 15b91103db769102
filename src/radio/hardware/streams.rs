//! From device strings to streams that are ready to start.

use super::address::Address;
use super::buffering::Buffering;
use super::discovery;
use super::driver::{Direction, Driver, DriverError};
use super::receiver::DeviceReceiver;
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
    pub transmit: Option<&'a dyn Driver>,
    pub receive: Option<&'a dyn Driver>,
}

pub fn open(
    transmit: Option<&Address>,
    receive: Option<&Address>,
    tuning: &Tuning,
    sample_rate: f64,
) -> Result<Streams> {
    // A driver's transmit queue is deepened for the load, which a prompt link does not want.
    let load = if tuning.is_prompt { 0.0 } else { sample_rate * tuning.tx.channels.len() as f64 };
    let receiving = receive.map(|address| discovery::open("radio.receive", address, load)).transpose()?;
    let shared = receiving.as_deref().filter(|radio| {
        // Two device strings may name one radio. That matters only if it cannot do both.
        transmit == receive
            || !radio.is_full_duplex() && transmit.zip(receive).is_some_and(|(a, b)| discovery::is_one_radio(a, b))
    });
    let own = transmit
        .filter(|_| shared.is_none())
        .map(|address| discovery::open("radio.transmit", address, load))
        .transpose()?;
    Radios { transmit: own.as_deref().or(shared), receive: receiving.as_deref() }.streams(tuning, sample_rate)
}

impl Radios<'_> {
    fn are_one(self) -> bool {
        self.transmit.zip(self.receive).is_some_and(|(transmit, receive)| std::ptr::addr_eq(transmit, receive))
    }

    /// Tunes them, opens their streams, and checks every setting. Nothing is sent or received yet.
    pub fn streams(self, tuning: &Tuning, sample_rate: f64) -> Result<Streams> {
        if self.are_one() && self.receive.is_some_and(|radio| !radio.is_full_duplex()) {
            refuse!(
                "radio.transmit and radio.receive name one radio, which cannot do both at once; give each its own, by serial number"
            );
        }
        let rx = self.receive.map(|radio| Tuner { radio, direction: Direction::Rx, tuning, sample_rate });
        let tx = self.transmit.map(|radio| Tuner { radio, direction: Direction::Tx, tuning, sample_rate });
        let tuners = || rx.iter().chain(&tx);
        tuners().skip(usize::from(self.are_one())).try_for_each(|tuner| select_references(tuner.radio, tuning))?;
        tuners().try_for_each(Tuner::set_sample_rate)?;
        tuners().try_for_each(Tuner::set_front_end)?;

        let rx_stream = self.receive.map(|radio| radio.rx_stream(&tuning.rx.channels)).transpose();
        let rx_stream = rx_stream.map_err(|error| self.refusal("radio.receive", tuning, &error))?;
        let tx_stream = self.transmit.map(|radio| radio.tx_stream(&tuning.tx.channels)).transpose();
        let tx_stream = tx_stream.map_err(|error| self.refusal("radio.transmit", tuning, &error))?;

        let mut warnings = Vec::new();
        let rx_gain_db = rx.map(|tuner| tuner.verify(&mut warnings)).transpose()?.flatten();
        let tx_gain_db = tx.map(|tuner| tuner.verify(&mut warnings)).transpose()?.flatten();
        warnings.sort();
        warnings.dedup();

        let buffering = Buffering::new(sample_rate, tuning.is_prompt);
        let receiver = rx_stream.zip(self.receive).map(|(stream, radio)| {
            DeviceReceiver::new(stream, radio.quirks(), tuning.rx.channels.len(), buffering, rx_gain_db)
        });
        let transmitter = tx_stream
            .zip(self.transmit)
            .map(|(stream, radio)| DeviceTransmitter::new(stream, radio.quirks(), tuning.tx.channels.len(), buffering));
        Ok(Streams { transmitter: transmitter.transpose()?, receiver, tx_gain_db, rx_gain_db, warnings })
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
