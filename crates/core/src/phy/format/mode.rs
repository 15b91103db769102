//! The ways in which a link can modulate a payload, and the MCS table that names them.

use std::f32::consts::TAU;

use num_complex::Complex32;

use super::mcs::{CodeRate, Mcs, OPEN_MODES, SpatialMode};
use crate::error::Result;
use crate::ofdm::Grid;
use crate::{ChannelModel, Link, LinkBuilder, Qam};

/// What a plan puts on the air.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Load {
    pub streams: usize,
    /// Coded bits in an OFDM symbol.
    pub symbol_bits: usize,
}

impl Load {
    pub fn of(link: &Link) -> Self {
        Self { streams: link.shape.streams, symbol_bits: link.word_bits() as usize }
    }
}

/// Names a [`Mode`] of an [`McsTable`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Modulation {
    Planned(Load),
    /// The open-loop mode of this index.
    Open(usize),
}

impl Modulation {
    /// That of a frame with this MCS. `load` is that of the frame's plan, where the plan is known.
    pub fn of(mcs: Mcs, load: Option<Load>) -> Self {
        match mcs.mode {
            SpatialMode::Planned => load.map_or(Self::Open(0), Self::Planned),
            SpatialMode::Open(index) => Self::Open(index),
        }
    }
}

/// One way to modulate a payload.
#[derive(Clone, Debug)]
pub struct Mode {
    /// The link whose kernels do it.
    pub link: Link,
    /// What the pilots tell apart: the eigenmodes of a plan, or else the antennas. A pilot group has a symbol for each.
    pub streams: usize,
}

/// The OFDM symbols of one payload.
#[derive(Clone, Copy, Debug)]
pub struct PayloadSize {
    /// The codewords of the mode. Each takes `span` symbols.
    pub codewords: usize,
    pub span: usize,
    /// The symbols after those that describe the plan.
    pub description_symbols: usize,
    /// The symbols in a pilot group.
    pub streams: usize,
    /// The data symbols between two pilot groups.
    pub spacing: usize,
}

impl PayloadSize {
    /// The symbols that carry the blocks.
    pub fn block_symbols(self) -> usize {
        self.codewords * self.span
    }

    /// All symbols but the pilots.
    pub fn data_symbols(self) -> usize {
        self.block_symbols() + self.description_symbols
    }

    /// The place of a data symbol among all symbols of the payload.
    pub fn place_of(self, data_symbol: usize) -> usize {
        data_symbol + (data_symbol / self.spacing + 1) * self.streams
    }

    /// Data and pilot symbols. Pilots come first and last, unless there are no data.
    pub fn symbols(self) -> usize {
        let groups = self.data_symbols().div_ceil(self.spacing) + usize::from(self.codewords > 0);
        self.data_symbols() + groups * self.streams
    }
}

impl Mode {
    pub fn new(link: Link) -> Self {
        Self { streams: if link.is_open_loop() { link.tx() } else { link.shape.streams }, link }
    }

    /// The payload for so many coded bytes, with no description of a plan.
    pub fn payload_size(&self, bytes: usize, pilot_spacing: usize) -> PayloadSize {
        PayloadSize {
            codewords: (8 * bytes).div_ceil(self.link.word_bits() as usize),
            span: self.link.shape.span,
            description_symbols: 0,
            streams: self.streams,
            spacing: pilot_spacing * self.streams,
        }
    }

    /// The orthogonal cover: what a stream's pilot is multiplied by in one symbol of a group.
    pub fn cover(&self, stream: usize, symbol: usize) -> Complex32 {
        Complex32::cis(TAU * (stream * symbol) as f32 / self.streams as f32)
    }

    /// The information bits for each coded bit under this MCS.
    pub fn code_rate(&self, mcs: Mcs) -> f64 {
        let own = self.link.fec().map_or(1.0, |block| block.fec.rate());
        mcs.code.map_or(own, CodeRate::value)
    }
}

/// The modulation and coding schemes (MCS) that a link's frames may name.
///
/// A link with a fixed rate has its own code only, its own load under a plan, and one open-loop mode.
#[derive(Clone, Debug)]
pub struct McsTable {
    /// The link's own scheme at its own load. It is absent if that scheme is open-loop.
    planned: Option<Mode>,
    /// The open-loop mode of index 0, which every link has, and those of the indices from 1 on.
    fallback: Mode,
    further_open: Vec<Option<Mode>>,
    /// What is sent without a report from the receiver.
    pub lowest: Mcs,
}

/// The largest constellation with no more bits than a stream has on average, or 4-QAM.
pub fn stream_qam(link: &Link) -> Qam {
    let stream_bits = link.policy.word_bits / link.shape.subchannels();
    Qam::ALL.into_iter().rfind(|qam| qam.bits() <= stream_bits).unwrap_or(Qam::QAM4)
}

/// Starts a link of another scheme on the grid of `link`, with the receiver's own channel estimates.
pub fn sibling(link: &Link, grid: Grid, scheme: &str) -> LinkBuilder {
    Link::builder(scheme)
        .ofdm(grid.fft_size, grid.prefix)
        .active_subcarriers(grid.active)
        .channel(ChannelModel::estimated())
        .snr_db(link.snr_db())
}

/// The open-loop mode of a link with a fixed rate.
fn fixed_fallback(link: &Link, grid: Grid) -> Result<Mode> {
    if link.is_open_loop() {
        return Ok(Mode::new(link.clone()));
    }
    let fallback = sibling(link, grid, if link.tx() > 1 { "alamouti" } else { "rotation" })
        .antennas(link.tx().min(2), link.rx())
        .modulation(stream_qam(link));
    Ok(Mode::new(fallback.build()?.with_estimates().with_code_of(link).watched_with(link)))
}

/// The open-loop mode of an adaptive link with this index, if the link can send it.
fn adaptive_open_mode(link: &Link, index: usize) -> Option<Mode> {
    let qam = Qam::ALL[index % Qam::ALL.len()];
    let variant = if index < Qam::ALL.len() { link.single_stream(qam) } else { link.faster_without_feedback(qam) };
    variant.map(Mode::new)
}

impl McsTable {
    pub fn new(link: &Link, grid: Grid) -> Result<Self> {
        let (open_modes, code) = if link.is_adaptive() { (OPEN_MODES, Some(CodeRate::LOWEST)) } else { (0, None) };
        let mut open = (0..open_modes).map(|index| adaptive_open_mode(link, index));
        Ok(Self {
            planned: (!link.is_open_loop()).then(|| Mode::new(link.clone())),
            fallback: open.next().flatten().map_or_else(|| fixed_fallback(link, grid), Ok)?,
            further_open: open.collect(),
            lowest: Mcs { mode: SpatialMode::Open(0), code },
        })
    }

    /// Whether it has other rates than the link's own.
    pub fn has_choice(&self) -> bool {
        self.lowest.code.is_some()
    }

    /// Whether any of its modes follows a plan.
    pub fn has_plans(&self) -> bool {
        self.planned.is_some()
    }

    pub fn contains(&self, mcs: Mcs) -> bool {
        let has_mode = match mcs.mode {
            SpatialMode::Planned => self.has_plans(),
            SpatialMode::Open(index) => self.open_mode(index).is_some(),
        };
        has_mode && mcs.code.is_some() == self.has_choice()
    }

    pub fn open_mode(&self, index: usize) -> Option<&Mode> {
        index.checked_sub(1).map_or(Some(&self.fallback), |index| self.further_open.get(index)?.as_ref())
    }

    /// `None` if the link cannot send that load.
    pub fn planned_mode(&self, load: Load) -> Option<Mode> {
        let own = self.planned.as_ref()?;
        match self.has_choice() {
            true => own.link.with_load(load.streams, load.symbol_bits).map(Mode::new),
            false => (load == Load::of(&own.link)).then(|| own.clone()),
        }
    }

    /// The mode that `modulation` names, or else the open-loop mode of index 0.
    pub fn mode(&self, modulation: Modulation) -> Mode {
        let mode = match modulation {
            Modulation::Planned(load) => self.planned_mode(load),
            Modulation::Open(index) => self.open_mode(index).cloned(),
        };
        mode.unwrap_or_else(|| self.fallback.clone())
    }
}
