//! Runs a flowgraph with its counts on show.

use std::time::Duration;

use pairwave::flowgraph::{BlockFigures, Description, Report, Run};
use pairwave::internal::RunExt;
use pairwave_core::internal::link::LinkExt;
use pairwave_study::internal::sweeps::{ParallelRun, few_draws_warning, loop_note};

use crate::interrupt;
use crate::link_log::LinkLog;
use crate::live::Live;
use crate::output::{Outcome, remark, title, warn};
use crate::web::View;

/// Runs a graph to its end or its limit, with its counts on show.
pub fn watch(
    description: &Description,
    bits: Option<u64>,
    seconds: Option<f64>,
    mut view: Option<View>,
) -> Outcome<(Report, Vec<BlockFigures>)> {
    let mut run = interrupt::while_starting("setting the link up", || Run::start(description, bits))?;
    let link = description.link();
    let warn = |warning: String| warn_of(description, &warning);
    let mut live = begin(description, run.warnings());
    let mut log = LinkLog::new(description.simulates_channel());
    loop {
        let report = run.report();
        let Some(turn) = next_turn(seconds, &report) else { break };
        run.warnings().into_iter().for_each(warn);
        log.update(&report);
        live.update(&report);
        view.iter_mut().for_each(|view| view.serve(description, &mut run, &report));
        match run.wait(turn) {
            Ok(false) => {}
            Ok(true) => break,
            Err(error) => {
                live.finish(&run.report());
                return Err(error.into());
            }
        }
    }
    run.warnings().into_iter().for_each(warn);
    let figures = run.blocks();
    if interrupt::requested() {
        // The signal may have come before the transmitter was there.
        pairwave::radio::switch_off();
    }
    let report = run.stop()?;
    live.finish(&report);
    loop_note([&report].into_iter()).into_iter().for_each(crate::output::remark);
    few_draws_warning(link, report.bits).filter(|_| report.radio.is_none()).into_iter().for_each(warn);
    Ok((report, figures))
}

/// The same for a standard graph whose blocks nobody looks at. Each thread then runs the whole link on its own parts of the stream.
pub fn watch_in_parallel(description: &Description, bits: Option<u64>, seconds: Option<f64>) -> Outcome<Report> {
    let link = description.link();
    let mut run = ParallelRun::start(link, description.threads(), bits)?;
    let mut live = begin(description, Vec::new());
    while let Some(turn) = next_turn(seconds, &run.report()) {
        live.update(&run.report());
        if run.wait(turn)? {
            break;
        }
    }
    let report = run.report();
    live.finish(&report);
    loop_note([&report].into_iter()).into_iter().for_each(crate::output::remark);
    few_draws_warning(link, report.bits).iter().for_each(|warning| warn_of(description, warning));
    Ok(report)
}

fn warn_of(description: &Description, warning: &str) {
    warn(format_args!("{}: {warning}", description.name()));
}

fn begin(description: &Description, warnings: Vec<String>) -> Live {
    let link = description.link();
    link.raw_error_note().into_iter().for_each(remark);
    warnings.iter().for_each(|warning| warn_of(description, warning));
    let snr = description.simulates_channel().then(|| format!(", SNR {} dB", link.snr_db()));
    Live::start(title(description, link) + &snr.unwrap_or_default(), description)
}

/// How long to wait before the counts are shown again. `None` once the run is to stop.
fn next_turn(seconds: Option<f64>, report: &Report) -> Option<Duration> {
    let left = seconds.map_or(f64::INFINITY, |seconds| seconds - report.seconds);
    (left > 0.0 && !interrupt::requested()).then(|| Duration::from_secs_f64(left.min(0.1)))
}
