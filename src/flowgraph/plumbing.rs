//! The block behind the sources, sinks and windows that take any type of item.
//!
//! FutureSDR has its own. But its `Head` waits for ever if its input ends early, its `Delay` then drops the input, and its
//! `FileSink` empties its file as the graph starts.

use std::fs::File;
use std::io::{Read, Seek};

use bytemuck::Pod;
use futuresdr::runtime::dev::prelude::*;
use pairwave_core::Error;

use crate::blocks::tags::{self, Rate};
use crate::files::StreamedFile;

/// What a block does with the bytes of its items.
pub enum Job {
    /// Sends `pad` zeros, drops `skip` items, then copies `take` items.
    Window {
        pad: u64,
        skip: u64,
        take: u64,
    },
    /// Sends the `length` bytes of a file, of which `left` are still to come. `subject` names it in errors.
    Read {
        subject: String,
        file: File,
        length: u64,
        left: u64,
        repeat: bool,
    },
    Write(StreamedFile),
}

/// The bytes that one call has moved.
struct Moved {
    consumed: usize,
    produced: usize,
    /// The last so many of both were copied.
    copied: usize,
    finished: bool,
}

/// Takes as many of the `available` bytes as a `budget` of items allows, and books them.
fn spend(budget: &mut u64, available: usize, item_bytes: usize) -> usize {
    let items = (*budget).min((available / item_bytes) as u64);
    *budget -= items;
    items as usize * item_bytes
}

impl Job {
    /// `ended` says that no more input follows this.
    fn work(&mut self, input: &[u8], ended: bool, output: &mut [u8], item_bytes: usize) -> crate::Result<Moved> {
        match self {
            Self::Window { pad, skip, take } => {
                let padded = spend(pad, output.len(), item_bytes);
                let skipped = spend(skip, input.len(), item_bytes);
                let copied = spend(take, (output.len() - padded).min(input.len() - skipped), item_bytes);
                output[..padded].fill(0);
                output[padded..][..copied].copy_from_slice(&input[skipped..][..copied]);
                let finished = *take == 0 || (ended && *pad == 0 && skipped + copied == input.len());
                Ok(Moved { consumed: skipped + copied, produced: padded + copied, copied, finished })
            }
            Self::Read { subject, file, length, left, repeat } => {
                let unreadable = |error| Error::failure(format!("{subject} cannot be read on ({error})"));
                let mut produced = 0;
                while *left > 0 && produced < output.len() {
                    let count = spend(left, output.len() - produced, 1);
                    file.read_exact(&mut output[produced..][..count]).map_err(unreadable)?;
                    produced += count;
                    if *left == 0 && *repeat {
                        file.rewind().map_err(unreadable)?;
                        *left = *length;
                    }
                }
                Ok(Moved { consumed: 0, produced, copied: 0, finished: *left == 0 })
            }
            Self::Write(file) => {
                if ended || !input.is_empty() {
                    file.append(input).map_err(|error| file.failure(&error))?;
                }
                Ok(Moved { consumed: input.len(), produced: 0, copied: 0, finished: ended })
            }
        }
    }
}

/// It has one input or none, and one output or none.
#[derive(Block)]
pub struct Plumbing<T: CpuSample + Pod> {
    #[input]
    input: Vec<DefaultCpuReader<T>>,
    #[output]
    output: Vec<DefaultCpuWriter<T>>,
    job: Job,
}

impl<T: CpuSample + Pod> Plumbing<T> {
    pub fn new(has_input: bool, has_output: bool, job: Job) -> Self {
        Self {
            input: Vec::from_iter(has_input.then(Default::default)),
            output: Vec::from_iter(has_output.then(Default::default)),
            job,
        }
    }
}

impl<T: CpuSample + Pod> Kernel for Plumbing<T> {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        let ended = self.input.first().is_some_and(|input| input.finished());
        let input = self.input.first_mut().map_or(&[][..], |input| bytemuck::cast_slice(input.slice()));
        let output = self.output.first_mut().map_or(&mut [][..], |output| bytemuck::cast_slice_mut(output.slice()));
        let Moved { consumed, produced, copied, finished } = self.job.work(input, ended, output, size_of::<T>())?;
        let [consumed, produced, copied] = [consumed, produced, copied].map(|bytes| bytes / size_of::<T>());
        let mut kept = tags::merged(&mut self.input, consumed);
        kept.retain(|tag| tag.index + copied >= consumed);
        kept.iter_mut().for_each(|tag| tag.index = tag.index + produced - consumed);
        tags::add(&mut self.output, &kept, Rate { output: 1, input: 1 }, produced);
        self.input.iter_mut().for_each(|input| input.consume(consumed));
        self.output.iter_mut().for_each(|output| output.produce(produced));
        io.finished = finished;
        Ok(())
    }
}
