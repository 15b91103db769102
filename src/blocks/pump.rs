//! Moves items between FutureSDR's buffers and a [`Stage`].

use arrayvec::ArrayVec;
use bytemuck::Pod;
use futuresdr::runtime::dev::prelude::*;

use super::audit::Audit;
use super::tags::{self, Rate};
use crate::Link;
use pairwave_core::internal::link::MAX_ANTENNAS;
use pairwave_core::internal::stages::{Pace, Records, Stage};

pub const TURNS_PER_BUFFER: usize = 8;

/// A reader that needs `least` items at once, on a buffer of at least `room`.
pub fn reader<R: CpuBufferReader>(least: usize, room: usize) -> R {
    let mut reader = R::default();
    reader.set_min_items(least);
    reader.set_min_buffer_size_in_items(room.max(2 * least));
    reader
}

/// A writer that needs space for `least` items at once, on a buffer of at least `room`.
pub fn writer<W: CpuBufferWriter>(least: usize, room: usize) -> W {
    let mut writer = W::default();
    writer.set_min_items(least);
    writer.set_min_buffer_size_in_items(room.max(2 * least));
    writer
}

/// The link at the SNR that a message asks for, if that is a usable number.
pub fn at_snr(link: &Link, message: &Pmt) -> Option<Link> {
    link.with_snr_db(f64::try_from(message).ok()?).ok()
}

pub struct Pump<K> {
    pub stage: K,
    pace: Pace,
    /// The stage's words that each buffer holds.
    room: usize,
    /// Words done since the start of the first record that is still in its buffer.
    offset: u64,
    /// The units of records that have left their buffer.
    spent: u64,
    pub audit: Option<Audit>,
}

impl<K: Stage + ?Sized> Pump<Box<K>> {
    pub fn new(stage: Box<K>, room: usize) -> Self {
        let pace = stage.pace();
        Self { stage, pace, room: room.next_multiple_of(pace.granule), offset: 0, spent: 0, audit: None }
    }

    pub fn input<R: CpuBufferReader>(&self) -> R {
        reader(self.pace.granule * self.pace.input, self.room * self.pace.input)
    }

    pub fn output<W: CpuBufferWriter>(&self) -> W {
        writer(self.pace.output, self.stage.output_items(self.room))
    }

    /// The port for the stage's draws or plans. Their writer sizes the buffer for the whole chain.
    pub fn records<R: CpuBufferReader<Item: Pod>>(&self) -> R {
        let least = self.pace.records.map_or(1, |format| {
            let units = (self.pace.granule as u64).div_ceil(format.unit_words()) as usize + 2;
            units * format.unit_length() * size_of::<f32>() / size_of::<R::Item>()
        });
        reader(least, least)
    }

    /// One turn of a stage that follows no records.
    pub fn work<I, O>(&mut self, io: &mut WorkIo, inputs: &mut [I], outputs: &mut [O])
    where
        I: CpuBufferReader<Item = K::Input>,
        O: CpuBufferWriter<Item = K::Output>,
    {
        self.advance(io, inputs, outputs, Records::NONE, usize::MAX);
    }

    /// One turn of a stage that follows draws or plans.
    pub fn work_with<I, R, O>(
        &mut self,
        io: &mut WorkIo,
        inputs: &mut [I],
        records: &mut R,
        outputs: &mut [O],
    ) -> Result<()>
    where
        I: CpuBufferReader<Item = K::Input>,
        R: CpuBufferReader<Item: Pod>,
        O: CpuBufferWriter<Item = K::Output>,
    {
        let format = self.pace.records.ok_or_else(|| crate::Error::failure("this stage follows no draws or plans"))?;
        let ended = records.finished();
        let values: &[f32] = bytemuck::cast_slice(records.slice());
        let units = (values.len() / format.unit_length()) as u64;
        let covered = match (units, ended) {
            (0, true) if inputs.iter_mut().any(|input| !input.slice().is_empty()) => {
                return Err(
                    crate::Error::failure("the stream of channel draws ended before its first whole draw").into()
                );
            }
            (1.., true) => u64::MAX,
            _ => units.saturating_mul(format.unit_words()).saturating_sub(self.offset),
        };
        let covered = usize::try_from(covered).unwrap_or(usize::MAX);
        self.offset += self.advance(io, inputs, outputs, Records::new(format, values, self.offset), covered) as u64;
        // The latest record stays, in case no other follows.
        let spent = (self.offset / format.unit_words()).min(units.saturating_sub(1));
        self.offset -= spent * format.unit_words();
        self.spent += spent;
        if let Some(audit) = self.audit.as_ref().filter(|_| ended) {
            audit.check_cover(self.spent + units - spent, self.offset / format.unit_words());
        }
        records.consume(spent as usize * format.unit_length() * size_of::<f32>() / size_of::<R::Item>());
        Ok(())
    }

    /// Works on as many words as there are, up to `covered`, and returns how many that was.
    fn advance<I, O>(
        &mut self,
        io: &mut WorkIo,
        inputs: &mut [I],
        outputs: &mut [O],
        records: Records<'_>,
        covered: usize,
    ) -> usize
    where
        I: CpuBufferReader<Item = K::Input>,
        O: CpuBufferWriter<Item = K::Output>,
    {
        let Pace { granule, input: per_word, output: per_granule, .. } = self.pace;
        let mut has_tags = false;
        let look = |input: &mut I| {
            let open = !input.finished();
            let (items, tags) = input.slice_with_tags();
            has_tags |= !tags.is_empty();
            (items.len(), open)
        };
        let shortest = inputs.iter_mut().map(look).min();
        let (items, open) = shortest.unwrap_or((0, false));
        let space = outputs.iter_mut().map(|output| output.slice().len()).min().unwrap_or(0);
        // A turn takes only a part of the buffer, so that the next block can start on it from another thread.
        let turn = (self.room / TURNS_PER_BUFFER).max(1).next_multiple_of(granule);
        let possible = covered.min(space / per_granule * granule).min(turn);
        let left = if self.stage.pads_last_word() { items.div_ceil(per_word) } else { items / per_word };

        let mut words = (items / per_word).min(possible) / granule * granule;
        let last = !open && words == 0 && left <= granule.min(possible);
        if last {
            words = left;
            io.finished = true;
        }
        if words == 0 {
            return 0;
        }
        let read = items.min(words * per_word);
        let written = self.stage.output_items(words);
        let padded: Vec<Vec<K::Input>>;
        let mut from: ArrayVec<&[K::Input], MAX_ANTENNAS> =
            inputs.iter_mut().map(|input| &input.slice()[..read]).collect();
        if read < words * per_word {
            let zeros = vec![K::Input::default(); words * per_word - read];
            padded = from.iter().map(|items| [items, &zeros[..]].concat()).collect();
            from = padded.iter().map(Vec::as_slice).collect();
        }
        let mut to: ArrayVec<&mut [K::Output], MAX_ANTENNAS> =
            outputs.iter_mut().map(|output| &mut output.slice()[..written]).collect();
        self.stage.process(words, records, &from, &mut to);
        drop((from, to));
        let rate = Rate { output: per_granule, input: granule * per_word };
        if let Some(audit) = &mut self.audit {
            tags::add(outputs, &audit.follow(records, words, per_word, &tags::merged(inputs, read)), rate, written);
        }
        if has_tags {
            tags::forward(inputs, outputs, rate, read, written);
        }
        inputs.iter_mut().for_each(|input| input.consume(read));
        outputs.iter_mut().for_each(|output| output.produce(written));
        crate::meter::moved(read, written);
        io.call_again = words == turn || !open;
        words
    }
}
