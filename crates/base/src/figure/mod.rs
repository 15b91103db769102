//! Figures, as SVG and PNG. A `Canvas` collects shapes, and each format writes those same shapes.

mod axis;
mod canvas;
pub mod chart;
pub mod plan;
#[cfg(feature = "png")]
mod png;
mod shape;
mod svg;

use std::sync::OnceLock;

use crate::error::Result;
use crate::files::Destination;
use shape::Shape;

/// A finished drawing.
#[derive(Clone, Debug)]
pub struct Figure {
    shapes: Vec<Shape>,
    height: f64,
    svg: OnceLock<String>,
}

impl Figure {
    /// The extensions that [`save`](Self::save) knows. PNG needs the `png` feature.
    pub const FORMATS: &[&str] = if cfg!(feature = "png") { &["svg", "png"] } else { &["svg"] };

    /// The drawing as an SVG document.
    pub fn svg(&self) -> &str {
        self.svg.get_or_init(|| svg::document(&self.shapes, self.height))
    }

    /// Writes it in the format that the destination's extension names.
    pub fn save(&self, destination: &Destination) -> Result<()> {
        #[cfg(feature = "png")]
        if destination.extension() == "png" {
            return destination.write(&png::encode(&self.shapes, self.height)?);
        }
        destination.write(self.svg().as_bytes())
    }
}
