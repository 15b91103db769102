//! The two papers on X- and Y-Codes; [`XY`] and [`X`] cite them, and the first states the union bound.

use super::Method::{Computed, Simulated};
use super::lab::{ErrorRate, Lab, chart, series};
use super::line::{Line, Scenario, lines, scheme, two_gains};
use super::{ChartsAndClaims, Claim, Paper};
use crate::internal::theory::x_code_asymptote_at;
use crate::theory::x_code_asymptote;
use pairwave_core::internal::figure::Series;
use pairwave_core::{LinkBuilder, Qam, Result};

pub const AUTHORS: &str = "S. K. Mohammed, E. Viterbo, Y. Hong and A. Chockalingam";

pub const XY: Paper = Paper {
    name: "xy",
    title: "MIMO Precoding with X- and Y-Codes",
    authors: AUTHORS,
    publication: "*IEEE Transactions on Information Theory* 57(6), 3542–3566, 2011",
    notes: "A word is one channel use, and β is the condition number λ₁/λ₂. At a high SNR γ, the paper's union bound (59) on the
errors of one real axis of a 2×2 X-Code, with M-PAM and the angle θ, is

```text
P ≤ (70/81) · ((M² − 1) / γ)⁴ · Σ w(p, q) / ((p cos θ + q sin θ)⁶ · (p² + q²))
```

The sum is over the differences (p, q) ≠ (0, 0) of two symbol pairs. We count each as often as it occurs:
w = (M − |p|)(M − |q|) / M². Figures 1, 2, 3 and 7 are drawings of codebooks, and are left out.",
    recipes: &[&[
        ("xy-4", "The X-Code's WER at 2×2, with the union bound for both real axes, 2P. The gap closes as the SNR grows.", bound),
        ("xy-5", "The union bound P against the angle: 4-QAM at 20 dB and 16-QAM at 32 dB.", angles),
        (
            "xy-6",
            "Fixed 2×2 channels at 26 dB, 8 bpcu. Our Y-Code is designed for the channel at hand, so here it adapts.",
            condition,
        ),
        ("xy-8", "All precoders with 4-QAM on every subchannel: 2×2, then 4×4.", full_streams),
        ("xy-9", "Precoders of equal diversity at 2×2.", equal_diversity::<2>),
        ("xy-10", "Precoders of equal diversity at 4×4.", equal_diversity::<4>),
        ("xy-11", "X against Y, and fixed against adaptive, at 2×2.", x_against_y::<2>),
        ("xy-12", "X against Y, and fixed against adaptive, at 4×4.", x_against_y::<4>),
        ("xy-13", "The Y-Precoder against the exact optimum, at 4 bpcu for each antenna.", exact),
    ]],
};

pub const X: Paper = Paper {
    name: "x",
    title: "X-Codes",
    authors: AUTHORS,
    publication: "invited paper",
    notes: "One curve of figure 2 is left out: `arith-mber` on three subchannels with mixed constellations.",
    recipes: &[&[
        ("x-1", "The X-Code and its rivals at 2×2: 4, then 8 bpcu.", rivals::<2>),
        ("x-2", "The X-Code and its rivals at 4×4: 8, then 16 bpcu.", rivals::<4>),
    ]],
};

/// Rayleigh fading between so many antennas a side, at so many bits per channel use.
fn square(antennas: usize, bits: usize) -> impl Scenario {
    move |link: LinkBuilder| link.antennas(antennas, antennas).bits_per_use(bits)
}

/// The schemes at 2 and at 4 bits for each antenna.
fn both_rates(schemes: &[Line], antennas: usize) -> Vec<Line> {
    [2 * antennas, 4 * antennas].map(|bits| lines(schemes, square(antennas, bits), &format!(", {bits} bits"))).concat()
}

/// A claim for each of: the scheme that is ahead, the other, the bits per channel use, and the paper's gain in dB.
fn gains(lab: &mut Lab, antennas: usize, rows: &[(&Line, &Line, usize, f64)]) -> Result<Vec<Claim>> {
    let claim = |&(first, second, bits, paper): &(&Line, &Line, usize, f64)| {
        let gain = lab.gain(first, second, square(antennas, bits))?;
        let claim = format!("{antennas}×{antennas}, {bits} bpcu: `{first}` ahead of `{second}`");
        Ok(Claim::db(Simulated, claim, paper, gain))
    };
    rows.iter().map(claim).collect()
}

fn bound(lab: &mut Lab) -> ChartsAndClaims {
    let simulated = both_rates(&[scheme("x-code")], 2);
    let mut plot = lab.plot(&simulated, ErrorRate::Words, false)?;
    let mut claims = Vec::new();
    for (index, qam) in [Qam::QAM4, Qam::QAM16].into_iter().enumerate() {
        let line = plot.series[index].marks.iter().map(|mark| (mark.x, 2.0 * x_code_asymptote(qam, mark.x)));
        plot.series.push(Series { theory_of: Some(index), ..series(format_args!("bound, {qam}"), line) });
        let snr_db = lab.snr_at(&simulated[index].link, ErrorRate::Words, 1e-3)?;
        // With diversity order 4, the bound falls by a decade in 2.5 dB.
        let gap = 2.5 * (2.0 * x_code_asymptote(qam, snr_db) / 1e-3).log10();
        let claim = format!("{qam}: the union bound is tight; its gap at WER 10⁻³, dB");
        claims.push(Claim::between(Simulated, claim, [0.0, 1.5], gap));
    }
    Ok((vec![plot], claims))
}

fn angles(_: &mut Lab) -> ChartsAndClaims {
    let curve = |qam: Qam, snr_db: f64| {
        let degrees = (10..441).map(|tenths| 0.1 * f64::from(tenths));
        degrees.map(move |angle| (angle, x_code_asymptote_at(qam, snr_db, angle.to_radians())))
    };
    let fine: Vec<(f64, f64)> = curve(Qam::QAM16, 32.0).collect();
    let peaks = || fine.windows(3).filter(|three| three[1].1 > three[0].1.max(three[2].1)).map(|three| three[1].0);
    let claim = |paper: f64| {
        let nearest = peaks().min_by(|a, b| (a - paper).abs().total_cmp(&(b - paper).abs()));
        Claim::near(
            Computed,
            "16-QAM: an angle at which the union bound peaks, degrees",
            paper,
            0.2,
            nearest.unwrap_or(f64::NAN),
        )
    };
    let shown = |qam, snr_db| series(qam, curve(qam, snr_db).map(|(angle, bound)| (angle, bound.min(1.0))));
    let curves = vec![shown(Qam::QAM4, 20.0), shown(Qam::QAM16, 32.0)];
    Ok((
        vec![chart("angle (degrees)", "bound on the word error rate", true, curves)],
        [18.5, 26.6, 33.7].map(claim).into(),
    ))
}

fn condition(lab: &mut Lab) -> ChartsAndClaims {
    let betas: &[f64] =
        lab.either(&[1.0, 3.0, 6.0, 12.0, 20.0], &[1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 10.0, 12.0, 16.0, 20.0]);
    let one_stream = scheme("arith-mber").streams(1);
    let mut ber = |scheme: &Line, beta: f64| {
        lab.point(&scheme.on(square(2, 8)).channel(two_gains(beta)), 26.0).map(|report| report.ber)
    };
    let two_streams = ["arith-mber", "e-dmin", "x-code", "x-precoder", "y-code", "y-precoder"].map(scheme);
    let mut curves = Vec::new();
    for scheme in [&one_stream].into_iter().chain(&two_streams) {
        let points = betas.iter().map(|beta| Ok((*beta, ber(scheme, *beta)?))).collect::<Result<Vec<_>>>()?;
        curves.push(series(scheme, points.into_iter().filter(|point| point.1 > 0.0)));
    }
    let [_, _, x_code, x_precoder, _, y_precoder] = &two_streams;
    let worsening = ber(x_code, 20.0)? / ber(x_code, 3.0)?;
    let improvement = ber(&one_stream, 20.0)? / ber(&one_stream, 1.0)?;
    let y_over_x = ber(y_precoder, 20.0)? / ber(x_precoder, 20.0)?;
    let claims = vec![
        Claim::above(Simulated, "`x-code` worsens: its BER at β = 20 over β = 3", 1.0, worsening),
        Claim::below(Simulated, "one stream improves: its BER at β = 20 over β = 1", 1.0, improvement),
        Claim::below(Simulated, "β = 20: BER of `y-precoder` over `x-precoder`", 1.0, y_over_x),
    ];
    Ok((vec![chart("condition number β", ErrorRate::Bits.label(), true, curves)], claims))
}

fn full_streams(lab: &mut Lab) -> ChartsAndClaims {
    let schemes =
        ["zero-forcing", "thp", "equal-error", "arith-mber", "e-dmin", "x-precoder", "y-precoder"].map(scheme);
    let charts =
        [2, 4].map(|antennas| lab.plot(&lines(&schemes, square(antennas, 2 * antennas), ""), ErrorRate::Bits, false));
    let [.., e_dmin, _, y] = &schemes;
    let claims = [gains(lab, 2, &[(y, e_dmin, 4, 0.5)])?, gains(lab, 4, &[(e_dmin, y, 8, 0.4)])?];
    Ok((charts.into_iter().collect::<Result<_>>()?, claims.concat()))
}

fn equal_diversity<const N: usize>(lab: &mut Lab) -> ChartsAndClaims {
    let schemes = [scheme("arith-mber").streams(N / 2), scheme("e-dmin"), scheme("x-precoder"), scheme("y-precoder")];
    let plot = lab.plot(&both_rates(&schemes, N), ErrorRate::Bits, false)?;
    let [linear, e_dmin, _, y] = &schemes;
    let rows: &[_] = match N {
        2 => &[(y, linear, 4, 0.0), (y, linear, 8, 2.8)],
        _ => &[(linear, y, 8, 0.5), (y, linear, 16, 2.6), (y, e_dmin, 16, 3.5)],
    };
    Ok((vec![plot], gains(lab, N, rows)?))
}

fn x_against_y<const N: usize>(lab: &mut Lab) -> ChartsAndClaims {
    let schemes = ["x-code", "x-precoder", "y-code", "y-precoder"].map(scheme);
    let [x, x_adaptive, y, y_adaptive] = &schemes;
    let papers = if N == 2 { [[1.5, 0.2, 0.2], [1.5, 1.0, 0.2]] } else { [[0.7, 0.0, 0.0], [1.5, 0.7, 0.3]] };
    let rows = [(2 * N, papers[0]), (4 * N, papers[1])].map(|(bits, paper)| {
        [(y, x, bits, paper[0]), (x_adaptive, x, bits, paper[1]), (y_adaptive, y, bits, paper[2])]
    });
    Ok((vec![lab.plot(&both_rates(&schemes, N), ErrorRate::Bits, false)?], gains(lab, N, rows.as_flattened())?))
}

fn exact(lab: &mut Lab) -> ChartsAndClaims {
    let mut all = Vec::new();
    let mut claims = Vec::new();
    for (n, paper) in [(2, 1.8), (4, 1.0)] {
        let two = lines(&["y-precoder", "y-exact"].map(scheme), square(n, 4 * n), &format!(", {n}×{n}"));
        let gain = lab.gain_at(&two[1], &two[0], ErrorRate::Words, 0.1)?;
        claims.push(Claim::db(Simulated, format!("{n}×{n}: `y-exact` ahead of `y-precoder` at WER 0.1"), paper, gain));
        all.extend(two);
    }
    Ok((vec![lab.plot(&all, ErrorRate::Words, false)?], claims))
}

fn rivals<const N: usize>(lab: &mut Lab) -> ChartsAndClaims {
    let schemes = [
        scheme("x-code"),
        scheme("e-dmin"),
        scheme("arith-mber").streams(N / 2),
        scheme("equal-error").streams(N / 2),
        scheme("thp"),
        scheme("zero-forcing"),
    ];
    let charts = [2 * N, 4 * N].map(|bits| lab.plot(&lines(&schemes, square(N, bits), ""), ErrorRate::Bits, false));
    let [x, e_dmin, linear, ..] = &schemes;
    let rows = match N {
        2 => [(linear, x, 4, 1.2), (x, linear, 8, 0.8)],
        _ => [(e_dmin, x, 8, 1.0), (x, e_dmin, 16, 2.0)],
    };
    Ok((charts.into_iter().collect::<Result<_>>()?, gains(lab, N, &rows)?))
}
