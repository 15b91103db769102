//! The check node update of the LDPC decoder, for 32 checks at a time, in 8-bit fixed point.
//!
//! ```text
//! rⱼ = Π_{i≠j} sign(qᵢ) · ⊞_{i≠j} |qᵢ|           the message to bit j, from the inputs q of the other bits
//!
//! a ⊞ b = min(a, b) + f(a + b) − f(|a − b|)      exact with f(x) = ln(1 + e⁻ˣ)
//! f(x)  ≈ max(0, (2.5 − x) / 4)
//! ```
//! Plain min-sum drops `f`, and so overestimates a message where the smallest inputs are alike. The constants of the
//! straight line are our own.
//!
//! Only two magnitudes are computed for each check. The least reliable bit gets `⊞` over all the others. Every other
//! bit gets `⊞` over all inputs, its own included.

use fearless_simd::{i8x32, u8x32};

use crate::math::lanes::*;

/// Checks in a vector.
pub const WIDTH: usize = 32;
/// An LLR of 1.
pub const UNIT: f32 = 6.0;
/// `f(0)`, with an allowance for the means that are rounded up.
const CORRECTION: u8 = 4;
/// The largest message. It is small, so that a posterior LLR which has saturated is still large without it.
pub const MAX_MESSAGE: u8 = 54;

/// One value for each check, in memory.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub struct Lanes(pub [i8; WIDTH]);

/// What the checks have gathered of their inputs so far.
#[derive(Clone, Copy)]
pub struct Inputs<S: Simd> {
    least: u8x32<S>,
    /// `⊞` over all magnitudes but the least.
    others: u8x32<S>,
    /// Its sign is the product of the signs.
    parity: i8x32<S>,
}

/// What the checks send, before each bit's own sign is taken out.
#[derive(Clone, Copy)]
pub struct Outputs {
    least: Lanes,
    to_least: Lanes,
    to_others: Lanes,
}

impl<S: Simd> Inputs<S> {
    #[inline(always)]
    pub fn none(simd: S) -> Self {
        let most = u8x32::splat(simd, u8::MAX);
        Self { least: most, others: most, parity: i8x32::splat(simd, 0) }
    }

    #[inline(always)]
    pub fn add(&mut self, input: i8x32<S>) {
        let size = magnitude(input);
        self.others = box_plus_of_large(self.others, self.least.max(size));
        self.least = self.least.min(size);
        self.parity ^= input;
    }

    #[inline(always)]
    pub fn outputs(self) -> Outputs {
        // Where both are small, the term `f(a + b)` keeps `a ⊞ b` at half of the less.
        let others = self.others.max(self.least >> 1).min(MAX_MESSAGE);
        let all = box_plus_of_large(others, self.least).max(self.least.min(others) >> 1);
        Outputs {
            least: Lanes(self.least.bitcast::<i8x32<S>>().to_array()),
            to_least: Lanes(with_sign_of(others.bitcast(), self.parity).to_array()),
            to_others: Lanes(with_sign_of(all.bitcast(), self.parity).to_array()),
        }
    }
}

impl Outputs {
    pub const NONE: Self = Self { least: Lanes([0; WIDTH]), to_least: Lanes([0; WIDTH]), to_others: Lanes([0; WIDTH]) };

    /// The message to the bits whose inputs these were.
    #[inline(always)]
    pub fn message<S: Simd>(&self, input: i8x32<S>) -> i8x32<S> {
        let simd = input.simd;
        let is_least = input.abs().simd_eq(self.least.load(simd));
        with_sign_of(is_least.select(self.to_least.load(simd), self.to_others.load(simd)), input)
    }
}

impl Lanes {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> i8x32<S> {
        i8x32::load_array_ref(simd, &self.0)
    }
}

#[inline(always)]
fn magnitude<S: Simd>(value: i8x32<S>) -> u8x32<S> {
    value.abs().bitcast()
}

/// `value`, negated where `sign` is negative.
#[inline(always)]
fn with_sign_of<S: Simd>(value: i8x32<S>, sign: i8x32<S>) -> i8x32<S> {
    let simd = value.simd;
    let ones = sign.simd_lt(0).select(i8x32::splat(simd, -1), i8x32::splat(simd, 0));
    (value ^ ones) - ones
}

/// `a ⊞ b` without the term `f(a + b)`, which is 0 unless both are small.
///
/// It is 0 only if `a` or `b` is. So signs get through however small the LLRs are, as with hard decisions given as ±1.
#[inline(always)]
fn box_plus_of_large<S: Simd>(a: u8x32<S>, b: u8x32<S>) -> u8x32<S> {
    let less = a.min(b);
    // The mean of means is `less + |a − b| / 4`.
    less.min(mean(less, mean(a, b)).saturating_sub(CORRECTION).max(1))
}

/// `(a + b) / 2`, rounded up. The compiler makes it one instruction.
#[inline(always)]
fn mean<S: Simd>(a: u8x32<S>, b: u8x32<S>) -> u8x32<S> {
    let (mut first, second) = (a.to_array(), b.to_array());
    for lane in 0..WIDTH {
        first[lane] = ((u16::from(first[lane]) + u16::from(second[lane]) + 1) >> 1) as u8;
    }
    u8x32::load_array(a.simd, first)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::math::isa::{Isa, vectorized};
    use crate::testing::cases;

    /// The tanh rule, in fixed point.
    fn exact(inputs: impl Iterator<Item = i8>) -> f64 {
        let unit = f64::from(UNIT);
        2.0 * unit * inputs.map(|input| (f64::from(input) / unit / 2.0).tanh()).product::<f64>().atanh()
    }

    proptest! {
        #![proptest_config(cases(300))]
        #[test]
        fn the_least_reliable_bit_gets_nearly_the_exact_message(inputs in prop::collection::vec(any::<i8>(), 3..20)) {
            let least = (0..inputs.len()).min_by_key(|edge| inputs[*edge].unsigned_abs()).unwrap();
            let most = f64::from(MAX_MESSAGE);
            let others = |edge: usize| inputs.iter().enumerate().filter(move |(k, _)| *k != edge).map(|(_, input)| *input);
            for isa in Isa::available() {
                let messages: Vec<i8> = vectorized!(isa, simd => {
                    let mut gathered = Inputs::none(simd);
                    inputs.iter().for_each(|input| gathered.add(i8x32::splat(simd, *input)));
                    inputs.iter().map(|input| gathered.outputs().message(i8x32::splat(simd, *input))[7]).collect()
                });
                prop_assert!((f64::from(messages[least]) - exact(others(least)).clamp(-most, most)).abs() < 0.6 * f64::from(UNIT));
                for (edge, message) in messages.iter().enumerate() {
                    prop_assert!(f64::from(*message) * exact(others(edge)) >= 0.0);
                    prop_assert!(others(edge).all(|input| message.unsigned_abs() <= input.unsigned_abs()));
                }
            }
        }
    }
}
