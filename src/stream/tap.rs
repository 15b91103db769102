//! A look into a running stage that never makes it wait.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

/// What a stage has put aside since it was last asked. Until someone asks, it costs the stage one load for each call.
#[derive(Debug, Default)]
pub struct Tap<T> {
    wanted: AtomicBool,
    held: Mutex<T>,
}

impl<T: Default> Tap<T> {
    /// For the stage. `add` says whether there is now enough.
    pub fn offer(&self, add: impl FnOnce(&mut T) -> bool) {
        if self.wanted.load(Ordering::Relaxed)
            && let Ok(mut held) = self.held.try_lock()
        {
            self.wanted.store(!add(&mut held), Ordering::Relaxed);
        }
    }

    /// Takes what there is, and asks for more.
    pub fn take(&self) -> T {
        let mut held = self.held.lock().unwrap_or_else(PoisonError::into_inner);
        self.wanted.store(true, Ordering::Relaxed);
        std::mem::take(&mut held)
    }
}
