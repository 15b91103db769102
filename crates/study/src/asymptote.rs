//! The differences between QAM points, and the X-Code's asymptote that is summed over them.

use pairwave_core::Qam;
use pairwave_core::internal::analysis::Pam;

/// [`x_code_asymptote`](crate::theory::x_code_asymptote) for any angle, in radians.
pub fn x_code_asymptote_at(qam: Qam, snr_db: f64, angle: f64) -> f64 {
    let levels = f64::from(Pam::of(qam).levels());
    let (sin, cos) = angle.sin_cos();
    let terms = differences(qam).map(|([p, q], share, _)| share / ((p * cos + q * sin).powi(6) * (p * p + q * q)));
    70.0 / 81.0 * ((levels * levels - 1.0) * 10f64.powf(-snr_db / 10.0)).powi(4) * terms.sum::<f64>()
}

/// For a PAM of so many levels and each distance in steps: the share of points that have a neighbour so far up, and the
/// mean bits by which they differ from it, over all points.
pub fn neighbours(levels: u32, distance: i32) -> (f64, f64) {
    let distance = distance.unsigned_abs();
    let bits: u32 = (distance..levels).map(|level| Pam::label_distance(level, level - distance)).sum();
    (f64::from(levels - distance) / f64::from(levels), f64::from(bits) / f64::from(levels))
}

/// Each difference of two points of a square lattice, with the share of points that have it and their mean wrong bits.
pub fn differences(qam: Qam) -> impl Iterator<Item = ([f64; 2], f64, f64)> {
    let levels = Pam::of(qam).levels();
    let most = Pam::of(qam).levels() as i32 - 1;
    (-most..=most).flat_map(move |p| (-most..=most).map(move |q| (p, q))).filter(|steps| *steps != (0, 0)).map(
        move |(p, q)| {
            let first = neighbours(levels, p);
            let second = neighbours(levels, q);
            ([p.into(), q.into()], first.0 * second.0, first.1 * second.0 + first.0 * second.1)
        },
    )
}
