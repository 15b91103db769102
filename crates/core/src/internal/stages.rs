//! A link's stages, one for each block of a flowgraph.
//!
//! Most are boxed, so that their kernels and their types stay in this crate. A block makes one call for thousands of words.

use std::ops::Range;

use num_complex::Complex32;

pub use crate::channel::fading::Draws;
pub use crate::channel::propagation::Propagation;
use crate::closed_loop::plan::layout::Layout;
use crate::fec::ldpc::decoder::LdpcDecoding;
use crate::fec::ldpc::encoder::LdpcEncoding;
use crate::math::lanes::LANES;
use crate::ofdm::Transform;
pub use crate::open_loop::decoding::Decoding;
use crate::open_loop::encoding::CodewordEncoding;
pub use crate::stream::{Pace, RecordFormat, Records, Stage};
use crate::{Coefficient, Link, PlanItem, Result};

/// Any stage from items of type `I` to items of type `O`.
pub type BoxedStage<I = Complex32, O = Complex32> = Box<dyn Stage<Input = I, Output = O>>;
/// A [`BoxedStage`] that is `Sync`, so that the block which holds it is too.
pub type SyncStage<I = Complex32, O = Complex32> = Box<dyn Stage<Input = I, Output = O> + Sync>;

/// The draws of the link's channel.
pub fn fading(link: &Link) -> Draws {
    link.draws()
}

/// Whitens the next `draws` for the SNR of `link`, which differs from theirs in nothing else.
pub fn set_fading_snr(draws: &mut Draws, link: &Link) {
    link.whitening().into_iter().for_each(|whitening| draws.set_whitening(whitening));
}

/// From channel draws to plans.
pub fn planner(link: &Link) -> BoxedStage<Coefficient, PlanItem> {
    Box::new(link.planning())
}

/// From data to coded and interleaved bytes. The link must have a code.
pub fn ldpc_encoder(link: &Link) -> Result<SyncStage<u8, u8>> {
    Ok(Box::new(LdpcEncoding::new(link.isa, link.ldpc()?)))
}

/// From bytes to QAM symbols.
pub fn mapper(link: &Link) -> SyncStage<u8> {
    Box::new(link.mapping())
}

/// From QAM symbols to what each subchannel sends, by the plans.
pub fn pair_encoder(link: &Link) -> BoxedStage {
    Box::new(link.encoding())
}

/// From subchannels to transmit antennas, by the plans.
pub fn precoder(link: &Link) -> SyncStage {
    Box::new(link.precoding())
}

/// From QAM symbols to transmit antennas. The link must be open-loop.
pub fn diversity_encoder(link: &Link) -> Result<SyncStage> {
    Ok(Box::new(CodewordEncoding::new(link.isa, &link.shape, link.open_code()?)))
}

/// From subcarriers to samples. The link must be OFDM.
pub fn ofdm_modulator(link: &Link) -> Result<SyncStage> {
    Ok(Box::new(Transform::modulator(link.isa, link.grid()?)))
}

/// From transmit antennas to receive antennas, by the draws and with noise.
pub fn channel(link: &Link) -> Box<Propagation> {
    Box::new(link.propagation())
}

/// Gives a running [`channel`] the SNR of `link`. Its noise and its echoes carry on.
pub fn set_snr(channel: &mut Propagation, link: &Link) {
    channel.set_noise_variance(link.policy.noise_variance);
}

/// From samples to subcarriers. The link must be OFDM.
pub fn ofdm_demodulator(link: &Link) -> Result<SyncStage> {
    Ok(Box::new(Transform::demodulator(link.isa, link.grid()?)))
}

/// From receive antennas to subchannels, by the plans.
pub fn combiner(link: &Link) -> SyncStage {
    Box::new(link.combining())
}

/// From subchannels to bytes, by the plans.
pub fn detector(link: &Link) -> BoxedStage<Complex32, u8> {
    Box::new(link.detection())
}

/// From subchannels to LLRs, by the plans.
pub fn soft_detector(link: &Link) -> BoxedStage<Complex32, f32> {
    Box::new(link.soft_detection())
}

/// From receive antennas to bytes, by the draws. The link must be open-loop.
pub fn diversity_detector(link: &Link) -> Result<Box<Decoding>> {
    Ok(Box::new(link.decoding_of(link.open_code()?)))
}

/// From receive antennas to LLRs, by the draws. The link must be open-loop, with a detector that has LLRs.
pub fn soft_diversity_detector(link: &Link) -> Result<BoxedStage<Complex32, f32>> {
    let code = link.open_code()?;
    code.check_soft()?;
    Ok(Box::new(link.soft_decoding_of(code)))
}

/// From LLRs to data. The link must have a code.
pub fn ldpc_decoder(link: &Link) -> Result<SyncStage<f32, u8>> {
    Ok(Box::new(LdpcDecoding::new(link.isa, link.ldpc()?)))
}

/// The reals of a plan that give the order of its subchannels. The range is empty where that order is fixed.
///
/// It is `None` unless the link runs on the user's own estimates. Only then can the two ends' plans differ.
pub fn subchannel_order(link: &Link) -> Option<Range<usize>> {
    let layout = Layout::new(&link.shape);
    let count = if layout.map.is_empty() || link.is_open_loop() { 0 } else { layout.subchannels };
    let start = layout.map.start * LANES;
    link.channel.is_estimated().then_some(start..start + count)
}
