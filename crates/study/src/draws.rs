//! The warnings for counts that rest on few draws of a fading channel, or on arrays that were scaled.

use pairwave_core::Link;
use pairwave_core::internal::channel::ChannelModelExt;
use pairwave_core::internal::link::LinkExt;

use crate::Report;

/// With fewer, an error rate says more about those draws than about the channel.
const ENOUGH: u64 = 30;
/// Two scales that differ by less than so many dB bias no comparison.
const SAME_SCALE_DB: f64 = 0.1;

/// The warning that the `reports` of one ideal link have earned, if any.
pub fn few_draws_warning<'a>(link: &Link, reports: impl Iterator<Item = &'a Report> + Clone) -> Option<String> {
    if let Some(draws) =
        reports.clone().filter(|report| report.is_limited_by_draws()).find_map(|report| report.distinct_draws)
    {
        return Some(format!(
            "the {draws} distinct draws, and not the bits, limit the interval, so more bits will not narrow it; give more draws. For exactly these draws, the interval is ber_low_given_draws to ber_high_given_draws"
        ));
    }
    let sizes = link.sizes();
    let draws = reports.map(|report| report.bits).min()?.div_ceil(link.error_counter().trial_bits());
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
