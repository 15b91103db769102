//! A precoder's directions in a report: its quantised [Givens angles](crate::math::givens).
//!
//! The phase of each column is not sent, as the receiver measures it with the channel.

use std::f32::consts::{FRAC_PI_2, TAU};

use num_complex::Complex32;

use super::bits::{BitReader, BitWriter};
use crate::math::givens::{self, Angle};

const PHASE_BITS: u32 = 8;
const ROTATION_BITS: u32 = 6;
/// Of one column, for each antenna but one.
pub const MAX_BITS_FOR_EACH_ANTENNA: usize = (PHASE_BITS + ROTATION_BITS) as usize;
const PHASE_STEP: f32 = TAU / (1 << PHASE_BITS) as f32;
const ROTATION_STEP: f32 = FRAC_PI_2 / ((1 << ROTATION_BITS) - 1) as f32;

/// The bits of an angle, and its step.
fn quantiser(kind: Angle) -> (u32, f32) {
    match kind {
        Angle::Phase => (PHASE_BITS, PHASE_STEP),
        Angle::Rotation => (ROTATION_BITS, ROTATION_STEP),
    }
}

/// Writes the angles of orthogonal `columns` of `tx` entries each, and leaves those changed.
pub fn write(columns: &mut [Complex32], tx: usize, bits: &mut BitWriter) {
    givens::decompose(columns, tx, |kind, angle| {
        let (width, step) = quantiser(kind);
        bits.put((angle / step).round() as i64 as u64, width);
    });
}

/// Fills `columns` with the orthonormal ones whose angles come next.
pub fn read(columns: &mut [Complex32], tx: usize, bits: &mut BitReader<'_>) -> Option<()> {
    let quantisers = givens::kinds(tx, columns.len() / tx).map(quantiser);
    let angles = quantisers.map(|(width, step)| Some(bits.take(width)? as f32 * step)).collect::<Option<Vec<_>>>()?;
    givens::compose(columns, tx, &angles);
    Some(())
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{cases, gaussian};

    proptest! {
        #![proptest_config(cases(100))]
        #[test]
        fn each_column_comes_back_but_for_its_phase(seed: u64, tx in 1usize..9, count in 1usize..9) {
            let given = DMatrix::from_vec(tx, count.min(tx), gaussian(seed, tx * count.min(tx))).qr().q();
            let mut columns = given.as_slice().to_vec();
            let mut bits = BitWriter::default();
            write(&mut columns, tx, &mut bits);
            read(&mut columns, tx, &mut BitReader::new(&bits.finish())).unwrap();
            for (given, found) in given.as_slice().chunks(tx).zip(columns.chunks(tx)) {
                let product: Complex32 = given.iter().zip(found).map(|(a, b)| a * b.conj()).sum();
                prop_assert!((0.998..1.0001).contains(&product.norm()), "{product}");
            }
        }
    }
}
