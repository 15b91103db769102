//! The phase that a receiver adds to each snapshot.
//!
//! A card's oscillator and its packet timing differ from packet to packet, so it measures
//!
//! ```text
//! G[s, k] = H[s, k]·e^(j·(φ[s] + θ[s]·f[k]))
//! ```
//! for snapshot `s` at the frequency `f[k]`. Within a snapshot that does no harm. Between snapshots it looks like a channel
//! that changes wholly. With `z[k] = Σ G[s, k]·G*[s − 1, k]` over the antennas, the differences from the snapshot before are
//!
//! ```text
//! θ = arg Σ z[k + 1]·z*[k],      φ = arg Σ z[k]·e^(−j·θ·f[k])
//! ```

use std::sync::Arc;

use num_complex::{Complex32, Complex64};

use crate::channel::matrices::Matrices;
use crate::math::precision::{narrow, widen};

/// Snapshots that [`has_own_phases`] looks at.
const EXAMINED: usize = 256;
/// With fewer entries than this in a snapshot, a fit of two angles explains much of any change.
const MIN_ENTRIES: usize = 4;

/// Turns `snapshot` by the `φ` and `θ` that bring it nearest to `previous`. `frequencies` rise, in subcarrier spacings.
fn align_to(previous: &[Complex32], snapshot: &mut [Complex32], frequencies: &[usize]) {
    let antennas = snapshot.len() / frequencies.len();
    let product = |(new, old): (&[Complex32], &[Complex32])| -> Complex64 {
        new.iter().zip(old).map(|(new, old)| widen(new) * widen(old).conj()).sum()
    };
    let z: Vec<Complex64> = snapshot.chunks(antennas).zip(previous.chunks(antennas)).map(product).collect();
    let spacing = frequencies.windows(2).map(|two| two[1] - two[0]).min().unwrap_or(1);
    let neighbours = (1..z.len()).filter(|k| frequencies[*k] - frequencies[k - 1] == spacing);
    let slope = neighbours.map(|k| z[k] * z[k - 1].conj()).sum::<Complex64>().arg() / spacing as f64;
    let unslope = |k: usize| Complex64::cis(-slope * frequencies[k] as f64);
    let phase = (0..z.len()).map(|k| z[k] * unslope(k)).sum::<Complex64>().arg();
    for (k, entries) in snapshot.chunks_mut(antennas).enumerate() {
        let turn = unslope(k) * Complex64::cis(-phase);
        entries.iter_mut().for_each(|entry| *entry = narrow(widen(entry) * turn));
    }
}

/// Aligns each snapshot to the one before.
pub fn align(matrices: &mut Matrices, frequencies: &[usize]) {
    let length = matrices.per_snapshot * matrices.rx * matrices.tx;
    let values = Arc::make_mut(&mut matrices.values);
    for start in (length..values.len()).step_by(length) {
        let (earlier, later) = values.split_at_mut(start);
        align_to(&earlier[start - length..], &mut later[..length], frequencies);
    }
}

/// Whether snapshots differ from their neighbours by more than −10 dB, and aligning them removes three quarters of that.
pub fn has_own_phases(matrices: &Matrices) -> bool {
    let length = matrices.per_snapshot * matrices.rx * matrices.tx;
    let frequencies = Vec::from_iter(0..matrices.per_snapshot);
    let distance =
        |a: &[Complex32], b: &[Complex32]| -> f64 { a.iter().zip(b).map(|(a, b)| widen(&(a - b)).norm_sqr()).sum() };
    let [mut energy, mut before, mut after] = [0.0; 3];
    let snapshots = matrices.values.chunks(length).take(EXAMINED);
    for (previous, snapshot) in snapshots.clone().zip(snapshots.skip(1)) {
        let mut aligned = snapshot.to_vec();
        align_to(previous, &mut aligned, &frequencies);
        energy += snapshot.iter().map(|entry| widen(entry).norm_sqr()).sum::<f64>();
        before += distance(previous, snapshot);
        after += distance(previous, &aligned);
    }
    length >= MIN_ENTRIES && before > 0.1 * energy && after < 0.25 * before
}
