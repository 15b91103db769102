//! The header of a WAV file, or of its 64-bit forms RF64 and BW64 (EBU Tech 3306). I and Q are the left and right channel.
//!
//! The reader is our own, since it must take RF64, a pipe, and the unfinished header that an interrupted recorder leaves.

use std::io::Read;

use pairwave_core::internal::errors::refuse;
use pairwave_core::{Error, Result};

use crate::radio::datatype::Datatype;

/// The bytes by which it is known.
pub const MAGIC_BYTES: usize = 12;
/// The bytes of all chunks before the samples, at most.
const MAX_HEADER_BYTES: u64 = 16 << 20;
const INTEGER: u64 = 1;
const FLOAT: u64 = 3;
/// The format then stands further on in the chunk.
const EXTENSIBLE: u64 = 0xfffe;

pub fn is_wav(start: &[u8]) -> bool {
    start.get(8..12) == Some(b"WAVE") && [b"RIFF", b"RF64", b"BW64"].iter().any(|magic| start.starts_with(*magic))
}

#[derive(Clone, Copy, Debug)]
pub struct Header {
    /// Absent if the samples are neither integers nor floats.
    pub datatype: Option<Datatype>,
    /// Real ones: two for each antenna.
    pub channels: usize,
    pub sample_rate: f64,
    /// Absent if its writer did not know them. They then go on to the end of the file.
    pub sample_bytes: Option<u64>,
}

fn damaged(reason: &str) -> Error {
    Error::input(format!("is a truncated or corrupt WAV file ({reason}); copy or record it again"))
}

/// The little-endian number in these bytes of a chunk.
fn field(chunk: &[u8], place: usize, width: usize) -> Result<u64> {
    let bytes = chunk.get(place..place + width).ok_or_else(|| damaged("its header is cut short"))?;
    Ok(bytes.iter().rev().fold(0, |number, byte| number << 8 | u64::from(*byte)))
}

impl Header {
    /// Reads up to the first sample.
    pub fn read(stream: &mut dyn Read) -> Result<Self> {
        let mut stream = stream.take(MAX_HEADER_BYTES);
        let mut next = |count: u64| {
            let mut bytes = Vec::new();
            let read = stream.by_ref().take(count).read_to_end(&mut bytes);
            read.map(|_| bytes).map_err(|error| Error::input(format!("cannot be read ({error})")))
        };
        next(MAGIC_BYTES as u64)?;
        let mut format = None;
        let mut long_size = None;
        loop {
            let tag = next(8)?;
            let size = field(&tag, 4, 4).map_err(|_| damaged("it has no samples"))?;
            if tag.starts_with(b"data") {
                let size = if size == u64::from(u32::MAX) { long_size } else { Some(size) };
                let header: Self = format.ok_or_else(|| damaged("it has no format"))?;
                // Programs that write to a pipe put 0, or about the largest signed number.
                let is_known = |size: &u64| *size > 0 && !(0x7fff_f000..=0x8000_0000).contains(size);
                return Ok(Self { sample_bytes: size.filter(is_known), ..header });
            }
            let chunk = next(size.next_multiple_of(2))?;
            if tag.starts_with(b"fmt ") {
                format = Some(Self::of_format(&chunk)?);
            } else if tag.starts_with(b"ds64") {
                long_size = Some(field(&chunk, 8, 8)?);
            }
        }
    }

    fn of_format(chunk: &[u8]) -> Result<Self> {
        let channels = field(chunk, 2, 2)? as usize;
        if channels == 0 || channels % 2 == 1 {
            refuse!(
                "is a WAV file with a channel count of {channels}, and I and Q take two; record the baseband, not the audio"
            );
        }
        let format = match field(chunk, 0, 2)? {
            EXTENSIBLE => field(chunk, 24, 2)?,
            format => format,
        };
        let width = field(chunk, 14, 2)?.div_ceil(8) as usize;
        let datatype = Datatype::of_wav(format == FLOAT, width).filter(|_| matches!(format, INTEGER | FLOAT));
        Ok(Self { datatype, channels, sample_rate: field(chunk, 4, 4)? as f64, sample_bytes: None })
    }
}
