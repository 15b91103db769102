//! Lets a monitor sample data from a running stage, without ever blocking the stage.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

/// Received points of one pair, or of one subchannel, in units of the strong subchannel's gain; or an open-loop link's
/// equalised symbols.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Constellation {
    /// If true, a point is one real axis on the strong and on the weak subchannel. If not, it is I and Q.
    pub paired: bool,
    /// The place among the plan's pairs, or among its subchannels, from 0.
    pub index: usize,
    /// The points.
    pub points: Vec<[f32; 2]>,
    /// On a framed link: the streams and the record of the one plan that all the points followed.
    #[serde(skip)]
    pub(crate) plan: Option<(usize, Arc<[f32]>)>,
}

/// What a stage has put aside since it was last asked. Until someone asks, it costs the stage one load for each call.
#[derive(Debug, Default)]
pub struct Tap<T> {
    wanted: AtomicBool,
    held: Mutex<T>,
}

impl<T: Default> Tap<T> {
    /// Whether someone waits for data.
    pub fn is_wanted(&self) -> bool {
        self.wanted.load(Ordering::Relaxed)
    }

    /// Called by the stage. If data is wanted, `add` stores some and returns whether there is now enough.
    pub fn offer(&self, add: impl FnOnce(&mut T) -> bool) {
        if self.is_wanted()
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
