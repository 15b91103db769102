//! Mutual information with QAM inputs, for one subchannel and for a pair.

use super::codebook::Codebook;
use crate::math::equivocation::Quadrature;
use crate::math::isa::Isa;
use crate::modem::qam::{Pam, Qam};

/// Computes the bits that are lost: those sent, less the mutual information.
///
/// `received` is a slot's amplitude at the receiver over the root of the complex noise variance.
#[derive(Clone)]
pub struct Losses {
    qam: Qam,
    quadrature: Quadrature,
}

impl Losses {
    /// For one constellation.
    pub fn new(isa: Isa, qam: Qam) -> Self {
        Self { qam, quadrature: Quadrature::new(isa) }
    }

    /// Of one QAM symbol.
    pub fn single(&mut self, received: f64) -> f64 {
        self.single_of(self.qam.pam(), received)
    }

    /// Of one symbol of the square QAM with this axis.
    pub fn single_of(&mut self, pam: Pam, received: f64) -> f64 {
        2.0 * self
            .quadrature
            .equivocation((0..pam.levels()).map(|level| [2f64.sqrt() * received * pam.value(level), 0.0]))
    }

    /// Of the two symbols of a pair.
    pub fn pair(&mut self, codebook: Codebook, received: [f64; 2], rotation: [f64; 2]) -> f64 {
        if codebook == Codebook::Plain {
            return self.single(received[0]) + self.single(received[1]);
        }
        2.0 * self.quadrature.equivocation(codebook.points(self.qam, received.map(|gain| 2f64.sqrt() * gain), rotation))
    }
}
