//! Runs a sweep on all threads, and keeps its file up to date.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::RecvTimeoutError;

use super::identity::identify;
use super::point::Place;
use super::rule::Schedule;
use super::workers::Workers;
use super::{Shard, StopRule, SweepPoint, SweepResults};
use crate::{Comparison, Destination};
use pairwave_core::internal::channel::ChannelModelExt;
use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::link::LinkExt;
use pairwave_core::{Error, Link, Result};

/// How often progress is reported, and how often the file is written.
const TICK: Duration = Duration::from_millis(100);
const SAVE: Duration = Duration::from_millis(500);

/// Where a sweep stands.
#[non_exhaustive]
pub struct Progress<'a> {
    /// The point at hand. The last report on each has `done` set.
    pub point: &'a SweepPoint,
    /// Its number, from 0.
    pub index: usize,
    /// Points in all.
    pub count: usize,
    /// An estimate of the time left, once there is one. It assumes that later points spend their whole budget.
    pub seconds_left: Option<f64>,
}

/// Error-rate curves to be counted.
///
/// ```
/// use std::ops::ControlFlow;
/// use pairwave_study::{Comparison, Link, Shard, StopRule, Sweep};
///
/// let link = |scheme| Link::builder(scheme).antennas(2, 2).build();
/// let curves = Comparison::new().curve("plain", &link("svd")?).curve("paired", &link("y-precoder")?);
/// let mut sweep = Sweep::new(&curves, &[20.0, 24.0, 28.0], StopRule::default(), Shard::WHOLE)?;
/// sweep.run(|_| ControlFlow::Continue(()))?;
/// assert!(sweep.results().crossings(1e-3)[1].snr_db.is_some());
/// # Ok::<(), pairwave_core::Error>(())
/// ```
pub struct Sweep {
    curves: Comparison,
    links: Vec<(usize, Link)>,
    rule: StopRule,
    shard: Shard,
    place: Place,
    results: SweepResults,
    out: Option<Destination>,
    saved: Option<Instant>,
}

impl Sweep {
    /// Each curve at each of `snrs`, in dB, or at its link's SNR if there are none.
    pub fn new(curves: &Comparison, snrs: &[f64], rule: StopRule, shard: Shard) -> Result<Self> {
        curves.curves.iter().find_map(|curve| curve.objection.clone()).map_or(Ok(()), Err)?;
        let links = curves.points(snrs)?;
        let place = Place::new(identify(curves, &links, rule), links.len(), rule, shard);
        Ok(Self {
            curves: curves.clone(),
            links,
            rule,
            shard,
            place,
            results: SweepResults::new(Vec::new()),
            out: None,
            saved: None,
        })
    }

    /// Keeps the results in a file as the sweep goes, and carries on from what it holds already.
    /// A file that is corrupt, of another study or shard, or in use, is refused and left as it is.
    pub fn keep_in(&mut self, out: Destination) -> Result<()> {
        let out = out.claimed()?;
        if out.path().metadata().is_ok_and(|metadata| metadata.len() > 0) {
            self.results.points = self.read_earlier(&out)?;
        } else {
            self.results.points.clear();
        }
        self.out = Some(out);
        Ok(())
    }

    fn read_earlier(&self, out: &Destination) -> Result<Vec<SweepPoint>> {
        let points = SweepResults::load(out.path())?.points;
        let name = out.path().display();
        let place = &points[0].place;
        if place.study != self.place.study || points.len() > self.links.len() {
            refuse!(
                "{name}: holds a different study: its flowgraph, channel, seed, SNRs or stop rule differ; choose another --out, or move it away"
            );
        } else if *place != self.place {
            refuse!(
                "{name}: holds shard {}/{} of this study, not {}; choose another --out",
                place.shard,
                place.shards,
                self.shard
            );
        }
        Ok(points)
    }

    /// What has been counted so far.
    pub fn results(&self) -> &SweepResults {
        &self.results
    }

    /// Counts until all points are done, or until `watch` breaks. `watch` hears of each point as it ends, of those that
    /// were done before too, and of the one at hand ten times a second.
    pub fn run(&mut self, mut watch: impl FnMut(Progress<'_>) -> ControlFlow<()>) -> Result<()> {
        let untouched = self.results.is_complete() && !self.results.points.is_empty();
        for index in 0..self.links.len() {
            if index == self.results.points.len() {
                let (curve, link) = &self.links[index];
                self.results.points.push(SweepPoint::new(
                    &self.curves.curves[*curve],
                    link,
                    Place { point: index, ..self.place.clone() },
                ));
            }
            if self.count(index, &mut watch)?.is_break() {
                break;
            }
        }
        if untouched { Ok(()) } else { self.save() }
    }

    fn count(
        &mut self,
        index: usize,
        watch: &mut impl FnMut(Progress<'_>) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>> {
        let link = self.links[index].1.clone();
        let schedule = Arc::new(Schedule::new(&link, self.rule, self.shard));
        let mut workers = None;
        let mut waiting = BTreeMap::new();
        let [begun, mut booked, mut reported] = [Instant::now(); 3];
        loop {
            let point = &mut self.results.points[index];
            let resumed_done = point.done;
            let position = point.position();
            let suffices = position.open_words == 0 && schedule.sufficiency(&point.counts()) >= 1.0;
            point.done |= suffices || schedule.fragment(position).is_none();
            point.seal();
            if point.done || reported.elapsed() >= TICK {
                let done = point.done;
                workers.take_if(|_| done);
                if !resumed_done && self.saved.is_none_or(|saved| saved.elapsed() >= SAVE) {
                    self.save()?;
                }
                let flow = watch(self.progress(index, &schedule));
                if done || flow.is_break() {
                    return Ok(flow);
                }
                reported = Instant::now();
            }
            let point = &mut self.results.points[index];
            if let Some((fragment, counted)) = waiting.remove(&position) {
                link.channel().take_failure()?;
                point.add_fragment(
                    &link,
                    &fragment,
                    &counted,
                    std::mem::replace(&mut booked, Instant::now()).elapsed().as_secs_f64(),
                );
                continue;
            }
            let workers = match &workers {
                Some(workers) => workers,
                None => workers.insert(Workers::start(self.curves.threads, &link, &schedule, position)?),
            };
            // A worker pays for waking this thread, so in a long point the fragments are left to gather.
            if workers.counted.is_empty() {
                std::thread::sleep((begun.elapsed() / 200).min(TICK / 10));
            }
            match workers.counted.recv_timeout(TICK) {
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Error::failure("the sweep's threads ended before their work did"));
                }
                counted => waiting.extend(counted.ok()),
            }
        }
    }

    fn progress(&self, index: usize, schedule: &Schedule) -> Progress<'_> {
        let point = &self.results.points[index];
        let count = self.links.len();
        let bits = point.report.bits as f64;
        let budget = schedule.budget() as f64;
        let here = if point.done { 0.0 } else { (bits / schedule.sufficiency(&point.counts())).min(budget) - bits };
        let seconds_left = (bits > 0.0)
            .then(|| (here.max(0.0) + (count - index - 1) as f64 * budget) / (1e6 * point.report.mbit_per_s));
        Progress { point, index, count, seconds_left }
    }

    fn save(&mut self) -> Result<()> {
        let saved = self.out.as_ref().map_or(Ok(()), |out| self.results.save(out));
        self.saved = Some(Instant::now());
        saved
    }
}
