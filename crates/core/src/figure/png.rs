//! SVG to PNG. Text is first turned into the outlines of a built-in font, so that it looks the same on every machine.

use resvg::{tiny_skia, usvg};

use super::outlines::text_to_paths;
use crate::error::{Error, Result};

/// Pixels for each unit of the drawing: over 300 dpi across a page.
const SCALE: f32 = 3.0;

pub fn render(svg: &str) -> Result<Vec<u8>> {
    let tree = usvg::Tree::from_str(&text_to_paths(svg)?, &usvg::Options::default(), &usvg::Resolvers::default())
        .map_err(Error::failure)?;
    let [width, height] = [tree.size().width(), tree.size().height()].map(|length| (length * SCALE) as u32);
    let mut pixels =
        tiny_skia::Pixmap::new(width, height).ok_or_else(|| Error::failure("the figure is too large for a PNG"))?;
    resvg::render(&tree, tiny_skia::Transform::from_scale(SCALE, SCALE), &mut pixels.as_mut());
    pixels.encode_png().map_err(Error::failure)
}
