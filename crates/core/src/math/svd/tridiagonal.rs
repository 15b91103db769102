//! The eigenvectors of a real, symmetric, tridiagonal 3×3 or 4×4 matrix `T` whose eigenvalues are positive and add up to 1.
//!
//! Laguerre's method finds the largest and the smallest root of `det(λI − T)`, and its coefficients give the others. At a root,
//! every column of the adjugate of `λI − T` is an eigenvector. Its entries are products of minors:
//!
//! ```text
//! adj[i][j] = θᵢ · bᵢ ⋯ bⱼ₋₁ · φⱼ       i ≤ j;  θᵢ is the minor before row i, and φⱼ the minor after row j
//! ```
//! One more product with the adjugate is a step of inverse iteration, which removes what the root's error has mixed in.
//! With roots that lie close together the vectors are wrong, and the caller must check them.

#![allow(clippy::needless_range_loop, reason = "the indices are those of the equations")]

use crate::math::lanes::*;

const LAGUERRE_STEPS: usize = 3;
/// A squared cosine that is lost in rounding.
const SLIGHT: f32 = 2e-7;

pub struct Tridiagonal<S: Simd, const N: usize> {
    pub diagonal: [Reals<S>; N],
    /// `b`. The last is not used.
    pub off_diagonal: [Reals<S>; N],
}

impl<S: Simd, const N: usize> Tridiagonal<S, N> {
    /// Orthonormal, by falling eigenvalue, and each with a first entry that is not negative. The mask has the lanes in which
    /// they were nearly orthogonal by themselves, as they must be.
    #[inline(always)]
    pub fn eigenvectors(&self) -> ([[Reals<S>; N]; N], Mask<S>) {
        let roots = self.eigenvalues();
        let mut rough = [self.diagonal; N];
        for mode in 0..N {
            let vector = self.eigenvector(roots[mode]);
            let scale = inverse_sqrt(product(&vector, &vector)).copysign(vector[0]);
            for k in 0..N {
                rough[mode][k] = vector[k] * scale;
            }
        }
        // Gram-Schmidt to first order, in which no step waits for another.
        let mut vectors = rough;
        let mut overlaps = splat(roots[0].simd, 0.0);
        for mode in 1..N {
            for earlier in &rough[..mode] {
                let overlap = product(earlier, &rough[mode]);
                overlaps = overlap.mul_add(overlap, overlaps);
                for k in 0..N {
                    vectors[mode][k] = (-overlap).mul_add(earlier[k], vectors[mode][k]);
                }
            }
        }
        (vectors, overlaps.simd_lt(SLIGHT))
    }

    /// `sums[k]` is the sum of all products of `k` eigenvalues.
    #[inline(always)]
    fn symmetric_sums(&self) -> [Reals<S>; 5] {
        let simd = self.diagonal[0].simd;
        let mut sums = [splat(simd, 0.0); 5];
        sums[0] = splat(simd, 1.0);
        let mut before = sums;
        for row in 0..N {
            let mut next = sums;
            for k in 1..=row + 1 {
                next[k] = self.diagonal[row].mul_add(sums[k - 1], sums[k]);
                if k > 1 {
                    next[k] =
                        (-self.off_diagonal[row - 1] * self.off_diagonal[row - 1]).mul_add(before[k - 2], next[k]);
                }
            }
            (before, sums) = (sums, next);
        }
        sums
    }

    #[inline(always)]
    fn eigenvalues(&self) -> [Reals<S>; N] {
        let sums = self.symmetric_sums();
        let order = N as f32;
        // No root lies farther above the mean than this, by Samuelson's inequality.
        let spread = sums[2].mul_add(-2.0 * order, order - 1.0) * (order - 1.0);
        let mut largest = (spread.sqrt() + 1.0) * order.recip();
        let mut smallest = splat(largest.simd, 0.0);
        for step in 0..LAGUERRE_STEPS {
            smallest = Self::laguerre_step(&sums, smallest);
            if step > 0 {
                largest = Self::laguerre_step(&sums, largest);
            }
        }
        let outer = largest + smallest;
        let inner = sums[1] - outer;
        let mut roots = [inner; N];
        if N == 4 {
            let inner_product = (-inner * largest).mul_add(smallest, sums[3]) / outer;
            roots[1] = (inner + inner_product.mul_add(-4.0, inner * inner).sqrt()) * 0.5;
            roots[2] = inner_product / roots[1];
        }
        roots[0] = largest;
        roots[N - 1] = smallest;
        roots
    }

    #[inline(always)]
    fn laguerre_step(sums: &[Reals<S>; 5], x: Reals<S>) -> Reals<S> {
        // The polynomial, its slope and half its curvature, by Horner's rule.
        let mut value = x - sums[1];
        let mut slope = x + value;
        let mut bend = sums[0];
        value = value.mul_add(x, sums[2]);
        for k in 3..=N {
            bend = bend.mul_add(x, slope);
            slope = slope.mul_add(x, value);
            value = value.mul_add(x, if k % 2 == 0 { sums[k] } else { -sums[k] });
        }
        let order = N as f32;
        let discriminant = (value * bend).mul_add(-2.0 * order / (order - 1.0), slope * slope);
        x - value * order / discriminant.abs().sqrt().copysign(slope).mul_add(order - 1.0, slope)
    }

    /// Of any length.
    #[inline(always)]
    fn eigenvector(&self, root: Reals<S>) -> [Reals<S>; N] {
        let [mut before, mut after] = [[splat(root.simd, 1.0); N]; 2];
        for k in 1..N {
            let back = N - 1 - k;
            before[k] = (root - self.diagonal[k - 1]) * before[k - 1];
            after[back] = (root - self.diagonal[back + 1]) * after[back + 1];
            if k > 1 {
                before[k] = (-self.off_diagonal[k - 2] * self.off_diagonal[k - 2]).mul_add(before[k - 2], before[k]);
                after[back] =
                    (-self.off_diagonal[back + 1] * self.off_diagonal[back + 1]).mul_add(after[back + 2], after[back]);
            }
        }
        let mut adjugate = [before; N];
        for i in 0..N {
            let mut run = before[i];
            for j in i..N {
                adjugate[i][j] = run * after[j];
                adjugate[j][i] = adjugate[i][j];
                run *= self.off_diagonal[j];
            }
        }
        // The column with the largest diagonal entry is the longest.
        let mut column = adjugate[0];
        let mut largest = column[0].abs();
        for j in 1..N {
            let is_longer = adjugate[j][j].abs().simd_gt(largest);
            largest = largest.max(adjugate[j][j].abs());
            for k in 0..N {
                column[k] = is_longer.select(adjugate[j][k], column[k]);
            }
        }
        let mut vector = column;
        for k in 0..N {
            vector[k] = product(&adjugate[k], &column);
        }
        vector
    }
}

#[inline(always)]
fn product<S: Simd, const N: usize>(a: &[Reals<S>; N], b: &[Reals<S>; N]) -> Reals<S> {
    let mut sum = a[0] * b[0];
    for k in 1..N {
        sum = a[k].mul_add(b[k], sum);
    }
    sum
}
