//! HDF5, as h5py writes it, and as MATLAB v7.3 and Octave do.

use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use hdf5_reader::error::Error as Hdf5Error;
use hdf5_reader::group::Group;
use hdf5_reader::{ByteOrder, Dataset, Datatype, FilterRegistry, Hdf5File, OpenOptions};
use pairwave_core::internal::channel::{Array, MAX_BYTES, Number, NumberKind, Part, check_size};
use pairwave_core::internal::errors::refuse;
use pairwave_core::{Error, Result};

use super::unpacking::{MAX_RATIO, UNCHECKED_BYTES};
use super::variable::{Container, Content, MAX_LEVELS, MAX_VARIABLES, Variable, corrupt, printable};

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
/// The number of the filter that h5py's `compression="lzf"` uses.
const LZF: u16 = 32_000;
/// Chunks that were never written take no room in the file. So many bytes of them are allowed.
const UNWRITTEN_BYTES: u64 = 16 << 20;
const MAX_HEADER_BYTES: usize = 16 << 20;

/// The signature may follow a block of the user's, as it does in a MATLAB file.
pub fn has_signature(start: &[u8]) -> bool {
    [0, 512, 1024, 2048, 4096].iter().any(|place| start.get(*place..).is_some_and(|rest| rest.starts_with(SIGNATURE)))
}

fn explain(error: Hdf5Error) -> Error {
    match error {
        Hdf5Error::Context { source, .. } => explain(*source),
        Hdf5Error::UnsupportedFilter(filter) => Error::input(format!(
            "is compressed with a filter that is not read ({}); convert it with\n    h5repack -f GZIP=1 FILE FILE.repacked.h5",
            printable(&filter)
        )),
        other => corrupt(other),
    }
}

/// Calls the HDF5 reader. No file may end its caller with a panic.
fn guarded<T>(call: impl FnOnce() -> Result<T, Hdf5Error>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(call)).map_err(|_| corrupt("its structure is damaged"))?.map_err(explain)
}

fn real_number(datatype: &Datatype) -> Option<Number> {
    let (kind, size, order) = match *datatype {
        Datatype::FloatingPoint { size, byte_order } => (NumberKind::Float, size, byte_order),
        Datatype::FixedPoint { size, signed: true, byte_order } => (NumberKind::Signed, size, byte_order),
        Datatype::FixedPoint { size, signed: false, byte_order } => (NumberKind::Unsigned, size, byte_order),
        _ => return None,
    };
    Number::new(kind, size.into(), order == ByteOrder::BigEndian)
}

/// The real part, and the imaginary one of a compound type.
fn parts(datatype: &Datatype) -> Option<(Part, Option<Part>)> {
    let Datatype::Compound { size, fields } = datatype else {
        return real_number(datatype).map(|number| (Part { number, offset: 0, stride: number.width() }, None));
    };
    let (re, im) = Part::of_fields(fields.iter().filter_map(|field| {
        let number = real_number(&field.datatype)?;
        Some((field.name.as_str(), Part { number, offset: field.byte_offset as usize, stride: *size as usize }))
    }))?;
    Some((re, Some(im)))
}

fn content(dataset: &Dataset) -> Content {
    let class = dataset.attribute("MATLAB_class").and_then(|class| class.read_string()).unwrap_or_default();
    let other = |what: &str| Content::Other(what.to_owned());
    match (class.as_str(), dataset.dtype(), parts(dataset.dtype())) {
        _ if dataset.attribute("MATLAB_empty").is_ok() => other("an empty array"),
        _ if dataset.attribute("MATLAB_object_decode").is_ok() && class != "char" => other("a MATLAB object"),
        ("char", ..) | (_, Datatype::String { .. }, _) => other("text"),
        ("logical", ..) => other("logical values"),
        (_, _, Some((re, im))) => Content::Numbers { number: re.number.to_string(), complex: im.is_some() },
        (_, Datatype::Reference { .. }, _) => Content::References,
        (_, Datatype::Compound { .. }, _) => other("records that have no fields r and i, or real and imag"),
        _ => other("values that are no numbers"),
    }
}

/// The filter's third setting is the bytes of a chunk.
fn filters(max_bytes: usize) -> FilterRegistry {
    let mut filters = FilterRegistry::new();
    filters.register(
        LZF,
        Box::new(move |filter, packed, _| {
            let bytes = filter.client_data.get(2).map_or(0, |bytes| *bytes as usize).min(max_bytes);
            lzf::decompress(packed, bytes).map_err(|error| Hdf5Error::DecompressionError(error.to_string()))
        }),
    );
    filters
}

struct Entry {
    dataset: Dataset,
    /// MATLAB and Octave write their axes in reverse, so that the values keep their order.
    reversed: bool,
}

pub struct Hdf5 {
    from_matlab: bool,
    /// The most bytes that the file can unpack to.
    max_bytes: u64,
    variables: Vec<Variable>,
    entries: Vec<Entry>,
    /// Whether some groups lie too deep to be listed.
    is_too_deep: bool,
}

impl Hdf5 {
    pub fn open(path: &Path, length: u64, from_matlab: bool) -> Result<Self> {
        let max_bytes = length.saturating_mul(MAX_RATIO).saturating_add(UNWRITTEN_BYTES).min(MAX_BYTES);
        let options = OpenOptions::default()
            .with_filter_registry(filters(max_bytes as usize))
            .with_chunk_cache_bytes(0)
            .with_max_chunk_bytes(max_bytes as usize)
            .with_max_read_bytes(max_bytes as usize)
            .with_max_object_header_bytes(MAX_HEADER_BYTES);
        let file = guarded(|| Hdf5File::open_with_options(path, options))?;
        let promised = file.superblock().eof_address;
        if promised > length {
            refuse!("is truncated: it has {length} of its {promised} bytes; copy or save it again");
        }
        let mut listed =
            Self { from_matlab, max_bytes, variables: Vec::new(), entries: Vec::new(), is_too_deep: false };
        guarded(|| listed.list(&file.root_group()?, &[], &mut HashSet::new()))?;
        if listed.is_too_deep && !listed.variables.iter().any(|found| matches!(found.content, Content::Numbers { .. }))
        {
            refuse!(
                "is nested too deeply: it has no array within {MAX_LEVELS} levels of groups; save the channel nearer to the root"
            );
        }
        Ok(listed)
    }

    /// Adds all within a group. Links may lead to a group twice, so each is `visited` once.
    fn list(&mut self, group: &Group, path: &[String], visited: &mut HashSet<u64>) -> Result<(), Hdf5Error> {
        if !visited.insert(group.address()) || visited.len() > MAX_VARIABLES {
            return Ok(());
        } else if path.len() > MAX_LEVELS {
            self.is_too_deep = true;
            return Ok(());
        }
        let from_octave = group.attribute("OCTAVE_NEW_FORMAT").is_ok();
        // Octave wraps each variable in a group with its `type` and its `value`.
        let within = |name: &str| match name {
            "value" if from_octave => path.to_vec(),
            name => [path, &[printable(name)]].concat(),
        };
        let (groups, datasets) = group.members()?;
        for dataset in datasets.into_iter().filter(|dataset| !from_octave || dataset.name() == "value") {
            let reversed = self.from_matlab || from_octave;
            let mut shape = dataset.shape().to_vec();
            if reversed {
                shape.reverse();
            }
            self.variables.push(Variable { name: within(dataset.name()).join("/"), shape, content: content(&dataset) });
            self.entries.push(Entry { dataset, reversed });
        }
        // MATLAB keeps the content of cells and objects in `#refs#` and `#subsystem#`.
        let from_matlab = self.from_matlab;
        let mut groups = groups.iter().filter(|group| !(from_matlab && group.name().starts_with('#')));
        groups.try_for_each(|group| self.list(group, &within(group.name()), visited))
    }
}

impl Container for Hdf5 {
    fn format(&self) -> &'static str {
        if self.from_matlab { "MATLAB v7.3" } else { "HDF5" }
    }

    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn read(&mut self, index: usize) -> Result<Array> {
        let Entry { dataset, reversed } = &self.entries[index];
        let shape = &self.variables[index].shape;
        let (re, im) = parts(dataset.dtype()).ok_or_else(|| corrupt("it holds no numbers"))?;
        let bytes = check_size(shape, im.is_some())?.saturating_mul(re.stride as u64);
        if bytes > self.max_bytes {
            refuse!("has the shape {shape:?}, which is more than the file can hold; copy or save it again");
        } else if bytes > UNCHECKED_BYTES && dataset.chunks().is_some() {
            guarded(|| dataset.iter_chunks()?.try_for_each(|chunk| chunk.map(drop)))?;
        }
        let array = Array::new(shape, re, im, guarded(|| dataset.read_raw_bytes())?)?;
        Ok(if *reversed { array.saved_by_matlab() } else { array })
    }
}
