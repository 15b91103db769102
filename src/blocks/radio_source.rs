//! The `RadioSource` block.

use std::sync::Arc;

use crossbeam_channel::Sender;
use futuresdr::runtime::dev::prelude::*;
use pairwave_core::internal::framed::phy::Antennas;
use pairwave_core::internal::live::Tap;

use super::Probe;
use super::pump::writer;
use super::sending::ROOM;
use super::tags::{self, RX_BACKLOG, RX_RECOVERY, RX_TIME};
use super::yielding::give_way;
use crate::driver::stop::Stop;
use crate::meter::{self, Meter};
use crate::radio::clipping::ClipMeter;
use crate::radio::spectrum;
use crate::radio::streamer::{Arrival, RxStreamer};

/// The least change of the backlog that gets a tag, in samples.
const BACKLOG_STEP: u64 = 4096;

/// What a [`RadioSource`] has done.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct RadioInput {
    /// The samples of each antenna.
    pub samples: u64,
    /// The times that the radio lost samples. It is absent where the driver cannot tell.
    pub overruns: Option<u64>,
    /// The receive gain that a device reads back, in dB.
    pub gain_db: Option<f64>,
    /// Real and imaginary parts that lay at full scale. It is absent on the virtual medium.
    pub clips: Option<u64>,
    /// Whether the samples of the last second have clipped by enough to cost frames.
    pub is_clipping: bool,
    /// What the samples have shown that is probably not meant.
    pub warnings: Vec<String>,
}

/// The samples of a radio, of a recording or of the virtual medium, as `radio.receive` names it. It has a thread of its own.
///
/// A device is read ahead by up to two seconds, so a pause of the flowgraph loses nothing. An overrun loses samples, and is
/// counted. A radio that gives no samples for two seconds ends the flowgraph with an error.
///
/// # Stream Outputs
/// `outputs[k]`: the samples of antenna `k`, with full scale at ±1. Wherever samples were lost or the radio's clock has jumped, the
/// next one of antenna 0 has the tag `NamedUsize("rx_time", time)`. That time is counted in samples from the stream's start.
/// With `radio.duplex = "time"`, the samples during the radio's own bursts are left out. The first sample after a burst also has the
/// tag `NamedUsize("rx_recovery", samples)`, which gives the samples since that burst's end.
/// The tag `NamedUsize("rx_backlog", samples)` says how many samples a device has read ahead, whenever that has changed by 4,096.
///
/// # Usage
/// [`Description::open_radio`](crate::flowgraph::Description::open_radio) makes one, and [`Station`](super::Station) has an example.
#[derive(Block)]
#[blocking]
pub struct RadioSource {
    #[output]
    outputs: Vec<DefaultCpuWriter<Complex32>>,
    /// Absent once it has ended.
    streamer: Option<Box<dyn RxStreamer + Send>>,
    /// The time that the next sample has if none is lost.
    time: u64,
    /// The backlog that the latest tag gave.
    backlog: u64,
    pub(crate) clip_meter: Option<ClipMeter>,
    /// It is dropped once the radio runs, which lets the transmitter start.
    pub(crate) starting: Option<Sender<()>>,
    pub(crate) stop: Stop,
    /// For the live view.
    pub(crate) tap: Arc<Tap<Antennas>>,
    pub(crate) meter: Arc<Meter>,
    probe: Probe<RadioInput>,
}

impl RadioSource {
    pub(crate) fn new(antennas: usize, streamer: Box<dyn RxStreamer + Send>, gain_db: Option<f64>) -> Self {
        let probe = Probe::default();
        probe.set(RadioInput { overruns: streamer.overruns(), gain_db, ..RadioInput::default() });
        Self {
            outputs: (0..antennas).map(|_| writer(1, ROOM)).collect(),
            streamer: Some(streamer),
            time: 0,
            backlog: 0,
            clip_meter: None,
            starting: None,
            stop: Stop::default(),
            tap: Arc::default(),
            meter: Arc::default(),
            probe,
        }
    }

    /// A view of its counts.
    pub fn probe(&self) -> Probe<RadioInput> {
        self.probe.clone()
    }

    /// Copies up to `room` samples to the outputs, and gives their number. `None` at the end of the stream.
    fn read(&mut self, room: usize) -> crate::Result<Option<usize>> {
        let Some(streamer) = &mut self.streamer else { return Ok(None) };
        let backlog = streamer.backlog();
        let read = match streamer.read()? {
            Arrival::Starting => return Ok(Some(0)),
            Arrival::Samples(read) => read,
            Arrival::End => return Ok(None),
        };
        self.starting = None;
        let count = read.count().min(room);
        if count == 0 {
            return Ok(Some(0));
        } else if read.follows_gap || read.time != self.time {
            self.outputs[0].slice_with_tags().1.add_tag(0, tags::numbered(RX_TIME, read.time));
        }
        if backlog.abs_diff(self.backlog) >= BACKLOG_STEP {
            self.backlog = backlog;
            self.outputs[0].slice_with_tags().1.add_tag(0, tags::numbered(RX_BACKLOG, backlog));
        }
        if let Some(samples) = read.recovery {
            self.outputs[0].slice_with_tags().1.add_tag(0, tags::numbered(RX_RECOVERY, samples));
        }
        for (output, samples) in self.outputs.iter_mut().zip(&read.antennas) {
            output.slice()[..count].copy_from_slice(&samples[..count]);
            output.produce(count);
        }
        self.tap.offer(|held| {
            held.resize(self.outputs.len(), Vec::new());
            for (held, samples) in held.iter_mut().zip(&read.antennas) {
                held.extend(samples[..count].iter().take(spectrum::SAMPLES - held.len()));
            }
            held[0].len() == spectrum::SAMPLES
        });
        self.clip_meter.iter_mut().for_each(|meter| meter.take(&read.antennas, count, read.gain_db));
        self.time = read.time + count as u64;
        self.probe.update(|input| {
            input.samples += count as u64;
            input.gain_db = read.gain_db;
        });
        streamer.consume(count);
        meter::moved(0, count);
        Ok(Some(count))
    }
}

#[doc(hidden)]
impl Kernel for RadioSource {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        let room = self.outputs.iter_mut().map(|output| output.slice().len()).min().unwrap_or(0);
        if room == 0 {
            return Ok(());
        }
        let read = self.meter.clone().turn(|| self.read(room));
        if let Some(streamer) = &self.streamer {
            self.probe.update(|input| {
                input.overruns = streamer.overruns();
                input.clips = self.clip_meter.as_ref().map(|meter| meter.clips);
                input.is_clipping = self.clip_meter.as_ref().is_some_and(ClipMeter::is_clipping);
                input.warnings = streamer.warnings();
                input.warnings.extend(self.clip_meter.as_ref().and_then(ClipMeter::warning));
            });
        }
        let count = read.or_else(|fault| self.stop.fail(fault).map(|()| None))?;
        io.finished = count.is_none() || self.stop.is_aborted();
        give_way(count == Some(0)).await;
        io.call_again = true;
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        self.streamer = None;
        self.starting = None;
        Ok(())
    }
}
