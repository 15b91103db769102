//! Reads a recording, a piece at a time.

mod archive;
mod input;
mod layout;
mod sigmf;
mod wav;

use std::io::{Read, Take};
use std::path::{Path, PathBuf};
use std::time::Duration;

use num_complex::Complex32;
use pairwave_core::{Error, Result};
use sha2::{Digest, Sha512};

use self::input::Bytes;
pub(super) use self::input::Input;
pub(super) use self::layout::Given;
use self::layout::Layout;
pub(crate) use self::layout::unlikely_rate;
use self::sigmf::Metadata;
pub(super) use self::wav::MAGIC_BYTES;
use super::datatype::Datatype;
use crate::files::Waits;

const PIECE_BYTES: usize = 1 << 18;
/// Integers with the wrong sign put a signal's zero at full scale. The first so many parts are looked at for that, and
/// their mean size is then over three quarters of full scale.
const JUDGED_PARTS: std::ops::Range<usize> = 1 << 10..1 << 20;
const WRONG_SIGN_LEVEL: f64 = 0.75;

/// A SigMF recording or archive, a WAV file, a NumPy, MATLAB or HDF5 array, or samples alone.
pub struct Recording {
    name: String,
    /// Up to its trailing bytes.
    file: Take<Bytes>,
    datatype: Datatype,
    channels: usize,
    sample_rate: f64,
    samples: u64,
    /// What the metadata gives; see [`Metadata`].
    headers: Vec<(u64, u64)>,
    last_start: u64,
    /// What a WAV header gives.
    promised_bytes: Option<u64>,
    /// The digest that is promised, and the one so far.
    checksum: Option<(String, Sha512)>,
    damage: Option<String>,
    metadata_warning: Option<String>,
    format_flag: &'static str,
    /// The count of the first parts, and the sum of their sizes.
    level: (usize, f64),
    bytes: Vec<u8>,
    parts: Vec<f32>,
}

impl Recording {
    /// Opens either file of a SigMF recording, their common stem, a `.sigmf` archive, a WAV file, an array or a headerless file.
    /// `-` is standard input. On a pipe, it waits for the first bytes.
    ///
    /// `format` is a SigMF datatype such as `ci16_le`. It and `sample_rate` override the metadata. A headerless file needs
    /// the rate, and the format too unless its extension is one.
    pub fn open(path: impl AsRef<Path>, format: Option<&str>, sample_rate: Option<f64>) -> Result<Self> {
        let given = Given { format: format.map(str::to_owned), sample_rate, link: None };
        Self::new(Input::open(path.as_ref(), "the recording", &Waits::default())?, &given)
    }

    /// The files that [`open`](Self::open) would read.
    pub(crate) fn files(path: &Path) -> Vec<PathBuf> {
        input::files(path)
    }

    pub(super) fn new(mut input: Input, given: &Given) -> Result<Self> {
        let Layout { datatype, channels, sample_rate, promised_bytes, metadata, warning } =
            Layout::read(&mut input, given).map_err(|error| error.within(&input.name))?;
        let Input { name, bytes, .. } = input;
        let global = metadata.as_ref().map(|metadata| &metadata.global);
        let before_trailer = match (global.map_or(0, |global| global.trailing_bytes), &bytes) {
            (trailing @ 1.., Bytes::File(file)) => file.limit().saturating_sub(trailing),
            _ => u64::MAX,
        };
        Ok(Self {
            file: bytes.take(promised_bytes.unwrap_or(before_trailer)),
            datatype,
            channels,
            sample_rate,
            samples: 0,
            headers: metadata.as_ref().map(Metadata::headers).unwrap_or_default(),
            last_start: metadata.as_ref().map_or(0, Metadata::last_start),
            promised_bytes,
            checksum: global
                .and_then(|global| global.sha512.as_ref())
                .map(|digest| (digest.to_lowercase(), Sha512::new())),
            damage: None,
            metadata_warning: warning.map(|warning| format!("{name}: {warning}")),
            format_flag: given.format_flag(),
            level: (0, 0.0),
            name,
            bytes: Vec::new(),
            parts: Vec::new(),
        })
    }

    /// Its channels: the antennas that were recorded together.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// Samples a second.
    pub fn sample_rate(&self) -> f64 {
        self.sample_rate
    }

    /// The samples of each channel that have been read.
    pub fn samples(&self) -> u64 {
        self.samples
    }

    /// Once it has been read to its end: why it is known to be truncated or changed, if it is.
    pub fn damage(&self) -> Option<&str> {
        self.damage.as_deref()
    }

    /// What has been seen so far that is probably not meant.
    pub fn warnings(&self) -> Vec<String> {
        let (count, sum) = self.level;
        let is_at_full_scale = count >= JUDGED_PARTS.start && sum > WRONG_SIGN_LEVEL * count as f64;
        let wrong_sign = self.datatype.with_other_sign().filter(|_| is_at_full_scale).map(|other| {
            format!(
                "{}: as {}, its samples crowd at full scale, as they do if their sign is wrong; try {}{other}",
                self.name, self.datatype, self.format_flag
            )
        });
        self.metadata_warning.iter().cloned().chain(wrong_sign).collect()
    }

    /// Waits until [`read`](Self::read) would not. False if a pipe gives no sample within `timeout`.
    pub(super) fn wait(&mut self, timeout: Duration) -> bool {
        let needed = self.file.limit().min((self.datatype.bytes() * self.channels) as u64);
        self.file.get_mut().wait(needed as usize, timeout)
    }

    /// The next samples, as `[time][channel]`, with full scale at 1. It is empty at the end.
    pub fn read(&mut self) -> Result<&[Complex32]> {
        while let Some((_, bytes)) = self.headers.pop_if(|header| header.0 <= self.samples) {
            self.skip(bytes)?;
        }
        let size = self.datatype.bytes() * self.channels;
        let until_header = self.headers.last().map_or(u64::MAX, |header| header.0 - self.samples);
        self.wait(Duration::MAX);
        let ready = self.file.get_ref().ready().min(PIECE_BYTES as u64) / size as u64;
        let count = self.fetch(until_header.min(ready.max(1)) * size as u64)?;
        self.samples += (count / size) as u64;
        self.parts.clear();
        self.datatype.decode(&self.bytes[..count / size * size], &mut self.parts);
        let judged = &self.parts[..self.parts.len().min(JUDGED_PARTS.end - self.level.0)];
        self.level.0 += judged.len();
        self.level.1 += judged.iter().map(|part| f64::from(part.abs())).sum::<f64>();
        if count % size > 0 {
            self.note(format!("is truncated: it ends within sample {}, or its datatype is another", self.samples));
        } else if count == 0 {
            self.check_end()?;
        }
        Ok(bytemuck::cast_slice(&self.parts))
    }

    fn fetch(&mut self, most: u64) -> Result<usize> {
        self.bytes.clear();
        let read = self.file.by_ref().take(most).read_to_end(&mut self.bytes);
        if let Some((_, digest)) = &mut self.checksum {
            digest.update(&self.bytes);
        }
        read.map_err(|error| Error::failure(format!("{}: reading failed ({error})", self.name)))
    }

    fn skip(&mut self, mut bytes: u64) -> Result<()> {
        while let count @ 1.. = self.fetch(bytes.min(PIECE_BYTES as u64))? {
            bytes -= count as u64;
        }
        Ok(())
    }

    fn check_end(&mut self) -> Result<()> {
        let samples = self.samples;
        let last = self.last_start;
        if last > samples {
            self.note(format!("is truncated: it has {samples} samples, and its metadata speaks of sample {last}"));
        }
        if let Some(promised) = self.promised_bytes.filter(|_| self.file.limit() > 0) {
            self.note(format!(
                "is truncated: it lacks {} of the {promised} bytes that its header gives",
                self.file.limit()
            ));
        }
        if self.checksum.is_some() {
            self.file.set_limit(u64::MAX);
            self.skip(u64::MAX)?;
        }
        let hex = |digest: Sha512| digest.finalize().iter().map(|byte| format!("{byte:02x}")).collect::<String>();
        if self.checksum.take().is_some_and(|(promised, digest)| promised != hex(digest)) {
            self.note("is truncated or changed: it does not have the core:sha512 of its metadata".to_owned());
        }
        Ok(())
    }

    fn note(&mut self, damage: String) {
        self.damage.get_or_insert_with(|| format!("{}: {damage}", self.name));
    }
}
