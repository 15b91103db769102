//! An endless stream of samples to the frames in it.

use num_complex::{Complex32, Complex64};

use super::Antennas;
use super::arrival::Frame;
use super::blocks::{BlockDecoder, coded_bytes};
use super::csi_feedback::{CsiFeedback, Planner};
use super::first_format::FirstFormat;
use super::format::{Format, HEADER_BYTES, Mode, PayloadSize, SOUNDINGS};
use super::header::{Header, PLAN_MASK};
use super::payload::Decoder;
use super::plan::Plan;
use super::signalling::{CodedField, Field};
use crate::math::mixer::mix;
use crate::math::precision::widen;
use crate::ofdm::Transform;
use crate::sync::preamble::{LONG, LONG_START};
use crate::sync::preamble_estimate::{AHEAD, PreambleEstimate};
use crate::sync::synchroniser::FrameSynchroniser;

/// The noise and the DC are averaged over about so many frames.
const NOISE_FRAMES: u64 = 8;

/// What the receiver has come to.
pub enum Event {
    /// A preamble without a readable header or control field, or with the number of a plan that this end never made.
    Unreadable,
    /// A plan for the transmitter.
    Feedback(Plan),
    /// The channel to make a plan for, as `[subcarrier][rx][tx]`. It comes in place of the plan once the planner has been taken.
    Csi(Vec<Complex32>),
    Frame(Frame),
}

enum State {
    Searching,
    /// Waiting for the samples of the sounding and the header.
    Header(PreambleEstimate),
    /// The same in format 1, whose header is longer.
    FirstFormatHeader(PreambleEstimate),
    /// Waiting for the rest of the frame.
    Payload(Box<Opening>),
}

/// What is known of a frame once its header has been read.
struct Opening {
    training: PreambleEstimate,
    header: Header,
    is_first_format: bool,
    /// The sounding's estimate, as it was received.
    channel: Vec<Complex32>,
    plan: Option<Plan>,
    control: Option<CodedField>,
    /// The symbols between the preamble and the payload.
    symbols: usize,
    payload: PayloadSize,
}

/// What a [`Frame`] has only on request.
#[derive(Clone, Copy, Debug, Default)]
pub struct Details {
    pub channel: bool,
    pub symbols: bool,
}

pub struct Receiver {
    format: Format,
    first_format: FirstFormat,
    pub details: Details,
    synchroniser: FrameSynchroniser,
    state: State,
    blocks: BlockDecoder,
    open: Decoder,
    planned: Option<(Decoder, CsiFeedback)>,
    planner: Option<Planner>,
    transform: Transform,
    samples: Vec<Complex32>,
    subcarriers: Antennas,
    /// The noise's variance, and the frames that it was measured on.
    noise: (f64, u64),
    /// The latest power of a subcarrier.
    signal: f64,
    /// Of the latest header, as in [`Frame`].
    power: f64,
    evm: f64,
    dc: Vec<Complex32>,
}

impl Receiver {
    pub fn new(format: &Format) -> Self {
        let isa = format.link.isa;
        let rx = format.link.rx();
        Self {
            format: format.clone(),
            first_format: FirstFormat::new(format),
            details: Details::default(),
            blocks: BlockDecoder::new(),
            synchroniser: FrameSynchroniser::new(isa, rx),
            state: State::Searching,
            open: Decoder::new(format, &format.open),
            planned: format.planned.as_ref().map(|mode| (Decoder::new(format, mode), CsiFeedback::new(format))),
            planner: format.planned.is_some().then(|| Planner::new(format)),
            transform: Transform::demodulator(isa, format.grid),
            samples: Vec::new(),
            subcarriers: vec![Vec::new(); rx],
            noise: (0.0, 0),
            signal: 0.0,
            power: 0.0,
            evm: 0.0,
            dc: vec![Complex32::ZERO; rx],
        }
    }

    /// Leaves the planning to the caller, who answers each [`Event::Csi`] with [`remember`](Self::remember).
    pub fn take_planner(&mut self) -> Option<Planner> {
        self.planner.take()
    }

    /// Keeps a plan that goes to the transmitter, for the frames that will follow it.
    pub fn remember(&mut self, plan: Plan) {
        if let Some((_, csi_feedback)) = &mut self.planned {
            csi_feedback.remember(plan);
        }
    }

    /// Takes as many more samples of each antenna.
    pub fn push(&mut self, antennas: &[&[Complex32]]) {
        self.synchroniser.extend(antennas.iter().map(|samples| samples.iter()));
    }

    /// The next thing that the samples so far hold.
    pub fn poll(&mut self) -> Option<Event> {
        let sounding = self.format.sounding_symbols();
        let header = CodedField::new(&self.format, HEADER_BYTES);
        loop {
            let event = match std::mem::replace(&mut self.state, State::Searching) {
                State::Searching => {
                    self.state = State::Header(self.synchroniser.search()?);
                    None
                }
                State::Header(training) if self.holds(&training, sounding + header.field.symbols) => {
                    self.read_header(training, header)
                }
                State::FirstFormatHeader(training)
                    if self.holds(&training, sounding + self.first_format.header.symbols) =>
                {
                    self.read_first_format_header(training)
                }
                State::Payload(opening)
                    if self.holds(&opening.training, opening.symbols + opening.payload.symbols()) =>
                {
                    Some(self.read_payload(*opening).map_or(Event::Unreadable, Event::Frame))
                }
                waiting => {
                    self.state = waiting;
                    return None;
                }
            };
            if event.is_some() {
                return event;
            }
        }
    }

    /// Where symbol number `symbol` after the preamble is read from. It is a little early, which the prefix allows.
    fn place(&self, training: &PreambleEstimate, symbol: usize) -> u64 {
        let grid = self.format.grid;
        training.start + (AHEAD + symbol * grid.symbol_length() - self.early()) as u64
    }

    fn early(&self) -> usize {
        (self.format.grid.prefix / 4).min(AHEAD)
    }

    fn holds(&self, training: &PreambleEstimate, symbols: usize) -> bool {
        self.synchroniser.length() >= self.place(training, symbols)
    }

    fn demodulate(&mut self, training: &PreambleEstimate, first: usize, count: usize, gain: f64) {
        let grid = self.format.grid;
        let start = self.place(training, first);
        self.samples.resize(count * grid.symbol_length(), Complex32::ZERO);
        for (antenna, (subcarriers, dc)) in self.subcarriers.iter_mut().zip(&training.dc).enumerate() {
            let held = &self.synchroniser.from(antenna, start)[..self.samples.len()];
            mix(self.format.link.isa, held, *dc, gain.into(), -training.offset, &mut self.samples);
            subcarriers.resize(count * grid.active, Complex32::ZERO);
            self.transform.apply(&self.samples, subcarriers);
        }
    }

    /// The channel as `[subcarrier][rx][tx]`, and the noise's variance, from each antenna's two sounding symbols.
    fn sound(&self) -> (Vec<Complex32>, f64) {
        let active = self.format.grid.active;
        let tx = self.format.link.tx();
        let rx = self.subcarriers.len();
        let both = |index: usize| {
            let subcarrier = index / (rx * tx);
            let subcarriers = &self.subcarriers[index / tx % rx][index % tx * SOUNDINGS * active..];
            [subcarriers[subcarrier], subcarriers[active + subcarrier]]
                .map(|value| value * self.format.sign(subcarrier))
        };
        let all = || (0..active * rx * tx).map(both);
        let back = Complex32::cis(-all().map(|[first, second]| second * first.conj()).sum::<Complex32>().arg());
        let noise: f32 = all().map(|[first, second]| (first - second * back).norm_sqr()).sum();
        (
            all().map(|[first, second]| 0.5 * (first + second * back)).collect(),
            f64::from(noise) / (2 * active * rx * tx) as f64,
        )
    }

    /// The factor that brings the noise to the variance which the link's kernels are made for.
    fn gain(&self) -> f64 {
        (self.format.link.policy.noise_variance / self.noise.0).sqrt()
    }

    fn read_header(&mut self, training: PreambleEstimate, coded: CodedField) -> Option<Event> {
        let symbols = self.format.sounding_symbols() + coded.field.symbols;
        self.demodulate(&training, 0, symbols, 1.0);
        let (channel, noise) = self.sound();
        let bytes = coded.decode(&self.format, &self.subcarriers, &channel);
        let Some((header, control_bytes)) = Header::from_bytes(&bytes, &self.format) else {
            self.state = State::FirstFormatHeader(training);
            return None;
        };
        self.measure_header(coded.field, &coded.encode(&bytes), &channel);
        let control = (control_bytes > 0).then(|| CodedField::new(&self.format, control_bytes));
        let symbols = symbols + control.map_or(0, |control| control.field.symbols);
        let payload = self.mode(header).payload_size(coded_bytes(&self.format, header.length), header.pilot_spacing);
        self.open_frame(
            Opening { training, header, is_first_format: false, channel, plan: None, control, symbols, payload },
            noise,
        )
    }

    fn read_first_format_header(&mut self, training: PreambleEstimate) -> Option<Event> {
        let symbols = self.format.sounding_symbols() + self.first_format.header.symbols;
        self.demodulate(&training, 0, symbols, 1.0);
        let (channel, noise) = self.sound();
        let Some((header, values)) = self.first_format.read_header(&self.format, &self.subcarriers, &channel) else {
            return Some(Event::Unreadable);
        };
        self.measure_header(self.first_format.header, &values, &channel);
        let payload = self.first_format.payload_size(&self.format, self.mode(header));
        let control = None;
        self.open_frame(
            Opening { training, header, is_first_format: true, channel, plan: None, control, symbols, payload },
            noise,
        )
    }

    fn mode(&self, header: Header) -> &Mode {
        self.format.planned.as_ref().filter(|_| header.plan > 0).unwrap_or(&self.format.open)
    }

    /// The subcarriers at hand end with the header's.
    fn measure_header(&mut self, field: Field, values: &[Complex32], channel: &[Complex32]) {
        let grid = self.format.grid;
        self.signal = channel.iter().map(|entry| f64::from(entry.norm_sqr())).sum::<f64>() / channel.len() as f64;
        self.evm = field.evm(&self.format, values, &self.subcarriers, channel);
        let energy = |subcarriers: &Vec<Complex32>| {
            subcarriers[subcarriers.len() - field.symbols * grid.active..].iter().map(Complex32::norm_sqr).sum::<f32>()
        };
        self.power =
            f64::from(self.subcarriers.iter().map(energy).fold(0.0, f32::max)) / (field.symbols * grid.fft_size) as f64;
    }

    /// Learns from a frame whose header holds, and waits for its payload if its plan is known.
    ///
    /// A recorded frame that follows a plan is read only if that plan is made again, bit for bit. So the arithmetic from the
    /// sounding to the plan is part of the recordings' format.
    fn open_frame(&mut self, mut opening: Opening, noise: f64) -> Option<Event> {
        self.noise.1 += 1;
        let frames = self.noise.1.min(NOISE_FRAMES) as f64;
        // A recording straight from a transmitter has no noise at all.
        self.noise.0 += (noise.max(1e-6 * self.signal) - self.noise.0) / frames;
        for (mean, dc) in self.dc.iter_mut().zip(&mut opening.training.dc) {
            // A step that noise cannot explain is a real one.
            let steady = f64::from((*dc - *mean).norm_sqr()) < 0.1 * self.noise.0;
            *mean = if steady { *mean + (*dc - *mean) / frames as f32 } else { *dc };
            *dc = *mean;
        }
        let gain = self.gain() as f32;
        let sounding: Vec<_> = opening.channel.iter().map(|entry| entry * gain).collect();
        let mask = if opening.is_first_format { u32::MAX } else { PLAN_MASK };
        opening.plan =
            self.planned.as_ref().and_then(|(_, feedback)| feedback.find(opening.header.plan, mask)).cloned();
        let known = opening.plan.is_some() || opening.header.plan == 0;
        let start = opening.training.start;
        if known {
            self.state = State::Payload(Box::new(opening));
        }
        self.feed_back(&sounding, start).or((!known).then_some(Event::Unreadable))
    }

    fn feed_back(&mut self, sounding: &[Complex32], sample: u64) -> Option<Event> {
        let (_, csi_feedback) = self.planned.as_mut()?;
        let channel = csi_feedback.hear(&self.format, sounding, sample)?;
        let Some(planner) = &mut self.planner else { return Some(Event::Csi(channel.to_vec())) };
        let plan = planner.plan(channel)?;
        csi_feedback.remember(plan.clone());
        Some(Event::Feedback(plan))
    }

    /// The carrier offset by the prefixes of a whole frame too. They are many more samples, but echoes may blur them.
    fn refine(&self, training: &PreambleEstimate, symbols: usize) -> f64 {
        let grid = self.format.grid;
        let mut product = Complex64::ZERO;
        let mut energy = 0.0;
        for (antenna, dc) in training.dc.iter().enumerate() {
            let held = self.synchroniser.from(antenna, self.place(training, 0));
            for symbol in held.chunks_exact(grid.symbol_length()).take(symbols) {
                // The prefix's first part holds echoes of the symbol before.
                let pairs = symbol[..grid.prefix].iter().zip(&symbol[grid.fft_size..]).skip(grid.prefix / 2);
                let (sum, power) = pairs.fold((Complex32::ZERO, 0.0), |(sum, power), (early, late)| {
                    (sum + (late - dc) * (early - dc).conj(), power + (late - dc).norm_sqr() + (early - dc).norm_sqr())
                });
                energy += 0.5 * f64::from(power);
                product += widen(&sum);
            }
        }
        let lag = grid.fft_size as f64;
        // Each estimate counts by its SNR, its samples and the square of its lag.
        let snr = product.norm() / (energy - product.norm()).max(1e-12 * energy);
        let own = snr * (symbols * grid.prefix.div_ceil(2)) as f64 * lag * lag;
        let weight = own / (own + training.snr * (LONG as f64).powi(3));
        training.offset + weight * (product * Complex64::cis(-training.offset * lag)).arg() / lag
    }

    /// `None` if its control field is damaged.
    fn read_payload(&mut self, opening: Opening) -> Option<Frame> {
        let Opening { mut training, mut header, is_first_format, channel, plan, control, symbols, payload } = opening;
        let all_symbols = symbols + payload.symbols();
        training.offset = self.refine(&training, all_symbols);
        if let Some(control) = control {
            // From the sounding on, so that its phase is that of the channel's estimate.
            self.demodulate(&training, 0, symbols, 1.0);
            header = header.with_control(&control.decode(&self.format, &self.subcarriers, &channel), &self.format)?;
        }
        let start = training.start.saturating_sub(LONG_START as u64);
        let mut frame = Frame {
            header,
            data: Vec::new(),
            position: header.position.unwrap_or(u64::from(header.sequence) * self.format.capacity as u64),
            checks: Vec::new(),
            checked_bytes: if is_first_format { self.first_format.capacity } else { self.format.block_bytes },
            blocks: if is_first_format { self.format.blocks } else { self.format.blocks_in(header.length) },
            failed: 0,
            samples: start..self.place(&training, all_symbols) + self.early() as u64,
            offset: training.offset,
            snr: self.signal / self.noise.0,
            power: self.power,
            evm: self.evm,
            channel: self.details.channel.then(|| self.at_true_timing(channel)),
            symbols: self.details.symbols.then(Vec::new),
        };
        if payload.words > 0 {
            self.demodulate(&training, symbols, payload.symbols(), self.gain());
            self.decode(&mut frame, payload, plan.as_ref(), is_first_format);
        }
        // A damaged frame may have lost samples, and then the next one begins within it.
        if frame.is_intact() {
            self.synchroniser.skip_to(self.place(&training, all_symbols));
        }
        Some(frame)
    }

    /// Fills the frame in from the subcarriers at hand.
    fn decode(&mut self, frame: &mut Frame, size: PayloadSize, plan: Option<&Plan>, is_first_format: bool) {
        let decoder = self.planned.as_mut().filter(|_| plan.is_some()).map_or(&mut self.open, |planned| &mut planned.0);
        let detected = decoder.receive(size, &self.subcarriers, plan);
        if is_first_format {
            let unsound;
            (frame.data, unsound) = self.blocks.decode_whole(&self.format, detected);
            frame.checks = vec![self.first_format.unpack(&self.format, &mut frame.data, frame.header.length)];
            frame.failed = if frame.checks[0] { 0 } else { unsound.max(1) };
        } else {
            (frame.data, frame.checks) = self.blocks.decode(&self.format, detected, frame.header.length);
            frame.failed = frame.checks.iter().filter(|holds| !**holds).count() as u64;
        }
        frame.symbols = self.details.symbols.then(|| decoder.equalised());
    }

    /// The estimate without the phase ramp that reading each symbol early gives.
    fn at_true_timing(&self, mut channel: Vec<Complex32>) -> Vec<Complex32> {
        let grid = self.format.grid;
        let paths = channel.len() / grid.active;
        for (subcarrier, matrix) in channel.chunks_mut(paths).enumerate() {
            let turns = (grid.frequency(subcarrier) * self.early() as isize) as f32 / grid.fft_size as f32;
            matrix.iter_mut().for_each(|entry| *entry *= Complex32::cis(std::f32::consts::TAU * turns));
        }
        channel
    }
}
