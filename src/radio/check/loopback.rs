//! Sends a test signal over a cable, and measures what comes back.
//!
//! ```text
//! preamble from channel 0 │ preamble from channel 1 │ a frame from all        round and round
//! ```
//! The lone preambles begin at multiples of [`SPACING`] samples. With aligned channels they arrive on that grid too, apart from
//! one common delay. The skew is the spread of their arrivals about it, and is found even where it is too large for any
//! frame to arrive. The frame lies half a subchannel off the grid, so that its own preamble is told apart.

use std::f64::consts::TAU;
use std::sync::atomic::{AtomicBool, Ordering};

use num_complex::Complex32;
use serde::Serialize;

use pairwave_core::internal::framed::Transceiver;
use pairwave_core::internal::framed::mac::{Event, StationOptions};
use pairwave_core::internal::framed::phy::{Antennas, Signal, back_off};
use pairwave_core::internal::framed::sync::{FrameSynchroniser, PreambleEstimate, preamble};
use pairwave_core::internal::link::LinkExt;
use pairwave_core::{Error, FrameTransmitter, Result};

use super::capture::Capture;
use crate::radio::hardware::streams::Radios;
use crate::radio::hardware::transmitter::DeviceTransmitter;
use crate::radio::hardware::tuning::Tuning;
use crate::radio::spectrum::{Levels, decibels};
use crate::radio::streamer::{RxStreamer, TxStreamer};
use crate::{Link, Qam};

const SPACING: usize = 1024;
/// Rounds of the test signal that are sent.
const ROUNDS: usize = 24;

/// What came back. Each figure is the median over the rounds, and absent if nothing came to measure it on.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Loopback {
    /// As the radio reads it back.
    pub tx_gain_db: Option<f64>,
    /// Frames of 16-QAM that were sent.
    pub frames_sent: u64,
    /// Those that passed their CRC.
    pub frames_received: u64,
    /// At one receive antenna, against the noise alone. It is measured on the preambles' two equal symbols, which are distorted alike.
    pub snr_db: Option<f64>,
    /// The error vector magnitude of the frames' training fields and headers. It counts noise and distortion.
    pub evm_db: Option<f64>,
    /// The carrier offset.
    pub cfo_hz: Option<f64>,
    /// The frames' mean power at the strongest receive channel.
    pub level_dbfs: Option<f64>,
    /// The largest real or imaginary part of all that was received.
    pub peak_dbfs: f64,
    /// Samples between the earliest and the latest channel.
    pub skew_samples: Option<f64>,
    /// Absent where the driver cannot tell.
    pub overruns: Option<u64>,
    /// Absent where the driver cannot tell.
    pub underruns: Option<u64>,
}

fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

/// One round, at the level of a framed link.
fn test_signal(link: &Link) -> Result<Antennas> {
    let mut transmitter = FrameTransmitter::new(link)?;
    let mut data = vec![0; transmitter.capacity()];
    link.pattern().fill(0, &mut data);
    let preamble = preamble(link.isa(), 0);
    let of_channel = |(channel, frame): (usize, &Vec<Complex32>)| {
        let mut samples = vec![Complex32::ZERO; link.tx() * SPACING + SPACING / 2];
        samples[channel * SPACING..][..preamble.len()].copy_from_slice(&preamble);
        samples.extend(frame);
        samples.resize(samples.len().next_multiple_of(SPACING), Complex32::ZERO);
        let mut backed_off = Vec::new();
        back_off(link.isa(), &samples, &mut backed_off);
        backed_off
    };
    Ok(transmitter.send(&data)?.iter().enumerate().map(of_channel).collect())
}

fn send(transmitter: &mut DeviceTransmitter, round: &Antennas) -> Result<()> {
    let length = round[0].len() as u64;
    while transmitter.time() < ROUNDS as u64 * length {
        if !transmitter.write_at(transmitter.time() / length * length, round, false)? {
            return Ok(());
        }
    }
    while !transmitter.drain()? {}
    Ok(())
}

pub fn measure(radios: Radios<'_>, tuning: &Tuning, sample_rate: f64, warnings: &mut Vec<String>) -> Result<Loopback> {
    let (tx, rx) = (tuning.tx.channels.len(), tuning.rx.channels.len());
    let link = Link::builder("svd").antennas(tx, rx).modulation(Qam::QAM16).ofdm(64, 16).active_subcarriers(52);
    let link = link.build()?;
    let round = test_signal(&link)?;

    let mut streams = radios.streams(tuning, sample_rate)?;
    warnings.append(&mut streams.warnings);
    let mut capture = Capture::new(&mut streams)?;
    let mut transmitter = streams.transmitter.ok_or_else(|| Error::failure("the radio has no transmitter"))?;
    capture.next()?;

    let mut analysis = Analysis::new(&link)?;
    let sent = AtomicBool::new(false);
    std::thread::scope(|scope| {
        let sending = scope.spawn(|| {
            let outcome = send(&mut transmitter, &round);
            sent.store(true, Ordering::Relaxed);
            outcome
        });
        // The last samples may still be on their way to the host when they have all been sent.
        let mut after = (0.1 * sample_rate) as usize + (1 << 18);
        while after > 0 {
            let samples = capture.next()?;
            analysis.push(&samples);
            after = after.saturating_sub(if sent.load(Ordering::Relaxed) { samples[0].len() } else { 0 });
        }
        sending.join().unwrap_or_else(|_| Err(Error::failure("the transmitter's thread has panicked")))
    })?;
    Ok(Loopback {
        tx_gain_db: streams.tx_gain_db,
        overruns: capture.receiver.overruns(),
        underruns: transmitter.underruns(),
        ..analysis.finish(round[0].len() as u64, sample_rate)
    })
}

struct Analysis {
    receiver: Transceiver,
    /// Whether each frame was intact, and what was measured on it.
    frames: Vec<(bool, Signal)>,
    /// One for each receive channel, and the preambles that they all have found.
    synchronisers: Vec<FrameSynchroniser>,
    preambles: Vec<PreambleEstimate>,
    peak_dbfs: f64,
}

impl Analysis {
    fn new(link: &Link) -> Result<Self> {
        let mut receiver = Transceiver::new(link, StationOptions::default())?;
        // No plan is wanted.
        receiver.station.take_planner();
        let synchronisers = (0..link.rx()).map(|_| FrameSynchroniser::new(link.isa(), 1)).collect();
        Ok(Self { receiver, frames: Vec::new(), synchronisers, preambles: Vec::new(), peak_dbfs: decibels(0.0) })
    }

    fn push(&mut self, channels: &[&[Complex32]]) {
        for (synchroniser, samples) in self.synchronisers.iter_mut().zip(channels) {
            self.preambles.extend(synchroniser.push(samples));
            self.peak_dbfs = self.peak_dbfs.max(Levels::of(samples).peak_dbfs);
        }
        self.receiver.receive(channels);
        while let Some(event) = self.receiver.poll() {
            if let Event::Delivery(frame) = event {
                self.frames.push((frame.is_intact(), frame.signal));
            }
        }
    }

    fn finish(mut self, round_length: u64, sample_rate: f64) -> Loopback {
        let of_frames =
            |figure: fn(&Signal) -> f64| median(self.frames.iter().map(|(_, signal)| figure(signal))).map(decibels);
        self.preambles.sort_by_key(|preamble| preamble.start);
        let first = self.preambles.first().map_or(0, |preamble| preamble.start);
        let round_of = |preamble: &PreambleEstimate| (preamble.start - first + SPACING as u64 / 2) / round_length;
        let rounds = self.preambles.chunk_by(|a, b| round_of(a) == round_of(b));
        Loopback {
            frames_sent: ROUNDS as u64,
            frames_received: self.frames.iter().filter(|(is_intact, _)| *is_intact).count() as u64,
            snr_db: median(self.preambles.iter().map(|preamble| decibels(preamble.snr))),
            evm_db: of_frames(|frame| frame.evm),
            cfo_hz: median(self.preambles.iter().map(|preamble| preamble.offset / TAU * sample_rate)),
            level_dbfs: of_frames(|frame| frame.power),
            peak_dbfs: self.peak_dbfs,
            skew_samples: median(rounds.filter_map(skew)),
            ..Loopback::default()
        }
    }
}

/// The spread about the grid of one round's preambles.
fn skew(round: &[PreambleEstimate]) -> Option<f64> {
    let spacing = SPACING as i64;
    let first = round.first()?.start as i64;
    let offset =
        |preamble: &PreambleEstimate| (preamble.start as i64 - first + spacing / 2).rem_euclid(spacing) - spacing / 2;
    let offsets = || round.iter().map(offset).filter(|offset| offset.abs() < spacing / 4);
    Some((offsets().max()? - offsets().min()?) as f64)
}

#[cfg(test)]
mod tests {
    use super::*;
    use pairwave_core::internal::math::Noise;
    use pairwave_core::internal::math::{Key, Purpose};

    #[test]
    fn distortion_shows_in_the_evm_and_not_in_the_snr() {
        let link = Link::builder("svd").antennas(1, 1).modulation(Qam::QAM16).ofdm(64, 16).active_subcarriers(52);
        let link = link.build().unwrap();
        let round = &test_signal(&link).unwrap()[0];
        let sent = [vec![Complex32::ZERO; 300], round.repeat(ROUNDS), vec![Complex32::ZERO; 2000]].concat();
        let mut noise = vec![Complex32::ZERO; sent.len()];
        Noise::new(link.isa(), Key::new(0, Purpose::Noise), 0.5).fill(bytemuck::cast_slice_mut(&mut noise));
        for (saturation, excess_db) in [(10.0, -1.5..1.5), (0.35, 10.0..30.0)] {
            let amplify = |sample: &Complex32| sample / (1.0 + (sample.norm() / saturation).powi(6)).powf(1.0 / 6.0);
            let heard: Vec<_> = sent.iter().zip(&noise).map(|(sample, noise)| amplify(sample) + 2e-3 * noise).collect();
            let mut analysis = Analysis::new(&link).unwrap();
            analysis.push(&[&heard]);
            let found = analysis.finish(round.len() as u64, 1e6);
            assert!(excess_db.contains(&(found.evm_db.unwrap() + found.snr_db.unwrap())), "{found:?}");
        }
    }

    #[test]
    fn the_skew_of_two_straight_cables_is_found_even_where_frames_are_lost() {
        let link = Link::builder("svd").antennas(2, 2).modulation(Qam::QAM16).ofdm(64, 16).active_subcarriers(52);
        let link = link.build().unwrap();
        let round = test_signal(&link).unwrap();
        for delays in [[300, 300], [300, 301], [340, 300], [1000, 1040]] {
            let arrive = |channel: usize| -> Vec<Complex32> {
                let sent = [
                    vec![Complex32::ZERO; delays[channel]],
                    round[channel].repeat(ROUNDS),
                    vec![Complex32::ZERO; 2000],
                ];
                let mut noise = vec![Complex32::ZERO; ROUNDS * round[0].len() + 2000];
                Noise::new(link.isa(), Key::new(channel as u64, Purpose::Noise), 0.5)
                    .fill(bytemuck::cast_slice_mut(&mut noise));
                sent.concat().iter().zip(noise).map(|(sample, noise)| sample + 1e-3 * noise).collect()
            };
            let mut analysis = Analysis::new(&link).unwrap();
            analysis.push(&[&arrive(0), &arrive(1)]);
            let found = analysis.finish(round[0].len() as u64, 1e6);
            let skew = delays[0].abs_diff(delays[1]);
            assert_eq!(found.skew_samples, Some(skew as f64), "{delays:?}");
            assert_eq!(found.frames_received == ROUNDS as u64, skew < 16, "{delays:?}");
        }
    }
}
