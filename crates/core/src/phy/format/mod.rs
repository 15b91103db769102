//! The frame's format: its fields, its sizes and its fixed sequences. docs/frame.md is the specification.

pub mod allocation;
pub mod beacon;
pub mod bits;
pub mod blocks;
pub mod call_sign;
pub mod control;
pub mod description;
mod givens;
pub mod header;
pub mod interleaving;
pub mod mcs;
pub mod mode;
pub mod plan;
pub mod signalling;
#[cfg(test)]
mod tests;
pub mod training;
pub mod whitening;

use std::ops::RangeInclusive;
use std::sync::Arc;

use num_complex::Complex32;

use self::header::HeaderSize;
use self::mcs::{CodeRate, Mcs};
use self::mode::{Load, McsTable, Mode, Modulation, stream_qam};
use self::whitening::Scrambler;
use super::sync::preamble;
use crate::closed_loop::schemes::Coding;
use crate::error::{Result, refuse, within};
use crate::fec::convolutional;
use crate::ofdm::Grid;
use crate::stream::Beams;
use crate::{Link, Qam};

/// Training symbols for each transmit antenna.
pub const TRAINING_SYMBOLS: usize = 2;
/// The bytes of a block's CRC.
pub const BLOCK_CRC_BYTES: usize = 4;
/// The bytes of the CRC of a header, a control field or a report.
pub const FIELD_CRC_BYTES: usize = 3;
/// The bytes of a header, with its CRC.
pub const HEADER_BYTES: usize = 16;
/// One subcarrier of the header in so many is a pilot.
pub const HEADER_PILOT_SPACING: usize = 8;
/// The data symbols between two pilot groups, for each stream, unless a report asks for another spacing.
pub const PILOT_SPACING: usize = 8;
const MAX_ANTENNAS: usize = 8;
/// The least zeros before the first frame of a stream and after its last.
const SILENCE: usize = 2048;
/// The least zeros after a burst, which carry its end through filters.
const TAIL: usize = 64;
/// The opening and the description of a plan take a few symbols at any FFT size, and shorter frames would spend too much of their
/// time on them. An adaptive link also thins its pilots out, which needs a long frame.
const FEWEST_SYMBOLS: FewestSymbols = FewestSymbols { fixed: 48, adaptive: 128 };
/// The most blocks in a frame of an adaptive link.
const MAX_BLOCKS: usize = 512;

/// A report may double or halve the usual length of a frame so many times. But a longer frame's FFT windows have no more samples
/// than this.
const MAX_LENGTH_EXPONENT: u32 = 2;
const MAX_LONG_FRAME_SAMPLES: usize = 1 << 17;
/// The information bits of the shortest code block, at a fixed rate and at an adaptive one.
pub(crate) const LEAST_BLOCK_BITS: (usize, usize) = (704, 576);

/// The fewest data symbols in a full frame, at a fixed rate and at an adaptive one.
#[derive(Clone, Copy)]
pub(crate) struct FewestSymbols {
    pub fixed: usize,
    pub adaptive: usize,
}

/// The sizes of one link's frames.
#[derive(Clone, Debug)]
pub struct Format {
    /// The link, with the receiver's own channel estimates.
    pub(crate) link: Link,
    pub(crate) grid: Grid,
    pub(crate) mcs_table: McsTable,
    /// The user's bytes in a full frame. Under an adaptive rate, this is only a bound.
    pub(crate) capacity: usize,
    /// The user's bytes in a full block.
    pub(crate) block_bytes: usize,
    /// The information bits of the shortest code that a last block may take.
    pub(crate) least_block_bits: usize,
    /// The blocks that hold `capacity`. Without a code, it is 1.
    pub(crate) blocks: usize,
    /// About so many data symbols make a frame full.
    pub(crate) data_symbols: usize,
    /// The header has at least a third of so many QPSK values for each of its bits, on one transmit antenna.
    pub(crate) header_repetition: usize,
    /// The array gain that a payload may have over the header, which is sent without a precoder.
    pub(crate) array_gain: usize,
    /// Whether large symbols are [interleaved](interleaving). Only a code gains from that.
    pub(crate) interleaves: bool,
    pub(crate) scrambler: Scrambler,
    /// The settings that both ends must share, as a text, and that text's CRC-32.
    pub(crate) settings: Arc<str>,
    pub(crate) configuration_hash: u32,
    /// What the training symbols and the pilots carry on each active subcarrier.
    pub(crate) training: Arc<[Complex32]>,
}

/// The active subcarriers of a frame, unless the flowgraph says otherwise: 52 of 64.
pub fn default_active(subcarriers: usize) -> usize {
    subcarriers.saturating_mul(13) / 32 * 2
}

fn check(link: &Link) -> Result<Grid> {
    let Some(grid) = link.shape.grid else {
        refuse!("[radio] needs OFDM; add an [ofdm] table with subcarriers = 64 and cyclic_prefix = 16")
    };
    within("with [radio], ofdm.subcarriers", grid.fft_size, 16..=2048)?;
    within("with [radio], ofdm.cyclic_prefix", grid.prefix, 4..=grid.fft_size)?;
    within("with [radio], link.tx", link.tx(), 1..=MAX_ANTENNAS)?;
    within("with [radio], link.rx", link.rx(), 1..=MAX_ANTENNAS)?;
    let scheme = link.policy.scheme;
    if grid.active % 2 == 1 || !(12..grid.fft_size).contains(&grid.active) {
        let usual = default_active(grid.fft_size);
        refuse!(
            "ofdm.active = {} does not fit [radio]; use an even number from 12 up that leaves zero empty, such as {usual}",
            grid.active
        );
    } else if scheme.beams != Beams::Singular || matches!(scheme.coding, Coding::Words(_)) {
        refuse!(
            "link.scheme = \"{}\" does not run with [radio]; use svd, an X or Y scheme, auto, bit-loading, or one without feedback",
            link.scheme()
        );
    } else if link.channel.has_imperfect_csit() {
        refuse!("[radio] makes its own estimates; remove channel.estimation_error_db and channel.age");
    } else if link.channel.has_imperfect_csir() || link.channel.quantiser_bits().is_some() {
        refuse!(
            "[radio] makes its own estimates and feedback; remove channel.rx_estimation_error_db and channel.feedback_bits"
        );
    } else if let Some(block) = link.fec().filter(|block| block.fec.has_standard_order()) {
        refuse!(
            "link.fec = \"{}\" does not run with [radio]; use ldpc-1/2, ldpc-2/3, ldpc-3/4 or ldpc-5/6, or link.rate = \"adaptive\"",
            block.fec
        );
    } else if link.has_draw_for_each_block() {
        refuse!(
            "channel.coherence = \"block\" does not run with [radio], whose frames have more than code blocks; give a number"
        );
    }
    Ok(grid)
}

/// The fields of a [`Format`] in which a fixed and an adaptive rate differ.
struct Sizes {
    data_symbols: usize,
    blocks: usize,
    block_bytes: usize,
    header_repetition: usize,
    array_gain: usize,
    /// The text that stands for the rate in the configuration hash, before the grid and after it.
    hashed: (usize, String),
}

impl Sizes {
    fn fixed(link: &Link, grid: Grid, fewest_symbols: usize) -> Self {
        let data_symbols = (8192 / grid.fft_size).clamp(fewest_symbols, 128) / 8 * 8;
        let filling = data_symbols / link.shape.span * link.word_bits() as usize / 8;
        let code = link.fec();
        let (data_bytes, coded_bytes) =
            code.map_or((filling, filling), |code| (code.data_bits / 8, code.coded_bits / 8));
        // The header must outlast the payload in noise, so it is repeated more where a code protects the payload.
        let header_repetition = match (code, stream_qam(link)) {
            (None, _) => 3,
            (_, Qam::QAM4) => 8,
            _ => 4,
        };
        let code_name = code.map(|code| format!(" {} {}", code.fec, code.data_bits));
        Self {
            data_symbols,
            blocks: filling.div_ceil(coded_bytes),
            block_bytes: data_bytes - BLOCK_CRC_BYTES,
            header_repetition,
            array_gain: link.tx(),
            hashed: (link.word_bits() as usize, code_name.unwrap_or_default()),
        }
    }

    fn adaptive(link: &Link, grid: Grid, data_bits: usize, fewest_symbols: usize) -> Self {
        Self {
            data_symbols: (32_768 / grid.fft_size).clamp(fewest_symbols, 512) / 8 * 8,
            blocks: MAX_BLOCKS,
            block_bytes: data_bits / 8 - BLOCK_CRC_BYTES,
            header_repetition: 9,
            array_gain: link.tx().div_ceil(link.rx()),
            hashed: (link.shape.streams, format!(" adaptive {data_bits}")),
        }
    }
}

impl Format {
    /// Refuses a link that cannot be framed.
    pub fn new(link: &Link) -> Result<Self> {
        Self::with_fewest_symbols(link, FEWEST_SYMBOLS)
    }

    pub(crate) fn with_fewest_symbols(link: &Link, fewest: FewestSymbols) -> Result<Self> {
        let grid = check(link)?;
        let link = link.with_estimates().with_fast_llrs();
        let mcs_table = McsTable::new(&link, grid)?;
        let sizes = match link.fec().filter(|_| mcs_table.has_choice()) {
            Some(code) => Sizes::adaptive(&link, grid, code.data_bits, fewest.adaptive),
            None => Sizes::fixed(&link, grid, fewest.fixed),
        };
        let Sizes { data_symbols, blocks, block_bytes, header_repetition, array_gain, hashed: (bits, code) } = sizes;
        let Grid { fft_size, prefix, active } = grid;
        let settings =
            format!("{} {} {} {bits} {fft_size} {prefix} {active}{code}", link.scheme(), link.tx(), link.rx());
        Ok(Self {
            interleaves: link.fec().is_some(),
            scrambler: Scrambler::Decimated,
            least_block_bits: if mcs_table.has_choice() { LEAST_BLOCK_BITS.1 } else { LEAST_BLOCK_BITS.0 },
            link,
            grid,
            mcs_table,
            capacity: blocks * block_bytes,
            block_bytes,
            blocks,
            data_symbols,
            header_repetition,
            array_gain,
            configuration_hash: crc32fast::hash(settings.as_bytes()),
            settings: settings.into(),
            training: training::sequence(grid).into(),
        })
    }

    /// The samples in an OFDM symbol, with its cyclic prefix.
    pub fn symbol_length(&self) -> usize {
        self.grid.symbol_length()
    }

    /// A bound on the user's bytes in a frame.
    pub fn max_frame_bytes(&self) -> usize {
        self.capacity
    }

    /// The user's bytes in a full block.
    pub fn block_bytes(&self) -> usize {
        self.block_bytes
    }

    /// The CRC-32 of the settings that both ends must share.
    pub fn configuration_hash(&self) -> u32 {
        self.configuration_hash
    }

    /// Whether the link's own scheme follows plans.
    pub fn has_plans(&self) -> bool {
        self.mcs_table.has_plans()
    }

    /// Whether the receiver has a plan or an MCS to report.
    pub fn has_csi_reports(&self) -> bool {
        self.mcs_table.has_plans() || self.mcs_table.has_choice()
    }

    /// The zeros that go before the first frame of a stream and after its last, for the radios' filters and buffers.
    pub fn silence_length(&self) -> usize {
        SILENCE.next_multiple_of(self.symbol_length())
    }

    /// The zeros that end a burst.
    pub fn tail_length(&self) -> usize {
        TAIL.max(self.grid.prefix)
    }

    /// The samples in a full frame that has no control field: the fewest and the most, over all MCS.
    pub fn full_frame(&self) -> RangeInclusive<usize> {
        let symbols = self.full_payload_symbols();
        let samples = |symbols: &usize| self.empty_frame() + symbols * self.symbol_length();
        samples(symbols.start())..=samples(symbols.end())
    }

    /// A bound on the samples of a full frame with its control field, the description of its plan, and the zeros that end a burst.
    pub fn max_burst(&self) -> usize {
        let longer_header = self.header_symbols(HeaderSize::Long) - self.header_symbols(HeaderSize::Usual);
        let control =
            self.signalling_symbols(control::MAX_BYTES, self.header_repetition << usize::from(longer_header > 0));
        let description = description::MAX_SYMBOLS * 3 / 2;
        self.full_frame().end() + (longer_header + control + description) * self.symbol_length() + self.tail_length()
    }

    /// The symbols in the payload of a full frame: the fewest and the most, over all MCS.
    pub(crate) fn full_payload_symbols(&self) -> RangeInclusive<usize> {
        if let Some(lowest) = self.mcs_table.lowest.code {
            // A plan has at least a bit on each subcarrier, and pilots take at most a third of a payload.
            let slowest_block = 8 * lowest.coded_bytes(self.block_bytes + BLOCK_CRC_BYTES) / self.grid.active;
            return self.data_symbols..=2 * self.data_symbols.max(slowest_block);
        }
        let symbols = |modulation| {
            self.mcs_table.mode(modulation).payload_size(self.full_payload_bytes(), PILOT_SPACING).symbols()
        };
        let [open, planned] = [Modulation::Open(0), Modulation::Planned(Load::of(&self.link))].map(symbols);
        open.min(planned)..=open.max(planned)
    }

    /// The coded bytes of a full frame under the link's own code.
    pub(crate) fn full_payload_bytes(&self) -> usize {
        self.blocks * self.link.fec().map_or(self.block_bytes + BLOCK_CRC_BYTES, |block| block.coded_bits / 8)
    }

    /// The powers of two by which a report may change the length of a full frame.
    pub(crate) fn length_exponents(&self) -> RangeInclusive<i32> {
        let most =
            (MAX_LONG_FRAME_SAMPLES / (self.data_symbols * self.grid.fft_size)).max(1).ilog2().min(MAX_LENGTH_EXPONENT);
        -(MAX_LENGTH_EXPONENT as i32)..=most as i32
    }

    /// The data symbols that make a frame full at one of those powers.
    pub(crate) fn full_frame_symbols(&self, length_exponent: i32) -> usize {
        self.data_symbols << (length_exponent + MAX_LENGTH_EXPONENT as i32) >> MAX_LENGTH_EXPONENT
    }

    /// The blocks of this mode and MCS in a frame of so many data symbols.
    pub(crate) fn blocks_at(&self, mode: &Mode, mcs: Mcs, data_symbols: usize) -> usize {
        let bytes = data_symbols / mode.link.shape.span * mode.link.word_bits() as usize / 8;
        let fitting = |code: CodeRate| bytes / code.coded_bytes(self.block_bytes + BLOCK_CRC_BYTES);
        mcs.code.map_or(self.blocks, fitting).clamp(1, self.blocks)
    }

    /// The samples in a frame with no control field and no payload.
    pub(crate) fn empty_frame(&self) -> usize {
        preamble::LENGTH + self.opening_symbols(HeaderSize::Usual) * self.symbol_length()
    }

    /// The symbols of a header. At a fixed rate, all headers have the usual size.
    pub(crate) fn header_symbols(&self, size: HeaderSize) -> usize {
        let repetition = size.repetition().filter(|_| self.mcs_table.has_choice());
        self.signalling_symbols(HEADER_BYTES, repetition.unwrap_or(self.header_repetition))
    }

    /// The symbols of the training field and the header.
    pub(crate) fn opening_symbols(&self, size: HeaderSize) -> usize {
        self.training_symbols() + self.header_symbols(size)
    }

    pub(crate) fn training_symbols(&self) -> usize {
        TRAINING_SYMBOLS * self.link.tx()
    }

    /// The symbols that a header or a control field of so many bytes takes. `repetition` is in thirds.
    pub(crate) fn signalling_symbols(&self, bytes: usize, repetition: usize) -> usize {
        let values_in_symbol = self.grid.active - self.grid.active.div_ceil(HEADER_PILOT_SPACING);
        (convolutional::steps(bytes) * repetition * (self.array_gain + 1)).div_ceil(3 * 2 * values_in_symbol)
    }

    /// `fields` and their CRC, which holds only for a link with this configuration hash.
    pub(crate) fn with_crc(&self, fields: &[u8]) -> Vec<u8> {
        let crc = crc32fast::hash(fields) ^ self.configuration_hash;
        [fields, &crc.to_be_bytes()[4 - FIELD_CRC_BYTES..]].concat()
    }

    /// The bytes before the CRC, if that holds.
    pub(crate) fn without_crc<'a>(&self, bytes: &'a [u8]) -> Option<&'a [u8]> {
        bytes.get(..bytes.len().checked_sub(FIELD_CRC_BYTES)?).filter(|fields| self.with_crc(fields) == bytes)
    }
}
