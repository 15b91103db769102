//! `run --web`: a live view in the browser.
//!
//! The [`server`] has a thread of its own and only passes requests on. They are answered between two waits of the command's
//! loop, from counters and taps that no block waits for. So a browser, however slow, never holds up the graph.

mod server;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use axum::body::Bytes;
use crossbeam_channel::Receiver;
use pairwave::Pairing;
use pairwave::flowgraph::{Description, Report, Run};
use pairwave::internal::{DescriptionExt, RunExt};
use serde::{Deserialize, Serialize};
use server::Request;

use crate::output::{Outcome, note};
use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::link::LinkExt;

/// The state is made at most this often, and in at most this part of the time.
const FRESH: Duration = Duration::from_millis(200);
const TIME_OVER_COST: u32 = 50;
/// Seconds between two points of the history, and the points that are kept.
const HISTORY: (f64, usize) = (0.25, 480);

/// What a browser may change.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    snr_db: Option<f64>,
    pairing: Option<String>,
    interferers: Option<bool>,
}

/// The counts up to some time.
#[derive(Serialize)]
struct Moment {
    seconds: f64,
    bits: u64,
    bit_errors: u64,
    /// The frames that were due, and those of them that failed or were lost.
    frames: u64,
    frame_errors: u64,
    /// Of a framed link's receiver: the bits that arrived intact, and the samples on the air.
    intact_bits: Option<f64>,
    air_samples: Option<u64>,
    /// Under an adaptive rate: the information bits in a channel use at that time.
    rate: Option<f64>,
}

pub struct View {
    requests: Receiver<Request>,
    history: VecDeque<Moment>,
    /// The latest state as JSON, and when it may be made again.
    state: (Bytes, Instant),
}

impl View {
    /// Starts the server, and says where it is.
    pub fn open(port: Option<u16>) -> Outcome<Self> {
        let (address, requests) = server::start(port)?;
        note(format_args!("live view: http://{address}/"));
        Ok(Self { requests, history: VecDeque::new(), state: (Bytes::new(), Instant::now()) })
    }

    /// Notes the counts, and answers the requests that are waiting.
    pub fn serve(&mut self, description: &Description, run: &mut Run, report: &Report) {
        let &Report { seconds, bits, bit_errors, .. } = report;
        if self.history.is_empty() {
            run.look();
        }
        if self.history.back().is_none_or(|last| seconds - last.seconds >= HISTORY.0) {
            self.history.drain(..usize::from(self.history.len() == HISTORY.1));
            let frame_errors = report.frames_failed.unwrap_or(0) + report.frames_lost.unwrap_or(0);
            let frames = report.frames_received.unwrap_or(0) + frame_errors;
            let radio = report.radio.as_ref();
            let air_samples = radio.and_then(|radio| radio.air_samples);
            let intact_bits =
                report.goodput_bits_per_sample.zip(air_samples).map(|(goodput, samples)| goodput * samples as f64);
            let rate = radio.and_then(|radio| radio.rate.as_ref()).map(|rate| rate.bits_per_use * rate.code_rate);
            self.history.push_back(Moment {
                seconds,
                bits,
                bit_errors,
                frames,
                frame_errors,
                intact_bits,
                air_samples,
                rate,
            });
        }
        // A browser that has gone needs no answer.
        for request in self.requests.clone().try_iter().take(server::WAITING) {
            match request {
                Request::State(answer) => drop(answer.send(self.state(description, run))),
                Request::Change(settings, answer) => {
                    answer.send(change(run, &settings)).ok();
                    self.state.1 = Instant::now();
                }
            }
        }
    }

    fn state(&mut self, description: &Description, run: &mut Run) -> Bytes {
        let start = Instant::now();
        if start >= self.state.1 {
            let telemetry = run.look().clone();
            let link = run.link();
            let pairings: Vec<String> = link.pairings().iter().map(Pairing::to_string).collect();
            let state = serde_json::json!({
                "name": description.name(),
                "title": crate::output::title(description, link),
                "snr_db": description.simulates_channel().then(|| link.snr_db()),
                "pairing": link.pairing().to_string(),
                "pairings": pairings,
                "interferers": run.are_interferers_on(),
                "report": run.report(),
                "blocks": run.blocks(),
                "history": self.history,
                "plan": telemetry.plan,
                "spectra": telemetry.spectra,
                "subcarriers": telemetry.subcarriers,
                "sample_rate": description.sample_rate(),
                "constellations": telemetry.constellations,
            });
            self.state = (state.to_string().into(), start + FRESH.max(TIME_OVER_COST * start.elapsed()));
        }
        self.state.0.clone()
    }
}

/// Makes all of the changes, or none.
fn change(run: &mut Run, settings: &Settings) -> pairwave::Result<()> {
    if settings.interferers.is_some() && run.are_interferers_on().is_none() {
        refuse!("there are no interferers to switch; give channel.interferers to a link on the virtual radio");
    }
    let link = run.link().with_snr_db(settings.snr_db.unwrap_or(run.link().snr_db()))?;
    run.retune(&link.with_pairing(settings.pairing.as_deref().map_or(Ok(link.pairing()), str::parse)?)?)?;
    settings.interferers.into_iter().for_each(|on| run.switch_interferers(on));
    Ok(())
}
