//! From channel matrices to the plan that both ends follow.

use num_complex::Complex32;

use super::{Link, Loop};
use crate::closed_loop::plan::planning::Planning;
use crate::closed_loop::plan::refit::Refit;
use crate::error::{Result, refuse};
use crate::math::lanes::LANES;
use crate::math::scratch::Scratch;
use crate::modem::qam::Qam;
use crate::stream::{Beams, RecordFormat, Records, Shape, Stage};

/// What the two ends must agree on to read a plan alike.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Signature {
    scheme: &'static str,
    qam: Qam,
    word_bits: u64,
    shape: Shape,
    format: RecordFormat,
}

impl Signature {
    fn of(link: &Link) -> Self {
        Self {
            scheme: link.scheme(),
            qam: link.modulation(),
            word_bits: link.word_bits(),
            shape: link.shape,
            format: link.plan_format(),
        }
    }

    /// A CRC of a plan's bytes that holds only for this link and this release.
    fn check_of(&self, bytes: &[u8]) -> [u8; 4] {
        let link = format!("{} {self:?}", env!("CARGO_PKG_VERSION"));
        (crc32fast::hash(bytes) ^ crc32fast::hash(link.as_bytes())).to_le_bytes()
    }
}

/// How to send over some channels, and how to receive: for each, the precoder, the combiner, and the pairs with their powers
/// and angles. An open-loop scheme's plan is just the channels, which only its receiver reads.
///
/// A plan for one channel holds for any number of words. In a plan for several, each holds for the link's
/// [coherence](super::LinkBuilder::coherence), and there must be [just enough](Link::channels_for) of them.
#[derive(Clone)]
pub struct Plan {
    signature: Signature,
    channels: usize,
    /// The channels that it was made from. Where records lie in tiles, the last is repeated to fill its tile.
    csit: Vec<Complex32>,
    records: Scratch,
    /// The reals of all records.
    length: usize,
}

impl Plan {
    /// The number of channels that it is for.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// The plan as bytes, for [`Planner::read_plan`] at the other end. Both ends need the same release.
    pub fn to_bytes(&self) -> Vec<u8> {
        let parts = [bytemuck::cast_slice(&self.csit), self.records.written::<f32>(self.length)];
        let mut bytes = (self.channels as u64).to_le_bytes().to_vec();
        bytes.extend(parts.into_iter().flatten().flat_map(|value| value.to_le_bytes()));
        bytes.extend(self.signature.check_of(&bytes));
        bytes
    }

    fn check_link(&self, link: &Link) -> Result<()> {
        if self.signature != Signature::of(link) {
            refuse!("the plan was made for another link than {link:#}; make the planner and both ends from one Link");
        }
        Ok(())
    }

    /// Its records, if they suit so many bits of a link on slices.
    pub(super) fn records_for(&self, link: &Link, bits: usize) -> Result<Records<'_>> {
        self.check_link(link)?;
        let needed = link.channels_for(bits);
        if self.channels != 1 && self.channels != needed {
            refuse!(
                "the plan is for {} channels, and {bits} bits meet {needed} at a coherence of {}; plan for {needed}, or for one",
                self.channels,
                link.settings.coherence
            );
        }
        Ok(Records::new(self.signature.format, self.records.written(self.length), 0))
    }
}

impl std::fmt::Debug for Plan {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Plan")
            .field("scheme", &self.signature.scheme)
            .field("channels", &self.channels)
            .finish_non_exhaustive()
    }
}

enum Method {
    /// The second stage takes the present channel beside the transmitter's, and is made at its first use.
    ClosedLoop {
        matched: Box<Planning>,
        mismatched: Option<Box<Planning>>,
    },
    OpenLoop,
}

/// Makes [`Plan`]s from channel state information (CSI).
///
/// It splits each matrix by its singular value decomposition, `H = U·Σ·Vᴴ`, sorts the subchannels by gain, pairs them, and
/// lets the scheme choose powers and angles for the link's SNR. The link's channel model plays no part, except that a scheme
/// which is fitted beforehand, such as `y-code`, is fitted to it.
///
/// # Imperfect CSIT
/// The transmitter's CSI is always older than the receiver's. Give both ends the same plan, and let the receiver
/// [`adapt`](Self::adapt) its copy. Do not plan twice: two estimates that differ at all may sort the subchannels differently.
///
/// ```
/// use pairwave_core::{Complex32, Link, Planner, Receiver, Transmitter};
///
/// let link = Link::builder("x-precoder").antennas(2, 2).snr_db(40.0).build()?;
/// let fed_back = [1.0, 0.2, 0.1, 0.5].map(Complex32::from);
/// let present = fed_back.map(|entry| entry * Complex32::cis(1.0));
///
/// let mut planner = Planner::new(&link)?;
/// let mut plan = planner.plan(&fed_back)?;
/// let mut sent = [[Complex32::ZERO; 5]; 2];
/// Transmitter::new(&link)?.transmit(&plan, b"hello", &mut sent)?;
/// let received = [0, 2].map(|row| [0, 1, 2, 3, 4].map(|k| present[row] * sent[0][k] + present[row + 1] * sent[1][k]));
///
/// planner.adapt(&mut plan, &present)?;
/// let mut bytes = [0; 5];
/// Receiver::new(&link)?.detect(&plan, &received, &mut bytes)?;
/// assert_eq!(&bytes, b"hello");
/// # Ok::<(), pairwave_core::Error>(())
/// ```
pub struct Planner {
    /// The link as it was given, with its channel model.
    modelled: Link,
    link: Link,
    method: Method,
    /// For OFDM, where planning again might sort the subchannels differently than the other end did.
    refit: Option<Box<Refit>>,
    /// Present and planned channels by turns.
    draws: Vec<Complex32>,
}

impl Planner {
    /// For `link`. It refuses a scheme that is only a bound.
    pub fn new(link: &Link) -> Result<Self> {
        link.check_runnable()?;
        let on_slices = link.on_slices();
        let method = match link.mode {
            Loop::Closed => Method::ClosedLoop { matched: planning(link, &on_slices.shape), mismatched: None },
            Loop::Open(_) => Method::OpenLoop,
        };
        Ok(Self { modelled: link.clone(), link: on_slices, method, refit: None, draws: Vec::new() })
    }

    /// The plan for one or more channels, each of [`Link::channel_entries`] entries, with `y = H·x`.
    pub fn plan(&mut self, channels: &[Complex32]) -> Result<Plan> {
        let signature = Signature::of(&self.link);
        let mut plan = Plan { signature, channels: 0, csit: Vec::new(), records: Scratch::default(), length: 0 };
        self.replan(&mut plan, channels)?;
        Ok(plan)
    }

    /// The plan that [`Plan::to_bytes`] gave. It refuses bytes that are damaged, or of another link or release.
    pub fn read_plan(&self, bytes: &[u8]) -> Result<Plan> {
        let signature = Signature::of(&self.link);
        let read = || {
            let (checked, _) =
                bytes.split_last_chunk().filter(|(checked, check)| signature.check_of(checked) == **check)?;
            let (channels, values) = checked.split_first_chunk()?;
            let values: Vec<f32> = values.as_chunks().0.iter().map(|value| f32::from_le_bytes(*value)).collect();
            let channels = usize::try_from(u64::from_le_bytes(*channels))
                .ok()
                .filter(|count| (1..=values.len()).contains(count))?;
            let count = if signature.format.tiled { channels.next_multiple_of(LANES) } else { channels };
            let entries = if self.link.is_open_loop() { 0 } else { count.checked_mul(self.link.channel_entries())? };
            let length = count.checked_mul(signature.format.width)?;
            let (csit, read) =
                values.split_at_checked(entries.checked_mul(2)?).filter(|parts| parts.1.len() == length)?;
            let mut records = Scratch::default();
            records.first(length).copy_from_slice(read);
            Some(Plan { signature, channels, csit: bytemuck::cast_slice(csit).to_vec(), records, length })
        };
        let Some(plan) = read() else {
            refuse!(
                "the plan is damaged, or was made for another link than {:#}; make both ends from one Link",
                self.link
            )
        };
        Ok(plan)
    }

    /// The same as [`plan`](Self::plan), in the memory of an earlier plan.
    pub fn replan(&mut self, plan: &mut Plan, channels: &[Complex32]) -> Result<()> {
        let entries = self.link.channel_entries();
        if channels.is_empty() || !channels.len().is_multiple_of(entries) {
            refuse!("{} entries are not whole channels of {entries}; see Link::channel_entries", channels.len());
        }
        plan.signature = Signature::of(&self.link);
        plan.channels = channels.len() / entries;
        let format = plan.signature.format;
        let count = if format.tiled { plan.channels.next_multiple_of(LANES) } else { plan.channels };
        plan.length = count * format.width;
        let records: &mut [f32] = plan.records.first(plan.length);
        match &mut self.method {
            Method::OpenLoop => records.copy_from_slice(bytemuck::cast_slice(channels)),
            Method::ClosedLoop { matched, .. } => {
                channels.clone_into(&mut plan.csit);
                for _ in plan.channels..count {
                    plan.csit.extend_from_slice(&channels[channels.len() - entries..]);
                }
                run(matched, &plan.csit, records);
            }
        }
        Ok(())
    }

    /// Fits the receiver's part of a plan to the `present` channels, of which there are as many as were planned for.
    ///
    /// The transmitter's part stays. The combiner becomes the linear MMSE one for `H·V·P`, which treats the subchannels'
    /// leakage into each other as noise. `zero-forcing` and `thp` have no combiner, so their plans do not change.
    pub fn adapt(&mut self, plan: &mut Plan, present: &[Complex32]) -> Result<()> {
        plan.check_link(&self.link)?;
        let entries = self.link.channel_entries();
        if present.len() != plan.channels * entries {
            refuse!(
                "the plan is for {} channels of {entries} entries, but {} entries are given; give as many as were planned for",
                plan.channels,
                present.len()
            );
        }
        let Method::ClosedLoop { mismatched, .. } = &mut self.method else { return self.replan(plan, present) };
        if self.link.shape.grid.is_some() && self.link.shape.beams == Beams::Singular {
            let Link { isa, shape, policy, .. } = &self.link;
            let refit = self.refit.get_or_insert_with(|| Box::new(Refit::new(*isa, shape, policy.noise_variance)));
            let records = plan.records.first::<f32>(plan.length).chunks_mut(plan.signature.format.width);
            present.chunks(entries).zip(records).for_each(|(channel, record)| refit.adapt(channel, record));
            return Ok(());
        }
        let shape = Shape { imperfect_csit: true, ..self.link.shape };
        let stage = mismatched.get_or_insert_with(|| planning(&self.modelled, &shape));
        let mut present = present.chunks(entries).chain(std::iter::repeat(&present[present.len() - entries..]));
        let records = plan.records.first::<f32>(plan.length).chunks_mut(LANES * plan.signature.format.width);
        for (planned, records) in plan.csit.chunks(LANES * entries).zip(records) {
            self.draws.clear();
            for (planned, present) in planned.chunks(entries).zip(&mut present) {
                self.draws.extend_from_slice(present);
                self.draws.extend_from_slice(planned);
            }
            run(stage, &self.draws, records);
        }
        Ok(())
    }
}

fn planning(link: &Link, shape: &Shape) -> Box<Planning> {
    Box::new(Planning::new(link.isa, shape, link.allocator(), None))
}

fn run(planning: &mut Planning, draws: &[Complex32], records: &mut [f32]) {
    let count = draws.len() / planning.pace().input;
    planning.process(count, Records::NONE, &[bytemuck::cast_slice(draws)], &mut [bytemuck::cast_slice_mut(records)]);
}
