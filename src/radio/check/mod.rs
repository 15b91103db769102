//! A radio's first test: what it is, what it hears, and with a cable how well it hears itself.
//!
//! [`radio_check`](crate::flowgraph::radio_check) sets one up.

mod advice;
mod capture;
mod loopback;
mod occupancy;
mod outline;
mod reception;

pub use super::hardware::range::{Interval, Range};
pub use super::spectrum::Levels;
pub use loopback::Loopback;
pub use occupancy::{Busy, Spur};
pub use outline::{ChannelOutline, Outline};
pub use reception::{NoiseFloor, RateTrial};
use serde::Serialize;

use super::hardware::address::Address;
use super::hardware::discovery;
use super::hardware::driver::{Channel, Direction, Driver, Quantity};
use super::hardware::streams::Radios;
use super::hardware::tuning::Tuning;
use pairwave_core::Result;
use pairwave_core::internal::errors::refuse;

/// Where it listens if no frequency is given. Nothing is ever sent there.
const LISTENING_FREQUENCY: f64 = 1e9;
/// The sample rate unless one is given, the radio's maker advises more, or the host cannot keep up.
const USUAL_RATE: f64 = 5e6;

/// What has been found so far. These are the fields of `pairwave check --json`.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct CheckReport {
    /// The radio that is checked.
    pub device: Option<Outline>,
    /// The radio that receives, if that is another.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub receiver: Option<Outline>,
    /// Each sample rate that was tried.
    pub rates: Vec<RateTrial>,
    /// The highest of them at which no sample was lost.
    pub highest_rate: Option<f64>,
    /// What it receives while nothing is sent.
    pub noise: Option<NoiseFloor>,
    /// What it receives of the test signal.
    pub loopback: Option<Loopback>,
    /// What to do next.
    pub advice: Vec<String>,
    /// What is allowed but probably not meant.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

/// What to check.
pub struct Check {
    device: Address,
    receiver: Option<Address>,
    tuning: Tuning,
    sample_rate: Option<f64>,
}

impl Check {
    pub(crate) fn new(device: &str, receiver: Option<&str>, tuning: Tuning, sample_rate: Option<f64>) -> Result<Self> {
        let device = Address::parse("DEVICE", device)?;
        let receiver = receiver.map(|typed| Address::parse("--receive", typed)).transpose()?;
        if tuning.tx.gain.is_some() && tuning.tx.frequency.is_none() {
            refuse!("--tx-gain needs --frequency; give one, in Hz, that you may use");
        }
        receiver
            .iter()
            .try_for_each(|receiver| discovery::check_together(["DEVICE", "--receive"], &device, receiver))?;
        Ok(Self { receiver: receiver.filter(|receiver| *receiver != device), device, tuning, sample_rate })
    }

    /// Fills `report` step by step, so that a failure leaves what was found before it. It ends early once `stopped`.
    pub fn run(&self, report: &mut CheckReport, stopped: &dyn Fn() -> bool) -> Result<()> {
        let load = 2.0 * self.sample_rate.unwrap_or(USUAL_RATE);
        let device = discovery::open("DEVICE", &self.device, load)?;
        report.device = Some(Outline::of(&self.device, &*device)?);
        let other = self.receiver.as_ref().map(|address| discovery::open("--receive", address, 0.0)).transpose()?;
        report.receiver = self
            .receiver
            .as_ref()
            .zip(other.as_deref())
            .map(|(address, radio)| Outline::of(address, radio))
            .transpose()?;
        let receiver = other.as_ref().unwrap_or(&device);
        let sends = self.tuning.tx.gain.is_some();
        let is_alone = || self.receiver.as_ref().is_none_or(|other| discovery::is_one_radio(&self.device, other));
        if sends && !device.is_full_duplex() && is_alone() {
            refuse!(
                "this radio cannot receive while it transmits; name a second one with --receive, or leave --tx-gain out. To link two such radios in both directions, use `run` with radio.duplex = \"time\""
            );
        }
        let tuning = self.complete(&*device, &**receiver)?;
        // A setting that the radio refuses must not pass for a rate that it cannot keep up with.
        let radios = Radios { transmit: sends.then_some(&device), receive: Some(receiver) };
        let rates = receiver.range(Channel { direction: Direction::Rx, index: 0 }, Quantity::SampleRate);
        drop(radios.streams(&tuning, self.sample_rate.unwrap_or(rates.limit(USUAL_RATE)))?);

        report.rates = reception::find_highest_rate(receiver, &tuning, stopped);
        report.highest_rate =
            report.rates.iter().filter(|trial| trial.lossless).map(|trial| trial.sample_rate).reduce(f64::max);
        if stopped() {
            return Ok(());
        }
        let usual = USUAL_RATE.max(receiver.quirks().lowest_advised_rate).min(report.highest_rate.unwrap_or(f64::MAX));
        let sample_rate = self.sample_rate.unwrap_or(usual);
        // A rate that the radio refuses is reported when its stream is set up.
        reception::set_every_rate(&**receiver, sample_rate).ok();
        report.noise = Some(reception::noise_floor(receiver, &tuning, sample_rate, &mut report.warnings)?);
        if sends && !stopped() {
            report.loopback = Some(loopback::measure(radios, &tuning, sample_rate, &mut report.warnings)?);
        }
        report.warnings.sort();
        report.warnings.dedup();
        report.advice = advice::on(report);
        Ok(())
    }

    /// The tuning, with two channels where there are two, and a receive frequency and gain where none are given.
    fn complete(&self, transmitter: &dyn Driver, receiver: &dyn Driver) -> Result<Tuning> {
        let mut tuning = self.tuning.clone();
        let given = [&tuning.tx, &tuning.rx].map(|path| Some(path.channels.len()).filter(|count| *count > 0));
        let available = |radio: &dyn Driver, direction| radio.channels(direction).unwrap_or(1).clamp(1, 2);
        let tx = given[0].unwrap_or(available(transmitter, Direction::Tx).min(given[1].unwrap_or(2)));
        let rx = given[1].unwrap_or(available(receiver, Direction::Rx).min(given[0].unwrap_or(2)));
        tuning = tuning.for_antennas(tx, rx)?;

        let first = Channel { direction: Direction::Rx, index: 0 };
        let frequency = receiver.range(first, Quantity::Frequency { lo_offset: None }).limit(LISTENING_FREQUENCY);
        tuning.rx.frequency = tuning.rx.frequency.or(tuning.tx.frequency).or(Some(frequency));
        let middle = receiver.range(first, Quantity::Gain).span().map(|span| (0.5 * (span.min + span.max)).round());
        tuning.rx.gain = tuning.rx.gain.or(middle);
        // Levels are measured, and advice is given, for one gain.
        tuning.has_agc = false;
        Ok(tuning)
    }
}
