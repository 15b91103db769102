//! The closed-loop schemes. Each is a [`Codebook`] and a rule that fits it to the channel.
//!
//! All files of this module share one model. The SVD turns each subcarrier into parallel subchannels:
//!
//! ```text
//! y = H·x + n          H is rx × tx,  n ~ CN(0, N₀·I),  E‖x‖² = 1
//! H = U·Λ·Vᴴ           λ₁ ≥ λ₂ ≥ … are the singular values
//! x = V·P·z            P = diag(√(pₖ / streams))
//! r = Uᴴ·y             rₖ = λₖ·√(pₖ / streams)·zₖ + noise
//! ```
//! `U`, `Λ` and `V` are cut to the `streams` strongest modes. The papers write `H = UΛV`, so their `V` is our `Vᴴ`.
//!
//! | symbol | meaning |
//! | --- | --- |
//! | `u` | QAM symbols of mean power 1 |
//! | `z` | what the codebook makes of them: one value of mean power 1 for each subchannel |
//! | `M` | PAM levels on each axis, so the QAM has `M²` points |
//! | `n` | subchannels in a word, which is one channel use of a flat link or one OFDM symbol |
//! | `pₖ` | power of subchannel `k`. Equal power is 1, and `Σ pₖ = n` |
//! | `sₖ` | its SNR at equal power, `λₖ² / (streams·N₀)` |
//! | `β` | a pair's condition number, `λ_strong / λ_weak` |
//! | `(x)⁺` | `max(x, 0)` |

mod arith_mber;
pub mod auto;
mod bit_loading;
pub mod codebook;
pub mod coder;
pub mod curve;
pub mod custom;
mod decompositions;
mod e_dmin;
mod equal_error;
mod full_precoder;
mod gaussian;
pub mod groups;
pub mod information;
mod mercury;
mod mix;
pub mod rates;
pub mod rule;
pub mod svd;
mod thp;
mod waterfilling;
pub mod x_capacity;
mod x_code;
mod x_precoder;
mod y_code;
pub mod y_error;
mod y_exact;
mod y_precoder;
mod zero_forcing;

use codebook::Codebook;
use coder::{MakeCoder, WordCoder};
use groups::CodeParameters;
use information::Measure;
use rates::Rates;
use rule::{Loading, Rule, Setting};

use crate::error::Result;
use crate::math::isa::Isa;
use crate::modem::qam::Qam;
use crate::stream::Beams;

/// Every closed-loop scheme.
pub const SCHEMES: &[Scheme] = &[
    svd::SCHEME,
    x_code::SCHEME,
    x_precoder::SCHEME,
    y_code::SCHEME,
    y_precoder::SCHEME,
    y_exact::SCHEME,
    zero_forcing::SCHEME,
    equal_error::SCHEME,
    arith_mber::SCHEME,
    thp::SCHEME,
    decompositions::GMD,
    decompositions::UCD,
    e_dmin::SCHEME,
    bit_loading::SCHEME,
    auto::SCHEME,
    x_capacity::SCHEME,
    mercury::SCHEME,
    waterfilling::SCHEME,
    gaussian::SCHEME,
    full_precoder::SCHEME,
];

/// A way to send a pair of QAM symbols over a pair of subchannels.
#[derive(Debug)]
pub struct Scheme {
    /// The value of `link.scheme`.
    pub name: &'static str,
    /// One line for `pairwave list`.
    pub summary: &'static str,
    /// What it sends.
    pub codebook: Codebook,
    /// How it is fitted to the channel.
    pub design: Design,
    /// How it splits the channel.
    pub beams: Beams,
    /// What it codes together.
    pub coding: Coding,
    /// The numbers of bits that it can send in a channel use or OFDM symbol.
    pub rates: Rates,
    /// What its choices serve.
    pub aim: Aim,
    /// Whether it can carry bits.
    pub role: Role,
    /// What decides the slope of its error rate.
    pub diversity: Diversity,
    /// Refuses a constellation, or a count of subchannels in a word, that it cannot handle.
    pub check: fn(Qam, usize) -> Result<()>,
    /// Refuses a constellation or a measure for which its mutual information is not worked out.
    pub check_information: fn(Qam, Measure) -> Result<()>,
}

/// What a scheme codes together.
#[derive(Clone, Copy, Debug)]
pub enum Coding {
    /// Each pair, or each subchannel, by the scheme's [`Codebook`].
    Codebook,
    /// All subchannels of a channel use or OFDM symbol together, by a coder of its own.
    Words(MakeCoder),
    /// Each subchannel or pair in the transmission mode that the plan names.
    TransmissionModes,
}

/// What a scheme is good for.
#[derive(Clone, Copy, Debug)]
pub enum Role {
    /// It carries bits.
    Link,
    /// It is a bound on the mutual information, which no flowgraph can run.
    Bound(&'static dyn Bound),
}

/// The subchannel that decides the diversity order on Rayleigh fading.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Diversity {
    /// The weakest one in use.
    WeakestSubchannel,
    /// The weakest of the pairs' strong ones, under the link's pairing.
    StrongOfPair,
    /// The same, under a pairing that the scheme fixes.
    StrongOfOwnPair,
    /// The last diagonal entry of the LQ factorisation.
    LastRow,
    /// No result is known.
    Unknown,
}

/// How a scheme is fitted to the channel. Each kind holds the function that prepares it for one link.
#[derive(Debug)]
pub enum Design {
    /// Pair by pair, under the link's pairing and power.
    Pairs(fn(&Setting<'_>) -> Rule),
    /// With no pairs, by a power for each subchannel.
    Powers(fn(&Setting<'_>) -> Box<dyn Loading>),
}

/// What a scheme's choices serve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aim {
    /// The fewest raw bit errors.
    Errors,
    /// The most mutual information, for a link with a code.
    Information,
}

/// A mutual information that is only computed.
pub trait Bound: std::fmt::Debug + Sync {
    /// The mutual information in bits of one channel use or OFDM symbol, given the `planned` subchannels.
    fn bits(&self, isa: Isa, qam: Qam, planned: &[Planned]) -> f64;

    /// Whether the constellation limits it.
    fn needs_constellation(&self) -> bool {
        true
    }

    /// For a bound that is slow to compute, the number of draws to evaluate. Such a bound starts from the scheme's
    /// design, and improves it.
    fn affordable_draws(&self) -> Option<usize> {
        None
    }
}

/// One subchannel of a plan, as a [`Bound`] sees it.
#[derive(Clone, Copy, Debug)]
pub struct Planned {
    /// The subchannel's gain over the root of the noise variance.
    pub gain: f64,
    /// The root of its transmit power.
    pub amplitude: f64,
    /// A cosine, a sine or a parameter of the scheme: a copy of
    /// [`Subchannel::rotation`](crate::closed_loop::plan::allocation::Subchannel::rotation).
    pub rotation: f64,
}

impl Planned {
    /// Its amplitude at the receiver, over the root of the noise variance.
    pub fn received(&self) -> f64 {
        self.gain * self.amplitude
    }
}

impl Scheme {
    /// Whether the link's pairing and power apply to it.
    pub fn pairs(&self) -> bool {
        matches!(self.codebook, Codebook::X | Codebook::Y)
    }

    /// A scheme that aims at few errors, runs in a flowgraph and takes any size.
    const fn new(name: &'static str, summary: &'static str, codebook: Codebook, design: Design) -> Self {
        Self {
            name,
            summary,
            codebook,
            design,
            beams: Beams::Singular,
            coding: Coding::Codebook,
            rates: Rates::SquareQam,
            aim: Aim::Errors,
            role: Role::Link,
            diversity: Diversity::Unknown,
            check: |_, _| Ok(()),
            check_information: |_, _| Ok(()),
        }
    }

    /// The same scheme, with a known diversity order.
    const fn with_diversity(self, diversity: Diversity) -> Self {
        Self { diversity, ..self }
    }

    /// Its own coder of whole words, if it has one.
    pub fn coder(&self, qam: Qam, subchannels: usize) -> Option<Box<dyn WordCoder>> {
        match self.coding {
            Coding::Codebook => None,
            Coding::Words(make) => Some(make(qam, subchannels)),
            Coding::TransmissionModes => Some(Box::new(auto::coder::ModeCoder::default())),
        }
    }

    /// What the code parameters of its plans say.
    pub fn code_parameters(&self) -> CodeParameters {
        match (self.coding, self.codebook) {
            (Coding::TransmissionModes, _) => CodeParameters::TransmissionModes,
            (_, Codebook::X) => CodeParameters::Angles,
            (_, Codebook::Y) => CodeParameters::YPairs,
            _ => CodeParameters::Unpaired,
        }
    }
}
