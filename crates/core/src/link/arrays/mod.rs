//! A link on arrays as NumPy holds them: draw after draw, with the antenna as the last axis.
//!
//! The caller owns the plans' records, and may work through them in any fragments. One plan serves any number of words for each
//! draw.

mod code;
mod description;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex32;

pub use self::code::ArrayCode;
pub use self::description::PlanArrays;
use super::needs::Need;
use super::scratch::Ports;
use super::sizes::ALIGNMENT;
use super::{Link, LinkBuilder, Planner, Receiver, Transmitter};
use crate::error::{Result, refuse};
use crate::math::lanes::LANES;
use crate::stream::{RecordFormat, Records};

/// The sizes of a link's arrays.
#[derive(Clone)]
pub struct ArrayLink {
    modelled: Link,
    /// With one word for each draw.
    link: Link,
    format: RecordFormat,
}

/// The link on slices, if each draw holds for so many words.
fn holding(link: &Link, words: u64) -> Link {
    let coherence = if link.shape.grid.is_some() { words.saturating_mul(link.shape.span as u64) } else { words };
    Link { settings: Arc::new(LinkBuilder { coherence, ..(*link.settings).clone() }), ..link.clone() }.on_slices()
}

impl ArrayLink {
    /// It refuses a scheme that is only a bound, and an adaptive rate.
    pub fn new(link: &Link) -> Result<Self> {
        link.check_runnable()?;
        link.check_fixed_rate()?;
        let on_slices = holding(link, 1);
        Ok(Self { modelled: link.clone(), format: on_slices.plan_format(), link: on_slices })
    }

    /// The lengths of one draw's axes: `[rx, tx]`, after the subcarriers or a spreading code's positions if there are any.
    pub fn channel_shape(&self) -> Vec<usize> {
        let matrices = self.link.channel_entries() / (self.link.rx() * self.link.tx());
        let has_axis = self.link.shape.grid.is_some() || self.link.has_channel_per_position();
        has_axis.then_some(matrices).into_iter().chain([self.link.rx(), self.link.tx()]).collect()
    }

    /// The draws whose records are stored together. Planning must begin at a multiple of them.
    pub fn draws_in_tile(&self) -> usize {
        if self.format.tiled { LANES } else { 1 }
    }

    /// The reals that hold the plans of so many draws.
    pub fn record_length(&self, draws: usize) -> usize {
        draws.next_multiple_of(self.draws_in_tile()).saturating_mul(self.format.width)
    }

    /// What plans for it.
    pub fn planner(&self) -> ArrayPlanner {
        ArrayPlanner { sizes: self.clone(), planner: Planner::of(&self.modelled, self.link.clone()) }
    }

    /// For each of the noise `covariances`, which are `[rx][rx]`, the matrix that turns that noise into the link's white noise.
    pub fn whiteners(&self, covariances: &[Complex32]) -> Result<Vec<Complex32>> {
        self.link.whiteners(covariances)
    }

    /// Both ends, for so many words in each draw.
    pub fn ends(&self, words_per_draw: usize) -> ArrayEnds {
        let link = holding(&self.modelled, words_per_draw.max(1) as u64);
        ArrayEnds {
            sizes: self.clone(),
            transmitter: Transmitter::of_stream(&link),
            receiver: Receiver::of_stream(&link),
            words_per_draw,
            link,
            untiled: Vec::new(),
            antennas: Vec::new(),
        }
    }

    fn check_records(&self, records: &[f32], draws: usize) -> Result<()> {
        if records.len() < self.record_length(draws) {
            refuse!("the plan does not have {draws} draws of this link; make it with the link that uses it");
        }
        Ok(())
    }
}

/// Writes the records of plans.
pub struct ArrayPlanner {
    sizes: ArrayLink,
    planner: Planner,
}

impl ArrayPlanner {
    /// `records` must have the [length](ArrayLink::record_length) for the `channels`.
    pub fn plan(&mut self, channels: &[Complex32], records: &mut [f32]) -> Result<()> {
        self.check(channels, records)?;
        self.planner.write_records(channels, records);
        Ok(())
    }

    /// Fits the receiver's part of the `records` to its own CSI, as [`Planner::adapt`] does. It refuses `zero-forcing` and `thp`.
    pub fn adapt(&mut self, channels: &[Complex32], records: &mut [f32]) -> Result<()> {
        self.sizes.link.check_own_csi()?;
        self.check(channels, records)?;
        self.planner.adapt_records(channels, records);
        Ok(())
    }

    fn check(&self, channels: &[Complex32], records: &[f32]) -> Result<()> {
        let entries = self.sizes.link.channel_entries();
        let draws = channels.len() / entries;
        if channels.len() != draws * entries || records.len() != self.sizes.record_length(draws) {
            refuse!("{} entries and {} reals are not whole draws with their plans", channels.len(), records.len());
        }
        Ok(())
    }
}

/// A part of the work: whole draws, or some words of one draw.
pub struct Fragment<'a> {
    /// Of all draws.
    pub records: &'a [f32],
    /// Where there is one word for each draw, it must begin on a [tile](ArrayLink::draws_in_tile).
    pub draws: Range<usize>,
    /// In all of them together.
    pub words: usize,
}

/// A transmitter and a receiver. Bits are packed, the first one highest. Values are `[value][antenna]`.
pub struct ArrayEnds {
    sizes: ArrayLink,
    link: Link,
    words_per_draw: usize,
    transmitter: Transmitter,
    receiver: Receiver,
    untiled: Vec<f32>,
    antennas: Vec<Vec<Complex32>>,
}

impl ArrayEnds {
    /// Checks a fragment against the lengths of its `values` on so many `antennas`, and of its bits in items of so many.
    fn check(
        &self,
        fragment: &Fragment<'_>,
        [values, antennas]: [usize; 2],
        [items, item_bits]: [usize; 2],
    ) -> Result<()> {
        let Fragment { records, draws, words } = fragment;
        self.sizes.check_records(records, draws.end)?;
        let is_whole = draws.len().checked_mul(self.words_per_draw) == Some(*words);
        let is_part = draws.len() == 1 && *words <= self.words_per_draw;
        let is_aligned = !self.link.plan_format().tiled || draws.start.is_multiple_of(LANES);
        let bits = words.saturating_mul(self.link.word_bits() as usize);
        let fits =
            values == words.saturating_mul(self.link.word_values() * antennas) && items == bits.div_ceil(item_bits);
        if !((is_whole || is_part) && is_aligned && fits) || draws.is_empty() {
            refuse!("the arrays do not hold {words} words of the draws {draws:?}");
        }
        Ok(())
    }

    /// The fragment's records, as the link's stages read them.
    fn records<'a>(sizes: &ArrayLink, link: &Link, fragment: &Fragment<'a>, untiled: &'a mut Vec<f32>) -> Records<'a> {
        let format = link.plan_format();
        if format.tiled == sizes.format.tiled {
            let own =
                &fragment.records[fragment.draws.start * format.width..][..sizes.record_length(fragment.draws.len())];
            return Records::new(format, own, 0);
        }
        let tiled = Records::new(sizes.format, fragment.records, 0);
        untiled.clear();
        for draw in fragment.draws.clone() {
            untiled.extend(tiled.fields(draw));
        }
        Records::new(format, untiled, 0)
    }

    /// Writes what is sent for `bytes`.
    pub fn transmit(&mut self, fragment: &Fragment<'_>, bytes: &[u8], sent: &mut [Complex32]) -> Result<()> {
        let tx = self.link.tx();
        self.check(fragment, [sent.len(), tx], [bytes.len(), 8])?;
        let records = Self::records(&self.sizes, &self.link, fragment, &mut self.untiled);
        let (word_bits, word_values) = (self.link.word_bits() as usize, self.link.word_values());
        self.antennas.resize(tx, Vec::new());
        for words in self.link.batches(fragment.words * word_bits) {
            self.antennas.iter_mut().for_each(|values| values.resize(words.len() * word_values, Complex32::ZERO));
            let own = &bytes[words.start * word_bits / 8..][..(words.len() * word_bits).div_ceil(8)];
            let mut outputs: Ports<_> = self.antennas.iter_mut().map(Vec::as_mut_slice).collect();
            self.transmitter.send(words.len(), records.skip(words.start), own, &mut outputs);
            for (antenna, values) in outputs.iter().enumerate() {
                let rows = sent[words.start * word_values * tx..].chunks_exact_mut(tx);
                rows.zip(values.iter()).for_each(|(row, value)| row[antenna] = *value);
            }
        }
        Ok(())
    }

    /// Decides the `bytes` that were sent.
    pub fn detect(&mut self, fragment: &Fragment<'_>, received: &[Complex32], bytes: &mut [u8]) -> Result<()> {
        self.receive(fragment, received, bytes, 8, Receiver::decide)
    }

    /// Writes `ln(P(bit = 0) / P(bit = 1))` for each bit that was sent.
    pub fn llrs(&mut self, fragment: &Fragment<'_>, received: &[Complex32], llrs: &mut [f32]) -> Result<()> {
        self.link.require(Need::Llrs)?;
        self.receive(fragment, received, llrs, 1, Receiver::demap)
    }

    fn receive<T: Copy>(
        &mut self,
        fragment: &Fragment<'_>,
        received: &[Complex32],
        output: &mut [T],
        item_bits: usize,
        stages: super::receiver::Batch<T>,
    ) -> Result<()> {
        let rx = self.link.rx();
        self.check(fragment, [received.len(), rx], [output.len(), item_bits])?;
        let records = Self::records(&self.sizes, &self.link, fragment, &mut self.untiled);
        let (word_bits, word_values) = (self.link.word_bits() as usize, self.link.word_values());
        self.antennas.resize(rx, Vec::new());
        for words in self.link.batches(fragment.words * word_bits) {
            // A detector gives whole bytes only, so words of zeros fill the last one.
            let count = if (words.len() * word_bits).is_multiple_of(8) {
                words.len()
            } else {
                words.len().next_multiple_of(ALIGNMENT as usize)
            };
            let rows = &received[words.start * word_values * rx..words.end * word_values * rx];
            for (antenna, values) in self.antennas.iter_mut().enumerate() {
                values.clear();
                values.extend(rows.chunks_exact(rx).map(|row| row[antenna]));
                values.resize(count * word_values, Complex32::ZERO);
            }
            let inputs: Ports<_> = self.antennas.iter().map(Vec::as_slice).collect();
            let found = stages(&mut self.receiver, count, records.skip(words.start), &inputs);
            let rest = &mut output[words.start * word_bits / item_bits..];
            let length = found.len().min(rest.len());
            rest[..length].copy_from_slice(&found[..length]);
        }
        Ok(())
    }
}
