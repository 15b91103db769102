//! Framed links that cannot follow their channel, as they get no feedback or as the simulated one changes too fast.
//!
//! By Clarke's model, a channel with the Doppler frequency `f` differs after a short time `T` by the relative power
//!
//! ```text
//! 2·(1 − J₀(2π·f·T)) ≈ (2π·f·T)² / 2
//! ```
//! That acts as noise. It gets a warning if it exceeds the real noise, and what the constellation bears: about 3 dB for each
//! of its bits, and 3 dB more. These thresholds are our own.

use std::f64::consts::TAU;

use pairwave_core::internal::framed::phy::{Format, PILOT_SPACING};
use pairwave_core::internal::link::LinkExt;

use crate::Link;
use crate::driver::reports::DELAY_SAMPLES;
use crate::radio::settings::Settings;

/// A draw should outlast the feedback so many times, so that most frames follow a plan that was made for it.
const PLANS_IN_A_DRAW: u64 = 4;

/// A warning for a link on real radios or recordings, if it has earned one.
pub fn no_feedback(link: &Link, radio: &Settings) -> Option<String> {
    (link.is_adaptive() && radio.transmit.is_some() && !radio.has_feedback()).then(|| {
        "link.rate is adaptive, but no feedback can reach the transmitter, so it stays at its lowest rate; set radio.feedback, or a fixed rate".to_owned()
    })
}

/// A warning for a link on the virtual radio, if it has earned one.
pub fn changing_channel(link: &Link, radio: &Settings) -> Option<String> {
    let sample_rate = radio.sample_rate;
    let delay_samples = radio.feedback_delay.unwrap_or(DELAY_SAMPLES);
    let format = Format::new(link).ok().filter(|_| !link.is_adaptive())?;
    // An old plan costs little unless it has to keep streams apart.
    let needs_fresh_plans = format.has_plans() && link.sizes().streams > 1;
    let Some(doppler_hz) = link.doppler_hz() else {
        let symbols = (PLANS_IN_A_DRAW * delay_samples).div_ceil(format.symbol_length() as u64);
        let is_redrawn =
            link.sizes().trial_words.is_some() && link.period() != Some(1) && link.sizes().coherence < symbols;
        return (needs_fresh_plans && is_redrawn).then(|| format!(
            "the channel is replaced every channel.coherence = {} symbols, or with the next frame after that, and a plan takes {delay_samples} samples to come back, so frames follow plans for another channel; use a coherence of {symbols} or more, or an open-loop scheme such as multiplex",
            link.sizes().coherence
        ));
    };

    let bits = link.modulation().bits() as f64;
    let bearable = 10f64.powf(-0.1 * link.snr_db().min(3.0 * bits + 3.0));
    let highest_hz = |samples: f64| (2.0 * bearable).sqrt() / (TAU * samples / sample_rate);
    // The receiver holds its estimate for about as many symbols as lie between two groups of pilots.
    let held = (PILOT_SPACING * format.symbol_length()) as f64;
    if doppler_hz > highest_hz(held) {
        return Some(format!(
            "at channel.doppler_hz = {doppler_hz} the channel changes within the {:.3} ms for which the receiver holds an estimate, so frames fail at any SNR; stay under {:.0} Hz, or raise radio.sample_rate",
            1e3 * held / sample_rate,
            highest_hz(held)
        ));
    }
    let delay = delay_samples as f64;
    (needs_fresh_plans && doppler_hz > highest_hz(delay)).then(|| format!(
        "at channel.doppler_hz = {doppler_hz} the channel changes in the {:.1} ms that a plan takes to come back, so the streams leak into each other; stay under {:.1} Hz, or use link.rate = \"adaptive\" or an open-loop scheme such as multiplex",
        1e3 * delay / sample_rate,
        highest_hz(delay)
    ))
}
