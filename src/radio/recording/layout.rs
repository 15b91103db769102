//! How a recording's samples lie in its bytes: from the user's word, or else from its metadata or its header.

use std::io::Cursor;

use pairwave_core::internal::channel::Capture;
use pairwave_core::internal::errors::{refuse, within};
use pairwave_core::internal::link::MAX_ANTENNAS;
use pairwave_core::{Error, Result};
use pairwave_study::internal::captures::{is_array_file, read_capture};

use super::input::{Bytes, Input};
use super::sigmf::Metadata;
use super::wav;
use crate::radio::datatype::Datatype;

/// What the user has said.
#[derive(Clone, Debug, Default)]
pub struct Given {
    /// These override what the recording says.
    pub format: Option<String>,
    pub sample_rate: Option<f64>,
    /// The sample rate and the antennas of a link, which stand in for what it does not say.
    pub link: Option<(f64, usize)>,
}

impl Given {
    /// How the user gives a datatype, up to its name.
    pub fn format_flag(&self) -> &'static str {
        if self.link.is_some() { "--set radio.format=" } else { "--format " }
    }
}

pub struct Layout {
    pub datatype: Datatype,
    pub channels: usize,
    pub sample_rate: f64,
    /// The bytes that a WAV header promises.
    pub promised_bytes: Option<u64>,
    pub metadata: Option<Metadata>,
    pub warning: Option<String>,
}

/// The first bytes of gzip, xz, Zstandard and ZIP.
const COMPRESSED: [&[u8]; 4] = [b"\x1f\x8b\x08", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"PK\x03\x04"];
const TAR_MAGIC: &[u8] = b"ustar";
const TAR_MAGIC_PLACE: usize = 257;
/// A sample rate under this many hertz was probably meant in megahertz.
const MIN_LIKELY_RATE: f64 = 1e3;

/// A warning about a sample rate whose unit seems to have been left out.
pub fn unlikely_rate(hertz: f64) -> Option<String> {
    (hertz < MIN_LIKELY_RATE).then(|| format!("the sample rate is {hertz} Hz; did you mean {hertz}M?"))
}

impl Layout {
    /// Loads a NumPy, MATLAB or HDF5 file, which names the type of its numbers but no sample rate.
    fn of_array(input: &mut Input, given: &Given) -> Result<Self> {
        if matches!(input.bytes, Bytes::Pipe(_)) {
            refuse!("is a NumPy, MATLAB or HDF5 file, which cannot be read from a pipe; name the file");
        }
        let Some(sample_rate) = given.sample_rate.or(given.link.map(|link| link.0)) else {
            refuse!("is an array, which does not give its sample rate; add one such as --sample-rate 20M")
        };
        let Capture { samples, antennas, warning } = read_capture(&input.path)?;
        let parts = samples.into_iter().flat_map(|sample| [sample.re, sample.im]);
        input.bytes = Bytes::Loaded(Cursor::new(parts.flat_map(f32::to_le_bytes).collect()));
        Ok(Self {
            datatype: Datatype::named("--format", "cf32_le")?,
            channels: antennas,
            sample_rate: within("the sample rate", sample_rate, 1.0..=1e12)?,
            promised_bytes: None,
            metadata: None,
            warning: warning.or(given.sample_rate.and_then(unlikely_rate)),
        })
    }

    /// Reads the input up to its first sample. An error says what is wrong, and the caller adds the file's name.
    pub fn read(input: &mut Input, given: &Given) -> Result<Self> {
        let (metadata, unreadable) = match input.metadata.take().transpose() {
            Ok(metadata) => (metadata, None),
            Err(error) => (None, Some(error)),
        };
        let is_pipe = matches!(input.bytes, Bytes::Pipe(_));
        // A pipe is not waited on for more than is needed.
        let peeked = if is_pipe { wav::MAGIC_BYTES } else { TAR_MAGIC_PLACE + TAR_MAGIC.len() };
        let start = input.bytes.peek(peeked).map_err(|error| Error::input(format!("cannot be read ({error})")))?;
        if metadata.is_none() && is_array_file(&input.path, &start) {
            return Self::of_array(input, given);
        } else if metadata.is_none() && start.get(TAR_MAGIC_PLACE..) == Some(TAR_MAGIC) {
            refuse!("is a tar archive; if it holds a SigMF recording, let its name end in .sigmf");
        }
        let is_wav = metadata.is_none() && wav::is_wav(&start);
        let wav = is_wav.then(|| wav::Header::read(&mut input.bytes)).transpose()?;
        let global = metadata.as_ref().map(|metadata| &metadata.global);
        let lacks = |what: &str, flag: &str| match &unreadable {
            Some(error) => Error::input(format!("{error}; restore it, or give its {what} with one such as {flag}")),
            None => Error::input(format!("has no metadata that gives its {what}; add one such as {flag}")),
        };

        let format_flag = format!("{}ci16_le", given.format_flag());
        let named = global.and_then(|global| global.datatype.as_deref());
        let datatype = match (&given.format, named, wav.map_or(Datatype::of_extension(&input.path), |wav| wav.datatype))
        {
            (Some(format), ..) => Datatype::named("--format", format)?,
            (None, Some(named), _) => Datatype::named("core:datatype", named)
                .map_err(|error| Error::input(format!("{error}; {format_flag} overrides the metadata")))?,
            (None, None, Some(datatype)) => datatype,
            _ if is_wav => {
                refuse!("is a WAV file whose samples are neither plain integers nor floats; record it as PCM")
            }
            _ if COMPRESSED.iter().any(|magic| start.starts_with(magic)) => {
                refuse!("is compressed; unpack it, or pipe its samples in and name the recording `-`")
            }
            // That is what a transmitter writes to a pipe.
            _ if given.link.is_some() && is_pipe => Datatype::named("radio.format", "cf32")?,
            _ => return Err(lacks("datatype", &format_flag)),
        };
        let own_rate = global.and_then(|global| global.sample_rate).or(wav.map(|wav| wav.sample_rate));
        let sample_rate = given.sample_rate.or(own_rate).or(given.link.map(|link| link.0));
        let sample_rate = sample_rate.ok_or_else(|| lacks("sample rate", "--sample-rate 20M"))?;
        let channels = match (global, wav) {
            (Some(global), _) => global.channels.map(|channels| channels as usize),
            (None, Some(wav)) => Some(wav.channels / 2),
            (None, None) => given.link.map(|link| link.1),
        };
        Ok(Self {
            datatype,
            channels: within("core:num_channels", channels.unwrap_or(1), 1..=MAX_ANTENNAS)?,
            sample_rate: within("the sample rate", sample_rate, 1.0..=1e12)?,
            promised_bytes: wav.and_then(|wav| wav.sample_bytes),
            metadata,
            warning: unreadable
                .map(|error| format!("{error}, so it is read as {datatype} at {sample_rate} samples a second"))
                .or(given.sample_rate.and_then(unlikely_rate)),
        })
    }
}
