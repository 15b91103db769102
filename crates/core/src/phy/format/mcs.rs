//! The modulation and coding scheme (MCS) that a frame's header names.

/// The rates are `NUMERATOR / d`, for these runs of denominators: the first, the step, and their count. Neighbours differ by
/// 1 to 3%.
const NUMERATOR: usize = 64;
const DENOMINATORS: [(usize, usize, usize); 3] = [(192, 4, 16), (128, 2, 16), (96, 1, 27)];

/// The open-loop modes that a header can name.
pub const OPEN_MODES: usize = 8;

/// A rate of the LDPC code under an adaptive link, from 1/3 to 32/35.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct CodeRate(pub(crate) u8);

impl CodeRate {
    pub const LOWEST: Self = Self(0);
    pub const COUNT: u8 = 59;

    /// Rising.
    pub fn all() -> impl DoubleEndedIterator<Item = Self> {
        (0..Self::COUNT).map(Self)
    }

    fn denominator(self) -> usize {
        let runs = DENOMINATORS.iter().flat_map(|&(first, step, count)| (0..count).map(move |k| first - k * step));
        runs.take(usize::from(self.0) + 1).last().unwrap_or(NUMERATOR)
    }

    /// Information bits for each coded bit.
    pub fn value(self) -> f64 {
        NUMERATOR as f64 / self.denominator() as f64
    }

    /// The coded bytes for so many information bytes.
    pub fn coded_bytes(self, data_bytes: usize) -> usize {
        (data_bytes * self.denominator()).div_ceil(NUMERATOR)
    }

    /// So many steps lower, or the lowest.
    pub fn lowered(self, steps: u8) -> Self {
        Self(self.0.saturating_sub(steps))
    }

    /// The highest that does not exceed `value`, or the lowest.
    pub fn at_most(value: f64) -> Self {
        Self::all().rfind(|rate| rate.value() <= value).unwrap_or(Self::LOWEST)
    }
}

/// How a payload is spread over the antennas.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SpatialMode {
    /// By the plan that the header names, which also gives the streams and the constellations.
    Planned,
    /// By the link's open-loop mode of this index.
    Open(usize),
}

/// A modulation and coding scheme.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mcs {
    pub(crate) mode: SpatialMode,
    /// Absent for the link's own code.
    pub(crate) code: Option<CodeRate>,
}

impl Default for Mcs {
    fn default() -> Self {
        Self { mode: SpatialMode::Open(0), code: None }
    }
}

impl Mcs {
    /// The width of its field.
    pub(crate) const BITS: u32 = 10;
    /// The field's low six bits for the link's own code.
    const OWN_CODE: u8 = 63;

    pub(crate) fn is_planned(self) -> bool {
        self.mode == SpatialMode::Planned
    }

    pub(crate) fn to_field(self) -> u16 {
        let mode = match self.mode {
            SpatialMode::Planned => 0,
            SpatialMode::Open(index) => 1 + index as u16,
        };
        mode << 6 | u16::from(self.code.map_or(Self::OWN_CODE, |code| code.0))
    }

    pub(crate) fn from_field(field: u16) -> Option<Self> {
        let mode = match usize::from(field >> 6) {
            0 => SpatialMode::Planned,
            mode => (mode <= OPEN_MODES).then_some(SpatialMode::Open(mode - 1))?,
        };
        match field as u8 & 63 {
            Self::OWN_CODE => Some(Self { mode, code: None }),
            code => (code < CodeRate::COUNT).then_some(Self { mode, code: Some(CodeRate(code)) }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_code_rates_rise_in_fine_steps_and_each_field_comes_back() {
        let values: Vec<f64> = CodeRate::all().map(CodeRate::value).collect();
        assert_eq!((values[0], values[58]), (1.0 / 3.0, 32.0 / 35.0));
        assert!(values.windows(2).all(|pair| (1.009..1.032).contains(&(pair[1] / pair[0]))));
        let rates = (0..1024).filter_map(|field| Some((field, Mcs::from_field(field)?)));
        assert_eq!(rates.filter(|(field, rate)| rate.to_field() == *field).count(), 60 * (1 + OPEN_MODES));
    }
}
