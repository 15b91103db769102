//! The `Source` block.

use futuresdr::runtime::dev::prelude::*;

use super::pump::writer;
use crate::Link;
use pairwave_core::internal::counting::Pattern;
use pairwave_core::internal::link::LinkExt;

/// Sends the test pattern of the link's seed, which the [`BerSink`](super::BerSink) knows too.
///
/// # Stream Outputs
/// `output`: random bytes.
///
/// # Usage
/// ```
/// # use futuresdr::{blocks::VectorSink, prelude::*};
/// # use pairwave::{Link, blocks::*};
/// let link = Link::builder("svd").build()?;
/// let mut fg = Flowgraph::new();
/// let (source, sink) = (Source::new(&link).limit(8000), VectorSink::<u8>::new(1000));
/// connect!(fg, source > sink);
/// let done = Runtime::new().run(fg)?;
/// assert_eq!(done.block(&sink)?.items().len(), 1000);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Block)]
pub struct Source<O: CpuBufferWriter<Item = u8> = DefaultCpuWriter<u8>> {
    #[output]
    output: O,
    pattern: Pattern,
    link: Link,
    position: u64,
    end: u64,
}

impl Source {
    /// For `link`. It never ends unless it gets a [`limit`](Self::limit).
    pub fn new(link: &Link) -> Self {
        Self::with_buffers(link)
    }
}

impl<O: CpuBufferWriter<Item = u8>> Source<O> {
    /// [`new`](Source::new), on other buffers.
    pub fn with_buffers(link: &Link) -> Self {
        let output = writer(1, link.buffers().bytes);
        Self { output, pattern: link.pattern(), link: link.clone(), position: 0, end: u64::MAX }
    }

    /// Ends the stream after `bits` bits, rounded up to whole words of the link, to whole code blocks and to whole bytes.
    #[must_use]
    pub fn limit(self, bits: u64) -> Self {
        Self { end: self.link.source_bytes(bits), ..self }
    }
}

#[doc(hidden)]
impl<O: CpuBufferWriter<Item = u8>> Kernel for Source<O> {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        let bytes = self.output.slice();
        let count = (bytes.len() as u64).min(self.end - self.position) as usize;
        self.pattern.fill(self.position, &mut bytes[..count]);
        self.output.produce(count);
        crate::meter::moved(0, count);
        self.position += count as u64;
        io.finished = self.position == self.end;
        Ok(())
    }
}
