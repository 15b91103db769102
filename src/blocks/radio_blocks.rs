//! The two blocks of a radio.

use crossbeam_channel::bounded;

use super::{RadioSink, RadioSource};
use crate::Link;
use crate::radio::clipping::ClipMeter;
use crate::radio::open::{Pacing, Radio};
use crate::radio::settings::Settings;

/// A radio that has been opened and tuned. Nothing is sent or received until its blocks run.
///
/// [`Description::open_radio`](crate::flowgraph::Description::open_radio) gives one.
#[non_exhaustive]
pub struct RadioBlocks {
    /// Present if `radio.receive` names an end.
    pub source: Option<RadioSource>,
    /// Present if `radio.transmit` names an end. On a device it sends nothing until the source runs or has been dropped.
    pub sink: Option<RadioSink>,
    /// The sample rate of both.
    pub sample_rate: f64,
    /// What is allowed in the settings but probably not meant.
    pub warnings: Vec<String>,
}

impl RadioBlocks {
    pub(crate) fn new(link: &Link, settings: &Settings, radio: Radio) -> Self {
        let mut source = radio.rx.map(|streamer| RadioSource::new(link.rx(), streamer, radio.rx_gain_db));
        let mut sink = radio.tx.map(|streamer| RadioSink::new(link, streamer, radio.tx_gain_db));
        if let Some(source) = source.as_mut().filter(|_| !settings.is_virtual()) {
            source.clip_meter = Some(ClipMeter::new(settings.sample_rate));
        }
        let is_real_time = settings.receive.as_ref().is_some_and(|end| end.pacing() == Pacing::RealTime);
        if let Some((source, sink)) = source.as_mut().zip(sink.as_mut()).filter(|_| is_real_time) {
            (source.starting, sink.receiver_starting) = Some(bounded(0)).unzip();
        }
        Self { source, sink, sample_rate: settings.sample_rate, warnings: radio.warnings }
    }
}
