//! What the figures of a check mean for the gains and the rate.

use super::{CheckReport, Loopback};

/// A mean level that leaves room for OFDM's peaks, and lies well above an 8-bit converter's noise.
const GOOD_LEVEL_DBFS: f64 = -20.0;
const LOW_LEVEL_DBFS: f64 = -30.0;
const CLIPPING_DBFS: f64 = -0.5;
/// The receive gain is raised by so much where no level has been measured.
const BLIND_STEP_DB: f64 = 20.0;
/// Uncoded 16-QAM needs about this on two streams.
const GOOD_SNR_DB: f64 = 30.0;
/// Noise alone gives an EVM of about minus the SNR. One that is this much above it shows distortion.
const DISTORTION_DB: f64 = 5.0;
/// A skew takes as much of the cyclic prefix as an echo of that delay does.
const MAX_SKEW: f64 = 3.0;
/// Bursts that take more of the time cost frames.
const BUSY_SHARE: f64 = 0.01;

pub fn on(report: &CheckReport) -> Vec<String> {
    let mut advice = Vec::new();
    if let Some(noise) = &report.noise {
        if report.rates.iter().any(|trial| !trial.lossless && trial.sample_rate <= noise.sample_rate) {
            advice
                .push("Samples are lost at this rate: lower it, use a faster port, or free the processor.".to_owned());
        }
        if noise.channels.iter().any(|levels| levels.level_dbfs > LOW_LEVEL_DBFS) {
            advice.push(
                "The receiver is loud while nothing is sent: lower the receive gain, or try another frequency."
                    .to_owned(),
            );
        }
        if noise.spurs.iter().any(|spur| spur.over_noise_db > 0.0) {
            advice.push("A spur is stronger than all the noise: try another frequency, or link.rate = \"adaptive\", which steps around it.".to_owned());
        }
        if noise.busy.iter().any(|busy| busy.share > BUSY_SHARE) {
            advice.push("Others send here: try another frequency, or set radio.retransmit = true.".to_owned());
        }
    }
    // More transmit gain would also lift the signal over the converter's steps, but it can harm a cabled receiver.
    let is_clipping = report.loopback.as_ref().is_some_and(|loopback| loopback.peak_dbfs > CLIPPING_DBFS);
    let level = report.loopback.as_ref().and_then(|loopback| loopback.level_dbfs);
    let headroom = level.map_or(BLIND_STEP_DB, |level| (GOOD_LEVEL_DBFS - level).round());
    let is_too_quiet = report.noise.as_ref().is_some_and(|noise| noise.under_one_step);
    let raise_rx = (is_too_quiet && !is_clipping && headroom > 3.0).then(|| {
        format!("The noise is under one step of the converter: raise the receive gain by {headroom} dB, and leave the transmit gain.")
    });
    match &report.loopback {
        Some(loopback) => advice.extend(on_loopback(loopback, raise_rx)),
        None => advice.extend(raise_rx.into_iter().chain([
            "To test the transmitter, cable it to the receiver through 40 dB of attenuation, and add --frequency and --tx-gain."
                .to_owned(),
        ])),
    }
    advice
}

/// `raise_rx` goes before any other advice on the gains.
fn on_loopback(loopback: &Loopback, raise_rx: Option<String>) -> Vec<String> {
    let mut advice = vec![raise_rx.unwrap_or_else(|| on_gains(loopback))];
    if let Some(skew) = loopback.skew_samples.filter(|skew| *skew > MAX_SKEW) {
        advice.push(format!(
            "The channels are {skew} samples apart, which frames do not survive: use one channel each way."
        ));
    }
    if loopback.overruns.unwrap_or(0) + loopback.underruns.unwrap_or(0) > 0 {
        advice.push("Samples were lost while sending: lower the sample rate, or free the processor.".to_owned());
    }
    advice
}

/// One step at a time, the most urgent first.
fn on_gains(loopback: &Loopback) -> String {
    if loopback.peak_dbfs > CLIPPING_DBFS {
        let excess = loopback.level_dbfs.map_or(0.0, |level| level - GOOD_LEVEL_DBFS).max(10.0);
        return format!("The receiver clips: lower the receive gain by {excess:.0} dB, or add attenuation.");
    }
    let Some(snr_db) = loopback.snr_db else {
        return "Nothing came back: see that the cable joins the ports that are named above, then raise the transmit gain by 10 dB."
            .to_owned();
    };
    match (loopback.level_dbfs, loopback.evm_db) {
        (Some(level), _) if level < LOW_LEVEL_DBFS && snr_db >= GOOD_SNR_DB => {
            format!("The level is low: raise the receive gain by {:.0} dB.", GOOD_LEVEL_DBFS - level)
        }
        (level, _) if snr_db < GOOD_SNR_DB => {
            let raise = (GOOD_SNR_DB + 3.0 - snr_db).round();
            let change = level.map_or(0.0, |level| GOOD_LEVEL_DBFS - level - raise).round();
            let receive = match change {
                ..-3.0 => format!(", and lower the receive gain by {} dB", -change),
                3.0.. => format!(", and the receive gain by {change} dB"),
                _ => String::new(),
            };
            format!("The SNR is low: raise the transmit gain by {raise} dB{receive}.")
        }
        (_, Some(evm_db)) if evm_db > DISTORTION_DB - snr_db && evm_db > -GOOD_SNR_DB => {
            "The EVM is worse than the noise explains, so something distorts: lower the transmit gain by 6 dB."
                .to_owned()
        }
        (None, _) => "Preambles came back, but no frame: see the carrier offset and the skew.".to_owned(),
        _ => "The gains are good.".to_owned(),
    }
}
