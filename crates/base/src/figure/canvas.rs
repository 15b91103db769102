//! Draws lines, markers and text.

use std::sync::OnceLock;

use super::Figure;
use super::shape::{Anchor, Colour, Label, Pen, Point, Shape, Step};

/// Okabe and Ito's colours, which readers with any colour vision tell apart. Their yellow is too pale for lines.
pub const COLOURS: [Colour; 7] = [0x0072b2, 0xd55e00, 0x009e73, 0x000000, 0xcc79a7, 0xe69f00, 0x56b4e9];
const WHITE: Colour = 0xffffff;

/// A figure that is being drawn. Each shape covers those before it.
#[derive(Default)]
pub struct Canvas {
    shapes: Vec<Shape>,
}

impl Canvas {
    /// Joins the points. Fewer than two draw nothing.
    pub fn line(&mut self, points: &[Point], pen: Pen) {
        if points.len() > 1 {
            self.shapes.push(Shape::Path { steps: polyline(points), pen, fill: None });
        }
    }

    /// Joins the corners, and the last to the first.
    pub(super) fn polygon(&mut self, corners: &[Point], pen: Pen, fill: Option<Colour>) {
        let mut steps = polyline(corners);
        steps.push(Step::Close);
        self.shapes.push(Shape::Path { steps, pen, fill });
    }

    /// The upper half of an ellipse, with these horizontal and vertical radii.
    pub(super) fn arch(&mut self, centre: Point, radii: (f64, f64), pen: Pen) {
        let mut steps = vec![Step::Move((centre.0 - radii.0, centre.1))];
        steps.extend(half_ellipse(centre, radii));
        self.shapes.push(Shape::Path { steps, pen, fill: None });
    }

    /// One level line of text, whose baseline passes through `at`.
    pub fn text(&mut self, at: Point, anchor: Anchor, text: &str) {
        self.label(Label::new(at, anchor, text));
    }

    pub(super) fn label(&mut self, label: Label) {
        self.shapes.push(Shape::Label(label));
    }

    /// Marker number `kind`. Curves differ in their markers too, so that they can be told apart in grey.
    pub fn marker(&mut self, centre: Point, kind: usize, colour: Colour) {
        const RADIUS: f64 = 3.3;
        let pen = Pen::new(colour, 1.2);
        let fill = Some(if (kind / 4).is_multiple_of(2) { WHITE } else { colour });
        let offsets: &[Point] = match kind % 4 {
            0 => {
                let mut steps = vec![Step::Move((centre.0 - RADIUS, centre.1))];
                steps.extend(half_ellipse(centre, (RADIUS, RADIUS)));
                steps.extend(half_ellipse(centre, (-RADIUS, -RADIUS)));
                return self.shapes.push(Shape::Path { steps, pen, fill });
            }
            1 => &[(-3.0, -3.0), (3.0, -3.0), (3.0, 3.0), (-3.0, 3.0)],
            2 => &[(0.0, -4.2), (3.8, 2.4), (-3.8, 2.4)],
            _ => &[(0.0, -4.2), (4.2, 0.0), (0.0, 4.2), (-4.2, 0.0)],
        };
        let corners: Vec<Point> = offsets.iter().map(|(x, y)| (centre.0 + x, centre.1 + y)).collect();
        self.polygon(&corners, pen, fill);
    }

    /// The figure, cut off at this height.
    pub fn finish(self, height: f64) -> Figure {
        Figure { shapes: self.shapes, height, svg: OnceLock::new() }
    }
}

fn polyline(points: &[Point]) -> Vec<Step> {
    let step = |(index, point): (usize, &Point)| if index == 0 { Step::Move(*point) } else { Step::Line(*point) };
    points.iter().enumerate().map(step).collect()
}

/// From the left of an ellipse over its top to its right. With both radii negated, it is the other half.
fn half_ellipse(centre: Point, radii: (f64, f64)) -> [Step; 2] {
    /// With its control points so far along the tangents, a cubic curve is within 0.03% of a quarter circle.
    const CONTROL: f64 = 0.552_284_75;
    let quarters = [[(-1.0, CONTROL), (-CONTROL, 1.0), (0.0, 1.0)], [(CONTROL, 1.0), (1.0, CONTROL), (1.0, 0.0)]];
    quarters.map(|points| Step::Curve(points.map(|(x, y)| (centre.0 + x * radii.0, centre.1 - y * radii.1))))
}
