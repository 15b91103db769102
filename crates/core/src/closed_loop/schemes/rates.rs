//! The numbers of bits that a scheme can send in a channel use or OFDM symbol.

use crate::error::{Result, refuse};
use crate::modem::qam::Qam;
use crate::names::either;

/// The rates that a scheme takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rates {
    /// Every subchannel carries the same square QAM.
    SquareQam,
    /// Any even number of bits, which the plan spreads over the subchannels. The mapper's symbols are 4-QAM, and serve
    /// only to carry the bits.
    Even {
        /// The most bits on one subchannel.
        max_bits: usize,
    },
}

impl Rates {
    /// The mapper's constellation for so many bits on so many subchannels. `None` if that rate is not one of these.
    pub fn mapper(self, bits: usize, subchannels: usize) -> Option<Qam> {
        match self {
            Self::SquareQam => Qam::ALL.into_iter().find(|qam| qam.bits() * subchannels == bits),
            Self::Even { max_bits } => {
                (bits.is_multiple_of(2) && (2..=max_bits * subchannels).contains(&bits)).then_some(Qam::QAM4)
            }
        }
    }

    /// The mapper's constellation for the key `link.bits_per_use`, or an error that names the rates which fit.
    pub fn check(self, bits: usize, streams: usize) -> Result<Qam> {
        if let Some(qam) = self.mapper(bits, streams) {
            return Ok(qam);
        }
        let (kind, fitting) = match self {
            Self::SquareQam => ("of square QAM", either(&Qam::ALL.map(|qam| streams * qam.bits()))),
            Self::Even { max_bits } => ("with bit loading", format!("an even number from 2 to {}", max_bits * streams)),
        };
        let streams = if streams == 1 { "one stream".to_owned() } else { format!("{streams} streams") };
        refuse!("link.bits_per_use = {bits} does not fit {streams} {kind}; use {fitting}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_streams_take_whole_qam_sizes_or_any_even_rate_up_to_the_limit() {
        let taken = |rates: Rates| (0..40).filter(|bits| rates.check(*bits, 2).is_ok()).collect::<Vec<_>>();
        assert_eq!(taken(Rates::SquareQam), [4, 8, 12, 16]);
        assert_eq!(taken(Rates::Even { max_bits: 4 }), [2, 4, 6, 8]);
        assert!(Rates::Even { max_bits: 4 }.check(5, 2).unwrap_err().to_string().ends_with("even number from 2 to 8"));
    }
}
