//! The link's channel model as a tapped delay line, convolved with a stream of frames.
//!
//! A channel with a Doppler frequency moves every `coherence` symbols. Any other that fades changes only between frames: at the
//! first frame that begins after `coherence` symbols, once the frame before it has arrived through the old draw's mean delay.

use num_complex::{Complex32, Complex64};

use super::frame_starts::{self, FrameStarts};
use super::impulse_response::ImpulseResponse;
use super::overlap_save::OverlapSave;
use crate::Link;
use crate::channel::convolution::Convolution;
use crate::channel::fading::Draws;
use crate::channel::knots::Knots;
use crate::math::isa::{Isa, vectorized};
use crate::math::precision::narrow;
use crate::phy::Antennas;
use crate::phy::format::Format;
use crate::stream::Response;

/// The channel's draws as taps, with each transmit antenna's gain taken in.
struct Taps {
    draws: Draws,
    /// Present if the draws list subcarriers, with room for one.
    measured: Option<(ImpulseResponse, Vec<Complex32>)>,
    gains: Vec<Complex32>,
    /// `[delay][rx][tx]`
    values: Vec<Complex32>,
    /// Entries in a matrix.
    paths: usize,
}

impl Taps {
    /// They are zero until the first [`redraw`](Self::redraw).
    fn new(link: &Link, format: &Format, gains: &[Complex64]) -> Self {
        let paths = link.rx() * link.tx();
        let draw = vec![Complex32::ZERO; link.shape.coefficients()];
        let (values, measured) = match link.shape.response {
            Response::Taps(_) => (draw, None),
            Response::Subcarriers => {
                let response = ImpulseResponse::new(format.grid, paths);
                (vec![Complex32::ZERO; response.length() * paths], Some((response, draw)))
            }
        };
        Self { draws: link.draws(), measured, gains: gains.iter().copied().map(narrow).collect(), values, paths }
    }

    fn length(&self) -> usize {
        self.values.len() / self.paths
    }

    fn redraw(&mut self) {
        match &mut self.measured {
            None => self.draws.fill(&mut self.values),
            Some((response, draw)) => {
                self.draws.fill(draw);
                response.write(draw, &mut self.values);
            }
        }
        self.values.iter_mut().zip(self.gains.iter().cycle()).for_each(|(tap, gain)| *tap *= gain);
    }

    /// The mean of the power delay profile, in whole samples.
    fn mean_delay(&self) -> u64 {
        let powers =
            || self.values.chunks(self.paths).map(|matrix| matrix.iter().map(Complex32::norm_sqr).sum::<f32>());
        let moment: f32 = powers().enumerate().map(|(delay, power)| delay as f32 * power).sum();
        (moment / powers().sum::<f32>().max(f32::MIN_POSITIVE)).round() as u64
    }
}

/// From so many paths and taps on, FFTs are faster than the sums over the taps.
const WORTH_FFTS: (usize, usize) = (4, 12);

/// How the taps are applied.
enum Filter {
    Direct(Convolution),
    ByFfts(Box<Spectral>),
}

/// The taps as a frequency response.
struct Spectral {
    convolution: OverlapSave,
    response: Vec<Complex32>,
    /// Present for a channel that moves, with the number of the next draw. The FFT is linear, so the response is interpolated as
    /// the taps would be, and only the knots are transformed.
    knots: Option<(Knots, u64)>,
}

impl Filter {
    fn new(link: &Link, taps: &Taps) -> Self {
        let direct = Self::Direct(Convolution::new(&link.shape, taps.length()));
        if taps.paths < WORTH_FFTS.0 || taps.length() < WORTH_FFTS.1 {
            return direct;
        }
        let convolution = OverlapSave::new(link.isa, link.tx(), taps.length());
        let response = vec![Complex32::ZERO; taps.paths * convolution.size()];
        let knots =
            match link.channel.turns_per_draw(&link.shape).map(|turns| Knots::new(link.isa, turns, response.len())) {
                // Each draw would need FFTs of its own.
                Some(None) => return direct,
                knots => knots.flatten().map(|knots| (knots, 0)),
            };
        Self::ByFfts(Box::new(Spectral { convolution, response, knots }))
    }

    /// Takes the next draw of the `taps`.
    fn redraw(&mut self, taps: &mut Taps) {
        let Self::ByFfts(spectral) = self else { return taps.redraw() };
        let Spectral { convolution, response, knots } = &mut **spectral;
        let Some((knots, next)) = knots else {
            taps.redraw();
            return convolution.transform(&taps.values, response);
        };
        knots.fill(*next, response, |number, knot| {
            taps.draws.seek(number);
            taps.redraw();
            convolution.transform(&taps.values, knot);
        });
        *next += 1;
    }
}

/// When the taps are redrawn.
enum Changes {
    Never,
    Continually,
    BetweenFrames(Box<FrameStarts>),
}

pub struct Multipath {
    isa: Isa,
    taps: Taps,
    filter: Filter,
    symbol_length: usize,
    changes: Changes,
    /// The samples that a draw holds for.
    coherence: u64,
    /// The sample from which the next draw is due.
    expiry: u64,
    /// The mean delay of the taps, if they change between frames.
    delay: u64,
    /// What was sent and has not passed yet, and its place in the stream.
    waiting: Antennas,
    position: u64,
}

impl Multipath {
    /// `gains` has each transmit antenna's own gain and phase.
    pub fn new(link: &Link, format: &Format, gains: &[Complex64]) -> Self {
        let link = &link.on_air();
        let mut taps = Taps::new(link, format, gains);
        let mut filter = Filter::new(link, &taps);
        let changes = if !link.channel.fades() {
            filter.redraw(&mut taps);
            Changes::Never
        } else if link.channel.moves(&link.shape) {
            Changes::Continually
        } else {
            Changes::BetweenFrames(Box::new(FrameStarts::new(format)))
        };
        let symbol_length = format.grid.symbol_length();
        Self {
            isa: link.isa,
            filter,
            taps,
            symbol_length,
            changes,
            coherence: link.shape.coherence.saturating_mul(symbol_length as u64),
            expiry: 0,
            delay: 0,
            waiting: vec![Vec::new(); link.tx()],
            position: 0,
        }
    }

    /// The samples that must follow one for all its echoes to have passed. It is at least a symbol.
    pub fn latency(&self) -> usize {
        self.symbol_length.max(self.taps.length()) + self.lookahead()
    }

    /// The samples that wait until it is known whether a frame begins with them.
    fn lookahead(&self) -> usize {
        if let Changes::BetweenFrames(_) = self.changes { frame_starts::LATENCY } else { 0 }
    }

    /// Looks for frames in the first antenna's samples, before they are distorted and [passed](Self::pass).
    pub fn watch(&mut self, samples: &[Complex32]) {
        if let Changes::BetweenFrames(frames) = &mut self.changes {
            frames.push(samples);
        }
    }

    /// Takes more samples of each transmit antenna. It replaces `arrived` with as many as have passed.
    pub fn pass(&mut self, sent: &[&[Complex32]], arrived: &mut Antennas) {
        if self.lookahead() == 0 {
            return self.convolve(sent, arrived);
        }
        let mut waiting = std::mem::take(&mut self.waiting);
        waiting.iter_mut().zip(sent).for_each(|(waiting, sent)| waiting.extend_from_slice(sent));
        let count = waiting[0].len().saturating_sub(self.lookahead());
        self.convolve(&waiting.iter().map(|samples| &samples[..count]).collect::<Vec<_>>(), arrived);
        waiting.iter_mut().for_each(|samples| drop(samples.drain(..count)));
        self.waiting = waiting;
    }

    /// Passes all of `inputs`, and redraws the taps on the way.
    fn convolve(&mut self, inputs: &[&[Complex32]], arrived: &mut Antennas) {
        let length = inputs[0].len();
        arrived.iter_mut().for_each(|samples| samples.resize(length, Complex32::ZERO));
        let mut outputs: Vec<_> = arrived.iter_mut().map(Vec::as_mut_slice).collect();
        let mut done = 0;
        while done < length {
            let count = self.redraw_if_due().min((length - done) as u64) as usize;
            let (part, taps) = (done..done + count, &self.taps.values);
            match &mut self.filter {
                Filter::ByFfts(spectral) => spectral.convolution.apply(&spectral.response, inputs, &mut outputs, part),
                Filter::Direct(convolution) if count <= self.symbol_length => {
                    vectorized!(self.isa, simd => convolution.apply(simd, taps, inputs, &mut outputs, part));
                }
                Filter::Direct(convolution) => {
                    let inputs: Vec<_> = inputs.iter().map(|samples| &samples[part.clone()]).collect();
                    let mut outputs: Vec<_> = outputs.iter_mut().map(|samples| &mut samples[part.clone()]).collect();
                    vectorized!(self.isa, simd => convolution.apply_to_all(simd, taps, &inputs, &mut outputs));
                }
            }
            done += count;
            self.position += count as u64;
        }
    }

    /// Returns the samples for which the taps then hold, as far as that is known.
    fn redraw_if_due(&mut self) -> u64 {
        loop {
            let (start, delay) = match &mut self.changes {
                Changes::Never => (None, 0),
                Changes::Continually => (Some(self.expiry), 0),
                Changes::BetweenFrames(frames) => (frames.first_from(self.expiry), self.delay),
            };
            let Some(start) = start else { return u64::MAX };
            if start + delay > self.position {
                return start + delay - self.position;
            }
            self.filter.redraw(&mut self.taps);
            self.expiry = start.saturating_add(self.coherence);
            if let Changes::BetweenFrames(_) = self.changes {
                self.delay = self.taps.mean_delay();
            }
        }
    }
}
