//! Tells the losses to bursts and clicks from those to a low SNR.
//!
//! The PHY says which share `e` of each block's information was erased. A code that leaves a share `d` of its information spare
//! survives every block with `e ≤ d`. So the rate is designed for the `d` that maximises
//!
//! ```text
//! (1 − d)·P(e ≤ d)
//! ```
//! over the latest blocks. Clicks erase a little of most blocks, and a slightly stronger code saves those. A long burst erases
//! some blocks whole, and no code would save them, so it leaves `d` at 0.

use std::collections::VecDeque;

/// The blocks of so many latest samples are remembered, but no more than so many blocks.
const MEMORY: (u64, usize) = (1_000_000, 1024);
/// So many blocks that nothing has hit are counted besides, so that one burst in the first frame does not decide.
const PRIOR_BLOCKS: usize = 8;

#[derive(Default)]
pub struct Erasures {
    /// Each block's sample and its erased share, with the oldest first.
    blocks: VecDeque<(u64, f32)>,
}

impl Erasures {
    /// Takes the erased shares of a frame's blocks.
    pub fn add(&mut self, sample: u64, shares: impl Iterator<Item = f32>) {
        self.blocks.extend(shares.map(|share| (sample, share)));
        let old = self.blocks.partition_point(|(earlier, _)| earlier + MEMORY.0 < sample);
        self.blocks.drain(..old.max(self.blocks.len().saturating_sub(MEMORY.1)));
    }

    /// Whether any of the latest blocks was hit.
    pub fn has_any(&self) -> bool {
        self.blocks.iter().any(|(_, share)| *share > 0.0)
    }

    /// The share `d` to design the rate for.
    pub fn design_share(&self) -> f64 {
        let mut hit: Vec<f32> = self.blocks.iter().map(|(_, share)| *share).filter(|share| *share > 0.0).collect();
        hit.sort_by(f32::total_cmp);
        let whole = self.blocks.len() - hit.len() + PRIOR_BLOCKS;
        let designs = std::iter::once(0.0).chain(hit).zip(whole..);
        let goodput = |(share, survivors): &(f32, usize)| (1.0 - share) * *survivors as f32;
        designs.max_by(|a, b| goodput(a).total_cmp(&goodput(b))).map_or(0.0, |(share, _)| share.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn design_for(shares: &[f32]) -> Erasures {
        let mut erasures = Erasures::default();
        erasures.add(0, shares.iter().copied().cycle().take(200));
        erasures
    }

    #[test]
    fn clicks_call_for_a_stronger_code_until_they_stop() {
        let mut erasures = design_for(&[0.0, 0.0625, 0.03125, 0.0625]);
        assert_eq!(erasures.design_share(), 0.0625);
        erasures.add(2 * MEMORY.0, [0.0].into_iter());
        assert_eq!(erasures.design_share(), 0.0);
    }

    #[test]
    fn long_bursts_do_not() {
        assert_eq!(design_for(&[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.4, 0.9, 0.9]).design_share(), 0.0);
    }
}
