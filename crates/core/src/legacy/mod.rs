//! Reads frames of formats 1 and 2, which recordings may hold. They are never sent. docs/frame.md specifies them.
//!
//! This is a receiver of its own beside the PHY's, and gives the same events. Only `transceiver` imports it.
//!
//! A planned frame of these formats names its plan by a digest, and does not describe it. So this receiver makes every plan
//! again, and must get each bit for bit. It has its own estimator. It borrows the tracker and link adaptation from the PHY and the MAC
//! for as long as those do the old arithmetic. The recordings in tests/formats fail if that changes: move the old code here then.

mod acquisition;
mod format_1;
mod format_2;
mod levels;
mod replanning;

use num_complex::Complex32;

use self::acquisition::{Acquisition, Opening};
use self::format_1::Format1;
use self::levels::TrainingEstimate;
use self::replanning::Replanning;
use crate::Link;
use crate::error::Result;
use crate::phy::format::control::Control;
use crate::phy::format::header::HeaderSize;
use crate::phy::format::signalling::CodedField;
use crate::phy::format::{FewestSymbols, Format, LEAST_BLOCK_BITS, TRAINING_SYMBOLS, whitening};
use crate::phy::rx::carrier::refined_cfo;
use crate::phy::rx::known_plans::PlanSource;
use crate::phy::rx::noise::Whitening;
use crate::phy::rx::payload::{Payload, PayloadReader, Reading};
use crate::phy::sync::preamble_estimate::PreambleEstimate;
use crate::phy::vectors::{Csi, Details, RxEvent};

const FEWEST_SYMBOLS: FewestSymbols = FewestSymbols { fixed: 32, adaptive: 64 };

/// A frame whose header has been read.
struct Begun {
    opening: Opening,
    is_format_1: bool,
    /// The number of the plan or of the report that it follows, or 0.
    plan_number: u32,
}

/// A frame whose payload is awaited.
struct Awaited {
    reading: Reading,
    preamble_snr: f64,
    is_format_1: bool,
    plan_number: u32,
}

/// The field whose samples the receiver waits for.
enum State {
    Preamble,
    Header(PreambleEstimate),
    Control(Box<Begun>, CodedField),
    Payload(Box<Awaited>),
}

pub struct LegacyDecoder {
    /// The link's format, with the frame length, the training sequence and the scrambler of formats 1 and 2, which had no interleaver.
    format: Format,
    format_1: Format1,
    header: CodedField,
    /// The symbols after a preamble that hold a header of any format, the present one too. No preamble is given up before.
    header_symbols: usize,
    acquisition: Acquisition,
    state: State,
    payloads: PayloadReader,
    replanning: Replanning,
    /// The latest session ID that a frame has named, or 0.
    session: u64,
}

impl LegacyDecoder {
    pub fn new(link: &Link) -> Result<Self> {
        let format = Format::with_fewest_symbols(&link.with_full_sums(), FEWEST_SYMBOLS)?;
        let training = whitening::signs().take(format.grid.active).map(Complex32::from).collect();
        let (scrambler, least_block_bits) = (whitening::Scrambler::Plain, LEAST_BLOCK_BITS.0);
        let format = Format { training, interleaves: false, scrambler, least_block_bits, ..format };
        let format_1 = Format1::new(&format);
        let header = format_2::coded_field(&format, format_2::HEADER_BYTES);
        let longest = [header, CodedField::header(&format, HeaderSize::Usual)]
            .map(|coded| coded.field.symbols)
            .into_iter()
            .chain(format_1.header_symbols());
        Ok(Self {
            header_symbols: format.training_symbols() + longest.max().unwrap_or(0),
            acquisition: Acquisition::new(&format),
            state: State::Preamble,
            payloads: PayloadReader::new(&format),
            replanning: Replanning::new(&format, format_2::full_frame(&format)),
            session: 0,
            format_1,
            header,
            format,
        })
    }

    pub fn set_details(&mut self, details: Details) {
        self.acquisition.details = details;
    }

    /// Takes as many more samples of each antenna.
    pub fn push(&mut self, antennas: &[&[Complex32]]) {
        self.acquisition.synchroniser.extend(antennas);
    }

    /// The next frame or unreadable preamble in the samples so far.
    pub fn poll(&mut self) -> Option<RxEvent> {
        loop {
            let next = match std::mem::replace(&mut self.state, State::Preamble) {
                State::Preamble => Some(State::Header(self.acquisition.synchroniser.search()?)),
                State::Header(preamble) if self.acquisition.holds(&preamble, self.header_symbols) => {
                    self.read_header(preamble)
                }
                State::Control(begun, field)
                    if self.acquisition.holds(&begun.opening.preamble, begun.opening.symbols) =>
                {
                    let bytes = self.acquisition.read_control(&self.format, &begun.opening, field);
                    let read = format_2::read_control(&bytes, &self.format, begun.opening.header);
                    read.and_then(|(control, session)| self.await_payload(*begun, control, session))
                }
                State::Payload(awaited) if self.acquisition.synchroniser.length() >= awaited.reading.end => {
                    return Some(self.read_payload(*awaited));
                }
                waiting => {
                    self.state = waiting;
                    return None;
                }
            };
            let Some(next) = next else { return Some(RxEvent::Unreadable) };
            self.state = next;
        }
    }

    fn read_header(&mut self, preamble: PreambleEstimate) -> Option<State> {
        let format = &self.format;
        let (training, bytes) = self.acquisition.read_header(format, &preamble, self.header);
        let Some((header, plan_number, control_bytes)) = format_2::read_header(&bytes, format) else {
            return self.read_header_of_format_1(preamble);
        };
        self.acquisition.measure_header(format, self.header.field, &self.header.encode(&bytes), &training);
        let control = control_bytes.map(|bytes| format_2::coded_field(format, bytes));
        let symbols =
            format.training_symbols() + self.header.field.symbols + control.map_or(0, |control| control.field.symbols);
        let begun = Begun { opening: Opening { preamble, training, header, symbols }, is_format_1: false, plan_number };
        match control {
            Some(control) => Some(State::Control(Box::new(begun), control)),
            None => self.await_payload(begun, Control::default(), None),
        }
    }

    fn read_header_of_format_1(&mut self, preamble: PreambleEstimate) -> Option<State> {
        let symbols = self.format.training_symbols() + self.format_1.header_symbols()?;
        let subcarriers = self.acquisition.read_symbols(&preamble, symbols);
        let training = TrainingEstimate::new(&self.format, subcarriers);
        let (header, plan_number, values) = self.format_1.read_header(&self.format, subcarriers, &training.channel)?;
        self.acquisition.measure_header(&self.format, self.format_1.header, &values, &training);
        let opening = Opening { preamble, training, header, symbols };
        self.await_payload(Begun { opening, is_format_1: true, plan_number }, Control::default(), None)
    }

    /// Learns from a frame's training field, as the receiver that reported to its sender did. `None` if its plan is not known.
    fn await_payload(&mut self, begun: Begun, mut control: Control, session: Option<u64>) -> Option<State> {
        let Begun { mut opening, is_format_1, plan_number } = begun;
        let format = &self.format;
        let frame_bytes = if is_format_1 { self.format_1.capacity } else { format.capacity };
        control.position.get_or_insert(u64::from(opening.header.sequence) * frame_bytes as u64);
        let is_new_session = session.is_some_and(|session| std::mem::replace(&mut self.session, session) != session);
        opening.header.session = self.session as u32;
        let levels = &mut self.acquisition.levels;
        let noise_variance = levels.frame_noise_variance(&opening.training);
        let has_noise_stepped = !is_format_1 && levels.follow_step(noise_variance);
        levels.average(noise_variance, &mut opening.preamble.dc);
        let plan = opening.header.mcs.is_planned().then(|| self.replanning.plan(plan_number, is_format_1)).flatten();
        let csi = Csi {
            channel: opening.training.channel.clone(),
            whitening: Whitening::default(),
            noise_variance: levels.noise_variance,
            estimate_variance: levels.noise_variance / TRAINING_SYMBOLS as f64,
            is_disturbed: false,
            sample: opening.preamble.start,
            session: opening.header.session,
            has_noise_stepped,
        };
        self.replanning.on_csi(format, &csi, is_new_session || has_noise_stepped, is_format_1);
        if opening.header.mcs.is_planned() && plan.is_none() {
            return None;
        }
        let payload = match is_format_1 {
            true => Format1::payload(format, opening.header, plan)?,
            false => Payload::expected(format, opening.header, &control, plan.map(PlanSource::known), None)?,
        };
        let preamble_snr = opening.preamble.snr;
        let reading = self.acquisition.begin_reading(format, opening, control, payload);
        Some(State::Payload(Box::new(Awaited { reading, preamble_snr, is_format_1, plan_number })))
    }

    fn read_payload(&mut self, awaited: Awaited) -> RxEvent {
        let Awaited { mut reading, preamble_snr, is_format_1, plan_number } = awaited;
        let antennas = self.acquisition.samples(&reading.corrections);
        let symbols = reading.symbols_before + reading.payload.size.symbols();
        reading.corrections.cfo = refined_cfo(&self.format, &antennas, &reading.corrections, preamble_snr, symbols);
        if is_format_1 {
            Format1::read_payload(&self.format, &mut self.payloads, &mut reading, &antennas);
        } else {
            self.payloads.read(&self.format, &mut reading, &antennas);
        }
        if reading.frame.is_whole() {
            self.acquisition.synchroniser.skip_to(reading.end);
        }
        self.replanning.on_frame(&reading.frame, plan_number);
        // A report of format 2 is for a sender that no longer exists.
        reading.frame.report = None;
        RxEvent::Frame(Box::new(reading.frame))
    }
}
