//! Working memory that is used again without being cleared.

use bytemuck::Pod;
use num_complex::Complex32;

use super::lanes::{Row, Rows};

/// Memory that begins on a cache line. It grows to about the most that is asked of it.
#[derive(Clone)]
pub struct Scratch(Rows);

impl Default for Scratch {
    fn default() -> Self {
        Self(Rows::new(0))
    }
}

impl Scratch {
    /// Its first `count` items. If it has to grow, it loses what it held.
    pub fn first<T: Pod>(&mut self, count: usize) -> &mut [T] {
        let rows = (count * size_of::<T>()).div_ceil(size_of::<Row>());
        if rows > self.0.len() {
            // The spare room keeps a size that creeps up from asking for new pages each time.
            self.0 = Rows::new(rows.max(self.0.len() * 5 / 4));
        }
        bytemuck::cast_slice_mut(&mut bytemuck::cast_slice_mut::<_, u8>(&mut self.0)[..count * size_of::<T>()])
    }

    /// The first `count` items, which have been written.
    pub fn written<T: Pod>(&self, count: usize) -> &[T] {
        bytemuck::cast_slice(&bytemuck::cast_slice::<_, u8>(&self.0)[..count * size_of::<T>()])
    }
}

/// As `extend_from_slice`, which copies complex numbers one by one, while it copies arrays by `memcpy`.
pub fn append(held: &mut Vec<Complex32>, samples: &[Complex32]) {
    let mut pairs: Vec<[f32; 2]> = bytemuck::cast_vec(std::mem::take(held));
    pairs.extend_from_slice(bytemuck::cast_slice(samples));
    *held = bytemuck::cast_vec(pairs);
}
