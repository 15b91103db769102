//! The samples of a capture that was saved as an array, in one of the formats of channel files.

use std::path::Path;

use pairwave_core::Result;
use pairwave_core::internal::channel::{Capture, NPY_MAGIC};
use pairwave_core::internal::errors::refuse;

use super::format;
use super::split_parts::Joined;
use super::variable::{Container, Content};

/// Whether a file with this name and these first bytes is a NumPy, MATLAB or HDF5 file.
pub fn is_array_file(path: &Path, start: &[u8]) -> bool {
    let has_name = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("npz"));
    has_name || [NPY_MAGIC, b"MATLAB ", b"\x89HDF\r\n"].iter().any(|magic| start.starts_with(magic))
}

/// Reads the file's largest array of numbers whole. An error lacks the file's name.
pub fn read_capture(path: &Path) -> Result<Capture> {
    let mut container = Joined::new(format::open(path)?);
    let variables = container.variables();
    let size = |index: &usize| match variables[*index].content {
        Content::Numbers { complex, .. } => {
            variables[*index].shape.iter().fold(1 + u64::from(complex), |size, length| size.saturating_mul(*length))
        }
        _ => 0,
    };
    let Some(largest) = (0..variables.len()).rev().max_by_key(size).filter(|index| size(index) > 2) else {
        refuse!("holds no array of samples; save them as one complex array")
    };
    let has_rival = (0..variables.len()).any(|index| index != largest && size(&index) > size(&largest) / 16);
    let choice =
        has_rival.then(|| format!("it holds several long arrays, of which {} is read", variables[largest].name));
    let mut capture = Capture::of(&container.read(largest)?)?;
    capture.warning = choice.into_iter().chain(capture.warning).reduce(|first, second| format!("{first}; {second}"));
    Ok(capture)
}
