//! `run --web`: a live view in the browser.
//!
//! The [`server`] has a thread of its own and only passes requests on. They are answered between two waits of the command's
//! loop, from counters and taps that no block waits for. So a browser, however slow, never holds up the graph.

mod history;
mod metrics;
mod server;

use std::time::{Duration, Instant};

use axum::body::Bytes;
use crossbeam_channel::Receiver;
use pairwave::Pairing;
use pairwave::flowgraph::{Description, Report, Run};
use pairwave::internal::{DescriptionExt, Gain, RunExt};
use serde::Deserialize;
use serde_json::Value;

use self::history::{History, Moment};
use self::server::Request;
use crate::output::{Outcome, note};
use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::link::LinkExt;

/// The state is made at most this often, and in at most this part of the time.
const FRESH: Duration = Duration::from_millis(200);
const TIME_OVER_COST: u32 = 50;

/// What a browser may change.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    snr_db: Option<f64>,
    pairing: Option<String>,
    interferers: Option<bool>,
    /// Each is a number of dB, and the receive gain may be `"auto"`.
    tx_gain: Option<Value>,
    rx_gain: Option<Value>,
}

pub struct View {
    requests: Receiver<Request>,
    history: History,
    /// The latest state as JSON, and when it may be made again.
    state: (Bytes, Instant),
}

impl View {
    /// Starts the server, and says where it is.
    pub fn open(port: Option<u16>) -> Outcome<Self> {
        let (address, requests) = server::start(port)?;
        note(format_args!("live view: http://{address}/"));
        Ok(Self { requests, history: History::default(), state: (Bytes::new(), Instant::now()) })
    }

    /// Notes the counts, and answers the requests that are waiting.
    pub fn serve(&mut self, description: &Description, run: &mut Run, report: &Report) {
        if self.history.moments.is_empty() {
            run.look();
        }
        self.history.update(report);
        // A browser that has gone needs no answer.
        for request in self.requests.clone().try_iter().take(server::WAITING) {
            match request {
                Request::State(answer) => drop(answer.send(self.state(description, run))),
                Request::Metrics(answer) => drop(answer.send(metrics::text(report))),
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
            let report = run.report();
            let [tx_gain, rx_gain] = run.gains();
            let state = serde_json::json!({
                "name": description.name(),
                "title": crate::output::title(description, link),
                "snr_db": description.simulates_channel().then(|| link.snr_db()),
                "pairing": link.pairing().to_string(),
                "pairings": pairings,
                "interferers": run.are_interferers_on(),
                "tx_gain": tx_gain,
                "rx_gain": rx_gain,
                "is_simulated": description.simulates_channel(),
                "transmits": description.transmits(),
                "is_coded": link.fec().is_some(),
                "report": report,
                "blocks": run.blocks(),
                "history": self.history.moments,
                "settled": self.history.settled(),
                "now": Moment::of(&report),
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

fn gain(key: &str, value: Option<&Value>) -> pairwave::Result<Option<Gain>> {
    match value.map(|value| (value.as_f64(), value)) {
        None => Ok(None),
        Some((Some(db), _)) => Ok(Some(Gain::Fixed(db))),
        Some((None, value)) if value == "auto" => Ok(Some(Gain::Auto)),
        Some((None, value)) => refuse!("{key} = {value} is no gain; give a number of dB"),
    }
}

/// Makes all of the changes, or none.
fn change(run: &mut Run, settings: &Settings) -> pairwave::Result<()> {
    if settings.interferers.is_some() && run.are_interferers_on().is_none() {
        refuse!("there are no interferers to switch; give channel.interferers to a link on the virtual radio");
    }
    let gains = [gain("tx_gain", settings.tx_gain.as_ref())?, gain("rx_gain", settings.rx_gain.as_ref())?];
    run.check_gains(gains)?;
    let link = run.link().with_snr_db(settings.snr_db.unwrap_or(run.link().snr_db()))?;
    run.retune(&link.with_pairing(settings.pairing.as_deref().map_or(Ok(link.pairing()), str::parse)?)?)?;
    settings.interferers.into_iter().for_each(|on| run.switch_interferers(on));
    run.set_gains(gains);
    Ok(())
}
