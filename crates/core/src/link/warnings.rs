//! Links that can run but are hopeless, or probably not what was meant.

use super::{Link, Loop};
use crate::closed_loop::schemes::Aim;
use crate::open_loop::detector::Detection;
use crate::stream::{Beams, Response};

impl Link {
    /// What is allowed but probably not meant.
    pub fn warnings(&self) -> Vec<String> {
        let own = [
            self.channel.phase_warning(&self.shape),
            self.prefix_warning(),
            self.llr_warning(),
            self.detector_warning(),
            self.antenna_warning(),
        ];
        self.channel.file_warnings().into_iter().chain(own.into_iter().flatten()).collect()
    }

    fn prefix_warning(&self) -> Option<String> {
        let (Response::Taps(taps), Some(grid)) = (self.channel.response(self.shape.grid), self.shape.grid) else {
            return None;
        };
        let reach = taps - 1;
        // A prefix is at most as long as the transform.
        let way_out = if reach <= grid.fft_size {
            format!("a prefix of {reach} would avoid it")
        } else {
            format!(
                "a prefix of {reach} with ofdm.subcarriers = {} would avoid it, as would a shorter channel",
                reach.next_power_of_two()
            )
        };
        (reach > grid.prefix).then(|| format!(
            "{} reaches {reach} samples back, which is longer than ofdm.cyclic_prefix = {}, so symbols interfere and the error rate has a floor; {way_out}",
            self.channel.taps_key(),
            grid.prefix
        ))
    }

    fn llr_warning(&self) -> Option<String> {
        (self.ldpc.is_some() && self.shape.imperfect_csit && self.shape.beams != Beams::Singular).then(|| format!(
            "the LLRs of {} leave out the leakage that imperfect CSIT causes, so at a high SNR they are too sure and more blocks fail; the schemes on the SVD allow for it",
            self.scheme()
        ))
    }

    /// A linear detector separates no more symbols than it has received values.
    fn detector_warning(&self) -> Option<String> {
        let Loop::Open(code) = &self.mode else { return None };
        let [_, positions, symbols] = code.family.sizes();
        (code.detection == Detection::Mmse && self.rx() * positions < symbols).then(|| format!(
            "link.detector = \"mmse\" cannot separate the symbols of {} with link.rx = {}, so the error rate has a floor at any SNR; use link.rx = {} or more, or \"ml\"",
            self.scheme(),
            self.rx(),
            symbols.div_ceil(positions)
        ))
    }

    /// A closed loop sends nothing from an antenna that is not heard, as long as the others can carry its streams.
    fn antenna_warning(&self) -> Option<String> {
        let unheard = self.channel.unheard_antennas(&self.shape);
        let heard = self.tx() - unheard.len();
        let (antennas, reach) = if unheard.len() == 1 { ("antenna", "reaches") } else { ("antennas", "reach") };
        let consequence = match self.mode {
            _ if unheard.is_empty() => return None,
            _ if heard == 0 => "so nothing arrives; check the channel".to_owned(),
            Loop::Closed if self.shape.streams <= heard => return None,
            Loop::Closed => format!(
                "so only {heard} of the {} streams can arrive; use link.streams = {heard}, or another channel",
                self.shape.streams
            ),
            Loop::Open(_) => {
                "so what is sent there is lost; use a channel that joins all antennas, such as rayleigh".to_owned()
            }
        };
        Some(format!(
            "transmit {antennas} {unheard} {reach} no receive antenna on this {} channel, {consequence}",
            self.channel.name()
        ))
    }

    /// Why this link's raw error rate may be high although nothing is wrong, if there is such a reason.
    pub(crate) fn raw_error_note(&self) -> Option<String> {
        (self.policy.scheme.aim == Aim::Information && self.ldpc.is_none()).then(|| format!(
            "{} is designed for a link with an error-correcting code. It may switch weak subchannels off or crowd the bits onto strong ones, so without a code the raw BER can be high; set link.fec, or see with `pairwave capacity` what it gains",
            self.scheme()
        ))
    }
}
