//! The receiver's way through a frame, field by field, as the samples arrive.

use std::collections::VecDeque;

use num_complex::Complex32;

use super::acquisition::{Acquisition, Details, Opening};
use super::known_plans::KnownPlans;
use super::offload::{Offload, Workers};
use super::payload::{Payload, PayloadReader, Reading};
use crate::phy::format::Format;
use crate::phy::format::allocation::{Allocation, ReportId};
use crate::phy::format::control::{self, Control};
use crate::phy::format::description::DescriptionFormat;
use crate::phy::format::header::{Header, HeaderFault};
use crate::phy::format::plan::Plan;
use crate::phy::format::signalling::CodedField;
use crate::phy::sync::preamble_estimate::PreambleEstimate;
use crate::phy::vectors::{Csi, RxEvent};

/// The field whose samples the receiver waits for.
enum State {
    Preamble,
    Header(PreambleEstimate),
    Control(Box<Opening>, CodedField),
    Payload(Box<Reading>),
}

/// Finds and decodes frames.
pub struct Decoder {
    format: Format,
    acquisition: Acquisition,
    state: State,
    plans: KnownPlans,
    payloads: PayloadReader,
    offload: Offload,
    events: VecDeque<RxEvent>,
}

impl Decoder {
    pub fn new(format: &Format) -> Self {
        Self {
            format: format.clone(),
            acquisition: Acquisition::new(format),
            state: State::Preamble,
            plans: KnownPlans::new(format),
            payloads: PayloadReader::new(format),
            offload: Offload::default(),
            events: VecDeque::new(),
        }
    }

    pub fn details(&mut self) -> &mut Details {
        &mut self.acquisition.details
    }

    /// Tells it of a plan that this end has reported. Frames of that plan then decode even if its description is lost.
    pub fn expect_plan(&mut self, id: ReportId, plan: &Plan) {
        if !self.plans.is_newest(id)
            && let Some(allocation) = Allocation::of(&self.format, id, plan)
        {
            self.plans.add_reported(allocation);
        }
    }

    /// Leaves payloads to `workers`. Frames then come later, but the same and in the same order.
    pub fn offload_to(&mut self, workers: Box<dyn Workers>) {
        self.offload.workers = Some(workers);
    }

    /// Whether workers have frames that [`poll`](Self::poll) has not given yet.
    pub fn awaits_workers(&self) -> bool {
        self.offload.is_busy()
    }

    /// Waits until the workers have finished all their frames.
    pub fn wait_for_workers(&mut self) {
        self.offload.settle(&mut self.acquisition, &mut self.events);
    }

    /// Takes as many more samples of each antenna.
    pub fn push(&mut self, antennas: &[&[Complex32]]) {
        self.acquisition.synchroniser.extend(antennas);
    }

    /// The next thing that the samples so far hold.
    pub fn poll(&mut self) -> Option<RxEvent> {
        let header = CodedField::header(&self.format);
        let opening_symbols = self.format.training_symbols() + header.field.symbols;
        while self.events.is_empty() {
            let holds = |preamble: &PreambleEstimate, symbols: usize| self.acquisition.holds(preamble, symbols);
            match std::mem::replace(&mut self.state, State::Preamble) {
                State::Preamble => match self.offload.search(&mut self.acquisition, &mut self.events) {
                    Some(preamble) => self.state = State::Header(preamble),
                    None => break,
                },
                State::Header(preamble) if holds(&preamble, opening_symbols) => self.read_header(preamble, header),
                State::Control(opening, field) if holds(&opening.preamble, opening.symbols) => {
                    self.read_control(*opening, field)
                }
                State::Payload(reading) if self.acquisition.synchroniser.length() >= reading.end => {
                    self.read_payload(*reading)
                }
                waiting => {
                    self.state = waiting;
                    break;
                }
            }
        }
        self.offload.collect(false, &mut self.events);
        self.events.pop_front()
    }

    /// Gives an event out after the frames that the workers still have.
    fn emit_in_order(&mut self, event: RxEvent) {
        self.offload.collect(true, &mut self.events);
        self.events.push_back(event);
    }

    fn read_header(&mut self, mut preamble: PreambleEstimate, field: CodedField) {
        let format = &self.format;
        let (training, bytes) = self.acquisition.read_header(format, &preamble, field);
        let (header, control_size) = match Header::from_bytes(&bytes, format) {
            Ok(read) => read,
            Err(HeaderFault::Invalid) => return self.emit_in_order(RxEvent::Unreadable),
            Err(HeaderFault::Version(version)) => {
                self.emit_in_order(RxEvent::UnknownVersion(version));
                return self.emit_in_order(RxEvent::Unreadable);
            }
        };
        self.acquisition.measure_header(format, field.field, &field.encode(&bytes), &training);
        let levels = &mut self.acquisition.levels;
        let noise_variance = levels.frame_noise_variance(&training);
        let has_noise_stepped = levels.follow_step(noise_variance);
        levels.average(noise_variance, &mut preamble.dc);
        self.events.push_back(RxEvent::Csi(Csi {
            channel: training.channel.clone(),
            noise_variance: levels.noise_variance,
            sample: preamble.start,
            session: header.session,
            has_noise_stepped,
        }));
        let mut opening =
            Opening { preamble, training, header, symbols: format.training_symbols() + field.field.symbols };
        if control_size.units == 0 {
            return self.await_payload(opening, Control::default(), None);
        }
        let control = CodedField::control(format, control_size);
        opening.symbols += control.field.symbols;
        self.state = State::Control(Box::new(opening), control);
    }

    fn read_control(&mut self, opening: Opening, field: CodedField) {
        let bytes = self.acquisition.read_control(&self.format, &opening, field);
        let read = control::records(&bytes, &self.format).and_then(|records| {
            Some((Control::from_records(&records, &self.format, opening.header)?, control::description_in(&records)))
        });
        match read {
            Some((control, description)) => self.await_payload(opening, control, description),
            None => self.emit_in_order(RxEvent::Unreadable),
        }
    }

    fn await_payload(&mut self, opening: Opening, control: Control, description: Option<DescriptionFormat>) {
        let header = opening.header;
        let id = description.map(|description| description.id(header.report_tag));
        let known = header.mcs.is_planned().then(|| self.plans.select(header.report_tag, id)).flatten();
        let plan = known.map(|plan| (plan.load, plan.values.clone()));
        match Payload::expected(&self.format, header, &control, plan, description) {
            Some(payload) => {
                let reading = self.acquisition.begin_reading(&self.format, opening, control, payload);
                self.state = State::Payload(Box::new(reading));
            }
            None => self.emit_in_order(RxEvent::Unreadable),
        }
    }

    fn read_payload(&mut self, mut reading: Reading) {
        // The frames after one that describes a new plan need that plan, so such a frame cannot wait for a worker.
        if self.offload.workers.is_some() && reading.payload.unread_description.is_none() {
            return self.offload.submit(reading, &mut self.acquisition);
        }
        let antennas = self.acquisition.samples(&reading.preamble);
        let is_readable = self.payloads.read(&self.format, &mut reading, &antennas);
        if let Some(plan) = reading.payload.described.take() {
            self.plans.set_current(plan);
        }
        if is_readable && reading.frame.is_whole() {
            self.acquisition.synchroniser.skip_to(reading.end);
        }
        self.emit_in_order(if is_readable { RxEvent::Frame(Box::new(reading.frame)) } else { RxEvent::Unreadable });
    }
}
