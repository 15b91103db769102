//! Runs a flowgraph with its counts on show.

use std::time::Duration;

use pairwave::flowgraph::{BlockFigures, Description, Report, Run};

use crate::live::Live;
use crate::output::{Outcome, remark, title, warn};
use crate::web::View;
use crate::{draws, interrupt};

/// Runs a graph to its end or its limit, with its counts on show.
pub fn watch(
    description: &Description,
    bits: Option<u64>,
    seconds: Option<f64>,
    mut view: Option<View>,
) -> Outcome<(Report, Vec<BlockFigures>)> {
    let mut run = interrupt::while_starting("setting the link up", || Run::start(description, bits))?;
    let link = description.link();
    let warn = |warning: String| warn(format_args!("{}: {warning}", description.name()));
    link.raw_error_note().into_iter().for_each(remark);
    run.warnings().into_iter().for_each(warn);
    let snr = description.simulates_channel().then(|| format!(", SNR {} dB", link.snr_db()));
    let mut live = Live::start(title(description, link) + &snr.unwrap_or_default(), description);
    loop {
        let report = run.report();
        let left = seconds.map_or(f64::INFINITY, |seconds| seconds - report.seconds);
        if left <= 0.0 || interrupt::requested() {
            break;
        }
        run.warnings().into_iter().for_each(warn);
        live.update(&report);
        view.iter_mut().for_each(|view| view.serve(description, &mut run, &report));
        match run.wait(Duration::from_secs_f64(left.min(0.1))) {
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
    draws::warning(link, report.bits).filter(|_| report.radio.is_none()).into_iter().for_each(warn);
    Ok((report, figures))
}
