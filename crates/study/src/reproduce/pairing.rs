//! The paper on pairing for capacity. [`PAPER`] cites it and states what is maximised.

use num_complex::Complex32;

use super::Method::{Computed, Simulated};
use super::lab::Lab;
use super::line::{Line, Scenario, lines, scheme, two_subchannels};
use super::{ChartsAndClaims, Claim, Method, Paper, pairs, xy};
use pairwave_core::{ChannelModel, LinkBuilder, Pairing, Power, Qam, Result};

pub const PAPER: Paper = Paper {
    name: "pairing",
    title: "Precoding by Pairing Subchannels to Increase MIMO Capacity with Discrete Input Alphabets",
    authors: xy::AUTHORS,
    publication: "*IEEE Transactions on Information Theory* 57(7), 4156–4169, 2011, doi:10.1109/TIT.2011.2146050",
    notes: "Here SNRs are compared at a mutual information, not at an error rate. A pair of subchannels with the gains λ₁ ≥ λ₂ has
the condition number β = λ₁/λ₂. With the power P, two QAM symbols u, a rotation R(θ) and unit noise n, it receives

```text
r = √P · diag(λ₁ √f, λ₂ √(1 − f)) · R(θ) · u + n
```

`x-capacity` chooses the angle θ and the strong subchannel's share f of the power that maximise I(u; r), which is the
paper's (19). Figure 1 is left out, as the text does not give its codes.",
    recipes: &[
        pairs::RECIPES,
        &[
            ("pairing-7", "Two subchannels with β = 2.", against_waterfilling),
            ("pairing-8", "4-QAM at several condition numbers.", small_alphabet),
            ("pairing-9", "`x-capacity` with 16-QAM at several condition numbers.", large_alphabet),
            ("pairing-10", "Two pairings of the gains 0.8, 0.4, 0.4 and 0.2, with 16-QAM.", two_pairings),
            (
                "pairing-11",
                "Against the best full precoder, with 4-QAM. The paper does not print its DSL channel, so these are the gains of figure 10, and agreement does not test its claims.",
                full_precoder,
            ),
            ("pairing-12", "4×4 Rayleigh fading with 16-QAM.", ergodic),
            ("pairing-13", "Five taps on 32 subcarriers, with 16-QAM. The paper puts X-pairing behind Hungarian pairing, which we read as a gap that its plot can show.", ofdm),
            ("pairing-14", "Pairings on the same channel.", heuristics),
        ],
    ],
};

/// The schemes with QAM inputs.
const DISCRETE: [&str; 3] = ["x-capacity", "mercury", "waterfilling"];

fn four_gains(qam: Qam) -> impl Scenario {
    move |link: LinkBuilder| link.antennas(4, 4).modulation(qam).channel(ChannelModel::diagonal(&[0.8, 0.4, 0.4, 0.2]))
}

fn five_taps(link: LinkBuilder) -> LinkBuilder {
    let taps = [(-0.454, 0.145), (-0.258, 0.198), (0.0783, 0.069), (-0.408, -0.396), (-0.532, -0.224)];
    let channel = ChannelModel::taps(&taps.map(|(re, im)| Complex32::new(re, im)));
    link.modulation(Qam::QAM16).ofdm(32, 8).channel(channel)
}

/// `x-capacity` as the paper runs it in OFDM: with waterfilling among the pairs.
fn waterfilled(pairing: Pairing) -> Line {
    scheme("x-capacity").pairing(pairing).power(Power::Waterfilling)
}

/// How far each of the schemes is behind the `best`, at so many bits per channel use, beside the paper's gap in dB.
fn behind(
    lab: &Lab,
    method: Method,
    best: &Line,
    bits: f64,
    scenario: impl Scenario,
    rows: &[(&Line, f64)],
) -> Result<Vec<Claim>> {
    let claim = |&(scheme, paper): &(&Line, f64)| {
        let gap = lab.gain_at_rate(bits, best, scheme, scenario)?;
        Ok(Claim::db(method, format_args!("{bits} bpcu: `{scheme}` behind `{best}`"), paper, gap))
    };
    rows.iter().map(claim).collect()
}

fn against_waterfilling(lab: &mut Lab) -> ChartsAndClaims {
    let gaussian = scheme("gaussian");
    let discrete = DISCRETE.map(scheme);
    let scenario = |qam| two_subchannels(2.0, qam);
    let mut all = lines(std::slice::from_ref(&gaussian), scenario(Qam::QAM4), "");
    all.extend([Qam::QAM4, Qam::QAM16].map(|qam| lines(&discrete, scenario(qam), &format!(", {qam}"))).concat());
    let rows: Vec<_> = discrete.iter().zip([0.8, 1.9, 2.8]).collect();
    Ok((vec![lab.information(&all, -3, 27)?], behind(lab, Computed, &gaussian, 3.0, scenario(Qam::QAM4), &rows)?))
}

fn over_betas(schemes: &[Line], qam: Qam, betas: &[f64]) -> Vec<Line> {
    betas.iter().flat_map(|beta| lines(schemes, two_subchannels(*beta, qam), &format!(", β = {beta}"))).collect()
}

fn small_alphabet(lab: &mut Lab) -> ChartsAndClaims {
    let schemes = ["x-capacity", "mercury"].map(scheme);
    let gain = |beta| lab.gain_at_rate(3.0, &schemes[0], &schemes[1], two_subchannels(beta, Qam::QAM4));
    let claims = vec![
        Claim::db(Computed, "β = 1, 3 bpcu: `x-capacity` ahead of `mercury`", 0.0, gain(1.0)?),
        Claim::gain_over(Computed, "that gain grows with β: at 4 less at 2", 0.0, gain(4.0)? - gain(2.0)?),
    ];
    Ok((vec![lab.information(&over_betas(&schemes, Qam::QAM4, &[1.0, 2.0, 4.0]), -5, 25)?], claims))
}

fn large_alphabet(lab: &mut Lab) -> ChartsAndClaims {
    let x = scheme("x-capacity");
    let snr = |bits, beta| lab.snr_for_rate(&x.on(two_subchannels(beta, Qam::QAM16)), bits);
    let claims = vec![
        Claim::gain_over(Computed, "1 bpcu: β = 8 ahead of β = 1", 0.0, snr(1.0, 1.0)? - snr(1.0, 8.0)?),
        Claim::gain_over(Computed, "7 bpcu: β = 1 ahead of β = 8", 0.0, snr(7.0, 8.0)? - snr(7.0, 1.0)?),
    ];
    Ok((vec![lab.information(&over_betas(&[x], Qam::QAM16, &[1.0, 2.0, 4.0, 8.0]), -3, 30)?], claims))
}

fn two_pairings(lab: &mut Lab) -> ChartsAndClaims {
    let [conjectured, crossed] =
        [Pairing::Conjectured, Pairing::X].map(|pairing| scheme("x-capacity").pairing(pairing));
    let scenario = four_gains(Qam::QAM16);
    let gain = lab.gain_at_rate(12.0, &crossed, &conjectured, scenario)?;
    let claim = Claim::gain_over(Computed, "12 bpcu: pairs (1, 4), (2, 3) ahead of (1, 3), (2, 4)", 0.0, gain);
    let schemes = [scheme("gaussian"), scheme("mercury"), conjectured, crossed];
    Ok((vec![lab.information(&lines(&schemes, scenario, ""), 3, 30)?], vec![claim]))
}

fn full_precoder(lab: &mut Lab) -> ChartsAndClaims {
    let schemes = ["full-precoder", "x-capacity", "mercury"].map(scheme);
    let scenario = four_gains(Qam::QAM4);
    let plot = lab.information(&lines(&schemes, scenario, ""), 6, 21)?;
    let [full, x, mercury] = &schemes;
    // The full precoder's mutual information is a Monte Carlo estimate.
    let claims = behind(lab, Simulated, full, 6.0, scenario, &[(x, 0.4), (mercury, 2.3)])?;
    Ok((vec![plot], claims.into_iter().map(Claim::on_a_substitute).collect()))
}

fn ergodic(lab: &mut Lab) -> ChartsAndClaims {
    let schemes =
        [scheme("gaussian"), scheme("x-capacity").pairing(Pairing::Best), scheme("mercury"), scheme("waterfilling")];
    let scenario = |link: LinkBuilder| link.antennas(4, 4).modulation(Qam::QAM16);
    let plot = lab.information(&lines(&schemes, scenario, ""), 0, 21)?;
    let [gaussian, x, mercury, waterfilling] = &schemes;
    let rows = [(x, 1.2), (mercury, 3.1), (waterfilling, 4.4)];
    Ok((vec![plot], behind(lab, Simulated, gaussian, 12.0, scenario, &rows)?))
}

fn ofdm(lab: &mut Lab) -> ChartsAndClaims {
    let schemes = [scheme("gaussian"), scheme("mercury"), waterfilled(Pairing::X), waterfilled(Pairing::Hungarian)];
    let [gaussian, mercury, crossed, hungarian] = &schemes;
    let gain = |bits, first, second| lab.gain_at_rate(bits, first, second, five_taps);
    let claims = vec![
        Claim::db(Computed, "3 bpcu: Hungarian pairing behind `gaussian`", 1.1, gain(3.0, gaussian, hungarian)?),
        Claim::db(Computed, "3 bpcu: Hungarian pairing ahead of `mercury`", 1.6, gain(3.0, hungarian, mercury)?),
        Claim::db(Computed, "2 bpcu: Hungarian pairing ahead of `mercury`", 0.7, gain(2.0, hungarian, mercury)?),
        Claim::gain_over(Computed, "3 bpcu: Hungarian ahead of X-pairing", 0.1, gain(3.0, hungarian, crossed)?),
    ];
    Ok((vec![lab.information(&lines(&schemes, five_taps, ""), 0, 21)?], claims))
}

fn heuristics(lab: &mut Lab) -> ChartsAndClaims {
    let [conjectured, random, hungarian] = [Pairing::Conjectured, Pairing::Random, Pairing::Hungarian].map(waterfilled);
    let over_conjectured = |bits: f64, paper| -> Result<Claim> {
        let gain = lab.gain_at_rate(bits, &hungarian, &conjectured, five_taps)?;
        Ok(Claim::db(Computed, format_args!("{bits} bpcu: Hungarian ahead of conjectured pairing"), paper, gain))
    };
    let over_random = lab.gain_at_rate(3.0, &conjectured, &random, five_taps)?;
    let claims = vec![
        over_conjectured(3.0, 0.2)?,
        over_conjectured(3.5, 0.7)?,
        Claim::gain_over(Simulated, "3 bpcu: conjectured ahead of random pairing", 0.0, over_random),
    ];
    let schemes = [scheme("gaussian"), scheme("mercury"), conjectured, random, hungarian];
    Ok((vec![lab.information(&lines(&schemes, five_taps, ""), 0, 21)?], claims))
}
