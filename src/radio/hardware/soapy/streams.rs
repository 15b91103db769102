//! SoapySDR's streams as an [`RxStream`] and a [`TxStream`].

use std::ffi::c_int;
use std::time::Duration;

use num_complex::Complex32;

use super::super::driver::*;
use super::MAIN_CLOCK;
use super::error::{CORRUPTION, OVERFLOW, TIME_ERROR, TIMEOUT, UNDERFLOW};
use super::library::Stream;

/// `SOAPY_SDR_END_BURST`
const END_BURST: c_int = 1 << 1;
/// `SOAPY_SDR_HAS_TIME`
const HAS_TIME: c_int = 1 << 2;

/// The flags and the time by which SoapySDR is given a time, or none.
fn timed(time_ns: Option<i64>) -> (c_int, i64) {
    time_ns.map_or((0, 0), |time_ns| (HAS_TIME, time_ns))
}

pub struct Receiving {
    pub stream: Stream,
    /// The latest time that the driver has given. It stays 0 with a driver that gives none.
    pub time_ns: i64,
}

impl RxStream for Receiving {
    fn mtu(&self) -> usize {
        self.stream.mtu().unwrap_or(0)
    }

    fn start(&mut self, delay: Option<Duration>) -> DriverResult<()> {
        let after =
            |delay: Duration| self.stream.device.hardware_time(MAIN_CLOCK).map(|now| now + delay.as_nanos() as i64);
        let (flags, time_ns) = timed(delay.map(after).transpose()?);
        Ok(self.stream.activate(flags, time_ns)?)
    }

    fn read(&mut self, channels: &mut [&mut [Complex32]], timeout: Duration) -> DriverResult<Received> {
        let count = self.stream.read(channels, &mut self.time_ns, timeout)?;
        Ok(Received { count, time_ns: Some(self.time_ns).filter(|time| *time != 0) })
    }

    fn stop(&mut self) -> DriverResult<()> {
        Ok(self.stream.deactivate()?)
    }
}

pub struct Sending {
    pub stream: Stream,
    /// A count that stands for a failure.
    pub failed_write: Option<usize>,
}

impl TxStream for Sending {
    fn mtu(&self) -> usize {
        self.stream.mtu().unwrap_or(0)
    }

    fn start(&mut self) -> DriverResult<()> {
        Ok(self.stream.activate(0, 0)?)
    }

    fn write(&mut self, channels: &[&[Complex32]], framing: Framing, timeout: Duration) -> DriverResult<usize> {
        let (flags, time_ns) = timed(framing.time_ns);
        let flags = if framing.ends_burst { flags | END_BURST } else { flags };
        let count = self.stream.write(channels, flags, time_ns, timeout)?;
        if Some(count) == self.failed_write {
            return Err(DriverError { cause: Cause::Other, message: "a buffer could not be sent".to_owned() });
        }
        Ok(count)
    }

    fn stop(&mut self) -> DriverResult<()> {
        Ok(self.stream.deactivate()?)
    }

    fn time_ns(&self) -> DriverResult<i64> {
        Ok(self.stream.device.hardware_time(MAIN_CLOCK)?)
    }

    fn event(&mut self) -> DriverResult<Option<TxEvent>> {
        match self.stream.read_status() {
            Ok(flags) => Ok((flags & END_BURST != 0).then_some(TxEvent::BurstEnded)),
            Err(error) => match error.code {
                UNDERFLOW | TIME_ERROR | CORRUPTION => Ok(Some(TxEvent::Underflow)),
                // A Lime calls a write that found its queue full an overflow. Nothing is lost by that.
                TIMEOUT | OVERFLOW => Ok(None),
                _ => Err(error.into()),
            },
        }
    }
}
