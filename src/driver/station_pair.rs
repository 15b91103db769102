//! Two stations on the virtual medium, driven by one thread.

use pairwave_core::Result;

use super::Driver;
use super::host::{Host, Turn};
use crate::radio::stepped_medium::SteppedMedium;

/// A station and its host.
pub struct PairedStation<H> {
    pub driver: Driver,
    pub host: H,
}

pub struct StationPair<H> {
    pub medium: SteppedMedium,
    pub stations: [PairedStation<H>; 2],
}

impl<H: Host> StationPair<H> {
    /// Lets each station do all that it can, and then lets one step of the medium pass. It returns false once both have ended.
    pub fn step(&mut self) -> Result<bool> {
        let mut is_running = false;
        for (PairedStation { driver, host }, radio) in self.stations.iter_mut().zip(&mut self.medium.radios) {
            let mut turn = Turn::Busy;
            while turn == Turn::Busy {
                turn = driver.turn(&mut radio.rx, &mut radio.tx, host)?;
            }
            is_running |= turn != Turn::Ended;
        }
        self.medium.step();
        Ok(is_running)
    }
}
