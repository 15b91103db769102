//! The check node update of the LDPC decoder, for 32 or 64 checks at a time, in 8-bit fixed point.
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

use fearless_simd::{i8x32, i8x64};

use crate::math::lanes::*;

/// Checks in a narrow vector and in a wide one.
pub const NARROW: usize = 32;
pub const WIDE: usize = 64;
/// An LLR of 1.
pub const UNIT: f32 = 6.0;
/// `f(0)`, with an allowance for the means that are rounded up.
const CORRECTION: u8 = 4;
/// The largest message. It is small, so that a posterior LLR which has saturated is still large without it.
pub const MAX_MESSAGE: u8 = 54;

/// A vector with an LLR for each check.
///
/// A wide one fills a register of AVX-512. On other paths it takes several, whose work hides each other's latency.
pub trait Llrs<S: Simd>: SimdInt<S, Element = i8, ByteVector: SimdInt<S>> {}

impl<S: Simd> Llrs<S> for i8x32<S> {}
impl<S: Simd> Llrs<S> for i8x64<S> {}

/// What the checks have gathered of their inputs so far.
#[derive(Clone, Copy)]
pub struct Inputs<S: Simd, V: Llrs<S>> {
    least: V::ByteVector,
    /// `⊞` over all magnitudes but the least.
    others: V::ByteVector,
    /// Its sign is the product of the signs.
    parity: V,
    simd: S,
}

/// What the checks send, before each bit's own sign is taken out.
#[derive(Clone, Copy)]
pub struct Outputs<V> {
    least: V,
    to_least: V,
    to_others: V,
}

impl<S: Simd, V: Llrs<S>> Inputs<S, V> {
    #[inline(always)]
    pub fn none(simd: S) -> Self {
        let most = V::ByteVector::splat(simd, u8::MAX);
        Self { least: most, others: most, parity: V::splat(simd, 0), simd }
    }

    #[inline(always)]
    pub fn add(&mut self, input: V) {
        let size = input.abs().to_bytes();
        self.others = box_plus_of_large(self.simd, self.others, self.least.max(size));
        self.least = self.least.min(size);
        self.parity ^= input;
    }

    #[inline(always)]
    pub fn outputs(self) -> Outputs<V> {
        let Self { least, parity, simd, .. } = self;
        // Where both are small, the term `f(a + b)` keeps `a ⊞ b` at half of the less.
        let others = self.others.max(least >> 1).min(MAX_MESSAGE);
        let all = box_plus_of_large(simd, others, least).max(least.min(others) >> 1);
        Outputs {
            least: V::from_bytes(least),
            to_least: with_sign_of(simd, V::from_bytes(others), parity),
            to_others: with_sign_of(simd, V::from_bytes(all), parity),
        }
    }
}

impl<V> Outputs<V> {
    /// The message to the bits whose inputs these were.
    #[inline(always)]
    pub fn message<S: Simd>(self, simd: S, input: V) -> V
    where
        V: Llrs<S>,
    {
        with_sign_of(simd, input.abs().simd_eq(self.least).select(self.to_least, self.to_others), input)
    }
}

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn with_sign_by_avx2(_avx2: Avx2, value: [i8; NARROW], sign: [i8; NARROW]) -> [i8; NARROW] {
        bytemuck::cast(core::arch::x86_64::_mm256_sign_epi8(bytemuck::cast(value), bytemuck::cast(sign)))
    }
);

/// `value`, negated where `sign` is negative.
#[inline(always)]
fn with_sign_of<S: Simd, V: Llrs<S>>(simd: S, value: V, sign: V) -> V {
    #[cfg(target_arch = "x86_64")]
    if const { !fits_one_register::<S>() }
        && let Some(avx2) = simd.level().as_avx2()
    {
        // That instruction gives 0 for a sign of 0, so the sign is made odd.
        let (mut values, signs) = (value.to_array(), (sign | 1).to_array());
        for (value, sign) in values.as_mut().as_chunks_mut().0.iter_mut().zip(signs.as_ref().as_chunks().0) {
            *value = with_sign_by_avx2(avx2, *value, *sign);
        }
        return V::load_array(simd, values);
    }
    let ones = sign.simd_lt(0).select(V::splat(simd, -1), V::splat(simd, 0));
    (value ^ ones) - ones
}

/// `a ⊞ b` without the term `f(a + b)`, which is 0 unless both are small.
///
/// It is 0 only if `a` or `b` is. So signs get through however small the LLRs are, as with hard decisions given as ±1.
#[inline(always)]
fn box_plus_of_large<S: Simd, U: SimdInt<S, Element = u8>>(simd: S, a: U, b: U) -> U {
    let less = a.min(b);
    // The mean of means is `less + |a − b| / 4`.
    less.min(mean(simd, less, mean(simd, a, b)).saturating_sub(CORRECTION).max(1))
}

/// `(a + b) / 2`, rounded up. The compiler makes it one instruction for each register.
#[inline(always)]
fn mean<S: Simd, U: SimdInt<S, Element = u8>>(simd: S, a: U, b: U) -> U {
    let (mut first, second) = (a.to_array(), b.to_array());
    for lane in 0..U::LEN {
        first.as_mut()[lane] = ((u16::from(first.as_ref()[lane]) + u16::from(second.as_ref()[lane]) + 1) >> 1) as u8;
    }
    U::load_array(simd, first)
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
                    inputs.iter().map(|input| gathered.outputs().message(simd, i8x32::splat(simd, *input))[7]).collect()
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
