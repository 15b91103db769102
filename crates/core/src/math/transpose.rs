//! Moves between streams, where the fields of one item are adjacent, and rows, where one field of 16 items is.

use super::lanes::*;
use super::squares::{SIDE, read_squares, read_strided, write_squares, write_strided};

/// Fills `rows[field][lane]` from `stream[lane · rows.len() + field]`, with zeros past the end of the stream.
#[inline(always)]
pub fn read_rows<S: Simd>(simd: S, stream: &[f32], rows: &mut [Row]) {
    let Some(whole) = stream.as_chunks().0.get(..rows.len()) else { return read_plainly(stream, rows) };
    match rows.len() {
        2 => read_fields::<S, 2>(simd, whole, rows),
        4 => read_fields::<S, 4>(simd, whole, rows),
        8 => read_fields::<S, 8>(simd, whole, rows),
        _ => read_any(simd, whole, rows),
    }
}

/// The inverse of [`read_rows`]. What lies past the end of the stream is dropped.
#[inline(always)]
pub fn write_rows<S: Simd>(simd: S, rows: &[Row], stream: &mut [f32]) {
    let Some(whole) = stream.as_chunks_mut().0.get_mut(..rows.len()) else { return write_plainly(rows, stream) };
    match rows.len() {
        2 => write_fields::<S, 2>(simd, rows, whole),
        4 => write_fields::<S, 4>(simd, rows, whole),
        8 => write_fields::<S, 8>(simd, rows, whole),
        _ => write_any(simd, rows, whole),
    }
}

/// Fills `rows[field][lane]` from `stream[lane · stride + field]`, for sixteen items that may have more fields than there are rows.
#[inline(always)]
pub fn read_fields_of<S: Simd>(simd: S, stream: &[f32], stride: usize, rows: &mut [Row]) {
    if rows.len() >= SIDE {
        return read_strided(simd, stream, stride, rows);
    }
    for (field, row) in rows.iter_mut().enumerate() {
        *row = std::array::from_fn(|lane| stream[lane * stride + field]);
    }
}

/// The inverse of [`read_fields_of`]. The items' other fields stay as they are.
#[inline(always)]
pub fn write_fields_of<S: Simd>(simd: S, rows: &[Row], stride: usize, stream: &mut [f32]) {
    if rows.len() >= SIDE {
        return write_strided(simd, rows, stride, stream);
    }
    for (field, row) in rows.iter().enumerate() {
        (0..LANES).for_each(|lane| stream[lane * stride + field] = row[lane]);
    }
}

/// Reads items of a `WIDTH` that is a power of two.
#[inline(always)]
fn read_fields<S: Simd, const WIDTH: usize>(simd: S, stream: &[Row], rows: &mut [Row]) {
    let (Some(stream), Some(rows)) = (stream.first_chunk::<WIDTH>(), rows.first_chunk_mut::<WIDTH>()) else { return };
    optimised_once!(simd, {
        if const { WIDTH > 2 && !fits_one_register::<S>() } {
            read_squares(simd, stream.as_flattened(), rows);
        } else if const { WIDTH <= LANES } {
            shuffle::<S, WIDTH, true>(simd, stream, 1, rows);
        } else {
            // An item has several parts of sixteen fields each.
            for (part, rows) in rows.chunks_exact_mut(LANES).enumerate() {
                shuffle::<S, LANES, true>(simd, &stream[part..], WIDTH / LANES, rows);
            }
        }
    })
}

/// Writes items of a `WIDTH` that is a power of two, up to sixteen.
#[inline(always)]
fn write_fields<S: Simd, const WIDTH: usize>(simd: S, rows: &[Row], stream: &mut [Row]) {
    let (Some(rows), Some(stream)) = (rows.first_chunk::<WIDTH>(), stream.first_chunk_mut::<WIDTH>()) else { return };
    optimised_once!(simd, {
        if const { WIDTH > 2 && !fits_one_register::<S>() } {
            write_squares(simd, rows, stream.as_flattened_mut());
        } else {
            shuffle::<S, WIDTH, false>(simd, rows, 1, stream);
        }
    })
}

/// One shared copy for the other widths, whose code would swell each caller.
#[inline(never)]
fn read_any<S: Simd>(simd: S, stream: &[Row], rows: &mut [Row]) {
    match rows.len() {
        ..SIDE => read_plainly(stream.as_flattened(), rows),
        16 => read_fields::<S, 16>(simd, stream, rows),
        32 => read_fields::<S, 32>(simd, stream, rows),
        _ => enter(
            simd,
            #[inline(always)]
            || read_squares(simd, stream.as_flattened(), rows),
        ),
    }
}

#[inline(never)]
fn write_any<S: Simd>(simd: S, rows: &[Row], stream: &mut [Row]) {
    match rows.len() {
        ..SIDE => write_plainly(rows, stream.as_flattened_mut()),
        16 => write_fields::<S, 16>(simd, rows, stream),
        _ => enter(
            simd,
            #[inline(always)]
            || write_squares(simd, rows, stream.as_flattened_mut()),
        ),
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
