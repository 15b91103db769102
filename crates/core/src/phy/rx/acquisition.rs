//! The steps from a preamble to the start of its payload: the training field, the header and the control field.
//!
//! All that the receiver remembers of the air from one frame to the next is here: the noise, the DC, the I/Q image, the carrier
//! offset and the FFT window. It learns only from frames whose header it has decoded.
//!
//! A *survey* fits the training field and the header together, updates the noise and smooths the channel. It takes as long as a
//! short payload does. So at a fixed rate, a frame whose training field shows no change is not surveyed.

use num_complex::Complex32;

use super::carrier::refined_cfo;
use super::dc_tracking;
use super::image::ImageEstimator;
use super::noise::Whitening;
use super::noise::bursts::{self, Quiet};
use super::noise::history::{Cells, Measurement, Noise, NoiseHistory, Verdict};
use super::opening::{OpeningFit, Sent, training_field};
use super::payload::{Payload, Reading};
use super::smoothing::{Smoothed, Smoother};
use super::symbols::{Corrections, SymbolReader};
use super::window::{ProfileNoise, Window, WindowPlacer};
use crate::phy::antennas::energy;
use crate::phy::format::control::Control;
use crate::phy::format::header::{ControlSize, Header, HeaderFault, HeaderSize};
use crate::phy::format::signalling::CodedField;
use crate::phy::format::{Format, beacon};
use crate::phy::sync::dc::{self, DcEstimate, DcEstimator};
use crate::phy::sync::preamble;
use crate::phy::sync::preamble_estimate::{AHEAD, PreambleEstimate};
use crate::phy::sync::synchroniser::FrameSynchroniser;
use crate::phy::vectors::{Csi, Details, Signal};

/// No noise is taken to be lower than this share of the signal.
const NOISE_FLOOR: f32 = 1e-6;
/// Noise below this share of the signal harms no constellation, so its changes from symbol to symbol are ignored.
const NEGLIGIBLE: f32 = 1e-4;
/// An opening is read again if the error of its carrier offset adds more than this share to the noise.
const BEARABLE_ICI: f64 = 0.03;
/// At a fixed rate, the most samples from one survey to the next.
const SURVEY_PERIOD: u64 = 300_000;

/// Where a frame may begin.
pub struct Start {
    /// The preamble, if the synchroniser has found one.
    pub preamble: Option<PreambleEstimate>,
    /// The first sample of the long training symbols, if the frame follows at once on the one before.
    pub due: Option<u64>,
    /// The sizes that its header is tried with, with the largest first.
    pub sizes: &'static [HeaderSize],
}

impl Start {
    /// The first sample of the long training symbols by the frame before, or else by the preamble.
    fn sample(&self) -> u64 {
        self.due.or(self.preamble.as_ref().map(|preamble| preamble.start)).unwrap_or(0)
    }
}

/// What is known of a frame once its header has been read.
pub struct Opening {
    pub header: Header,
    pub control_size: ControlSize,
    /// The OFDM symbols between the preamble and the payload, as far as they are known.
    pub symbols: usize,
    corrections: Corrections,
    noise: Noise,
    /// The channel as it is received, as `[subcarrier][rx][tx]`.
    channel: Vec<Complex32>,
    quiet: Quiet,
    signal: Signal,
}

/// What the symbols of an opening have shown.
struct Findings {
    corrections: Corrections,
    /// The channel as it is received, and the share of the fit's noise that is left in it.
    channel: Smoothed,
    /// The mean variance of the noise in this opening.
    noise_variance: f32,
    verdict: Verdict,
}

pub struct Acquisition {
    pub synchroniser: FrameSynchroniser,
    pub details: Details,
    /// Frames of this session are the station's own, and nothing is learnt from them.
    pub own_session: Option<u32>,
    symbols: SymbolReader,
    /// The weight of each symbol that was read last.
    weights: Vec<f32>,
    training: Vec<Sent>,
    fit: OpeningFit,
    dc_estimator: DcEstimator,
    placer: WindowPlacer,
    smoother: Smoother,
    noise: NoiseHistory,
    image: ImageEstimator,
    /// The mean DC, and the corrections of the latest frame.
    dc: Option<DcEstimate>,
    latest: Option<Corrections>,
}

fn mean(values: &[f32]) -> f32 {
    values.iter().sum::<f32>() / values.len() as f32
}

impl Acquisition {
    pub fn new(format: &Format) -> Self {
        let (isa, rx) = (format.link.isa, format.link.rx());
        let degrees_of_freedom = format.opening_symbols(HeaderSize::Usual) - format.link.tx();
        Self {
            synchroniser: FrameSynchroniser::new(isa, rx).with_nulling().keeping(beacon::SAMPLES + preamble::LENGTH),
            details: Details::default(),
            own_session: None,
            symbols: SymbolReader::new(format),
            weights: Vec::new(),
            training: training_field(format),
            fit: OpeningFit::new(format),
            dc_estimator: DcEstimator::new(isa, true),
            placer: WindowPlacer::new(format),
            smoother: Smoother::default(),
            noise: NoiseHistory::new(Cells::new(format.grid.active, rx, degrees_of_freedom)),
            image: ImageEstimator::new(isa, rx),
            dc: None,
            latest: None,
        }
    }

    /// Whether the opening of a frame has arrived, wherever its FFT window will lie.
    pub fn holds_opening(&self, format: &Format, start: &Start) -> bool {
        let latest = start.preamble.as_ref().map_or(0, |preamble| preamble.start).max(start.sample());
        self.synchroniser.length()
            >= latest + (AHEAD + format.opening_symbols(start.sizes[0]) * format.symbol_length()) as u64
    }

    /// Whether all of an opening's `symbols` have arrived.
    pub fn holds(&self, format: &Format, opening: &Opening) -> bool {
        self.synchroniser.length() >= opening.corrections.offset(format.grid, opening.symbols)
    }

    /// Each antenna's samples from the first symbol after the preamble on.
    pub fn samples(&self, format: &Format, corrections: &Corrections) -> Vec<&[Complex32]> {
        self.synchroniser.from(corrections.offset(format.grid, 0), 0)
    }

    /// Decodes the header, and measures the channel and the noise by it.
    ///
    /// It tries the timing and the carrier of the preamble first. A burst may have hit or hidden the preamble, so it then tries
    /// those of the frame before.
    pub fn read_header(&mut self, format: &Format, start: &Start) -> Result<(Opening, Csi), HeaderFault> {
        let by_preamble = start.preamble.as_ref().map(|preamble| self.corrections_by(format, preamble));
        let images = self.image.images();
        let as_before =
            self.latest.clone().map(|latest| (Corrections { start: start.sample(), images, ..latest }, None));
        for (corrections, dc) in by_preamble.into_iter().chain(as_before) {
            let decoded =
                start.sizes.iter().find_map(|size| Some((*size, self.decode_header(format, &corrections, *size)?)));
            let Some((size, (bytes, whitening))) = decoded else { continue };
            let (header, control_size) = Header::from_bytes(&bytes, format, size)?;
            if Some(header.session) == self.own_session {
                return Err(HeaderFault::Own);
            }
            self.dc = dc.or(self.dc.take());
            let findings = match self.unchanged(format, &corrections, start.due == Some(corrections.start)) {
                Some(findings) => findings,
                None => self.survey(format, corrections, size, &bytes, &whitening),
            };
            self.latest = Some(findings.corrections.clone());
            return Ok(self.conclude(format, header, control_size, findings));
        }
        Err(HeaderFault::Invalid)
    }

    /// The corrections that a preamble calls for, and the mean DC with the preamble's.
    fn corrections_by(&mut self, format: &Format, preamble: &PreambleEstimate) -> (Corrections, Option<DcEstimate>) {
        let antennas = self.synchroniser.from(preamble.start, dc::BEFORE);
        let mut estimate = self.dc_estimator.estimate_beside_leak(&antennas, preamble.offset, preamble.snr as f32);
        // That variance holds for white noise. All of a narrow interferer may lie at the DC.
        let received = &self.noise.latest.received;
        estimate.variance *= received.iter().copied().reduce(f32::max).map_or(1.0, |highest| highest / mean(received));
        let dc = dc_tracking::averaged(self.dc.as_ref(), estimate);
        let mut corrections = Corrections {
            start: preamble.start,
            window: self.latest.as_ref().map_or(Window::plain(format.grid), |latest| latest.window),
            cfo: preamble.offset,
            dc: dc.dc.clone(),
            images: self.image.images(),
        };
        let antennas = self.samples(format, &corrections);
        corrections.cfo =
            refined_cfo(format, &antennas, &corrections, preamble.snr, format.opening_symbols(HeaderSize::Usual));
        (corrections, Some(dc))
    }

    /// Reads the first symbols after the preamble, and weighs each by its noise.
    fn read_symbols(&mut self, format: &Format, corrections: &Corrections, symbols: usize) {
        let antennas = self.synchroniser.from(corrections.offset(format.grid, 0), 0);
        self.symbols.read(&antennas, corrections, 0..symbols, 1.0);
        let first = &self.symbols.subcarriers[0][..format.grid.active];
        let negligible = NEGLIGIBLE * energy(first) / first.len() as f32;
        let has_narrow_interferer = self.noise.latest.has_narrow_interferer;
        let quiet = Quiet { level: f32::INFINITY, negligible, has_narrow_interferer };
        self.weights = quiet.noise_factors(&self.symbols.levels).into_iter().map(f32::recip).collect();
    }

    /// Decodes the field with which the symbols that were read last end. `channel` is the one that was received.
    fn decode(&self, format: &Format, field: CodedField, channel: &[Complex32], whitening: &Whitening) -> Vec<u8> {
        let (mut antennas, mut channel) = (self.symbols.subcarriers.clone(), channel.to_vec());
        whitening.apply_to_channel(&mut channel);
        whitening.apply(format.link.isa, &mut antennas);
        for subcarriers in &mut antennas {
            let symbols = subcarriers.chunks_mut(format.grid.active).zip(&self.weights);
            for (symbol, weight) in symbols.filter(|(_, weight)| **weight < 1.0) {
                symbol.iter_mut().for_each(|value| *value *= weight);
            }
        }
        field.decode(format, &antennas, &channel)
    }

    /// The header's bytes if their CRC holds, and the whitening that they were decoded with. That is the steady noise's, or else
    /// one by the training field alone, for an interferer that is new.
    fn decode_header(
        &mut self,
        format: &Format,
        corrections: &Corrections,
        size: HeaderSize,
    ) -> Option<(Vec<u8>, Whitening)> {
        self.read_symbols(format, corrections, format.opening_symbols(size));
        let attempt = |this: &mut Self, whitening: Whitening| {
            this.fit.fit(format, &this.symbols.subcarriers, &this.training, &this.weights, &whitening);
            let bytes = this.decode(format, CodedField::header(format, size), &this.fit.channel, &whitening);
            let is_header = !matches!(Header::from_bytes(&bytes, format, size), Err(HeaderFault::Invalid));
            is_header.then_some((bytes, whitening))
        };
        attempt(self, self.noise.steady.whitening.clone()).or_else(|| {
            let cells = Cells::new(format.grid.active, format.link.rx(), format.link.tx());
            attempt(self, cells.noise_of(&self.measurement(format, cells, corrections)).whitening)
        })
    }

    /// The noise that the latest fit has left.
    fn measurement(&self, format: &Format, cells: Cells, corrections: &Corrections) -> Measurement {
        let (covariances, degrees_of_freedom) = self.fit.covariances(format, cells);
        let floor = NOISE_FLOOR * energy(&self.fit.channel) / self.fit.channel.len() as f32;
        let level = bursts::usual_level(&self.symbols.levels);
        Measurement { sample: corrections.start, covariances, degrees_of_freedom, level, floor }
    }

    /// The findings of the training field, which was fitted last, unless the opening needs a survey. A frame that `is_on_time` to
    /// the sample keeps the FFT window of the frame before.
    fn unchanged(&mut self, format: &Format, used: &Corrections, is_on_time: bool) -> Option<Findings> {
        let is_hit = self.weights.iter().any(|weight| *weight < 1.0);
        if format.mcs_table.has_choice() || is_hit || !self.noise.is_fresh(used.start, SURVEY_PERIOD) {
            return None;
        }
        let measurement = self.measurement(format, self.noise.cells, used);
        let (_, is_as_good) = self.refined(format, &measurement, used, is_on_time);
        (is_as_good && self.noise.is_as_usual(&measurement)).then(|| Findings {
            corrections: used.clone(),
            channel: Smoothed::not_at_all(&self.fit.channel),
            noise_variance: self.noise.cells.mean_variance(&measurement),
            verdict: Verdict::default(),
        })
    }

    /// Fits the whole opening, whose header holds `bytes`. If that shows a better carrier offset or window, it reads and fits the
    /// opening again, so that the noise is measured as the payload will have it.
    fn survey(
        &mut self,
        format: &Format,
        used: Corrections,
        size: HeaderSize,
        bytes: &[u8],
        whitening: &Whitening,
    ) -> Findings {
        let header = CodedField::header(format, size);
        let mut sent = self.training.clone();
        sent.extend(header.field.subcarriers(format, &header.encode(bytes)));
        let fit = |this: &mut Self, corrections: &Corrections| {
            // With too few quiet symbols left to measure the noise on, all count alike.
            let quiet = this.weights.iter().filter(|weight| **weight == 1.0).count();
            if 2 * quiet < this.weights.len() + format.link.tx() {
                this.weights.fill(1.0);
            }
            this.fit.fit(format, &this.symbols.subcarriers, &sent, &this.weights, whitening);
            this.measurement(format, this.noise.cells, corrections)
        };
        let mut measurement = fit(self, &used);
        let (corrections, were_as_good) = self.refined(format, &measurement, &used, false);
        if !were_as_good {
            self.read_symbols(format, &corrections, format.opening_symbols(size));
            measurement = fit(self, &corrections);
        }
        let noise_variance = self.noise.cells.mean_variance(&measurement);
        let verdict = self.noise.update(measurement);
        if verdict.has_stepped {
            self.image.doubt();
        }
        let Noise { whitening, variance, .. } = &self.noise.latest;
        let channel = match format.has_csi_reports() {
            true => self.smoother.smooth(format.grid, &self.fit.channel, whitening, variance / mean(&self.fit.looks)),
            false => Smoothed::not_at_all(&self.fit.channel),
        };
        Findings { corrections, channel, noise_variance, verdict }
    }

    /// The corrections with the carrier offset and the window that the latest fit calls for, and whether the `used` ones were
    /// about as good.
    fn refined(
        &mut self,
        format: &Format,
        measurement: &Measurement,
        used: &Corrections,
        keeps_window: bool,
    ) -> (Corrections, bool) {
        let noise_variance = self.noise.cells.quiet_variance(measurement);
        let cfo_error = self.fit.phase_step() / format.symbol_length() as f64;
        let window = if keeps_window {
            used.window
        } else {
            self.place_window(format, measurement, noise_variance, used.window)
        };
        // The inter-carrier interference (ICI) of an offset of ω radians a sample is (ω·N)²/12 of the signal.
        let signal = f64::from(measurement.floor / NOISE_FLOOR);
        let ici = signal * (cfo_error * format.grid.fft_size as f64).powi(2) / 12.0;
        let is_as_good = window == used.window && ici <= BEARABLE_ICI * f64::from(noise_variance);
        (Corrections { window, cfo: used.cfo + cfo_error, ..used.clone() }, is_as_good)
    }

    fn place_window(&mut self, format: &Format, measurement: &Measurement, quiet: f32, used: Window) -> Window {
        let cells = self.noise.cells;
        let variances: Vec<f32> = cells.variances(measurement).collect();
        let looks = mean(&self.fit.looks);
        let noise = ProfileNoise {
            estimate: (0..format.grid.active).map(|subcarrier| variances[cells.of(subcarrier)] / looks).collect(),
            quiet,
            has_interferer: self.noise.latest.has_narrow_interferer,
        };
        self.placer.place(&self.fit.channel, &noise, used)
    }

    /// What the payload and link adaptation need of an opening.
    fn conclude(
        &self,
        format: &Format,
        header: Header,
        control_size: ControlSize,
        findings: Findings,
    ) -> (Opening, Csi) {
        let Findings { corrections, channel: Smoothed { channel, noise_share }, noise_variance: own_noise, verdict } =
            findings;
        let grid = format.grid;
        let cells = self.noise.cells;
        let looks = mean(&self.fit.looks);
        // The estimate's own noise is part of its power.
        let estimated = energy(&self.fit.channel) / self.fit.channel.len() as f32;
        let power = (estimated - own_noise / looks).max(0.1 * estimated);
        let (noise, latest) = (self.noise.steady.clone(), &self.noise.latest);
        let header_values = format.header_symbols(header.size) * grid.active;
        let header_energy = |subcarriers: &Vec<Complex32>| energy(&subcarriers[subcarriers.len() - header_values..]);
        let strongest = self.symbols.subcarriers.iter().map(header_energy).fold(0.0, f32::max);
        let mut signal = Signal {
            snr: f64::from(power / mean(&noise.received)),
            power: f64::from(strongest) * grid.active as f64 / (header_values * grid.fft_size) as f64,
            evm: f64::from(own_noise / power).max(1e-12),
            channel: self.details.channel.then(|| channel.clone()),
            noise: self.details.channel.then(|| (0..grid.active).map(|k| noise.received[cells.of(k)]).collect()),
            symbols: self.details.symbols.then(Vec::new),
            ..Signal::default()
        };
        signal.channel.iter_mut().for_each(|channel| corrections.window.to_true_timing(grid, channel));
        let mut whitened = channel.clone();
        noise.whitening.apply_to_channel(&mut whitened);
        let csi = Csi {
            channel: whitened,
            whitening: noise.whitening.clone(),
            noise_variance: noise.variance.into(),
            estimate_variance: (noise.variance / looks * noise_share).into(),
            sample: corrections.start,
            session: header.session,
            has_noise_stepped: verdict.has_stepped,
            is_disturbed: verdict.is_disturbed,
        };
        let quiet = Quiet {
            level: noise.level,
            negligible: NEGLIGIBLE * power,
            has_narrow_interferer: latest.has_narrow_interferer,
        };
        let symbols = format.opening_symbols(header.size);
        (Opening { header, control_size, symbols, corrections, noise, channel, quiet, signal }, csi)
    }

    /// Decodes the control field with which the opening's symbols end. Its CRC is not checked.
    pub fn read_control(&mut self, format: &Format, opening: &Opening, control: CodedField) -> Vec<u8> {
        // The symbols are read from the training field on, so that their phase is that of the channel estimate.
        self.read_symbols(format, &opening.corrections, opening.symbols);
        self.decode(format, control, &opening.channel, &self.noise.latest.whitening)
    }

    /// Measures the I/Q image on a payload that has arrived, and lets its reading correct the image.
    pub fn learn_image(&mut self, format: &Format, reading: &mut Reading) {
        let antennas = self.synchroniser.from(reading.corrections.offset(format.grid, reading.symbols_before), 0);
        let size = reading.payload.size;
        // The last codeword may be padded with constant bits.
        let symbols = size.block_symbols().saturating_sub(size.span);
        for first in (0..symbols).step_by(size.spacing) {
            let start = size.place_of(first) * format.symbol_length();
            let run = start..start + size.spacing.min(symbols - first) * format.symbol_length();
            self.image.measure(&antennas, &reading.corrections.dc, run);
        }
        reading.corrections.images = self.image.images();
    }
}

impl Opening {
    /// All that the reading of the frame's payload needs, besides the samples.
    pub fn into_reading(self, format: &Format, control: Control, payload: Payload) -> Reading {
        let Self { header, symbols, corrections, noise, quiet, signal, .. } = self;
        let mut reading = Reading::new(format, header, control, signal, corrections, symbols, payload);
        reading.gain = (format.link.policy.noise_variance / f64::from(noise.variance)).sqrt();
        reading.whitening = noise.whitening;
        reading.quiet = Some(quiet);
        reading
    }
}
