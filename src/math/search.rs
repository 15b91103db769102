//! Searches along one real variable.

/// Where `cost` is least in `low..=high`: the best of `steps + 1` even points, refined by golden section.
pub fn minimise(low: f64, high: f64, steps: usize, mut cost: impl FnMut(f64) -> f64) -> f64 {
    const SHRINK: f64 = 0.618_033_988_749_895;
    let step = (high - low) / steps as f64;
    let grid = (0..=steps).map(|k| low + step * k as f64).map(|x| (x, cost(x)));
    let (best, least) = grid.fold((low, f64::INFINITY), |best, next| if next.1 < best.1 { next } else { best });
    let (mut outer, mut far) = ((best - step).max(low), (best + step).min(high));
    let mut inner = outer + SHRINK * (far - outer);
    let mut at_inner = cost(inner);
    for _ in 0..24 {
        let probe = far + SHRINK * (outer - far);
        let at_probe = cost(probe);
        if at_probe < at_inner {
            (far, inner, at_inner) = (inner, probe, at_probe);
        } else {
            (outer, far) = (far, probe);
        }
    }
    if at_inner < least { inner } else { best }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_deepest_of_several_minima_is_found() {
        let found =
            minimise(0.0, 10.0, 30, |x| (3.0 * x).cos() + 0.05 * (x - 5.0 * std::f64::consts::FRAC_PI_3).powi(2));
        assert!((found - 5.0 * std::f64::consts::FRAC_PI_3).abs() < 1e-4, "{found}");
        assert_eq!(minimise(1.0, 2.0, 8, |x| x), 1.0);
    }
}
