//! A flowgraph's radio as blocks, for a user's own flowgraph.

use crossbeam_channel::never;
use pairwave_core::Result;
use pairwave_core::internal::errors::refuse;

use super::Description;
use crate::blocks::RadioBlocks;
use crate::files::Waits;
use crate::radio::open::Radio;
use crate::radio::settings::Settings;
use crate::radio::virtual_medium;

impl Description {
    fn radio_settings(&self) -> Result<&Settings> {
        let Some(settings) = &self.radio else { refuse!("{}: it has no [radio] table; add one", self.name()) };
        if settings.is_virtual() && settings.tuning.takes_turns {
            refuse!("{}: as blocks, the virtual radio is full duplex; set radio.duplex = \"frequency\"", self.name());
        }
        Ok(settings)
    }

    /// Opens and tunes what `radio.transmit` and `radio.receive` name, and gives it as blocks for a flowgraph of your own.
    ///
    /// If both are `virtual`, the source hears the sink. Of the other keys, only those that set a radio up are used.
    pub fn open_radio(&self) -> Result<RadioBlocks> {
        // The flowgraph's own data are not carried, so it is no modem, and a radio that is lost is an error.
        let settings = &Settings { tun: None, source_udp: None, ..self.radio_settings()?.clone() };
        let radio = Radio::open(self.link(), settings, never(), &Waits::default())
            .map_err(|error| error.within(self.name()))?;
        Ok(RadioBlocks::new(self.link(), settings, radio))
    }

    /// The radios of two stations that the virtual medium joins. Each one's source hears the other one's sink.
    ///
    /// Both directions play `[channel]`, each with noise and fading of its own. The medium runs as fast as its stations do.
    pub fn open_virtual_medium(&self) -> Result<[RadioBlocks; 2]> {
        let settings = self.radio_settings()?;
        let radios = virtual_medium::two_way(&settings.medium(self.link()))?;
        Ok(radios.map(|(tx, rx)| RadioBlocks::new(self.link(), settings, Radio::of_streamers(tx, rx))))
    }
}
