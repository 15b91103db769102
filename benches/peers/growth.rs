//! How the speed depends on the instruction set, and on the antennas, the subcarriers, the constellation and the scheme.

use crate::ROUNDS;
use crate::measure::{Result, median, swept};

/// Each row's name, its flowgraph, and its settings with `#` for each of the values. Ratios are to the first value.
const ROWS: [(&str, &str, &str); 11] = [
    ("2×2 fading", "bench-fading-2x2 PAIRWAVE_SIMD=#", "avx512 avx2 portable neon"),
    ("4×4 fading", "bench-fading-4x4 PAIRWAVE_SIMD=#", "avx512 avx2 portable neon"),
    ("OFDM", "bench-ofdm PAIRWAVE_SIMD=#", "avx512 avx2 portable neon"),
    ("coded OFDM", "bench-coded PAIRWAVE_SIMD=#", "avx512 avx2 portable neon"),
    ("antennas, a draw for each use", "x-code link.modulation=16qam link.tx=# link.rx=#", "2 3 4 8 16 32"),
    ("antennas, a draw for 1,024 uses", "bench-stream-2x2 link.modulation=16qam link.tx=# link.rx=#", "2 3 4 8 16 32"),
    ("subcarriers", "bench-ofdm link.pairing=x ofdm.subcarriers=#", "64 256 1024 4096 8192"),
    ("QAM, `x-precoder`", "x-code link.scheme=x-precoder link.modulation=#qam", "4 16 64 256"),
    ("QAM, `y-precoder`", "x-code link.scheme=y-precoder link.modulation=#qam", "4 16 64 256"),
    ("scheme, 4×4 fading", "auto link.scheme=#", "x-precoder bit-loading auto"),
    ("scheme, coded OFDM", "bench-coded channel.snr_db=18 link.scheme=#", "x-capacity svd bit-loading auto"),
];

pub fn compare() -> Result<()> {
    println!("\n| link | Mbit/s on one thread, and the ratio to the first |\n| --- | --- |");
    for (name, link, values) in ROWS {
        let rate = |value: &str| swept(&link.replace('#', value), 0.3).map(|rates| rates[0]);
        // A machine has only some of the paths.
        let values: Vec<&str> =
            values.split(' ').filter(|value| !link.contains("SIMD") || rate(value).is_ok()).collect();
        let round = |_| values.iter().map(|value| rate(value)).collect::<Result<Vec<_>>>();
        let rounds = (0..ROUNDS).map(round).collect::<Result<Vec<_>>>()?;
        let cells = values.iter().enumerate().map(|(k, value)| {
            let [own, ratio] = [false, true].map(|ratio| {
                median(rounds.iter().map(|round| round[k] / if ratio { round[0] } else { 1.0 }).collect())
            });
            format!("{value}: {own:.0$} ({ratio:.1$})", usize::from(own < 10.0), 2 + usize::from(ratio < 0.1))
        });
        println!("| {name} | {} |", cells.collect::<Vec<_>>().join(", "));
    }
    Ok(())
}
