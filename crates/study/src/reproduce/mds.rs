//! The paper on signal space diversity from MDS codes. [`PAPER`] cites it and states its distances.

use std::collections::BTreeMap;

use super::Method::Simulated;
use super::lab::{ErrorRate, Lab, chart, series};
use super::line::{Line, lines, scheme};
use super::{ChartsAndClaims, Claim, Paper};
use pairwave_core::internal::analysis::{Pam, euclidean_distance_spectrum, product_distance_spectrum};
use pairwave_core::internal::figure::Series;
use pairwave_core::internal::link::LinkExt;
use pairwave_core::{ChannelModel, CodeOutline, Detection, Link, LinkBuilder, Qam, Result};

pub const PAPER: Paper = Paper {
    name: "mds",
    title: "Signal Space Diversity Techniques with Fast Decoding Based on MDS Codes",
    authors: "Y. Shang, D. Wang and X.-G. Xia",
    publication: "*IEEE Transactions on Communications*, 2010, doi:10.1109/TCOMM.2010.09.090569",
    notes: "TCJM and QCJM are the paper's maximum distance separable (MDS) codes on three and on four channels. `dcs-1` and `dcs-2`
are its diversity channel selection: a hard decision on the best one or two channels, then a search of the codewords that
agree. For the differences Δx of two codewords and the diversity order d, its distances (9) and (18) are

```text
product distance   = min ∏ |Δxᵢ|   over the Δx with d entries that are not zero, and over those entries
Euclidean distance = min ‖Δx‖      over all Δx ≠ 0
```

Both are in units of the least distance of the MDS code's constellation. Figures 1 to 3 are diagrams, and are left out.",
    recipes: &[&[
        ("mds-4", "Product distances of the TCJM codewords that differ in two places.", product_distances),
        ("mds-5", "Euclidean distances of TCJM, and of plain 16-QAM at equal power.", tcjm_distances),
        ("mds-6", "Euclidean distances of QCJM, and of plain QPSK at equal power.", qcjm_distances),
        ("mds-table", "Table I, by the paper's way of counting; no detector is run. With r selected channels of b bits each, a codeword of n bits takes r·2ᵇ candidates, and 2ⁿ⁻ʳᵇ more if bits remain.", complexity),
        ("mds-7", "TCJM against the best 2×2 rotation, on frames of 12 Rayleigh channels.", tcjm_fading),
        ("mds-8", "QCJM against the 3×3 Vandermonde rotation, likewise.", qcjm_fading),
        ("mds-9", "TCJM against unitary spreading of 16-QAM, on AWGN.", tcjm_noise),
        ("mds-10", "QCJM against unitary spreading of QPSK, on AWGN.", qcjm_noise),
    ]],
};

const TCJM: [&str; 3] = ["tcjm-alpha", "tcjm-beta", "tcjm-gamma"];
const SHARE: &str = "share of the pairs that are at most so far apart";

fn rotation() -> Line {
    scheme("rotation").modulation(Qam::QAM16)
}

fn vandermonde() -> Line {
    scheme("vandermonde").modulation(Qam::QAM4)
}

fn awgn(link: LinkBuilder) -> LinkBuilder {
    link.channel(ChannelModel::awgn())
}

/// A scheme's link, and the figures of its codebook.
fn code(lab: &Lab, name: &str) -> Result<(Link, CodeOutline)> {
    let link = lab.build(&scheme(name).link)?;
    let outline = link.codebook().unwrap_or_default();
    Ok((link, outline))
}

/// The distribution of distances up to `reach`, from the counts of their squares, which are multiples of `unit²`.
fn distribution(label: &str, counts: &BTreeMap<u64, f64>, unit: f64, reach: f64) -> Series {
    let all: f64 = counts.values().sum();
    let points = counts.iter().scan(0.0, |sum, (squared, count)| {
        *sum += count;
        Some((unit * (*squared as f64).sqrt(), *sum / all))
    });
    series(label, points.take_while(|point| point.0 <= reach))
}

/// The count of each squared Euclidean distance of plain QAM on so many channels.
fn plain_spectrum(qam: Qam, channels: usize) -> BTreeMap<u64, f64> {
    let levels = u64::from(Pam::of(qam).levels());
    let mut counts = (0..2 * channels).fold(BTreeMap::from([(0, 1.0)]), |so_far, _| {
        let mut next = BTreeMap::new();
        for (squared, count) in so_far {
            for (a, b) in (0..levels).flat_map(|a| (0..levels).map(move |b| (a, b))) {
                *next.entry(squared + a.abs_diff(b).pow(2)).or_default() += count;
            }
        }
        next
    });
    counts.remove(&0);
    counts
}

fn product_distances(lab: &mut Lab) -> ChartsAndClaims {
    let mut curves = Vec::new();
    let mut claims = Vec::new();
    for (scheme, paper) in TCJM.into_iter().zip([1.0, 2.0, 2.0]) {
        let (link, code) = code(lab, scheme)?;
        curves.push(distribution(scheme, &product_distance_spectrum(&link)?, 1.0, 30.0));
        claims.push(Claim::exact(
            format_args!("`{scheme}`: least product distance"),
            paper,
            code.product_distance.unwrap_or(f64::NAN),
        ));
    }
    Ok((vec![chart("product distance", SHARE, true, curves)], claims))
}

fn euclidean(lab: &Lab, rows: &[(&str, f64)], plain: Qam, reach: f64) -> ChartsAndClaims {
    let mut curves = Vec::new();
    let mut claims = Vec::new();
    for &(scheme, paper) in rows {
        let (link, code) = code(lab, scheme)?;

        // A quick plot samples the many pairs of a code on 64-QAM. The claim is from all of them.
        let every = lab.either(1 + link.modulation().bits() / 6 * 10, 1);
        curves.push(distribution(scheme, &euclidean_distance_spectrum(&link, every)?, 1.0, reach));
        claims.push(Claim::exact(
            format_args!("`{scheme}`: least squared distance"),
            paper,
            code.squared_distance.unwrap_or(f64::NAN),
        ));
    }
    let (link, first) = code(lab, rows[0].0)?;
    let unit = Pam::of(plain).step / Pam::of(link.modulation()).step;
    curves.push(distribution(&format!("plain {plain}"), &plain_spectrum(plain, first.uses), unit, reach));
    Ok((vec![chart("Euclidean distance", SHARE, true, curves)], claims))
}

fn tcjm_distances(lab: &mut Lab) -> ChartsAndClaims {
    euclidean(lab, &[(TCJM[0], 2.0), (TCJM[1], 4.0), (TCJM[2], 3.0)], Qam::QAM16, 8.0)
}

fn qcjm_distances(lab: &mut Lab) -> ChartsAndClaims {
    let (charts, mut claims) = euclidean(lab, &[("qcjm", 5.0)], Qam::QAM4, 7.0)?;
    claims.push(Claim::exact(
        "`qcjm`: least product distance",
        2.0,
        code(lab, "qcjm")?.1.product_distance.unwrap_or(f64::NAN),
    ));
    Ok((charts, claims))
}

/// Candidates as the paper counts them: all points of each channel that is decided alone, then the codewords that agree.
fn complexity(lab: &mut Lab) -> ChartsAndClaims {
    let rows = [
        (scheme("tcjm-beta"), 0, 16_384.0),
        (scheme("tcjm-beta"), 1, 512.0),
        (scheme("tcjm-beta"), 2, 512.0),
        (rotation(), 0, 1536.0),
        (scheme("qcjm"), 0, 768.0),
        (scheme("qcjm"), 1, 96.0),
        (scheme("qcjm"), 2, 96.0),
        (vandermonde(), 0, 256.0),
    ];
    let claim = |(line, selected, paper): (Line, usize, f64)| {
        let link = lab.build(&line.link)?;
        let codeword_bits = link.sizes().word_bits as usize;
        let symbol_bits = link.modulation().bits();
        let remaining_bits = codeword_bits - selected * symbol_bits;
        let searched = if remaining_bits > 0 { 1 << remaining_bits } else { 0 };
        let codewords = link.sizes().frame_bits.unwrap_or(0) as usize / codeword_bits;
        let candidates = codewords * ((selected << symbol_bits) + searched);
        let detector = [Detection::Exhaustive, Detection::Dcs1, Detection::Dcs2][selected];
        let claim = format!("`{}`, `{detector}`: candidates in a frame", link.scheme());
        Ok(Claim::exact(claim, paper, candidates as f64))
    };
    Ok((Vec::new(), rows.into_iter().map(claim).collect::<Result<_>>()?))
}

fn fading(lab: &mut Lab, all: &[Line], claims: Vec<Claim>) -> ChartsAndClaims {
    Ok((vec![lab.plot(all, ErrorRate::Frames, false)?, lab.plot(all, ErrorRate::Bits, false)?], claims))
}

fn tcjm_fading(lab: &mut Lab) -> ChartsAndClaims {
    let [alpha, beta, gamma] = TCJM.map(scheme);
    let [alpha_dcs, beta_dcs, gamma_dcs] = TCJM.map(|name| scheme(name).detector(Detection::Dcs1));
    let over_rotation = lab.gain_at(&beta_dcs, &rotation(), ErrorRate::Bits, 5e-5)?;
    let over_dcs = lab.gain_at(&beta, &beta_dcs, ErrorRate::Bits, 5e-5)?;
    let in_frames = lab.gain_at(&beta_dcs, &rotation(), ErrorRate::Frames, 0.01)?;
    let claims = vec![
        Claim::db(Simulated, "`tcjm-beta`, `dcs-1` ahead of `rotation` at BER 5·10⁻⁵", 2.0, over_rotation),
        Claim::db(Simulated, "`tcjm-beta`: `ml` ahead of `dcs-1` at BER 5·10⁻⁵", 0.0, over_dcs),
        Claim::gain_over(Simulated, "`tcjm-beta`, `dcs-1` ahead of `rotation` at FER 0.01", 0.0, in_frames),
    ];
    let alpha_dcs_2 = alpha.clone().detector(Detection::Dcs2);
    fading(lab, &[alpha, alpha_dcs, alpha_dcs_2, beta, beta_dcs, gamma, gamma_dcs, rotation()], claims)
}

fn qcjm_fading(lab: &mut Lab) -> ChartsAndClaims {
    let ml = scheme("qcjm");
    let [dcs_1, dcs_2] = [Detection::Dcs1, Detection::Dcs2].map(|detector| scheme("qcjm").detector(detector));
    let over_dcs = lab.gain_at(&ml, &dcs_1, ErrorRate::Bits, 1e-3)?;
    let in_bits = lab.gain_at(&ml, &vandermonde(), ErrorRate::Bits, 1e-3)?;
    let in_frames = lab.gain_at(&ml, &vandermonde(), ErrorRate::Frames, 0.01)?;
    let with_dcs = lab.gain_at(&dcs_1, &vandermonde(), ErrorRate::Bits, 5e-5)?;
    let claims = vec![
        Claim::db(Simulated, "`qcjm`: `ml` ahead of `dcs-1`", 1.0, over_dcs),
        Claim::gain_over(Simulated, "`qcjm` ahead of `vandermonde`", 0.0, in_bits),
        Claim::gain_over(Simulated, "`qcjm` ahead of `vandermonde` at FER 0.01", 0.0, in_frames),
        Claim::gain_over(Simulated, "`qcjm`, `dcs-1` ahead of `vandermonde` at BER 5·10⁻⁵", 0.0, with_dcs),
    ];
    fading(lab, &[ml, dcs_1, dcs_2, vandermonde()], claims)
}

/// A claim's text, and the gain of a code over unitary spreading.
fn over_spreading(lab: &mut Lab, code: &Line, spreading: &Line) -> Result<(String, f64)> {
    let gain = lab.gain_at(code, spreading, ErrorRate::Frames, 0.01)?;
    Ok((format!("AWGN: `{code}` ahead of unitary spreading at FER 0.01"), gain))
}

fn tcjm_noise(lab: &mut Lab) -> ChartsAndClaims {
    let [alpha, beta, gamma] = TCJM.map(scheme);
    let all = lines(&[alpha, beta, gamma, scheme("hadamard").modulation(Qam::QAM16)], awgn, "");
    let (claim, gain) = over_spreading(lab, &all[0], &all[3])?;
    let mut claims = vec![Claim::loss(Simulated, claim, gain)];
    for code in &all[1..3] {
        let (claim, gain) = over_spreading(lab, code, &all[3])?;
        claims.push(Claim::gain_over(Simulated, claim, 0.0, gain));
    }
    Ok((vec![lab.plot(&all, ErrorRate::Frames, false)?], claims))
}

fn qcjm_noise(lab: &mut Lab) -> ChartsAndClaims {
    let all = lines(&[scheme("qcjm"), scheme("hadamard").modulation(Qam::QAM4)], awgn, "");
    let (claim, gain) = over_spreading(lab, &all[0], &all[1])?;
    Ok((vec![lab.plot(&all, ErrorRate::Frames, false)?], vec![Claim::gain_over(Simulated, claim, 1.0, gain)]))
}
