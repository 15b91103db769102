//! Reads NumPy's `.npy` format: a magic string, a Python dictionary that describes the array, and its bytes.

use std::io::Read;

use super::array::{Array, Number, NumberKind, Part, check_size, read_bytes};
use crate::error::{Error, Result, refuse};

/// How a `.npy` file begins.
pub const MAGIC: &[u8] = b"\x93NUMPY";
/// The limit that `numpy.load` has too.
const MAX_HEADER_BYTES: u64 = 10_000;

/// What each element of an array is.
#[derive(Clone, Debug)]
pub enum Element {
    /// A real or a complex number.
    Numeric {
        /// The real part.
        re: Part,
        /// The imaginary part, if it is complex.
        im: Option<Part>,
        /// The size of an element.
        bytes: usize,
    },
    /// Pickled Python objects.
    Object,
    /// Text, dates, or records that are no complex numbers, with NumPy's description.
    Other(String),
}

/// What a `.npy` file says of its array.
#[derive(Clone, Debug)]
pub struct Header {
    /// The length of each axis.
    pub shape: Vec<u64>,
    /// What each element is.
    pub element: Element,
    fortran_order: bool,
}

/// A type such as `<f4`: its byte order, its letter and its bytes.
fn split_type(description: &str) -> Option<(bool, char, usize)> {
    let mut letters = description.trim_start_matches(['<', '>', '|', '=']).chars();
    Some((description.starts_with('>'), letters.next()?, letters.as_str().parse().ok()?))
}

fn real_number(description: &str) -> Option<Number> {
    let (big_endian, letter, width) = split_type(description)?;
    let kind = match letter {
        'f' => NumberKind::Float,
        'i' => NumberKind::Signed,
        'u' => NumberKind::Unsigned,
        _ => return None,
    };
    Number::new(kind, width, big_endian)
}

impl Element {
    /// From the value of `descr`: a type in quotes, or a list of `(name, type)`.
    fn parse(description: &str) -> Self {
        let quoted: Vec<&str> = description.split(['\'', '"']).skip(1).step_by(2).collect();
        let numeric = match quoted[..] {
            ["|O"] => return Self::Object,
            [plain] => Self::plain(plain),
            // A third bracket would be the shape of a field.
            [first_name, first, second_name, second] if description.matches('(').count() == 2 => {
                Self::record([(first_name, first), (second_name, second)])
            }
            _ => None,
        };
        numeric.unwrap_or_else(|| Self::Other(description.chars().filter(|c| !c.is_control()).take(80).collect()))
    }

    fn plain(description: &str) -> Option<Self> {
        if let (big_endian, 'c', bytes @ (8 | 16)) = split_type(description)? {
            let number = Number::new(NumberKind::Float, bytes / 2, big_endian)?;
            let part = |offset| Part { number, offset, stride: bytes };
            return Some(Self::Numeric { re: part(0), im: Some(part(bytes / 2)), bytes });
        }
        let number = real_number(description)?;
        Some(Self::Numeric { re: Part { number, offset: 0, stride: number.width() }, im: None, bytes: number.width() })
    }

    fn record([first, second]: [(&str, &str); 2]) -> Option<Self> {
        let numbers = [real_number(first.1)?, real_number(second.1)?];
        let bytes = numbers[0].width() + numbers[1].width();
        let (re, im) = Part::of_fields([
            (first.0, Part { number: numbers[0], offset: 0, stride: bytes }),
            (second.0, Part { number: numbers[1], offset: numbers[0].width(), stride: bytes }),
        ])?;
        Some(Self::Numeric { re, im: Some(im), bytes })
    }
}

/// The text of the value of `key` in a Python dictionary.
fn value_of<'a>(dictionary: &'a str, key: &str) -> Option<&'a str> {
    let (_, rest) = ['\'', '"'].iter().find_map(|quote| dictionary.split_once(&format!("{quote}{key}{quote}")))?;
    let rest = rest.trim_start().strip_prefix(':')?;
    let mut depth = 0;
    let end = rest.find(|c| {
        depth += i32::from(matches!(c, '(' | '[')) - i32::from(matches!(c, ')' | ']'));
        depth == 0 && matches!(c, ',' | '}')
    })?;
    Some(rest[..end].trim())
}

impl Header {
    /// Reads up to the first byte of the values.
    pub fn read(stream: &mut dyn Read) -> Result<Self> {
        let mut start = [0; 8];
        if stream.read_exact(&mut start).is_err() || !start.starts_with(MAGIC) {
            refuse!("is not a .npy file, or is truncated; save the array with numpy.save");
        }
        let major_version = start[6];
        let mut length = [0; 4];
        let mut text = Vec::new();
        let header = stream.read_exact(&mut length[..if major_version == 1 { 2 } else { 4 }]).ok().and_then(|()| {
            let length = Some(u32::from_le_bytes(length).into()).filter(|length| *length <= MAX_HEADER_BYTES)?;
            read_bytes(stream, length, &mut text).ok()?;
            Self::parse(&String::from_utf8_lossy(&text))
        });
        header.ok_or_else(|| Error::input("has a truncated or damaged header; save it again with numpy.save"))
    }

    fn parse(dictionary: &str) -> Option<Self> {
        let sizes = value_of(dictionary, "shape")?.strip_prefix(['(', '['])?.strip_suffix([')', ']'])?;
        // Python 2 wrote `52L`.
        let sizes = sizes.split(',').map(|size| size.trim().trim_end_matches('L')).filter(|size| !size.is_empty());
        Some(Self {
            shape: sizes.map(|size| size.parse().ok()).collect::<Option<_>>()?,
            element: Element::parse(value_of(dictionary, "descr")?),
            fortran_order: value_of(dictionary, "fortran_order")?.to_lowercase().parse().ok()?,
        })
    }

    /// The parts of an element, and the bytes of all elements. It refuses what is no numbers, or past the limit.
    fn layout(&self) -> Result<(Part, Option<Part>, u64)> {
        match &self.element {
            Element::Numeric { re, im, bytes } => {
                Ok((*re, *im, check_size(&self.shape, im.is_some())? * *bytes as u64))
            }
            Element::Object => refuse!("holds pickled Python objects; save one array of complex64"),
            Element::Other(description) => refuse!("holds values of type {description}; save it as complex64"),
        }
    }

    /// The bytes that follow the header.
    pub fn value_bytes(&self) -> Result<u64> {
        Ok(self.layout()?.2)
    }

    /// Reads the values, which follow the header. The stream is known to end within `max_bytes`.
    pub fn read_array(&self, stream: &mut dyn Read, max_bytes: u64) -> Result<Array> {
        let (re, im, needed) = self.layout()?;
        if needed > max_bytes {
            refuse!(
                "is truncated: its shape {:?} needs {needed} bytes and it has {max_bytes}; copy or save it again",
                self.shape
            );
        }
        let mut bytes = Vec::new();
        read_bytes(stream, needed, &mut bytes)?;
        let array = Array::new(&self.shape, re, im, bytes)?;
        Ok(if self.fortran_order { array.column_major() } else { array })
    }
}
