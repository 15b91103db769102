//! The receiver's way through a frame, field by field, as the samples arrive.

use num_complex::Complex32;

use super::acquisition::{Acquisition, Opening, Start};
use super::beacon::BeaconReader;
use super::excision::Excisor;
use super::known_plans::KnownPlans;
use super::offload::{Offload, Workers};
use super::payload::{Payload, Reading};
use crate::phy::format::allocation::{Allocation, ReportId};
use crate::phy::format::control::{self, Control};
use crate::phy::format::description::DescriptionFormat;
use crate::phy::format::header::{HeaderFault, HeaderSize};
use crate::phy::format::plan::Plan;
use crate::phy::format::signalling::CodedField;
use crate::phy::format::{Format, beacon};
use crate::phy::sync::preamble::{LONG_START, SHORT};
use crate::phy::sync::preamble_estimate::PreambleEstimate;
use crate::phy::sync::synchroniser::{LATE, LATENCY};
use crate::phy::vectors::{Details, RxEvent};

/// The field whose samples the receiver waits for.
enum State {
    Preamble,
    Header(Start),
    Control(Box<Opening>, CodedField),
    Payload(Box<Reading>),
}

/// Finds and decodes frames.
pub struct Decoder {
    format: Format,
    excisor: Excisor,
    acquisition: Acquisition,
    state: State,
    /// Where the long training symbols of the next frame begin, if it follows at once on the latest.
    due: Option<u64>,
    /// It is made at its first use.
    beacons: Option<BeaconReader>,
    plans: KnownPlans,
    offload: Offload,
}

impl Decoder {
    pub fn new(format: &Format) -> Self {
        Self {
            format: format.clone(),
            excisor: Excisor::new(format),
            acquisition: Acquisition::new(format),
            due: None,
            state: State::Preamble,
            beacons: None,
            plans: KnownPlans::new(format),
            offload: Offload::new(format),
        }
    }

    pub fn details(&mut self) -> &mut Details {
        &mut self.acquisition.details
    }

    /// Passes over the frames of this session, which are the station's own.
    pub fn ignore_session(&mut self, session: u32) {
        self.acquisition.own_session = Some(session);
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

    /// Waits for the oldest frame that the workers have, and says whether there was one.
    pub fn wait_for_worker(&mut self) -> bool {
        self.offload.collect(true)
    }

    /// Makes [`poll`](Self::poll) give [`RxEvent::Reached`] after all that it has found so far.
    pub fn mark(&mut self, time: u64) {
        self.offload.emit(RxEvent::Reached(time));
    }

    /// Takes as many more samples of each antenna.
    pub fn push(&mut self, antennas: &[&[Complex32]]) {
        self.excisor.push(antennas, |cleaned| self.acquisition.synchroniser.extend(cleaned));
    }

    /// Takes the stream as ended, and says whether there is more to look at: samples that the excision of an interferer held
    /// back, or frames within a last one that has lost samples.
    pub fn flush(&mut self) -> bool {
        let before = self.acquisition.synchroniser.length();
        self.excisor.flush(|cleaned| self.acquisition.synchroniser.extend(cleaned));
        self.acquisition.synchroniser.length() > before || self.offload.settle(&mut self.acquisition)
    }

    /// The next thing that the samples so far hold, unless the workers still have it.
    pub fn poll(&mut self) -> Option<RxEvent> {
        loop {
            if let Some(event) = self.offload.next_event() {
                return Some(event);
            } else if !self.read_field() {
                return self.offload.next_event();
            }
        }
    }

    /// Reads the next field, and returns false if its samples have not all come.
    fn read_field(&mut self) -> bool {
        match std::mem::replace(&mut self.state, State::Preamble) {
            State::Preamble => match self.search() {
                Some(start) => self.state = State::Header(start),
                None => return false,
            },
            State::Header(start) if self.acquisition.holds_opening(&self.format, &start) => self.read_header(start),
            State::Control(opening, field) if self.acquisition.holds(&self.format, &opening) => {
                self.read_control(*opening, field)
            }
            State::Payload(reading) if self.acquisition.synchroniser.length() >= reading.end => {
                self.read_payload(*reading)
            }
            waiting => {
                self.state = waiting;
                return false;
            }
        }
        true
    }

    /// The next preamble. If none is found where the frame before ends, a frame is looked for there all the same.
    fn search(&mut self) -> Option<Start> {
        let sizes: &[_] = if self.format.mcs_table.has_choice() {
            &[HeaderSize::Usual, HeaderSize::Short]
        } else {
            &[HeaderSize::Usual]
        };
        let limit = self.due.map_or(u64::MAX, |due| due + (LATENCY + LATE) as u64);
        let Some(preamble) = self.offload.search(&mut self.acquisition, limit) else {
            let due = self.due.take_if(|_| self.acquisition.synchroniser.length() >= limit)?;
            return Some(Start { preamble: None, due: Some(due), sizes });
        };
        let due = self.due.take_if(|due| *due < preamble.start + SHORT as u64);
        Some(Start { due: due.filter(|due| preamble.start < due + SHORT as u64), preamble: Some(preamble), sizes })
    }

    fn read_header(&mut self, start: Start) {
        let (mut opening, csi) = match self.acquisition.read_header(&self.format, &start) {
            Ok(read) => read,
            // A long header is tried last, since a short frame may end before such a header would.
            Err(HeaderFault::Invalid) if start.sizes.contains(&HeaderSize::Short) => {
                return self.state = State::Header(Start { sizes: &[HeaderSize::Long], ..start });
            }
            Err(HeaderFault::Invalid) => return start.preamble.iter().for_each(|preamble| self.give_up(preamble)),
            Err(HeaderFault::Own) => return,
            Err(HeaderFault::Version(version)) => {
                self.offload.emit(RxEvent::UnknownVersion(version));
                return self.offload.emit(RxEvent::Unreadable);
            }
        };
        self.due = None;
        self.offload.emit(RxEvent::Csi(csi));
        if opening.control_size.units == 0 {
            return self.await_payload(opening, Control::default(), None);
        }
        let control = CodedField::control(&self.format, opening.header.size, opening.control_size);
        opening.symbols += control.field.symbols;
        self.state = State::Control(Box::new(opening), control);
    }

    /// No header of this link follows the preamble. A beacon before it may say why.
    fn give_up(&mut self, preamble: &PreambleEstimate) {
        let reader = self.beacons.get_or_insert_with(|| BeaconReader::new(&self.format.link));
        let settings = reader.read(&self.acquisition.synchroniser, preamble);
        if let Some(differences) = settings.and_then(|settings| beacon::differences(&self.format.settings, &settings)) {
            self.offload.emit(RxEvent::OtherSettings(differences));
        }
        self.offload.emit(RxEvent::Unreadable);
    }

    fn read_control(&mut self, opening: Opening, field: CodedField) {
        let bytes = self.acquisition.read_control(&self.format, &opening, field);
        let read = control::records(&bytes, &self.format).and_then(|records| {
            Some((Control::from_records(&records, &self.format, opening.header)?, control::description_in(&records)))
        });
        match read {
            Some((control, description)) => self.await_payload(opening, control, description),
            None => self.offload.emit(RxEvent::Unreadable),
        }
    }

    fn await_payload(&mut self, opening: Opening, control: Control, description: Option<DescriptionFormat>) {
        let header = opening.header;
        let plan = header.mcs.is_planned().then(|| self.plans.select(header.report_tag, description)).flatten();
        match Payload::expected(&self.format, header, &control, plan, description) {
            Some(payload) => {
                let reading = opening.into_reading(&self.format, control, payload);
                self.due = Some(reading.frame.signal.samples.end + LONG_START as u64);
                self.state = State::Payload(Box::new(reading));
            }
            None => self.offload.emit(RxEvent::Unreadable),
        }
    }

    fn read_payload(&mut self, mut reading: Reading) {
        self.acquisition.learn_image(&self.format, &mut reading);
        self.offload.submit(&self.format, reading, &mut self.acquisition);
    }
}
