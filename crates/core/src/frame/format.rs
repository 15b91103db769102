//! The sizes and the fixed sequences of a link's frames.

use std::f32::consts::TAU;

use num_complex::Complex32;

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
pub const HEADER_BYTES: usize = 15;
/// One subcarrier of the header in so many is a pilot.
pub const HEADER_PILOT_SPACING: usize = 8;
/// Data symbols between groups of pilots, for each stream, unless a header says otherwise.
pub const PILOT_SPACING: usize = 8;
const MOST_ANTENNAS: usize = 8;
const SILENCE: usize = 2048;
/// The least zeros after a burst, which carry its end through filters.
const TAIL: usize = 64;
/// The most signs that a field before the payload takes, beyond those of one symbol.
const MOST_SIGNS: usize = 16_384;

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
    /// Needs no feedback.
    pub open: Mode,
    /// Follows a plan. Absent if the link's own scheme is open-loop.
    pub planned: Option<Mode>,
    /// The user's bytes in a full frame, and in a full block.
    pub capacity: usize,
    pub block_bytes: usize,
    /// The blocks in a full frame; 1 without a code.
    pub blocks: u64,
    /// A digest of the settings that both ends must share.
    pub fingerprint: u32,
    /// The sequence of x¹⁵ + x¹⁴ + 1, as long as the longest payload.
    pub whitening: Vec<u8>,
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

fn whitening(bytes: usize) -> Vec<u8> {
    let mut state = 0x7fff_u16;
    let mut bit = move || {
        state = state << 1 | (state >> 14 ^ state >> 13) & 1;
        state as u8 & 1
    };
    (0..bytes).map(|_| (0..8).fold(0, |byte, _| byte << 1 | bit())).collect()
}

/// The largest constellation with no more bits than a stream has on average, or 4-QAM.
fn stream_qam(link: &Link) -> Qam {
    let stream_bits = link.policy.bits_per_use / link.shape.streams;
    Qam::ALL.into_iter().rfind(|qam| qam.bits() <= stream_bits).unwrap_or(Qam::QAM4)
}

impl Format {
    /// Refuses a link that cannot be framed.
    pub fn new(link: &Link) -> Result<Self> {
        let grid = check(link)?;
        let link = link.with_estimates();
        let symbols = (8192 / grid.fft_size).clamp(32, 128) / 8 * 8;
        let filling = symbols / link.shape.span * link.word_bits() as usize / 8;
        let (data_bytes, coded_bytes) =
            link.fec().map_or((filling, filling), |block| (block.data_bits / 8, block.coded_bits / 8));
        let blocks = filling.div_ceil(coded_bytes);
        let block_bytes = data_bytes - CRC_BYTES;
        let fallback = Link::builder(if link.tx() > 1 { "alamouti" } else { "rotation" })
            .antennas(link.tx().min(2), link.rx())
            .modulation(stream_qam(&link))
            .ofdm(grid.fft_size, grid.prefix)
            .active_subcarriers(grid.active)
            .channel(ChannelModel::estimated())
            .snr_db(link.snr_db());
        let (open, planned) = match link.is_open_loop() {
            true => (Mode::new(link.clone()), None),
            false => (
                Mode::new(fallback.build()?.with_estimates().with_code_of(&link).watched_with(&link)),
                Some(Mode::new(link.clone())),
            ),
        };
        let Grid { fft_size: subcarriers, prefix, active } = grid;
        let settings = format!(
            "{} {} {} {} {subcarriers} {prefix} {active}",
            link.scheme(),
            link.tx(),
            link.rx(),
            link.word_bits()
        );
        let settings =
            settings + &link.fec().map_or(String::new(), |block| format!(" {} {}", block.fec, block.data_bits));
        let fingerprint = crc32fast::hash(settings.as_bytes());
        // A payload is filled up to whole words.
        let word_bytes = open.link.word_bits().max(link.word_bits()) as usize / 8 + 1;
        let whitening = whitening((blocks * coded_bytes + word_bytes).max(64 + (MOST_SIGNS + active).div_ceil(8)));
        let capacity = blocks * block_bytes;
        Ok(Self { link, grid, open, planned, capacity, block_bytes, blocks: blocks as u64, fingerprint, whitening })
    }

    pub(super) fn stream_qam(&self) -> Qam {
        stream_qam(&self.link)
    }

    /// The coded bytes of a full frame.
    pub(super) fn full_payload_bytes(&self) -> usize {
        self.blocks as usize * self.link.fec().map_or(self.block_bytes + CRC_BYTES, |block| block.coded_bits / 8)
    }

    /// What a frame with `length` of the user's bytes counts as: its code blocks, or else 1.
    pub fn blocks_in(&self, length: usize) -> u64 {
        length.div_ceil(self.block_bytes).max(1) as u64
    }

    /// Bit number `index` of the whitening sequence, as 1 or −1. The first, which are nearly all zero, are left out.
    pub fn sign(&self, index: usize) -> f32 {
        if self.whitening[64 + index / 8] >> (7 - index % 8) & 1 == 0 { 1.0 } else { -1.0 }
    }

    /// What goes before the first frame and after the last, for the radios' filters and buffers.
    pub fn silence(&self) -> super::Antennas {
        vec![vec![Complex32::ZERO; SILENCE.next_multiple_of(self.grid.symbol_length())]; self.link.tx()]
    }

    /// The zeros that end a burst.
    pub fn tail(&self) -> usize {
        TAIL.max(self.grid.prefix)
    }

    /// The samples in a full frame: the fewest and the most that it has with or without a plan.
    pub fn full_frame(&self) -> std::ops::RangeInclusive<usize> {
        let symbols = |mode: &Mode| mode.payload_size(self.full_payload_bytes(), PILOT_SPACING).symbols();
        let [open, planned] = [&self.open, self.planned.as_ref().unwrap_or(&self.open)].map(symbols);
        let samples = |symbols: usize| self.empty_frame() + symbols * self.grid.symbol_length();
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
            (None, _) => 7,
            (_, Qam::QAM4) => 20,
            _ => 10,
        };
        let values_in_symbol = self.grid.active - self.grid.active.div_ceil(HEADER_PILOT_SPACING);
        (convolutional::steps(bytes) * values_in_seven_steps * (self.link.tx() + 1)).div_ceil(2 * 7 * values_in_symbol)
    }
}
