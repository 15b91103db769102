//! Lists the arrays within one variable of a MATLAB v5 file.

use pairwave_core::Result;
use pairwave_core::internal::channel::MAX_BYTES;

use super::elements::{Elements, MATRIX};
use crate::channel_file::variable::{Content, Inner, MAX_LEVELS, MAX_VARIABLES, Variable, corrupt, printable};

/// MATLAB's classes of arrays.
const CELL: u8 = 1;
const STRUCT: u8 = 2;
const CHAR: u8 = 4;
const SPARSE: u8 = 5;
/// It has no sizes after its flags.
const OPAQUE: u8 = 17;
/// The classes from 6 on.
const NUMBERS: [&str; 10] =
    ["float64", "float32", "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"];
/// Bits of an array's flags.
const COMPLEX: u32 = 0x800;
const LOGICAL: u32 = 0x200;
const MAX_AXES: usize = 64;
/// What a variable may have besides the largest array's values.
const OVERHEAD_BYTES: u64 = 1 << 20;

/// The start of a matrix element.
pub struct Matrix {
    name: String,
    shape: Vec<u64>,
    class: u8,
    flags: u32,
    /// Where its content begins and ends in the stream.
    pub content: u64,
    pub end: u64,
}

fn text(bytes: &[u8]) -> String {
    printable(&String::from_utf8_lossy(bytes.split(|byte| *byte == 0).next().unwrap_or_default()))
}

impl Matrix {
    /// The matrix element at `place`, which must lie before `end`.
    pub fn at(elements: &mut Elements<'_>, place: u64, end: u64) -> Result<Self> {
        let tag = elements.tag(place, end)?;
        let end = tag.start + tag.bytes;
        if tag.kind != MATRIX {
            return Err(corrupt("an array was expected"));
        } else if tag.bytes == 0 {
            // An empty cell or field is an empty array of doubles.
            return Ok(Self { name: String::new(), shape: vec![0, 0], class: 6, flags: 0, content: end, end });
        }
        let mut content = tag.start;
        let flags = elements.words(&mut content, end)?.first().copied().unwrap_or(0);
        let class = flags as u8;
        let sizes = if class == OPAQUE { Vec::new() } else { elements.words(&mut content, end)? };
        if sizes.len() > MAX_AXES {
            return Err(corrupt("an array has too many axes"));
        }
        let name = text(&elements.bytes(&mut content, end)?);
        Ok(Self { name, shape: sizes.into_iter().map(u64::from).collect(), class, flags, content, end })
    }

    fn is_empty(&self) -> bool {
        self.shape.contains(&0)
    }

    fn number(&self) -> Option<&'static str> {
        NUMBERS.get(usize::from(self.class.checked_sub(6)?)).copied().filter(|_| self.flags & LOGICAL == 0)
    }

    pub fn is_complex(&self) -> bool {
        self.number().is_some() && self.flags & COMPLEX != 0
    }

    /// Calls `visit` with each field of a struct's first entry, for as long as it returns true.
    fn visit_fields(
        &self,
        elements: &mut Elements<'_>,
        visit: &mut dyn FnMut(&mut Elements<'_>, Self) -> Result<bool>,
    ) -> Result<()> {
        let mut place = self.content;
        let name_bytes = elements.words(&mut place, self.end)?.first().copied().unwrap_or(0);
        for name in elements.bytes(&mut place, self.end)?.chunks(name_bytes.max(1) as usize) {
            let field = Self::at(elements, place, self.end)?;
            place = field.end.next_multiple_of(8);
            if !visit(elements, Self { name: text(name), ..field })? {
                break;
            }
        }
        Ok(())
    }

    /// The first complex array in the first entry of a struct array, or the first cell that is not empty.
    fn inner(&self, elements: &mut Elements<'_>) -> Result<Option<Inner>> {
        if self.is_empty() {
            return Ok(None);
        }
        let mut cell = (self.class == CELL).then(|| Self::at(elements, self.content, self.end)).transpose()?;
        while let Some(next) = cell.as_ref().filter(|cell| cell.is_empty()).map(|cell| cell.end.next_multiple_of(8))
            && next < self.end.min(self.content + OVERHEAD_BYTES)
        {
            cell = Some(Self::at(elements, next, self.end)?);
        }
        let entry = cell.as_ref().unwrap_or(self);
        let mut found = entry.is_complex().then(|| Inner { field: None, shape: entry.shape.clone() });
        if entry.class == STRUCT && !entry.is_empty() {
            entry.visit_fields(elements, &mut |_, field| {
                found = field.is_complex().then_some(Inner { field: Some(field.name), shape: field.shape });
                Ok(found.is_none())
            })?;
        }
        Ok(found)
    }

    /// Adds it, or the fields of a struct, to the list. `prefix` has the names of the structs that hold it.
    pub fn list(self, elements: &mut Elements<'_>, prefix: &[String], found: &mut Vec<(Variable, Self)>) -> Result<()> {
        let path = [prefix, std::slice::from_ref(&self.name)].concat();
        let other = |what: &str| Content::Other(what.to_owned());
        // What lies further on in a compressed variable is reached only by unpacking all before it.
        let too_large = elements.is_compressed() && self.end > MAX_BYTES + OVERHEAD_BYTES;
        let content = match (self.class, self.number()) {
            (_, Some(number)) => Content::Numbers { number: number.to_owned(), complex: self.is_complex() },
            (CELL | STRUCT, _) if too_large => other("a struct or cell array that unpacks past the limit of 1 GiB"),
            (STRUCT, _) if self.shape.iter().all(|size| *size == 1) && path.len() < MAX_LEVELS => {
                return self.visit_fields(elements, &mut |elements, field| {
                    field.list(elements, &path, found)?;
                    Ok(found.len() < MAX_VARIABLES)
                });
            }
            (STRUCT, _) => Content::Structs(self.inner(elements)?),
            (CELL, _) => Content::Cells(self.inner(elements)?),
            (CHAR, _) => other("text"),
            (SPARSE, _) => other("a sparse matrix"),
            _ if self.flags & LOGICAL != 0 => other("logical values"),
            _ => other("a MATLAB object"),
        };
        // MATLAB keeps the data of its objects in a last variable that has no name.
        if !path[0].is_empty() {
            found.push((Variable { name: path.join("/"), shape: self.shape.clone(), content }, self));
        }
        Ok(())
    }
}
