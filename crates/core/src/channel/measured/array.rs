//! An array of numbers as it lies in a file.

use std::io::Read;

use num_complex::Complex64;

use crate::error::{Error, Result, refuse};

/// Complex values in the largest array: 512 MiB as channel matrices.
pub const MAX_VALUES: u64 = 1 << 26;
/// The bytes that so many values take in double precision.
pub const MAX_BYTES: u64 = 16 * MAX_VALUES;
/// What the real and the imaginary part are called.
pub const PART_NAMES: [[&str; 2]; 5] = [["r", "i"], ["re", "im"], ["real", "imag"], ["real", "imaginary"], ["i", "q"]];

/// How the bits of a [`Number`] are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NumberKind {
    /// IEEE 754.
    Float,
    /// Two's complement.
    Signed,
    /// An integer from 0.
    Unsigned,
}

/// How one real number is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Number {
    kind: NumberKind,
    width: usize,
    big_endian: bool,
}

impl Number {
    /// `None` unless it is an integer of 1, 2, 4 or 8 bytes, or an IEEE 754 number of 2, 4 or 8.
    pub fn new(kind: NumberKind, width: usize, big_endian: bool) -> Option<Self> {
        let known = matches!(width, 2 | 4 | 8) || width == 1 && kind != NumberKind::Float;
        known.then_some(Self { kind, width, big_endian })
    }

    /// Its bytes.
    pub fn width(self) -> usize {
        self.width
    }

    /// The number with which `bytes` begin.
    #[inline]
    fn read(self, bytes: &[u8]) -> f64 {
        let mut word = [0; 8];
        match self.width {
            1 => word[0] = bytes[0],
            2 => word[..2].copy_from_slice(&bytes[..2]),
            4 => word[..4].copy_from_slice(&bytes[..4]),
            _ => word.copy_from_slice(&bytes[..8]),
        }
        let unused = 64 - 8 * self.width;
        let bits = if self.big_endian { u64::from_be_bytes(word) >> unused } else { u64::from_le_bytes(word) };
        match (self.kind, self.width) {
            (NumberKind::Float, 2) => half_precision(bits),
            (NumberKind::Float, 4) => f32::from_bits(bits as u32).into(),
            (NumberKind::Float, _) => f64::from_bits(bits),
            (NumberKind::Signed, _) => ((bits << unused).cast_signed() >> unused) as f64,
            (NumberKind::Unsigned, _) => bits as f64,
        }
    }
}

/// NumPy's name, such as `float32`.
impl std::fmt::Display for Number {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let kind = match self.kind {
            NumberKind::Float => "float",
            NumberKind::Signed => "int",
            NumberKind::Unsigned => "uint",
        };
        write!(f, "{kind}{}", 8 * self.width)
    }
}

/// IEEE 754 binary16: a sign, 5 bits of exponent and 10 of fraction.
fn half_precision(bits: u64) -> f64 {
    let fraction = (bits & 0x3ff) as f64;
    let magnitude = match (bits >> 10 & 0x1f) as i32 {
        0 => fraction * 2f64.powi(-24),
        31 => f64::NAN,
        exponent => (1024.0 + fraction) * 2f64.powi(exponent - 25),
    };
    if bits >> 15 == 0 { magnitude } else { -magnitude }
}

/// Where the real or the imaginary parts lie: that of element `k` begins at byte `offset + k·stride`.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    /// How each is stored.
    pub number: Number,
    /// The byte at which the first begins.
    pub offset: usize,
    /// The bytes from one to the next.
    pub stride: usize,
}

impl Part {
    /// The real and the imaginary part among the named fields of a record, as h5py, MATLAB, Octave and others name them.
    pub fn of_fields<'a>(fields: impl IntoIterator<Item = (&'a str, Self)>) -> Option<(Self, Self)> {
        let fields: Vec<_> = fields.into_iter().collect();
        let named = |name: &str| fields.iter().find(|field| field.0.eq_ignore_ascii_case(name)).map(|field| field.1);
        PART_NAMES.iter().find_map(|[re, im]| named(re).zip(named(im)))
    }

    #[inline]
    fn read(&self, bytes: &[u8], element: usize) -> f64 {
        self.number.read(&bytes[self.offset + element * self.stride..])
    }
}

/// The count of an array's elements, unless it is empty or past the limit. Two real elements count as one value.
pub fn check_size(shape: &[u64], complex: bool) -> Result<u64> {
    let count = shape.iter().fold(1u64, |count, size| count.saturating_mul(*size));
    if count == 0 {
        refuse!("has the shape {shape:?}, which is 0 values; check the export");
    } else if count > MAX_VALUES * if complex { 1 } else { 2 } {
        refuse!("has the shape {shape:?}, which is past the limit of {MAX_VALUES} complex values; save a part of it");
    }
    Ok(count)
}

/// Appends the next `count` bytes of a stream. Memory is touched only as they arrive, so a header that claims too much
/// costs none.
pub fn read_bytes(stream: &mut dyn Read, count: u64, bytes: &mut Vec<u8>) -> Result<()> {
    if count > MAX_BYTES || bytes.try_reserve_exact(count as usize).is_err() {
        refuse!("would take {count} bytes, which is past the limit or this machine's memory; save a part of it");
    }
    let damaged = |error| Error::input(format!("is truncated or corrupt ({error}); copy or save it again"));
    let read = stream.take(count).read_to_end(bytes).map_err(damaged)?;
    if (read as u64) < count {
        refuse!("is truncated: its values need {count} bytes and it has {read}; copy or save it again");
    }
    Ok(())
}

/// An array of real or complex numbers.
#[derive(Clone)]
pub struct Array {
    pub(super) shape: Vec<usize>,
    /// Whether the first index runs fastest, as in Fortran.
    column_major: bool,
    /// MATLAB leaves out trailing axes of length 1.
    pub(super) from_matlab: bool,
    re: Part,
    im: Option<Part>,
    bytes: Vec<u8>,
}

impl Array {
    /// An array whose last index runs fastest. It is refused if a part lies outside the bytes.
    pub fn new(shape: &[u64], re: Part, im: Option<Part>, bytes: Vec<u8>) -> Result<Self> {
        let last = check_size(shape, im.is_some())? as usize - 1;
        let end = |part: &Part| last.checked_mul(part.stride)?.checked_add(part.offset)?.checked_add(part.number.width);
        if [re].iter().chain(&im).any(|part| end(part).is_none_or(|end| end > bytes.len())) {
            refuse!("is corrupt: it has too few values for its shape {shape:?}; copy or save it again");
        }
        let shape = shape.iter().map(|size| *size as usize).collect();
        Ok(Self { shape, column_major: false, from_matlab: false, re, im, bytes })
    }

    /// The same bytes, with the first index running fastest.
    #[must_use]
    pub fn column_major(self) -> Self {
        Self { column_major: true, ..self }
    }

    /// The same bytes, as MATLAB lays them out.
    #[must_use]
    pub fn saved_by_matlab(self) -> Self {
        Self { from_matlab: true, ..self.column_major() }
    }

    /// This real array as the real part of a complex one.
    pub fn with_imaginary(mut self, im: Self) -> Result<Self> {
        if (&self.shape, self.column_major) != (&im.shape, im.column_major) {
            refuse!("has its real and its imaginary part in different orders; save them as one complex array");
        }
        self.im = Some(Part { offset: self.bytes.len() + im.re.offset, ..im.re });
        self.bytes.extend(im.bytes);
        Ok(self)
    }

    pub(super) fn is_complex(&self) -> bool {
        self.im.is_some()
    }

    /// The value that stands for 0 in a sample, and the distance of full scale from it.
    pub(super) fn range(&self) -> (f64, f64) {
        let half = 2f64.powi(8 * self.re.number.width as i32 - 1);
        match self.re.number.kind {
            NumberKind::Float => (0.0, 1.0),
            NumberKind::Signed => (0.0, half),
            NumberKind::Unsigned => (half, half),
        }
    }

    /// The elements from one index to the next along an axis.
    pub(super) fn stride(&self, axis: usize) -> usize {
        if self.column_major { self.shape[..axis].iter().product() } else { self.shape[axis + 1..].iter().product() }
    }

    /// The element at this place in the order of storage. If `re_im_stride` is given, the array is real and the imaginary
    /// part lies so many elements further on.
    #[inline]
    pub(super) fn value(&self, element: usize, re_im_stride: Option<usize>) -> Complex64 {
        let im = match (&self.im, re_im_stride) {
            (Some(im), _) => im.read(&self.bytes, element),
            (None, Some(stride)) => self.re.read(&self.bytes, element + stride),
            (None, None) => 0.0,
        };
        Complex64::new(self.re.read(&self.bytes, element), im)
    }
}
