//! Moves between streams, where the fields of one item are adjacent, and rows, where one field of 16 items is.

use super::lanes::*;
use super::squares::{SIDE, read_squares, write_squares};

/// Fills `rows[field][lane]` from `stream[lane · rows.len() + field]`, with zeros past the end of the stream.
#[inline(always)]
pub fn read_rows<S: Simd>(simd: S, stream: &[f32], rows: &mut [Row]) {
    let Some(whole) = stream.as_chunks().0.get(..rows.len()) else { return read_plainly(stream, rows) };
    match (rows.len(), fits_one_register(simd)) {
        (2, _) => shuffle::<S, 2, true>(simd, whole, 1, rows),
        (4, true) => shuffle::<S, 4, true>(simd, whole, 1, rows),
        (8, true) => shuffle::<S, 8, true>(simd, whole, 1, rows),
        (16, true) => shuffle_apart::<S, true>(simd, whole, 1, rows),
        (32, true) => {
            // An item's two halves are sixteen fields each.
            shuffle_apart::<S, true>(simd, whole, 2, rows);
            shuffle_apart::<S, true>(simd, &whole[1..], 2, &mut rows[16..]);
        }
        (..SIDE, _) => read_plainly(stream, rows),
        _ => read_squares(simd, whole.as_flattened(), rows),
    }
}

/// The inverse of [`read_rows`]. What lies past the end of the stream is dropped.
#[inline(always)]
pub fn write_rows<S: Simd>(simd: S, rows: &[Row], stream: &mut [f32]) {
    let Some(whole) = stream.as_chunks_mut().0.get_mut(..rows.len()) else { return write_plainly(rows, stream) };
    match (rows.len(), fits_one_register(simd)) {
        (2, _) => shuffle::<S, 2, false>(simd, rows, 1, whole),
        (4, true) => shuffle::<S, 4, false>(simd, rows, 1, whole),
        (8, true) => shuffle::<S, 8, false>(simd, rows, 1, whole),
        (16, true) => shuffle_apart::<S, false>(simd, rows, 1, whole),
        (..SIDE, _) => write_plainly(rows, stream),
        _ => write_squares(simd, rows, whole.as_flattened_mut()),
    }
}

/// Sixteen samples from `samples[at..]`, with zeros past the end.
#[inline(always)]
pub fn read_samples<S: Simd>(simd: S, samples: &[num_complex::Complex32], at: usize) -> Complexes<S> {
    let floats: &[f32] = bytemuck::cast_slice(&samples[at..]);
    if let [low, high, ..] = floats.as_chunks().0 {
        let (re, im) = load(simd, low).deinterleave(load(simd, high));
        return Complexes { re, im };
    }
    let mut rows = [[0.0; LANES]; 2];
    read_plainly(floats, &mut rows);
    Complexes::load(simd, &rows, 0)
}

/// Sixteen samples to `samples[at..]`, or as many as fit.
#[inline(always)]
pub fn write_samples<S: Simd>(values: Complexes<S>, samples: &mut [num_complex::Complex32], at: usize) {
    let floats: &mut [f32] = bytemuck::cast_slice_mut(&mut samples[at..]);
    if let [low, high, ..] = floats.as_chunks_mut().0 {
        let zipped = values.re.interleave(values.im);
        *low = zipped.0.to_array();
        *high = zipped.1.to_array();
    } else {
        write_plainly(&[values.re.to_array(), values.im.to_array()], floats);
    }
}

/// Each pass rotates the bits of every value's index by one; log₂ WIDTH passes swap lane and field.
#[inline(always)]
fn shuffle<S: Simd, const WIDTH: usize, const TO_ROWS: bool>(simd: S, from: &[Row], stride: usize, to: &mut [Row]) {
    let mut vectors = [splat(simd, 0.0); WIDTH];
    for k in 0..WIDTH {
        vectors[k] = load(simd, &from[k * stride]);
    }
    for _ in 0..WIDTH.ilog2() {
        let before = vectors;
        for k in 0..WIDTH / 2 {
            if TO_ROWS {
                (vectors[k], vectors[k + WIDTH / 2]) = before[2 * k].deinterleave(before[2 * k + 1]);
            } else {
                (vectors[2 * k], vectors[2 * k + 1]) = before[k].interleave(before[k + WIDTH / 2]);
            }
        }
    }
    for k in 0..WIDTH {
        to[k] = vectors[k].to_array();
    }
}

/// One shared copy of the shuffle of sixteen fields, which would swell each of its callers.
#[inline(never)]
fn shuffle_apart<S: Simd, const TO_ROWS: bool>(simd: S, from: &[Row], stride: usize, to: &mut [Row]) {
    simd.vectorize(
        #[inline(always)]
        || shuffle::<S, LANES, TO_ROWS>(simd, from, stride, &mut to[..LANES]),
    );
}

#[inline(never)]
fn read_plainly(stream: &[f32], rows: &mut [Row]) {
    if stream.len() < LANES * rows.len() {
        rows.fill([0.0; LANES]);
    }
    for (lane, item) in (0..LANES).zip(stream.chunks(rows.len())) {
        for (row, value) in rows.iter_mut().zip(item) {
            row[lane] = *value;
        }
    }
}

#[inline(never)]
fn write_plainly(rows: &[Row], stream: &mut [f32]) {
    for (lane, item) in (0..LANES).zip(stream.chunks_mut(rows.len())) {
        for (row, value) in rows.iter().zip(item) {
            *value = row[lane];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::isa::{Isa, vectorized};

    #[test]
    fn rows_hold_one_field_each_and_write_back_at_every_width_and_length() {
        for isa in Isa::available() {
            for (width, items) in (1..=33).flat_map(|width| [0, 1, 15, 16, 17].map(|items| (width, items))) {
                let stream: Vec<f32> = (1..=width * items).map(|k| k as f32).collect();
                let mut rows = vec![[f32::NAN; LANES]; width];
                let mut back = vec![0.0; stream.len()];
                vectorized!(isa, simd => {
                    read_rows(simd, &stream, &mut rows);
                    write_rows(simd, &rows, &mut back);
                });
                for (field, lane) in (0..width).flat_map(|field| (0..LANES).map(move |lane| (field, lane))) {
                    assert_eq!(rows[field][lane], stream.get(lane * width + field).copied().unwrap_or(0.0));
                }
                let moved = width * items.min(LANES);
                assert_eq!(back[..moved], stream[..moved]);
            }
        }
    }
}
