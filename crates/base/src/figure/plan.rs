//! A plan as a picture: the pairs as arcs, over the gains, over the powers.

use super::Figure;
use super::axis::{Axis, Frame};
use super::canvas::{COLOURS, Canvas};
use super::shape::{Anchor, Pen, WIDTH};

const SIDES: (f64, f64) = (70.0, WIDTH - 16.0);
/// Where the arcs stand, and the height of the widest.
const ARCS: (f64, f64) = (140.0, 105.0);
/// A subchannel's roles, in the order of their colours.
const ROLES: [&str; 3] = ["strong", "weak", "alone"];

/// One subchannel of a plan.
#[derive(Clone, Copy, Debug)]
pub struct Bar {
    /// Its frequency in subcarrier spacings, in OFDM.
    pub subcarrier: Option<isize>,
    /// Its place among the eigenmodes of its subcarrier, from 0.
    pub mode: usize,
    /// Its amplitude gain.
    pub gain: f64,
    /// Its transmit power.
    pub power: f64,
}

/// Draws the pairs, each as its strong and its weak subchannel, and the subchannels that are in no pair.
pub fn draw(title: &str, pairs: &[[Bar; 2]], singles: &[Bar]) -> Figure {
    let paired = pairs.iter().flat_map(|[strong, weak]| [(strong, 0), (weak, 1)]);
    let all: Vec<(&Bar, usize)> = paired.chain(singles.iter().map(|single| (single, 2))).collect();
    let modes = all.iter().map(|(bar, _)| bar.mode + 1).max().unwrap_or(1) as f64;
    let centre =
        |bar: &Bar| bar.subcarrier.map_or(bar.mode as f64, |at| at as f64 + (bar.mode as f64 + 0.5) / modes - 0.5);
    let ofdm = all.iter().any(|(bar, _)| bar.subcarrier.is_some());
    let spacing = if ofdm { modes.recip() } else { 1.0 };
    let edges = all.iter().flat_map(|(bar, _)| [centre(bar) - 0.5 * spacing, centre(bar) + 0.5 * spacing]);
    let x = Axis::linear(edges, SIDES, (all.len() as f64 * spacing + 0.01).min(11.0), true);
    let bar_width = (0.75 * x.length_of(spacing)).clamp(0.3, 60.0);

    let mut canvas = Canvas::default();
    canvas.text((SIDES.0, 20.0), Anchor::Start, title);
    for pair in pairs {
        let [strong, weak] = pair.map(|bar| x.position(centre(&bar)));
        let span = (strong - weak).abs();
        let rise = ARCS.1 * (span / (SIDES.1 - SIDES.0)).powf(0.7);
        let pen = Pen::new(0x444444, (0.25 * bar_width).clamp(0.15, 1.2));
        canvas.arch((0.5 * (strong + weak), ARCS.0), (0.5 * span, rise), pen);
    }
    let mut panel = |heights: (f64, f64), x_label: Option<&str>, y_label: &str, value: fn(&Bar) -> f64| {
        let y = Axis::linear(all.iter().map(|(bar, _)| value(bar)).chain([0.0]), heights, 5.0, false);
        let frame = Frame { x, y };
        frame.draw(&mut canvas, x_label, y_label);
        for (bar, role) in &all {
            let ends = [0.0, value(bar)].map(|height| frame.at(centre(bar), height));
            canvas.line(&ends, Pen::new(COLOURS[*role], bar_width));
        }
    };
    panel((290.0, ARCS.0), None, "amplitude gain", |bar| bar.gain);
    panel((440.0, 310.0), Some(if ofdm { "subcarrier" } else { "eigenmode" }), "power", |bar| bar.power);
    let shown = (0..ROLES.len()).filter(|role| all.iter().any(|bar| bar.1 == *role));
    for (column, role) in shown.enumerate() {
        let left = SIDES.0 + 100.0 * column as f64;
        canvas.line(&[(left, 500.0), (left + 20.0, 500.0)], Pen::new(COLOURS[role], 10.0));
        canvas.text((left + 27.0, 504.5), Anchor::Start, ROLES[role]);
    }
    canvas.finish(520.0)
}
