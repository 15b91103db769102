//! How many samples wait between the flowgraph and a driver.

use std::time::Duration;

/// Every write is a multiple of this. The built-in HackRF driver would pad any other with zeros, in the midst of a frame.
pub const GRANULE: usize = 256;

#[derive(Clone, Copy, Debug)]
pub struct Buffering {
    pub sample_rate: f64,
    /// The samples that a stream's thread moves at once.
    pub chunk_length: usize,
    /// The chunks that wait to be sent. They cover a pause of the flowgraph, and make plans as much older.
    pub chunks: usize,
    /// How far the writes may run ahead of the air, in a driver whose own queue is deeper.
    pub max_backlog: Duration,
}

impl Buffering {
    /// Chunks of about 4 ms. If `is_prompt`, they are of 0.5 ms and few, for a link on which somebody waits for an answer.
    pub fn new(sample_rate: f64, is_prompt: bool) -> Self {
        if is_prompt {
            let chunk_length =
                ((0.0005 * sample_rate) as usize).next_multiple_of(GRANULE).clamp(GRANULE, 512 * GRANULE);
            return Self { sample_rate, chunk_length, chunks: 1, max_backlog: Duration::from_millis(30) };
        }
        let chunk_length = ((0.004 * sample_rate) as usize).next_power_of_two().clamp(16 * GRANULE, 512 * GRANULE);
        Self { sample_rate, chunk_length, chunks: 8, max_backlog: Duration::from_millis(500) }
    }
}
