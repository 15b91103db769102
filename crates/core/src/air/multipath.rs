//! The link's channel model, applied to a stream of frames.
//!
//! A channel with a Doppler frequency moves every `coherence` symbols. Any other that fades changes only between
//! frames, at the first frame that begins after `coherence` symbols.

use num_complex::{Complex32, Complex64};

use super::frame_starts::{self, FrameStarts};
use super::frequency_response::FrequencyResponse;
use crate::Link;
use crate::channel::convolution::Convolution;
use crate::channel::fading::Draws;
use crate::math::isa::{Isa, vectorized};
use crate::math::mixer::mix;
use crate::math::precision::narrow;
use crate::phy::Antennas;
use crate::phy::format::Format;
use crate::phy::sync::preamble;
use crate::stream::Response;

enum Medium {
    Taps(Convolution),
    Subcarriers(Box<FrequencyResponse>),
}

pub struct Multipath {
    isa: Isa,
    medium: Medium,
    symbol_length: usize,
    /// Absent for fixed taps, which treat all samples alike.
    frames: Option<FrameStarts>,
    draws: Draws,
    draw: Vec<Complex32>,
    /// The samples that a draw holds for.
    coherence: u64,
    /// Whether the channel moves within frames too.
    moves: bool,
    /// The sample from which the next draw is due.
    expiry: u64,
    /// What was sent and has not passed yet, and its place in the stream.
    waiting: Antennas,
    position: u64,
}

impl Multipath {
    pub fn new(link: &Link, format: &Format) -> Self {
        let medium = match link.shape.response {
            Response::Taps(taps) => Medium::Taps(Convolution::new(&link.shape, taps)),
            Response::Subcarriers => Medium::Subcarriers(Box::new(FrequencyResponse::new(link, format.grid))),
        };
        let symbol_length = format.grid.symbol_length();
        let fades = link.channel.fades();
        let mut draws = link.draws();
        let mut draw = vec![Complex32::ZERO; link.shape.draw_items()];
        if !fades {
            draws.fill(&mut draw);
        }
        Self {
            isa: link.isa,
            medium,
            symbol_length,
            frames: fades.then(|| FrameStarts::new(format)),
            draws,
            draw,
            coherence: link.shape.coherence.saturating_mul(symbol_length as u64),
            moves: link.channel.moves(&link.shape),
            expiry: 0,
            waiting: vec![Vec::new(); link.tx()],
            position: 0,
        }
    }

    /// The samples that must be waiting before the first of them can pass.
    pub fn latency(&self) -> usize {
        self.symbol_length + self.frames.as_ref().map_or(0, |_| frame_starts::LATENCY)
    }

    /// Looks for frames in the first antenna's samples, before they are distorted and [passed](Self::pass).
    pub fn watch(&mut self, samples: &[Complex32]) {
        self.frames.iter_mut().for_each(|frames| frames.push(samples));
    }

    /// Takes more samples of each transmit antenna, times that antenna's gain. It replaces `arrived` with as many as have passed.
    pub fn pass(&mut self, sent: &[&[Complex32]], gains: &[Complex64], arrived: &mut Antennas) {
        if let (Medium::Taps(taps), None) = (&mut self.medium, &self.frames) {
            // Fixed taps take the gains in, and need not wait for anything.
            let draw: Vec<_> =
                self.draw.iter().zip(gains.iter().cycle()).map(|(tap, gain)| tap * narrow(*gain)).collect();
            arrived.iter_mut().for_each(|samples| samples.resize(sent[0].len(), Complex32::ZERO));
            let mut outputs: Vec<_> = arrived.iter_mut().map(Vec::as_mut_slice).collect();
            return vectorized!(self.isa, simd => taps.apply_to_all(simd, &draw, sent, &mut outputs));
        }
        let mut waiting = std::mem::take(&mut self.waiting);
        let first = waiting[0].len();
        for ((waiting, sent), gain) in waiting.iter_mut().zip(sent).zip(gains) {
            waiting.resize(first + sent.len(), Complex32::ZERO);
            mix(self.isa, sent, Complex32::ZERO, *gain, 0.0, &mut waiting[first..]);
        }
        arrived.iter_mut().for_each(|samples| samples.resize(waiting[0].len(), Complex32::ZERO));
        let inputs: Vec<_> = waiting.iter().map(Vec::as_slice).collect();
        let mut outputs: Vec<_> = arrived.iter_mut().map(Vec::as_mut_slice).collect();
        let mut done = 0;
        while inputs[0].len() - done >= self.latency() {
            let count = self.pass_segment(&inputs, &mut outputs, done);
            done += count;
            self.position += count as u64;
        }
        arrived.iter_mut().for_each(|samples| samples.truncate(done));
        waiting.iter_mut().for_each(|samples| drop(samples.drain(..done)));
        self.waiting = waiting;
    }

    /// Passes a preamble, a symbol, or what is left before the next frame. It returns their length.
    fn pass_segment(&mut self, inputs: &[&[Complex32]], outputs: &mut [&mut [Complex32]], at: usize) -> usize {
        let distance = self.frames.as_mut().and_then(|frames| frames.distance_from(self.position));
        let frame_begins = distance == Some(0);
        self.advance(frame_begins);
        let count = distance.filter(|_| !frame_begins).unwrap_or(usize::MAX).min(self.symbol_length);
        match &mut self.medium {
            Medium::Subcarriers(response) if frame_begins => {
                response.preamble(&self.draw, inputs, outputs, at);
                return preamble::LENGTH;
            }
            Medium::Subcarriers(response) => response.symbol(inputs, outputs, at),
            Medium::Taps(taps) => {
                vectorized!(self.isa, simd => taps.apply(simd, &self.draw, inputs, outputs, at..at + count))
            }
        }
        count
    }

    /// Takes the next draw, if it is due.
    fn advance(&mut self, frame_begins: bool) {
        if self.position < self.expiry || !(self.moves || frame_begins) {
            return;
        }
        let mut start = self.position;
        if self.moves {
            self.draws.seek(self.position / self.coherence);
            start -= self.position % self.coherence;
        }
        self.draws.fill(&mut self.draw);
        self.expiry = start.saturating_add(self.coherence);
        if let Medium::Subcarriers(response) = &mut self.medium {
            response.set(&self.draw);
        }
    }
}
