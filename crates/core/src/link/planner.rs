//! From channel matrices to the plan that both ends follow.

use num_complex::Complex32;

use super::Link;
use crate::closed_loop::plan::planning::Planning;
use crate::closed_loop::plan::refit::Refit;
use crate::error::{Result, refuse};
use crate::math::lanes::LANES;
use crate::math::scratch::Scratch;
use crate::modem::qam::Qam;
use crate::stream::{RecordFormat, Records, Shape, Stage};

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
    /// What the receiver multiplies its antennas by first, for each matrix. It is empty if the noise is white.
    pub(super) whiteners: Vec<Complex32>,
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
        let parts = [bytemuck::cast_slice(&self.whiteners), self.records.written::<f32>(self.length)];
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
    link: Link,
    /// Absent for an open-loop link, whose records are its channels.
    planning: Option<Box<Planning>>,
    refit: Option<Box<Refit>>,
}

impl Planner {
    /// For `link`. It refuses a scheme that is only a bound.
    pub fn new(link: &Link) -> Result<Self> {
        link.check_runnable()?;
        Ok(Self::of(link, link.on_slices()))
    }

    /// `modelled` is the link with its channel model, and `link` the same on slices.
    pub(super) fn of(modelled: &Link, link: Link) -> Self {
        let planning = || Box::new(Planning::new(link.isa, &link.shape, modelled.allocator(), None));
        Self { planning: (!link.is_open_loop()).then(planning), refit: link.refit().map(Box::new), link }
    }

    /// The plan for one or more channels, each of [`Link::channel_entries`] entries, with `y = H·x`.
    ///
    /// The channels are taken as they are: the link's channel model adds no error or age to them. A matrix that is not finite counts as zero.
    pub fn plan(&mut self, channels: &[Complex32]) -> Result<Plan> {
        let signature = Signature::of(&self.link);
        let mut plan = Plan { signature, channels: 0, whiteners: Vec::new(), records: Scratch::default(), length: 0 };
        self.replan(&mut plan, channels)?;
        Ok(plan)
    }

    /// The same in noise with the covariance `R = E[n·nᴴ]`, which is `[rx][rx]` for each channel or for each of its matrices.
    ///
    /// `R` is the whole noise, so the link's SNR is not used. The plan is that of the whitened channel `R^(−1/2)·H`, and a
    /// [`Receiver`](crate::Receiver) whitens what it gets by the plan.
    pub fn plan_with_noise(&mut self, channels: &[Complex32], covariances: &[Complex32]) -> Result<Plan> {
        let whiteners = self.link.whitener_of_each_matrix(self.count(channels)?, covariances)?;
        let plan = self.plan(&self.link.whitened_channels(&whiteners, channels))?;
        Ok(Plan { whiteners, ..plan })
    }

    fn count(&self, channels: &[Complex32]) -> Result<usize> {
        let entries = self.link.channel_entries();
        if channels.is_empty() || !channels.len().is_multiple_of(entries) {
            refuse!("{} entries are not whole channels of {entries}; see Link::channel_entries", channels.len());
        }
        Ok(channels.len() / entries)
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
            let length = count.checked_mul(signature.format.width)?;
            let whitener_reals =
                channels.checked_mul(2 * self.link.channel_entries() / self.link.tx() * self.link.rx())?;
            let (whiteners, read) = values.split_at(values.len().checked_sub(length)?);
            let whiteners =
                [0, whitener_reals].contains(&whiteners.len()).then(|| bytemuck::cast_slice(whiteners).to_vec())?;
            let mut records = Scratch::default();
            records.first(length).copy_from_slice(read);
            Some(Plan { signature, channels, whiteners, records, length })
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
        plan.channels = self.count(channels)?;
        plan.signature = Signature::of(&self.link);
        plan.whiteners.clear();
        let format = plan.signature.format;
        let count = if format.tiled { plan.channels.next_multiple_of(LANES) } else { plan.channels };
        plan.length = count * format.width;
        self.write_records(channels, plan.records.first(plan.length));
        Ok(())
    }

    /// Fits the receiver's part of a plan to its own CSI of the `present` channels, of which there are as many as were planned for.
    ///
    /// The transmitter's part stays. The combiner becomes the linear MMSE one for `H·V·P`, which treats the subchannels'
    /// leakage into each other as noise. `gmd` and `ucd` get their decision feedback for that channel. `zero-forcing` and `thp` have no
    /// combiner, so their plans do not change. A plan keeps its [noise covariances](Self::plan_with_noise).
    pub fn adapt(&mut self, plan: &mut Plan, present: &[Complex32]) -> Result<()> {
        self.check_present(plan, present)?;
        let whitened = (!plan.whiteners.is_empty()).then(|| self.link.whitened_channels(&plan.whiteners, present));
        self.adapt_records(whitened.as_deref().unwrap_or(present), plan.records.first(plan.length));
        Ok(())
    }

    /// The same with the receiver's own noise covariances, which are as for [`plan_with_noise`](Self::plan_with_noise). It
    /// refuses `zero-forcing` and `thp`.
    pub fn adapt_with_noise(
        &mut self,
        plan: &mut Plan,
        present: &[Complex32],
        covariances: &[Complex32],
    ) -> Result<()> {
        self.link.check_own_csi()?;
        self.check_present(plan, present)?;
        plan.whiteners = self.link.whitener_of_each_matrix(plan.channels, covariances)?;
        self.adapt(plan, present)
    }

    fn check_present(&self, plan: &Plan, present: &[Complex32]) -> Result<()> {
        plan.check_link(&self.link)?;
        let entries = self.link.channel_entries();
        if present.len() != plan.channels * entries {
            refuse!(
                "the plan is for {} channels of {entries} entries, but {} entries are given; give as many as were planned for",
                plan.channels,
                present.len()
            );
        }
        Ok(())
    }

    /// `records` has the length for the `channels`.
    pub(super) fn write_records(&mut self, channels: &[Complex32], records: &mut [f32]) {
        let Some(planning) = &mut self.planning else { return records.copy_from_slice(bytemuck::cast_slice(channels)) };
        let count = channels.len() / planning.pace().input;
        planning.process(
            count,
            Records::NONE,
            &[bytemuck::cast_slice(channels)],
            &mut [bytemuck::cast_slice_mut(records)],
        );
    }

    pub(super) fn adapt_records(&mut self, present: &[Complex32], records: &mut [f32]) {
        if let Some(refit) = &mut self.refit {
            refit.adapt(present, records);
        } else if self.planning.is_none() {
            self.write_records(present, records);
        }
    }
}

impl Link {
    /// Refuses a scheme whose receiver has no use for CSI of its own.
    pub(super) fn check_own_csi(&self) -> Result<()> {
        if !self.shape.beams.has_combiner() {
            refuse!(
                "link.scheme = \"{}\" detects at each antenna alone, by the transmitter's plan, so its receiver has no CSI of its own; use a scheme on the SVD",
                self.scheme()
            );
        }
        Ok(())
    }
}
