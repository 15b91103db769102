//! The data elements of a MATLAB v5 file: a tag with a type and a length, then the data, padded to 8 bytes.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom, Take};

use flate2::bufread::ZlibDecoder;
use pairwave_core::Result;
use pairwave_core::internal::channel::{Number, NumberKind, read_bytes};

use crate::channel_file::unpacking;
use crate::channel_file::variable::corrupt;

/// The types of elements that hold no numbers.
pub const MATRIX: u32 = 14;
pub const COMPRESSED: u32 = 15;
/// The most bytes of an array's flags, sizes, name or field names.
const MAX_HEADER_BYTES: u64 = 1 << 20;

/// Where a variable lies in the file: its matrix element, or the zlib stream that unpacks to that.
#[derive(Clone, Copy)]
pub struct Extent {
    pub start: u64,
    pub bytes: u64,
    pub compressed: bool,
}

#[derive(Clone, Copy)]
pub struct Tag {
    pub kind: u32,
    /// The data's place in the stream, and its length.
    pub start: u64,
    pub bytes: u64,
    /// The place of the next element.
    pub next: u64,
}

enum Stream<'a> {
    Plain(BufReader<&'a File>),
    Compressed(ZlibDecoder<BufReader<Take<&'a File>>>),
}

/// Reads the elements of one variable. It goes only forward, and unpacks no further than it is asked to.
pub struct Elements<'a> {
    stream: Stream<'a>,
    position: u64,
    big_endian: bool,
    /// The most bytes that the stream can give.
    pub length: u64,
}

impl<'a> Elements<'a> {
    pub fn new(mut file: &'a File, extent: Extent, big_endian: bool) -> Result<Self> {
        file.seek(SeekFrom::Start(extent.start)).map_err(corrupt)?;
        let (stream, length) = if extent.compressed {
            let packed = BufReader::new(file.take(extent.bytes));
            (Stream::Compressed(ZlibDecoder::new(packed)), extent.bytes.saturating_mul(unpacking::MAX_RATIO))
        } else {
            (Stream::Plain(BufReader::new(file)), extent.bytes)
        };
        Ok(Self { stream, position: 0, big_endian, length })
    }

    pub fn is_compressed(&self) -> bool {
        matches!(self.stream, Stream::Compressed(_))
    }

    /// The stream, at a place.
    fn at(&mut self, place: u64) -> Result<&mut dyn Read> {
        let distance = place.checked_sub(self.position).ok_or_else(|| corrupt("two elements overlap"))?;
        self.position = place;
        match &mut self.stream {
            Stream::Plain(file) => {
                file.seek_relative(distance.cast_signed()).map_err(corrupt)?;
                Ok(file)
            }
            Stream::Compressed(unpacked) => {
                std::io::copy(&mut unpacked.take(distance), &mut std::io::sink()).map_err(corrupt)?;
                Ok(unpacked)
            }
        }
    }

    fn word(&self, bytes: [u8; 4]) -> u32 {
        if self.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
    }

    fn word_at(&mut self, place: u64) -> Result<u32> {
        let mut bytes = [0; 4];
        self.at(place)?.read_exact(&mut bytes).map_err(corrupt)?;
        self.position += 4;
        Ok(self.word(bytes))
    }

    /// The tag at a place, of an element that must lie before `end`.
    pub fn tag(&mut self, place: u64, end: u64) -> Result<Tag> {
        let first = self.word_at(place)?;
        // An element of up to 4 bytes may have its type and its length in one word.
        let tag = match u64::from(first >> 16) {
            0 => {
                let bytes = u64::from(self.word_at(place + 4)?);
                Tag { kind: first, start: place + 8, bytes, next: place + 8 + bytes.next_multiple_of(8) }
            }
            bytes => Tag { kind: first & 0xffff, start: place + 4, bytes, next: place + 8 },
        };
        if tag.start + tag.bytes > end.min(tag.next) {
            return Err(corrupt("an element is longer than what holds it"));
        }
        Ok(tag)
    }

    /// Appends the data of the latest tag.
    pub fn append(&mut self, tag: Tag, bytes: &mut Vec<u8>) -> Result<()> {
        read_bytes(self.at(tag.start)?, tag.bytes, bytes)?;
        self.position += tag.bytes;
        Ok(())
    }

    /// The data of the short element at `place`, which is moved on to the next.
    pub fn bytes(&mut self, place: &mut u64, end: u64) -> Result<Vec<u8>> {
        let tag = self.tag(*place, end.min(*place + MAX_HEADER_BYTES))?;
        let mut bytes = Vec::new();
        self.append(tag, &mut bytes)?;
        *place = tag.next;
        Ok(bytes)
    }

    /// The same as 32-bit integers.
    pub fn words(&mut self, place: &mut u64, end: u64) -> Result<Vec<u32>> {
        Ok(self.bytes(place, end)?.as_chunks().0.iter().map(|bytes| self.word(*bytes)).collect())
    }

    /// How the numbers of an element are stored. MATLAB stores whole numbers in the smallest type that holds them.
    pub fn number(&self, tag: Tag) -> Option<Number> {
        let (kind, width) = match tag.kind {
            1 => (NumberKind::Signed, 1),
            2 => (NumberKind::Unsigned, 1),
            3 => (NumberKind::Signed, 2),
            4 => (NumberKind::Unsigned, 2),
            5 => (NumberKind::Signed, 4),
            6 => (NumberKind::Unsigned, 4),
            7 => (NumberKind::Float, 4),
            9 => (NumberKind::Float, 8),
            12 => (NumberKind::Signed, 8),
            13 => (NumberKind::Unsigned, 8),
            _ => return None,
        };
        Number::new(kind, width, self.big_endian)
    }

    /// Tests the checksum of a compressed variable, whose matrix element ends at `end`.
    pub fn check_to(mut self, end: u64) -> Result<()> {
        let position = self.position;
        if self.is_compressed() {
            unpacking::check_rest(self.at(position)?, end.saturating_sub(position))
        } else {
            Ok(())
        }
    }
}
