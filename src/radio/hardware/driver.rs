//! What pairwave asks of a radio's driver.

use std::fmt;
use std::time::Duration;

use num_complex::Complex32;

use super::range::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Tx,
    Rx,
}

impl Direction {
    /// How the keys of this direction begin.
    pub fn prefix(self) -> &'static str {
        match self {
            Self::Tx => "tx",
            Self::Rx => "rx",
        }
    }
}

/// One transmit or receive chain of a radio.
#[derive(Clone, Copy, Debug)]
pub struct Channel {
    pub direction: Direction,
    pub index: usize,
}

/// A number that can be set on a channel, in Hz or dB.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    SampleRate,
    /// The local oscillator is set so far from it, and a digital mixer makes up the difference.
    Frequency {
        lo_offset: Option<f64>,
    },
    Bandwidth,
    /// Setting it switches any automatic gain control off.
    Gain,
}

/// What a radio can take from outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reference {
    /// The frequency reference, usually 10 MHz.
    Clock,
    /// The pulse each second.
    Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Timeout,
    /// The receiver lost samples, by an overflow or a corrupt packet. The stream goes on.
    SamplesLost,
    /// The transmitter ran out of samples, or they came after their time.
    Underflow,
    Unsupported,
    Other,
}

#[derive(Clone, Debug)]
pub struct DriverError {
    pub cause: Cause,
    /// The driver's own words.
    pub message: String,
}

impl DriverError {
    pub fn unsupported() -> Self {
        Self { cause: Cause::Unsupported, message: "the driver has no such setting".to_owned() }
    }
}

impl fmt::Display for DriverError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

pub type DriverResult<T> = Result<T, DriverError>;

/// Below this, the HackRF's converter and filter work outside their specifications.
pub const HACKRF_LOWEST_ADVISED_RATE: f64 = 8e6;

/// What a client must know of a driver, and cannot ask it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Quirks {
    /// Several channels are aligned only if their stream starts at a time of the device's clock.
    pub needs_timed_start: bool,
    /// A read says so when samples were lost.
    pub reports_overruns: bool,
    /// It answers a request for the stream's status, but never with an underflow.
    pub hides_underruns: bool,
    /// It says when a burst's last sample has left.
    pub acknowledges_bursts: bool,
    /// Stopping its transmit stream waits until the air has all that was written.
    pub drains_when_stopped: bool,
    /// It may send a buffer of its MTU only once that is full, even at the end of a burst.
    pub sends_only_full_buffers: bool,
    /// So many such buffers are always on their way to the radio, with zeros if it has nothing else.
    pub buffers_under_way: usize,
    /// The lowest sample rate that its maker advises.
    pub lowest_advised_rate: f64,
}

/// An open radio. The defaults suit one that has no clock to read and no external reference.
pub trait Driver: Send + Sync {
    /// The driver and the hardware, for people.
    fn name(&self) -> String;
    fn quirks(&self) -> Quirks;
    fn is_full_duplex(&self) -> bool;
    fn channels(&self, direction: Direction) -> DriverResult<usize>;

    fn range(&self, channel: Channel, quantity: Quantity) -> Range;
    fn set(&self, channel: Channel, quantity: Quantity, value: f64) -> DriverResult<()>;
    fn get(&self, channel: Channel, quantity: Quantity) -> DriverResult<f64>;

    /// Sets the gain on a scale whose steps are true decibels, as the AGC needs. For most drivers that is their own scale.
    fn set_true_gain(&self, channel: Channel, db: f64) -> DriverResult<()> {
        self.set(channel, Quantity::Gain, db)
    }

    fn antennas(&self, channel: Channel) -> Vec<String>;
    fn antenna(&self, channel: Channel) -> Option<String>;
    fn set_antenna(&self, channel: Channel, name: &str) -> DriverResult<()>;

    /// The port that suits a frequency, if the present one is known not to.
    fn better_antenna(&self, _: Channel, _frequency: f64) -> Option<&'static str> {
        None
    }

    fn sources(&self, _: Reference) -> Vec<String> {
        Vec::new()
    }

    fn set_source(&self, _: Reference, _name: &str) -> DriverResult<()> {
        Err(DriverError::unsupported())
    }

    /// Whether it has locked to its frequency reference, if it can tell.
    fn is_locked(&self) -> Option<bool> {
        None
    }

    fn rx_stream(&self, channels: &[usize]) -> DriverResult<Box<dyn RxStream>>;
    fn tx_stream(&self, channels: &[usize]) -> DriverResult<Box<dyn TxStream>>;
}

/// What a read gave.
pub struct Received {
    pub count: usize,
    /// The device's time at the first sample, where the driver gives it.
    pub time_ns: Option<i64>,
}

pub trait RxStream: Send {
    /// The samples that the driver moves at once.
    fn mtu(&self) -> usize;
    /// Starts at once, or when the device's clock has gone on by `delay`.
    fn start(&mut self, delay: Option<Duration>) -> DriverResult<()>;
    fn read(&mut self, channels: &mut [&mut [Complex32]], timeout: Duration) -> DriverResult<Received>;
    fn stop(&mut self) -> DriverResult<()>;
}

/// The place of a write in its burst.
#[derive(Clone, Copy, Debug, Default)]
pub struct Framing {
    /// The device's time at which the first sample is to leave.
    pub time_ns: Option<i64>,
    pub ends_burst: bool,
}

/// What a transmit stream reports by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TxEvent {
    /// It ran out of samples, or some were late or went missing on their way.
    Underflow,
    /// The burst's last sample has left.
    BurstEnded,
}

pub trait TxStream: Send {
    /// The samples that the driver moves at once.
    fn mtu(&self) -> usize;
    fn start(&mut self) -> DriverResult<()>;
    /// How many samples it took.
    fn write(&mut self, channels: &[&[Complex32]], framing: Framing, timeout: Duration) -> DriverResult<usize>;
    fn stop(&mut self) -> DriverResult<()>;

    /// The device's clock.
    fn time_ns(&self) -> DriverResult<i64> {
        Err(DriverError::unsupported())
    }

    /// The next event, without waiting.
    fn event(&mut self) -> DriverResult<Option<TxEvent>> {
        Err(DriverError::unsupported())
    }
}
