//! Curves over one axis, with intervals and a legend.

use super::Figure;
use super::axis::{Axis, Frame};
use super::canvas::{COLOURS, Canvas};
use super::shape::{Anchor, Colour, Pen, Point, WIDTH};

const LEFT: f64 = 70.0;
const RIGHT: f64 = WIDTH - 16.0;
const BOTTOM: f64 = 390.0;
const TOP: f64 = 14.0;
/// Characters of a legend entry, and the room that one takes.
const MAX_LABEL: usize = 68;
const CHARACTER: f64 = 7.4;

/// One point of a curve.
#[derive(Clone, Copy, Debug)]
pub struct Mark {
    /// Along the horizontal axis.
    pub x: f64,
    /// Along the vertical axis.
    pub y: f64,
    /// The ends of an error bar on `y`.
    pub interval: Option<(f64, f64)>,
    /// Only known to lie below `y`. It gets an arrow, and the curve leaves it out.
    pub upper_bound: bool,
}

impl Mark {
    /// A plain point.
    pub fn at(x: f64, y: f64) -> Self {
        Self { x, y, interval: None, upper_bound: false }
    }
}

/// One curve.
#[derive(Clone, Debug, Default)]
pub struct Series {
    /// Its entry in the legend.
    pub label: String,
    /// Its points, from left to right.
    pub marks: Vec<Mark>,
    /// Makes it a theory for the series of this index: dashed, in that one's colour, and with no say in the axes.
    pub theory_of: Option<usize>,
}

/// Curves over one axis, with a legend.
#[derive(Clone, Debug, Default)]
pub struct Chart {
    /// The title of the horizontal axis.
    pub x_label: String,
    /// The title of the vertical axis.
    pub y_label: String,
    /// Whether the vertical axis is logarithmic.
    pub log: bool,
    /// A value to draw a line across at.
    pub level: Option<f64>,
    /// The curves.
    pub series: Vec<Series>,
}

impl Series {
    fn stroke(&self, canvas: &mut Canvas, index: usize, points: &[Point]) -> Colour {
        let colour = COLOURS[self.theory_of.unwrap_or(index) % COLOURS.len()];
        let pen = if self.theory_of.is_some() { Pen::new(colour, 1.2).dashed(6.0, 4.0) } else { Pen::new(colour, 1.6) };
        canvas.line(points, pen);
        colour
    }

    fn draw(&self, canvas: &mut Canvas, frame: Frame, index: usize) {
        let on_curve = self.marks.iter().filter(|mark| !mark.upper_bound && frame.y.shows(mark.y));
        let colour = self.stroke(canvas, index, &on_curve.map(|mark| frame.at(mark.x, mark.y)).collect::<Vec<_>>());
        let every = self.marks.len().div_ceil(20);
        for (k, mark) in self.marks.iter().enumerate().filter(|_| self.theory_of.is_none()) {
            let (x, y) = frame.at(mark.x, mark.y);
            let pen = Pen::new(colour, 1.1);
            if mark.upper_bound {
                canvas.line(&[(x - 4.0, y), (x + 4.0, y)], pen);
                canvas.line(&[(x, y), (x, y + 11.0)], pen);
                canvas.line(&[(x - 3.5, y + 6.5), (x, y + 11.0), (x + 3.5, y + 6.5)], pen);
                continue;
            }
            if let Some((low, high)) = mark.interval {
                let ends = [low, high].map(|end| (x, frame.y.position(end)));
                canvas.line(&ends, pen);
                ends.iter().for_each(|&(x, y)| canvas.line(&[(x - 3.0, y), (x + 3.0, y)], pen));
            }
            if k % every == index % every {
                canvas.marker((x, y), index, colour);
            }
        }
    }
}

impl Chart {
    /// Lays it out as a figure.
    pub fn draw(&self) -> Figure {
        let marks = || self.series.iter().filter(|series| series.theory_of.is_none()).flat_map(|series| &series.marks);
        // An arrow hangs below its bound.
        let heights = marks().flat_map(|mark| {
            [mark.y, if mark.upper_bound { 0.6 * mark.y } else { mark.interval.map_or(mark.y, |interval| interval.1) }]
        });
        let y = match self.log {
            true => Axis::logarithmic(heights, (BOTTOM, TOP)),
            false => Axis::linear(heights.chain([0.0]).chain(self.level), (BOTTOM, TOP), 9.0, false),
        };
        let frame = Frame { x: Axis::linear(marks().map(|mark| mark.x), (LEFT, RIGHT), 11.0, true), y };
        let mut canvas = Canvas::default();
        frame.draw(&mut canvas, Some(&self.x_label), &self.y_label);
        if let Some(level) = self.level.filter(|level| y.shows(*level)) {
            canvas.line(
                &[(LEFT, y.position(level)), (RIGHT, y.position(level))],
                Pen::new(0x555555, 1.0).dashed(2.0, 3.0),
            );
        }
        self.series.iter().enumerate().for_each(|(index, series)| series.draw(&mut canvas, frame, index));
        let height = self.legend(&mut canvas, BOTTOM + 62.0);
        canvas.finish(height)
    }

    /// Below the plot, where it hides no curve. Returns where it ends.
    fn legend(&self, canvas: &mut Canvas, top: f64) -> f64 {
        let shorten = |label: &str| match label.chars().count() {
            long @ MAX_LABEL.. => {
                label.chars().take(20).chain(['…']).chain(label.chars().skip(long + 21 - MAX_LABEL)).collect()
            }
            _ => label.to_owned(),
        };
        let labels: Vec<String> = self.series.iter().map(|series| shorten(&series.label)).collect();
        let width = 50.0 + CHARACTER * labels.iter().map(|label| label.chars().count()).max().unwrap_or(0) as f64;
        let columns = (((RIGHT - LEFT) / width) as usize).max(1);
        for (index, (series, label)) in self.series.iter().zip(&labels).enumerate() {
            let x = LEFT + (index % columns) as f64 * width;
            let y = top + (index / columns) as f64 * 19.0;
            let colour = series.stroke(canvas, index, &[(x, y), (x + 28.0, y)]);
            if series.theory_of.is_none() {
                canvas.marker((x + 14.0, y), index, colour);
            }
            canvas.text((x + 35.0, y + 4.5), Anchor::Start, label);
        }
        top + self.series.len().div_ceil(columns) as f64 * 19.0
    }
}
