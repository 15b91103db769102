//! The sizes of a link.

use super::records::RecordFormat;
use crate::math::lanes::LANES;
use crate::ofdm::Grid;

/// What a channel draw lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Response {
    /// One matrix for each of so many samples of delay. A flat channel has one.
    Taps(usize),
    /// One matrix for each active subcarrier.
    Subcarriers,
}

/// How a channel matrix is split into subchannels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Beams {
    /// By its singular vectors.
    Singular,
    /// By its inverse, at the transmitter alone.
    Inverse,
    /// By its LQ factorisation, with the transmitter cancelling what is left.
    Triangular,
    /// By its geometric mean decomposition, with the receiver cancelling its own decisions.
    GeometricMean,
    /// By its uniform channel decomposition, with the receiver cancelling its own decisions.
    Uniform,
}

impl Beams {
    /// Whether the receiver combines its antennas. Otherwise each antenna is one subchannel.
    pub fn has_combiner(self) -> bool {
        !matches!(self, Self::Inverse | Self::Triangular)
    }

    /// Whether the receiver subtracts each stream that it has decided from the others.
    pub fn cancels_decisions(self) -> bool {
        matches!(self, Self::GeometricMean | Self::Uniform)
    }
}

/// The sizes that all kernels of one link agree on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// Transmit antennas.
    pub tx: usize,
    /// Receive antennas.
    pub rx: usize,
    /// Subchannels used in each subcarrier.
    pub streams: usize,
    /// Present in OFDM.
    pub grid: Option<Grid>,
    /// Words (channel uses of a flat link, or OFDM symbols) for which one draw holds.
    pub coherence: u64,
    /// What a draw lists.
    pub response: Response,
    /// How a matrix is split.
    pub beams: Beams,
    /// Whether the plans are made for another channel than the receiver's. Each draw then ends with the transmitter's copy.
    pub imperfect_csit: bool,
    /// Whether the receiver's CSI is imperfect. The receiver's copy then follows the true channel in each draw.
    pub imperfect_csir: bool,
    /// Present if the precoder is quantised: the bits of each Givens angle `φ` and `ψ`.
    pub feedback_bits: Option<[u32; 2]>,
    /// Channel uses of a flat link, or OFDM symbols, that one codeword spans.
    pub span: usize,
    /// With a coherence of 1: how often each `span` of draws is sent.
    pub repeats: u64,
    /// Subcarriers of each OFDM symbol that stay empty.
    pub idle: usize,
}

impl Shape {
    /// Active subcarriers in an OFDM symbol; 1 for a flat link.
    pub fn subcarriers(&self) -> usize {
        self.grid.map_or(1, |grid| grid.active)
    }

    /// Channel uses in a word: the subcarriers that are not idle.
    pub fn uses(&self) -> usize {
        self.subcarriers() - self.idle
    }

    /// Subchannels in a word.
    pub fn subchannels(&self) -> usize {
        self.subcarriers() * self.streams
    }

    /// Samples in a word, on one antenna.
    pub fn samples(&self) -> usize {
        self.grid.map_or(1, Grid::symbol_length)
    }

    /// Words that a kernel takes at once: a vector's worth of a flat link, or one OFDM symbol.
    pub fn granule(&self) -> usize {
        if self.grid.is_some() { 1 } else { LANES }
    }

    /// Complex coefficients in one channel.
    pub fn coefficients(&self) -> usize {
        let matrices = match self.response {
            Response::Taps(taps) => taps,
            Response::Subcarriers => self.subcarriers(),
        };
        matrices * self.rx * self.tx
    }

    /// Complex coefficients in a draw, with the receiver's and the transmitter's copy if there are any.
    pub fn draw_items(&self) -> usize {
        self.coefficients() * (1 + usize::from(self.imperfect_csir) + usize::from(self.imperfect_csit))
    }

    /// The coefficient of a draw at which the channel begins that the receiver knows.
    pub fn csir_start(&self) -> usize {
        self.coefficients() * usize::from(self.imperfect_csir)
    }

    /// The reals that a plan has for the receiver on one subcarrier: the combiner, and any matrix of decision feedback.
    pub fn combiner_fields(&self) -> usize {
        2 * self.streams * (self.rx + if self.beams.cancels_decisions() { self.streams } else { 0 })
    }

    /// The format of the stream of draws.
    pub fn draws(&self) -> RecordFormat {
        RecordFormat { width: 2 * self.draw_items(), tiled: false, coherence: self.coherence }
    }

    /// The same stream as an open-loop detector reads it. A codeword has one draw, or one for each of its positions.
    pub fn draws_by_word(&self) -> RecordFormat {
        let draws = self.draws();
        match draws.coherence / self.span as u64 {
            0 => RecordFormat { width: self.span * draws.width, ..draws },
            coherence => RecordFormat { coherence, ..draws },
        }
    }
}
