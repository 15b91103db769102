//! Replaces the text of a [`Canvas`](super::canvas::Canvas) by the outlines of its letters.
//!
//! Labels are single lines in one font, so each glyph simply follows the last, with kerning. A text shaper would add half
//! a minute to the first build.

use resvg::usvg::roxmltree::{Document, Node};
use ttf_parser::{Face, GlyphId, OutlineBuilder};

use crate::error::{Error, Result};

/// The same drawing, with a `<path>` for each `<text>`.
pub fn text_to_paths(svg: &str) -> Result<String> {
    let font = Face::parse(dejavu::sans::regular(), 0).map_err(Error::failure)?;
    let document = Document::parse(svg).map_err(Error::failure)?;
    let mut drawing = String::new();
    let mut copied = 0;
    for text in document.descendants().filter(|node| node.has_tag_name("text")) {
        drawing += &svg[copied..text.range().start];
        drawing += &path_of(text, &font);
        copied = text.range().end;
    }
    Ok(drawing + &svg[copied..])
}

fn path_of(text: Node<'_, '_>, font: &Face<'_>) -> String {
    let mut pen = Pen::default();
    for run in text.descendants().filter(Node::is_text) {
        let inherited = |name: &str| run.ancestors().find_map(|node| node.attribute(name)?.parse::<f32>().ok());
        pen.scale = inherited("font-size").unwrap_or(0.0) / f32::from(font.units_per_em());
        pen.y += inherited("dy").unwrap_or(0.0);
        pen.write(run.text().unwrap_or(""), font);
    }
    let shift = match text.attribute("text-anchor") {
        Some("middle") => -pen.x / 2.0,
        Some("end") => -pen.x,
        _ => 0.0,
    };
    let place = text.attribute("transform").unwrap_or("");
    format!("<path transform=\"{place} translate({shift} 0)\" d=\"{}\"/>", pen.path)
}

/// Collects glyphs as SVG path data.
#[derive(Default)]
struct Pen {
    path: String,
    /// The origin of the next glyph.
    x: f32,
    y: f32,
    /// Units of the drawing for each unit of the font.
    scale: f32,
}

impl Pen {
    fn write(&mut self, text: &str, font: &Face<'_>) {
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

    /// A font's y axis points up, and a drawing's down.
    fn step(&mut self, command: char, points: &[(f32, f32)]) {
        self.path.push(command);
        for (x, y) in points {
            self.path += &format!("{:.2} {:.2} ", self.x + self.scale * x, self.y - self.scale * y);
        }
    }
}

impl OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.step('M', &[(x, y)]);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.step('L', &[(x, y)]);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.step('Q', &[(x1, y1), (x, y)]);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.step('C', &[(x1, y1), (x2, y2), (x, y)]);
    }

    fn close(&mut self) {
        self.step('Z', &[]);
    }
}

#[cfg(test)]
mod tests {
    use resvg::usvg;

    use super::super::canvas::Canvas;
    use super::*;

    /// Left, top, right and bottom of the letters of one label at (300, 100).
    fn extent(anchor: &str, markup: &str) -> [f32; 4] {
        let mut canvas = Canvas::default();
        canvas.markup((300.0, 100.0), anchor, 0, markup);
        let svg = text_to_paths(canvas.finish(200.0).svg()).unwrap();
        let tree = usvg::Tree::from_str(&svg, &usvg::Options::default(), &usvg::Resolvers::default()).unwrap();
        let bounds = tree.root().children().last().unwrap().abs_bounding_box().unwrap();
        [bounds.left(), bounds.top(), bounds.right(), bounds.bottom()]
    }

    #[test]
    fn letters_stand_on_the_baseline_where_the_anchor_says() {
        // A capital of DejaVu Sans is 0.73 of the font's size high, and an H is 0.75 wide.
        for (anchor, left) in [("start", 300.0), ("middle", 280.4), ("end", 260.9)] {
            let expected = [left + 1.3, 90.5, left + 37.8, 100.0];
            let found = extent(anchor, "HHHH");
            assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 0.3), "{found:?}");
        }
        let exponent = extent("start", "H<tspan dy=\"-6\" font-size=\"10\">H</tspan>");
        assert!((exponent[1] - 86.7).abs() < 0.3, "{exponent:?}");
    }
}
