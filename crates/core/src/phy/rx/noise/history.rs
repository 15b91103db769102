//! The steady noise on each subcarrier, from what the openings of recent frames have shown.
//!
//! One opening gives too rough an estimate, and a burst may have hit it. So each cell, which is one subcarrier or a few
//! neighbours, takes the mean of those openings that lie near the median of the latest ones. A cell that does not differ
//! significantly from the band then takes the band's mean. On clean air that leaves one number, the variance of white noise.

use std::collections::VecDeque;

use num_complex::Complex32;

use super::Whitening;
use crate::math::covariance;

/// The openings that are kept, and the latest of them over which the median is taken.
const KEPT: usize = 16;
const VOTERS: usize = 9;
/// An opening has no vote after so many samples, unless it is one of so many latest.
const VOTE: (u64, usize) = (500_000, 3);
/// Once enough openings are kept, a new one is taken only after so many samples. It keeps short frames cheap.
const SPACING: u64 = 16_000;
/// Two measurements of a cell show the same noise if they differ by less than this factor.
const ALIKE: f32 = 4.0;
/// A training field shows the usual noise if its mean variance is within this factor of the steady noise's.
const USUAL: f32 = 1.6;
/// A cell of one opening shows a new interferer if it is so many times the steady noise.
const NEW_INTERFERER: f32 = 8.0;
/// An opening counts as disturbed if its median cell is so many times the steady noise.
const DISTURBED: f32 = 2.5;
/// The noise has stepped if it has changed by this factor, in the geometric mean over the cells.
const STEP: f32 = 1.6;
/// Noise whose [mismatch](covariance::mismatch) is less than this counts as white, however well it has been measured.
const NEARLY_WHITE: f32 = 0.02;

/// The noise in one frame's opening.
#[derive(Clone)]
pub struct Measurement {
    /// The opening's first sample.
    pub sample: u64,
    /// The covariance as `[cell][rx][rx]`.
    pub covariances: Vec<Complex32>,
    /// The independent values in each covariance.
    pub degrees_of_freedom: f32,
    /// The [usual level](super::bursts::usual_level) of its symbols.
    pub level: f32,
    /// No noise is taken to be lower than this variance. A recording straight from a transmitter has no noise at all.
    pub floor: f32,
}

/// What the receiver takes the noise to be.
#[derive(Clone, Debug, Default)]
pub struct Noise {
    pub whitening: Whitening,
    /// The variance that is left after the whitening.
    pub variance: f32,
    /// The variance in each cell as it is received, in the mean over the antennas.
    pub received: Vec<f32>,
    /// Whether some cells are much noisier than most.
    pub has_narrow_interferer: bool,
    /// The usual level of a symbol.
    pub level: f32,
}

impl Noise {
    fn new(whitening: Whitening, variance: f32, received: Vec<f32>, level: f32) -> Self {
        let usual = median(received.iter().copied());
        let has_narrow_interferer = received.iter().any(|variance| *variance > ALIKE * usual);
        Self { whitening, variance, received, has_narrow_interferer, level }
    }
}

/// What an opening has shown, against the steady noise.
#[derive(Default)]
pub struct Verdict {
    /// Whether a burst has hit the opening.
    pub is_disturbed: bool,
    /// Whether the steady noise has just changed much.
    pub has_stepped: bool,
}

/// How the subcarriers are grouped. All cells have nearly the same width.
#[derive(Clone, Copy)]
pub struct Cells {
    pub count: usize,
    active: usize,
    rx: usize,
}

impl Cells {
    /// Each subcarrier of an opening has so many degrees of freedom. A cell gets enough of them for a rough covariance.
    pub fn new(active: usize, rx: usize, degrees_of_freedom: usize) -> Self {
        Self { count: (active / (4 * rx).max(8).div_ceil(degrees_of_freedom)).max(1), active, rx }
    }

    pub fn of(self, subcarrier: usize) -> usize {
        subcarrier * self.count / self.active
    }

    fn entries(self) -> usize {
        self.rx * self.rx
    }

    /// The noise that has each cell's `whiteners`, as `[cell][rx][rx]`.
    fn noise(self, whiteners: &[Complex32], received: Vec<f32>, level: f32) -> Noise {
        // The harmonic mean is near the noise of the quiet cells, whatever the interferers do.
        let precision = whiteners.iter().map(|entry| f64::from(entry.norm_sqr())).sum::<f64>();
        let variance = ((self.count * self.rx) as f64 / precision) as f32;
        let matrix_of = |subcarrier| &whiteners[self.of(subcarrier) * self.entries()..][..self.entries()];
        Noise::new(Whitening::new(self.active, matrix_of, variance.sqrt()), variance, received, level)
    }

    /// The variance of each cell in an opening.
    pub fn variances(self, measurement: &Measurement) -> impl Iterator<Item = f32> {
        measurement.covariances.chunks(self.entries()).map(|matrix| covariance::variance(matrix) + measurement.floor)
    }

    /// The noise variance in an opening, in the mean over the band.
    pub fn mean_variance(self, measurement: &Measurement) -> f32 {
        self.variances(measurement).sum::<f32>() / self.count as f32
    }

    /// The noise variance in an opening's median cell, which a narrow interferer does not reach.
    pub fn quiet_variance(self, measurement: &Measurement) -> f32 {
        median(self.variances(measurement))
    }

    /// The noise by one opening alone.
    pub fn noise_of(self, measurement: &Measurement) -> Noise {
        self.pool(&[measurement], 1).1
    }

    /// Each cell's whitener, and the noise, from `measurements` of which the first so many vote.
    fn pool(self, measurements: &[&Measurement], voters: usize) -> (Vec<Complex32>, Noise) {
        let entries = self.entries();
        let Measurement { degrees_of_freedom, floor, .. } = *measurements[0];
        let variance = |matrix: &[Complex32]| covariance::variance(matrix) + floor;
        let is_near = |matrix: &[Complex32], middle: f32, factor: f32| {
            (middle / factor..=middle * factor).contains(&variance(matrix))
        };
        let of_cell = |cell: usize| {
            let matrices =
                || measurements.iter().map(|measurement| &measurement.covariances[cell * entries..][..entries]);
            let middle = median(matrices().take(voters).map(variance));
            covariance::mean(matrices().filter(|matrix| is_near(matrix, middle, ALIKE)), entries)
        };
        let cells: Vec<_> = (0..self.count).map(of_cell).collect();
        let freedom = |openings: usize| openings as f32 * degrees_of_freedom;
        let middle = median(cells.iter().map(|(matrix, _)| variance(matrix)));
        let usual = cells.iter().filter(|(matrix, _)| is_near(matrix, middle, ALIKE));
        let band_freedom = freedom(usual.clone().map(|(_, openings)| openings).sum());
        let (band, _) = covariance::mean(usual.map(|(matrix, _)| &matrix[..]), entries);
        let band_whitener = covariance::whitener(&band, floor);
        let level = median(measurements.iter().take(voters).map(|measurement| measurement.level));

        let mut whiteners = Vec::with_capacity(self.count * entries);
        let mut received = Vec::with_capacity(self.count);
        let mut is_flat = true;
        for (matrix, openings) in &cells {
            if variance(matrix).max(variance(&band)) < 2.0 * floor
                || !self.differs(&band_whitener, matrix, freedom(*openings))
            {
                whiteners.extend(&band_whitener);
                received.push(variance(&band));
                continue;
            }
            is_flat = false;
            // The inverse of a measured covariance is too large on average, by D / (D − rx) for D degrees of freedom.
            let unbiased = (1.0 - self.rx as f32 / freedom(*openings)).max(0.5).sqrt();
            whiteners.extend(covariance::whitener(matrix, floor).iter().map(|entry| entry * unbiased));
            received.push(variance(matrix));
        }
        let scalar = |k: usize| Complex32::from(f32::from(k.is_multiple_of(self.rx + 1)) / variance(&band).sqrt());
        let scalar: Vec<_> = (0..entries).map(scalar).collect();
        let is_white = is_flat && (variance(&band) < 2.0 * floor || !self.differs(&scalar, &band, band_freedom));
        let noise = match is_white {
            true => Noise::new(Whitening::default(), variance(&band), received, level),
            false => self.noise(&whiteners, received, level),
        };
        (whiteners, noise)
    }

    /// Whether a `matrix` with so many degrees of freedom shows other noise than `whitener` was made for.
    fn differs(self, whitener: &[Complex32], matrix: &[Complex32], freedom: f32) -> bool {
        // By chance alone, `freedom · mismatch` follows a χ² distribution with rx² degrees of freedom, and has a longer tail
        // when `freedom` is small.
        let rx = self.rx as f32;
        let chance = (rx * rx + 6.0 * rx + 9.0) * (1.0 + 8.0 / freedom);
        covariance::mismatch(whitener, matrix) > (chance / freedom).max(NEARLY_WHITE * rx)
    }
}

/// The lower one of the middle values.
fn median(values: impl Iterator<Item = f32>) -> f32 {
    let mut values: Vec<f32> = values.collect();
    let middle = (values.len() - 1) / 2;
    *values.select_nth_unstable_by(middle, f32::total_cmp).1
}

pub struct NoiseHistory {
    pub cells: Cells,
    /// The newest comes first.
    measurements: VecDeque<Measurement>,
    /// The steady noise, and each cell's whitener for it as `[cell][rx][rx]`.
    pub steady: Noise,
    whiteners: Vec<Complex32>,
    /// The noise in the latest opening: the steady noise, and any narrow interferer that is not steady.
    pub latest: Noise,
}

impl NoiseHistory {
    pub fn new(cells: Cells) -> Self {
        Self {
            cells,
            measurements: VecDeque::new(),
            steady: Noise::default(),
            whiteners: Vec::new(),
            latest: Noise::default(),
        }
    }

    /// Each cell's noise in an opening, over the steady noise that these `whiteners` are for.
    fn ratios(&self, whiteners: &[Complex32], measurement: &Measurement) -> Vec<f32> {
        let entries = self.cells.entries();
        let ratio = |(whitener, matrix): (&[Complex32], &[Complex32])| {
            let of_floor =
                measurement.floor * whitener.iter().map(Complex32::norm_sqr).sum::<f32>() / self.cells.rx as f32;
            covariance::variance_after(whitener, matrix) + of_floor
        };
        whiteners.chunks(entries).zip(measurement.covariances.chunks(entries)).map(ratio).collect()
    }

    /// Whether the steady noise is well known, and has been measured within so many samples before `now`.
    pub fn is_fresh(&self, now: u64, samples: u64) -> bool {
        self.measurements.len() >= VOTERS && now < self.measurements[0].sample + samples
    }

    /// Whether a rough measurement shows no change: neither in the noise's power, nor from an interferer that the latest opening had.
    pub fn is_as_usual(&self, rough: &Measurement) -> bool {
        let steady = self.steady.received.iter().sum::<f32>() / self.cells.count as f32;
        (steady / USUAL..steady * USUAL).contains(&self.cells.mean_variance(rough))
            && self.latest.received == self.steady.received
    }

    /// Takes the noise in a frame's opening.
    pub fn update(&mut self, measurement: Measurement) -> Verdict {
        let mut ratios = self.ratios(&self.whiteners, &measurement);
        // No burst makes an opening quieter, so a quiet one is believed at once.
        let has_fallen = |ratios: &[f32]| {
            let falls = self.cells.variances(&measurement).zip(&self.steady.received).map(|(now, steady)| now / steady);
            median(ratios.iter().copied()).min(median(falls)) < ALIKE.recip()
        };
        if !ratios.is_empty() && has_fallen(&ratios) {
            self.measurements.clear();
        }
        let is_due =
            self.measurements.get(VOTERS - 1).is_none() || measurement.sample >= self.measurements[0].sample + SPACING;
        let mut has_stepped = false;
        if is_due {
            has_stepped = self.take(measurement.clone());
            ratios = self.ratios(&self.whiteners, &measurement);
        }
        let is_disturbed = median(ratios.iter().copied()) > DISTURBED;
        let has_new_interferer = !is_disturbed && ratios.iter().any(|ratio| *ratio > NEW_INTERFERER);
        self.latest =
            if has_new_interferer { self.with_new_interferer(&measurement, &ratios) } else { self.steady.clone() };
        Verdict { is_disturbed, has_stepped }
    }

    /// Adds an opening to the steady noise, and says whether that has stepped.
    fn take(&mut self, measurement: Measurement) -> bool {
        let now = measurement.sample;
        self.measurements.truncate(KEPT - 1);
        self.measurements.push_front(measurement);
        let recent = self.measurements.iter().take_while(|measurement| measurement.sample + VOTE.0 > now).count();
        let measurements: Vec<_> = self.measurements.iter().collect();
        let (whiteners, steady) = self.cells.pool(&measurements, recent.clamp(VOTE.1, VOTERS));
        // The diagonal of a whitener gives the determinant of its covariance.
        let diagonal = |k: &usize| (k % self.cells.entries()).is_multiple_of(self.cells.rx + 1);
        let change = |k: usize| 2.0 * (whiteners[k].re / self.whiteners[k].re).ln().abs();
        let total: f32 = (0..self.whiteners.len()).filter(diagonal).map(change).sum();
        (self.whiteners, self.steady) = (whiteners, steady);
        total > STEP.ln() * (self.cells.count * self.cells.rx) as f32
    }

    /// The steady noise, but with an opening's own in the cells where that is much higher.
    fn with_new_interferer(&self, measurement: &Measurement, ratios: &[f32]) -> Noise {
        let entries = self.cells.entries();
        let mut whiteners = self.whiteners.clone();
        let mut received = self.steady.received.clone();
        for cell in (0..self.cells.count).filter(|cell| ratios[*cell] > ALIKE) {
            let matrix = &measurement.covariances[cell * entries..][..entries];
            whiteners[cell * entries..][..entries].copy_from_slice(&covariance::whitener(matrix, self.steady.variance));
            received[cell] = covariance::variance(matrix);
        }
        self.cells.noise(&whiteners, received, self.steady.level)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::gaussian;

    const ACTIVE: usize = 52;
    const FREEDOM: usize = 10;

    /// Takes so many openings on one antenna, in which subcarrier `k` has the noise `variance(k)`. It gives their verdicts.
    fn hear(history: &mut NoiseHistory, openings: usize, variance: impl Fn(usize) -> f32) -> Vec<Verdict> {
        let mut next = || {
            let sample = history.measurements.front().map_or(0, |latest| latest.sample + 40_000);
            let values = gaussian(sample, ACTIVE * FREEDOM);
            let powers = values.chunks(FREEDOM).map(|cell| cell.iter().map(Complex32::norm_sqr).sum::<f32>());
            let covariances = powers.enumerate().map(|(k, power)| (variance(k) * power / FREEDOM as f32).into());
            let (covariances, degrees_of_freedom) = (covariances.collect(), FREEDOM as f32);
            history.update(Measurement { sample, covariances, degrees_of_freedom, level: 1.0, floor: 1e-6 })
        };
        (0..openings).map(|_| next()).collect()
    }

    fn after_white_noise() -> NoiseHistory {
        let mut history = NoiseHistory::new(Cells::new(ACTIVE, 1, FREEDOM));
        hear(&mut history, 20, |_| 2.0);
        history
    }

    #[test]
    fn white_noise_is_one_number() {
        let steady = after_white_noise().steady;
        assert!(steady.whitening.is_white() && (steady.variance - 2.0).abs() < 0.06, "{steady:?}");
    }

    #[test]
    fn a_narrow_interferer_counts_at_once_for_its_frame_and_is_steady_after_a_few() {
        let mut history = after_white_noise();
        let with_tone = |k: usize| if k == 30 { 200.0 } else { 2.0 };
        hear(&mut history, 1, with_tone);
        assert!(history.latest.has_narrow_interferer && history.steady.whitening.is_white());
        hear(&mut history, 12, with_tone);
        let whitening = &history.steady.whitening;
        let ratio = whitening.weight(10) / whitening.weight(30);
        assert!((70.0..130.0).contains(&ratio), "{ratio}");
    }

    #[test]
    fn a_burst_leaves_the_steady_noise_as_it_is_and_a_lasting_rise_is_a_step() {
        let mut history = after_white_noise();
        let verdicts = hear(&mut history, 2, |_| 800.0);
        assert!(verdicts.iter().all(|verdict| verdict.is_disturbed && !verdict.has_stepped));
        assert!((history.steady.variance - 2.0).abs() < 0.06);
        assert!(hear(&mut history, 4, |_| 800.0).iter().any(|verdict| verdict.has_stepped));
        assert!((history.steady.variance / 800.0 - 1.0).abs() < 0.1);
        assert!(hear(&mut history, 1, |_| 2.0)[0].has_stepped, "a fall is believed at once");
    }
}
