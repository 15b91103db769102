//! Working memory that is used again without being cleared.

/// The first `length` items of `buffer`, whatever they hold. It never shrinks, so lengths that alternate cost no zeroing.
pub fn scratch<T: Clone + Default>(buffer: &mut Vec<T>, length: usize) -> &mut [T] {
    buffer.resize(length.max(buffer.len()), T::default());
    &mut buffer[..length]
}
