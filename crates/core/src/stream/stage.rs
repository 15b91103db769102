//! The interface of a kernel that turns streams into streams.

use std::fmt::Debug;

use bytemuck::Pod;

use super::{RecordFormat, Records};

/// The rates of a stage.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    /// Every call but a stream's last is for a multiple of so many words.
    pub granule: usize,
    /// Items for each word on each input.
    pub input: usize,
    /// Items for each granule on each output.
    pub output: usize,
    /// The draws or plans that the stage follows, if any.
    pub records: Option<RecordFormat>,
}

impl Pace {
    /// A stage that takes `input` and gives `output` items for each word.
    pub(crate) fn per_word(granule: usize, input: usize, output: usize, records: Option<RecordFormat>) -> Self {
        Self { granule, input, output: output * granule, records }
    }
}

/// A kernel over slices. Its output does not depend on how the stream is cut into calls.
pub trait Stage: Send {
    /// What it reads.
    type Input: Pod + Default + Debug + Send + Sync;
    /// What it writes.
    type Output: Pod + Default + Debug + Send + Sync;

    /// Whether a stream that ends within a word is filled up with zeros, rather than cut short.
    fn pads_last_word(&self) -> bool {
        true
    }

    /// Its rates.
    fn pace(&self) -> Pace;

    /// Items that `words` words make on each output.
    fn output_items(&self, words: usize) -> usize {
        let pace = self.pace();
        (words * pace.output).div_ceil(pace.granule)
    }

    /// Works on the next `words` words. Every slice has exactly the length that goes with them.
    fn process(
        &mut self,
        words: usize,
        records: Records<'_>,
        inputs: &[&[Self::Input]],
        outputs: &mut [&mut [Self::Output]],
    );
}
