//! The errors of a channel whose draws are played in a loop.
//!
//! A second pass meets the same draws with new noise, so it is no new trial of the fading. The loop is therefore cut into *groups* of
//! neighbouring draws, and each group's errors are added up over all passes. The groups are the independent trials. That also holds
//! where neighbouring snapshots of a measurement are alike, as long as a group is longer than the likeness lasts.

/// The most groups in a loop.
pub const GROUPS: usize = 32;

/// The sums of each group.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LoopCounts {
    /// The draws in the loop.
    pub draws: u64,
    /// The information bits in one pass, rounded up.
    pub pass_bits: u64,
    /// Bits compared.
    pub bits: [u64; GROUPS],
    /// Bits that were wrong.
    pub errors: [u64; GROUPS],
    /// Frames with an error.
    pub frame_errors: [u64; GROUPS],
}

impl LoopCounts {
    /// The sums of both.
    pub fn plus(mut self, other: &Self) -> Self {
        let own = self.bits.iter_mut().chain(&mut self.errors).chain(&mut self.frame_errors);
        let more = other.bits.iter().chain(&other.errors).chain(&other.frame_errors);
        own.zip(more).for_each(|(sum, more)| *sum = sum.saturating_add(*more));
        self
    }
}

/// Where the groups lie in the stream of information bits.
#[derive(Clone, Debug)]
pub struct DrawLoop {
    draws: u64,
    pass_bits: f64,
    /// The bit of a pass at which each group begins, and at the end the length of the pass.
    starts: Vec<f64>,
}

impl DrawLoop {
    /// Each of the `draws` carries `draw_bits`. Errors come in words, or code blocks, of `word_bits`.
    pub fn new(draws: u64, draw_bits: f64, word_bits: u64) -> Self {
        let pass_bits = draws as f64 * draw_bits;
        // A word that straddles two groups ties their errors together, so groups are then much longer than words.
        let most =
            if draw_bits % word_bits as f64 == 0.0 { draws } else { (pass_bits / (2 * word_bits) as f64) as u64 };
        let groups = most.min(draws).clamp(1, GROUPS as u64);
        let starts = (0..=groups).map(|group| (group * draws / groups) as f64 * draw_bits).collect();
        Self { draws, pass_bits, starts }
    }

    /// The whole passes before a bit, and the bit's place in its own pass.
    fn split(&self, bit: u64) -> (f64, f64) {
        let passes = (bit as f64 / self.pass_bits).floor();
        (passes, bit as f64 - passes * self.pass_bits)
    }

    /// The group of a bit, and the bit at which that group ends.
    pub fn group_of(&self, bit: u64) -> (usize, u64) {
        let (passes, place) = self.split(bit);
        let group = self.starts[1..self.starts.len() - 1].partition_point(|start| *start <= place);
        (group, (passes * self.pass_bits + self.starts[group + 1]).ceil() as u64)
    }

    /// The counts of the stream from bit `start` to bit `end`, which have had these errors.
    pub fn counts(&self, [start, end]: [u64; 2], errors: [u64; GROUPS], frame_errors: [u64; GROUPS]) -> LoopCounts {
        let mut bits = [0; GROUPS];
        for (bits, group) in bits.iter_mut().zip(self.starts.windows(2)) {
            let length = group[1] - group[0];
            let before = |bit: u64| {
                let (passes, place) = self.split(bit);
                (passes * length + (place - group[0]).clamp(0.0, length)).round() as u64
            };
            *bits = before(end).saturating_sub(before(start));
        }
        LoopCounts { draws: self.draws, pass_bits: self.pass_bits.ceil() as u64, bits, errors, frame_errors }
    }
}
