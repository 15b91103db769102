//! What the kernels of one running link share with whoever watches and steers it.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use num_complex::Complex32;

use super::Link;
use crate::closed_loop::plan::pairing::Pairing;
use crate::stream::{Constellation, Tap};

/// What the kernels of one running link share with whoever watches and steers it.
#[derive(Debug, Default)]
pub struct Live {
    /// The planner's latest draw.
    pub draw: Arc<Tap<Vec<Complex32>>>,
    /// The latest received points.
    pub constellations: Arc<Tap<Vec<Constellation>>>,
    /// A range of each receive antenna's samples, on a framed link.
    pub samples: Arc<Tap<Vec<Vec<Complex32>>>>,
    /// How often the settings have been changed, and the SNR and the pairing since the last time.
    changes: AtomicU64,
    settings: Mutex<(f64, Pairing)>,
}

impl Live {
    /// Asks all kernels to take this link's SNR and pairing.
    pub fn announce(&self, link: &Link) {
        *self.settings.lock().unwrap_or_else(PoisonError::into_inner) = (link.snr_db(), link.pairing());
        self.changes.fetch_add(1, Ordering::Release);
    }
}

impl Link {
    /// The same link, with kernels that can be watched and steered through `live`.
    pub(crate) fn shared_with(&self, live: &Arc<Live>) -> Self {
        Self { live: Some((live.clone(), 0)), ..self.clone() }
    }

    /// The same link, whose received points are shown with those of `other`.
    pub(crate) fn watched_with(self, other: &Self) -> Self {
        Self { live: other.live.clone(), ..self }
    }

    /// The same link, whose received points nobody is shown.
    pub(crate) fn unwatched(self) -> Self {
        Self { live: None, ..self }
    }

    /// Takes the settings that were announced since the last call, and says whether there were any.
    pub(crate) fn follow(&mut self) -> bool {
        let Some((live, seen)) = &mut self.live else { return false };
        let changes = live.changes.load(Ordering::Acquire);
        if std::mem::replace(seen, changes) == changes {
            return false;
        }
        let (snr_db, pairing) = *live.settings.lock().unwrap_or_else(PoisonError::into_inner);
        self.policy.pairing = pairing;
        self.with_snr_db(snr_db).map(|link| *self = link).is_ok()
    }
}
