//! Makes a model's draws, and the two ends' copies of each.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex32;

use super::model::{Age, ChannelModel, Kind};
use super::scattering::Scattering;
use super::supplied::SuppliedDraws;
use super::whitening::Whitening;
use crate::math::isa::Isa;
use crate::math::noise::Noise;
use crate::math::seed::Key;
use crate::stream::{Response, Shape, Spectrum};

/// An endless sequence of channels.
enum Process {
    /// Independent Gaussian coefficients.
    Random(Box<Noise>),
    Scattered(Box<Scattering>),
    Supplied(SuppliedDraws),
    /// A list that is played round and round, from `start`.
    Repeating {
        values: Arc<[Complex32]>,
        start: usize,
        next: usize,
    },
}

impl Process {
    /// `lag` delays one that moves by so many draws, and a measured one by so many snapshots.
    fn new(isa: Isa, model: &ChannelModel, shape: &Shape, key: Key, lag: f64) -> Self {
        let diagonal = |gain: &dyn Fn(usize, usize) -> Complex32| {
            let entry = |index: usize| (index / (shape.rx * shape.tx), index / shape.tx % shape.rx, index % shape.tx);
            (0..shape.coefficients())
                .map(entry)
                .map(|(delay, r, t)| if r == t { gain(delay, r) } else { Complex32::ZERO })
                .collect()
        };
        let (values, snapshot): (Arc<[Complex32]>, usize) = match &model.kind {
            Kind::Scattered(scatter) if !scatter.is_white() => {
                return Self::Scattered(Box::new(Scattering::new(isa, scatter, shape, key, lag)));
            }
            Kind::Scattered(_) | Kind::Estimated => return Self::Random(Box::new(Noise::new(isa, key, 0.5))),
            Kind::Supplied(source) => return Self::Supplied(SuppliedDraws::new(source.clone(), key.word(0))),
            Kind::Awgn => (diagonal(&|_, _| Complex32::ONE), shape.coefficients()),
            Kind::Diagonal(gains) => (diagonal(&|_, antenna| gains[antenna].into()), shape.coefficients()),
            Kind::Taps(taps) => (diagonal(&|delay, _| taps[delay]), shape.coefficients()),
            Kind::MatrixTaps(matrices) | Kind::Measured(matrices) => {
                (matrices.values.clone(), matrices.per_snapshot * shape.rx * shape.tx)
            }
        };
        let start = (values.len() - lag as usize % (values.len() / snapshot) * snapshot) % values.len();
        Self::Repeating { values, start, next: start }
    }

    fn seek(&mut self, draw: u64, length: usize) {
        match self {
            Self::Random(noise) => noise.seek(draw.wrapping_mul(2 * length as u64)),
            Self::Scattered(scattering) => scattering.seek(draw),
            Self::Supplied(supplied) => supplied.next = draw,
            Self::Repeating { values, start, next } => {
                *next = (*start + (draw % (values.len() / length) as u64) as usize * length) % values.len()
            }
        }
    }

    fn fill(&mut self, mut coefficients: &mut [Complex32]) {
        match self {
            Self::Random(noise) => noise.fill(bytemuck::cast_slice_mut(coefficients)),
            Self::Scattered(scattering) => scattering.fill(coefficients),
            Self::Supplied(supplied) => supplied.fill(coefficients),
            Self::Repeating { values, next, .. } => {
                while !coefficients.is_empty() {
                    let (now, later) = coefficients.split_at_mut(coefficients.len().min(values.len() - *next));
                    now.copy_from_slice(&values[*next..][..now.len()]);
                    *next = (*next + now.len()) % values.len();
                    coefficients = later;
                }
            }
        }
    }
}

/// The transmitter's copy is `own` times the true draw, plus `others` times another, plus an error.
struct ImperfectCsit {
    own: f32,
    others: f32,
    other: Process,
    error: Noise,
}

impl ImperfectCsit {
    fn new(isa: Isa, model: &ChannelModel, shape: &Shape, key: Key) -> Self {
        let scatter = if let Kind::Scattered(scatter) = &model.kind { Some(scatter) } else { None };
        let doppler_hz = scatter.and_then(|scatter| scatter.doppler_hz);
        let turns = scatter.and_then(|scatter| scatter.turns_per_draw(shape));
        // Draws that follow from each other are looked up earlier. Independent ones are mixed to the right correlation.
        let (own, key_of_other, lag) = match (model.age, turns) {
            (Age::Seconds(age), Some(turns)) => (0.0, key, age * doppler_hz.unwrap_or(0.0) / turns),
            (Age::Seconds(age), None) => (libm::j0(TAU * age * doppler_hz.unwrap_or(0.0)), key.child(u64::MAX), 0.0),
            (Age::Draws(age), _) if age == 0 || doppler_hz == Some(0.0) => (1.0, key, 0.0),
            (Age::Draws(age), Some(_)) => (0.0, key, age as f64),
            (Age::Draws(age), None) => (0.0, key.child(u64::MAX), age as f64),
        };
        let mut of_other = model.clone();
        if let Kind::Scattered(scatter) = &mut of_other.kind {
            // A line of sight does not age, so the two parts of it must add up to the whole.
            scatter.line_of_sight *= (1.0 - own) / (1.0 + own);
        }
        let other = Process::new(isa, &of_other, shape, key_of_other, lag);
        let variance = model.estimation_error_db.map_or(0.0, |db| 10f64.powf(db / 10.0));
        let error = estimation_error(isa, shape, key.child(u64::MAX - 1), variance);
        Self { own: own as f32, others: (1.0 - own * own).sqrt() as f32, other, error }
    }
}

/// The error on the coefficients of a draw that has this `variance` on each entry of each subcarrier.
fn estimation_error(isa: Isa, shape: &Shape, key: Key, variance: f64) -> Noise {
    let matrices = if let Response::Taps(taps) = shape.response { taps } else { 1 };
    Noise::new(isa, key, 0.5 * (variance / matrices as f64))
}

/// An endless sequence of draws, fixed by the model and a key. Where the receiver's or the transmitter's CSI is imperfect, their copies follow
/// each true channel in that order.
pub struct Draws {
    truth: Process,
    csir_error: Option<Box<Noise>>,
    csit: Option<ImperfectCsit>,
    /// Coefficients in one of the model's own channels.
    length: usize,
    /// Present if each span of draws is repeated several times.
    repeated: Option<Repeated>,
    /// Present if the noise is not white.
    whitened: Option<Box<Whitened>>,
}

/// Turns the model's own channels into whitened ones, which have a matrix for each subcarrier.
struct Whitened {
    spectrum: Spectrum,
    whitening: Whitening,
    /// Coefficients in a whitened channel.
    length: usize,
    /// Room for the model's own channels.
    own: Vec<Complex32>,
}

impl Whitened {
    fn write(&mut self, own: &[Complex32], channel: &mut [Complex32]) {
        channel.copy_from_slice(self.spectrum.of(own));
        self.whitening.apply(channel);
    }
}

struct Repeated {
    draws: Vec<Complex32>,
    times: u64,
    /// The index of the span that is held, and the number of the next draw to send.
    held: Option<u64>,
    next: u64,
}

impl Draws {
    /// For a model that fits the shape.
    pub(crate) fn new(isa: Isa, model: &ChannelModel, shape: &Shape, key: Key) -> Self {
        let csit = shape.imperfect_csit.then(|| ImperfectCsit::new(isa, model, shape, key));
        let repeated = (shape.repeats > 1).then(|| Repeated {
            draws: vec![Complex32::ZERO; shape.span * shape.draw_items()],
            times: shape.repeats,
            held: None,
            next: 0,
        });
        Self {
            truth: Process::new(isa, model, shape, key, 0.0),
            csir_error: (shape.imperfect_csir)
                .then(|| Box::new(estimation_error(isa, shape, key.child(u64::MAX - 2), model.csir_error_variance()))),
            csit,
            length: shape.coefficients(),
            repeated,
            whitened: None,
        }
    }

    /// The same draws after a `whitening`. `shape` is the one that they were made for.
    pub(crate) fn whitened(self, shape: &Shape, whitening: Whitening) -> Self {
        let length = shape.subcarriers() * shape.rx * shape.tx;
        let whitened = Whitened { spectrum: Spectrum::new(shape), whitening, length, own: Vec::new() };
        Self { whitened: Some(Box::new(whitened)), ..self }
    }

    /// Takes another whitening from here on, if it has one.
    pub(crate) fn set_whitening(&mut self, whitening: Whitening) {
        if let Some(whitened) = &mut self.whitened {
            whitened.whitening = whitening;
        }
    }

    /// All the coefficients of the true channel before any whitening, if it repeats.
    pub(crate) fn cycle(&self) -> Option<&[Complex32]> {
        if let Process::Repeating { values, .. } = &self.truth { Some(values) } else { None }
    }

    /// The channels in the [`cycle`](Self::cycle).
    pub(crate) fn period(&self) -> Option<usize> {
        Some(self.cycle()?.len() / self.length)
    }

    /// Writes the true channel that has this index in the [`cycle`](Self::cycle), after any whitening.
    pub(crate) fn fill_from_cycle(&mut self, index: usize, channel: &mut [Complex32]) {
        let Process::Repeating { values, .. } = &self.truth else { return };
        let own = &values[index * self.length..][..self.length];
        match &mut self.whitened {
            Some(whitened) => whitened.write(own, channel),
            None => channel.copy_from_slice(own),
        }
    }

    /// Makes draw number `draw` the next.
    pub(crate) fn seek(&mut self, draw: u64) {
        match &mut self.repeated {
            Some(repeated) => repeated.next = draw,
            None => self.seek_distinct(draw),
        }
    }

    fn seek_distinct(&mut self, draw: u64) {
        self.truth.seek(draw, self.length);
        self.csir_error.iter_mut().for_each(|error| error.seek(draw.wrapping_mul(2 * self.length as u64)));
        if let Some(csit) = &mut self.csit {
            csit.other.seek(draw, self.length);
            csit.error.seek(draw.wrapping_mul(2 * self.length as u64));
        }
    }

    /// Writes the next whole draws.
    pub fn fill(&mut self, draws: &mut [Complex32]) {
        let Some(mut whitened) = self.whitened.take() else { return self.fill_own(draws) };
        let mut own = std::mem::take(&mut whitened.own);
        own.resize(draws.len() / whitened.length * self.length, Complex32::ZERO);
        self.fill_own(&mut own);
        for (own, channel) in own.chunks(self.length).zip(draws.chunks_mut(whitened.length)) {
            whitened.write(own, channel);
        }
        whitened.own = own;
        self.whitened = Some(whitened);
    }

    /// The coefficients of one of the model's own draws, with the two ends' copies.
    fn items(&self) -> usize {
        self.length * (1 + usize::from(self.csir_error.is_some()) + usize::from(self.csit.is_some()))
    }

    fn fill_own(&mut self, draws: &mut [Complex32]) {
        let Some(mut repeated) = self.repeated.take() else { return self.fill_distinct(draws) };
        let Repeated { draws: few, times, held, next } = &mut repeated;
        let items = self.items();
        let span = (few.len() / items) as u64;
        for draw in draws.chunks_mut(items) {
            let block = *next / span / *times;
            if held.replace(block) != Some(block) {
                self.seek_distinct(block * span);
                self.fill_distinct(few);
            }
            draw.copy_from_slice(&few[(*next % span) as usize * items..][..items]);
            *next += 1;
        }
        self.repeated = Some(repeated);
    }

    fn fill_distinct(&mut self, draws: &mut [Complex32]) {
        let (length, items) = (self.length, self.items());
        if items == length {
            return self.truth.fill(draws);
        }
        for (truth, copies) in draws.chunks_mut(items).map(|draw| draw.split_at_mut(length)) {
            self.truth.fill(truth);
            if let Some(error) = &mut self.csir_error {
                copies[..length].copy_from_slice(truth);
                error.add_to(bytemuck::cast_slice_mut(&mut copies[..length]));
            }
            if let Some(csit) = &mut self.csit {
                let copy = &mut copies[items - 2 * length..];
                csit.other.fill(copy);
                copy.iter_mut().zip(&*truth).for_each(|(copy, truth)| *copy = truth * csit.own + *copy * csit.others);
                csit.error.add_to(bytemuck::cast_slice_mut(copy));
            }
        }
    }
}
