//! The `BerSink` block.

use std::collections::HashMap;

use futuresdr::runtime::dev::prelude::*;

use super::Probe;
use super::pump::reader;
use crate::{Link, Tally};
use pairwave_core::internal::counting::ErrorCounter;
use pairwave_core::internal::link::LinkExt;

/// Counts the bits that differ from the [`Source`](super::Source)'s pattern.
///
/// # Stream Inputs
/// `input`: received bytes, from the start of the pattern.
///
/// # Message Inputs
/// `stats`: any message; the answer maps `bits`, `bit_errors`, `ber`, `ber_low` and `ber_high` to their values.
///
/// # Usage
/// ```
/// # use futuresdr::{blocks::Apply, prelude::*};
/// # use pairwave::{Link, blocks::*};
/// let link = Link::builder("svd").build()?;
/// let mut fg = Flowgraph::new();
/// let (source, flip, sink) = (Source::new(&link).limit(8000), Apply::new(|byte: &u8| byte ^ 1), BerSink::new(&link));
/// let probe = sink.probe();
/// connect!(fg, source > flip > sink);
/// Runtime::new().run(fg)?;
/// assert_eq!(probe.get().ber(), 0.125);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Block)]
#[message_inputs(stats)]
pub struct BerSink<I: CpuBufferReader<Item = u8> = DefaultCpuReader<u8>> {
    #[input]
    input: I,
    counter: ErrorCounter,
    probe: Probe<Tally>,
}

impl BerSink {
    /// For `link`.
    pub fn new(link: &Link) -> Self {
        Self::with_buffers(link)
    }
}

impl<I: CpuBufferReader<Item = u8>> BerSink<I> {
    /// [`new`](BerSink::new), on other buffers.
    pub fn with_buffers(link: &Link) -> Self {
        Self { input: reader(1, link.buffers().bytes), counter: link.error_counter(), probe: Probe::default() }
    }

    /// Counts only the first `bits` bits. The rest are read and dropped.
    #[must_use]
    pub fn limit(mut self, bits: u64) -> Self {
        self.counter.limit(bits);
        self
    }

    /// A view of the counts.
    pub fn probe(&self) -> Probe<Tally> {
        self.probe.clone()
    }

    async fn stats(&mut self, _: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta, _: Pmt) -> Result<Pmt> {
        let tally = self.counter.counts().tally();
        let (low, high) = tally.interval();
        let fields = [
            ("bits", Pmt::U64(tally.bits())),
            ("bit_errors", Pmt::U64(tally.bit_errors())),
            ("ber", Pmt::F64(tally.ber())),
            ("ber_low", Pmt::F64(low)),
            ("ber_high", Pmt::F64(high)),
        ];
        Ok(Pmt::MapStrPmt(HashMap::from(fields.map(|(name, value)| (name.to_owned(), value)))))
    }
}

#[doc(hidden)]
impl<I: CpuBufferReader<Item = u8>> Kernel for BerSink<I> {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        io.finished = self.input.finished();
        let bytes = self.input.slice();
        let count = bytes.len();
        self.counter.count(bytes);
        self.input.consume(count);
        crate::meter::moved(count, 0);
        self.probe.set(self.counter.counts().tally());
        Ok(())
    }
}
