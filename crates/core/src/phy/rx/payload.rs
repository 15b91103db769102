//! A payload's samples to the blocks of an [`RxFrame`].

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex32;

use super::demodulator::{Demodulator, Path};
use super::known_plans::PlanSource;
use super::noise::Whitening;
use super::noise::bursts::{self, Quiet};
use super::symbols::{Corrections, SymbolReader};
use super::tracking::Tracker;
use crate::math::scratch::Scratch;
use crate::phy::coding::{BlockDecoder, Detected, SoftBlock};
use crate::phy::format::allocation::Allocation;
use crate::phy::format::blocks::{Block, Blocks};
use crate::phy::format::control::Control;
use crate::phy::format::description::DescriptionFormat;
use crate::phy::format::header::Header;
use crate::phy::format::mode::{Modulation, PayloadSize};
use crate::phy::format::{Format, interleaving};
use crate::phy::recent::{PlainQam, Recent};
use crate::phy::vectors::{RateInUse, RxBlock, RxFrame, Signal};

/// Where phase noise between the pilots adds more than this share to the noise, the phase is tracked in every symbol.
const BEARABLE_PHASE_LOSS: f32 = 0.15;
/// A header that promises a payload of more than so many full frames is not believed.
const MAX_PAYLOAD_FRAMES: usize = 16;

/// What is known of a payload before it is read.
pub struct Payload {
    pub modulation: Modulation,
    /// If it follows a plan: where that comes from, and once the payload has been tracked, the plan's record.
    source: Option<PlanSource>,
    plan: Option<Arc<[f32]>>,
    pub size: PayloadSize,
    pub blocks: Blocks,
}

impl Payload {
    /// `plan` is the one that the header names, if that is known or described. `None` if the payload cannot be read.
    pub fn expected(
        format: &Format,
        header: Header,
        control: &Control,
        plan: Option<PlanSource>,
        description: Option<DescriptionFormat>,
    ) -> Option<Self> {
        let blocks = Blocks::new(format, header.mcs.code, control.report_bytes, header.length);
        let needs_plan = header.mcs.is_planned() && blocks.coded_bytes() > 0;
        let description = description.filter(|_| needs_plan);
        let load = plan.as_ref().map(|plan| plan.load);
        if needs_plan {
            format.mcs_table.planned_mode(load?)?;
        }
        let modulation = Modulation::of(header.mcs, load);
        let size = PayloadSize {
            description_symbols: description.map_or(0, |description| description.symbols),
            ..format.mcs_table.mode(modulation).payload_size(blocks.coded_bytes(), header.pilot_spacing)
        };
        let is_plausible =
            size.block_symbols() * format.symbol_length() <= MAX_PAYLOAD_FRAMES * format.full_frame().end();
        is_plausible.then_some(Self { modulation, source: plan.filter(|_| needs_plan), plan: None, size, blocks })
    }
}

/// A frame on its way through a [`PayloadReader`].
pub struct Reading {
    pub corrections: Corrections,
    /// The OFDM symbols between the preamble and the payload.
    pub symbols_before: usize,
    /// The offset in the stream at which the last symbol ends.
    pub end: u64,
    /// What makes the noise white, and the factor that then brings it to the link's variance.
    pub whitening: Whitening,
    pub gain: f64,
    /// Without it, all symbols are taken to have the same noise.
    pub quiet: Option<Quiet>,
    pub payload: Payload,
    pub frame: RxFrame,
}

impl Reading {
    /// For white and steady noise of the link's variance. `signal` lacks the frame's samples and its carrier offset.
    pub fn new(
        format: &Format,
        header: Header,
        control: Control,
        signal: Signal,
        corrections: Corrections,
        symbols_before: usize,
        payload: Payload,
    ) -> Self {
        let symbols = symbols_before + payload.size.symbols();
        let frame = RxFrame {
            header,
            rate: RateInUse::new(&format.mcs_table.mode(payload.modulation), header.mcs),
            counted: control.counted_blocks(format, header),
            control,
            signal: Signal { samples: corrections.frame(format.grid, symbols), cfo: corrections.cfo, ..signal },
            ..RxFrame::default()
        };
        let end = corrections.offset(format.grid, symbols);
        Self {
            corrections,
            symbols_before,
            end,
            whitening: Whitening::default(),
            gain: 1.0,
            quiet: None,
            payload,
            frame,
        }
    }
}

/// By how much bursts have raised the noise of each codeword in these data symbols, where a codeword takes `span` symbols.
fn codeword_factors(noise_factors: &[f32], size: PayloadSize, symbols: Range<usize>, span: usize) -> Vec<f32> {
    let sum = |first: usize| (first..first + span).map(|symbol| noise_factors[size.place_of(symbol)]).sum::<f32>();
    symbols.step_by(span).map(|first| sum(first) / span as f32).collect()
}

/// The LLRs of whole codewords, each divided by its codeword's noise factor. `scaled` holds them if any factor is above 1.
fn weighed<'a>(llrs: &'a [f32], word_bits: usize, factors: &[f32], scaled: &'a mut Vec<f32>) -> &'a [f32] {
    if factors.iter().all(|factor| *factor == 1.0) {
        return llrs;
    }
    llrs.clone_into(scaled);
    for (llrs, factor) in scaled.chunks_mut(word_bits).zip(factors).filter(|(_, factor)| **factor > 1.0) {
        llrs.iter_mut().for_each(|llr| *llr /= factor);
    }
    scaled
}

/// A payload's samples to its bytes or LLRs.
pub struct PayloadDetector {
    symbols: SymbolReader,
    tracker: Tracker,
    demodulators: Recent<Modulation, Demodulator>,
    plain: PlainQam<Demodulator>,
    /// By how much bursts have raised the noise of each symbol of the payload that was tracked last.
    noise_factors: Vec<f32>,
    llrs: Scratch,
    scaled_llrs: Vec<f32>,
    deinterleaved_llrs: Vec<[f32; 8]>,
}

impl PayloadDetector {
    /// Follows the pilots, and fills in what they show. Each antenna's samples begin with the first symbol after the preamble.
    fn track(&mut self, format: &Format, reading: &mut Reading, antennas: &[&[Complex32]]) {
        let Reading { corrections, symbols_before, whitening, gain, quiet, payload, frame, .. } = reading;
        if payload.size.codewords == 0 {
            return;
        }
        let symbols = *symbols_before..*symbols_before + payload.size.symbols();
        self.symbols.read(antennas, corrections, symbols, *gain);
        whitening.apply(format.link.isa, &mut self.symbols.subcarriers);
        let levels = &self.symbols.levels;
        self.noise_factors = match quiet {
            Some(quiet) => quiet.noise_factors(levels),
            None => vec![1.0; levels.len()],
        };
        let modulation = payload.modulation;
        let mode = &self.demodulators.get(modulation, || Demodulator::new(format.mcs_table.mode(modulation))).mode;
        let noise_factors = quiet.map(|_| &self.noise_factors[..]);
        let tracking = self.tracker.follow(mode, payload.size, &self.symbols.subcarriers, noise_factors);
        frame.signal.cfo = corrections.cfo + f64::from(tracking.phase_step) / format.symbol_length() as f64;
        frame.tracking = Some(tracking);
    }

    /// The share of each block's information that bursts and hops have erased, in the payload that was tracked last.
    fn erased_shares(&self, format: &Format, payload: &Payload, snr: f32) -> Vec<f32> {
        let size = payload.size;
        let by_hops = self.tracker.erased_by_hops(size, snr);
        if by_hops.is_empty() && self.noise_factors.iter().all(|factor| *factor == 1.0) || size.codewords == 0 {
            return vec![0.0; payload.blocks.user.len()];
        }
        let factors = codeword_factors(&self.noise_factors, size, 0..size.block_symbols(), size.span);
        let word_bits = format.mcs_table.mode(payload.modulation).link.word_bits() as usize;
        let share = |block: &Block| {
            let bits = 8 * block.start..8 * block.end();
            let erased = |word: usize| {
                let overlap = bits.end.min((word + 1) * word_bits) - bits.start.max(word * word_bits);
                let by_hop = by_hops.get(word * size.span).unwrap_or(&0.0);
                overlap as f32 * (by_hop + (1.0 - by_hop) * bursts::erased_share(factors[word], snr))
            };
            (bits.start / word_bits..bits.end.div_ceil(word_bits)).map(erased).sum::<f32>() / bits.len() as f32
        };
        payload.blocks.user.iter().map(share).collect()
    }

    /// The LLRs of the description's codewords in the payload that was tracked last, with their repetitions added up.
    fn detect_description(
        &mut self,
        format: &Format,
        size: PayloadSize,
        how: DescriptionFormat,
        bits: usize,
    ) -> Option<Vec<f32>> {
        let plain = self.plain.get((how.load.streams, how.qam), || {
            DescriptionFormat::mode(format, how.load.streams, how.qam)
                .map(|(mode, plan)| (Demodulator::new(mode), plan))
        });
        let (demodulator, plan) = plain.as_mut()?;
        let (data, channels, segment) = self.tracker.description(size);
        demodulator.adapt(Path { plan: Some(plan), channels: &channels, segment });
        let word_bits = demodulator.mode.link.word_bits() as usize;
        let Detected::Llrs(llrs) = demodulator.detect(how.symbols, &data, &mut self.llrs) else { return None };
        let factors = codeword_factors(&self.noise_factors, size, size.block_symbols()..size.data_symbols(), 1);
        let llrs = weighed(llrs, word_bits, &factors, &mut self.scaled_llrs);
        let mut sums = vec![0.0; bits];
        llrs.iter().zip((0..bits).cycle()).for_each(|(llr, bit)| sums[bit] += llr);
        Some(sums)
    }

    /// Detects the blocks of the payload that was tracked last.
    pub fn detect(&mut self, format: &Format, payload: &Payload, frame: &mut RxFrame) -> Detected<'_> {
        let Some(tracking) = frame.tracking else { return Detected::Bytes(&[]) };
        let Self { tracker, demodulators, noise_factors, llrs, scaled_llrs, deinterleaved_llrs, .. } = self;
        let size = payload.size;
        let demodulator =
            demodulators.get(payload.modulation, || Demodulator::new(format.mcs_table.mode(payload.modulation)));
        tracker.data.iter_mut().for_each(|data| data.truncate(size.block_symbols() * format.grid.active));
        if frame.header.mcs.code.is_some() {
            // The LLRs must count the estimate's error as noise, or transmissions at different rates would not add up rightly.
            let scale = tracking.estimation_loss().sqrt().recip();
            tracker.data.iter_mut().chain([&mut tracker.channels]).flatten().for_each(|value| *value *= scale);
        }
        let path = Path { plan: payload.plan.as_deref(), channels: &tracker.channels, segment: tracker.segment };
        demodulator.adapt(path);
        if tracking.phase_loss(size.spacing.min(size.data_symbols()) + size.streams) > BEARABLE_PHASE_LOSS {
            demodulator.track_phase(size.codewords, path, &mut tracker.data);
        }
        frame.signal.symbols = frame.signal.symbols.as_ref().map(|_| demodulator.equalised(path, &tracker.data));
        let word_bits = demodulator.mode.link.word_bits() as usize;
        match demodulator.detect(size.codewords, &tracker.data, llrs) {
            Detected::Llrs(llrs) => {
                let factors = codeword_factors(noise_factors, size, 0..size.block_symbols(), size.span);
                let llrs = weighed(llrs, word_bits, &factors, scaled_llrs);
                if !interleaving::applies(format, word_bits) {
                    return Detected::Llrs(llrs);
                }
                let bytes = llrs.as_chunks::<8>().0;
                deinterleaved_llrs.resize(bytes.len(), [0.0; 8]);
                let places = interleaving::places(word_bits, size.codewords);
                places.zip(bytes).for_each(|(place, byte)| deinterleaved_llrs[place] = *byte);
                Detected::Llrs(deinterleaved_llrs.as_flattened())
            }
            bytes => bytes,
        }
    }
}

/// Runs two tasks, the second on another thread if it can, and returns once both are done.
pub type Join = fn(&mut dyn FnMut(), &mut (dyn FnMut() + Send));

pub struct PayloadReader {
    pub detector: PayloadDetector,
    pub decoder: BlockDecoder,
    /// Present if the blocks of a lengthened frame are decoded in two halves: what runs those, and the second half's decoder.
    helper: Option<(Join, BlockDecoder)>,
}

impl PayloadReader {
    pub fn new(format: &Format) -> Self {
        let detector = PayloadDetector {
            symbols: SymbolReader::new(format),
            tracker: Tracker::new(format),
            demodulators: Recent::default(),
            plain: Recent::default(),
            noise_factors: Vec::new(),
            llrs: Scratch::default(),
            scaled_llrs: Vec::new(),
            deinterleaved_llrs: Vec::new(),
        };
        Self { detector, decoder: BlockDecoder::new(), helper: None }
    }

    /// The same, which decodes the two halves of a lengthened frame side by side. The next frame may not come before that one's
    /// result is known, so other threads would have nothing to do.
    pub fn helped_by(self, join: Join) -> Self {
        Self { helper: Some((join, BlockDecoder::new())), ..self }
    }

    /// Fills the frame in. Each antenna's samples begin with the first symbol after the preamble. It returns false if the plan
    /// is not known and its description does not decode.
    pub fn read(&mut self, format: &Format, reading: &mut Reading, antennas: &[&[Complex32]]) -> bool {
        if !self.track(format, reading, antennas) {
            return false;
        }
        let Reading { payload, frame, .. } = reading;
        let erased = self.detector.erased_shares(format, payload, frame.tracking.map_or(0.0, |tracking| tracking.snr));
        let detected = self.detector.detect(format, payload, frame);
        let blocks = &payload.blocks.user[..];
        let are_intact = match &mut self.helper {
            Some((join, helper)) if payload.size.block_symbols() > format.data_symbols * 3 / 2 => {
                let (first, second) = blocks.split_at(blocks.len() / 2);
                let (mut are_intact, mut more_intact, mut more_data) = (Vec::new(), Vec::new(), Vec::new());
                join(&mut || are_intact = self.decoder.decode(format, detected, first, &mut frame.data), &mut || {
                    more_intact = helper.decode(format, detected, second, &mut more_data)
                });
                frame.data.extend(more_data);
                [are_intact, more_intact].concat()
            }
            _ => self.decoder.decode(format, detected, blocks, &mut frame.data),
        };
        for ((block, erased), is_intact) in payload.blocks.user.iter().zip(erased).zip(are_intact) {
            let can_combine = !is_intact && frame.control.numbers.is_some();
            let soft = can_combine.then(|| SoftBlock::new(detected, *block)).flatten();
            frame.blocks.push(RxBlock { length: block.user, is_intact, soft, erased });
            frame.failed += u64::from(!is_intact);
        }
        frame.report =
            self.decoder.decode_all(format, detected, &payload.blocks.report).filter(|bytes| !bytes.is_empty());
        true
    }

    /// The first steps of [`read`](Self::read): it follows the pilots, and finds the plan.
    pub fn track(&mut self, format: &Format, reading: &mut Reading, antennas: &[&[Complex32]]) -> bool {
        self.detector.track(format, reading, antennas);
        let Reading { payload, frame, .. } = reading;
        let Some(source) = payload.source.take() else { return true };
        payload.plan =
            source.resolve(|how| Some(self.read_description(format, frame.header, payload.size, how)?.values));
        payload.plan.is_some()
    }

    fn read_description(
        &mut self,
        format: &Format,
        header: Header,
        size: PayloadSize,
        how: DescriptionFormat,
    ) -> Option<Allocation> {
        let blocks = how.blocks(format)?;
        let llrs = self.detector.detect_description(format, size, how, 8 * blocks.last()?.end())?;
        let description = self.decoder.decode_all(format, Detected::Llrs(&llrs), &blocks)?;
        Allocation::described(format, how.id(header.report_tag), how.load, &description)
    }
}
