//! Links that can run but are hopeless, or probably not what was meant.

use super::{Link, Loop};
use crate::closed_loop::schemes::Aim;
use crate::fec::ldpc::DEFAULT_BLOCK_BITS;
use crate::open_loop::detector::Detection;
use crate::stream::Response;

/// A draw and a code block nearly line up if one is within this share of 1 to so many times the other.
const NEARLY: (f64, f64) = (0.05, 4.0);

impl Link {
    /// What is allowed but probably not meant.
    pub fn warnings(&self) -> Vec<String> {
        let own = [
            self.channel.phase_warning(&self.shape),
            self.prefix_warning(),
            self.rounding_warning(),
            self.parity_warning(),
            self.alignment_warning(),
            self.channel.delay_spread_warning(),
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

    /// The block has other sizes than were asked for. The default size needs no word where it is rounded to whole bytes.
    fn rounding_warning(&self) -> Option<String> {
        let block = self.fec().filter(|_| !self.is_adaptive())?;
        let asked = self.settings.fec_bits.or(self.has_draw_for_each_block().then_some(DEFAULT_BLOCK_BITS));
        let whole = if self.has_draw_for_each_block() { self.word_name() } else { "bytes" };
        let sizes = format!("{} information bits in {} coded bits", block.data_bits, block.coded_bits);
        match asked.filter(|asked| *asked != block.data_bits) {
            Some(asked) => {
                Some(format!("link.fec_bits = {asked} is rounded, so that a block is whole {whole}: it has {sizes}"))
            }
            None => ((block.rate() / block.fec.rate() - 1.0).abs() > 0.005).then(|| {
                format!(
                    "the rate of {} is rounded to {:.4}, so that a block is whole {whole}: it has {sizes}",
                    block.fec,
                    block.rate()
                )
            }),
        }
    }

    fn parity_warning(&self) -> Option<String> {
        let code = self.ldpc.as_ref().filter(|code| code.fec.has_standard_order())?;
        (!code.decodes_without_noise(self.isa)).then(|| format!(
            "a block of {} information bits in {} coded bits does not decode even without noise, as its parity cannot recover the punctured bits; use a lower rate, or more link.fec_bits or link.fec_iterations",
            code.data_bits, code.coded_bits
        ))
    }

    /// What `channel.coherence` counts.
    fn word_name(&self) -> &'static str {
        match (self.shape.grid, &self.mode) {
            (Some(_), _) => "OFDM symbols",
            (None, Loop::Open(_)) => "codewords",
            (None, Loop::Closed) => "channel uses",
        }
    }

    /// Code blocks that drift against draws of about their length get a diversity that block fading does not have.
    fn alignment_warning(&self) -> Option<String> {
        let draw =
            self.fec().and(self.trial_words()).filter(|words| *words > 1 && !self.channel.moves(&self.shape))? as f64;
        let block = self.sent_bits() as f64 / self.word_bits() as f64;
        let ratio = draw.max(block) / draw.min(block);
        let misfit = (ratio / ratio.round() - 1.0).abs();
        let span = if self.shape.grid.is_some() { self.shape.span as f64 } else { 1.0 };
        (misfit > 0.0 && misfit <= NEARLY.0 && ratio.round() <= NEARLY.1).then(|| format!(
            "channel.coherence = {} nearly lines up with a code block of {} {}, so blocks straddle draws and gain diversity; channel.coherence = \"block\" gives each block one draw",
            self.settings.coherence,
            (100.0 * block * span).round() / 100.0,
            self.word_name()
        ))
    }

    fn llr_warning(&self) -> Option<String> {
        (self.ldpc.is_some() && self.shape.imperfect_csit && !self.shape.beams.has_combiner()).then(|| format!(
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
