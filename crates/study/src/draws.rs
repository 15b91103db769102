//! What is said of counts that rest on few draws of a fading channel, or on arrays that were scaled.

use pairwave_core::Link;
use pairwave_core::internal::channel::ChannelModelExt;
use pairwave_core::internal::link::LinkExt;

use crate::Report;

/// With fewer, an error rate says more about those draws than about the channel.
const ENOUGH: u64 = 30;
/// Two scales that differ by less than so many dB bias no comparison.
const SAME_SCALE_DB: f64 = 0.1;

/// A note if the draws of a loop limit the interval of any of the `reports`.
pub fn loop_note<'a>(reports: impl Iterator<Item = &'a Report>) -> Option<String> {
    let draws = reports.filter(|report| report.is_limited_by_draws()).find_map(|report| report.distinct_draws)?;
    Some(format!(
        "the {draws} distinct draws, and not the bits, limit the interval, so more bits will not narrow it; for exactly these draws, see the fields that end in _given_draws"
    ))
}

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

/// A warning if the arrays of some links have been scaled by different gains, which hides the difference in their power.
pub fn unequal_scales_warning<'a>(links: impl Iterator<Item = &'a Link>) -> Option<String> {
    let scales: Vec<f64> = links.filter_map(|link| link.channel().scaled_db()).collect();
    let spread = scales.iter().copied().reduce(f64::max)? - scales.iter().copied().reduce(f64::min)?;
    (spread > SAME_SCALE_DB).then(|| format!(
        "the curves' channels differ in power by {spread:.2} dB, and each is scaled to a mean power of 1, so the comparison leaves that out; channel.normalize = false keeps their own scales"
    ))
}
