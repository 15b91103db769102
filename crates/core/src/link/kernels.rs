//! Makes a link's kernels.

use num_complex::Complex32;

use super::Link;
use crate::channel::fading::Draws;
use crate::channel::propagation::Propagation;
use crate::closed_loop::plan::allocation::Allocator;
use crate::closed_loop::plan::planning::Planning;
use crate::closed_loop::plan::pool::Pool;
use crate::closed_loop::plan::refit::Refit;
use crate::closed_loop::schemes::rule::Survey;
use crate::closed_loop::stages::combining::Combining;
use crate::closed_loop::stages::detection::PairDetection;
use crate::closed_loop::stages::encoding::Encoding;
use crate::closed_loop::stages::precoding::Precoding;
use crate::closed_loop::stages::scope::Scope;
use crate::closed_loop::stages::soft_detection::SoftDetection;
use crate::math::seed::{Key, Purpose, digest};
use crate::modem::counter::ErrorCounter;
use crate::modem::draw_loop::DrawLoop;
use crate::modem::mapper::Mapping;
use crate::modem::pattern::Pattern;
use crate::modem::soft::Demapper;
use crate::open_loop::code::Code;
use crate::open_loop::decoding::Decoding;
use crate::open_loop::scope::SymbolScope;
use crate::open_loop::soft_decoding::SoftDecoding;
use crate::stream::Shape;

impl Link {
    pub(crate) fn pattern(&self) -> Pattern {
        Pattern::new(self.isa, self.seed())
    }

    pub(crate) fn mapping(&self) -> Mapping {
        Mapping::new(self.policy.qam)
    }

    pub(crate) fn encoding(&self) -> Encoding {
        Encoding::new(self.isa, &self.shape, &self.policy)
    }

    pub(crate) fn precoding(&self) -> Precoding {
        Precoding::new(self.isa, &self.shape, self.policy.qam)
    }

    pub(crate) fn propagation(&self) -> Propagation {
        Propagation::new(self.isa, &self.shape, self.policy.noise_variance, Key::new(self.seed(), Purpose::Noise))
    }

    pub(crate) fn combining(&self) -> Combining {
        let scope = self.live.as_ref().map(|(live, _)| Scope {
            tap: live.constellations.clone(),
            scheme: self.policy.scheme,
            framed_streams: self.channel.is_estimated().then_some(self.shape.streams),
        });
        Combining::new(self.isa, &self.shape, self.policy.qam, scope)
    }

    pub(crate) fn detection(&self) -> PairDetection {
        PairDetection::new(self.isa, &self.shape, &self.policy)
    }

    pub(crate) fn demapper(&self) -> Demapper {
        // The error of the receiver's CSI times a signal of power 1 is noise to the receiver.
        let csir_error = if self.shape.imperfect_csir { self.channel.csir_error_variance() } else { 0.0 };
        let precision = (self.policy.noise_variance + csir_error).recip() as f32;
        Demapper { isa: self.isa, rule: self.llr, precision, sums_in_full: self.sums_in_full }
    }

    pub(crate) fn soft_detection(&self) -> SoftDetection {
        SoftDetection::new(self.isa, &self.shape, &self.policy, self.demapper())
    }

    /// `code` is the link's own, and has passed [`Code::check_soft`].
    pub(crate) fn soft_decoding_of(&self, code: &Code) -> SoftDecoding {
        SoftDecoding::new(self.isa, &self.shape, code, self.demapper(), self.symbol_scope(code))
    }

    /// `code` is the link's own.
    pub(crate) fn decoding_of(&self, code: &Code) -> Decoding {
        Decoding::new(self.isa, &self.shape, code, self.policy.noise_variance, self.symbol_scope(code))
    }

    fn symbol_scope(&self, code: &Code) -> Option<SymbolScope> {
        Some(SymbolScope {
            tap: self.live.as_ref()?.0.constellations.clone(),
            family: code.family.clone(),
            rx: self.rx(),
            noise_variance: self.policy.noise_variance,
        })
    }

    pub(crate) fn error_counter(&self) -> ErrorCounter {
        // A code block's errors come in a burst on any channel, as a fade's do.
        let trial = self.trial_words().map(|words| self.counted_words(words)).or(self.fec().map(|_| 1));
        let counter = ErrorCounter::new(self.isa, self.pattern(), self.counted_bits(), trial, self.frame_bits());
        counter.looping(self.draw_loop())
    }

    /// The groups of its draws, if those are played in a loop. A single matrix is a fixed channel, and no sample of one that fades.
    fn draw_loop(&self) -> Option<DrawLoop> {
        let draws = self.channel.is_measured().then(|| self.period())?.filter(|draws| *draws > 1)?;
        let words = (self.shape.coherence * self.shape.repeats) as f64 / self.shape.span as f64;
        let draw_bits = words * (self.word_bits() * self.counted_bits()) as f64 / self.sent_bits() as f64;
        Some(DrawLoop::new(draws as u64, draw_bits, self.counted_bits()))
    }

    pub(crate) fn pool(&self) -> Pool {
        Pool::new(self.isa, &self.shape, self.policy.noise_variance)
    }

    /// Present if its receiver has a combiner to fit. The link must be [on slices](Self::on_slices).
    pub(super) fn refit(&self) -> Option<Refit> {
        let has_combiner = !self.is_open_loop() && self.shape.beams.has_combiner();
        has_combiner.then(|| Refit::new(self.isa, &self.shape, self.policy.noise_variance))
    }

    pub(crate) fn draws(&self) -> Draws {
        self.whitened_draws(&self.shape, Key::new(self.seed(), Purpose::Fading))
    }

    /// A design that is fitted to the channel beforehand does not depend on the seed.
    pub(crate) fn allocator(&self) -> Allocator {
        Allocator::new(self.isa, &self.shape, self.policy.clone(), &|| self.survey(1, Key::new(0, Purpose::Survey)))
    }

    pub(crate) fn planning(&self) -> Planning {
        let mut planning = Planning::new(self.isa, &self.shape, self.allocator(), self.period());
        planning.tap = self.live.as_ref().map(|(live, _)| live.draw.clone());
        planning
    }

    /// The draws after which the channel repeats, if it does.
    pub(crate) fn period(&self) -> Option<usize> {
        // The draws of scattered paths take long to set up, and never repeat.
        (!self.channel.is_scattered()).then(|| self.draws())?.period()
    }

    pub(crate) fn channel_digest(&self) -> Option<u64> {
        let draws = self.draws();
        let values: &[u32] = bytemuck::cast_slice(draws.cycle()?);
        Some(digest(values.iter().map(|value| u64::from(*value))))
    }

    /// The gains of as many draws as take some tens of milliseconds, times `effort`.
    pub(crate) fn survey(&self, effort: usize, key: Key) -> Survey {
        // A sample needs draws that are independent, and only the true ones.
        let coherence = self.trial_words().unwrap_or(1);
        let shape =
            &Shape { imperfect_csit: false, imperfect_csir: false, feedback_bits: None, coherence, ..self.shape };
        let work = shape.subcarriers().div_ceil(16) * shape.rx * shape.tx * shape.rx.min(shape.tx);
        let wanted = effort * ((1 << 21) / work).min((1 << 19) / shape.subcarriers()).clamp(4, 1 << 15);
        let mut source = self.whitened_draws(shape, key);
        let mut pool = Pool::new(self.isa, shape, self.policy.noise_variance);
        let mut gains = |draw: &[Complex32]| {
            pool.decompose(draw);
            pool.gains().to_vec()
        };
        let mut draw = vec![Complex32::ZERO; shape.coefficients()];
        if let Some(count) = source.period() {
            let chosen = (0..count.min(wanted)).map(|k| k * count / count.min(wanted));
            let draws = chosen.map(|index| {
                source.fill_from_cycle(index, &mut draw);
                gains(&draw)
            });
            return Survey { draws: draws.collect(), complete: count <= wanted };
        }
        let draws = (0..wanted).map(|_| {
            source.fill(&mut draw);
            gains(&draw)
        });
        Survey { draws: draws.collect(), complete: false }
    }
}
