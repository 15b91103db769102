//! Working memory that is used again without being cleared.

use bytemuck::Pod;

use super::lanes::{Row, Rows};

/// Memory that begins on a cache line. It grows to the most that is asked of it.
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
            self.0 = Rows::new(rows);
        }
        &mut bytemuck::cast_slice_mut(&mut self.0)[..count]
    }

    /// The first `count` items, which have been written.
    pub fn written<T: Pod>(&self, count: usize) -> &[T] {
        &bytemuck::cast_slice(&self.0)[..count]
    }
}
