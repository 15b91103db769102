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
//! A mask takes the wanted signal out of its bins too. So steady tones are predicted and subtracted first, by `tones`, and only
//! the bins that are still raised after that are masked.
//!
//! On clean air the excisor only looks at a block now and then, and passes all samples on at once. While it works, it holds up to
//! [`BLOCK`] samples back.

mod bands;
mod periodogram;
#[cfg(test)]
mod tests;
mod tones;

use std::f32::consts::{FRAC_PI_2, PI};
use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use self::bands::Bands;
use self::periodogram::Periodogram;
use self::tones::ToneCanceller;
use crate::phy::Antennas;
use crate::phy::antennas::energy;
use crate::phy::format::Format;

/// The samples in a block, and from one block to the next.
pub const BLOCK: usize = 2048;
const HOP: usize = BLOCK / 2;
/// The samples from one look for interferers to the next.
const LOOK_PERIOD: u64 = 64 * HOP as u64;
/// The excisor rests again after so many looks that have found no interferer.
const PATIENCE: u32 = 8;
/// A raised bin is masked while its power, or a neighbour's, is so many times the usual level in the latest block too.
const STILL_THERE: f32 = 3.0;
/// So many bins on either side of such a bin go with it.
const SKIRT: usize = 2;
/// The weight of the newest block in the mean power.
const NEWEST: f32 = 0.25;
/// A long training symbol is a chirp that sweeps only a part of the band within a block, so its level is uneven. The usual level
/// therefore falls by at most this factor from block to block, for an FFT larger than the one given here.
const USUAL_DECAY: f32 = 0.95;
const EVEN_FFT: usize = 256;
/// A look counts only if the energies of the block's quarters lie within this factor of each other.
const STATIONARY: f32 = 4.0;

pub struct Excisor {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    window: Vec<f32>,
    /// The share of the band that the wanted signal fills.
    signal_share: f32,
    /// The usual power of a bin.
    usual: f32,
    /// The most times that it may be a block's own.
    max_dip: f32,
    /// Each antenna's samples of the block that is being filled, and what the block before has left to subtract from its first half.
    block: Antennas,
    overlap: Antennas,
    /// The samples so far.
    length: u64,
    /// Each antenna's DC, which is not an interferer: the receiver removes it exactly.
    dc: Vec<Complex32>,
    /// Whether the latest mask has covered the DC. The block's mean then shows the interferer, and not the DC.
    is_dc_masked: bool,
    /// The looks that may still find nothing. While it is 0, the excisor rests.
    patience: u32,
    /// The samples at the start of `block` that have been passed on already.
    passed: usize,
    spectra: Antennas,
    scratch: Vec<Complex32>,
    /// The spectrum of the interferers in the latest block.
    removed: Antennas,
    tones: ToneCanceller,
    bands: Bands,
    /// Of what is received, and of what is left of it without the steady tones.
    received: Periodogram,
    rest: Periodogram,
}

impl Excisor {
    pub fn new(format: &Format) -> Self {
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(BLOCK), planner.plan_fft_inverse(BLOCK));
        // The Vorbis window. Its sidelobes fall by 18 dB for each octave.
        let window = |k: usize| (FRAC_PI_2 * (PI * (k as f32 + 0.5) / BLOCK as f32).sin().powi(2)).sin();
        let rx = format.link.rx();
        Self {
            scratch: vec![Complex32::ZERO; forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len())],
            forward,
            inverse,
            window: (0..BLOCK).map(window).collect(),
            signal_share: format.grid.active as f32 / format.grid.fft_size as f32,
            usual: 0.0,
            max_dip: (format.grid.fft_size as f32 / EVEN_FFT as f32).max(1.0),
            block: vec![Vec::new(); rx],
            overlap: vec![vec![Complex32::ZERO; HOP]; rx],
            length: 0,
            dc: vec![Complex32::ZERO; rx],
            is_dc_masked: false,
            patience: 0,
            passed: 0,
            spectra: vec![vec![Complex32::ZERO; BLOCK]; rx],
            removed: vec![vec![Complex32::ZERO; BLOCK]; rx],
            tones: ToneCanceller::new(rx),
            bands: Bands::new(),
            received: Periodogram::new(),
            rest: Periodogram::new(),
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
        // A block that is not complete cannot be cleaned. Only the share of the block before is subtracted.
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
        if is_look && (was_resting || !self.is_dc_masked) {
            self.measure_dc();
        }
        let usual = self.analyse();
        if is_look {
            self.look(usual);
        }
        if was_resting && self.patience == 0 {
            self.passed = 0;
            return self.block.iter_mut().for_each(Vec::clear);
        }
        let has_interferers = self.separate(usual, was_resting);
        self.subtract(has_interferers);
        let end = if self.patience == 0 { BLOCK } else { HOP };
        output(&self.block.iter().map(|block| &block[self.passed.min(end)..end]).collect::<Vec<_>>());
        self.passed = self.passed.saturating_sub(end);
        self.block.iter_mut().for_each(|block| drop(block.drain(..end)));
    }

    /// Takes each antenna's mean over the block, under the window, as its DC.
    fn measure_dc(&mut self) {
        for (dc, block) in self.dc.iter_mut().zip(&self.block) {
            let sum: Complex32 = block.iter().zip(&self.window).map(|(x, w)| x * (w * w)).sum();
            *dc = if sum.is_finite() { sum / HOP as f32 } else { Complex32::ZERO };
        }
    }

    /// Fills `spectra` and the received powers, and gives the usual power of a bin.
    fn analyse(&mut self) -> f32 {
        self.received.powers.fill(0.0);
        for ((spectrum, block), dc) in self.spectra.iter_mut().zip(&self.block).zip(&self.dc) {
            spectrum.iter_mut().zip(block.iter().zip(&self.window)).for_each(|(to, (x, w))| *to = (x - dc) * w);
            self.forward.process_with_scratch(spectrum, &mut self.scratch);
            self.received.powers.iter_mut().zip(&*spectrum).for_each(|(power, bin)| *power += bin.norm_sqr());
        }
        let level = self.received.usual_level(self.signal_share);
        self.usual = level.max((USUAL_DECAY * self.usual).min(self.max_dip * level));
        self.usual
    }

    /// Decides whether the excisor is needed.
    fn look(&mut self, usual: f32) {
        let quarter = |k: usize| self.block.iter().map(|block| energy(&block[k * HOP / 2..][..HOP / 2])).sum::<f32>();
        let quarters = [0, 1, 2, 3].map(quarter);
        // The start or the end of a frame has a spectrum of its own, with lines from the preamble.
        let is_stationary = quarters.iter().all(|a| quarters.iter().all(|b| *a <= STATIONARY * b));
        // It takes less to keep the excisor working than to wake it, so that an interferer near the threshold does not toggle it.
        let is_needed = self.patience > 0 && (self.bands.masks_any() || self.received.raised(0, 0.0).contains(&true))
            || is_stationary && usual > 0.0 && self.received.shows_interferer(usual);
        self.patience = if is_needed { PATIENCE } else { self.patience.saturating_sub(1) };
    }

    /// Fills `removed` with the spectrum of the interferers in the latest block, and says whether there are any.
    fn separate(&mut self, usual: f32, is_first: bool) -> bool {
        let newest = if is_first { 1.0 } else { NEWEST };
        self.received.average(usual, newest);
        let followed = self.received.raised(tones::REACH, 0.0);
        self.tones.predict(&self.spectra, &followed, &mut self.removed);
        self.rest.powers.clone_from(&self.received.powers);
        for bin in (0..BLOCK).filter(|bin| followed[*bin]) {
            let rests = self.spectra.iter().zip(&self.removed).map(|(spectrum, tones)| spectrum[bin] - tones[bin]);
            self.rest.powers[bin] = rests.map(|rest| rest.norm_sqr()).sum();
        }
        self.rest.average(usual, newest);
        let mut mask = self.rest.raised(SKIRT, STILL_THERE * usual);
        self.bands.add_to(&mut mask, &self.rest.powers, usual, newest);
        self.is_dc_masked = near(0, SKIRT).any(|bin| mask[bin]);
        for (removed, spectrum) in self.removed.iter_mut().zip(&self.spectra) {
            (0..BLOCK).filter(|bin| mask[*bin]).for_each(|bin| removed[bin] = spectrum[bin]);
        }
        followed.contains(&true) || mask.contains(&true)
    }

    /// Subtracts the interferers from the block. Its first half is then final, and their share of its second half is kept.
    fn subtract(&mut self, has_interferers: bool) {
        for ((removed, block), overlap) in self.removed.iter_mut().zip(&mut self.block).zip(&mut self.overlap) {
            if has_interferers {
                self.inverse.process_with_scratch(removed, &mut self.scratch);
                removed.iter_mut().zip(&self.window).for_each(|(sample, weight)| *sample *= weight / BLOCK as f32);
            }
            let both = removed.iter().zip(&*overlap).map(|(now, before)| now + before);
            block.iter_mut().zip(both).for_each(|(sample, removed)| *sample -= removed);
            overlap.copy_from_slice(&removed[HOP..]);
        }
    }
}

/// The bins that are at most `distance` from `bin`.
fn near(bin: usize, distance: usize) -> impl Iterator<Item = usize> {
    (bin + BLOCK - distance..=bin + BLOCK + distance).map(|k| k % BLOCK)
}
