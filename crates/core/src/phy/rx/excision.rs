//! Excision: takes strong narrow interferers out of the stream, before the synchroniser and the OFDM demodulator see it.
//!
//! The demodulator's FFT is short and nearly rectangular, so its sidelobes spread a tone over all subcarriers. A long FFT with a
//! smooth window confines the tone to a few bins. Those bins are transformed back and subtracted:
//!
//! ```text
//! y = x − Σ over blocks  w·IFFT(mask·FFT(w·x))
//! ```
//! The blocks overlap by half, and `w²` adds up to 1 over them. Where the mask is empty, `y` is `x` exactly.
//!
//! On clean air the excisor only looks at a block now and then, and passes all samples on at once. While it works, it holds up to
//! [`BLOCK`] samples back.

use std::f32::consts::{FRAC_PI_2, PI};
use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use crate::phy::Antennas;
use crate::phy::antennas::energy;
use crate::phy::format::Format;

/// The samples in a block, and from one block to the next.
pub const BLOCK: usize = 2048;
const HOP: usize = BLOCK / 2;
/// The samples from one look for interferers to the next.
const LOOK_PERIOD: u64 = 32 * HOP as u64;
/// The excisor rests again after so many looks that have found no interferer.
const PATIENCE: u32 = 8;
/// The spectrum's usual level is taken from the means of groups of so many bins.
const GROUP: usize = 32;
/// A look finds an interferer if a bin is so many times the usual level, or a group of bins so many times.
const FOUND: (f32, f32) = (30.0, 8.0);
/// A bin is excised if its mean power is so many times the usual level, and if its group or itself is raised in this block too.
const EXCISED: (f32, f32) = (8.0, 3.0);
/// So many bins on either side of such a bin go with it.
const SKIRT: usize = 2;
/// The weight of the newest block in the mean power.
const NEWEST: f32 = 0.25;
/// A look counts only if the energies of the block's quarters lie within this factor of each other.
const STATIONARY: f32 = 4.0;

pub struct Excisor {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    window: Vec<f32>,
    /// The rank among the groups' means that shows the level of the wanted signal, or of the noise when there is none.
    usual_rank: usize,
    /// Each antenna's samples of the block that is being filled, and what the block before has left to subtract from its first half.
    block: Antennas,
    overlap: Antennas,
    /// The samples so far.
    length: u64,
    /// Each antenna's DC, which is not an interferer: the receiver removes it exactly.
    dc: Option<Vec<Complex32>>,
    /// The looks that may still find nothing. While it is 0, the excisor rests.
    patience: u32,
    /// The samples at the start of `block` that have been passed on already.
    passed: usize,
    spectra: Antennas,
    scratch: Vec<Complex32>,
    /// Each bin's power in the latest block, summed over the antennas, and its mean over recent blocks against the usual level.
    powers: Vec<f32>,
    means: Vec<f32>,
}

impl Excisor {
    pub fn new(format: &Format) -> Self {
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(BLOCK), planner.plan_fft_inverse(BLOCK));
        // The Vorbis window. Its sidelobes fall by 18 dB for each octave.
        let window = |k: usize| (FRAC_PI_2 * (PI * (k as f32 + 0.5) / BLOCK as f32).sin().powi(2)).sin();
        let groups = BLOCK / GROUP;
        let rx = format.link.rx();
        Self {
            scratch: vec![Complex32::ZERO; forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len())],
            forward,
            inverse,
            window: (0..BLOCK).map(window).collect(),
            usual_rank: groups - 1 - groups * format.grid.active / (3 * format.grid.fft_size),
            block: vec![Vec::new(); rx],
            overlap: vec![vec![Complex32::ZERO; HOP]; rx],
            length: 0,
            dc: None,
            patience: 0,
            passed: 0,
            spectra: vec![vec![Complex32::ZERO; BLOCK]; rx],
            powers: vec![0.0; BLOCK],
            means: vec![0.0; BLOCK],
        }
    }

    /// Takes as many more samples of each antenna, and gives `output` the cleaned ones that are ready, in pieces.
    pub fn push(&mut self, antennas: &[&[Complex32]], mut output: impl FnMut(&[&[Complex32]])) {
        let mut taken = 0;
        while taken < antennas[0].len() {
            let in_period = self.length % LOOK_PERIOD;
            let is_between_looks = self.patience == 0 && self.block[0].is_empty() && in_period > 0;
            let room = if is_between_looks { (LOOK_PERIOD - in_period) as usize } else { BLOCK - self.block[0].len() };
            let count = room.min(antennas[0].len() - taken);
            let piece: Vec<_> = antennas.iter().map(|samples| &samples[taken..][..count]).collect();
            taken += count;
            self.length += count as u64;
            if !is_between_looks {
                let finite = |sample: &Complex32| if sample.is_finite() { *sample } else { Complex32::ZERO };
                self.block.iter_mut().zip(&piece).for_each(|(block, piece)| block.extend(piece.iter().map(finite)));
            }
            if self.patience == 0 {
                output(&piece);
                self.passed = self.block[0].len();
            }
            if self.block[0].len() == BLOCK {
                self.finish_block(&mut output);
            }
        }
    }

    /// Gives `output` the samples that are held back, for a stream that has ended or paused.
    pub fn flush(&mut self, mut output: impl FnMut(&[&[Complex32]])) {
        let held = self.block[0].len();
        if self.passed == held {
            return;
        }
        // The last block's mask still applies. It is the best guess for a block that has not been completed.
        let rest = self.block.iter().zip(&self.overlap).map(|(block, overlap)| {
            let left = overlap.iter().chain(std::iter::repeat(&Complex32::ZERO));
            block.iter().zip(left).map(|(sample, left)| sample - left).skip(self.passed).collect()
        });
        let rest: Antennas = rest.collect();
        output(&rest.iter().map(Vec::as_slice).collect::<Vec<_>>());
        self.passed = held;
    }

    fn finish_block(&mut self, output: &mut impl FnMut(&[&[Complex32]])) {
        let is_look = self.length % LOOK_PERIOD == BLOCK as u64;
        let was_resting = self.patience == 0;
        let usual = self.analyse();
        if is_look {
            self.look(usual);
        }
        if was_resting && self.patience == 0 {
            self.passed = 0;
            return self.block.iter_mut().for_each(Vec::clear);
        }
        let mask = self.mask(usual, if was_resting { 1.0 } else { NEWEST });
        self.subtract(&mask);
        let end = if self.patience == 0 { BLOCK } else { HOP };
        output(&self.block.iter().map(|block| &block[self.passed.min(end)..end]).collect::<Vec<_>>());
        self.passed = self.passed.saturating_sub(end);
        self.block.iter_mut().for_each(|block| drop(block.drain(..end)));
    }

    /// Each antenna's mean over the block, under the window.
    fn block_means(&self) -> Vec<Complex32> {
        let mean = |block: &Vec<Complex32>| block.iter().zip(&self.window).map(|(x, w)| x * (w * w)).sum::<Complex32>();
        self.block.iter().map(|block| mean(block) / HOP as f32).collect()
    }

    /// Fills `spectra` and `powers`, and gives the usual power of a bin.
    fn analyse(&mut self) -> f32 {
        let dc = self.dc.take().unwrap_or_else(|| self.block_means());
        self.powers.fill(0.0);
        for ((spectrum, block), dc) in self.spectra.iter_mut().zip(&self.block).zip(&dc) {
            spectrum.iter_mut().zip(block.iter().zip(&self.window)).for_each(|(to, (x, w))| *to = (x - dc) * w);
            self.forward.process_with_scratch(spectrum, &mut self.scratch);
            self.powers.iter_mut().zip(&*spectrum).for_each(|(power, bin)| *power += bin.norm_sqr());
        }
        self.dc = Some(dc);
        let mut groups: Vec<f32> = self.powers.chunks(GROUP).map(group_mean).collect();
        *groups.select_nth_unstable_by(self.usual_rank, f32::total_cmp).1
    }

    /// Decides whether the excisor is needed.
    fn look(&mut self, usual: f32) {
        let quarter = |k: usize| self.block.iter().map(|block| energy(&block[k * HOP / 2..][..HOP / 2])).sum::<f32>();
        let quarters = [0, 1, 2, 3].map(quarter);
        // The start or the end of a frame has a spectrum of its own, with lines from the preamble.
        let is_stationary = quarters.iter().all(|a| quarters.iter().all(|b| *a <= STATIONARY * b));
        let is_found = self.powers.iter().any(|power| *power > FOUND.0 * usual)
            || self.powers.chunks(GROUP).any(|group| group_mean(group) > FOUND.1 * usual);
        self.patience =
            if is_found && is_stationary && usual > 0.0 { PATIENCE } else { self.patience.saturating_sub(1) };
        self.dc = Some(self.block_means()).filter(|dc| dc.iter().all(|dc| dc.is_finite()));
    }

    /// Which bins are excised from the latest block. It has the weight `newest` in the mean power.
    fn mask(&mut self, usual: f32, newest: f32) -> Vec<bool> {
        let mut mask = vec![false; BLOCK];
        let scale = usual.recip();
        for (mean, power) in self.means.iter_mut().zip(&self.powers) {
            // The bound lets the mean forget a very strong interferer soon, and it replaces NaN.
            *mean += newest * ((power * scale).min(100.0 * EXCISED.0) - *mean);
        }
        for bin in (0..BLOCK).filter(|bin| self.means[*bin] > EXCISED.0) {
            let near = || (bin + BLOCK - SKIRT..=bin + BLOCK + SKIRT).map(|k| k % BLOCK);
            if near().any(|k| self.powers[k] > EXCISED.1 * usual) {
                near().for_each(|k| mask[k] = true);
            }
        }
        mask
    }

    /// Subtracts the masked bins from the block's first half, which is then final, and keeps their share of its second half.
    fn subtract(&mut self, mask: &[bool]) {
        let is_empty = !mask.contains(&true);
        for ((spectrum, block), overlap) in self.spectra.iter_mut().zip(&mut self.block).zip(&mut self.overlap) {
            let scale = (BLOCK as f32).recip();
            spectrum
                .iter_mut()
                .zip(mask)
                .for_each(|(bin, is_cut)| *bin = if *is_cut { *bin * scale } else { Complex32::ZERO });
            if !is_empty {
                self.inverse.process_with_scratch(spectrum, &mut self.scratch);
                spectrum.iter_mut().zip(&self.window).for_each(|(sample, weight)| *sample *= weight);
            }
            let removed = spectrum.iter().zip(&*overlap).map(|(now, before)| now + before);
            block.iter_mut().zip(removed).for_each(|(sample, removed)| *sample -= removed);
            overlap.copy_from_slice(&spectrum[HOP..]);
        }
    }
}

fn group_mean(powers: &[f32]) -> f32 {
    powers.iter().sum::<f32>() / GROUP as f32
}
