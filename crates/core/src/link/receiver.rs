//! The receive chain: the order of the stages from antennas to bytes or LLRs.

use num_complex::Complex32;

use super::needs::Need;
use super::planner::Plan;
use super::scratch::{Ports, step};
use super::{Link, Loop};
use crate::closed_loop::stages::combining::Combining;
use crate::closed_loop::stages::detection::PairDetection;
use crate::closed_loop::stages::soft_detection::SoftDetection;
use crate::error::Result;
use crate::math::scratch::Scratch;
use crate::open_loop::code::Code;
use crate::open_loop::decoding::Decoding;
use crate::open_loop::soft_decoding::SoftDecoding;
use crate::stream::{Records, Stage};

/// [`Receiver::decide`] or [`Receiver::demap`].
pub(super) type Batch<T> = for<'a> fn(&'a mut Receiver, usize, Records<'_>, &[&[Complex32]]) -> &'a [T];

/// The hard and the soft detector are each made at their first use.
enum Stages {
    ClosedLoop {
        combining: Box<Combining>,
        subchannels: Scratch,
        hard: Option<Box<PairDetection>>,
        soft: Option<Box<SoftDetection>>,
    },
    OpenLoop {
        code: std::sync::Arc<Code>,
        hard: Option<Box<Decoding>>,
        soft: Option<Box<SoftDecoding>>,
    },
}

impl Stages {
    fn demap(&mut self, link: &Link, words: usize, records: Records<'_>, antennas: &[&[Complex32]], llrs: &mut [f32]) {
        match self {
            Self::ClosedLoop { combining, subchannels, soft, .. } => {
                let subchannels = step(&mut **combining, words, records, antennas, subchannels);
                let demapper = soft.get_or_insert_with(|| Box::new(link.soft_detection()));
                demapper.process(words, records, &[subchannels], &mut [llrs]);
            }
            Self::OpenLoop { code, soft, .. } => {
                let demapper = soft.get_or_insert_with(|| Box::new(link.soft_decoding_of(code)));
                demapper.process(words, records, antennas, &mut [llrs]);
            }
        }
    }
}

/// Turns what each antenna receives into bytes, or into log-likelihood ratios (LLRs).
///
/// ```text
/// closed loop:  y = H·x + n → combiner r = Uᴴ·y → detector of each pair of subchannels
/// open loop:    y = H·x + n → detector of each codeword
/// ```
/// `U` holds the channel's left singular vectors. The values must be scaled as the plan's channel `H` says, and the noise `n`
/// is taken to have the variance `10^(−snr_db / 10)` of the link's [SNR](Link::snr_db), unless the plan has
/// [noise covariances](crate::Planner::plan_with_noise). A value that is not finite is erased.
///
/// It works on subcarriers and on coded bits: [`Ofdm`](crate::Ofdm) goes before it, and [`FecDecoder`](crate::FecDecoder)
/// after it. The [crate's page](crate) has an example.
pub struct Receiver {
    link: Link,
    stages: Stages,
    output: Scratch,
}

impl Receiver {
    /// For `link`. It refuses a scheme that is only a bound.
    pub fn new(link: &Link) -> Result<Self> {
        link.check_runnable()?;
        Ok(Self::of_stream(&link.on_slices()))
    }

    /// For a link whose plans or draws come as its own stream of records.
    pub(crate) fn of_stream(link: &Link) -> Self {
        let stages = match &link.mode {
            Loop::Closed => Stages::ClosedLoop {
                combining: Box::new(link.combining()),
                subchannels: Scratch::default(),
                hard: None,
                soft: None,
            },
            Loop::Open(code) => Stages::OpenLoop { code: code.clone(), hard: None, soft: None },
        };
        Self { link: link.clone(), stages, output: Scratch::default() }
    }

    /// Decides the `bytes` that were sent, by maximum likelihood unless the link has another [detector](crate::Detection).
    ///
    /// Each antenna's slice has [`link.values_for(8 * bytes.len())`](Link::values_for) values.
    pub fn detect(&mut self, plan: &Plan, antennas: &[impl AsRef<[Complex32]>], bytes: &mut [u8]) -> Result<()> {
        self.in_batches(plan, antennas, bytes, 8, Self::decide)
    }

    /// Writes `ln(P(bit = 0) / P(bit = 1))` for each bit that was sent, by the link's [rule](crate::LlrRule).
    ///
    /// Each antenna's slice has [`link.values_for(llrs.len())`](Link::values_for) values. It refuses an open-loop detector that
    /// makes hard decisions only.
    pub fn llrs(&mut self, plan: &Plan, antennas: &[impl AsRef<[Complex32]>], llrs: &mut [f32]) -> Result<()> {
        self.link.require(Need::Llrs)?;
        self.in_batches(plan, antennas, llrs, 1, Self::demap)
    }

    /// Fills `output`, whose items have `item_bits` each, with what `stages` gives for each batch of words.
    fn in_batches<T: Copy>(
        &mut self,
        plan: &Plan,
        antennas: &[impl AsRef<[Complex32]>],
        output: &mut [T],
        item_bits: usize,
        stages: Batch<T>,
    ) -> Result<()> {
        let bits = item_bits * output.len();
        self.link.check_antennas(
            "link.rx",
            self.link.rx(),
            antennas.iter().map(|values| values.as_ref().len()),
            bits,
        )?;
        let records = plan.records_for(&self.link, bits)?;
        let word_bits = self.link.word_bits() as usize;
        let word_values = self.link.word_values();
        for words in self.link.batches(bits) {
            let values = words.start * word_values..words.end * word_values;
            let whitened = (!plan.whiteners.is_empty())
                .then(|| self.link.whitened_values(&plan.whiteners, antennas, values.clone()));
            let inputs: Ports<_> = match &whitened {
                Some(antennas) => antennas.iter().map(Vec::as_slice).collect(),
                None => antennas.iter().map(|all| &all.as_ref()[values.clone()]).collect(),
            };
            let found = stages(self, words.len(), records.skip(words.start), &inputs);
            let rest = &mut output[words.start * word_bits / item_bits..];
            let count = found.len().min(rest.len());
            rest[..count].copy_from_slice(&found[..count]);
        }
        Ok(())
    }

    /// The whole bytes in so many words. `records` are the plans of a closed-loop link, or the draws of an open-loop one.
    pub(crate) fn decide(&mut self, words: usize, records: Records<'_>, antennas: &[&[Complex32]]) -> &[u8] {
        let Self { link, stages, output } = self;
        match stages {
            Stages::ClosedLoop { combining, subchannels, hard, .. } => {
                let subchannels = step(&mut **combining, words, records, antennas, subchannels);
                let detector = hard.get_or_insert_with(|| Box::new(link.detection()));
                step(&mut **detector, words, records, &[subchannels], output)
            }
            Stages::OpenLoop { code, hard, .. } => {
                let detector = hard.get_or_insert_with(|| Box::new(link.decoding_of(code)));
                step(&mut **detector, words, records, antennas, output)
            }
        }
    }

    /// The LLRs of so many words. An open-loop code must have passed [`Code::check_soft`].
    pub(crate) fn demap(&mut self, words: usize, records: Records<'_>, antennas: &[&[Complex32]]) -> &[f32] {
        let llrs = self.output.first(words * self.link.word_bits() as usize);
        self.stages.demap(&self.link, words, records, antennas, llrs);
        llrs
    }

    /// Writes the `llrs` of any number of whole words, in batches that stay in the cache.
    pub(crate) fn demap_in_batches(&mut self, records: Records<'_>, antennas: &[Vec<Complex32>], llrs: &mut [f32]) {
        let (word_bits, word_values) = (self.link.word_bits() as usize, self.link.word_values());
        for words in self.link.batches(llrs.len()) {
            let inputs: Ports<_> =
                antennas.iter().map(|all| &all[words.start * word_values..words.end * word_values]).collect();
            let llrs = &mut llrs[words.start * word_bits..words.end * word_bits];
            self.stages.demap(&self.link, words.len(), records.skip(words.start), &inputs, llrs);
        }
    }

    /// The nodes that a sphere decoder has visited, and the codewords that it has decided, since the last call.
    pub(crate) fn take_effort(&mut self) -> (u64, u64) {
        match &mut self.stages {
            Stages::OpenLoop { hard: Some(detector), .. } => detector.take_effort(),
            _ => (0, 0),
        }
    }
}
