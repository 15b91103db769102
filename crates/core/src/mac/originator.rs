//! The sending side of a station: what goes into each frame, and at which MCS.

use super::Time;
use super::arq::ArqSender;
use super::duplex::Duplex;
use super::identification::Identification;
use super::queue::Queue;
use super::report::{CsiReport, Framing, Offer, Report};
use super::supervision::{Request, Supervision};
use crate::phy::format::Format;
use crate::phy::format::allocation::Allocation;
use crate::phy::format::blocks::Blocks;
use crate::phy::format::control::{Control, Prefix};
use crate::phy::format::header::{Content, Header, HeaderSize, SEQUENCE_BITS};
use crate::phy::format::mcs::{CodeRate, Mcs};
use crate::phy::format::mode::{Mode, Modulation};
use crate::phy::vectors::TxFrame;

/// Under an adaptive rate, so many first frames are so many times shorter while they have the lowest rate.
const SHORT_START: (u64, usize) = (8, 8);

/// The frames after which a fixed rate's plan is given up, unless a report renews it.
pub const PLAN_LIFETIME: u64 = 256;
/// At least one frame in so many has all that a receiver needs which has just started.
pub const ANNOUNCEMENT_PERIOD: u32 = 8;
/// The frames that tell the receiver that the data are over and their last acknowledgement has come.
const CLOSING_FRAMES: u32 = 3;
/// A frame that is nearly empty has air time to spare, and fewer pilots to go by. It is sent at so much of the reported code
/// rate, with its pilots closer, down to this spacing, until it has so many pilot groups.
const SHORT_CODE_RATE: f64 = 0.65;
const SHORT_PILOT_SPACING: usize = 8;
const SHORT_GROUPS: usize = 6;
/// A frame of data takes a short header only if its payload has at most so many symbols, or if the channel moves too fast
/// to be predicted. The header also serves to measure the channel.
const SHORT_PAYLOAD: usize = 64;

/// How a station sends.
#[derive(Clone, Copy, Debug, Default)]
pub struct TxOptions {
    /// The session ID. Only its low 24 bits count.
    pub session: u32,
    /// What the station's data are.
    pub content: Content,
    /// Whether it sends again what does not arrive (ARQ).
    pub retransmits: bool,
    /// Whether it sends keep-alive frames while it has no data, so that reports keep coming.
    pub keeps_alive: bool,
    /// Whether it names its settings in beacons while no receiver answers.
    pub sends_beacons: bool,
    /// About the most samples in a frame, on a link where packets should not wait behind a full one.
    pub max_frame: Option<Time>,
    /// Its call sign, if it has one.
    pub identification: Option<Identification>,
    /// The number of its first frame.
    pub first_frame: u64,
}

/// What a frame that has been made counts as.
#[derive(Clone, Copy, Debug, Default)]
pub struct TxCounts {
    /// The number of frames before it.
    pub number: u64,
    /// Its code blocks, or without a code 1. A keep-alive frame counts as 0.
    pub blocks: u64,
    /// Those of the blocks that had been sent before.
    pub resent: u64,
    /// The packets whose last fragment it has taken from the queue.
    pub packets: u64,
}

/// What the caller has decided of a frame.
#[derive(Clone, Copy)]
pub struct FrameOrder {
    pub may_have_data: bool,
    /// Whether the frame is to be a poll if it has no data, even if link supervision needs none.
    pub polls: bool,
}

/// The CSI report that frames follow.
struct Followed {
    report: CsiReport,
    allocation: Option<Allocation>,
    /// The frames that have been sent since it came.
    age: u64,
    /// The number of the latest frame that described its plan.
    described_in: Option<u64>,
}

pub struct Originator {
    format: Format,
    pub options: TxOptions,
    pub queue: Queue,
    /// Whether the queue's data are the last, and whether they end a stream that is whole.
    is_closed: bool,
    ends_stream: bool,
    /// The length and the hash of the stream, if its user has named them.
    pub whole: Option<Prefix>,
    closing_frames: u32,
    /// The receiver's offer that the user has yet to take, and whether the session is one that was offered.
    pub offer: Option<Offer>,
    is_offered_session: bool,
    /// The next frame's number, and the bytes of the stream before it.
    number: u64,
    position: u64,
    followed: Option<Followed>,
    pub supervision: Supervision,
    /// Whether it sends data only while a peer answers.
    needs_peer: bool,
    /// What the frame that is being sent asks of the peer, and whether it has the user's data.
    request: Option<Request>,
    has_data: bool,
    arq: Option<ArqSender>,
    /// This station's own report on the other direction, to go with the next frame.
    carried: Option<Report>,
    /// Whether the peer waits for a report, so that one must not wait for the next frame; and whether the peer has polled.
    is_report_awaited: bool,
    is_polled: bool,
}

impl Originator {
    pub fn new(format: &Format, options: TxOptions, duplex: Duplex) -> Self {
        Self {
            format: format.clone(),
            options,
            queue: Queue::new(options.content),
            is_closed: false,
            ends_stream: false,
            whole: None,
            closing_frames: 0,
            offer: None,
            is_offered_session: false,
            number: options.first_frame,
            position: 0,
            followed: None,
            supervision: Supervision::new(format, duplex),
            needs_peer: options.retransmits || duplex != Duplex::Frequency,
            request: None,
            has_data: false,
            arq: options.retransmits.then(|| ArqSender::new(format)),
            carried: None,
            is_report_awaited: false,
            is_polled: false,
        }
    }

    /// Says whether the queue's last byte ends the stream.
    pub fn mark_end(&mut self, ends_stream: bool) {
        self.ends_stream = ends_stream;
    }

    pub fn close(&mut self) {
        self.is_closed = true;
    }

    /// Takes an offer: drops all data that it holds, and goes on from `position` in the stream, under the offered session ID.
    pub fn resume(&mut self, offer: Offer, position: u64) {
        self.options.session = offer.session;
        self.is_offered_session = true;
        self.queue.clear();
        self.arq.insert(ArqSender::new(&self.format)).oldest.position = position;
        self.is_closed = false;
        self.ends_stream = false;
        self.whole = None;
    }

    /// With ARQ: the bytes of the stream that have been acknowledged.
    pub fn acknowledged(&self) -> Option<u64> {
        self.arq.as_ref().map(|arq| arq.oldest.position)
    }

    /// With ARQ: whether the receiver has acknowledged the stream's end.
    pub fn is_complete(&self) -> bool {
        self.arq.as_ref().is_some_and(|arq| arq.is_complete)
    }

    /// Whether it sends a stream of bytes with ARQ. The receiver then says where that stream is to begin.
    fn is_transfer(&self) -> bool {
        self.arq.is_some() && self.queue.content == Content::Bytes
    }

    /// Whether a transfer's receiver has yet to acknowledge anything in this session.
    fn is_unfollowed(&self) -> bool {
        self.is_transfer() && !self.arq.as_ref().is_some_and(ArqSender::is_followed)
    }

    /// Whether no data may be sent, since no receiver would take them.
    fn is_blocked(&self) -> bool {
        self.needs_peer && !self.supervision.is_answered() || self.is_unfollowed() && !self.is_offered_session
    }

    /// Whether a beacon is to go before the frame that has just been made.
    pub fn take_turn_for_beacon(&mut self) -> bool {
        self.options.sends_beacons && self.supervision.take_turn_for_beacon(self.awaits_report())
    }

    pub fn advance_to(&mut self, now: Time) {
        self.supervision.advance_to(now);
        if !self.awaits_report() {
            self.supervision.on_progress();
        }
        // A link with a choice of rates falls back when its peer is lost, and any other when its plan has grown old.
        let has_expired = |followed: &mut Followed| match self.format.mcs_table.has_choice() {
            true => !self.supervision.is_answered(),
            false => followed.age >= PLAN_LIFETIME,
        };
        self.followed.take_if(has_expired);
    }

    /// Follows a report from the next frame on. It returns false if the report is for another session.
    pub fn on_report(&mut self, report: Report) -> bool {
        if report.session != self.options.session {
            return false;
        }
        self.supervision.on_report();
        match (report.csi, &mut self.followed) {
            (Some(csi), Some(followed)) if followed.report == csi => followed.age = 0,
            (Some(csi), _) => {
                let allocation = csi.plan.as_ref().and_then(|plan| Allocation::of(&self.format, csi.id, plan));
                self.followed = Some(Followed { report: csi, allocation, age: 0, described_in: None });
            }
            (None, _) => {}
        }
        if self.arq.as_mut().zip(report.ack).is_some_and(|(arq, ack)| arq.on_ack(&ack)) {
            self.supervision.on_progress();
        }
        self.offer = report.offer.or(self.offer).filter(|_| self.is_transfer() && !self.is_complete());
        true
    }

    /// Sends a report on the other direction with the next frame.
    pub fn carry(&mut self, report: Report) {
        self.carried = Some(self.carried.take().unwrap_or_default().updated(report));
    }

    /// The peer waits for the report that is carried, or else for the next one.
    pub fn hurry_report(&mut self) {
        self.is_report_awaited = true;
    }

    /// A frame of the peer has come, whose reports this station carries.
    pub fn on_heard(&mut self, header: Header, control: &Control) {
        self.is_report_awaited |= header.length > 0 || control.is_poll;
        self.is_polled |= control.is_poll;
        if self.supervision.on_heard(header.session) {
            self.options.identification.iter_mut().for_each(Identification::make_due);
        }
        // Without ARQ, nothing else tells the sender of a keep-alive that it is heard.
        if header.length == 0 && control.numbers.is_none() {
            self.carry(Report { session: header.session, ..Report::default() });
        }
    }

    fn has_unacknowledged(&self) -> bool {
        self.arq.as_ref().is_some_and(ArqSender::has_unacknowledged)
    }

    /// Whether it cannot rest until it gets a report.
    pub fn awaits_report(&self) -> bool {
        self.has_unacknowledged() || self.is_blocked()
    }

    /// Whether all its data have been sent, and with ARQ acknowledged, and no more will come.
    pub fn has_delivered_all(&self) -> bool {
        self.is_closed && self.queue.is_empty() && !self.has_unacknowledged()
    }

    /// With ARQ: whether the receiver is still to be told that its last acknowledgement has come.
    pub fn is_closing(&self) -> bool {
        self.arq.is_some() && self.has_delivered_all() && self.closing_frames < CLOSING_FRAMES
    }

    /// Whether an adaptive link has no report to follow, and so sends at its lowest rate.
    pub fn lacks_rate(&self) -> bool {
        self.format.mcs_table.has_choice() && self.followed.is_none()
    }

    fn mcs(&self) -> Mcs {
        self.followed.as_ref().map_or(self.format.mcs_table.lowest, |followed| followed.report.mcs)
    }

    fn framing(&self) -> Framing {
        self.followed.as_ref().map_or_else(Framing::default, |followed| followed.report.framing)
    }

    /// The length exponent that the report asks for, except that a packet should not wait behind a long frame.
    fn length_exponent(&self) -> i32 {
        self.framing().length_exponent.min(if self.queue.content == Content::Packets { 0 } else { i32::MAX })
    }

    fn mode(&self) -> Mode {
        let load = self.followed.as_ref().and_then(|followed| Some(followed.allocation.as_ref()?.load));
        self.format.mcs_table.mode(Modulation::of(self.mcs(), load))
    }

    /// The blocks in a full frame at the MCS in use.
    fn full_blocks(&self) -> usize {
        let data_symbols = self.format.full_frame_symbols(self.length_exponent());
        let blocks = self.format.blocks_at(&self.mode(), self.mcs(), data_symbols);
        let full_frame = data_symbols * self.format.symbol_length();
        self.options.max_frame.map_or(blocks, |samples| (blocks * samples as usize / full_frame).clamp(1, blocks))
    }

    /// The most blocks in the next frame.
    fn frame_blocks(&self) -> usize {
        let full = if self.is_blocked() { 0 } else { self.full_blocks() };
        // An adaptive link begins at its lowest rate. Short frames let it leave that rate as soon as the first report comes.
        let is_starting = self.format.mcs_table.has_choice() && self.mcs() == self.format.mcs_table.lowest;
        if is_starting && self.number < SHORT_START.0 { full.div_ceil(SHORT_START.1) } else { full }
    }

    /// The bytes that the next frame takes from the queue. With ARQ, there may be room for none.
    pub fn capacity(&self) -> usize {
        let blocks = self.frame_blocks();
        self.arq.as_ref().map_or(blocks, |arq| arq.room(blocks)) * self.format.block_bytes
    }

    fn must_poll(&self) -> bool {
        self.options.keeps_alive && self.supervision.must_poll(self.awaits_report())
    }

    /// Whether a frame is due even without new data: to send blocks again, to carry a report, or to ask for one.
    pub fn has_frame_due(&self) -> bool {
        self.carried.is_some() && self.is_report_awaited
            || self.is_closing()
            || self.must_poll()
            || self.supervision.is_answered() && self.arq.as_ref().is_some_and(ArqSender::has_due_blocks)
    }

    /// Whether there is anything to send.
    pub fn has_frame(&self) -> bool {
        self.has_frame_due() || self.capacity() > 0 && !self.queue.is_empty()
    }

    /// Whether the next frame is to have the call sign in place of data.
    pub fn must_identify(&self) -> bool {
        self.options.identification.is_some_and(|identification| identification.is_due(self.supervision.now()))
    }

    /// The next frame. It has no data if there are none to send.
    pub fn next_frame(&mut self, order: FrameOrder) -> (TxFrame, TxCounts) {
        let must_identify = self.must_identify();
        let has_room = order.may_have_data && !must_identify;
        let (capacity, frame_blocks) = if has_room { (self.capacity(), self.frame_blocks()) } else { (0, 0) };
        let polls = order.polls || self.must_poll();
        let is_closing = self.is_closing();
        self.closing_frames += u32::from(is_closing);
        let sequence = (self.number % (1 << SEQUENCE_BITS)) as u32;
        let announces = is_closing
            || !self.supervision.is_answered()
            || self.is_unfollowed()
            || sequence.is_multiple_of(self.announcement_period())
            || polls
            || self.is_polled;
        self.is_polled = false;
        self.is_report_awaited &= self.carried.is_none();
        let report = self.carried.take().map(|report| report.to_bytes(&self.format)).unwrap_or_default();
        let (mut data, packets) = self.queue.take(self.format.block_bytes, capacity);
        let mut is_last = self.ends_stream && self.queue.is_empty();
        let whole = self.whole.filter(|_| is_last);
        let is_transfer = announces && self.is_transfer();
        let mut control = Control { whole, is_transfer, report_bytes: report.len(), ..Control::default() };
        let mut resent = 0;
        if let Some(arq) = &mut self.arq {
            arq.push(&data, is_last);
            let selection = arq.select(frame_blocks, sequence);
            control.numbers = Some(selection.numbers);
            control.oldest = announces.then_some(arq.oldest);
            control.end = arq.end();
            (data, resent, is_last) = (selection.bytes, selection.resent, arq.is_complete);
        } else if self.queue.content != Content::Packets {
            let implied = u64::from(sequence) * self.format.capacity as u64;
            control.position = (self.position != implied).then_some(self.position);
            self.position += data.len() as u64;
        }
        control.is_poll = polls && data.is_empty();
        // The call sign also opens and closes a contact.
        let identifies = must_identify || data.is_empty() && (is_closing || !self.supervision.is_answered());
        if let Some(identification) = self.options.identification.as_mut().filter(|_| identifies) {
            identification.on_sent(self.supervision.now());
            control.call_sign = Some(identification.call_sign);
        }
        let (mcs, pilot_spacing, size) = self.choose_mcs(data.len(), report.len());
        #[allow(clippy::needless_update, reason = "a new field of the header needs no change here")]
        let header = Header {
            session: self.options.session,
            sequence,
            report_tag: self.followed.as_ref().map_or(0, |followed| followed.report.id.tag()),
            length: data.len(),
            mcs,
            pilot_spacing,
            content: self.queue.content,
            is_last,
            size,
            ..Header::default()
        };
        let counts =
            TxCounts { number: self.number, blocks: control.counted_blocks(&self.format, header), resent, packets };
        let describes_plan = !(data.is_empty() && report.is_empty()) && self.take_turn_to_describe();
        let plan = self.followed.as_ref().and_then(|followed| followed.allocation.clone());
        self.has_data = !data.is_empty();
        let asks_for_answer = control.is_poll || self.has_data;
        self.request = if asks_for_answer { Some(Request::Answer) } else { announces.then_some(Request::Report) };
        self.number += 1;
        (TxFrame { header, control, plan, describes_plan, report, data }, counts)
    }

    /// The latest frame has been sent up to the time `end`.
    pub fn on_sent(&mut self, end: Time) {
        self.followed.iter_mut().for_each(|followed| followed.age += 1);
        self.supervision.on_sent(end, self.request, self.has_data);
        self.advance_to(end);
    }

    /// Longer frames announce more often, so that a receiver which has just started waits no longer.
    fn announcement_period(&self) -> u32 {
        ANNOUNCEMENT_PERIOD >> self.length_exponent().max(0)
    }

    /// Whether the next frame is to describe its plan: when the plan is new, and once in each announcement period.
    fn take_turn_to_describe(&mut self) -> bool {
        let frames = u64::from(self.announcement_period());
        let Some(followed) = &mut self.followed else { return false };
        // Those frames also have the start of the ARQ window, so a late receiver gets both at once.
        let period = |number: u64| number / frames;
        let is_due = followed.described_in.is_none_or(|number| period(number) != period(self.number));
        followed.described_in = is_due.then_some(self.number).or(followed.described_in);
        is_due
    }

    /// The MCS, the pilot spacing and the header's size for a frame with so many of the user's bytes and of a report's.
    fn choose_mcs(&self, user_bytes: usize, report_bytes: usize) -> (Mcs, usize, HeaderSize) {
        let (mcs, framing) = (self.mcs(), self.framing());
        let Some(code) = self.followed.as_ref().and(mcs.code) else {
            return (mcs, framing.pilot_spacing, framing.header_size);
        };
        let mode = self.mode();
        let filled = user_bytes as f64 / (self.full_blocks() * self.format.block_bytes) as f64;
        let share = SHORT_CODE_RATE + (1.0 - SHORT_CODE_RATE) * filled.sqrt();
        let code = Some(CodeRate::at_most(code.value() * share * 1.001).min(code));
        let coded_bytes = Blocks::new(&self.format, code, report_bytes, user_bytes).coded_bytes();
        let widest = mode.payload_size(coded_bytes, 1).data_symbols() / (mode.streams * (SHORT_GROUPS - 1));
        let pilot_spacing = framing.pilot_spacing.min(1 << widest.max(SHORT_PILOT_SPACING).ilog2());
        // A receiver waits for the samples of a usual header before it reads any, so the frame must not be shorter than that.
        let saved = self.format.header_symbols(HeaderSize::Usual) - self.format.header_symbols(HeaderSize::Short);
        let symbols = mode.payload_size(coded_bytes, pilot_spacing).symbols();
        let is_short = user_bytes > 0 && symbols >= saved && (symbols <= SHORT_PAYLOAD || framing.length_exponent < 0);
        let header_size =
            if framing.header_size == HeaderSize::Short && !is_short { HeaderSize::Usual } else { framing.header_size };
        (Mcs { code, ..mcs }, pilot_spacing, header_size)
    }
}
