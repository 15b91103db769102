//! The open-loop detectors beside exhaustive search, the X-Code and IT++'s sphere decoder. All are whole links on one thread.

use crate::ROUNDS;
use crate::measure::{self, Rates, Result, median};
use crate::peers::Peers;

const SECONDS: f64 = 0.5;

fn ours(link: &str) -> Result<Rates> {
    measure::swept(link, SECONDS)
}

fn row(name: &str, rival: &str, target: f64, round: impl Fn() -> Result<[Rates; 2]>) -> Result<()> {
    let rounds = (0..ROUNDS).map(|_| round()).collect::<Result<Vec<_>>>()?;
    let [[own, own_ber], [other, other_ber]] =
        [0, 1].map(|side| [0, 1].map(|field| median(rounds.iter().map(|round| round[side][field]).collect())));
    println!(
        "| {name} | {own:.0} | {rival} | {other:.2} | {:.1}× | {target}× | {own_ber:.1e}, {other_ber:.1e} |",
        own / other
    );
    Ok(())
}

pub fn compare(peers: &Peers) -> Result<()> {
    println!(
        "\n| link | Mbit/s | beside | Mbit/s | ratio | target | BERs |\n| --- | --- | --- | --- | --- | --- | --- |"
    );
    for (name, link, detector, target) in [
        ("`sezginer-sari`, 16-QAM, 22 dB", "space-time", "ml", 100.0),
        (
            "`tcjm-beta`, `dcs-1`, 24 dB",
            "space-time link.scheme=tcjm-beta link.tx=1 link.rx=1 link.modulation=64qam channel.snr_db=24",
            "dcs-1",
            10.0,
        ),
    ] {
        let with = |detector: &str| ours(&format!("{link} link.detector={detector}"));
        row(name, "`exhaustive`", target, || Ok([with(detector)?, with("exhaustive")?]))?;
    }
    let alamouti = "bench-fading-2x2 link.scheme=alamouti link.bits_per_use=8";
    row("`alamouti`, 8 bits a use", "`x-code`", 1.0, || Ok([ours(alamouti)?, ours("bench-fading-2x2")?]))?;
    for (scheme, levels, snr_db) in [
        ("multiplex", 2, 18),
        ("multiplex", 4, 26),
        ("multiplex", 8, 33),
        ("golden", 2, 14),
        ("golden", 4, 22),
        ("golden", 8, 29),
    ] {
        let points = levels * levels;
        let link = format!("space-time link.scheme={scheme} link.modulation={points}qam channel.snr_db={snr_db}");
        for rival in peers.sphere(scheme, levels, snr_db, SECONDS) {
            row(&format!("`{scheme}`, {points}-QAM, {snr_db} dB"), rival.name, 10.0, || {
                let theirs = measure::run(&rival.command)?;
                Ok([ours(&link)?, [theirs.number("mbit_per_s")?, theirs.number("ber")?]])
            })?;
        }
    }
    Ok(())
}
