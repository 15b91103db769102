//! A plan as a CSI report carries it: quantised, so that it fits on the air. docs/frame.md has its bits.
//!
//! It holds the transmitter's part only. The receiver makes its combiners from each frame's pilots.

use std::f32::consts::TAU;
use std::sync::Arc;

use num_complex::Complex32;

use super::bits::{BitReader, BitWriter};
use super::mode::Load;
use super::{Format, givens};
use crate::Link;
use crate::closed_loop::plan::layout::Layout;
use crate::closed_loop::schemes::auto::catalogue::catalogue;
use crate::closed_loop::schemes::groups::CodeParameters;
use crate::math::lanes::LANES;

const STREAM_BITS: u32 = 4;
const LOAD_BITS: u32 = 20;
/// An amplitude is 0 for none, or the largest less so many steps of 0.2 dB.
const AMPLITUDE_BITS: u32 = 8;
const LARGEST_AMPLITUDE: u64 = (1 << AMPLITUDE_BITS) - 1;
const AMPLITUDE_STEP: f32 = 0.01 * std::f32::consts::LN_10;
const MODE_BITS: u32 = 7;
const ANGLE_BITS: u32 = 14;
const ANGLE_STEP: f32 = TAU / (1 << ANGLE_BITS) as f32;

/// A quantised plan, with its subchannels in the planner's order.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub(crate) load: Load,
    groups: Arc<[Group]>,
    /// The record that the link's stages read.
    values: Arc<[f32]>,
    bytes: Arc<[u8]>,
}

/// A subchannel, or a pair of subchannels that are coded together. Each is named by its offset `subcarrier · streams + mode`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Group {
    pub strong: usize,
    pub weak: Option<usize>,
    /// The index of its transmission mode, or the quantised angle of an X pair, or 0.
    pub parameter: u16,
}

impl Group {
    pub fn offsets(self) -> impl Iterator<Item = usize> {
        std::iter::once(self.strong).chain(self.weak)
    }
}

/// Takes the parameter of the next group with `take`, which is given the parameter's width. It also says whether that group is a
/// pair. `left` is the number of subchannels that are in no group yet.
fn next_parameter(link: &Link, left: usize, take: impl FnOnce(u32) -> Option<u64>) -> Option<(u16, bool)> {
    match link.policy.scheme.code_parameters() {
        CodeParameters::TransmissionModes => {
            let mode = take(MODE_BITS)?;
            Some((mode as u16, catalogue().get(mode as usize)?.transmission_mode.subchannels() == 2))
        }
        CodeParameters::Angles if left > 1 => Some((take(ANGLE_BITS)? as u16, true)),
        kind => Some((0, kind.max_pairs(left) > 0)),
    }
}

fn offset_bits(layout: &Layout) -> u32 {
    layout.subchannels.next_power_of_two().ilog2()
}

/// The bytes for what the planner of `link` has made.
fn quantise(link: &Link, values: &[f32]) -> Vec<u8> {
    let shape = &link.shape;
    let layout = Layout::new(shape);
    let beam = |offset: usize| {
        let layout = &layout;
        let fields = move |antenna| layout.beam_fields(shape, offset / shape.streams, offset % shape.streams, antenna);
        (0..shape.tx).map(fields).map(|[re, im]| Complex32::new(values[re], values[im]))
    };
    let amplitudes: Vec<f32> =
        (0..shape.subchannels()).map(|offset| beam(offset).map(|entry| entry.norm_sqr()).sum::<f32>().sqrt()).collect();
    let largest = amplitudes.iter().copied().fold(0.0, f32::max);

    let mut bits = BitWriter::default();
    bits.put(shape.streams as u64, STREAM_BITS);
    bits.put(link.word_bits(), LOAD_BITS);
    layout.places(values).for_each(|offset| bits.put(offset as u64, offset_bits(&layout)));
    quantise_parameters(link, values, &mut bits);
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

/// Writes each group's parameter, from the planner's `values`.
fn quantise_parameters(link: &Link, values: &[f32], bits: &mut BitWriter) {
    let layout = Layout::new(&link.shape);
    let kind = link.policy.scheme.code_parameters();
    let field = |subchannel: usize| values[layout.code_fields(subchannel)[1]];
    let mut first = 0;
    while first < layout.subchannels {
        let put = |width: u32| {
            let code = match kind {
                CodeParameters::Angles => (field(first + 1).atan2(field(first)) / ANGLE_STEP).round() as i64 as u64,
                _ => field(first) as u64,
            };
            bits.put(code, width);
            Some(code)
        };
        first +=
            1 + usize::from(next_parameter(link, layout.subchannels - first, put).is_some_and(|(_, is_pair)| is_pair));
    }
}

/// `None` unless each subchannel is in one group.
fn read_groups(link: &Link, bits: &mut BitReader<'_>) -> Option<Vec<Group>> {
    let layout = Layout::new(&link.shape);
    let mut is_taken = vec![false; layout.subchannels];
    let mut next_offset = |_| {
        let offset = bits.take(offset_bits(&layout))? as usize;
        (!std::mem::replace(is_taken.get_mut(offset)?, true)).then_some(offset)
    };
    let mut offsets = (0..layout.subchannels).map(&mut next_offset).collect::<Option<Vec<_>>>()?.into_iter();
    let mut groups = Vec::new();
    while let Some(strong) = offsets.next() {
        let (parameter, is_pair) = next_parameter(link, 1 + offsets.len(), |width| bits.take(width))?;
        groups.push(Group { strong, weak: if is_pair { Some(offsets.next()?) } else { None }, parameter });
    }
    Some(groups)
}

/// Fills in the map and the code of a plan's record. The groups take their bits in this order.
pub fn write_groups(link: &Link, groups: &[Group], values: &mut [f32]) {
    let layout = Layout::new(&link.shape);
    let kind = link.policy.scheme.code_parameters();
    let fields = groups.iter().flat_map(|group| {
        let parameter = f32::from(group.parameter);
        let (sin, cos) = (parameter * ANGLE_STEP).sin_cos();
        group.offsets().zip(if kind == CodeParameters::TransmissionModes { [parameter; 2] } else { [cos, sin] })
    });
    for (subchannel, (offset, field)) in fields.enumerate() {
        values[layout.map.start * LANES + subchannel] = f32::from_bits(offset as u32);
        // The stages take subchannels two at a time, and pass two that are no pair through a rotation by 0.
        values[layout.code_fields(subchannel)[1]] =
            if kind == CodeParameters::Unpaired { 1.0 - (subchannel % 2) as f32 } else { field };
    }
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
    values[layout.precoder_fields()].iter_mut().for_each(|value| *value *= scale);
    Some(())
}

impl Plan {
    /// From what the planner of `link` has made, which is the format's link at some load. `None` if it sends nothing.
    pub fn quantised(format: &Format, link: &Link, values: &[f32]) -> Option<Self> {
        Self::from_bytes(format, &quantise(link, values))
    }

    /// `None` unless they are a whole plan of this link.
    pub fn from_bytes(format: &Format, bytes: &[u8]) -> Option<Self> {
        let mut bits = BitReader::new(bytes);
        let load = Load { streams: bits.take(STREAM_BITS)? as usize, symbol_bits: bits.take(LOAD_BITS)? as usize };
        let link = format.mcs_table.planned_mode(load)?.link;
        let layout = Layout::new(&link.shape);
        let mut values = vec![0.0; layout.format.width];
        let groups = read_groups(&link, &mut bits)?;
        write_groups(&link, &groups, &mut values);
        read_precoders(&link, &mut values, &mut bits)?;
        bits.rest().is_empty().then(|| Self { load, groups: groups.into(), values: values.into(), bytes: bytes.into() })
    }

    /// A bound on the bytes of a link's plans.
    pub fn max_bytes(link: &Link) -> usize {
        let layout = Layout::new(&link.shape);
        let angles = givens::MAX_BITS_FOR_EACH_ANTENNA * (link.tx() - 1);
        3 + (layout.subchannels * ((offset_bits(&layout) + AMPLITUDE_BITS + MODE_BITS) as usize + angles)).div_ceil(8)
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The CRC-32 of its bytes.
    pub fn digest(&self) -> u32 {
        crc32fast::hash(&self.bytes)
    }

    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    pub fn values(&self) -> &[f32] {
        &self.values
    }
}
