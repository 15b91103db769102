//! A plan as the two ends share it: quantised, so that it fits on the air. docs/frame.md has its bits.
//!
//! It holds the transmitter's part only. The receiver makes its combiners from each frame's pilots.

use std::f32::consts::TAU;
use std::sync::Arc;

use num_complex::Complex32;

use super::bits::{BitReader, BitWriter};
use super::format::{Format, Load};
use super::givens;
use crate::Link;
use crate::closed_loop::plan::layout::Layout;
use crate::closed_loop::schemes::auto::catalogue::catalogue;
use crate::closed_loop::schemes::codebook::Codebook;
use crate::closed_loop::schemes::groups::CodeParameters;
use crate::math::lanes::LANES;

const STREAM_BITS: u32 = 4;
const WORD_BITS: u32 = 20;
/// An amplitude is 0 for none, or the largest less so many steps of 0.2 dB.
const AMPLITUDE_BITS: u32 = 8;
const LARGEST_AMPLITUDE: u64 = (1 << AMPLITUDE_BITS) - 1;
const AMPLITUDE_STEP: f32 = 0.01 * std::f32::consts::LN_10;
const MODE_BITS: u32 = 7;
const ANGLE_BITS: u32 = 14;
const ANGLE_STEP: f32 = TAU / (1 << ANGLE_BITS) as f32;

#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub load: Load,
    /// As the link's stages read it.
    values: Arc<[f32]>,
    bytes: Arc<[u8]>,
}

fn place_bits(layout: &Layout) -> u32 {
    layout.subchannels.next_power_of_two().ilog2()
}

/// The bytes for what the planner of `link` has made.
fn quantise(link: &Link, values: &[f32]) -> Vec<u8> {
    let shape = &link.shape;
    let layout = Layout::new(shape);
    let beam = |place: usize| {
        let layout = &layout;
        let fields = move |antenna| layout.beam_fields(shape, place / shape.streams, place % shape.streams, antenna);
        (0..shape.tx).map(fields).map(|[re, im]| Complex32::new(values[re], values[im]))
    };
    let amplitudes: Vec<f32> =
        (0..shape.subchannels()).map(|place| beam(place).map(|entry| entry.norm_sqr()).sum::<f32>().sqrt()).collect();
    let largest = amplitudes.iter().copied().fold(0.0, f32::max);

    let mut bits = BitWriter::default();
    bits.put(shape.streams as u64, STREAM_BITS);
    bits.put(link.word_bits(), WORD_BITS);
    layout.places(values).for_each(|place| bits.put(place as u64, place_bits(&layout)));
    write_code(link, values, &mut bits);
    let mut columns = Vec::new();
    for (subcarrier, amplitudes) in amplitudes.chunks(shape.streams).enumerate() {
        columns.clear();
        for (mode, amplitude) in amplitudes.iter().enumerate() {
            let steps = ((largest / amplitude).ln() / AMPLITUDE_STEP).round() as u64;
            let is_used = *amplitude > 1e-6 * largest;
            bits.put(if is_used { LARGEST_AMPLITUDE.saturating_sub(steps).max(1) } else { 0 }, AMPLITUDE_BITS);
            columns.extend(beam(subcarrier * shape.streams + mode).filter(|_| is_used));
        }
        givens::write(&mut columns, shape.tx, &mut bits);
    }
    bits.finish()
}

/// The subchannels of the transmission mode with this index. `None` if there is none.
fn subchannels_of(mode: usize) -> Option<usize> {
    catalogue().get(mode).map(|entry| entry.transmission_mode.subchannels())
}

/// Each transmission mode's index, or each X pair's angle.
fn write_code(link: &Link, values: &[f32], bits: &mut BitWriter) {
    let layout = Layout::new(&link.shape);
    let parameter = |subchannel: usize| values[layout.code_fields(subchannel)[1]];
    if link.policy.scheme.code_parameters() == CodeParameters::TransmissionModes {
        let mut subchannel = 0;
        while subchannel < layout.subchannels {
            bits.put(parameter(subchannel) as u64, MODE_BITS);
            subchannel += subchannels_of(parameter(subchannel) as usize).unwrap_or(1);
        }
    } else if link.policy.scheme.codebook == Codebook::X {
        for pair in 0..layout.subchannels / 2 {
            let angle = parameter(2 * pair + 1).atan2(parameter(2 * pair));
            bits.put((angle / ANGLE_STEP).round() as i64 as u64, ANGLE_BITS);
        }
    }
}

fn read_code(link: &Link, values: &mut [f32], bits: &mut BitReader<'_>) -> Option<()> {
    let layout = Layout::new(&link.shape);
    let mut parameters = Vec::with_capacity(layout.subchannels + 1);
    while parameters.len() < layout.subchannels {
        if link.policy.scheme.code_parameters() == CodeParameters::TransmissionModes {
            let mode = bits.take(MODE_BITS)? as usize;
            parameters.extend(std::iter::repeat_n(mode as f32, subchannels_of(mode)?));
        } else if link.policy.scheme.codebook == Codebook::X && parameters.len() + 1 < layout.subchannels {
            let (sin, cos) = (bits.take(ANGLE_BITS)? as f32 * ANGLE_STEP).sin_cos();
            parameters.extend([cos, sin]);
        } else {
            parameters.extend([1.0, 0.0]);
        }
    }
    (0..layout.subchannels).for_each(|subchannel| values[layout.code_fields(subchannel)[1]] = parameters[subchannel]);
    Some(())
}

/// `None` unless each subchannel has a place of its own.
fn read_map(layout: &Layout, values: &mut [f32], bits: &mut BitReader<'_>) -> Option<()> {
    let mut taken = vec![false; layout.subchannels];
    for value in &mut values[layout.map.start * LANES..][..layout.subchannels] {
        let place = bits.take(place_bits(layout))? as usize;
        if std::mem::replace(taken.get_mut(place)?, true) {
            return None;
        }
        *value = f32::from_bits(place as u32);
    }
    Some(())
}

/// The precoders get a mean power of 1 on each subcarrier, whatever the bits say.
fn read_precoders(link: &Link, values: &mut [f32], bits: &mut BitReader<'_>) -> Option<()> {
    let shape = &link.shape;
    let layout = Layout::new(shape);
    let mut power = 0.0;
    let mut used = Vec::new();
    let mut columns = Vec::new();
    for subcarrier in 0..shape.subcarriers() {
        used.clear();
        for mode in 0..shape.streams {
            let code = bits.take(AMPLITUDE_BITS)?;
            used.extend((code > 0).then(|| (mode, (-AMPLITUDE_STEP * (LARGEST_AMPLITUDE - code) as f32).exp())));
        }
        columns.resize(used.len() * shape.tx, Complex32::ZERO);
        givens::read(&mut columns, shape.tx, bits)?;
        for ((mode, amplitude), column) in used.iter().zip(columns.chunks(shape.tx)) {
            power += amplitude * amplitude;
            for (antenna, entry) in column.iter().enumerate() {
                let [re, im] = layout.beam_fields(shape, subcarrier, *mode, antenna);
                values[re] = entry.re * amplitude;
                values[im] = entry.im * amplitude;
            }
        }
    }
    let scale = Some((shape.subcarriers() as f32 / power).sqrt()).filter(|scale| scale.is_finite())?;
    values[layout.right.start * LANES..layout.right.end * LANES].iter_mut().for_each(|value| *value *= scale);
    Some(())
}

impl Plan {
    /// From what the planner of `link` has made, which is the format's link at some load. `None` if it sends nothing.
    pub fn quantised(format: &Format, link: &Link, values: &[f32]) -> Option<Self> {
        Self::from_bytes(format, &quantise(link, values))
    }

    /// The plan of the link's own load as format 1 had it: all of the planner's values, unchanged.
    pub fn of_first_format(format: &Format, values: &[f32]) -> Self {
        let bytes = values.iter().flat_map(|value| value.to_le_bytes()).collect();
        Self { load: Load::of(&format.link), values: values.into(), bytes }
    }

    /// `None` unless they are a whole plan of this link.
    pub fn from_bytes(format: &Format, bytes: &[u8]) -> Option<Self> {
        let mut bits = BitReader::new(bytes);
        let load = Load { streams: bits.take(STREAM_BITS)? as usize, word_bits: bits.take(WORD_BITS)? as usize };
        let link = format.planned_mode(load)?.link;
        let layout = Layout::new(&link.shape);
        let mut values = vec![0.0; layout.format.width];
        read_map(&layout, &mut values, &mut bits)?;
        read_code(&link, &mut values, &mut bits)?;
        read_precoders(&link, &mut values, &mut bits)?;
        bits.rest().is_empty().then(|| Self { load, values: values.into(), bytes: bytes.into() })
    }

    /// A bound on the bytes of a link's plans.
    pub fn most_bytes(link: &Link) -> usize {
        let layout = Layout::new(&link.shape);
        let angles = givens::MOST_BITS_FOR_EACH_ANTENNA * (link.tx() - 1);
        3 + (layout.subchannels * ((place_bits(&layout) + AMPLITUDE_BITS + MODE_BITS) as usize + angles)).div_ceil(8)
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// A digest of its content, so that ends which name the same number hold the same plan. It is never 0.
    pub fn digest(&self) -> u32 {
        crc32fast::hash(&self.bytes) | 1
    }

    pub fn values(&self) -> &[f32] {
        &self.values
    }
}
