//! Transmission modes: the ways to send some bits on one or two subchannels.
//!
//! ```text
//! Plain   z = u                                         one square QAM symbol
//!
//! Y       z_strong = level v of a PAM                   on I and Q alike
//!         z_weak   = (−1)^(v+1) / √2
//!
//! X       ⎡z_strong⎤   ⎡ cos θ   e^(jφ)·sin θ⎤ ⎡u₁⎤
//!         ⎣z_weak  ⎦ = ⎣−sin θ   e^(jφ)·cos θ⎦ ⎣u₂⎦     u₁ and u₂ may differ in size
//! ```
//! The X and Y modes generalise the codebooks of the paper that the parent module cites. The phase `φ`, the unequal
//! sizes and Y codebooks of any power of two are our additions.

use num_complex::{Complex32, Complex64};

use crate::closed_loop::schemes::codebook::parity_point;
use crate::closed_loop::schemes::coder::{nearest_label, nearest_level};
use crate::closed_loop::schemes::mix::Mix;
use crate::math::precision::narrow;
use crate::modem::qam::{Pam, gray_label, ungray};

/// Bits on one axis of the largest constellation, 4096-QAM, and on one axis of both symbols of the largest pair.
pub const MAX_AXIS_BITS: usize = 6;

/// One way to send some bits. Each subchannel that it uses has a mean power of 1.
///
/// Its methods take and return two subchannels. A mode on one subchannel ignores the second.
#[derive(Clone, Debug)]
pub enum TransmissionMode {
    /// No bits.
    Unused,
    /// Square QAM on one subchannel.
    Plain(Pam),
    /// Square QAM on the strong subchannel, and the parity of each axis's level on the weak one.
    Y(Pam),
    /// Two symbols, the second turned by a phase, then rotated by an angle. Both are in degrees.
    X {
        /// The matrix that they make.
        mix: Mix,
        /// The angle and the phase.
        degrees: [f64; 2],
    },
}

/// Level `index` of a plain or Y axis, on both subchannels.
pub fn point(pam: Pam, index: u32) -> [f64; 2] {
    [pam.value(index), parity_point(index)]
}

impl TransmissionMode {
    /// An X pair of symbols with so many bits on an axis.
    pub fn x(bits: [u32; 2], degrees: [f64; 2]) -> Self {
        Self::X { mix: Mix::new(bits.map(Pam::new), Self::x_matrix(degrees)), degrees }
    }

    /// The matrix of an angle and a phase.
    pub fn x_matrix([angle, phase]: [f64; 2]) -> [[Complex32; 2]; 2] {
        let (sin, cos) = angle.to_radians().sin_cos();
        let turn = Complex64::cis(phase.to_radians());
        [[cos.into(), sin * turn], [(-sin).into(), cos * turn]].map(|row| row.map(narrow))
    }

    /// The number of subchannels that it occupies.
    pub fn subchannels(&self) -> usize {
        if matches!(self, Self::Unused | Self::Plain(_)) { 1 } else { 2 }
    }

    /// Bits on one axis of its first and its second symbol.
    pub fn sizes(&self) -> [u32; 2] {
        match self {
            Self::Unused => [0, 0],
            Self::Plain(pam) | Self::Y(pam) => [pam.bits, 0],
            Self::X { mix, .. } => mix.pams.map(|pam| pam.bits),
        }
    }

    /// Half the bits of its label.
    pub fn steps(&self) -> usize {
        self.sizes().iter().sum::<u32>() as usize
    }

    /// The subchannels for a label.
    pub fn encode(&self, label: u32) -> [Complex32; 2] {
        match self {
            Self::Unused => [Complex32::ZERO; 2],
            Self::Plain(pam) | Self::Y(pam) => {
                let [re, im] = [label >> pam.bits, label].map(|axis| point(*pam, ungray(axis & (pam.levels() - 1))));
                [0, 1].map(|subchannel| Complex32::new(re[subchannel] as f32, im[subchannel] as f32))
            }
            Self::X { mix, .. } => mix.encode(label),
        }
    }

    /// The squared distance of one level of a Y axis.
    fn distance(pam: Pam, index: u32, gains: [f32; 2], received: [f32; 2]) -> f32 {
        let sent = point(pam, index);
        (0..2).map(|subchannel| (received[subchannel] - gains[subchannel] * sent[subchannel] as f32).powi(2)).sum()
    }

    /// The maximum-likelihood label.
    pub fn detect(&self, gains: [f32; 2], received: [Complex32; 2]) -> u32 {
        match self {
            Self::Unused => 0,
            Self::Plain(pam) => nearest_label(*pam, received[0] * gains[0].recip()),
            Self::Y(pam) => {
                // The best point of the other parity is next to the nearest one.
                let [re, im] = axes(received).map(|axis| {
                    let value = axis[0] / gains[0];
                    let step = pam.step as f32;
                    let below = nearest_level(*pam, value - 0.5 * step).min(pam.levels() - 2);
                    let level = below
                        + u32::from(
                            Self::distance(*pam, below + 1, gains, axis) < Self::distance(*pam, below, gains, axis),
                        );
                    gray_label(level)
                });
                re << pam.bits | im
            }
            Self::X { mix, .. } => mix.detect(gains, received),
        }
    }
}

/// Both subchannels' I, then both subchannels' Q.
fn axes([strong, weak]: [Complex32; 2]) -> [[f32; 2]; 2] {
    [[strong.re, weak.re], [strong.im, weak.im]]
}
