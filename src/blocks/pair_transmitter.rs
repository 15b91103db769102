//! The `PairTransmitter` block.

use std::slice::from_mut;

use futuresdr::runtime::dev::prelude::*;
use pairwave_core::{Error, Plan, Planner, Transmitter};

use super::pump::{reader, writer};
use super::tags::{self, CHANNEL, PLAN, Rate};
use super::words::{self, Group};
use crate::Link;

/// The transmitter's part in an OFDM or MIMO chain of your own: bytes in, each antenna's subcarrier values out. It takes
/// channel estimates whenever they come, and each holds until it is replaced.
///
/// It makes a plan from each estimate, and tags the first value that follows that plan with the plan itself. So the
/// [`PairReceiver`](super::PairReceiver) uses the same plan from the same word on. Before the first estimate, it plans for a
/// channel on which antenna `k` reaches antenna `k` with a gain of 1.
///
/// An *estimate* has [`Link::channel_entries`] values, as `[active subcarrier][rx][tx]`. A *plan* is the bytes of
/// [`Plan::to_bytes`].
///
/// # Stream Inputs
/// `input`: bytes, which are coded ones if the link has a code. The tag `NamedAny("channel", Vec<Complex32>)` is an estimate that
/// holds from the word with that byte on. Other tags are passed on.
///
/// # Stream Outputs
/// `outputs[k]`: antenna `k`, as `[symbol][active subcarrier]`. The tag `NamedAny("plan", Vec<u8>)` marks each new plan.
///
/// # Message Inputs
/// `channel`: an estimate as `Pmt::VecCF32`, which holds from the next word on.
///
/// `plan`: a `Pmt::Blob` with a plan that was made elsewhere, which holds from the next word on.
///
/// # Usage
/// ```
/// # use futuresdr::{blocks::{VectorSink, VectorSource}, prelude::*};
/// # use pairwave::{Link, blocks::*};
/// let link = Link::builder("x-precoder").ofdm(64, 16).snr_db(30.0).build()?;
/// let channel = vec![Complex32::ONE; link.channel_entries()];
/// let (mut transmitter, mut receiver) = (PairTransmitter::new(&link)?, PairReceiver::new(&link)?);
/// transmitter.set_channel(&channel)?;
/// receiver.set_channel(&channel)?;
/// let (bytes, sink) = (VectorSource::<u8>::new(vec![42; 64]), VectorSink::<u8>::new(64));
/// let mut fg = Flowgraph::new();
/// connect!(fg, bytes > input.transmitter.outputs[0] > inputs[0].receiver > sink);
/// assert_eq!(Runtime::new().run(fg)?.block(&sink)?.items(), &[42; 64]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Block)]
#[message_inputs(channel, plan)]
pub struct PairTransmitter<I = DefaultCpuReader<u8>, O = DefaultCpuWriter<Complex32>>
where
    I: CpuBufferReader<Item = u8>,
    O: CpuBufferWriter<Item = Complex32>,
{
    #[input]
    input: I,
    #[output]
    outputs: Vec<O>,
    group: Group,
    entries: usize,
    planner: Planner,
    transmitter: Transmitter,
    current: Plan,
    /// Whether no value has followed the current plan yet.
    is_new: bool,
}

impl PairTransmitter {
    /// For `link`, whose SNR the plans are made for. Its channel model and its coherence play no part.
    pub fn new(link: &Link) -> crate::Result<Self> {
        Self::with_buffers(link)
    }
}

/// Refuses an estimate that is not one whole channel.
pub(super) fn check_estimate(estimate: &[Complex32], entries: usize) -> crate::Result<()> {
    if estimate.len() == entries {
        return Ok(());
    }
    Err(Error::input(format!(
        "an estimate has {} values; give {entries}, as [active subcarrier][rx][tx]",
        estimate.len()
    )))
}

/// The estimate in a tag, if it has that name.
pub(super) fn estimate_in(tag: &Tag) -> crate::Result<Option<&Vec<Complex32>>> {
    tags::named(tag, CHANNEL).transpose().map_err(|()| Error::input("the tag \"channel\" must hold a Vec<Complex32>"))
}

/// Answers a message that was to change a setting.
pub(super) fn answer(outcome: crate::Result<()>) -> Pmt {
    outcome.inspect_err(|error| warn!("pairwave: {error}")).map_or(Pmt::InvalidValue, |()| Pmt::Ok)
}

impl<I, O> PairTransmitter<I, O>
where
    I: CpuBufferReader<Item = u8>,
    O: CpuBufferWriter<Item = Complex32>,
{
    /// [`new`](PairTransmitter::new), on other buffers.
    pub fn with_buffers(link: &Link) -> crate::Result<Self> {
        let group = Group::of(link);
        let entries = link.channel_entries();
        let on_diagonal = |entry: usize| f32::from(entry / link.tx() % link.rx() == entry % link.tx());
        let mut planner = Planner::new(link)?;
        Ok(Self {
            input: reader(group.bytes, group.room * group.bytes),
            outputs: (0..link.tx()).map(|_| writer(group.values, group.room * group.values)).collect(),
            current: planner.plan(&(0..entries).map(|entry| on_diagonal(entry).into()).collect::<Vec<_>>())?,
            transmitter: Transmitter::new(link)?,
            group,
            entries,
            planner,
            is_new: true,
        })
    }

    /// Plans for an estimate, as the message `channel` does. Use it to give the first before the flowgraph starts.
    pub fn set_channel(&mut self, estimate: &[Complex32]) -> crate::Result<()> {
        check_estimate(estimate, self.entries)?;
        self.planner.replan(&mut self.current, estimate)?;
        self.is_new = true;
        Ok(())
    }

    async fn channel(&mut self, _: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta, message: Pmt) -> Result<Pmt> {
        let Pmt::VecCF32(estimate) = message else { return Ok(Pmt::InvalidValue) };
        Ok(answer(self.set_channel(&estimate)))
    }

    async fn plan(&mut self, _: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta, message: Pmt) -> Result<Pmt> {
        let Pmt::Blob(bytes) = message else { return Ok(Pmt::InvalidValue) };
        Ok(answer(read_plan(&self.planner, &bytes).map(|plan| (self.current, self.is_new) = (plan, true))))
    }
}

/// A plan for one channel.
pub(super) fn read_plan(planner: &Planner, bytes: &[u8]) -> crate::Result<Plan> {
    let plan = planner.read_plan(bytes)?;
    match plan.channels() {
        1 => Ok(plan),
        count => Err(Error::input(format!("the plan is for {count} channels; give one that is for a single channel"))),
    }
}

#[doc(hidden)]
impl<I, O> Kernel for PairTransmitter<I, O>
where
    I: CpuBufferReader<Item = u8>,
    O: CpuBufferWriter<Item = Complex32>,
{
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        let Group { bytes, values, .. } = self.group;
        let room = self.outputs.iter_mut().map(|output| output.slice().len()).min().unwrap_or(0) / values;
        let (ready, ends) = words::ready(from_mut(&mut self.input), bytes, room);
        let mut tags = tags::merged(from_mut(&mut self.input), ready * bytes);
        let is_estimate = |tag: &Tag| !matches!(estimate_in(tag), Ok(None));
        let groups = words::until_next_change(&tags, bytes, ready, is_estimate);
        io.finished = ends && groups == ready;
        io.call_again = groups > 0;
        if groups == 0 {
            return Ok(());
        }

        tags.retain(|tag| tag.index < groups * bytes);
        for tag in &tags {
            estimate_in(&tag.tag)?.map_or(Ok(()), |estimate| self.set_channel(estimate))?;
        }
        // The receiver would take the transmitter's estimate for its own.
        tags.retain(|tag| !is_estimate(&tag.tag));
        if std::mem::take(&mut self.is_new) {
            tags.insert(
                0,
                ItemTag { index: 0, tag: Tag::NamedAny(PLAN.to_owned(), Box::new(self.current.to_bytes())) },
            );
        }

        let held = self.input.slice();
        let read = held.len().min(groups * bytes);
        let padded = (read < groups * bytes).then(|| [held, &vec![0; groups * bytes - read]].concat());
        let mut antennas: Vec<_> =
            self.outputs.iter_mut().map(|output| &mut output.slice()[..groups * values]).collect();
        self.transmitter.transmit(&self.current, padded.as_deref().unwrap_or(&held[..read]), &mut antennas)?;
        tags::add(&mut self.outputs, &tags, Rate { output: values, input: bytes }, groups * values);
        self.input.consume(read);
        self.outputs.iter_mut().for_each(|output| output.produce(groups * values));
        Ok(())
    }
}
