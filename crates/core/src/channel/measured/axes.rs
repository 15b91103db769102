//! What an array's axes mean.

use std::fmt;
use std::str::FromStr;

use super::array::Array;
use crate::error::{Error, Result, refuse};
use crate::names;

/// Few channel files have more antennas a side than this.
const USUAL_ANTENNAS: usize = 8;
/// Few have fewer subcarriers than this, unless they are flat.
const USUAL_SUBCARRIERS: usize = 12;
/// The counts of subcarriers that Wi-Fi cards report, besides powers of two.
const WI_FI_SUBCARRIERS: [usize; 7] = [30, 52, 56, 114, 234, 242, 484];

/// The meaning of one axis of a channel file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Axis {
    /// Channels that follow each other: times, packets, users or positions.
    Snapshot,
    /// Frequencies.
    Subcarrier,
    /// Receive antennas.
    Rx,
    /// Transmit antennas.
    Tx,
    /// An axis of length 2 in a real array: the real part, then the imaginary part.
    ReIm,
}

use Axis::{ReIm, Rx, Snapshot, Subcarrier, Tx};

impl Axis {
    const NAMES: [(&str, Self); 5] =
        [("snapshot", Snapshot), ("subcarrier", Subcarrier), ("rx", Rx), ("tx", Tx), ("re-im", ReIm)];

    /// The axes of channel matrices, in their order. `axis as usize` is the place in it.
    pub(crate) const OF_MATRICES: [Self; 4] = [Snapshot, Subcarrier, Rx, Tx];

    /// The key of `[channel]` that selects along it.
    pub(crate) fn key(self) -> &'static str {
        match self {
            Snapshot => "snapshots",
            Subcarrier => "subcarriers",
            Rx => "rx_antennas",
            Tx => "tx_antennas",
            ReIm => "axes",
        }
    }

    /// What so many indices along it are called.
    pub(super) fn noun(self, count: usize) -> String {
        let one = match self {
            Rx => "receive antenna".to_owned(),
            Tx => "transmit antenna".to_owned(),
            other => other.to_string(),
        };
        if count == 1 { one } else { one + "s" }
    }
}

impl fmt::Display for Axis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(names::name_of(&Self::NAMES, self))
    }
}

impl FromStr for Axis {
    type Err = Error;

    fn from_str(typed: &str) -> Result<Self> {
        let singular = typed.trim().strip_suffix(['s', 'S']).unwrap_or(typed);
        names::choose("", singular, Self::NAMES).or_else(|_| names::choose("channel.axes", typed, Self::NAMES))
    }
}

/// `snapshot,subcarrier,rx`, as `--set` takes it.
pub fn spell(axes: &[Axis]) -> String {
    axes.iter().map(Axis::to_string).collect::<Vec<_>>().join(",")
}

/// The meaning of each axis of the array, from the user's list.
///
/// The list may leave out the axes of length 1. For MATLAB it may also name trailing ones that the file leaves out.
pub fn given(array: &Array, names: &[Axis]) -> Result<Vec<Axis>> {
    let shape = &array.shape;
    let longer_than_one = shape.iter().filter(|size| **size > 1).count();
    let axes: Vec<Axis> = if names.len() == shape.len() || array.from_matlab && names.len() > shape.len() {
        names[..shape.len()].to_vec()
    } else if names.len() == longer_than_one {
        let mut names = names.iter().copied();
        shape.iter().map(|size| if *size > 1 { names.next().unwrap_or(Snapshot) } else { Snapshot }).collect()
    } else {
        refuse!(
            "has the shape {shape:?}, but channel.axes names {} axes; give {} names, such as channel.axes={}",
            names.len(),
            shape.len(),
            spell(&likely(array))
        );
    };
    let re_im: Vec<usize> = axes.iter().zip(shape).filter(|axis| *axis.0 == ReIm).map(|axis| *axis.1).collect();
    if names.contains(&ReIm) && array.is_complex() {
        refuse!("is complex already; leave re-im out of channel.axes");
    } else if names.contains(&ReIm) && re_im != [2] {
        refuse!("has the shape {shape:?}; in channel.axes, put re-im once, at an axis of length 2");
    }
    Ok(axes)
}

/// Whether the last axis holds the real and the imaginary part.
fn ends_in_re_im(array: &Array) -> bool {
    !array.is_complex() && array.shape.len() > 1 && array.shape.last() == Some(&2)
}

/// The shape without that axis.
fn complex_shape(array: &Array) -> &[usize] {
    &array.shape[..array.shape.len() - usize::from(ends_in_re_im(array))]
}

/// The meaning of each axis if the user does not give it.
pub fn assumed(array: &Array) -> Result<Vec<Axis>> {
    let shape = &array.shape;
    if !array.is_complex() && !ends_in_re_im(array) {
        refuse!(
            "holds real numbers of the shape {shape:?}, and a channel is complex; save it as complex64, or name the axes, with re-im for one that holds the two parts, such as channel.axes={}",
            spell(&likely(array))
        );
    }
    let axes: &[Axis] = match complex_shape(array) {
        [] => &[],
        [_] => &[Subcarrier],
        // MATLAB has no arrays of one axis, so this is a column vector.
        [_, 1] if array.from_matlab => &[Subcarrier, Snapshot],
        [_, _] => &[Snapshot, Subcarrier],
        // MATLAB cannot keep the last axis of [snapshot, subcarrier, rx, 1].
        [_, subcarriers, rx] if array.from_matlab && *subcarriers >= USUAL_SUBCARRIERS && *rx <= USUAL_ANTENNAS => {
            &[Snapshot, Subcarrier, Rx]
        }
        [_, _, _] => &[Snapshot, Rx, Tx],
        [_, _, _, _] => &Axis::OF_MATRICES,
        _ => refuse!(
            "has the shape {shape:?}, which is more than [snapshot, subcarrier, rx, tx]; name its axes, such as channel.axes={} (axes of one name are merged)",
            spell(&likely(array))
        ),
    };
    Ok(axes.iter().copied().chain(ends_in_re_im(array).then_some(ReIm)).collect())
}

/// Whether `[snapshot, subcarrier, rx, tx]` of these sizes is more likely another order of axes.
pub fn is_implausible(array: &Array, [snapshots, subcarriers, rx, tx]: [usize; 4]) -> bool {
    let antennas = rx.max(tx);
    let one_matrix = complex_shape(array).len() == 2 && (2..=USUAL_ANTENNAS).contains(&subcarriers);
    antennas > USUAL_ANTENNAS && subcarriers < antennas.max(USUAL_SUBCARRIERS)
        || one_matrix && snapshots <= USUAL_ANTENNAS
}

/// A guess from the sizes alone, to show in a message. The antennas are taken to be the shortest axes.
pub fn likely(array: &Array) -> Vec<Axis> {
    let shape = complex_shape(array);
    let mut axes = match shape {
        // Sionna: [batch, receiver, rx antenna, transmitter, tx antenna, OFDM symbol, subcarrier].
        [_, _, _, _, _, _, _] => vec![Snapshot, Rx, Rx, Tx, Tx, Snapshot, Subcarrier],
        [_, _, _, _, _, _] => vec![Rx, Rx, Tx, Tx, Snapshot, Subcarrier],
        _ => by_size(shape),
    };
    axes.extend(ends_in_re_im(array).then_some(ReIm));
    axes
}

fn by_size(shape: &[usize]) -> Vec<Axis> {
    // An axis of length 1 is an antenna only if no longer one is needed as the subcarriers or the snapshots.
    let mut shortest: Vec<usize> = (0..shape.len()).collect();
    shortest.sort_by_key(|axis| (shape[*axis] == 1 && *axis == 0, shape[*axis]));
    let certain = shape.len().saturating_sub(2);
    let is_antenna = |(rank, axis): &(usize, &usize)| *rank < certain || shape[**axis] <= USUAL_ANTENNAS;
    let mut antennas: Vec<usize> = shortest.iter().enumerate().take(2).filter(is_antenna).map(|axis| *axis.1).collect();
    antennas.sort_unstable();

    let mut axes = vec![Snapshot; shape.len()];
    antennas.iter().zip([Rx, Tx]).for_each(|(axis, name)| axes[*axis] = name);
    let others: Vec<usize> = (0..shape.len()).filter(|axis| !antennas.contains(axis)).collect();
    if let [first, .., last] = others[..] {
        let is_usual = |axis: usize| shape[axis].is_power_of_two() || WI_FI_SUBCARRIERS.contains(&shape[axis]);
        // Tools that put the antennas first, as MATLAB's do, put the snapshots last.
        let subcarriers_first = match [first, last].map(|axis| shape[axis] >= USUAL_SUBCARRIERS && is_usual(axis)) {
            [true, false] => true,
            [false, true] => false,
            _ => antennas.first() == Some(&0),
        };
        axes[if subcarriers_first { first } else { last }] = Subcarrier;
    }
    axes
}
