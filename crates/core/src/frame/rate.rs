//! The rate that a frame's header names.

/// The rates are `NUMERATOR / d`, for these runs of denominators: the first, the step, and their count. Neighbours differ by
/// 1 to 3%.
const NUMERATOR: usize = 64;
const DENOMINATORS: [(usize, usize, usize); 3] = [(192, 4, 16), (128, 2, 16), (96, 1, 27)];

/// The open-loop modes that a header can name.
pub const OPEN_MODES: usize = 8;

/// A rate of the LDPC code under an adaptive link, from 1/3 to 32/35.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct CodeRate(u8);

impl CodeRate {
    pub const LOWEST: Self = Self(0);
    const COUNT: u8 = 59;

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

/// How a frame's payload is modulated and coded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Rate {
    /// As the settings of a link with a fixed rate say.
    #[default]
    Own,
    /// By the plan that the header names, which has its streams and bits.
    Planned(CodeRate),
    /// By the format's open-loop mode of this index.
    Open(usize, CodeRate),
}

impl Rate {
    /// What an adaptive link sends without feedback.
    pub const LOWEST: Self = Self::Open(0, CodeRate::LOWEST);

    /// `None` for the link's own code.
    pub fn code(self) -> Option<CodeRate> {
        match self {
            Self::Own => None,
            Self::Planned(code) | Self::Open(_, code) => Some(code),
        }
    }

    /// The same modulation under another code. The link's own rate stays.
    pub fn with_code(self, code: CodeRate) -> Self {
        match self {
            Self::Own => Self::Own,
            Self::Planned(_) => Self::Planned(code),
            Self::Open(mode, _) => Self::Open(mode, code),
        }
    }

    /// Its ten bits.
    pub fn to_field(self) -> u16 {
        match self {
            Self::Own => 0,
            Self::Planned(code) => 1 << 6 | u16::from(code.0),
            Self::Open(mode, code) => (2 + mode as u16) << 6 | u16::from(code.0),
        }
    }

    pub fn from_field(field: u16) -> Option<Self> {
        let code = Some(CodeRate(field as u8 & 63)).filter(|code| code.0 < CodeRate::COUNT)?;
        match usize::from(field >> 6) {
            0 => (field == 0).then_some(Self::Own),
            1 => Some(Self::Planned(code)),
            mode => (mode - 2 < OPEN_MODES).then_some(Self::Open(mode - 2, code)),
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
        let rates = (0..1024).filter_map(|field| Some((field, Rate::from_field(field)?)));
        assert_eq!(rates.filter(|(field, rate)| rate.to_field() == *field).count(), 1 + 59 * (1 + OPEN_MODES));
    }
}
