//! The `RadioSink` block.

use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError};
use futuresdr::runtime::dev::prelude::*;
use pairwave_core::internal::framed::phy::{Antennas, back_off};
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::math::Isa;

use super::Probe;
use super::pump::reader;
use super::sending::ROOM;
use super::streams::available;
use super::tags::{self, BURST_START, TX_EOB, TX_TIME};
use super::yielding::give_way;
use crate::Link;
use crate::driver::stop::Stop;
use crate::meter::{self, Meter};
use crate::radio::streamer::TxStreamer;

/// The longest that one turn waits for the receiver to start.
const START_WAIT: Duration = Duration::from_millis(1);

/// What a [`RadioSink`] has done.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct RadioOutput {
    /// The samples of each antenna that the radio has taken.
    pub samples: u64,
    /// Real and imaginary parts that were cut off at full scale.
    pub clips: u64,
    /// The times that the radio ran out of samples. It is absent where the driver cannot tell.
    pub underruns: Option<u64>,
    /// The transmit gain that a device reads back, in dB.
    pub gain_db: Option<f64>,
}

/// Sends samples by a radio, into a recording or over the virtual medium, as `radio.transmit` names it. It has a thread of its own.
///
/// It scales the samples to 12 dB under full scale, and saturates them there. A device stays off until the first samples come. When
/// the input ends, the block waits until the air has all of it. When the flowgraph is stopped, the device goes off at once.
///
/// # Stream Inputs
/// `inputs[k]`: the samples of antenna `k`, as pairwave's senders give them. They must keep coming, unless they are in bursts with
/// the tag `NamedUsize("burst_start", samples)`. A device then pauses whenever a burst has ended and nothing follows, and starting
/// it again takes some tenths of a second.
///
/// With `radio.duplex = "time"`, the radio receives between bursts. A burst then ends at the sample of antenna 0 that has the tag
/// `NamedUsize("tx_eob", 1)`. The tag `NamedUsize("tx_time", time)` on its first sample holds it back until that time of the receive stream.
///
/// # Usage
/// [`Description::open_radio`](crate::flowgraph::Description::open_radio) makes one, and [`Station`](super::Station) has an example.
#[derive(Block)]
#[blocking]
pub struct RadioSink {
    #[input]
    inputs: Vec<DefaultCpuReader<Complex32>>,
    streamer: Box<dyn TxStreamer + Send>,
    /// The first samples of the inputs after the back-off, and the time of the first of them.
    samples: Antennas,
    at: u64,
    /// The time at which the latest tagged burst ends, and whether the samples at hand end it with none to follow.
    burst_end: Option<u64>,
    ends_burst: bool,
    /// Whether nobody takes its samples any more.
    is_closed: bool,
    /// Nothing is sent until this is disconnected, as a device's own receiver must run first.
    pub(crate) receiver_starting: Option<Receiver<()>>,
    pub(crate) stop: Stop,
    pub(crate) meter: Arc<Meter>,
    probe: Probe<RadioOutput>,
    isa: Isa,
}

impl RadioSink {
    pub(crate) fn new(link: &Link, streamer: Box<dyn TxStreamer + Send>, gain_db: Option<f64>) -> Self {
        let probe = Probe::default();
        probe.set(RadioOutput { underruns: Some(0), gain_db, ..RadioOutput::default() });
        Self {
            inputs: (0..link.tx()).map(|_| reader(1, ROOM)).collect(),
            streamer,
            samples: vec![Vec::new(); link.tx()],
            at: 0,
            burst_end: None,
            ends_burst: false,
            is_closed: false,
            receiver_starting: None,
            stop: Stop::default(),
            meter: Arc::default(),
            probe,
            isa: link.isa(),
        }
    }

    /// A view of its counts.
    pub fn probe(&self) -> Probe<RadioOutput> {
        self.probe.clone()
    }

    /// Backs off the next of the `available` samples. They stay in the inputs until the radio has them, so that the block which
    /// sends them can see how far it is ahead.
    fn take_input(&mut self, available: usize) {
        let tagged = self.inputs[0].slice_with_tags().1;
        let turn_end = tagged.iter().filter_map(|tag| tags::number(&tag.tag, TX_EOB).map(|_| tag.index + 1)).min();
        let count = available.min(ROOM / 2).min(turn_end.unwrap_or(usize::MAX));
        self.at = self.streamer.time();
        for tag in tagged.iter().filter(|tag| tag.index < count) {
            tags::number(&tag.tag, TX_TIME).into_iter().for_each(|time| self.streamer.begin_burst(time as u64));
            let end = tags::number(&tag.tag, BURST_START).map(|length| self.at + (tag.index + length) as u64);
            self.burst_end = end.or(self.burst_end);
        }
        self.ends_burst =
            turn_end == Some(count) || count == available && self.burst_end == Some(self.at + count as u64);
        let backed_off = self.inputs.iter_mut().zip(&mut self.samples);
        let clips: u64 = backed_off.map(|(input, samples)| back_off(self.isa, &input.slice()[..count], samples)).sum();
        self.probe.update(|output| output.clips += clips);
    }

    fn consume(&mut self, count: usize) {
        self.inputs.iter_mut().for_each(|input| input.consume(count));
        self.samples.iter_mut().for_each(Vec::clear);
        meter::moved(count, 0);
    }

    fn send(&mut self, io: &mut WorkIo) -> crate::Result<()> {
        io.call_again = true;
        if self
            .receiver_starting
            .as_ref()
            .is_some_and(|gate| gate.recv_timeout(START_WAIT) == Err(RecvTimeoutError::Timeout))
        {
            return Ok(());
        }
        self.receiver_starting = None;
        let (count, is_last) = available(&mut self.inputs);
        if self.is_closed || count == 0 {
            self.consume(count);
            io.call_again = is_last;
            io.finished = is_last && (self.is_closed || self.streamer.drain()?);
            return Ok(());
        } else if self.samples[0].is_empty() {
            self.take_input(count);
        }
        self.is_closed = !self.streamer.write_at(self.at, &self.samples, self.ends_burst)?;
        if self.streamer.is_switched_off() {
            self.stop.abort();
            io.finished = true;
        } else if self.is_closed && !self.stop.is_aborted() {
            self.stop.close_tx()?;
        } else if self.streamer.time() == self.at + self.samples[0].len() as u64 {
            self.consume(self.samples[0].len());
        }
        Ok(())
    }
}

#[doc(hidden)]
impl Kernel for RadioSink {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        if self.stop.is_aborted() {
            io.finished = true;
            return Ok(());
        }
        let before = self.streamer.time();
        let sent = self.meter.clone().turn(|| self.send(io));
        if io.call_again && self.streamer.time() == before {
            // A radio that takes no samples must not keep the request to stop from this block.
            give_way(true).await;
        }
        self.probe.update(|output| {
            output.samples = self.streamer.time();
            output.underruns = self.streamer.underruns();
        });
        io.finished |= sent.is_err();
        Ok(sent.or_else(|fault| self.stop.fail(fault))?)
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        Ok(self.streamer.close().or_else(|fault| self.stop.fail(fault))?)
    }
}
