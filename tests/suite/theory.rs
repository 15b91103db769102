//! The papers' analysis, against the simulation.

use pairwave::study::StopRule;
use pairwave::study::theory::{Theory, diversity_order, x_code_asymptote};
use pairwave::{Link, Qam};

use crate::common::*;

#[test]
fn the_diversity_orders_are_the_papers() {
    let order = |scheme, tx, rx, streams| {
        diversity_order(&Link::builder(scheme).antennas(tx, rx).streams(streams).build().unwrap())
    };
    assert_eq!(
        [order("svd", 4, 4, 4), order("x-code", 4, 4, 4), order("y-code", 3, 2, 2)],
        [Some(1), Some(9), Some(6)]
    );
    assert_eq!(
        [order("arith-mber", 4, 4, 2), order("thp", 4, 3, 3), order("mercury", 2, 2, 2)],
        [Some(9), Some(2), None]
    );
}

#[test]
fn the_union_bounds_lie_above_the_simulation_and_close_to_it_at_high_snr() {
    let curves = curves("demo", "channel.snr_db=27", "link.scheme=svd,x-code,x-precoder,y-precoder");
    for (description, point) in curves.descriptions().zip(sweep(&curves, &[], StopRule::exactly(60_000_000)).points) {
        let bound = Theory::new(description.link()).union_bound(27.0).unwrap();
        for ratio in [bound.ber / point.report.ber, bound.wer / point.report.wer] {
            assert!((0.93..1.9).contains(&ratio), "{}: {ratio}", point.curve);
        }
    }
}

#[test]
fn the_x_codes_union_bound_meets_its_closed_form() {
    for qam in [Qam::QAM4, Qam::QAM16] {
        let bound = Theory::new(&Link::builder("x-code").antennas(2, 2).modulation(qam).build().unwrap())
            .union_bound(60.0)
            .unwrap();
        assert!((bound.wer / (2.0 * x_code_asymptote(qam, 60.0)) - 1.0).abs() < 0.08, "{qam}: {bound:?}");
    }
}

#[test]
fn the_y_schemes_err_as_their_exact_probability_says() {
    let curves = curves(
        "demo",
        "link.modulation=4qam channel.snr_db=9",
        "link.scheme=y-exact,y-code,y-precoder link.tx=2,3 link.rx=3",
    );
    let points = sweep(&curves, &[], StopRule::exactly(8_000_000)).points;
    for (description, point) in curves.descriptions().zip(&points) {
        let exact = Theory::new(description.link()).y_word_error(9.0).unwrap();
        assert!((exact / point.report.wer - 1.0).abs() < 0.04, "{}: {exact} for {}", point.curve, point.report.wer);
    }
    assert!(points[0].report.wer < points[2].report.wer.min(points[4].report.wer));
}
