//! A block's latest figures, for other threads to read.

use std::sync::{Arc, Mutex, PoisonError};

/// Reads a block's latest figures, while its flowgraph runs or after. Take it before adding the block.
#[derive(Clone, Debug, Default)]
pub struct Probe<T>(Arc<Mutex<T>>);

impl<T: Clone> Probe<T> {
    /// The figures as of the block's latest work.
    pub fn get(&self) -> T {
        self.update(|value| value.clone())
    }

    pub(crate) fn update<R>(&self, change: impl FnOnce(&mut T) -> R) -> R {
        change(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(crate) fn set(&self, value: T) {
        self.update(|held| *held = value);
    }
}
