//! A matrix of orthonormal columns as a few angles.
//!
//! Such a matrix `V`, tx × m, is a product of phases and Givens rotations:
//!
//! ```text
//! V = Πᵢ ( Dᵢ · Πₗ Gₗᵢᵀ(ψₗᵢ) ) · I · Φ      i < min(m, tx − 1),   i < l < tx
//! ```
//! `Dᵢ` turns rows `i` to `tx − 2` by the angles `φ`, and `Gₗᵢ` rotates rows `i` and `l`. `Φ` holds a phase for each column, and is
//! left out. This is the compressed beamforming feedback of IEEE 802.11n.

use num_complex::Complex32;

/// The two kinds of angle.
#[derive(Clone, Copy, Debug)]
pub enum Angle {
    /// `φ`, modulo 2π.
    Phase,
    /// `ψ`, from 0 to π/2.
    Rotation,
}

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

/// The kinds of the angles of so many `columns` of `tx` entries each, in their order.
pub fn kinds(tx: usize, columns: usize) -> impl Iterator<Item = Angle> {
    let of_column = move |i: usize| [Angle::Phase, Angle::Rotation].map(|kind| std::iter::repeat_n(kind, tx - 1 - i));
    (0..columns.min(tx - 1)).flat_map(of_column).flatten()
}

/// Visits the angles of orthogonal `columns` of `tx` entries each, and leaves those columns changed.
pub fn decompose(columns: &mut [Complex32], tx: usize, mut visit: impl FnMut(Angle, f32)) {
    for i in 0..(columns.len() / tx).min(tx - 1) {
        let last = columns[i * tx + tx - 1].arg();
        for row in i..tx - 1 {
            let phase = columns[i * tx + row].arg() - last;
            visit(Angle::Phase, phase);
            turn(columns, tx, row, -phase);
        }
        for row in i + 1..tx {
            let angle = columns[i * tx + row].norm().atan2(columns[i * tx + i].norm());
            visit(Angle::Rotation, angle);
            rotate(columns, tx, [i, row], angle);
        }
    }
}

/// Fills `columns` with the orthonormal ones that have these `angles`.
pub fn compose(columns: &mut [Complex32], tx: usize, angles: &[f32]) {
    for (index, entry) in columns.iter_mut().enumerate() {
        *entry = Complex32::from(f32::from(index / tx == index % tx));
    }
    let mut backwards = angles.iter().rev();
    for i in (0..(columns.len() / tx).min(tx - 1)).rev() {
        for (row, angle) in (i + 1..tx).rev().zip(&mut backwards) {
            rotate(columns, tx, [i, row], -angle);
        }
        for (row, angle) in (i..tx - 1).rev().zip(&mut backwards) {
            turn(columns, tx, row, *angle);
        }
    }
}
