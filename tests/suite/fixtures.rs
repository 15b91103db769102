//! Blocks that stand around ours in tests.

use std::sync::{Arc, Mutex};

use futuresdr::runtime::dev::prelude::*;

/// Passes items and their tags on, a few at a time.
#[derive(Block)]
pub struct Trickle<T: CpuSample> {
    #[input]
    input: DefaultCpuReader<T>,
    #[output]
    output: DefaultCpuWriter<T>,
    most: usize,
}

pub fn trickle<T: CpuSample>(most: usize) -> Trickle<T> {
    Trickle { input: Default::default(), output: Default::default(), most }
}

impl<T: CpuSample> Kernel for Trickle<T> {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        let ended = self.input.finished();
        let ((input, tags), (output, mut added)) = (self.input.slice_with_tags(), self.output.slice_with_tags());
        let count = input.len().min(output.len()).min(self.most);
        output[..count].copy_from_slice(&input[..count]);
        tags.iter().filter(|tag| tag.index < count).for_each(|tag| added.add_tag(tag.index, tag.tag.clone()));
        (io.finished, io.call_again) = (ended && count == input.len(), count > 0);
        self.input.consume(count);
        self.output.produce(count);
        // Lets the next block see this piece alone.
        let mut yielded = false;
        std::future::poll_fn(|context| {
            context.waker().wake_by_ref();
            if std::mem::replace(&mut yielded, true) { std::task::Poll::Ready(()) } else { std::task::Poll::Pending }
        })
        .await;
        Ok(())
    }
}

/// Sends items with tags. It ends after them, unless it is to stay `open`.
#[derive(Block)]
pub struct Tagged<T: CpuSample> {
    #[output]
    output: DefaultCpuWriter<T>,
    items: Vec<T>,
    tags: Vec<(usize, Tag)>,
    sent: usize,
    pub open: bool,
}

pub fn tagged<T: CpuSample>(items: Vec<T>, tags: Vec<(usize, Tag)>) -> Tagged<T> {
    Tagged { output: Default::default(), items, tags, sent: 0, open: false }
}

impl<T: CpuSample> Kernel for Tagged<T> {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        let (output, mut added) = self.output.slice_with_tags();
        let now = self.sent..self.items.len().min(self.sent + output.len());
        output[..now.len()].copy_from_slice(&self.items[now.clone()]);
        self.tags
            .iter()
            .filter(|tag| now.contains(&tag.0))
            .for_each(|tag| added.add_tag(tag.0 - now.start, tag.1.clone()));
        self.output.produce(now.len());
        self.sent = now.end;
        io.finished = self.sent == self.items.len() && !self.open;
        Ok(())
    }
}

#[derive(Clone, Default)]
pub struct Recorded<T> {
    pub items: Vec<T>,
    pub tags: Vec<(usize, Tag)>,
}

/// Keeps items and tags where a test can see them while the graph runs.
#[derive(Block)]
pub struct Recorder<T: CpuSample> {
    #[input]
    input: DefaultCpuReader<T>,
    recorded: Arc<Mutex<Recorded<T>>>,
}

pub fn recorder<T: CpuSample>() -> (Recorder<T>, impl Fn() -> Recorded<T>) {
    let recorded = Arc::<Mutex<Recorded<T>>>::default();
    (Recorder { input: Default::default(), recorded: recorded.clone() }, move || recorded.lock().unwrap().clone())
}

impl<T: CpuSample> Kernel for Recorder<T> {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        io.finished = self.input.finished();
        let (items, tags) = self.input.slice_with_tags();
        let count = items.len();
        let mut recorded = self.recorded.lock().unwrap();
        let first = recorded.items.len();
        recorded
            .tags
            .extend(tags.iter().filter(|tag| tag.index < count).map(|tag| (first + tag.index, tag.tag.clone())));
        recorded.items.extend_from_slice(items);
        self.input.consume(count);
        Ok(())
    }
}

/// Waits for a running graph. Only a fault makes it take the two minutes.
#[track_caller]
pub fn eventually(holds: impl Fn() -> bool) {
    assert!((0..120_000).any(|_| holds() || (std::thread::sleep(std::time::Duration::from_millis(1)), false).1));
}
