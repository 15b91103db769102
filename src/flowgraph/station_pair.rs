//! Makes both stations of a two-way link on the virtual medium.
//!
//! The first station's source and the second one's sink write the statistics of the forward direction. The other two write those of the
//! reverse direction. `source.file`, `sink.file` and a limit in bits are of the forward direction.

use pairwave_core::Result;
use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::framed::seeded_session;
use pairwave_core::internal::link::LinkExt;

use super::framed::{FramedBlocks, FramedRun};
use super::monitor::{Monitor, ReverseDirection};
use crate::blocks::{Probe, TwoStations};
use crate::driver::station_pair::{PairedStation, StationPair};
use crate::driver::stop::Stop;
use crate::host::sink::Sink;
use crate::host::source::{Source, UserData};
use crate::host::statistics::Statistics;
use crate::host::traffic::{MediumClock, TrafficSource};
use crate::host::{Application, TwoWay};
use crate::radio::settings::{End, PairSettings, Settings};
use crate::radio::stepped_medium::SteppedMedium;

/// The two ends of the direction that a `run` describes, which carries its file or else the `traffic`.
fn direction(run: &FramedRun<'_>, traffic: TrafficSource, statistics: &Probe<Statistics>) -> Result<(Source, Sink)> {
    let clock = traffic.clock.clone();
    let has_file = run.settings.source.is_some();
    let data = if has_file { run.data(run.link, None)? } else { UserData::Traffic(traffic) };
    let source = run.source(data, End::Virtual.pacing(), statistics);
    let sink = Sink { medium_clock: Some(clock), ..run.sink(run.link, true, statistics)? };
    run.begin_statistics(statistics, true, Some(&sink), true)?;
    Ok((source, sink))
}

pub fn open(run: &FramedRun<'_>, pair: &PairSettings) -> Result<(FramedBlocks, Monitor)> {
    let settings = run.settings;
    if run.bits.is_some() && pair.loads[0] == 0.0 && settings.source.is_none() {
        refuse!("--bits counts the forward direction, and traffic.forward = 0 sends none; use --samples or --seconds");
    }
    let link = &run.link.shared_with(run.live);
    let clock = MediumClock::default();
    let traffic = |load: f64, bits: Option<u64>| TrafficSource {
        clock: clock.clone(),
        sample_rate: settings.sample_rate,
        packet_bytes: pair.packet_bytes,
        load,
        budget: bits.map(|bits| bits.div_ceil(8)),
        offered: 0,
    };
    let [forward, reverse] = [(); 2].map(|()| Probe::<Statistics>::default());
    let (first_source, second_sink) = direction(run, traffic(pair.loads[0], run.bits), &forward)?;
    let without_files = Settings { source: None, sink: None, ..settings.clone() };
    let reverse_run = FramedRun { settings: &without_files, bits: None, ..*run };
    let (second_source, first_sink) = direction(&reverse_run, traffic(pair.loads[1], None), &reverse)?;

    let stop = Stop::shared();
    let station = |source, sink, two_way, number: u32| -> Result<PairedStation<Application>> {
        let host = Application { source: Some(source), sink: Some(sink), two_way: Some(two_way), stop: stop.clone() };
        Ok(PairedStation { driver: run.driver(link, &host, seeded_session(link) ^ number, (None, None))?, host })
    };
    let sends_an_end = run.bits.is_some() || settings.source.is_some();
    let stations = [
        station(first_source, first_sink, TwoWay { sends_an_end, receives_a_file: false }, 0)?,
        station(second_source, second_sink, TwoWay { sends_an_end: false, receives_a_file: sends_an_end }, 1)?,
    ];
    let medium = SteppedMedium::new(link, settings.impairments, settings.sample_rate, pair)?;
    let block = TwoStations::new(StationPair { medium, stations }, clock, stop.clone());
    let monitor = Monitor {
        statistics: forward,
        reverse: Some(ReverseDirection { statistics: reverse, sample_rate: settings.sample_rate }),
        output: Some(block.output.clone()),
        input: None,
        is_loopback: false,
        gains: Default::default(),
        outage: None,
        stop,
    };
    let meters = Default::default();
    Ok((
        FramedBlocks { two_way: None, one_way: [None, None], pair: Some(block), meters, sink: None, source: None },
        monitor,
    ))
}
