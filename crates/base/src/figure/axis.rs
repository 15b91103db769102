//! Axes with round ticks, and the frame that two of them make.

use super::canvas::Canvas;
use super::shape::{Anchor, Label, Pen, Point};

/// Maps values to positions along one side.
#[derive(Clone, Copy)]
pub struct Axis {
    /// The values at the two ends, as logarithms if `log`.
    ends: (f64, f64),
    positions: (f64, f64),
    step: f64,
    log: bool,
}

fn extremes(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    values.filter(|value| value.is_finite()).map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

impl Axis {
    /// Covers the values with about `ticks` round steps. If `snug`, it ends at the values rather than at ticks.
    pub fn linear(values: impl Iterator<Item = f64>, positions: (f64, f64), ticks: f64, snug: bool) -> Self {
        let (low, high) = extremes(values).unwrap_or((0.0, 1.0));
        let (low, high) = if high - low < 1e-9 { (low - 1.0, high + 1.0) } else { (low, high) };
        let decade = 10f64.powf(((high - low) / ticks).log10().floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .map(|factor| factor * decade)
            .find(|step| (high - low) / step <= ticks)
            .unwrap_or(10.0 * decade);
        let margin = 0.015 * (high - low);
        let ends = if snug {
            (low - margin, high + margin)
        } else {
            ((low / step + 1e-6).floor() * step, ((high + margin) / step).ceil() * step)
        };
        Self { ends, positions, step, log: false }
    }

    /// Covers the positive values with whole decades.
    pub fn logarithmic(values: impl Iterator<Item = f64>, positions: (f64, f64)) -> Self {
        let (low, high) = extremes(values.map(f64::log10)).unwrap_or((-6.0, 0.0));
        let ends = (low.floor().min(high.ceil() - 1.0), high.ceil());
        Self { ends, positions, step: ((ends.1 - ends.0) / 12.0).ceil(), log: true }
    }

    fn place(self, scaled: f64) -> f64 {
        let share = (scaled - self.ends.0) / (self.ends.1 - self.ends.0);
        self.positions.0 + share.clamp(0.0, 1.0) * (self.positions.1 - self.positions.0)
    }

    /// The position of a value. One beyond an end lies at that end.
    pub fn position(self, value: f64) -> f64 {
        self.place(if self.log { value.max(f64::MIN_POSITIVE).log10() } else { value })
    }

    /// The distance between two values that differ by so much, on a linear axis.
    pub(super) fn length_of(self, difference: f64) -> f64 {
        difference / (self.ends.1 - self.ends.0) * (self.positions.1 - self.positions.0)
    }

    /// Whether the value lies between the ends.
    pub fn shows(self, value: f64) -> bool {
        (self.ends.0..=self.ends.1).contains(&if self.log { value.log10() } else { value })
    }

    /// Each tick's position and its number. On a logarithmic axis, the number is the exponent of 10.
    fn ticks(self) -> impl Iterator<Item = (f64, String)> {
        let digits = (-self.step.log10().floor()).max(0.0) as usize;
        let steps = (self.ends.0 / self.step - 1e-6).ceil() as i64..=(self.ends.1 / self.step + 1e-6).floor() as i64;
        let values = steps.map(move |k| k as f64 * self.step);
        values.map(move |value| (self.place(value), format!("{value:.digits$}").replace('-', "\u{2212}")))
    }

    fn tick_label(self, at: Point, anchor: Anchor, number: String) -> Label {
        match self.log {
            true => Label { exponent: Some(number), ..Label::new(at, anchor, "10") },
            false => Label::new(at, anchor, &number),
        }
    }
}

/// A plotting area.
#[derive(Clone, Copy)]
pub struct Frame {
    /// From left to right.
    pub x: Axis,
    /// From bottom to top.
    pub y: Axis,
}

impl Frame {
    /// The position of a pair of values.
    pub fn at(self, x: f64, y: f64) -> Point {
        (self.x.position(x), self.y.position(y))
    }

    /// The grid, the border and the labels. Without an `x_label`, the bottom has no numbers either.
    pub fn draw(self, canvas: &mut Canvas, x_label: Option<&str>, y_label: &str) {
        let (left, right) = self.x.positions;
        let (bottom, top) = self.y.positions;
        if self.y.log && self.y.step == 1.0 {
            let decades = self.y.ends.0 as i32..self.y.ends.1 as i32;
            for y in decades.flat_map(|decade| (2..10).map(move |k| self.y.position(f64::from(k) * 10f64.powi(decade))))
            {
                canvas.line(&[(left, y), (right, y)], Pen::new(0xeeeeee, 0.6));
            }
        }
        let grid = Pen::new(0xd0d0d0, 0.7);
        for (y, number) in self.y.ticks() {
            canvas.line(&[(left, y), (right, y)], grid);
            canvas.label(self.y.tick_label((left - 7.0, y + 4.5), Anchor::End, number));
        }
        for (x, number) in self.x.ticks() {
            canvas.line(&[(x, bottom), (x, top)], grid);
            if x_label.is_some() {
                canvas.label(self.x.tick_label((x, bottom + 18.0), Anchor::Middle, number));
            }
        }
        canvas.polygon(&[(left, top), (right, top), (right, bottom), (left, bottom)], Pen::new(0x000000, 1.0), None);
        if let Some(label) = x_label {
            canvas.text((0.5 * (left + right), bottom + 39.0), Anchor::Middle, label);
        }
        canvas.label(Label {
            rotation: -90.0,
            ..Label::new((left - 50.0, 0.5 * (top + bottom)), Anchor::Middle, y_label)
        });
    }
}
