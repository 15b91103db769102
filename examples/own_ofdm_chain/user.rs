//! Stands in for the user's side: a 2×2 channel with three taps that changes at uneven times, and estimates of it as tags.

use std::f32::consts::TAU;

use futuresdr::runtime::dev::prelude::*;

pub const SUBCARRIERS: usize = 64;
const TAPS: usize = 3;
/// Two streams of 16-QAM.
const BYTES_IN_SYMBOL: usize = SUBCARRIERS;

/// Complex Gaussian values of variance 1, by SplitMix64 and the Box-Muller transform.
struct Gaussian(u64);

impl Gaussian {
    fn uniform(&mut self) -> f32 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed >> 40) + 1) as f32 / (1 << 24) as f32
    }

    fn next(&mut self) -> Complex32 {
        Complex32::from_polar((-self.uniform().ln()).sqrt(), TAU * self.uniform())
    }
}

/// The channel from symbol to symbol. Every one of these goes through the same sequence.
struct Fading {
    random: Gaussian,
    /// `[delay][rx][tx]`
    taps: Vec<Complex32>,
    symbols_left: usize,
}

impl Fading {
    fn new() -> Self {
        Self { random: Gaussian(1), taps: Vec::new(), symbols_left: 0 }
    }

    /// Goes on by one symbol. If the channel changes there, it gives the new one as `[subcarrier][rx][tx]` by rising frequency.
    fn step(&mut self) -> Option<Vec<Complex32>> {
        if self.symbols_left > 0 {
            self.symbols_left -= 1;
            return None;
        }
        self.symbols_left = (60.0 * self.random.uniform()) as usize;
        self.taps = (0..4 * TAPS).map(|_| self.random.next() / (TAPS as f32).sqrt()).collect();
        let entry = |index: usize| {
            let frequency = (index / 4) as f32 / SUBCARRIERS as f32 - 0.5;
            (0..TAPS)
                .map(|delay| self.taps[4 * delay + index % 4] * Complex32::cis(-TAU * frequency * delay as f32))
                .sum()
        };
        Some((0..4 * SUBCARRIERS).map(entry).collect())
    }
}

fn channel_tag(estimate: Vec<Complex32>) -> Tag {
    Tag::NamedAny("channel".to_owned(), Box::new(estimate))
}

/// Tags the transmitter's bytes with the estimates that are fed back to it.
#[derive(Block)]
pub struct FeedbackTagger {
    #[input]
    input: DefaultCpuReader<u8>,
    #[output]
    output: DefaultCpuWriter<u8>,
    fading: Fading,
    error: (Gaussian, f32),
    position: usize,
}

impl FeedbackTagger {
    pub fn new(error_variance: f64) -> Self {
        let error = (Gaussian(2 << 32), error_variance.sqrt() as f32);
        Self { input: Default::default(), output: Default::default(), fading: Fading::new(), error, position: 0 }
    }
}

impl Kernel for FeedbackTagger {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        let ended = self.input.finished();
        let input = self.input.slice();
        let (output, mut tags) = self.output.slice_with_tags();
        let count = input.len().min(output.len());
        output[..count].copy_from_slice(&input[..count]);
        for index in (0..count).filter(|index| (self.position + index).is_multiple_of(BYTES_IN_SYMBOL)) {
            if let Some(channel) = self.fading.step() {
                let estimate = channel.iter().map(|entry| entry + self.error.1 * self.error.0.next());
                tags.add_tag(index, channel_tag(estimate.collect()));
            }
        }
        io.finished = ended && count == input.len();
        self.position += count;
        self.input.consume(count);
        self.output.produce(count);
        Ok(())
    }
}

/// The cyclic prefix, the channel, the noise and the receiver's estimator. With its prefix, a symbol is convolved circularly.
#[derive(Block)]
pub struct Air {
    #[input]
    inputs: [DefaultCpuReader<Complex32>; 2],
    #[output]
    outputs: [DefaultCpuWriter<Complex32>; 2],
    fading: Fading,
    noise: (Gaussian, f32),
}

impl Air {
    pub fn new(snr_db: f64) -> Self {
        let noise = (Gaussian(3 << 32), 10f32.powf(-snr_db as f32 / 20.0));
        Self { inputs: Default::default(), outputs: Default::default(), fading: Fading::new(), noise }
    }
}

impl Kernel for Air {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        io.finished = self.inputs.iter_mut().any(|input| input.finished() && input.slice().len() < SUBCARRIERS);
        let sent = self.inputs.each_mut().map(|input| input.slice_with_tags());
        let rooms = self.outputs.iter_mut().map(|output| output.slice().len());
        if rooms.chain(sent.iter().map(|input| input.0.len())).any(|items| items < SUBCARRIERS) {
            return Ok(());
        }
        let estimate = self.fading.step().map(channel_tag);
        for (r, output) in self.outputs.iter_mut().enumerate() {
            let (received, mut tags) = output.slice_with_tags();
            for (k, sample) in received[..SUBCARRIERS].iter_mut().enumerate() {
                let path = |delay: usize, t: usize| {
                    self.fading.taps[4 * delay + 2 * r + t] * sent[t].0[(k + SUBCARRIERS - delay) % SUBCARRIERS]
                };
                *sample = (0..TAPS).map(|delay| path(delay, 0) + path(delay, 1)).sum::<Complex32>()
                    + self.noise.1 * self.noise.0.next();
            }
            sent[r]
                .1
                .iter()
                .filter(|tag| tag.index < SUBCARRIERS)
                .for_each(|tag| tags.add_tag(tag.index, tag.tag.clone()));
            estimate.iter().filter(|_| r == 0).for_each(|tag| tags.add_tag(0, tag.clone()));
            output.produce(SUBCARRIERS);
        }
        self.inputs.iter_mut().for_each(|input| input.consume(SUBCARRIERS));
        io.call_again = true;
        Ok(())
    }
}
