//! Planning on a thread of its own. The air does not wait, so a receiver that stopped to plan would lose samples.

use crossbeam_channel::{Receiver, Sender, bounded, unbounded};

use pairwave_core::frame::adaptation::Decision;
use pairwave_core::frame::csi_feedback::{Csi, Planner};
use pairwave_core::{Error, Result};

/// Its thread ends with it, after the plan at hand.
pub struct BackgroundPlanner {
    channels: Sender<Csi>,
    /// To take back a request that a newer one replaces.
    waiting: Receiver<Csi>,
    plans: Receiver<Decision>,
}

impl BackgroundPlanner {
    pub fn start(mut planner: Planner) -> Result<Self> {
        let (channels, waiting) = bounded::<Csi>(1);
        let (made, plans) = unbounded();
        let requests = waiting.clone();
        let work =
            move || requests.iter().filter_map(|channel| planner.plan(&channel)).all(|plan| made.send(plan).is_ok());
        std::thread::Builder::new().name("planner".to_owned()).spawn(work).map_err(Error::failure)?;
        Ok(Self { channels, waiting, plans })
    }

    /// Asks for a plan. Only the newest channel waits for its turn.
    pub fn request(&self, channel: Csi) {
        self.waiting.try_recv().ok();
        self.channels.try_send(channel).ok();
    }

    /// A plan that is ready.
    pub fn poll(&self) -> Option<Decision> {
        self.plans.try_recv().ok()
    }
}
