//! What the kernels of one running link share with whoever watches and steers it.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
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
    /// On a framed link: a recent frame's channel estimate, and its noise variance on each subcarrier.
    pub estimates: Tap<(Vec<Complex32>, Vec<f32>)>,
    /// How often the settings have been changed, and the SNR and the pairing since the last time.
    changes: AtomicU64,
    settings: Mutex<(f64, Pairing)>,
    are_interferers_off: AtomicBool,
}

impl Live {
    /// Asks all kernels to take this link's SNR and pairing.
    pub fn announce(&self, link: &Link) {
        *self.settings.lock().unwrap_or_else(PoisonError::into_inner) = (link.snr_db(), link.pairing());
        self.changes.fetch_add(1, Ordering::Release);
    }

    /// Switches the virtual radio's interferers on or off. They begin on.
    pub fn switch_interferers(&self, on: bool) {
        self.are_interferers_off.store(!on, Ordering::Relaxed);
    }

    /// Whether the virtual radio's interferers are switched on.
    pub fn are_interferers_on(&self) -> bool {
        !self.are_interferers_off.load(Ordering::Relaxed)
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

    /// What it shares with whoever watches it, while it runs in a flowgraph.
    pub(crate) fn live(&self) -> Option<&Live> {
        self.live.as_ref().map(|(live, _)| &**live)
    }

    /// Whether the virtual radio's interferers are switched on.
    pub(crate) fn are_interferers_on(&self) -> bool {
        self.live().is_none_or(Live::are_interferers_on)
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
