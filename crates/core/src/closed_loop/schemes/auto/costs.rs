//! The Lagrangian cost `P + μ·E` of each way to use one or two subchannels, at a given multiplier `μ`.
//!
//! ```text
//! cost(i, j, steps) = min(  min over k of  plain(i, steps − k) + plain(j, k),
//!                           min over the X and Y modes m with so many steps of  cost_m(i, j)  )
//! ```
//! The best X or Y mode is cached on a grid over the ratio of the two SNRs and over `μ·s_strong`.

use super::catalogue::{Entry, catalogue};
use super::transmission_mode::MAX_AXIS_BITS;

/// The cache's grid: the step in the logarithm of the SNR ratio, the number of such steps, and the number of steps in
/// `ln(μ·s_strong)`, which are four times as wide.
const GRID: (f64, usize, usize) = (0.125, 72, 96);

/// Two subchannels, by rank, and half the bits that they carry together.
#[derive(Clone, Copy)]
pub struct Match {
    pub ranks: [usize; 2],
    pub steps: usize,
}

/// The costs of one channel's subchannels at the current multiplier.
pub struct Costs {
    pub entries: &'static [Entry],
    pub ln_multiplier: f64,
    /// The inverse of each subchannel's SNR at equal power, and its logarithm.
    pub inverse_snrs: Vec<(f64, f64)>,
    /// Each subchannel's cost with plain QAM of each size. The last is a dummy, which partners an unpaired subchannel
    /// and can carry no bits.
    pub alone: Vec<[f64; MAX_AXIS_BITS + 1]>,
    pub ln_needs: [f64; MAX_AXIS_BITS + 1],
    /// For each grid point, what [`best_pairs`](Self::best_pairs) gives; 0 until it is needed.
    best_pairs: Vec<u64>,
}

impl Costs {
    pub fn new() -> Self {
        let entries = catalogue();
        let best_pairs = vec![0; GRID.1 * GRID.2];
        let ln_needs = std::array::from_fn(|bits| entries[bits].need.ln());
        Self { entries, ln_multiplier: 0.0, inverse_snrs: Vec::new(), alone: Vec::new(), ln_needs, best_pairs }
    }

    pub fn set_multiplier(&mut self, ln_multiplier: f64) {
        let cost = |(inverse_snr, ln_inverse_snr): (f64, f64), bits: usize| match bits {
            0 => 0.0,
            _ => {
                self.entries[bits]
                    .operating_point(
                        self.entries[bits].need * inverse_snr,
                        ln_multiplier - ln_inverse_snr - self.ln_needs[bits],
                    )
                    .cost
            }
        };
        self.alone.clear();
        self.alone
            .extend(self.inverse_snrs.iter().map(|inverse_snr| std::array::from_fn(|bits| cost(*inverse_snr, bits))));
        self.alone.push(std::array::from_fn(|bits| if bits == 0 { 0.0 } else { f64::INFINITY }));
        self.ln_multiplier = ln_multiplier;
    }

    fn of_pair(&self, entry: usize, inverse_snr: [f64; 2], ln_multiplier: f64) -> f64 {
        let unit_power = self.entries[entry].unit_power(inverse_snr);
        self.entries[entry].operating_point(unit_power, ln_multiplier - unit_power.ln()).cost
    }

    /// Byte `k` is the catalogue entry of the best X or Y mode with `k` steps, or 0 if there is none. The arguments are the
    /// logarithms of the strong SNR over the weak one, and of `μ` times the strong SNR.
    #[inline(always)]
    pub fn best_pairs(&mut self, ln_ratio: f64, ln_multiplier: f64) -> u64 {
        let row = ((ln_ratio / GRID.0) as i32).clamp(0, GRID.1 as i32 - 1) as usize;
        let column = ((ln_multiplier / (4.0 * GRID.0)) as i32).clamp(0, GRID.2 as i32 - 1) as usize;
        match self.best_pairs[row * GRID.2 + column] {
            0 => self.find_best_pairs(row, column),
            known => known,
        }
    }

    #[cold]
    fn find_best_pairs(&mut self, row: usize, column: usize) -> u64 {
        let inverse_snr = [1.0, ((row as f64 + 0.5) * GRID.0).exp()];
        let ln_multiplier = (column as f64 + 0.5) * 4.0 * GRID.0;
        let mut least = [f64::INFINITY; 8];
        let mut best = [0; 8];
        for entry in MAX_AXIS_BITS + 1..self.entries.len() {
            let steps = self.entries[entry].transmission_mode.steps();
            let cost = self.of_pair(entry, inverse_snr, ln_multiplier);
            if cost < least[steps] {
                (least[steps], best[steps]) = (cost, entry as u8);
            }
        }
        self.best_pairs[row * GRID.2 + column] = u64::from_le_bytes(best);
        u64::from_le_bytes(best)
    }

    /// The least cost of a match, and the entries of its two subchannels.
    pub fn best(&mut self, ranks: [usize; 2], steps: usize) -> (f64, [usize; 2]) {
        let mut best = (f64::INFINITY, [0; 2]);
        for weak in steps.saturating_sub(MAX_AXIS_BITS)..=steps.min(MAX_AXIS_BITS) {
            let cost = self.alone[ranks[0]][steps - weak] + self.alone[ranks[1]][weak];
            best = if cost < best.0 { (cost, [steps - weak, weak]) } else { best };
        }
        let (2..=MAX_AXIS_BITS, Some(&weak)) = (steps, self.inverse_snrs.get(ranks[1])) else { return best };
        let strong = self.inverse_snrs[ranks[0]];
        let entry = usize::from(self.best_pairs(weak.1 - strong.1, self.ln_multiplier - strong.1).to_le_bytes()[steps]);
        let cost = self.of_pair(entry, [strong.0, weak.0], self.ln_multiplier);
        if entry > 0 && cost < best.0 { (cost, [entry; 2]) } else { best }
    }

    /// The cost of a match with a step less, as it is, and with a step more.
    pub fn around(&mut self, Match { ranks, steps }: Match) -> [f64; 3] {
        [steps.checked_sub(1), Some(steps), Some(steps + 1)]
            .map(|steps| steps.map_or(f64::INFINITY, |steps| self.best(ranks, steps).0))
    }
}
