//! One block type that stands for all the blocks of a flowgraph file.
//!
//! FutureSDR compiles its run loop twice for each type of block that a graph is given. For the blocks that a file can
//! name, that would be a third of this crate's code.

use std::pin::Pin;
use std::task::{Context, Poll};

use futuresdr::runtime::__private::KernelInterface;
use futuresdr::runtime::buffer::dev::{DynBufferReader, DynBufferWriter};
use futuresdr::runtime::dev::SendKernel;
use futuresdr::runtime::dev::prelude::*;
use futuresdr::runtime::{BlockId, Error, PortId, PortIndex, PortName};

type BoxFuture<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

/// What FutureSDR asks of a block that has only stream ports, as a trait that can be an object.
trait AnyBlock: Send {
    fn input(&mut self, index: PortIndex) -> Option<(PortName, &mut dyn DynBufferReader)>;
    fn output(&mut self, index: PortIndex) -> Option<(PortName, &mut dyn DynBufferWriter)>;
    fn notify_finished(&mut self) -> BoxFuture<'_, ()>;
    /// Ready when the block's own timer wants another call of `work`.
    fn poll_timer(&mut self, context: &mut Context<'_>) -> Poll<()>;
    fn begin<'a>(&'a mut self, messages: &'a mut MessageOutputs, meta: &'a BlockMeta) -> BoxFuture<'a, Result<()>>;
    fn turn<'a>(
        &'a mut self,
        io: &'a mut WorkIo,
        messages: &'a mut MessageOutputs,
        meta: &'a BlockMeta,
    ) -> BoxFuture<'a, Result<()>>;
    fn end<'a>(&'a mut self, messages: &'a mut MessageOutputs, meta: &'a BlockMeta) -> BoxFuture<'a, Result<()>>;
}

impl<K: SendKernel> AnyBlock for K {
    fn input(&mut self, index: PortIndex) -> Option<(PortName, &mut dyn DynBufferReader)> {
        self.stream_input_at(index)
    }

    fn output(&mut self, index: PortIndex) -> Option<(PortName, &mut dyn DynBufferWriter)> {
        self.stream_output_at(index)
    }

    fn notify_finished(&mut self) -> BoxFuture<'_, ()> {
        Box::pin(self.stream_ports_notify_finished())
    }

    fn poll_timer(&mut self, context: &mut Context<'_>) -> Poll<()> {
        self.block_on().map_or(Poll::Pending, |timer| timer.poll(context))
    }

    fn begin<'a>(&'a mut self, messages: &'a mut MessageOutputs, meta: &'a BlockMeta) -> BoxFuture<'a, Result<()>> {
        Box::pin(self.init(messages, meta))
    }

    fn turn<'a>(
        &'a mut self,
        io: &'a mut WorkIo,
        messages: &'a mut MessageOutputs,
        meta: &'a BlockMeta,
    ) -> BoxFuture<'a, Result<()>> {
        Box::pin(self.work(io, messages, meta))
    }

    fn end<'a>(&'a mut self, messages: &'a mut MessageOutputs, meta: &'a BlockMeta) -> BoxFuture<'a, Result<()>> {
        Box::pin(self.deinit(messages, meta))
    }
}

/// Any block, with its stream ports alone. A flowgraph file cannot connect message ports.
pub struct Erased(Box<dyn AnyBlock>);

impl Erased {
    /// Refuses a block that posts messages, or that needs a thread of its own.
    pub fn new<K: SendKernel + 'static>(block: K) -> crate::Result<Self> {
        if K::is_blocking() || !K::message_outputs().is_empty() {
            return Err(crate::Error::failure(format!("{} must be added to a local domain", K::type_name())));
        }
        Ok(Self(Box::new(block)))
    }
}

/// The block's own timer. A block without one waits only for its ports.
impl Future for Erased {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        self.0.poll_timer(context)
    }
}

impl Kernel for Erased {
    type BlockOn = Self;

    fn block_on(&mut self) -> Option<Pin<&mut Self>> {
        Some(Pin::new(self))
    }

    async fn init(&mut self, messages: &mut MessageOutputs, meta: &BlockMeta) -> Result<()> {
        self.0.begin(messages, meta).await
    }

    async fn work(&mut self, io: &mut WorkIo, messages: &mut MessageOutputs, meta: &BlockMeta) -> Result<()> {
        self.0.turn(io, messages, meta).await
    }

    async fn deinit(&mut self, messages: &mut MessageOutputs, meta: &BlockMeta) -> Result<()> {
        self.0.end(messages, meta).await
    }
}

/// What `#[derive(Block)]` writes for other blocks. It is the same in FutureSDR 0.8 to 0.10.
impl KernelInterface for Erased {
    fn is_blocking() -> bool {
        false
    }

    fn type_name() -> &'static str {
        "Block"
    }

    fn stream_input_at(&mut self, index: PortIndex) -> Option<(PortName, &mut dyn DynBufferReader)> {
        self.0.input(index)
    }

    fn stream_output_at(&mut self, index: PortIndex) -> Option<(PortName, &mut dyn DynBufferWriter)> {
        self.0.output(index)
    }

    async fn stream_ports_notify_finished(&mut self) {
        self.0.notify_finished().await;
    }

    fn message_inputs() -> &'static [&'static str] {
        &[]
    }

    fn message_outputs() -> &'static [&'static str] {
        &[]
    }

    async fn call_handler(
        &mut self,
        block: BlockId,
        _: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &BlockMeta,
        port: PortIndex,
        _: Pmt,
    ) -> Result<Pmt, Error> {
        Err(Error::InvalidMessagePort(block, PortId::from(port)))
    }
}
