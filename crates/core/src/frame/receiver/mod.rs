//! An endless stream of samples to the frames in it, and to the feedback for their transmitter.

mod sharing;

use std::collections::VecDeque;

use num_complex::Complex32;

use self::sharing::Sharing;
use super::adaptation::{Decision, Outcome};
use super::arrival::{Frame, RateInUse};
use super::blocks::Blocks;
use super::control::Control;
use super::csi_feedback::{Csi, CsiFeedback, Planner};
use super::feedback::Feedback;
use super::first_format::FirstFormat;
use super::format::{Format, HEADER_BYTES, Modulation};
use super::header::{Header, PLAN_MASK};
use super::levels::{Heard, Levels, Sounding};
use super::payload::{Findings, Payload, PayloadReader, Reading};
use super::signalling::CodedField;
use super::symbols::SymbolReader;
use crate::sync::preamble::LONG_START;
use crate::sync::preamble_estimate::PreambleEstimate;
use crate::sync::synchroniser::FrameSynchroniser;

/// A header that promises a payload of so many full frames is not believed.
const LONGEST_PAYLOAD: usize = 16;

/// What the receiver has come to.
pub enum Event {
    /// A preamble without a readable header or control field, or with the number of a plan that this end never made.
    Unreadable,
    /// For the transmitter that it hears.
    Feedback(Feedback),
    /// For this station's own transmitter, from the frame that comes next.
    Carried(Feedback),
    /// What to plan for. It comes in place of the advice once the planner has been taken.
    Csi(Csi),
    Frame(Frame),
}

enum State {
    Searching,
    /// Waiting for the samples of the sounding and the header.
    Header(PreambleEstimate),
    /// The same in format 1, whose header is longer.
    FirstFormatHeader(PreambleEstimate),
    /// Waiting for those of the control field.
    Control(Box<Opening>, CodedField),
    /// Waiting for the rest of the frame.
    Payload(Box<(Opening, Payload)>),
}

/// What is known of a frame once its header has been read.
struct Opening {
    training: PreambleEstimate,
    sounding: Sounding,
    header: Header,
    is_first_format: bool,
    /// The symbols between the preamble and the payload.
    symbols: usize,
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
    symbols: SymbolReader,
    state: State,
    events: VecDeque<Event>,
    levels: Levels,
    payloads: PayloadReader,
    /// Absent if the link has nothing to advise.
    csi_feedback: Option<CsiFeedback>,
    planner: Option<Planner>,
    /// What the transmitter has named its run, or 0.
    run: u64,
    sharing: Option<Sharing>,
}

impl Receiver {
    pub fn new(format: &Format) -> Self {
        Self {
            format: format.clone(),
            first_format: FirstFormat::new(format),
            details: Details::default(),
            synchroniser: FrameSynchroniser::new(format.link.isa, format.link.rx()),
            symbols: SymbolReader::new(format),
            state: State::Searching,
            events: VecDeque::new(),
            levels: Levels::new(format),
            payloads: PayloadReader::new(format),
            csi_feedback: format.gives_advice().then(|| CsiFeedback::new(format)),
            planner: format.gives_advice().then(|| Planner::new(format)),
            run: 0,
            sharing: None,
        }
    }

    /// Leaves the planning to the caller, who answers each [`Event::Csi`] with [`advise`](Self::advise).
    pub fn take_planner(&mut self) -> Option<Planner> {
        self.planner.take()
    }

    /// Keeps a decision for the frames that will follow it, and gives it out as an [`Event::Feedback`].
    pub fn advise(&mut self, decision: Decision) {
        let advice = Some(decision.advice.clone());
        self.csi_feedback
            .iter_mut()
            .zip([decision])
            .for_each(|(csi_feedback, decision)| csi_feedback.remember(decision));
        self.events.push_back(Event::Feedback(Feedback { run: self.run, advice, acknowledgement: None }));
    }

    /// Takes as many more samples of each antenna.
    pub fn push(&mut self, antennas: &[&[Complex32]]) {
        self.synchroniser.extend(antennas);
    }

    /// The next thing that the samples so far hold.
    pub fn poll(&mut self) -> Option<Event> {
        let sounding = self.format.sounding_symbols();
        let header = CodedField::new(&self.format, HEADER_BYTES);
        while self.events.is_empty() {
            let holds = |training: &PreambleEstimate, symbols: usize| {
                self.synchroniser.length() >= self.symbols.place(training, symbols)
            };
            match std::mem::replace(&mut self.state, State::Searching) {
                State::Searching => match self.search() {
                    Some(training) => self.state = State::Header(training),
                    None => break,
                },
                State::Header(training) if holds(&training, sounding + header.field.symbols) => {
                    self.read_header(training, header)
                }
                State::FirstFormatHeader(training) if holds(&training, sounding + self.first_format.header.symbols) => {
                    self.read_first_format_header(training)
                }
                State::Control(opening, field) if holds(&opening.training, opening.symbols) => {
                    self.read_control(*opening, field)
                }
                State::Payload(frame) if holds(&frame.0.training, frame.0.symbols + frame.1.size.symbols()) => {
                    self.read_payload(frame.0, frame.1)
                }
                waiting => {
                    self.state = waiting;
                    break;
                }
            }
        }
        self.collect(false);
        self.events.pop_front()
    }

    fn give_up_frame(&mut self) {
        self.collect(true);
        self.events.push_back(Event::Unreadable);
    }

    /// Reads the first symbols after a preamble, as they were received.
    fn read_opening(&mut self, training: &PreambleEstimate, symbols: usize) {
        let antennas = held(&self.synchroniser, training, self.symbols.place(training, 0));
        self.symbols.read(&antennas, training, 0..symbols, 1.0);
    }

    fn read_header(&mut self, training: PreambleEstimate, coded: CodedField) {
        let symbols = self.format.sounding_symbols() + coded.field.symbols;
        self.read_opening(&training, symbols);
        let subcarriers = &self.symbols.subcarriers;
        let sounding = Sounding::new(&self.format, subcarriers);
        let bytes = coded.decode(&self.format, subcarriers, &sounding.channel);
        let Some(header) = Header::from_bytes(&bytes, &self.format) else {
            match self.format.link.is_adaptive() {
                true => self.give_up_frame(),
                false => self.state = State::FirstFormatHeader(training),
            }
            return;
        };
        self.levels.measure_header(&self.format, coded.field, &coded.encode(&bytes), subcarriers, &sounding);
        let mut opening = Opening { training, sounding, header, is_first_format: false, symbols };
        if header.control_units == 0 {
            return self.open_frame(opening, Control::default());
        }
        let control = CodedField::new(&self.format, Control::length(header.control_units));
        opening.symbols += control.field.symbols;
        self.state = State::Control(Box::new(opening), control);
    }

    fn read_first_format_header(&mut self, training: PreambleEstimate) {
        let field = self.first_format.header;
        let symbols = self.format.sounding_symbols() + field.symbols;
        self.read_opening(&training, symbols);
        let subcarriers = &self.symbols.subcarriers;
        let sounding = Sounding::new(&self.format, subcarriers);
        let Some((header, values)) = self.first_format.read_header(&self.format, subcarriers, &sounding.channel) else {
            return self.give_up_frame();
        };
        self.levels.measure_header(&self.format, field, &values, subcarriers, &sounding);
        let position = Some(u64::from(header.sequence) * self.first_format.capacity as u64);
        let opening = Opening { training, sounding, header, is_first_format: true, symbols };
        self.open_frame(opening, Control { position, ..Control::default() });
    }

    fn read_control(&mut self, opening: Opening, field: CodedField) {
        // From the sounding on, so that its phase is that of the channel's estimate.
        self.read_opening(&opening.training, opening.symbols);
        let bytes = field.decode(&self.format, &self.symbols.subcarriers, &opening.sounding.channel);
        let blocks = opening.header.length.div_ceil(self.format.block_bytes);
        let numbers_all = |control: &Control| control.numbers.as_ref().is_none_or(|numbers| numbers.len() == blocks);
        match Control::from_bytes(&bytes, &self.format).filter(numbers_all) {
            Some(control) => self.open_frame(opening, control),
            None => self.give_up_frame(),
        }
    }

    /// Learns from a frame whose header holds, and waits for its payload if its plan is known.
    fn open_frame(&mut self, mut opening: Opening, control: Control) {
        let is_new_run = control.run.is_some_and(|run| std::mem::replace(&mut self.run, run) != run);
        self.payloads.window.take_if(|_| is_new_run);
        let noise_variance = match self.format.link.is_adaptive() {
            true => self.levels.header_noise_variance(),
            false => opening.sounding.noise_variance,
        };
        let has_stepped = !opening.is_first_format && self.levels.follow_step(noise_variance);
        self.levels.average(noise_variance, &mut opening.training.dc);
        let payload = self.expect_payload(&opening, control);

        let heard = Heard {
            channel: &opening.sounding.channel,
            noise_variance: self.levels.noise_variance,
            sample: opening.training.start,
            is_first_format: opening.is_first_format,
            begins_anew: has_stepped || is_new_run,
        };
        let csi = self.csi_feedback.as_mut().and_then(|csi_feedback| csi_feedback.hear(&self.format, &heard));
        match (csi, &mut self.planner) {
            (Some(csi), Some(planner)) => planner.plan(&csi).into_iter().for_each(|decision| self.advise(decision)),
            (csi, _) => self.events.extend(csi.map(Event::Csi)),
        }
        match payload {
            Some(payload) => self.state = State::Payload(Box::new((opening, payload))),
            None => self.give_up_frame(),
        }
    }

    /// `None` if it follows a plan that this end does not have.
    fn expect_payload(&self, opening: &Opening, control: Control) -> Option<Payload> {
        let header = opening.header;
        let mask = if opening.is_first_format { u32::MAX } else { PLAN_MASK };
        let plan = match header.is_planned() {
            true => Some(self.csi_feedback.as_ref()?.find(header.plan, mask)?.advice.plan.clone()?),
            false => None,
        };
        let modulation = Modulation::of(header.rate, plan.as_ref().map(|plan| plan.load));
        let mode = self.format.mode(modulation);
        if opening.is_first_format {
            let size = self.first_format.payload_size(&self.format, &mode);
            return Some(Payload { modulation, plan, size, blocks: None, control });
        }
        let blocks = Blocks::new(&self.format, header.rate.code(), control.feedback_bytes, header.length);
        let size = mode.payload_size(blocks.coded_bytes(), header.pilot_spacing);
        let samples = size.data_symbols() * self.format.grid.symbol_length();
        (samples <= LONGEST_PAYLOAD * self.format.full_frame().end()).then_some(Payload {
            modulation,
            plan,
            size,
            blocks: Some(blocks),
            control,
        })
    }

    fn read_payload(&mut self, opening: Opening, payload: Payload) {
        let Opening { training, sounding, header, symbols, .. } = opening;
        let start = self.symbols.place(&training, 0);
        let end = self.symbols.place(&training, symbols + payload.size.symbols());
        let frame = Frame {
            header,
            rate: RateInUse::new(&self.format.mode(payload.modulation), header.rate.code()),
            position: payload.control.position.unwrap_or(u64::from(header.sequence) * self.format.capacity as u64),
            blocks: payload.control.counted_blocks(&self.format, header),
            samples: training.start.saturating_sub(LONG_START as u64)..end + self.symbols.early() as u64,
            snr: self.levels.signal / self.levels.noise_variance,
            power: self.levels.power,
            evm: self.levels.evm,
            channel: self.details.channel.then(|| self.symbols.at_true_timing(sounding.channel)),
            symbols: self.details.symbols.then(Vec::new),
            ..Frame::default()
        };
        let antennas = held(&self.synchroniser, &training, start);
        let gain = self.levels.gain(&self.format);
        let mut reading =
            Reading { training, symbols_before: symbols, gain, payload, frame, findings: Findings::default() };
        let can_wait = reading.payload.stands_alone() && !self.format.link.is_adaptive();
        if let Some(sharing) = self.sharing.as_mut().filter(|_| can_wait) {
            sharing.submit(reading, &antennas, start..end);
            self.synchroniser.set_bookmark();
            self.synchroniser.skip_to(end);
            return self.collect(false);
        }
        self.payloads.read(&self.format, &mut reading, &antennas);
        if reading.is_whole() {
            self.synchroniser.skip_to(end);
        }
        self.collect(true);
        self.answer(reading);
    }

    /// Gives a frame out, with the feedback that it calls for or has carried.
    fn answer(&mut self, Reading { payload, frame, findings, .. }: Reading) {
        let header = frame.header;
        if let Some(csi_feedback) = &mut self.csi_feedback {
            let Frame { blocks, failed, combined, ref samples, .. } = frame;
            let sample = samples.start.midpoint(samples.end);
            csi_feedback.learn(&Outcome {
                header,
                sample,
                blocks,
                failed: failed + combined,
                tracking: findings.tracking,
            });
        }
        let asks = payload.control.oldest.is_some() || payload.control.numbers.is_some() && header.length > 0;
        if let Some(window) = self.payloads.window.as_ref().filter(|_| asks) {
            let acknowledgement = Some(window.acknowledgement(header.sequence));
            self.events.push_back(Event::Feedback(Feedback { run: self.run, advice: None, acknowledgement }));
        }
        self.events.extend(findings.feedback.map(Event::Carried));
        self.events.push_back(Event::Frame(frame));
    }
}

/// Each antenna's samples from `start` on.
fn held<'a>(synchroniser: &'a FrameSynchroniser, training: &PreambleEstimate, start: u64) -> Vec<&'a [Complex32]> {
    (0..training.dc.len()).map(|antenna| synchroniser.from(antenna, start)).collect()
}
