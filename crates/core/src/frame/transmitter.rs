//! The sending end of a framed link: what goes into each frame, and at which rate.

use num_complex::Complex32;

use super::arrival::RateInUse;
use super::blocks::Blocks;
use super::control::Control;
use super::feedback::{Advice, Feedback};
use super::format::{Format, Modulation, PILOT_SPACING};
use super::header::{Content, Header, PLAN_MASK};
use super::rate::{CodeRate, Rate};
use super::retransmission::SendWindow;
use super::writer::{Draft, Writer};

/// Frames after which a fixed rate's plan that has not been renewed is given up.
pub const PLAN_LIFE: u64 = 256;
/// After so many frames and so many samples with no feedback at all, the receiver counts as lost.
const UNANSWERED: Silence = Silence { frames: 16, samples: 1 << 20 };
/// One frame in so many tells a receiver that has just started what it must know.
const ANNOUNCING: u32 = 8;
/// The least samples between two frames that only keep an idle link going.
const IDLE_SAMPLES: u64 = 1 << 16;
/// A frame that is nearly empty has air time to spare, and fewer pilots to go by. It is sent at so much of the advised code
/// rate, with its pilots closer, down to this spacing, until it has so many groups.
const SHORT_CODE_RATE: f64 = 0.65;
const SHORT_PILOT_SPACING: usize = 4;
const SHORT_GROUPS: usize = 6;

/// The time since something last happened.
#[derive(Clone, Copy, Debug, Default)]
struct Silence {
    frames: u64,
    samples: u64,
}

/// A frame that has been sent.
#[derive(Clone, Copy, Debug)]
pub struct Sent {
    pub header: Header,
    pub rate: RateInUse,
    /// What it counts as, as [`Frame::blocks`](super::arrival::Frame::blocks).
    pub blocks: u64,
    /// Those of them that had been sent before.
    pub resent: u64,
}

pub struct Transmitter {
    format: Format,
    writer: Writer,
    /// As in the [`Header`], for the frames from here on that have no advice on it.
    pub pilot_spacing: usize,
    /// If not 0, its frames name it, and it takes only feedback that does.
    pub run: u64,
    /// The next frame's number, and the bytes of the stream before it.
    sequence: u32,
    position: u64,
    /// With the frames that it has left under a fixed rate.
    advice: Option<(Advice, u64)>,
    /// Since the latest feedback, unless the receiver counts as lost.
    unanswered: Option<Silence>,
    /// The samples since a frame last asked for feedback.
    unasked: u64,
    /// Present with retransmission.
    window: Option<SendWindow>,
    /// For the other direction's transmitter, to go with the next frame.
    carried: Option<Feedback>,
}

impl Transmitter {
    pub fn new(format: &Format) -> Self {
        Self {
            format: format.clone(),
            writer: Writer::new(format),
            pilot_spacing: PILOT_SPACING,
            run: 0,
            sequence: 0,
            position: 0,
            advice: None,
            unanswered: None,
            unasked: u64::MAX,
            window: None,
            carried: None,
        }
    }

    /// Makes it send again what does not arrive. Call it before the first frame.
    pub fn retransmit(&mut self) {
        self.window = Some(SendWindow::new(&self.format));
    }

    /// Takes feedback from the next frame on. False if that is for another run.
    pub fn follow(&mut self, feedback: Feedback) -> bool {
        if feedback.run != self.run {
            return false;
        }
        self.unanswered = Some(Silence::default());
        self.advice = feedback.advice.map(|advice| (advice, PLAN_LIFE)).or(self.advice.take());
        if let Some((window, acknowledgement)) = self.window.as_mut().zip(feedback.acknowledgement) {
            window.acknowledge(&acknowledgement);
        }
        true
    }

    /// Sends the feedback of this station's own receiver with the next frame.
    pub fn carry(&mut self, feedback: Feedback) {
        self.carried = Some(self.carried.take().unwrap_or_default().updated(feedback));
    }

    /// Tells it that so many samples have passed without a frame.
    pub fn pause(&mut self, samples: u64) {
        self.age(Silence { frames: 0, samples });
    }

    fn age(&mut self, passed: Silence) {
        self.unasked = self.unasked.saturating_add(passed.samples);
        let aged =
            |since: Silence| Silence { frames: since.frames + passed.frames, samples: since.samples + passed.samples };
        let is_recent = |since: &Silence| since.frames < UNANSWERED.frames || since.samples < UNANSWERED.samples;
        self.unanswered = self.unanswered.map(aged).filter(is_recent);
        self.advice = match self.advice.take() {
            advice if self.format.link.is_adaptive() => advice.filter(|_| self.unanswered.is_some()),
            advice => advice.map(|(advice, life)| (advice, life - passed.frames)).filter(|(_, life)| *life > 0),
        };
    }

    /// Whether feedback has come lately.
    pub fn is_answered(&self) -> bool {
        self.unanswered.is_some()
    }

    /// With retransmission: whether anything that it has taken is still to be acknowledged.
    pub fn is_waiting(&self) -> bool {
        self.window.as_ref().is_some_and(SendWindow::is_waiting)
    }

    /// With retransmission: whether it cannot rest until it gets feedback.
    pub fn awaits_feedback(&self) -> bool {
        self.is_waiting() || self.window.is_some() && !self.is_answered()
    }

    /// With retransmission: the bytes of the stream that have arrived in order.
    pub fn acknowledged(&self) -> Option<u64> {
        self.window.as_ref().map(|window| window.oldest.position)
    }

    fn must_ask(&self) -> bool {
        let frame = *self.format.full_frame().start() as u64;
        self.unasked >= if self.awaits_feedback() { frame / 4 } else { IDLE_SAMPLES.max(2 * frame) }
    }

    /// Whether a frame is due even without new bytes: to send blocks again, to carry feedback, or to ask for some.
    pub fn has_frame_due(&self) -> bool {
        self.carried.is_some()
            || self.must_ask()
            || self.is_answered() && self.window.as_ref().is_some_and(SendWindow::has_due_blocks)
    }

    /// The mean power of a data subcarrier so far, summed over antennas.
    pub fn power(&self) -> f64 {
        self.writer.power()
    }

    fn rate(&self) -> (Rate, Modulation) {
        let unadvised = if self.format.link.is_adaptive() { Rate::LOWEST } else { Rate::Own };
        let advice = self.advice.as_ref().map(|(advice, _)| advice);
        let rate = advice.map_or(unadvised, |advice| advice.rate);
        (rate, Modulation::of(rate, advice.and_then(|advice| Some(advice.plan.as_ref()?.load))))
    }

    fn frame_blocks(&self) -> usize {
        let (rate, modulation) = self.rate();
        rate.code()
            .map_or(self.format.blocks as usize, |code| self.format.blocks_at(&self.format.mode(modulation), code))
    }

    /// The new bytes that the next frame takes. With retransmission, there may be room for none.
    pub fn capacity(&self) -> usize {
        let blocks = match &self.window {
            Some(_) if !self.is_answered() => 0,
            Some(window) => window.room(self.frame_blocks()),
            None => self.frame_blocks(),
        };
        blocks * self.format.block_bytes
    }

    /// Replaces each antenna's samples with the next frame's. `data` must fit the [`capacity`](Self::capacity).
    pub fn send(&mut self, content: Content, last: bool, data: &[u8], antennas: &mut [Vec<Complex32>]) -> Sent {
        let announces = !self.is_answered() || self.sequence.is_multiple_of(ANNOUNCING) || self.must_ask();
        let feedback = self.carried.take().map(|feedback| feedback.to_bytes(&self.format)).unwrap_or_default();
        let run = Some(self.run).filter(|run| announces && *run > 0);
        let mut control = Control { run, feedback_bytes: feedback.len(), ..Control::default() };
        let mut header = Header { sequence: self.sequence, content, last, ..Header::default() };

        let most_blocks = if self.is_answered() { self.frame_blocks() } else { 0 };
        let selection = self.window.as_mut().map(|window| {
            window.push(data, last);
            let selection = window.select(most_blocks, header.sequence);
            control.numbers = Some(selection.numbers.clone());
            control.oldest = announces.then_some(window.oldest);
            control.end = window.end();
            header.last = window.is_complete;
            selection
        });
        if selection.is_none() && content != Content::Packets {
            let all_were_full = self.position == u64::from(self.sequence) * self.format.capacity as u64;
            control.position = (!all_were_full).then_some(self.position);
            self.position += data.len() as u64;
        }
        let data = selection.as_ref().map_or(data, |selection| &selection.bytes);
        header.length = data.len();

        let modulation = self.choose_rate(&mut header, feedback.len());
        let plan = self.advice.as_ref().and_then(|(advice, _)| advice.plan.as_ref());
        let draft = Draft { header, control: &control, modulation, plan, feedback: &feedback, data };
        let (header, rate) = self.writer.write(&self.format, draft, antennas);
        self.sequence = self.sequence.wrapping_add(1);
        self.age(Silence { frames: 1, samples: antennas[0].len() as u64 });
        self.unasked = if announces || !data.is_empty() { 0 } else { self.unasked };
        let resent = selection.map_or(0, |selection| selection.resent);
        Sent { header, rate, blocks: control.counted_blocks(&self.format, header), resent }
    }

    /// Fills in what the header says of the payload's modulation, code and pilots.
    fn choose_rate(&self, header: &mut Header, feedback_bytes: usize) -> Modulation {
        let (rate, modulation) = self.rate();
        let advice = self.advice.as_ref().map(|(advice, _)| advice);
        header.plan = advice.map_or(0, |advice| advice.number & PLAN_MASK);
        header.rate = rate;
        header.pilot_spacing = self.pilot_spacing;
        let Some((advice, code)) = advice.zip(rate.code()) else { return modulation };

        let filled = header.length as f64 / (self.frame_blocks() * self.format.block_bytes) as f64;
        let share = SHORT_CODE_RATE + (1.0 - SHORT_CODE_RATE) * filled.sqrt();
        header.rate = rate.with_code(CodeRate::at_most(code.value() * share * 1.001).min(code));
        let coded_bytes = Blocks::new(&self.format, header.rate.code(), feedback_bytes, header.length).coded_bytes();
        let size = self.format.mode(modulation).payload_size(coded_bytes, 1);
        let widest = size.data_symbols() / (size.streams * (SHORT_GROUPS - 1));
        header.pilot_spacing = advice.pilot_spacing.min(1 << widest.max(SHORT_PILOT_SPACING).ilog2());
        modulation
    }
}
