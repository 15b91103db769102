//! The [transposes](super::transpose) of any width, in squares of four items and four fields.
//!
//! They need only shuffles within 128 bits. Before AVX-512, all others are slow.

use fearless_simd::f32x4;

use super::lanes::*;

/// The items and the fields in a square.
pub const SIDE: usize = 4;
/// The fields of three complex numbers. They have shuffles of their own, as squares would cost as much as for four.
#[cfg(target_arch = "x86_64")]
const TRIPLE: usize = 6;

/// Two squares side by side, as `[line][square][place]`.
type Squares = [[[f32; SIDE]; 2]; SIDE];
#[cfg(target_arch = "x86_64")]
type Triples = [[[f32; SIDE]; 2]; TRIPLE];

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn transposed_by_avx2(_avx2: Avx2, squares: Squares) -> Squares {
        use core::arch::x86_64::*;
        let [a, b, c, d]: [__m256; SIDE] = bytemuck::cast(squares);
        let (ab_low, ab_high) = (_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b));
        let (cd_low, cd_high) = (_mm256_unpacklo_ps(c, d), _mm256_unpackhi_ps(c, d));
        bytemuck::cast([
            _mm256_shuffle_ps::<0x44>(ab_low, cd_low),
            _mm256_shuffle_ps::<0xee>(ab_low, cd_low),
            _mm256_shuffle_ps::<0x44>(ab_high, cd_high),
            _mm256_shuffle_ps::<0xee>(ab_high, cd_high),
        ])
    }
);

// Two items of three complex numbers lie in three lines: (a₀ b₀), (c₀ a₁), (b₁ c₁).
#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn triples_to_rows(_avx2: Avx2, triples: Triples) -> Triples {
        use core::arch::x86_64::*;
        let lines: [[__m256; 3]; 2] = bytemuck::cast(triples);
        let mut numbers = lines;
        for (numbers, [ab, ca, bc]) in numbers.iter_mut().zip(lines) {
            *numbers = [
                _mm256_shuffle_ps::<0xe4>(ab, ca),
                _mm256_shuffle_ps::<0x4e>(ab, bc),
                _mm256_shuffle_ps::<0xe4>(ca, bc),
            ];
        }
        let mut rows = [[lines[0][0]; 2]; 3];
        for (k, rows) in rows.iter_mut().enumerate() {
            *rows = [
                _mm256_shuffle_ps::<0x88>(numbers[0][k], numbers[1][k]),
                _mm256_shuffle_ps::<0xdd>(numbers[0][k], numbers[1][k]),
            ];
        }
        bytemuck::cast(rows)
    }
);

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn rows_to_triples(_avx2: Avx2, rows: Triples) -> Triples {
        use core::arch::x86_64::*;
        let rows: [[__m256; 2]; 3] = bytemuck::cast(rows);
        let mut lines = [[rows[0][0]; 3]; 2];
        for (k, [re, im]) in rows.into_iter().enumerate() {
            lines[0][k] = _mm256_unpacklo_ps(re, im);
            lines[1][k] = _mm256_unpackhi_ps(re, im);
        }
        for lines in &mut lines {
            let [a, b, c] = *lines;
            *lines =
                [_mm256_shuffle_ps::<0x44>(a, b), _mm256_shuffle_ps::<0xe4>(c, a), _mm256_shuffle_ps::<0xee>(b, c)];
        }
        bytemuck::cast(lines)
    }
);

#[inline(always)]
fn transposed<S: Simd>(simd: S, mut squares: Squares) -> Squares {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = simd.level().as_avx2() {
        return transposed_by_avx2(avx2, squares);
    }
    for square in 0..2 {
        let (ac_low, ac_high) =
            f32x4::load_array(simd, squares[0][square]).interleave(f32x4::load_array(simd, squares[2][square]));
        let (bd_low, bd_high) =
            f32x4::load_array(simd, squares[1][square]).interleave(f32x4::load_array(simd, squares[3][square]));
        let (first, second) = ac_low.interleave(bd_low);
        let (third, fourth) = ac_high.interleave(bd_high);
        for (line, values) in squares.iter_mut().zip([first, second, third, fourth]) {
            line[square] = values.to_array();
        }
    }
    squares
}

/// For four fields or more. The last four overlap those before, unless the number is a multiple of four.
#[inline(always)]
pub fn read_squares<S: Simd>(simd: S, stream: &[f32], rows: &mut [Row]) {
    let width = rows.len();
    #[cfg(target_arch = "x86_64")]
    if let (Some(avx2), TRIPLE) = (simd.level().as_avx2(), width) {
        for (half, stream) in stream.chunks_exact(2 * SIDE * TRIPLE).take(2).enumerate() {
            let lines = stream.as_chunks().0;
            let mut triples = Triples::default();
            for line in 0..TRIPLE {
                triples[line] = [lines[line], lines[TRIPLE + line]];
            }
            for (row, line) in rows.iter_mut().zip(triples_to_rows(avx2, triples)) {
                row[half * 2 * SIDE..][..2 * SIDE].copy_from_slice(line.as_flattened());
            }
        }
        return;
    }
    read_strided(simd, stream, width, rows);
}

/// The same for the first fields of items that lie `stride` apart.
#[inline(always)]
pub fn read_strided<S: Simd>(simd: S, stream: &[f32], stride: usize, rows: &mut [Row]) {
    let width = rows.len();
    for block in 0..width.div_ceil(SIDE) {
        let first = (block * SIDE).min(width - SIDE);
        for half in 0..2 {
            let mut squares = Squares::default();
            for item in 0..2 * SIDE {
                squares[item % SIDE][item / SIDE]
                    .copy_from_slice(&stream[(half * 2 * SIDE + item) * stride + first..][..SIDE]);
            }
            for (row, line) in rows[first..][..SIDE].iter_mut().zip(transposed(simd, squares)) {
                row[half * 2 * SIDE..][..2 * SIDE].copy_from_slice(line.as_flattened());
            }
        }
    }
}

#[inline(always)]
pub fn write_squares<S: Simd>(simd: S, rows: &[Row], stream: &mut [f32]) {
    let width = rows.len();
    #[cfg(target_arch = "x86_64")]
    if let (Some(avx2), TRIPLE) = (simd.level().as_avx2(), width) {
        for (half, stream) in stream.chunks_exact_mut(2 * SIDE * TRIPLE).take(2).enumerate() {
            let mut triples = Triples::default();
            for (row, line) in rows.iter().zip(&mut triples) {
                line.as_flattened_mut().copy_from_slice(&row[half * 2 * SIDE..][..2 * SIDE]);
            }
            let triples = rows_to_triples(avx2, triples);
            let lines = stream.as_chunks_mut().0;
            for line in 0..TRIPLE {
                [lines[line], lines[TRIPLE + line]] = triples[line];
            }
        }
        return;
    }
    write_strided(simd, rows, width, stream);
}

/// The same for the first fields of items that lie `stride` apart.
#[inline(always)]
pub fn write_strided<S: Simd>(simd: S, rows: &[Row], stride: usize, stream: &mut [f32]) {
    let width = rows.len();
    for block in 0..width.div_ceil(SIDE) {
        let first = (block * SIDE).min(width - SIDE);
        for half in 0..2 {
            let mut squares = Squares::default();
            for (row, line) in rows[first..][..SIDE].iter().zip(&mut squares) {
                line.as_flattened_mut().copy_from_slice(&row[half * 2 * SIDE..][..2 * SIDE]);
            }
            let squares = transposed(simd, squares);
            for item in 0..2 * SIDE {
                stream[(half * 2 * SIDE + item) * stride + first..][..SIDE]
                    .copy_from_slice(&squares[item % SIDE][item / SIDE]);
            }
        }
    }
}
