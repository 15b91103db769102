//! A flowgraph running on FutureSDR.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, bounded};
use futuresdr::prelude::{BlockId, FlowgraphHandle, Runtime, block_on};

use super::assembly::Assembly;
use super::framed::FramedRun;
use super::monitor::Monitor;
use super::scheduler::{Activity, Watched};
use super::telemetry::{Telemetry, Viewer};
use super::{BlockFigures, Change, Description, Report, figures, station_pair};
use crate::blocks::{Effort, Probe, Traffic};
use crate::files::Waits;
use crate::radio::Gap;
use crate::radio::hardware::gain::{Gain, GainState, Gains};
use crate::{Link, Tally};
use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::files::Claim;
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::live::Live;
use pairwave_core::{Error, Result};
use pairwave_study::internal::reports::{ChangeExt, ReportExt};

/// A graph in which no block has worked for this long is stuck.
const PATIENCE: Duration = Duration::from_secs(3);
/// How long blocks get to finish their turn and flush their files when they are stopped.
const GRACE: Duration = Duration::from_millis(800);
/// How long a framed link gets to end on a whole frame, and the same with a real radio's queue to send.
const FINISHING: Duration = Duration::from_millis(200);
const DRAINING: Duration = Duration::from_secs(30);
/// How long a real radio gets to close its streams.
const CLOSING: Duration = Duration::from_secs(5);

/// A running flowgraph. Dropping it stops the graph.
pub struct Run {
    description: Description,
    /// The link with its latest settings.
    link: Link,
    live: Arc<Live>,
    viewer: Viewer,
    changes: Vec<Change>,
    /// The bits after which the graph must be stopped, where no source ends it.
    stop_after: Option<u64>,
    tallies: Vec<Probe<Tally>>,
    traffic: Vec<Probe<Traffic>>,
    effort: Option<Probe<Effort>>,
    radio: Option<Monitor>,
    gaps: Option<Probe<Vec<Gap>>>,
    waits: Waits,
    /// They keep other commands from its outputs.
    claims: Vec<Claim>,
    handle: Receiver<FlowgraphHandle>,
    outcome: Receiver<Result<()>>,
    activity: Activity,
    timed: Vec<BlockId>,
    /// The count of turns when it last changed, and when that was.
    progress: (Option<u64>, Instant),
    started: Instant,
    ended: Option<Instant>,
}

impl Run {
    /// Starts the graph on its own threads. It ends after exactly `bits` bits, or when its streams do.
    pub fn start(description: &Description, bits: Option<u64>) -> Result<Self> {
        let name = description.name().to_owned();
        let wiring = &description.wiring;
        let threads = description.threads();
        description.link().check_runnable().map_err(|error| error.within(&name))?;
        if bits.is_some() && description.radio.is_none() && !wiring.has("source") && !wiring.has("ber-sink") {
            refuse!("{name}: --bits needs a \"source\" or a \"ber-sink\" block; use --seconds, or a \"head\" block");
        }
        let claim = |(key, path)| Claim::take(path).map_err(|error| error.within(key).within(&name));
        let claims = description
            .uses()
            .outputs()
            .filter(|(_, path)| *path != Path::new("/dev/stdout"))
            .map(claim)
            .collect::<Result<_>>()?;
        let live = Arc::<Live>::default();
        let waits = Waits::default();
        let is_direct = wiring.feeds("framer", "radio-sink") && wiring.feeds("radio-source", "deframer");
        let link = description.link();
        let open = |settings| {
            let run = FramedRun { link, settings, bits, threads, is_direct, live: &live, waits: &waits };
            run.settings.pair.as_ref().map_or_else(|| run.open(), |pair| station_pair::open(&run, pair))
        };
        let (framed, monitor) =
            description.radio.as_ref().map(open).transpose().map_err(|error| error.within(&name))?.unzip();
        let files = description.files.clone();
        let empty = Assembly { bits, framed, live, files, waits, ..Assembly::default() };
        let graph = wiring.assemble(empty).map_err(|error| error.within(&name))?;
        let activity = Activity(graph.meters.into());
        let (send_handle, handle) = bounded(1);
        let (send_outcome, outcome) = bounded(1);
        let flowgraph = graph.flowgraph;
        let watched = activity.clone();
        let started = Instant::now();
        // The runtime lives on a thread of its own, so that a block that is busy for long never holds up the caller.
        let supervise = move || {
            let runtime = Runtime::with_scheduler(Watched::new(threads, watched));
            let done = runtime.start(flowgraph).and_then(|running| {
                send_handle.send(running.handle()).ok();
                running.wait()
            });
            send_outcome.send(done.map(drop).map_err(Error::failure)).ok();
        };
        std::thread::Builder::new().name("flowgraph".to_owned()).spawn(supervise).map_err(Error::failure)?;
        Ok(Self {
            description: description.clone(),
            link: description.link().clone(),
            live: graph.live,
            viewer: Viewer::default(),
            changes: Vec::new(),
            stop_after: bits.filter(|_| !wiring.has("source") && wiring.has("ber-sink")),
            tallies: graph.tallies,
            traffic: graph.traffic,
            effort: graph.effort,
            gaps: graph.gaps,
            radio: monitor,
            waits: graph.waits,
            claims,
            handle,
            outcome,
            activity,
            timed: graph.timed,
            progress: (None, started),
            started,
            ended: None,
        })
    }

    /// What the graph's first BER sink and first channel have counted so far.
    pub fn report(&self) -> Report {
        let link = self.description.link();
        let now = self.ended.unwrap_or_else(Instant::now);
        let seconds = (now - self.started).as_secs_f64();
        let mut report = match &self.radio {
            Some(monitor) => monitor.report(link, now, seconds),
            None => self.ideal_report(seconds),
        };
        report.changes.clone_from(&self.changes);
        report
    }

    fn ideal_report(&self, seconds: f64) -> Report {
        let tally = self.tallies.first().map(Probe::get).unwrap_or_default();
        let traffic = self.traffic.first().map(Probe::get).unwrap_or_default();
        let mut report = Report::new(self.description.link(), &tally, traffic, seconds);
        report.visited_nodes =
            self.effort.as_ref().map(Probe::get).map(|effort| effort.nodes as f64 / effort.codewords.max(1) as f64);
        report.gaps = self.gaps.as_ref().map(Probe::get).unwrap_or_default();
        report
    }

    /// What its radios, recordings and pipes show at present that is probably not meant.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let of_radios = self.radio.as_ref().map(Monitor::warnings).unwrap_or_default();
        of_radios.into_iter().chain(self.waits.warnings()).collect()
    }

    /// What each block has done so far, in the order of the flowgraph's `[blocks]`.
    pub fn blocks(&self) -> Vec<BlockFigures> {
        let meters: Vec<_> = self.activity.0.iter().map(|(_, meter)| meter.clone()).collect();
        figures::read(&self.description.wiring, &meters)
    }

    /// The plan and the received points that the blocks have put aside since the last call, or else the same as before. The
    /// first call gives nothing. No block ever waits for this, but it may take as long as one plan does.
    pub(crate) fn look(&mut self) -> &Telemetry {
        // A framed link plans for soundings that are scaled to the SNR which it began with.
        let framed = self
            .radio
            .as_ref()
            .and_then(|_| self.description.link().with_estimates().with_pairing(self.link.pairing()).ok());
        self.viewer.look(framed.as_ref().unwrap_or(&self.link), &self.live, framed.is_some());
        &self.viewer.telemetry
    }

    /// The link, with the SNR and the pairing that it has now.
    pub fn link(&self) -> &Link {
        &self.link
    }

    /// Goes on with the SNR and the pairing of `link`, which is [`link`](Self::link) with either or both changed.
    ///
    /// The SNR is that of the simulated channel, and the one that plans and LLRs are made for. Plans that are made already
    /// are still used.
    pub fn retune(&mut self, link: &Link) -> Result<()> {
        let snr = (link.snr_db() != self.link.snr_db()).then(|| format!("channel.snr_db={}", link.snr_db()));
        let pairing = (link.pairing() != self.link.pairing()).then(|| format!("link.pairing={}", link.pairing()));
        if snr.is_some() && !self.description.simulates_channel() {
            refuse!(
                "channel.snr_db cannot be changed, as this link runs on a radio or a recording; change the gains instead"
            );
        } else if pairing.is_some() && self.link.pairings().is_empty() {
            refuse!("link.pairing has no effect here; it takes an X or Y scheme and three or more subchannels");
        }
        self.link = self.link.with_snr_db(link.snr_db())?.with_pairing(link.pairing())?;
        let report = self.report();
        self.changes.extend(snr.into_iter().chain(pairing).map(|setting| Change::at(&report, setting)));
        self.live.announce(&self.link);
        self.viewer.retune();
        Ok(())
    }

    /// Whether the interferers are on. It is `None` unless the link has some, on the virtual radio.
    pub(crate) fn are_interferers_on(&self) -> Option<bool> {
        let is_virtual = self.description.radio.is_some() && self.description.simulates_channel();
        (is_virtual && !self.link.interferers().is_empty()).then(|| self.live.are_interferers_on())
    }

    /// Switches them all on or off, if they [can be switched](Self::are_interferers_on).
    pub(crate) fn switch_interferers(&mut self, on: bool) {
        if self.are_interferers_on() == Some(!on) {
            let setting = format!("channel.interferers={}", if on { "on" } else { "off" });
            self.changes.push(Change::at(&self.report(), setting));
            self.live.switch_interferers(on);
        }
    }

    /// The transmit gain and the receive gain. Only a real radio's have a range.
    pub(crate) fn gains(&self) -> [GainState; 2] {
        self.radio.as_ref().map(|monitor| [monitor.gains.tx.get(), monitor.gains.rx.get()]).unwrap_or_default()
    }

    /// Refuses a transmit gain or a receive gain that cannot be [set](Self::set_gains).
    pub(crate) fn check_gains(&self, gains: [Option<Gain>; 2]) -> Result<()> {
        for (side, (gain, state)) in ["tx", "rx"].into_iter().zip(gains.into_iter().zip(self.gains())) {
            match (gain, state.range) {
                (Some(_), None) => {
                    refuse!("radio.{side}_gain cannot be changed, as this run has no such radio with a gain")
                }
                (Some(Gain::Auto), _) if side == "tx" => refuse!("radio.tx_gain cannot be \"auto\"; give it in dB"),
                (Some(Gain::Fixed(db)), Some([lowest, highest])) if !(lowest..=highest).contains(&db) => {
                    let limit = if side == "tx" { ", which the command was given" } else { "" };
                    refuse!("radio.{side}_gain = {db} is out of range; use {lowest} to {highest}{limit}");
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Changes the transmit gain, the receive gain or both. They must have been [checked](Self::check_gains).
    pub(crate) fn set_gains(&mut self, gains: [Option<Gain>; 2]) {
        let Some(Gains { tx, rx }) = self.radio.as_ref().map(|monitor| monitor.gains.clone()) else { return };
        for (side, state, gain) in [("tx", tx, gains[0]), ("rx", rx, gains[1])] {
            let Some(gain) = gain else { continue };
            let value = if let Gain::Fixed(db) = gain { db.to_string() } else { "auto".to_owned() };
            self.changes.push(Change::at(&self.report(), format!("radio.{side}_gain={value}")));
            state.update(|state| state.ask_for(gain));
        }
    }

    /// Waits for the graph to end, for at most `timeout`, and says whether it has. A stuck graph is an error.
    pub fn wait(&mut self, timeout: Duration) -> Result<bool> {
        let begun = Instant::now();
        while self.ended.is_none() {
            let left = timeout.saturating_sub(begun.elapsed());
            if self.collect(left.min(Duration::from_millis(50)))? {
                break;
            }
            if self.stop_after.is_some_and(|bits| self.tallies.iter().all(|tally| tally.get().bits() >= bits)) {
                self.halt()?;
            } else if self.radio.is_none() && self.is_stuck() {
                self.halt()?;
                let cause = "its blocks wait for each other; streams that meet must run at one rate and no more than a buffer apart";
                return Err(Error::failure(format!("{}: the flowgraph is stuck: {cause}", self.description.name())));
            } else if begun.elapsed() >= timeout {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Waits for the graph to end by itself. A framed link that ends early says why in [`Report::radio`], beside its counts.
    pub fn finish(mut self) -> Result<Report> {
        self.wait(Duration::MAX)?;
        Ok(self.report())
    }

    /// Stops the graph, and gives what it counted. That takes at most a second, unless it runs on a real radio.
    ///
    /// A framed link ends on a whole frame, and waits until its radio has sent what it has queued. To cut that short, call
    /// [`switch_off`](crate::radio::switch_off) first, or drop the run.
    pub fn stop(mut self) -> Result<Report> {
        if let Some((monitor, settings)) = self.radio.as_ref().zip(self.description.radio.as_ref())
            && self.ended.is_none()
        {
            monitor.stop.finish();
            let on_air = settings.transmit.as_ref().is_some_and(|end| end.is_on_air());
            self.collect(if on_air { DRAINING } else { FINISHING })?;
        }
        self.halt()?;
        if let Some((monitor, reason)) = self.radio.as_ref().zip(self.waits.held_up()) {
            monitor.stop.fail(Error::failure(reason))?;
        }
        Ok(self.report())
    }

    fn collect(&mut self, timeout: Duration) -> Result<bool> {
        let outcome = match self.outcome.recv_timeout(timeout) {
            Err(RecvTimeoutError::Timeout) => return Ok(false),
            Err(RecvTimeoutError::Disconnected) => Err(Error::failure("the runtime ended without a result")),
            Ok(outcome) => outcome,
        };
        self.ended = Some(Instant::now());
        self.claims.clear();
        outcome.map(|()| true).map_err(|error| error.within(self.description.name()))
    }

    fn is_stuck(&mut self) -> bool {
        let turns = self.activity.turns(&self.timed);
        if turns.is_none() || turns != self.progress.0 {
            self.progress = (turns, Instant::now());
        }
        self.progress.1.elapsed() > PATIENCE
    }

    fn halt(&mut self) -> Result<()> {
        if self.ended.is_none() {
            self.radio.iter().for_each(|monitor| monitor.stop.abort());
            if let Ok(handle) = self.handle.recv_timeout(GRACE) {
                // The request is answered only once every block has ended, which one that waits for a pipe never does.
                let request = move || block_on(handle.stop()).ok();
                std::thread::Builder::new().name("stop".to_owned()).spawn(request).map_err(Error::failure)?;
            }
            let on_air = self.description.radio.as_ref().is_some_and(|radio| radio.has_device());
            self.collect(if on_air { CLOSING } else { GRACE })?;
            self.ended.get_or_insert_with(Instant::now);
        }
        Ok(())
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        self.halt().ok();
    }
}
