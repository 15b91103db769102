//! The transmit chain: the order of the stages from bytes to antennas.

use num_complex::Complex32;

use super::planner::Plan;
use super::scratch::{Ports, step};
use super::{Link, Loop};
use crate::closed_loop::stages::encoding::Encoding;
use crate::closed_loop::stages::precoding::Precoding;
use crate::error::Result;
use crate::math::scratch::Scratch;
use crate::modem::mapper::Mapping;
use crate::open_loop::encoding::CodewordEncoding;
use crate::stream::{Records, Stage};

/// What follows the mapper.
enum Stages {
    ClosedLoop { encoding: Box<Encoding>, precoding: Box<Precoding>, subchannels: Scratch },
    OpenLoop(Box<CodewordEncoding>),
}

/// Turns bytes into what each antenna sends.
///
/// ```text
/// closed loop:  bytes → QAM symbols u → pair encoder z = A·u → precoder x = V·P·z
/// open loop:    bytes → QAM symbols u → space-time, spreading or MDS code x = C(u)
/// ```
/// `A` holds the pairs' rotations, `P` the subchannels' amplitudes, and `V` the channel's right singular vectors. Bytes are
/// read most significant bit first. On random bits, the antennas together have a mean power of 1 in each channel use.
///
/// It works on coded bits and on subcarriers: [`FecEncoder`](crate::FecEncoder) goes before it, and [`Ofdm`](crate::Ofdm)
/// after it. The [crate's page](crate) has an example.
pub struct Transmitter {
    link: Link,
    mapping: Mapping,
    symbols: Scratch,
    stages: Stages,
    padded: Vec<u8>,
}

impl Transmitter {
    /// For `link`. It refuses a scheme that is only a bound.
    pub fn new(link: &Link) -> Result<Self> {
        link.check_runnable()?;
        Ok(Self::of_stream(&link.on_slices()))
    }

    /// For a link whose plans come as its own stream of records.
    pub(crate) fn of_stream(link: &Link) -> Self {
        let stages = match &link.mode {
            Loop::Closed => Stages::ClosedLoop {
                encoding: Box::new(link.encoding()),
                precoding: Box::new(link.precoding()),
                subchannels: Scratch::default(),
            },
            Loop::Open(code) => Stages::OpenLoop(Box::new(CodewordEncoding::new(link.isa, &link.shape, code))),
        };
        Self { link: link.clone(), mapping: link.mapping(), symbols: Scratch::default(), stages, padded: Vec::new() }
    }

    /// Writes what each of the `antennas` sends for `bytes`. The last word is filled up with zero bits.
    ///
    /// Each antenna's slice has [`link.values_for(8 * bytes.len())`](Link::values_for) values: one for each channel use of a
    /// flat link, and in OFDM `[symbol][active subcarrier]`.
    pub fn transmit(&mut self, plan: &Plan, bytes: &[u8], antennas: &mut [impl AsMut<[Complex32]>]) -> Result<()> {
        let bits = 8 * bytes.len();
        self.link.check_antennas(
            "link.tx",
            self.link.tx(),
            antennas.iter_mut().map(|values| values.as_mut().len()),
            bits,
        )?;
        let records = plan.records_for(&self.link, bits)?;
        let mut outputs: Ports<_> = antennas.iter_mut().map(AsMut::as_mut).collect();
        self.send_in_batches(self.link.words_holding(bits), records, bytes, &mut outputs);
        Ok(())
    }

    /// All stages, for so many words.
    pub(crate) fn send(&mut self, words: usize, plans: Records<'_>, bytes: &[u8], antennas: &mut [&mut [Complex32]]) {
        let count = self.subchannels(words, plans, bytes).map_or(0, <[_]>::len);
        match &mut self.stages {
            Stages::ClosedLoop { precoding, subchannels, .. } => {
                precoding.process(words, plans, &[subchannels.written(count)], antennas)
            }
            Stages::OpenLoop(encoding) => {
                let symbols = step(&mut self.mapping, bytes.len(), Records::NONE, &[bytes], &mut self.symbols);
                encoding.process(words, Records::NONE, &[&symbols[..words * encoding.pace().input]], antennas);
            }
        }
    }

    /// For a closed-loop link, the stages up to the precoder: what each subchannel sends, in the order of the plan.
    pub(crate) fn subchannels(&mut self, words: usize, plans: Records<'_>, bytes: &[u8]) -> Option<&[Complex32]> {
        let Stages::ClosedLoop { encoding, subchannels, .. } = &mut self.stages else { return None };
        let subchannels = subchannels.first(encoding.output_items(words));
        if !encoding.encode_bytes(plans, bytes, self.link.word_bits() as usize, subchannels) {
            let symbols = step(&mut self.mapping, bytes.len(), Records::NONE, &[bytes], &mut self.symbols);
            encoding.process(words, plans, &[&symbols[..words * encoding.pace().input]], &mut [&mut *subchannels]);
        }
        Some(subchannels)
    }

    /// [`send`](Self::send) for any number of words, in batches that stay in the cache.
    pub(crate) fn send_in_batches(
        &mut self,
        words: usize,
        plans: Records<'_>,
        bytes: &[u8],
        antennas: &mut [&mut [Complex32]],
    ) {
        let (word_bits, word_values) = (self.link.word_bits() as usize, self.link.word_values());
        let mut padded = std::mem::take(&mut self.padded);
        for words in self.link.batches(words * word_bits) {
            let mut batch = &bytes[words.start * word_bits / 8..];
            let length = (words.len() * word_bits).div_ceil(8);
            if batch.len() < length {
                batch.clone_into(&mut padded);
                padded.resize(length, 0);
                batch = &padded;
            }
            let values = words.start * word_values..words.end * word_values;
            let mut outputs: Ports<_> = antennas.iter_mut().map(|all| &mut all[values.clone()]).collect();
            self.send(words.len(), plans.skip(words.start), &batch[..length], &mut outputs);
        }
        self.padded = padded;
    }

    /// The mapper alone.
    pub(crate) fn map(&mut self, bytes: &[u8]) -> &[Complex32] {
        step(&mut self.mapping, bytes.len(), Records::NONE, &[bytes], &mut self.symbols)
    }
}
