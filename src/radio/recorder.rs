//! Writes a recording as the samples come.

use std::io::ErrorKind;
use std::ops::Range;
use std::path::{Path, PathBuf};

use crossbeam_channel::Receiver;
use num_complex::Complex32;
use serde_json::json;

use super::datatype::Datatype;
use super::settings::Settings;
use super::streamer::TxStreamer;
use crate::files::{StreamedFile, Waits, is_stream};
use pairwave_core::Result;
use pairwave_core::internal::errors::refuse;

/// What ends the metadata. It is written again after each annotation, so the file is whole at any time.
const CLOSING: &str = "\n]}\n";

/// Where a frame lies in the samples, and its number.
pub struct Annotation {
    pub samples: Range<u64>,
    pub number: u64,
}

pub struct Recorder {
    data: StreamedFile,
    /// Absent for a headerless file.
    metadata: Option<StreamedFile>,
    /// What the metadata begins with, until that is written.
    opening: String,
    datatype: Datatype,
    annotations: Receiver<Annotation>,
    /// The frame that is being written.
    next: Option<Annotation>,
    annotated: bool,
    samples: u64,
    interleaved: Vec<Complex32>,
    bytes: Vec<u8>,
}

/// The file of the samples and that of the metadata. A pipe, and a path whose extension is a datatype, is headerless.
pub fn files(path: &Path) -> (PathBuf, Option<PathBuf>) {
    let stem = match path.extension().and_then(|extension| extension.to_str()) {
        _ if Datatype::of_extension(path).is_some() || is_stream(path) => return (path.to_owned(), None),
        Some("sigmf-meta" | "sigmf-data" | "sigmf") => path.with_extension(""),
        _ => path.to_owned(),
    };
    (stem.with_added_extension("sigmf-data"), Some(stem.with_added_extension("sigmf-meta")))
}

impl Recorder {
    pub fn new(
        typed: &Path,
        channels: usize,
        settings: &Settings,
        annotations: Receiver<Annotation>,
        waits: &Waits,
    ) -> Result<Self> {
        if typed == Path::new(crate::files::STANDARD_STREAM) {
            refuse!(
                "radio.transmit = \"file:-\" cannot be used, as the result goes to standard output; name a pipe from `mkfifo`"
            );
        }
        let datatype = match (&settings.format, Datatype::of_extension(typed)) {
            (None, Some(datatype)) => datatype,
            (format, _) => Datatype::named("radio.format", format.as_deref().unwrap_or("cf32"))?,
        };
        let global = json!({
            "core:datatype": datatype.to_string(),
            "core:sample_rate": settings.sample_rate,
            "core:num_channels": channels,
            "core:version": "1.2.0",
            "core:recorder": concat!("pairwave ", env!("CARGO_PKG_VERSION")),
        });
        let mut capture = json!({"core:sample_start": 0});
        if let Some(frequency) = settings.tuning.tx.frequency {
            capture["core:frequency"] = frequency.into();
        }
        let open = |path: PathBuf| StreamedFile::new("radio.transmit", &path, waits);
        let (data, metadata) = files(typed);
        Ok(Self {
            data: open(data)?,
            metadata: metadata.map(open).transpose()?,
            opening: format!("{{\"global\": {global},\n\"captures\": [{capture}],\n\"annotations\": ["),
            datatype,
            annotations,
            next: None,
            annotated: false,
            samples: 0,
            interleaved: Vec::new(),
            bytes: Vec::new(),
        })
    }

    /// Annotates the frames that have been written whole.
    fn annotate(&mut self) -> Result<()> {
        let mut text = std::mem::take(&mut self.opening);
        loop {
            self.next = self.next.take().or_else(|| self.annotations.try_recv().ok());
            let Some(Annotation { samples, number }) = self.next.take_if(|next| next.samples.end <= self.samples)
            else {
                break;
            };
            let count = samples.end - samples.start;
            let annotation = json!({"core:sample_start": samples.start, "core:sample_count": count, "core:label": format!("frame {number}")});
            text += &format!("{}\n{annotation}", if std::mem::replace(&mut self.annotated, true) { "," } else { "" });
        }
        let Some(metadata) = self.metadata.as_mut().filter(|_| !text.is_empty()) else { return Ok(()) };
        let before_closing = metadata.go_to(metadata.position().saturating_sub(CLOSING.len() as u64));
        before_closing
            .and_then(|()| metadata.append((text + CLOSING).as_bytes()))
            .map_err(|error| metadata.failure(&error))
    }
}

impl TxStreamer for Recorder {
    fn time(&self) -> u64 {
        self.samples
    }

    fn write(&mut self, antennas: &[&[Complex32]], _: bool) -> Result<bool> {
        let count = antennas[0].len();
        self.interleaved.resize(count * antennas.len(), Complex32::ZERO);
        for (antenna, samples) in antennas.iter().enumerate() {
            let times = self.interleaved.chunks_exact_mut(antennas.len());
            times.zip(*samples).for_each(|(all, sample)| all[antenna] = *sample);
        }
        self.datatype.encode(bytemuck::cast_slice(&self.interleaved), &mut self.bytes);
        let written = self.data.append(&self.bytes);
        self.samples = self.data.position() / (self.datatype.bytes() * antennas.len()) as u64;
        match written {
            Ok(()) => self.annotate().map(|()| true),
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(false),
            Err(error) => Err(self.data.failure(&error)),
        }
    }

    fn close(&mut self) -> Result<()> {
        if self.samples == 0 { Ok(()) } else { self.annotate() }
    }
}
