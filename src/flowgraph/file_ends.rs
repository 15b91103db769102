//! The source and the sink of an ideal link that carries a user's file.
//!
//! The file is sent exclusive-or the test pattern, so that the power is 1 whatever it holds.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use futuresdr::runtime::dev::prelude::*;

use crate::blocks::pump::{reader, writer};
use crate::blocks::{Probe, meter};
use crate::files::{StreamedFile, Waits};
use crate::{Link, Tally};
use pairwave_core::files::open_plain;
use pairwave_core::modem::counter::ErrorCounter;
use pairwave_core::modem::pattern::Pattern;
use pairwave_study::report::gaps::{Gap, Gaps};

/// `source.file` and `sink.file`.
#[derive(Clone, Debug, Default)]
pub struct Files {
    pub source: Option<PathBuf>,
    pub sink: Option<PathBuf>,
}

/// The file and its length.
fn open(path: &Path) -> crate::Result<(File, u64)> {
    open_plain(path).map_err(|error| error.about(format_args!("source.file = {path:?}")))
}

fn flip(bytes: &mut [u8], by: &[u8]) {
    bytes.iter_mut().zip(by).for_each(|(byte, by)| *byte ^= by);
}

#[derive(Block)]
pub struct FileFeed {
    #[output]
    output: DefaultCpuWriter<u8>,
    file: File,
    pattern: Pattern,
    position: u64,
    end: u64,
    read: Vec<u8>,
}

impl FileFeed {
    pub fn new(link: &Link, path: &Path, bits: Option<u64>) -> crate::Result<Self> {
        let (file, length) = open(path)?;
        let output = writer(1, link.buffer_bytes());
        // The pattern fills the last word, as it does for a `Source`.
        let end = link.source_bytes((8 * length).min(bits.unwrap_or(u64::MAX)));
        Ok(Self { output, file, pattern: link.pattern(), position: 0, end, read: Vec::new() })
    }
}

impl Kernel for FileFeed {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        let bytes = self.output.slice();
        let count = (bytes.len() as u64).min(self.end - self.position) as usize;
        self.read.clear();
        (&self.file).take(count as u64).read_to_end(&mut self.read)?;
        self.pattern.fill(self.position, &mut bytes[..count]);
        flip(bytes, &self.read);
        self.output.produce(count);
        meter::moved(0, count);
        self.position += count as u64;
        io.finished = self.position == self.end;
        Ok(())
    }
}

/// Counts the errors against what was sent, and writes what arrived.
#[derive(Block)]
pub struct FileCheck {
    #[input]
    input: DefaultCpuReader<u8>,
    source: Option<(File, u64)>,
    sink: Option<StreamedFile>,
    pattern: Pattern,
    counter: ErrorCounter,
    position: u64,
    end: u64,
    damaged: Gaps,
    /// The batch at hand: as it arrived, as it was sent, and as the counter takes it.
    batch: [Vec<u8>; 3],
    pub tally: Probe<Tally>,
    pub gaps: Probe<Vec<Gap>>,
}

impl FileCheck {
    pub fn new(link: &Link, files: &Files, bits: Option<u64>, waits: &Waits) -> crate::Result<Self> {
        let source = files.source.as_deref().map(open).transpose()?;
        let bits = bits.unwrap_or(u64::MAX).min(source.as_ref().map_or(u64::MAX, |source| 8 * source.1));
        let mut counter = link.error_counter();
        counter.limit(bits);
        Ok(Self {
            input: reader(1, link.buffer_bytes()),
            sink: files.sink.as_deref().map(|path| StreamedFile::new("sink.file", path, waits)).transpose()?,
            source,
            pattern: link.pattern(),
            counter,
            position: 0,
            end: bits.div_ceil(8),
            damaged: Gaps::default(),
            batch: Default::default(),
            tally: Probe::default(),
            gaps: Probe::default(),
        })
    }
}

impl Kernel for FileCheck {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        io.finished = self.input.finished();
        let [arrived, sent, compared] = &mut self.batch;
        self.input.slice().clone_into(arrived);
        self.input.consume(arrived.len());
        meter::moved(arrived.len(), 0);
        arrived.truncate(usize::try_from(self.end - self.position).unwrap_or(usize::MAX));
        sent.resize(arrived.len(), 0);
        self.pattern.fill(self.position, sent);
        compared.clone_from(arrived);
        if let Some((file, _)) = &mut self.source {
            flip(arrived, sent);
            file.read_exact(sent)?;
            flip(compared, sent);
        }
        self.counter.count(compared);
        self.tally.set(self.counter.tally());
        let places = self.position..;
        self.position += arrived.len() as u64;
        if let Some(sink) = self.sink.as_mut().filter(|_| !arrived.is_empty() || self.end == 0) {
            // This stands if the write fails, or never returns.
            self.gaps.set(self.damaged.list(Some(places.start)));
            sink.append(arrived).map_err(|error| sink.failure(&error))?;
            let wrong = arrived.iter().zip(&*sent).zip(places).filter(|((arrived, sent), _)| arrived != sent);
            wrong.for_each(|(_, place)| self.damaged.add(place, place + 1));
            let short = self.source.as_ref().is_some_and(|source| self.position < source.1);
            self.gaps.set(self.damaged.list(short.then_some(self.position)));
        }
        Ok(())
    }
}
