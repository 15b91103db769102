//! Shapes as a PNG image.
//!
//! Text is drawn from the outlines of a built-in font, so that it looks the same on every machine. A label is one line in
//! that font, so each glyph simply follows the last, with kerning, and no text shaper is needed.

use tiny_skia::{Color, FillRule, LineJoin, Paint, Path, PathBuilder, Pixmap, Stroke, StrokeDash, Transform};
use ttf_parser::{Face, GlyphId, OutlineBuilder};

use super::shape::{Anchor, Colour, EXPONENT_RISE, EXPONENT_SIZE, FONT_SIZE, Label, Pen, Point, Shape, Step, WIDTH};
use crate::error::{Error, Result};

/// Pixels for each unit of the drawing: over 300 dpi across a page.
const SCALE: f32 = 3.0;

pub fn encode(shapes: &[Shape], height: f64) -> Result<Vec<u8>> {
    render(shapes, height)?.encode_png().map_err(Error::failure)
}

fn render(shapes: &[Shape], height: f64) -> Result<Pixmap> {
    let font = Face::parse(dejavu::sans::regular(), 0).map_err(Error::failure)?;
    let [width, height] = [WIDTH, height].map(|length| (length as f32 * SCALE) as u32);
    let mut pixels = Pixmap::new(width, height).ok_or_else(|| Error::failure("the figure is too large for a PNG"))?;
    pixels.fill(Color::WHITE);
    let to_pixels = Transform::from_scale(SCALE, SCALE);
    for shape in shapes {
        let (outline, fill, pen) = match shape {
            Shape::Path { steps, pen, fill } => (path(steps), *fill, Some(pen)),
            Shape::Label(label) => (letters(label, &font), Some(0x000000), None),
        };
        // A label of spaces has no outline, and neither has a path through a NaN.
        let Some(outline) = outline else { continue };
        if let Some(colour) = fill {
            pixels.fill_path(&outline, &paint(colour), FillRule::Winding, to_pixels, None);
        }
        if let Some(pen) = pen {
            pixels.stroke_path(&outline, &paint(pen.colour), &stroke(pen), to_pixels, None);
        }
    }
    Ok(pixels)
}

fn paint(colour: Colour) -> Paint<'static> {
    let [_, red, green, blue] = colour.to_be_bytes();
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, u8::MAX);
    paint
}

fn stroke(pen: &Pen) -> Stroke {
    let dash = pen.dashes.and_then(|lengths| StrokeDash::new(lengths.to_vec(), 0.0));
    Stroke { width: pen.width as f32, line_join: LineJoin::Round, dash, ..Stroke::default() }
}

fn path(steps: &[Step]) -> Option<Path> {
    let mut path = PathBuilder::new();
    for step in steps {
        match *step {
            Step::Move((x, y)) => path.move_to(x as f32, y as f32),
            Step::Line((x, y)) => path.line_to(x as f32, y as f32),
            Step::Curve(points) => {
                let [first, second, end] = points.map(|(x, y): Point| (x as f32, y as f32));
                path.cubic_to(first.0, first.1, second.0, second.1, end.0, end.1);
            }
            Step::Close => path.close(),
        }
    }
    path.finish()
}

/// The outlines of a label's letters, in their place.
fn letters(label: &Label, font: &Face<'_>) -> Option<Path> {
    let mut line = Typesetter::default();
    line.write(&label.text, font, FONT_SIZE);
    line.y = -EXPONENT_RISE;
    line.write(label.exponent.as_deref().unwrap_or(""), font, EXPONENT_SIZE);
    let shift = match label.anchor {
        Anchor::Start => 0.0,
        Anchor::Middle => -line.x / 2.0,
        Anchor::End => -line.x,
    };
    let position = Transform::from_translate(label.at.0 as f32, label.at.1 as f32);
    line.path.finish()?.transform(position.pre_rotate(label.rotation).pre_translate(shift, 0.0))
}

/// Collects the outlines of glyphs along a line.
#[derive(Default)]
struct Typesetter {
    path: PathBuilder,
    /// The origin of the next glyph.
    x: f32,
    y: f32,
    /// Units of the drawing for each unit of the font.
    scale: f32,
}

impl Typesetter {
    fn write(&mut self, text: &str, font: &Face<'_>, size: f32) {
        self.scale = size / f32::from(font.units_per_em());
        let mut previous: Option<GlyphId> = None;
        for glyph in text.chars().map(|letter| font.glyph_index(letter).unwrap_or_default()) {
            let kerning = previous.zip(font.tables().kern).and_then(|(left, table)| {
                table.subtables.into_iter().find_map(|part| part.glyphs_kerning(left, glyph))
            });
            self.x += self.scale * f32::from(kerning.unwrap_or(0));
            font.outline_glyph(glyph, self);
            self.x += self.scale * f32::from(font.glyph_hor_advance(glyph).unwrap_or(0));
            previous = Some(glyph);
        }
    }

    /// A point of the glyph, in the drawing. A font's y axis points up, and a drawing's down.
    fn place(&self, x: f32, y: f32) -> (f32, f32) {
        (self.x + self.scale * x, self.y - self.scale * y)
    }
}

impl OutlineBuilder for Typesetter {
    fn move_to(&mut self, x: f32, y: f32) {
        let (x, y) = self.place(x, y);
        self.path.move_to(x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        let (x, y) = self.place(x, y);
        self.path.line_to(x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        let (x1, y1) = self.place(x1, y1);
        let (x, y) = self.place(x, y);
        self.path.quad_to(x1, y1, x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        let (x1, y1) = self.place(x1, y1);
        let (x2, y2) = self.place(x2, y2);
        let (x, y) = self.place(x, y);
        self.path.cubic_to(x1, y1, x2, y2, x, y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}

#[cfg(test)]
mod tests {
    use super::super::canvas::Canvas;
    use super::*;

    /// Holds the left, top, right and bottom of a label's letters to those that are expected.
    #[track_caller]
    fn assert_extent(label: &Label, expected: [f32; 4]) {
        let bounds = letters(label, &Face::parse(dejavu::sans::regular(), 0).unwrap()).unwrap().bounds();
        let found = [bounds.left(), bounds.top(), bounds.right(), bounds.bottom()];
        assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 0.3), "{found:?}");
    }

    #[test]
    fn letters_stand_on_the_baseline_where_the_anchor_says() {
        let label = |anchor: Anchor, text: &str| Label::new((300.0, 100.0), anchor, text);
        // A capital of DejaVu Sans is 0.73 of the font's size high, and an H is 0.75 wide.
        for (anchor, left) in [(Anchor::Start, 300.0), (Anchor::Middle, 280.4), (Anchor::End, 260.9)] {
            assert_extent(&label(anchor, "HHHH"), [left + 1.3, 90.5, left + 37.8, 100.0]);
        }
        assert_extent(&Label { exponent: Some("H".into()), ..label(Anchor::Start, "H") }, [301.3, 86.7, 316.3, 100.0]);
        assert_extent(&Label { rotation: -90.0, ..label(Anchor::Middle, "HHHH") }, [290.5, 81.8, 300.0, 118.3]);
    }

    #[test]
    fn a_dashed_line_has_its_colour_in_the_dashes_and_white_in_the_gaps() {
        let mut canvas = Canvas::default();
        canvas.line(&[(0.0, 5.0), (100.0, 5.0)], Pen::new(0x0072b2, 2.0).dashed(6.0, 4.0));
        canvas.line(&[(0.0, f64::NAN), (100.0, 5.0)], Pen::new(0x000000, 2.0));
        let pixels = render(&canvas.finish(10.0).shapes, 10.0).unwrap();
        let colour_at = |x: f32| {
            let pixel = pixels.pixel((x * SCALE) as u32, (5.0 * SCALE) as u32).unwrap();
            u32::from_be_bytes([0, pixel.red(), pixel.green(), pixel.blue()])
        };
        assert_eq!([3.0, 8.0, 13.0].map(colour_at), [0x0072b2, 0xffffff, 0x0072b2]);
    }
}
