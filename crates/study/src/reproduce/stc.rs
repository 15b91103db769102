//! The paper on 2×2 space-time codes. [`PAPER`] cites it and states its code.

use super::Method::Simulated;
use super::lab::{ErrorRate, Lab};
use super::line::{Line, Scenario, lines, scheme};
use super::{ChartsAndClaims, Claim, Paper};
use pairwave_core::{Detection, LinkBuilder, Qam, Result};

pub const PAPER: Paper = Paper {
    name: "stc",
    title: "On High-Rate Full-Diversity 2×2 Space-Time Codes with Low-Complexity Optimum Detection",
    authors: "S. Sezginer, H. Sari and E. Biglieri",
    publication: "*IEEE Transactions on Communications* 57(5), 1532–1541, 2009",
    notes: "The paper's full-rate code (5), `sezginer-sari`, is a sum of two Alamouti codewords with the complex weights a to d:

```text
X = ⎡a s₁ + b s₃   −c s₂* − d s₄*⎤
    ⎣a s₂ + b s₄    c s₁* + d s₃*⎦
```

The coding gain is the least |det(X − X′)|² over all pairs of codewords, for QAM on the odd integers. PAPR is the
peak-to-average power ratio of one antenna. Figures 1 and 2 are block diagrams, and are left out.",
    recipes: &[&[
        ("stc-table", "Table I, and the coding gains. The paper gives none for the Silver code; 16/7 is that code's known value.", table),
        ("stc-3", "The Golden code with the full sphere decoder, and the paper's code with the reduced one.", errors),
        ("stc-4", "The nodes that those decoders visit.", nodes),
        (
            "stc-5",
            "Sphere decoding on some real levels and decision feedback on the others, with QPSK. The paper does not give its order of the levels; in ours, the Golden code loses little.",
            feedback,
        ),
        ("stc-6", "The nodes that those decoders visit.", feedback_nodes),
        ("stc-7", "The decoders of figure 5, with 16-QAM. The paper draws \"similar conclusions\" to its 2.4 and 8.1 dB with QPSK, which we read as over 1 dB.", feedback_16),
        ("stc-8", "The rate-3/4 code between Alamouti's and spatial multiplexing.", three_quarters),
    ]],
};

const QAMS: [Qam; 3] = [Qam::QAM4, Qam::QAM16, Qam::QAM64];

fn two_by_two(qam: Qam) -> impl Scenario {
    move |link: LinkBuilder| link.antennas(2, 2).modulation(qam)
}

fn at_each_size(schemes: &[Line]) -> Vec<Line> {
    QAMS.map(|qam| lines(schemes, two_by_two(qam), &format!(", {qam}"))).concat()
}

/// The Golden code with the full sphere decoder, and the paper's code with the reduced one.
fn sphere_decoded() -> [Line; 2] {
    [scheme("golden").detector(Detection::Sphere), scheme("sezginer-sari").detector(Detection::ReducedSphere)]
}

fn table(lab: &mut Lab) -> ChartsAndClaims {
    let codebook =
        |name: &str, qam| lab.build(&scheme(name).on(two_by_two(qam))).map(|link| link.codebook().unwrap_or_default());
    let mut claims = Vec::new();
    for (name, papers) in [("sezginer-sari", [2.8136, 5.3663, 6.4934]), ("silver", [4.0866, 6.6393, 7.7663])] {
        for (qam, paper) in QAMS.into_iter().zip(papers) {
            claims.push(Claim::exact(format_args!("`{name}`, {qam}: PAPR, dB"), paper, codebook(name, qam)?.papr_db));
        }
    }
    for (name, paper, source) in
        [("sezginer-sari", 2.0, ""), ("golden", 16.0 / 5.0, ""), ("silver", 16.0 / 7.0, " (not in the paper)")]
    {
        let gain = codebook(name, Qam::QAM16)?.coding_gain.unwrap_or(f64::NAN);
        claims.push(Claim::exact(format_args!("`{name}`, 16qam: coding gain{source}"), paper, gain));
    }
    Ok((Vec::new(), claims))
}

fn errors(lab: &mut Lab) -> ChartsAndClaims {
    let schemes = sphere_decoded();
    let claim = |qam| {
        let gain = lab.gain(&schemes[0], &schemes[1], two_by_two(qam))?;
        Ok(Claim::between(Simulated, format_args!("{qam}: the two do alike; `golden` ahead, dB"), [-0.75, 0.75], gain))
    };
    let claims = QAMS.into_iter().map(claim).collect::<Result<_>>()?;
    Ok((vec![lab.plot(&at_each_size(&schemes), ErrorRate::Bits, true)?], claims))
}

fn nodes(lab: &mut Lab) -> ChartsAndClaims {
    let plot = lab.plot(&at_each_size(&sphere_decoded()), ErrorRate::Nodes, true)?;
    let claims = plot.series.chunks(2).zip(QAMS).map(|(two, qam)| {
        let ratios = two[0].marks.iter().zip(&two[1].marks).map(|(full, reduced)| full.y / reduced.y);
        let claim = format!("{qam}: nodes of the full over the reduced decoder, at least");
        Claim::above(Simulated, claim, 1.0, ratios.fold(f64::INFINITY, f64::min))
    });
    let claims = claims.collect();
    Ok((vec![plot], claims))
}

/// Sphere decoding on so many real levels, and zero-forcing decision feedback (ZF-DFE) on the others.
fn with_feedback(qam: Qam, levels: usize) -> impl Scenario {
    move |link: LinkBuilder| two_by_two(qam)(link).detector(Detection::ZfDfe).sphere_levels(levels)
}

fn feedback_lines(qam: Qam) -> Vec<Line> {
    let schemes = ["golden", "sezginer-sari"].map(scheme);
    [6, 4, 2].map(|levels| lines(&schemes, with_feedback(qam, levels), &format!(", {levels} levels searched"))).concat()
}

/// A claim's text, and our value.
fn feedback_gain(lab: &mut Lab, qam: Qam, levels: usize) -> Result<(String, f64)> {
    let gain = lab.gain(&scheme("sezginer-sari"), &scheme("golden"), with_feedback(qam, levels))?;
    Ok((format!("{qam}, {levels} levels searched: `sezginer-sari` ahead of `golden`"), gain))
}

fn feedback(lab: &mut Lab) -> ChartsAndClaims {
    let claim = |(levels, paper)| {
        feedback_gain(lab, Qam::QAM4, levels).map(|(claim, gain)| Claim::db(Simulated, claim, paper, gain))
    };
    let claims = [(6, 2.4), (4, 8.1)].into_iter().map(claim).collect::<Result<_>>()?;
    Ok((vec![lab.plot(&feedback_lines(Qam::QAM4), ErrorRate::Bits, true)?], claims))
}

fn feedback_nodes(lab: &mut Lab) -> ChartsAndClaims {
    let plot = lab.plot(&feedback_lines(Qam::QAM4), ErrorRate::Nodes, true)?;
    let gaps = plot.series.chunks(2).flat_map(|two| two[0].marks.iter().zip(&two[1].marks));
    let widest = gaps.map(|(a, b)| (a.y / b.y).max(b.y / a.y)).fold(1.0, f64::max);
    let claim = Claim::below(Simulated, "the two codes visit like numbers of nodes; the widest ratio", 2.0, widest);
    Ok((vec![plot], vec![claim]))
}

fn feedback_16(lab: &mut Lab) -> ChartsAndClaims {
    let claim = |levels| {
        feedback_gain(lab, Qam::QAM16, levels).map(|(claim, gain)| Claim::gain_over(Simulated, claim, 1.0, gain))
    };
    let claims = [6, 4].into_iter().map(claim).collect::<Result<_>>()?;
    Ok((vec![lab.plot(&feedback_lines(Qam::QAM16), ErrorRate::Bits, true)?], claims))
}

fn three_quarters(lab: &mut Lab) -> ChartsAndClaims {
    let schemes = ["alamouti", "multiplex", "sezginer-sari-3/4"].map(scheme);
    let papers: [&[f64]; 3] = [&[10.0, 16.6, 22.4], &[18.6, 26.6], &[13.8, 21.7, 28.6]];
    let mut snr = |scheme: &Line, qam| lab.required_snr(&scheme.on(two_by_two(qam)));
    let mut claims = Vec::new();
    for (scheme, papers) in schemes.iter().zip(papers) {
        for (qam, paper) in QAMS.into_iter().zip(papers) {
            claims.push(Claim::db(Simulated, format_args!("`{scheme}`, {qam}: SNR"), *paper, snr(scheme, qam)?));
        }
    }
    let [alamouti, multiplex, new] = &schemes;
    claims.push(Claim::above(Simulated, format!("`{multiplex}`, 64qam: SNR, dB"), 30.0, snr(multiplex, Qam::QAM64)?));
    let gain = snr(alamouti, Qam::QAM64)? - snr(new, Qam::QAM16)?;
    claims.push(Claim::db(Simulated, format_args!("6 bpcu: `{new}` ahead of `{alamouti}`"), 0.7, gain));
    Ok((vec![lab.plot(&at_each_size(&schemes), ErrorRate::Bits, false)?], claims))
}
