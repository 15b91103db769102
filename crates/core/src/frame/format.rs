//! The sizes and the fixed sequences of a link's frames.

use std::f32::consts::TAU;

use num_complex::Complex32;

use super::rate::{CodeRate, OPEN_MODES, Rate};
use super::whitening;
use crate::closed_loop::schemes::Coding;
use crate::error::{Result, refuse, within};
use crate::fec::convolutional;
use crate::ofdm::Grid;
use crate::stream::Beams;
use crate::sync::preamble;
use crate::{ChannelModel, Link, Qam};

/// Sounding symbols for each transmit antenna.
pub const SOUNDINGS: usize = 2;
/// Bytes of a block's check.
pub const CRC_BYTES: usize = 4;
/// Bytes of the check of a header, a control field or feedback.
pub const CHECK_BYTES: usize = 3;
pub const HEADER_BYTES: usize = 15;
/// One subcarrier of the header in so many is a pilot.
pub const HEADER_PILOT_SPACING: usize = 8;
/// Data symbols between groups of pilots, for each stream, unless a header says otherwise.
pub const PILOT_SPACING: usize = 8;
const MOST_ANTENNAS: usize = 8;
const SILENCE: usize = 2048;
/// The least zeros after a burst, which carry its end through filters.
const TAIL: usize = 64;
/// The blocks of an adaptive link's frame, at most.
const MOST_BLOCKS: usize = 512;

/// What a plan puts on the air.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Load {
    pub streams: usize,
    /// Coded bits in an OFDM symbol.
    pub word_bits: usize,
}

impl Load {
    pub fn of(link: &Link) -> Self {
        Self { streams: link.shape.streams, word_bits: link.word_bits() as usize }
    }
}

/// Names a [`Mode`] of a format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Modulation {
    Planned(Load),
    /// The open-loop mode of this index.
    Open(usize),
}

impl Modulation {
    /// Of a frame at this rate, with the load of the plan that it names if it follows one.
    pub fn of(rate: Rate, load: Option<Load>) -> Self {
        match (rate, load) {
            (Rate::Open(index, _), _) => Self::Open(index),
            (_, Some(load)) => Self::Planned(load),
            (_, None) => Self::Open(0),
        }
    }
}

/// One way to send a payload.
#[derive(Clone, Debug)]
pub struct Mode {
    /// The link whose kernels code it.
    pub link: Link,
    /// What the pilots tell apart: the subchannels of a plan, or else the antennas. A group has a symbol for each.
    pub streams: usize,
}

/// The symbols of one payload.
#[derive(Clone, Copy, Debug)]
pub struct PayloadSize {
    pub words: usize,
    /// Symbols in a word, and in a group of pilots.
    pub span: usize,
    pub streams: usize,
    /// Data symbols between two groups.
    pub spacing: usize,
}

impl PayloadSize {
    pub fn data_symbols(self) -> usize {
        self.words * self.span
    }

    /// Data and pilot symbols. Pilots come first and last, unless there are no data.
    pub fn symbols(self) -> usize {
        let groups = self.data_symbols().div_ceil(self.spacing) + usize::from(self.words > 0);
        self.data_symbols() + groups * self.streams
    }
}

impl Mode {
    fn new(link: Link) -> Self {
        Self { streams: if link.is_open_loop() { link.tx() } else { link.shape.streams }, link }
    }

    /// For so many coded bytes.
    pub fn payload_size(&self, bytes: usize, pilot_spacing: usize) -> PayloadSize {
        let words = (8 * bytes).div_ceil(self.link.word_bits() as usize);
        PayloadSize { words, span: self.link.shape.span, streams: self.streams, spacing: pilot_spacing * self.streams }
    }

    /// What a stream's pilot is multiplied by in one symbol of a group.
    pub fn cover(&self, stream: usize, symbol: usize) -> Complex32 {
        Complex32::cis(TAU * (stream * symbol) as f32 / self.streams as f32)
    }
}

#[derive(Clone, Debug)]
pub struct Format {
    /// The link as it is with its own estimates.
    pub link: Link,
    pub grid: Grid,
    /// Needs no feedback. It is the open-loop mode of index 0.
    pub open: Mode,
    /// The further ones of an adaptive link, where it has them.
    more_open: Vec<Option<Mode>>,
    /// Follows a plan at the link's own load. Absent if the link's own scheme is open-loop.
    pub planned: Option<Mode>,
    /// The user's bytes in a full frame, and in a full block. Under an adaptive rate, the first is only a bound.
    pub capacity: usize,
    pub block_bytes: usize,
    /// The blocks in a full frame; 1 without a code.
    pub blocks: u64,
    /// About so many data symbols make a frame full.
    pub data_symbols: usize,
    /// A digest of the settings that both ends must share.
    pub fingerprint: u32,
    /// A period of the whitening sequence.
    whitening: &'static [u8],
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
    within("with [radio], link.tx", link.tx(), 1..=MOST_ANTENNAS)?;
    within("with [radio], link.rx", link.rx(), 1..=MOST_ANTENNAS)?;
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
    }
    Ok(grid)
}

/// The largest constellation with no more bits than a stream has on average, or 4-QAM.
fn stream_qam(link: &Link) -> Qam {
    let stream_bits = link.policy.word_bits / link.shape.subchannels();
    Qam::ALL.into_iter().rfind(|qam| qam.bits() <= stream_bits).unwrap_or(Qam::QAM4)
}

/// The open-loop mode of a link with a fixed rate.
fn fallback(link: &Link, grid: Grid) -> Result<Mode> {
    if link.is_open_loop() {
        return Ok(Mode::new(link.clone()));
    }
    let fallback = Link::builder(if link.tx() > 1 { "alamouti" } else { "rotation" })
        .antennas(link.tx().min(2), link.rx())
        .modulation(stream_qam(link))
        .ofdm(grid.fft_size, grid.prefix)
        .active_subcarriers(grid.active)
        .channel(ChannelModel::estimated())
        .snr_db(link.snr_db());
    Ok(Mode::new(fallback.build()?.with_estimates().with_code_of(link).watched_with(link)))
}

/// Those of an adaptive link, by their index.
fn open_modes(link: &Link) -> [Option<Mode>; OPEN_MODES] {
    std::array::from_fn(|index| {
        let qam = Qam::ALL[index % Qam::ALL.len()];
        if index < Qam::ALL.len() { link.single_stream(qam) } else { link.faster_without_feedback(qam) }.map(Mode::new)
    })
}

fn fingerprint(link: &Link, grid: Grid) -> u32 {
    let Grid { fft_size, prefix, active } = grid;
    let (bits, code) = match link.fec() {
        Some(block) if link.is_adaptive() => (link.shape.streams as u64, format!(" adaptive {}", block.data_bits)),
        Some(block) => (link.word_bits(), format!(" {} {}", block.fec, block.data_bits)),
        None => (link.word_bits(), String::new()),
    };
    let settings = format!("{} {} {} {bits} {fft_size} {prefix} {active}{code}", link.scheme(), link.tx(), link.rx());
    crc32fast::hash(settings.as_bytes())
}

impl Format {
    /// Refuses a link that cannot be framed.
    pub fn new(link: &Link) -> Result<Self> {
        let grid = check(link)?;
        let link = link.with_estimates().with_fast_llrs();
        let data_symbols = match link.is_adaptive() {
            true => (32_768 / grid.fft_size).clamp(64, 512) / 8 * 8,
            false => (8192 / grid.fft_size).clamp(32, 128) / 8 * 8,
        };
        let filling = data_symbols / link.shape.span * link.word_bits() as usize / 8;
        let (data_bytes, coded_bytes) =
            link.fec().map_or((filling, filling), |block| (block.data_bits / 8, block.coded_bits / 8));
        let blocks = if link.is_adaptive() { MOST_BLOCKS } else { filling.div_ceil(coded_bytes) };
        let block_bytes = data_bytes - CRC_BYTES;
        let mut open_modes = link.is_adaptive().then(|| open_modes(&link)).into_iter().flatten();
        let open = open_modes.next().flatten().map_or_else(|| fallback(&link, grid), Ok)?;
        Ok(Self {
            grid,
            open,
            more_open: open_modes.collect(),
            planned: (!link.is_open_loop()).then(|| Mode::new(link.clone())),
            capacity: blocks * block_bytes,
            block_bytes,
            blocks: blocks as u64,
            data_symbols,
            fingerprint: fingerprint(&link, grid),
            whitening: whitening::period(),
            link,
        })
    }

    pub(super) fn stream_qam(&self) -> Qam {
        stream_qam(&self.link)
    }

    /// The coded bytes of a full frame.
    pub(super) fn full_payload_bytes(&self) -> usize {
        self.blocks as usize * self.link.fec().map_or(self.block_bytes + CRC_BYTES, |block| block.coded_bits / 8)
    }

    /// Whether its frames may name this rate.
    pub fn allows(&self, rate: Rate) -> bool {
        match rate {
            Rate::Own => !self.link.is_adaptive(),
            Rate::Planned(_) => self.link.is_adaptive() && self.planned.is_some(),
            Rate::Open(index, _) => self.link.is_adaptive() && self.open_mode(index).is_some(),
        }
    }

    /// Whether its receiver has anything to feed back, apart from acknowledgements.
    pub fn gives_advice(&self) -> bool {
        self.planned.is_some() || self.link.is_adaptive()
    }

    pub fn open_mode(&self, index: usize) -> Option<&Mode> {
        index.checked_sub(1).map_or(Some(&self.open), |index| self.more_open.get(index)?.as_ref())
    }

    /// `None` if the link cannot send that.
    pub fn planned_mode(&self, load: Load) -> Option<Mode> {
        match self.link.is_adaptive() {
            true => self.link.with_load(load.streams, load.word_bits).map(Mode::new),
            false => self.planned.clone().filter(|_| load == Load::of(&self.link)),
        }
    }

    /// That of [`open`](Self::open), if the link has no such mode.
    pub fn mode(&self, modulation: Modulation) -> Mode {
        let mode = match modulation {
            Modulation::Planned(load) => self.planned_mode(load),
            Modulation::Open(index) => self.open_mode(index).cloned(),
        };
        mode.unwrap_or_else(|| self.open.clone())
    }

    /// The blocks of an adaptive link's full frame.
    pub fn blocks_at(&self, mode: &Mode, code: CodeRate) -> usize {
        let bytes = self.data_symbols / mode.link.shape.span * mode.link.word_bits() as usize / 8;
        (bytes / code.coded_bytes(self.block_bytes + CRC_BYTES)).clamp(1, MOST_BLOCKS)
    }

    /// `fields` and their check, which holds only for this link.
    pub(super) fn with_check(&self, fields: &[u8]) -> Vec<u8> {
        [fields, &(crc32fast::hash(fields) ^ self.fingerprint).to_be_bytes()[4 - CHECK_BYTES..]].concat()
    }

    /// The bytes before the check, if that holds.
    pub(super) fn checked<'a>(&self, bytes: &'a [u8]) -> Option<&'a [u8]> {
        bytes.get(..bytes.len().checked_sub(CHECK_BYTES)?).filter(|fields| self.with_check(fields) == bytes)
    }

    /// Bit number `index` of the whitening sequence, as 1 or −1. The first, which are nearly all zero, are left out.
    pub fn sign(&self, index: usize) -> f32 {
        if self.whitening[64 + index / 8] >> (7 - index % 8) & 1 == 0 { 1.0 } else { -1.0 }
    }

    /// What goes before the first frame and after the last, for the radios' filters and buffers.
    pub fn silence(&self) -> super::Antennas {
        vec![vec![Complex32::ZERO; self.silence_length()]; self.link.tx()]
    }

    pub fn silence_length(&self) -> usize {
        SILENCE.next_multiple_of(self.grid.symbol_length())
    }

    /// The zeros that end a burst.
    pub fn tail(&self) -> usize {
        TAIL.max(self.grid.prefix)
    }

    /// The samples in a full frame: the fewest and the most that it has with or without a plan.
    pub fn full_frame(&self) -> std::ops::RangeInclusive<usize> {
        let samples = |symbols: usize| self.empty_frame() + symbols * self.grid.symbol_length();
        if self.link.is_adaptive() {
            // A plan has at least a bit on each subcarrier, and pilots take at most a third of a payload.
            let slowest_block = 8 * CodeRate::LOWEST.coded_bytes(self.block_bytes + CRC_BYTES) / self.grid.active;
            return samples(self.data_symbols)..=samples(2 * self.data_symbols.max(slowest_block));
        }
        let symbols = |mode: &Mode| mode.payload_size(self.full_payload_bytes(), PILOT_SPACING).symbols();
        let [open, planned] = [&self.open, self.planned.as_ref().unwrap_or(&self.open)].map(symbols);
        samples(open.min(planned))..=samples(open.max(planned))
    }

    /// The samples in a frame with no payload.
    pub fn empty_frame(&self) -> usize {
        preamble::LENGTH + (self.sounding_symbols() + self.signalling_symbols(HEADER_BYTES)) * self.grid.symbol_length()
    }

    pub(super) fn sounding_symbols(&self) -> usize {
        SOUNDINGS * self.link.tx()
    }

    /// The symbols that a header or a control field of so many bytes takes. It must outlast the payload in noise, so it gets more
    /// where a code protects that, and where more antennas can form a beam for it.
    pub(super) fn signalling_symbols(&self, bytes: usize) -> usize {
        let values_in_seven_steps = match (self.link.fec(), self.stream_qam()) {
            _ if self.link.is_adaptive() => 20,
            (None, _) => 7,
            (_, Qam::QAM4) => 20,
            _ => 10,
        };
        let values_in_symbol = self.grid.active - self.grid.active.div_ceil(HEADER_PILOT_SPACING);
        let beam = if self.link.is_adaptive() { self.link.tx().div_ceil(self.link.rx()) } else { self.link.tx() };
        (convolutional::steps(bytes) * values_in_seven_steps * (beam + 1)).div_ceil(2 * 7 * values_in_symbol)
    }
}
