//! A payload's samples to the data of a [`Frame`].

use num_complex::Complex32;

use super::arrival::{Delivery, Frame};
use super::blocks::{BlockDecoder, Blocks, Detected};
use super::control::Control;
use super::demodulator::{Demodulator, Path};
use super::feedback::Feedback;
use super::first_format::FirstFormat;
use super::format::{Format, Modulation, PayloadSize};
use super::plan::Plan;
use super::recent::Recent;
use super::retransmission::ReceiveWindow;
use super::symbols::SymbolReader;
use super::tracking::{Tracker, Tracking};
use crate::sync::preamble_estimate::PreambleEstimate;

/// Where phase noise between the pilots adds more than this share to the noise, the phase is tracked in every symbol.
const BEARABLE_PHASE_LOSS: f32 = 0.15;

/// What is known of a payload before it is read.
pub struct Payload {
    pub modulation: Modulation,
    pub plan: Option<Plan>,
    pub size: PayloadSize,
    /// Absent in format 1.
    pub blocks: Option<Blocks>,
    pub control: Control,
}

impl Payload {
    /// Whether it can be read without the frames before it, and tells this end's transmitter nothing.
    pub fn stands_alone(&self) -> bool {
        self.control.numbers.is_none() && self.control.oldest.is_none() && self.control.feedback_bytes == 0
    }
}

/// A frame on its way through a [`PayloadReader`].
pub struct Reading {
    pub training: PreambleEstimate,
    /// The symbols between the preamble and the payload.
    pub symbols_before: usize,
    /// It brings the noise to the link's variance.
    pub gain: f64,
    pub payload: Payload,
    /// It gets its equalised symbols if it has a place for them.
    pub frame: Frame,
    pub findings: Findings,
}

impl Reading {
    /// Whether no samples were lost. A damaged frame may have lost some, and then the next one begins within it.
    pub fn is_whole(&self) -> bool {
        self.frame.is_intact() && !self.findings.tracking.is_some_and(|tracking| tracking.is_broken)
    }
}

/// What a payload has held or shown besides the user's data.
#[derive(Default)]
pub struct Findings {
    /// Absent if it was empty.
    pub tracking: Option<Tracking>,
    /// For this station's own transmitter.
    pub feedback: Option<Feedback>,
}

pub struct PayloadReader {
    symbols: SymbolReader,
    tracker: Tracker,
    demodulators: Recent<Modulation, Demodulator>,
    decoder: BlockDecoder,
    /// Present once a transmitter that retransmits has said where it stands.
    pub window: Option<ReceiveWindow>,
}

impl PayloadReader {
    pub fn new(format: &Format) -> Self {
        Self {
            symbols: SymbolReader::new(format),
            tracker: Tracker::new(format),
            demodulators: Recent::default(),
            decoder: BlockDecoder::new(),
            window: None,
        }
    }

    /// Fills the frame and the findings in. Each antenna's samples begin with the first symbol after the preamble.
    pub fn read(&mut self, format: &Format, reading: &mut Reading, antennas: &[&[Complex32]]) {
        let Reading { training, symbols_before, gain, payload, frame, findings } = reading;
        let symbols = *symbols_before..*symbols_before + payload.size.symbols();
        training.offset = self.symbols.refined_offset(antennas, training, symbols.end);
        frame.offset = training.offset;
        self.symbols.read(antennas, training, symbols, *gain);
        *findings = self.read_subcarriers(format, payload, frame);
    }

    fn read_subcarriers(&mut self, format: &Format, payload: &Payload, frame: &mut Frame) -> Findings {
        let Self { symbols: SymbolReader { subcarriers: antennas, .. }, tracker, demodulators, decoder, window } = self;
        let demodulator = demodulators.get(payload.modulation, || Demodulator::new(format.mode(payload.modulation)));
        let size = payload.size;
        let tracking = (size.words > 0).then(|| tracker.follow(&demodulator.mode, size, antennas));
        let mut detected = Detected::Bytes(&[]);
        if let Some(tracking) = tracking {
            if format.link.is_adaptive() {
                // The LLRs must count the estimate's error as noise, or the tries of a block would not add up rightly.
                let scale = tracking.estimation_loss().sqrt().recip();
                tracker.data.iter_mut().chain([&mut tracker.channels]).flatten().for_each(|value| *value *= scale);
            }
            let path = Path { plan: payload.plan.as_ref(), channels: &tracker.channels, segment: tracker.segment };
            demodulator.adapt(path);
            if tracking.phase_loss(size.spacing.min(size.data_symbols()) + size.streams) > BEARABLE_PHASE_LOSS {
                demodulator.track_phase(size.words, path, &mut tracker.data);
            }
            frame.symbols = frame.symbols.as_ref().map(|_| demodulator.equalised(path, &tracker.data));
            detected = demodulator.detect(size.words, &tracker.data);
        }

        let Some(blocks) = &payload.blocks else {
            FirstFormat::read_payload(format, decoder, detected, frame);
            return Findings { tracking, feedback: None };
        };
        let mut decoding = Decoding { format, decoder, detected, blocks };
        match &payload.control.numbers {
            Some(numbers) => decoding.deliver_in_order(numbers, &payload.control, window, frame),
            None => decoding.deliver_as_sent(frame),
        }
        Findings { tracking, feedback: decoding.feedback() }
    }
}

/// The blocks of one payload, as they were detected.
struct Decoding<'a> {
    format: &'a Format,
    decoder: &'a mut BlockDecoder,
    detected: Detected<'a>,
    blocks: &'a Blocks,
}

impl Decoding<'_> {
    fn feedback(&mut self) -> Option<Feedback> {
        let mut bytes = Vec::new();
        let mut blocks = self.blocks.feedback.iter();
        let intact = blocks.all(|block| self.decoder.decode(self.format, self.detected, *block, &mut bytes));
        Feedback::from_bytes(self.format, &bytes).filter(|_| intact)
    }

    fn deliver_as_sent(&mut self, frame: &mut Frame) {
        for block in &self.blocks.user {
            let intact = self.decoder.decode(self.format, self.detected, *block, &mut frame.data);
            frame.checks.push((block.user, intact));
            frame.failed += u64::from(!intact);
        }
    }

    fn deliver_in_order(
        &mut self,
        numbers: &[u16],
        control: &Control,
        window: &mut Option<ReceiveWindow>,
        frame: &mut Frame,
    ) {
        let joined = control.oldest.filter(|oldest| !window.as_ref().is_some_and(|window| window.follows(*oldest)));
        *window = joined.map(|oldest| ReceiveWindow::joining_at(self.format, oldest)).or(window.take());
        let Some(window) = window else {
            frame.failed = frame.blocks;
            frame.delivery = Delivery::InOrder { restarts: true, is_complete: false, new_bytes: 0 };
            return;
        };
        window.end = control.end.or(window.end);
        frame.position = window.position();
        let mut new_bytes = 0;
        for (block, number) in self.blocks.user.iter().zip(numbers) {
            let arrived = window.receive(*number, |tries| {
                let mut bytes = Vec::new();
                if self.decoder.decode(self.format, self.detected, *block, &mut bytes) {
                    return Some(bytes);
                }
                self.decoder.combine(self.format, self.detected, *block, tries).inspect(|_| frame.combined += 1)
            });
            new_bytes += arrived.unwrap_or(0);
            frame.failed += u64::from(arrived.is_none());
        }
        while let Some(bytes) = window.release() {
            frame.checks.push((bytes.len(), true));
            frame.data.extend(bytes);
        }
        frame.delivery = Delivery::InOrder { restarts: joined.is_some(), is_complete: window.is_complete(), new_bytes };
    }
}
