//! The `PairReceiver` block.

use std::slice::from_mut;

use futuresdr::runtime::dev::prelude::*;
use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::link::{LinkExt, Need};
use pairwave_core::{Error, Plan, Planner, Receiver};

use super::pair_transmitter::{answer, check_estimate, estimate_in, read_plan};
use super::pump::{reader, writer};
use super::tags::{self, PLAN, Rate};
use super::words::{self, Group};
use crate::Link;

/// [`Receiver::detect`] or [`Receiver::llrs`].
type Detect<T> = fn(&mut Receiver, &Plan, &[&[Complex32]], &mut [T]) -> crate::Result<()>;

/// The receiver's part in an OFDM or MIMO chain of your own: each antenna's subcarrier values in, bytes or LLRs out.
///
/// It takes two things apart. The *plan* says how the bits were sent, and comes from the
/// [`PairTransmitter`](super::PairTransmitter). The *channel* is your estimator's latest result, as
/// `[active subcarrier][rx][tx]` without the precoder. Each holds until it is replaced. The receiver never plans, so the two ends
/// cannot disagree. It applies the MMSE combiner for that channel and that plan.
///
/// Values that come before the first plan or the first channel are an error. The noise is taken to have the variance
/// `10^(−snr_db / 10)` of the link's SNR, so scale the values and the channel for that.
///
/// # Stream Inputs
/// `inputs[k]`: antenna `k`, as `[symbol][active subcarrier]`. The tags `NamedAny("plan", Vec<u8>)` and
/// `NamedAny("channel", Vec<Complex32>)`, on any of them, hold from the word with that value on. Over a real radio, carry each plan
/// in your own signalling, and put its tag back.
///
/// # Stream Outputs
/// `output`: bytes, or from [`soft`](PairReceiver::soft) one LLR for each bit. All tags are passed on.
///
/// # Message Inputs
/// `channel`: a `Pmt::VecCF32`, which holds from the next word on.
///
/// `plan`: a `Pmt::Blob`, likewise. A message has no place in the stream, so send it only while no values are under way.
///
/// # Usage
/// The [`PairTransmitter`](super::PairTransmitter) has an example.
#[derive(Block)]
#[message_inputs(channel, plan)]
pub struct PairReceiver<I = DefaultCpuReader<Complex32>, O = DefaultCpuWriter<u8>>
where
    I: CpuBufferReader<Item = Complex32>,
    O: CpuBufferWriter,
{
    #[input]
    inputs: Vec<I>,
    #[output]
    output: O,
    link: Link,
    group: Group,
    /// The output's items for a group.
    items: usize,
    detect: Detect<O::Item>,
    is_equalised: bool,
    planner: Planner,
    receiver: Receiver,
    current: Option<Plan>,
    estimate: Vec<Complex32>,
    /// Whether the plan has been fitted to the estimate.
    is_adapted: bool,
}

impl PairReceiver {
    /// For the transmitter's `link`, with hard decisions.
    pub fn new(link: &Link) -> crate::Result<Self> {
        Self::with_buffers(link)
    }
}

impl<I: CpuBufferReader<Item = Complex32>, O: CpuBufferWriter<Item = u8>> PairReceiver<I, O> {
    /// [`new`](PairReceiver::new), on other buffers.
    pub fn with_buffers(link: &Link) -> crate::Result<Self> {
        Self::with_detector(link, 1, |receiver, plan, antennas, bytes| receiver.detect(plan, antennas, bytes))
    }
}

impl PairReceiver<DefaultCpuReader<Complex32>, DefaultCpuWriter<f32>> {
    /// For the transmitter's `link`, with the LLRs that an [`LdpcDecoder`](super::LdpcDecoder) or a decoder of your own takes.
    pub fn soft(link: &Link) -> crate::Result<Self> {
        Self::soft_with_buffers(link)
    }
}

impl<I: CpuBufferReader<Item = Complex32>, O: CpuBufferWriter<Item = f32>> PairReceiver<I, O> {
    /// [`soft`](PairReceiver::soft), on other buffers.
    pub fn soft_with_buffers(link: &Link) -> crate::Result<Self> {
        link.require(Need::Llrs)?;
        Self::with_detector(link, 8, |receiver, plan, antennas, llrs| receiver.llrs(plan, antennas, llrs))
    }
}

impl<I: CpuBufferReader<Item = Complex32>, O: CpuBufferWriter> PairReceiver<I, O> {
    fn with_detector(link: &Link, items_in_byte: usize, detect: Detect<O::Item>) -> crate::Result<Self> {
        let group = Group::of(link);
        let items = items_in_byte * group.bytes;
        Ok(Self {
            inputs: Self::ports(link.rx(), group),
            output: writer(items, group.room * items),
            link: link.clone(),
            group,
            items,
            detect,
            is_equalised: false,
            planner: Planner::new(link)?,
            receiver: Receiver::new(link)?,
            current: None,
            estimate: Vec::new(),
            is_adapted: false,
        })
    }

    fn ports(count: usize, group: Group) -> Vec<I> {
        (0..count).map(|_| reader(group.values, group.room * group.values)).collect()
    }

    /// Makes it follow a zero-forcing equaliser of your own, such as a division by the channel. `inputs[k]` is then the estimate
    /// of what transmit antenna `k` sent. It still needs the channel that the equaliser used, to know how noisy each value is.
    #[must_use]
    pub fn after_equaliser(self) -> Self {
        Self { inputs: Self::ports(self.link.tx(), self.group), is_equalised: true, ..self }
    }

    /// Takes an estimate, as the message `channel` does. Use it to give the first before the flowgraph starts.
    pub fn set_channel(&mut self, estimate: &[Complex32]) -> crate::Result<()> {
        check_estimate(estimate, self.link.channel_entries())?;
        estimate.clone_into(&mut self.estimate);
        self.is_adapted = false;
        Ok(())
    }

    /// Takes a plan, as the message `plan` does.
    pub fn set_plan(&mut self, plan: &[u8]) -> crate::Result<()> {
        self.current = Some(read_plan(&self.planner, plan)?);
        self.is_adapted = false;
        Ok(())
    }

    async fn channel(&mut self, _: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta, message: Pmt) -> Result<Pmt> {
        let Pmt::VecCF32(estimate) = message else { return Ok(Pmt::InvalidValue) };
        Ok(answer(self.set_channel(&estimate)))
    }

    async fn plan(&mut self, _: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta, message: Pmt) -> Result<Pmt> {
        let Pmt::Blob(bytes) = message else { return Ok(Pmt::InvalidValue) };
        Ok(answer(self.set_plan(&bytes)))
    }

    fn follow(&mut self, tag: &Tag) -> crate::Result<()> {
        estimate_in(tag)?.map_or(Ok(()), |estimate| self.set_channel(estimate))?;
        let plan = tags::named::<Vec<u8>>(tag, PLAN)
            .transpose()
            .map_err(|()| Error::input("the tag \"plan\" must hold a Vec<u8>"));
        plan?.map_or(Ok(()), |plan| self.set_plan(plan))
    }

    /// Detects so many groups into the output, and returns the values that it has read of each input.
    fn receive(&mut self, groups: usize) -> crate::Result<usize> {
        if self.estimate.is_empty() {
            refuse!(
                "PairReceiver has got values before any channel; tag the first with \"channel\", or call set_channel"
            );
        } else if self.current.is_none() && self.link.is_open_loop() {
            self.current = Some(self.planner.plan(&self.estimate)?);
        }
        let Some(plan) = &mut self.current else {
            refuse!(
                "PairReceiver has got values before any plan; every block after the PairTransmitter must pass its tag \"plan\" on, or else put that tag back"
            );
        };
        if !std::mem::replace(&mut self.is_adapted, true) {
            self.planner.adapt(plan, &self.estimate)?;
        }

        let values = groups * self.group.values;
        let read = self.inputs.iter_mut().map(|input| input.slice().len()).fold(values, usize::min);
        let mut antennas: Vec<&[Complex32]> = self.inputs.iter_mut().map(|input| &input.slice()[..read]).collect();
        let (padded, received): (Vec<Vec<Complex32>>, Vec<Vec<Complex32>>);
        if read < values {
            padded = antennas.iter().map(|own| [own, &vec![Complex32::ZERO; values - read][..]].concat()).collect();
            antennas = padded.iter().map(Vec::as_slice).collect();
        }
        if self.is_equalised {
            received = through(&self.estimate, self.link.rx(), &antennas);
            antennas = received.iter().map(Vec::as_slice).collect();
        }
        (self.detect)(&mut self.receiver, plan, &antennas, &mut self.output.slice()[..groups * self.items])?;
        Ok(read)
    }
}

/// `H·x` for each value. If `x = H⁺·y`, that is all of `y` that depends on what was sent.
fn through(channel: &[Complex32], rx: usize, sent: &[&[Complex32]]) -> Vec<Vec<Complex32>> {
    let tx = sent.len();
    let antenna = |r: usize| {
        let rows = channel.chunks(tx).skip(r).step_by(rx).cycle();
        let value = |(k, row): (usize, &[Complex32])| row.iter().zip(sent).map(|(entry, sent)| entry * sent[k]).sum();
        (0..sent[0].len()).zip(rows).map(value).collect()
    };
    (0..rx).map(antenna).collect()
}

#[doc(hidden)]
impl<I: CpuBufferReader<Item = Complex32>, O: CpuBufferWriter> Kernel for PairReceiver<I, O> {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        let values = self.group.values;
        let (ready, ends) = words::ready(&mut self.inputs, values, self.output.slice().len() / self.items);
        let mut tags = tags::merged(&mut self.inputs, ready * values);
        let steers = |tag: &Tag| matches!(tag, Tag::NamedAny(name, _) if name == PLAN || name == tags::CHANNEL);
        let groups = words::until_next_change(&tags, values, ready, steers);
        io.finished = ends && groups == ready;
        io.call_again = groups > 0;
        if groups == 0 {
            return Ok(());
        }

        tags.retain(|tag| tag.index < groups * values);
        tags.iter().try_for_each(|tag| self.follow(&tag.tag))?;
        let read = self.receive(groups)?;
        let written = groups * self.items;
        tags::add(from_mut(&mut self.output), &tags, Rate { output: self.items, input: values }, written);
        self.inputs.iter_mut().for_each(|input| input.consume(read));
        self.output.produce(written);
        Ok(())
    }
}
