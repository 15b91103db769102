//! How many samples wait between the flowgraph and a driver.

/// Every write is a multiple of this. The built-in HackRF driver would pad any other with zeros, in the midst of a frame.
pub const GRANULE: usize = 256;

#[derive(Clone, Copy, Debug)]
pub struct Buffering {
    pub sample_rate: f64,
    /// The samples that a stream's thread moves at once.
    pub chunk_length: usize,
    /// The chunks that wait to be sent. They cover a pause of the flowgraph, and make plans as much older.
    pub chunks: usize,
    /// The least and the most seconds by which the writes run ahead of the air, in a driver whose own queue is deeper.
    pub lead: [f64; 2],
    /// Whether somebody waits for an answer. A frame is then one chunk, and the transmit thread fills pauses by itself.
    pub is_prompt: bool,
}

impl Buffering {
    /// Chunks of about 4 ms, or if `is_prompt` of 1 ms.
    pub fn new(sample_rate: f64, is_prompt: bool) -> Self {
        if is_prompt {
            let chunk_length = ((0.001 * sample_rate) as usize).next_multiple_of(GRANULE).clamp(GRANULE, 512 * GRANULE);
            return Self { sample_rate, chunk_length, chunks: 1, lead: [0.015, 0.25], is_prompt };
        }
        let chunk_length = ((0.004 * sample_rate) as usize).next_power_of_two().clamp(16 * GRANULE, 512 * GRANULE);
        Self { sample_rate, chunk_length, chunks: 8, lead: [0.5, 0.5], is_prompt }
    }

    /// The fewest samples in a chunk of a turn that does not end with it. So many keep the radio going until the next chunk comes.
    pub fn min_turn_chunk_length(&self) -> usize {
        (self.lead[0] * self.sample_rate) as usize
    }

    /// The most samples in a chunk to be sent.
    pub fn max_chunk_length(&self) -> usize {
        if self.is_prompt { 4096 * GRANULE } else { self.chunk_length }
    }
}
