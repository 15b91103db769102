//! `sweep` beside the peers, and `sweep` and `run` on two threads beside one.

use crate::SECONDS;
use crate::measure::{self, Result, median, pairwave, spread};
use crate::peers::Peers;

/// Its margins are the thinnest, so it has more rounds than the others.
const ROUNDS: usize = 9;

pub fn compare(peers: &Peers) -> Result<()> {
    let sweep = |threads: &str, bits: &str| -> Result<[f64; 3]> {
        let mut measured = pairwave(&["sweep", "bench-fading-2x2", "--threads", threads, "--bits", bits])?;
        measured.json = measured.json["points"][0].take();
        Ok([measured.number("mbit_per_s")?, measured.number("bit_errors")?, measured.peak_mb])
    };
    let mut ones = Vec::new();
    let mut twos = Vec::new();
    let mut theirs = Vec::new();
    for _ in 0..ROUNDS {
        ones.push(sweep("1", "1e9")?);
        twos.push(sweep("2", "1e9")?);
        let rates =
            peers.link(2, 1, SECONDS).into_iter().map(|rival| measure::run(&rival.command)?.number("mbit_per_s"));
        theirs.push(rates.collect::<Result<Vec<_>>>()?.into_iter().fold(f64::NAN, f64::max));
    }
    let same = ones.iter().chain(&twos).all(|run| run[1] == ones[0][1]);
    let [one, two] = [&ones, &twos].map(|runs| median(runs.iter().map(|run| run[0]).collect()));
    let peer = median(theirs);
    println!("\n`sweep` on one thread: {one:.0} Mbit/s, {:.1}× the faster peer's {peer:.2} (target 150×)", one / peer);
    println!("On two threads: {:.2}× that (target 1.8×); the same counts: {same}", two / one);
    println!("Peak MB: {:.1}, and {:.1} at ten times the bits", twos[0][2], sweep("2", "1e10")?[2]);
    Ok(())
}

pub fn run_on_two_threads() -> Result<()> {
    let rate = |threads: &str| {
        pairwave(&["run", "bench-fading-2x2", "--threads", threads, "--seconds", "1"])?.number("mbit_per_s")
    };
    let ratios = (0..2 * ROUNDS).map(|_| Ok(rate("2")? / rate("1")?)).collect::<Result<_>>()?;
    println!("\n`run` on two threads, over one (target 1.5 every time): {}", spread(ratios));
    Ok(())
}
