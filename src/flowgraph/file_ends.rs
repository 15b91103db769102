//! The source and the sink of an ideal link that carries a user's file.
//!
//! The file is sent exclusive-or the test pattern, so that the power is 1 whatever it holds.

use std::collections::VecDeque;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use futuresdr::runtime::dev::prelude::*;

use crate::blocks::Probe;
use crate::blocks::pump::{reader, writer};
use crate::blocks::yielding::give_way;
use crate::files::{Pipe, STANDARD_STREAM, StreamedFile, Waits, is_stream};
use crate::meter;
use crate::{Link, Tally};
use pairwave_core::internal::counting::{ErrorCounter, Pattern};
use pairwave_core::internal::files::open_plain;
use pairwave_core::internal::link::LinkExt;
use pairwave_study::Gap;
use pairwave_study::internal::reports::Gaps;

/// The longest that the source holds its thread while its file gives nothing.
const PIPE_WAIT: Duration = Duration::from_millis(5);

/// What the source and the sink of one run share.
pub struct Ends<'a> {
    pub bits: Option<u64>,
    pub waits: &'a Waits,
    pub in_flight: &'a Probe<InFlight>,
}

/// `source.file` and `sink.file`.
#[derive(Clone, Debug, Default)]
pub struct Files {
    pub source: Option<PathBuf>,
    pub sink: Option<PathBuf>,
}

/// What the source has sent and the sink has not seen yet, and the length of all once that is known.
#[derive(Clone, Debug, Default)]
pub struct InFlight {
    bytes: VecDeque<u8>,
    length: Option<u64>,
}

fn flip(bytes: &mut [u8], by: &[u8]) {
    bytes.iter_mut().zip(by).for_each(|(byte, by)| *byte ^= by);
}

#[derive(Block)]
pub struct FileFeed {
    #[output]
    output: DefaultCpuWriter<u8>,
    link: Link,
    /// A file is read on a thread too, like a pipe.
    file: Pipe,
    in_flight: Probe<InFlight>,
    pattern: Pattern,
    position: u64,
    end: u64,
    read: Vec<u8>,
}

impl FileFeed {
    pub fn new(link: &Link, path: &Path, graph: &Ends<'_>) -> crate::Result<Self> {
        let subject = format!("source.file = {path:?}");
        if !is_stream(path) && path != Path::new(STANDARD_STREAM) {
            open_plain(path).map_err(|error| error.about(&subject))?;
        }
        Ok(Self {
            output: writer(1, link.buffers().bytes),
            link: link.clone(),
            file: Pipe::open(path, subject, graph.waits)?,
            in_flight: graph.in_flight.clone(),
            pattern: link.pattern(),
            position: 0,
            end: graph.bits.map_or(u64::MAX, |bits| link.source_bytes(bits)),
            read: Vec::new(),
        })
    }
}

impl Kernel for FileFeed {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        let bytes = self.output.slice();
        let room = (bytes.len() as u64).min(self.end - self.position) as usize;
        // One byte more than there is room for shows whether the file ends here.
        let has_ended = self.file.wait(room + 1, PIPE_WAIT) && self.file.held() <= room;
        self.read.clear();
        let wanted = if has_ended { u64::MAX } else { room.min(self.file.held()) as u64 };
        (&mut self.file).take(wanted).read_to_end(&mut self.read)?;
        let length = self.in_flight.update(|in_flight| {
            in_flight.bytes.extend(&self.read);
            has_ended.then(|| *in_flight.length.get_or_insert(self.position + self.read.len() as u64))
        });
        // The pattern fills the last word, as it does for a `Source`.
        self.end = length.map_or(self.end, |length| self.end.min(self.link.source_bytes(8 * length)));
        let count = if has_ended { room.min((self.end - self.position) as usize) } else { self.read.len() };
        self.pattern.fill(self.position, &mut bytes[..count]);
        flip(bytes, &self.read);
        self.output.produce(count);
        meter::moved(0, count);
        self.position += count as u64;
        io.finished = self.position == self.end;
        io.call_again = count < room;
        give_way(false).await;
        Ok(())
    }
}

/// Counts the errors against what was sent, and writes what arrived.
#[derive(Block)]
pub struct FileCheck {
    #[input]
    input: DefaultCpuReader<u8>,
    source: Option<Probe<InFlight>>,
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
    pub fn new(link: &Link, files: &Files, graph: &Ends<'_>) -> crate::Result<Self> {
        let source = files.source.as_ref().map(|_| graph.in_flight.clone());
        let bits = graph.bits.unwrap_or(u64::MAX);
        let mut counter = link.error_counter();
        counter.limit(bits);
        Ok(Self {
            input: reader(1, link.buffers().bytes),
            sink: files.sink.as_deref().map(|path| StreamedFile::new("sink.file", path, graph.waits)).transpose()?,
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
        let length = self.source.as_ref().and_then(|source| source.update(|in_flight| in_flight.length));
        if let Some(length) = length.filter(|length| *length < self.end) {
            self.end = length;
            self.counter.limit(8 * length);
        }
        arrived.truncate(usize::try_from(self.end - self.position).unwrap_or(usize::MAX));
        sent.resize(arrived.len(), 0);
        self.pattern.fill(self.position, sent);
        compared.clone_from(arrived);
        if let Some(source) = &self.source {
            flip(arrived, sent);
            source.update(|in_flight| in_flight.bytes.read_exact(sent))?;
            flip(compared, sent);
        }
        self.counter.count(compared);
        self.tally.set(self.counter.counts().tally());
        let places = self.position..;
        self.position += arrived.len() as u64;
        if let Some(sink) = self.sink.as_mut().filter(|_| !arrived.is_empty() || self.end == 0) {
            // This stands if the write fails, or never returns.
            self.gaps.set(self.damaged.list(Some(places.start)));
            sink.append(arrived).map_err(|error| sink.failure(&error))?;
            let wrong = arrived.iter().zip(&*sent).zip(places).filter(|((arrived, sent), _)| arrived != sent);
            wrong.for_each(|(_, place)| self.damaged.add(place, place + 1));
        }
        if self.sink.is_some() {
            let short = self.source.is_some() && length != Some(self.position);
            self.gaps.set(self.damaged.list(short.then_some(self.position)));
        }
        Ok(())
    }
}
