//! The two shapes that figures are made of: paths and labels.

/// The width of every figure.
pub const WIDTH: f64 = 640.0;

pub(super) const FONT_SIZE: f32 = 13.0;
pub(super) const EXPONENT_SIZE: f32 = 10.0;
/// The height of an exponent's baseline above that of its label.
pub(super) const EXPONENT_RISE: f32 = 6.0;

/// A position, from the top left.
pub type Point = (f64, f64);

/// Red, green and blue, as `0xRRGGBB`.
pub type Colour = u32;

/// How a line is drawn.
#[derive(Clone, Copy, Debug)]
pub struct Pen {
    pub(super) colour: Colour,
    pub(super) width: f64,
    pub(super) dashes: Option<[f32; 2]>,
}

impl Pen {
    /// A solid line.
    pub const fn new(colour: Colour, width: f64) -> Self {
        Self { colour, width, dashes: None }
    }

    /// The same line, in dashes and gaps of these lengths.
    pub const fn dashed(self, dash: f32, gap: f32) -> Self {
        Self { dashes: Some([dash, gap]), ..self }
    }
}

/// The part of a label that lies at its position.
#[derive(Clone, Copy, Debug)]
pub enum Anchor {
    /// The label begins there.
    Start,
    /// The label is centred there.
    Middle,
    /// The label ends there.
    End,
}

/// One line of text.
#[derive(Clone, Debug)]
pub(super) struct Label {
    /// A point on its baseline.
    pub at: Point,
    pub anchor: Anchor,
    /// Clockwise, in degrees.
    pub rotation: f32,
    pub text: String,
    /// Smaller, raised text that follows `text`.
    pub exponent: Option<String>,
}

impl Label {
    /// A level label. Control characters, and the others that XML forbids, become spaces.
    pub fn new(at: Point, anchor: Anchor, text: &str) -> Self {
        let forbidden = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
        Self { at, anchor, rotation: 0.0, text: text.replace(forbidden, " "), exponent: None }
    }
}

/// One step along a path.
#[derive(Clone, Copy, Debug)]
pub(super) enum Step {
    Move(Point),
    Line(Point),
    /// A cubic Bézier curve: its two control points, then its end.
    Curve([Point; 3]),
    Close,
}

#[derive(Clone, Debug)]
pub(super) enum Shape {
    Path { steps: Vec<Step>, pen: Pen, fill: Option<Colour> },
    Label(Label),
}
