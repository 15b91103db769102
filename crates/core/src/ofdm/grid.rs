//! Which subcarriers of an OFDM symbol are used.

/// The subcarriers of an OFDM symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grid {
    /// Size of the transform.
    pub fft_size: usize,
    /// Samples of cyclic prefix.
    pub prefix: usize,
    /// Subcarriers that carry data.
    pub active: usize,
}

impl Grid {
    /// Samples in a symbol, with its prefix.
    pub fn symbol_length(self) -> usize {
        self.fft_size + self.prefix
    }

    /// The frequency of the active subcarrier with this index, in subcarrier spacings. The frequencies rise, and lie
    /// evenly about zero. Zero itself is left out when an even number of them leaves room.
    pub(crate) fn frequency(self, subcarrier: usize) -> isize {
        let frequency = subcarrier as isize - (self.active / 2) as isize;
        frequency + isize::from(frequency >= 0 && self.active.is_multiple_of(2) && self.active < self.fft_size)
    }

    /// The transform's bins between the highest active subcarrier and the lowest.
    pub(crate) fn guard_bins(self) -> std::ops::Range<usize> {
        self.bin(self.active - 1) + 1..self.fft_size - self.active / 2
    }

    /// The transform's bin for the active subcarrier with this index.
    pub(crate) fn bin(self, subcarrier: usize) -> usize {
        self.frequency(subcarrier).rem_euclid(self.fft_size as isize) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn active_subcarriers_lie_about_zero() {
        let frequencies = |fft_size, active| {
            let grid = Grid { fft_size, prefix: 0, active };
            (0..active).map(|subcarrier| grid.frequency(subcarrier)).collect::<Vec<_>>()
        };
        assert_eq!(frequencies(4, 4), [-2, -1, 0, 1]);
        assert_eq!(frequencies(5, 4), [-2, -1, 1, 2]);
        assert_eq!(frequencies(8, 3), [-1, 0, 1]);
        assert_eq!(frequencies(64, 52), (-26..=26).filter(|k| *k != 0).collect::<Vec<_>>());
    }
}
