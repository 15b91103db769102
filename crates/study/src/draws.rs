//! The warning for counts that rest on few draws of a fading channel.

use pairwave_core::Link;
use pairwave_core::internal::link::LinkExt;

/// With fewer, an error rate says more about those draws than about the channel.
const ENOUGH: u64 = 30;

/// The warning for so many bits of an ideal link, if it has earned one.
pub fn few_draws_warning(link: &Link, bits: u64) -> Option<String> {
    let sizes = link.sizes();
    let draws = bits.div_ceil(link.error_counter().trial_bits());
    // A measured channel has shown all that it has once each snapshot has been played.
    let enough = link.period().map_or(ENOUGH, |period| ENOUGH.min(period as u64));
    (sizes.trial_words.is_some() && sizes.coherence > 1 && (1..enough).contains(&draws)).then(|| format!(
        "the counts rest on only {draws} independent {} of the channel, so they are not its mean error rate; count more bits, or lower channel.coherence",
        if draws == 1 { "draw" } else { "draws" }
    ))
}
