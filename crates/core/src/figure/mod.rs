//! Figures, as SVG and PNG.

pub mod axis;
pub mod canvas;
#[cfg(feature = "png")]
mod outlines;
mod plan;
#[cfg(feature = "png")]
mod png;

use crate::error::Result;
use crate::files::Destination;

/// A finished drawing.
#[derive(Clone, Debug)]
pub struct Figure {
    svg: String,
}

impl Figure {
    /// The extensions that [`save`](Self::save) knows. PNG needs the `png` feature.
    pub const FORMATS: &[&str] = if cfg!(feature = "png") { &["svg", "png"] } else { &["svg"] };

    /// The drawing as an SVG document.
    pub fn svg(&self) -> &str {
        &self.svg
    }

    /// Writes it in the format that the destination's extension names.
    pub fn save(&self, destination: &Destination) -> Result<()> {
        #[cfg(feature = "png")]
        if destination.extension() == "png" {
            return destination.write(&png::render(&self.svg)?);
        }
        destination.write(self.svg.as_bytes())
    }
}
