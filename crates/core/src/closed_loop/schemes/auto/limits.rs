//! The limits of the search for a loading, whether for one draw or for sixteen at once.

/// The SNRs are scaled so that plain loading's squared packing radius lies in this range. Outside it, the best choice
/// no longer changes.
pub const SQUARED_RADII: (f64, f64) = (2.0, 50.0);
/// A subchannel whose SNR is this many times below the strongest carries bits only because the others are full. Its
/// inverse SNR is capped here when the lower limit of [`SQUARED_RADII`] is applied, so that the plan can give it up.
pub const HOPELESS: f64 = 4096.0;
/// All pairings of four subchannels, by rank.
pub const PAIRINGS: [[[usize; 2]; 2]; 3] = [[[0, 3], [1, 2]], [[0, 2], [1, 3]], [[0, 1], [2, 3]]];
/// The rounds in which steps are moved between pairs.
pub const ROUNDS: usize = 3;
