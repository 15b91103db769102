//! The block behind `file-sink`.
//!
//! FutureSDR's `FileSink` empties its file as the graph starts, and its errors do not name the file.

use bytemuck::Pod;
use futuresdr::runtime::dev::prelude::*;

use crate::files::StreamedFile;

/// Writes its items as they lie in memory.
#[derive(Block)]
pub struct FileSink<T: CpuSample + Pod> {
    #[input]
    input: DefaultCpuReader<T>,
    file: StreamedFile,
}

impl<T: CpuSample + Pod> FileSink<T> {
    pub fn new(file: StreamedFile) -> Self {
        Self { input: Default::default(), file }
    }
}

impl<T: CpuSample + Pod> Kernel for FileSink<T> {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        io.finished = self.input.finished();
        let items = self.input.slice();
        let count = items.len();
        if count > 0 || io.finished {
            self.file.append(bytemuck::cast_slice(items)).map_err(|error| self.file.failure(&error))?;
        }
        self.input.consume(count);
        Ok(())
    }
}
