//! Reads a plan's code parameters as *groups*: pairs, and subchannels that are coded alone.
//!
//! A plan has one code parameter for each subchannel, and the two subchannels of a pair are adjacent.

use super::auto::catalogue::transmission_modes;
use super::auto::transmission_mode::TransmissionMode;

/// What the code parameters of a scheme's plans say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CodeParameters {
    /// Nothing about pairs, since the scheme has no X or Y pairs.
    Unpaired,
    /// Nothing, since all subchannels are in Y pairs, which are not rotated.
    YPairs,
    /// The angle of each X pair: `cos θ` in its strong subchannel, and `sin θ` in its weak one.
    Angles,
    /// The index in `auto`'s catalogue of each group's transmission mode. The modes decide which subchannels pair.
    TransmissionModes,
}

/// A pair, or a subchannel that is coded alone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Group {
    /// Its first and its last subchannel. They are the same unless it is a pair.
    pub subchannels: [usize; 2],
    /// How it is coded.
    pub code: GroupCode,
    /// The bits of its first and its second symbol, where the plan gives each group its own.
    pub bits: Option<[usize; 2]>,
}

/// How a group is coded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GroupCode {
    /// It is one subchannel.
    Single,
    /// It is a Y pair.
    Y,
    /// It is an X pair.
    X {
        /// The rotation, in degrees.
        angle_deg: f64,
        /// The turn of the second symbol before the rotation, in degrees, where the scheme has one.
        phase_deg: Option<f64>,
    },
}

impl CodeParameters {
    /// The most pairs among so many subchannels.
    pub fn max_pairs(self, subchannels: usize) -> usize {
        if self == Self::Unpaired { 0 } else { subchannels / 2 }
    }

    /// The groups of so many subchannels, in order. `parameter` gives the code parameter of a subchannel.
    pub fn groups(self, subchannels: usize, parameter: impl Fn(usize) -> f64 + Copy) -> impl Iterator<Item = Group> {
        let mut modes =
            (self == Self::TransmissionModes).then(|| transmission_modes(subchannels, move |k| parameter(k) as f32));
        let mut next = 0;
        std::iter::from_fn(move || {
            let first = (next < subchannels).then_some(next)?;
            let remaining = subchannels - first;
            let (code, bits) = match self {
                Self::TransmissionModes => {
                    let (mode, _) = modes.as_mut()?.next()?;
                    (GroupCode::of(mode), Some(mode.sizes().map(|axis_bits| 2 * axis_bits as usize)))
                }
                Self::Angles if remaining > 1 => {
                    let angle_deg = parameter(first + 1).atan2(parameter(first)).to_degrees();
                    (GroupCode::X { angle_deg, phase_deg: None }, None)
                }
                Self::YPairs if remaining > 1 => (GroupCode::Y, None),
                _ => (GroupCode::Single, None),
            };
            next += if code == GroupCode::Single { 1 } else { 2 };
            Some(Group { subchannels: [first, next - 1], code, bits })
        })
    }
}

impl GroupCode {
    fn of(mode: &TransmissionMode) -> Self {
        match mode {
            TransmissionMode::Unused | TransmissionMode::Plain(_) => Self::Single,
            TransmissionMode::Y(_) => Self::Y,
            TransmissionMode::X { degrees, .. } => Self::X { angle_deg: degrees[0], phase_deg: Some(degrees[1]) },
        }
    }
}
