//! A precoder's directions as a few quantised angles.
//!
//! A matrix `V` of orthonormal columns, tx × m, is a product of phases and Givens rotations:
//!
//! ```text
//! V = Πᵢ ( Dᵢ · Πₗ Gₗᵢᵀ(ψₗᵢ) ) · I · Φ      i < min(m, tx − 1),   i < l < tx
//! ```
//! `Dᵢ` turns rows `i` to `tx − 2` by the angles `φ`, and `Gₗᵢ` rotates rows `i` and `l`. `Φ` holds a phase for each column. It
//! is not sent, as the receiver measures it with the channel. This is the compressed beamforming feedback of IEEE 802.11n.

use std::f32::consts::{FRAC_PI_2, TAU};

use num_complex::Complex32;

use super::bits::{BitReader, BitWriter};

const PHASE_BITS: u32 = 8;
const ROTATION_BITS: u32 = 6;
/// Of one column, for each antenna but one.
pub const MAX_BITS_FOR_EACH_ANTENNA: usize = (PHASE_BITS + ROTATION_BITS) as usize;
const PHASE_STEP: f32 = TAU / (1 << PHASE_BITS) as f32;
const ROTATION_STEP: f32 = FRAC_PI_2 / ((1 << ROTATION_BITS) - 1) as f32;

fn turn(columns: &mut [Complex32], tx: usize, row: usize, angle: f32) {
    let factor = Complex32::cis(angle);
    columns.chunks_mut(tx).for_each(|column| column[row] *= factor);
}

fn rotate(columns: &mut [Complex32], tx: usize, [upper, lower]: [usize; 2], angle: f32) {
    let (sin, cos) = angle.sin_cos();
    for column in columns.chunks_mut(tx) {
        let (a, b) = (column[upper], column[lower]);
        column[upper] = a * cos + b * sin;
        column[lower] = b * cos - a * sin;
    }
}

/// Writes the angles of orthogonal `columns` of `tx` entries each, and leaves those changed.
pub fn write(columns: &mut [Complex32], tx: usize, bits: &mut BitWriter) {
    for i in 0..(columns.len() / tx).min(tx - 1) {
        let last = columns[i * tx + tx - 1].arg();
        for row in i..tx - 1 {
            let phase = columns[i * tx + row].arg() - last;
            bits.put((phase / PHASE_STEP).round() as i64 as u64, PHASE_BITS);
            turn(columns, tx, row, -phase);
        }
        for row in i + 1..tx {
            let angle = columns[i * tx + row].norm().atan2(columns[i * tx + i].norm());
            bits.put((angle / ROTATION_STEP).round() as u64, ROTATION_BITS);
            rotate(columns, tx, [i, row], angle);
        }
    }
}

/// Fills `columns` with the orthonormal ones whose angles come next.
pub fn read(columns: &mut [Complex32], tx: usize, bits: &mut BitReader<'_>) -> Option<()> {
    let steps = (columns.len() / tx).min(tx - 1);
    let widths =
        (0..steps).flat_map(|i| [PHASE_BITS, ROTATION_BITS].map(|width| std::iter::repeat_n(width, tx - 1 - i)));
    let mut codes = widths.flatten().map(|width| bits.take(width)).collect::<Option<Vec<u64>>>()?;
    for (index, entry) in columns.iter_mut().enumerate() {
        *entry = Complex32::from(f32::from(index / tx == index % tx));
    }
    for i in (0..steps).rev() {
        for row in (i + 1..tx).rev() {
            rotate(columns, tx, [i, row], -(codes.pop()? as f32) * ROTATION_STEP);
        }
        for row in (i..tx - 1).rev() {
            turn(columns, tx, row, codes.pop()? as f32 * PHASE_STEP);
        }
    }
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
