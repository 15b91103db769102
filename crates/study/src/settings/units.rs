//! Numbers as radio people type them: `20M`, `2.45 GHz`, `100k`, `-3 dB`, `50 ns`.

/// What a number measures, and so what may follow it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    /// Things that are counted, with `k`, `M`, `G` or `T`.
    Count,
    /// Frequencies and sample rates.
    Hertz,
    /// Levels and gains, in dB.
    Decibel,
    /// Offsets of a clock, in ppm.
    PartsPerMillion,
    /// A time that is held in seconds.
    Seconds,
    /// A time that is held in milliseconds.
    Milliseconds,
    /// A time that is held in nanoseconds.
    Nanoseconds,
}

/// No frequency or count here is less than 1, so `m` in any case is mega.
const MULTIPLES: &[(&str, i32)] = &[("", 0), ("k", 3), ("m", 6), ("g", 9), ("t", 12)];
const FRACTIONS: &[(&str, i32)] = &[("", 0), ("m", -3), ("u", -6), ("\u{b5}", -6), ("\u{3bc}", -6), ("n", -9)];

/// Reads a whole number as people write it: `1000000`, `1_000_000`, `1e6` or `1M`.
pub fn parse_count(typed: &str) -> Option<u64> {
    let plain = typed.trim().replace('_', "");
    plain.parse().ok().or_else(|| whole(Unit::Count.parse(&plain)?))
}

pub fn whole(number: f64) -> Option<u64> {
    (number.fract() == 0.0 && (0.0..u64::MAX as f64).contains(&number)).then_some(number as u64)
}

impl Unit {
    /// The power of ten that a suffix stands for.
    fn power(self, suffix: &str) -> Option<i32> {
        let (prefixes, symbols, own_power): (_, &[&str], _) = match self {
            Self::Count => (MULTIPLES, &["", "bit", "bits"], 0),
            Self::Hertz => (MULTIPLES, &["", "hz", "s/s", "sa/s", "sps"], 0),
            Self::Decibel => (&MULTIPLES[..1], &["db"], 0),
            Self::PartsPerMillion => (&MULTIPLES[..1], &["ppm"], 0),
            Self::Seconds => (FRACTIONS, &["s", "sec"], 0),
            Self::Milliseconds => (FRACTIONS, &["s", "sec"], -3),
            Self::Nanoseconds => (FRACTIONS, &["s", "sec"], -9),
        };
        let folded: String = suffix.to_lowercase().split_whitespace().collect();
        let fits = |prefix: &str| folded.strip_prefix(prefix).is_some_and(|symbol| symbols.contains(&symbol));
        // Written with such care, it does mean millihertz.
        let prefix = prefixes.iter().find(|(prefix, _)| fits(prefix) && suffix != "mHz")?;
        Some(prefix.1 - own_power)
    }

    /// A finite number, with or without a prefix and this unit.
    pub fn parse(self, typed: &str) -> Option<f64> {
        let typed = typed.trim().replace('_', "").replace('\u{2212}', "-");
        let number = typed.trim_end_matches(|c: char| !c.is_ascii_digit() && c != '.');
        let value: f64 = number.parse().ok()?;
        let value = match typed[number.len()..].trim() {
            "" => value,
            "min" if self == Self::Seconds => 60.0 * value,
            "h" if self == Self::Seconds => 3600.0 * value,
            // The power goes into the text, since 2.412 times 1e9 is not 2412000000 in floating point.
            suffix => format!("{value}e{}", self.power(suffix)?).parse().ok()?,
        };
        value.is_finite().then_some(value)
    }
}

#[cfg(test)]
mod tests {
    use super::Unit::*;

    #[test]
    fn prefixes_and_units_are_read_exactly() {
        for (unit, typed, value) in [
            (Hertz, "20M", 20e6),
            (Hertz, "2.45 GHz", 2.45e9),
            (Hertz, "2.412ghz", 2_412_000_000.0),
            (Hertz, "\u{2212}100k", -1e5),
            (Hertz, "30.72 MS/s", 30_720_000.0),
            (Hertz, "20mhz", 20e6),
            (Hertz, "1e3 kHz", 1e6),
            (Hertz, "2.4e9", 2.4e9),
            (Count, "1.5G", 1.5e9),
            (Decibel, "-3 dB", -3.0),
            (Nanoseconds, "0.3 \u{b5}s", 300.0),
            (Milliseconds, "5ms", 5.0),
            (Seconds, "2 min", 120.0),
        ] {
            assert_eq!(unit.parse(typed), Some(value), "{typed}");
        }
    }

    #[test]
    fn another_unit_is_refused() {
        for (unit, typed) in [
            (Hertz, "20 dB"),
            (Hertz, "5 mHz"),
            (Hertz, "2,45 GHz"),
            (Hertz, "M"),
            (Hertz, "1e308G"),
            (Decibel, "20k"),
            (Decibel, "10 dBm"),
            (Seconds, "5m"),
            (Count, "nan"),
        ] {
            assert_eq!(unit.parse(typed), None, "{typed}");
        }
    }
}
