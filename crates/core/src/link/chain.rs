//! A whole simulated link, called on batches that stay in the cache: test pattern, transmitter, channel, receiver, counter.
//!
//! It can start anywhere in the stream, and then counts what the standard graph counts there.

use num_complex::Complex32;

use super::coded_pattern::CodedPattern;
use super::fused_kernel::FusedKernel;
use super::scratch::Ports;
pub use super::sizes::ALIGNMENT;
use super::steering::Steering;
use super::{Link, Receiver, Transmitter};
use crate::channel::propagation::Propagation;
use crate::math::lanes::LANES;
use crate::math::scratch::Scratch;
use crate::modem::counter::{Edges, ErrorCounter};
use crate::modem::pattern::Pattern;
use crate::modem::tally::Counts;
use crate::ofdm::Transform;
use crate::stream::{Records, Response, Stage};

/// The values of each antenna of one end.
struct Antennas(Vec<Scratch>);

impl Antennas {
    fn new(count: usize) -> Self {
        Self(vec![Scratch::default(); count])
    }

    // These fill the caller's array, since returning one would copy all its 64 places.
    fn lend<'a>(&'a self, count: usize, ports: &mut Ports<&'a [Complex32]>) {
        self.0.iter().for_each(|values| ports.push(values.written(count)));
    }

    fn lend_mut<'a>(&'a mut self, count: usize, ports: &mut Ports<&'a mut [Complex32]>) {
        self.0.iter_mut().for_each(|values| ports.push(values.first(count)));
    }

    /// Runs a stage from these antennas to others.
    fn pass<K>(&self, stage: &mut K, words: usize, records: Records<'_>, to: &mut Self)
    where
        K: Stage<Input = Complex32, Output = Complex32>,
    {
        let mut inputs = Ports::new();
        let mut outputs = Ports::new();
        self.lend(words * stage.pace().input, &mut inputs);
        to.lend_mut(stage.output_items(words), &mut outputs);
        stage.process(words, records, &inputs, &mut outputs);
    }
}

/// What OFDM adds on either side of the channel.
struct TimeDomain {
    modulator: Transform,
    sent: Antennas,
    received: Antennas,
    demodulator: Transform,
}

/// What a range of the stream gave.
pub struct Counted {
    /// The bits and their errors.
    pub counts: Counts,
    /// The errors in the trials that it shares with its neighbours.
    pub edges: Edges,
    /// The energy sent.
    pub energy: f64,
    /// The channel uses that were sent.
    pub uses: u64,
    /// The samples that each antenna sent.
    pub samples: u64,
    /// The nodes that a sphere decoder visited, and the codewords that it decided. Both are 0 for any other detector.
    pub effort: (u64, u64),
}

/// A whole simulated link, which counts the errors in any range of its stream.
pub struct Chain {
    link: Link,
    batch: usize,
    /// Words whose echoes reach past the prefix of a later one.
    memory: u64,
    steering: Steering,
    pattern: Pattern,
    coded_pattern: Option<CodedPattern>,
    bytes: Scratch,
    transmitter: Transmitter,
    sent: Antennas,
    time_domain: Option<TimeDomain>,
    propagation: Propagation,
    received: Antennas,
    receiver: Receiver,
    fused_kernel: Option<FusedKernel>,
    counter: ErrorCounter,
}

impl Chain {
    /// For a link that can send bits.
    pub fn new(link: &Link) -> Self {
        let shape = &link.shape;
        let batch = link.batch_words();
        let memory = match (shape.response, shape.grid) {
            (Response::Taps(taps), Some(grid)) if taps > grid.prefix + 1 => taps.div_ceil(grid.symbol_length()) as u64,
            _ => 0,
        };
        let time_domain = shape.grid.map(|grid| TimeDomain {
            modulator: Transform::modulator(link.isa, grid),
            sent: Antennas::new(shape.tx),
            received: Antennas::new(shape.rx),
            demodulator: Transform::demodulator(link.isa, grid),
        });
        Self {
            link: link.clone(),
            batch,
            memory: memory.next_multiple_of(ALIGNMENT),
            steering: Steering::new(link, batch),
            pattern: link.pattern(),
            coded_pattern: link.ldpc.as_deref().map(|code| CodedPattern::new(link, code)),
            bytes: Scratch::default(),
            transmitter: Transmitter::of_stream(link),
            sent: Antennas::new(shape.tx),
            time_domain,
            propagation: link.propagation(),
            received: Antennas::new(shape.rx),
            receiver: Receiver::of_stream(link),
            fused_kernel: FusedKernel::new(link, batch),
            counter: link.error_counter(),
        }
    }

    /// Counts from word `start`, which begins a code block and is a multiple of [`ALIGNMENT`], to information bit `end`.
    /// It gives up as soon as `wanted` says no.
    pub fn count(&mut self, start: u64, end: u64, wanted: impl Fn() -> bool) -> Option<Counted> {
        let span = self.link.shape.span as u64;
        let lead_in = start.saturating_sub(self.memory);
        self.propagation.seek(lead_in * span);
        for first in (lead_in..start).step_by(self.batch) {
            self.carry(first, self.batch.min((start - first) as usize));
        }
        if start > 0 {
            self.propagation.seek(start * span);
        }
        // What the lead-in has counted is dropped.
        self.receiver.take_effort();
        self.coded_pattern.iter_mut().for_each(CodedPattern::restart);
        self.counter.seek(self.link.counted_words(start) * self.link.counted_bits() / 8);
        self.counter.limit(end);
        // The last byte is filled up with whole words, as it is in the graph.
        let last = self.link.words_for(8 * end.div_ceil(8));
        for first in (start..last).step_by(self.batch) {
            self.carry(first, (self.batch as u64).min(last - first) as usize);
            wanted().then_some(())?;
        }
        let symbols = (last - start) * span;
        let effort = self.receiver.take_effort();
        Some(Counted {
            counts: self.counter.counts(),
            edges: self.counter.edges(),
            energy: self.propagation.energy(),
            uses: symbols * self.link.shape.uses() as u64,
            samples: symbols * self.link.shape.samples() as u64,
            effort: if self.link.counts_nodes() { effort } else { (0, 0) },
        })
    }

    /// Sends one batch, and counts its errors.
    fn carry(&mut self, start: u64, words: usize) {
        let word_bits = self.link.word_bits();
        let bytes = self.bytes.first((words * word_bits as usize).div_ceil(8));
        match &mut self.coded_pattern {
            Some(pattern) => pattern.fill(start * word_bits / 8, bytes),
            None => self.pattern.fill(start * word_bits / 8, bytes),
        }
        if let Some(fused_kernel) = self.fused_kernel.as_mut().filter(|_| words.is_multiple_of(LANES))
            && let [first, second] = &mut self.received.0[..]
        {
            let symbols = self.transmitter.map(bytes);
            let [first, second] = [first, second].map(|values| values.first(words));
            self.propagation.take_noise([first, second]);
            let draws = self.steering.draw(start, words);
            fused_kernel.carry(&mut self.propagation, symbols, draws, [first, second], bytes);
            return self.counter.count(bytes);
        }

        let (draws, plans) = self.steering.cover(start, words);
        let values = words * self.link.word_values();
        {
            let mut antennas = Ports::new();
            self.sent.lend_mut(values, &mut antennas);
            self.transmitter.send(words, plans, bytes, &mut antennas);
        }
        // The channel and the transform count channel uses or OFDM symbols, of which a codeword may span several.
        let uses = words * self.link.shape.span;
        match &mut self.time_domain {
            Some(TimeDomain { modulator, sent, received, demodulator }) => {
                self.sent.pass(modulator, uses, Records::NONE, sent);
                sent.pass(&mut self.propagation, uses, draws, received);
                received.pass(demodulator, uses, Records::NONE, &mut self.received);
            }
            None => self.sent.pass(&mut self.propagation, uses, draws, &mut self.received),
        }
        let mut antennas = Ports::new();
        self.received.lend(values, &mut antennas);
        match &mut self.coded_pattern {
            Some(pattern) => pattern.count(self.receiver.demap(words, plans, &antennas), &mut self.counter),
            None => self.counter.count(self.receiver.decide(words, plans, &antennas)),
        }
    }
}
