//! MATLAB's Level 5 format, which `save -v6` and `-v7` write, as MathWorks' "MAT-File Format" describes it.
//!
//! The reader is our own, since it must list a file and refuse one that is too large without unpacking it. The crates for
//! this format unpack all of a file first.

mod elements;
mod listing;

use std::fs::File;

use pairwave_core::Result;
use pairwave_core::internal::channel::{Array, Part, check_size};

use self::elements::{COMPRESSED, Elements, Extent};
use self::listing::Matrix;
use super::unpacking::UNCHECKED_BYTES;
use super::variable::{Container, MAX_VARIABLES, Variable, corrupt};

const HEADER_BYTES: u64 = 128;

/// `None` if these are not the first bytes of such a file.
pub fn is_big_endian(start: &[u8]) -> Option<bool> {
    match start.get(124..128)? {
        b"\x00\x01IM" => Some(false),
        b"\x01\x00MI" => Some(true),
        _ => None,
    }
}

/// Where an array lies.
struct Place {
    extent: Extent,
    /// The end of the whole variable in its stream.
    end: u64,
    matrix: Matrix,
}

pub struct Mat5 {
    file: File,
    big_endian: bool,
    variables: Vec<Variable>,
    places: Vec<Place>,
}

/// Each variable's extent. A truncated file is refused here, before anything is unpacked.
fn extents(file: &File, length: u64, big_endian: bool) -> Result<Vec<Extent>> {
    let mut elements = Elements::new(file, Extent { start: 0, bytes: length, compressed: false }, big_endian)?;
    let mut extents = Vec::new();
    let mut place = HEADER_BYTES;
    while place < length && extents.len() < MAX_VARIABLES {
        let tag = elements.tag(place, length).map_err(|_| corrupt("a variable ends after the file does"))?;
        let end = tag.start + tag.bytes;
        let compressed = tag.kind == COMPRESSED;
        let start = if compressed { tag.start } else { place };
        extents.push(Extent { start, bytes: end - start, compressed });
        // A compressed element has no padding.
        place = if compressed { end } else { tag.next };
    }
    Ok(extents)
}

impl Mat5 {
    pub fn open(file: File, length: u64, big_endian: bool) -> Result<Self> {
        let mut variables = Vec::new();
        let mut places = Vec::new();
        for extent in extents(&file, length, big_endian)? {
            let mut elements = Elements::new(&file, extent, big_endian)?;
            let length = elements.length;
            let whole = Matrix::at(&mut elements, 0, length)?;
            let end = whole.end;
            let mut found = Vec::new();
            whole.list(&mut elements, &[], &mut found)?;
            for (variable, matrix) in found {
                variables.push(variable);
                places.push(Place { extent, end, matrix });
            }
            if variables.len() >= MAX_VARIABLES {
                break;
            }
        }
        Ok(Self { file, big_endian, variables, places })
    }
}

impl Container for Mat5 {
    fn format(&self) -> &'static str {
        "MATLAB v5 to v7"
    }

    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn read(&mut self, index: usize) -> Result<Array> {
        let Place { extent, end, matrix } = &self.places[index];
        let shape = &self.variables[index].shape;
        let count = check_size(shape, matrix.is_complex())?;
        if matrix.end.saturating_sub(matrix.content) > UNCHECKED_BYTES {
            Elements::new(&self.file, *extent, self.big_endian)?.check_to(*end)?;
        }

        // All real parts come first, then all imaginary parts.
        let mut elements = Elements::new(&self.file, *extent, self.big_endian)?;
        let mut bytes = Vec::new();
        let mut place = matrix.content;
        let mut read_part = || -> Result<Part> {
            let tag = elements.tag(place, matrix.end)?;
            let number = elements.number(tag).filter(|number| tag.bytes == count * number.width() as u64);
            let number = number.ok_or_else(|| corrupt("its values do not fit its shape"))?;
            let offset = bytes.len();
            elements.append(tag, &mut bytes)?;
            place = tag.next;
            Ok(Part { number, offset, stride: number.width() })
        };
        let re = read_part()?;
        let im = matrix.is_complex().then(read_part).transpose()?;
        elements.check_to(*end)?;
        Ok(Array::new(shape, re, im, bytes)?.saved_by_matlab())
    }
}
