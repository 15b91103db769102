//! The signals by which the threads of a link end each other. Each is sent once, and stays.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use pairwave_core::{Error, Result};

#[derive(Default)]
struct Signals {
    finish: AtomicBool,
    abort: AtomicBool,
    tx_closed: AtomicBool,
    fault: OnceLock<String>,
}

/// The default is for a block in a user's own flowgraph. Nobody listens there, so a fault is the block's error.
#[derive(Clone, Default)]
pub struct Stop(Option<Arc<Signals>>);

impl Stop {
    /// For the blocks of a run, which reads the fault.
    pub fn shared() -> Self {
        Self(Some(Arc::default()))
    }

    fn send(&self, signal: fn(&Signals) -> &AtomicBool) {
        self.0.iter().for_each(|signals| signal(signals).store(true, Ordering::Release));
    }

    fn has_come(&self, signal: fn(&Signals) -> &AtomicBool) -> bool {
        self.0.as_ref().is_some_and(|signals| signal(signals).load(Ordering::Acquire))
    }

    /// Asks the link to end once the frame at hand has crossed the air.
    pub fn finish(&self) {
        self.send(|signals| &signals.finish);
    }

    pub fn is_finishing(&self) -> bool {
        self.has_come(|signals| &signals.finish)
    }

    /// Asks the link to end at once. FutureSDR's own request can take seconds to reach a block that waits for its radio.
    pub fn abort(&self) {
        self.send(|signals| &signals.abort);
    }

    pub fn is_aborted(&self) -> bool {
        self.has_come(|signals| &signals.abort)
    }

    /// Says that nobody takes the transmitter's samples any more.
    pub fn close_tx(&self) -> Result<()> {
        self.send(|signals| &signals.tx_closed);
        self.0.as_ref().map(drop).ok_or_else(|| Error::failure("radio.transmit: nobody takes its samples any more"))
    }

    pub fn is_tx_closed(&self) -> bool {
        self.has_come(|signals| &signals.tx_closed)
    }

    /// Keeps the first fault for the run. The block that has met it ends, so that the others can finish what they hold.
    pub fn fail(&self, fault: Error) -> Result<()> {
        let Some(signals) = &self.0 else { return Err(fault) };
        signals.fault.get_or_init(|| fault.to_string());
        Ok(())
    }

    pub fn fault(&self) -> Option<&str> {
        self.0.as_ref()?.fault.get().map(String::as_str)
    }
}
