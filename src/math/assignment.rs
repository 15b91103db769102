//! The assignment problem, by the Hungarian method in its shortest-augmenting-path form.

/// For each row of a square matrix, its column in the assignment of least total cost.
///
/// A cost that is not finite leaves every row on its own column.
#[allow(clippy::ptr_arg, reason = "`lsap` takes a `&Vec`")]
pub fn assign(size: usize, costs: &Vec<f64>) -> Vec<usize> {
    lsap::solve(size, size, costs, false).map_or_else(|_| (0..size).collect(), |(_, columns)| columns)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{cases, permutations};

    proptest! {
        #![proptest_config(cases(200))]
        #[test]
        fn assignment_equals_brute_force(size in 0usize..7, ties: bool, raw in prop::collection::vec(0.0..4.0f64, 36)) {
            let costs: Vec<f64> = raw[..size * size].iter().map(|cost| if ties { cost.floor() } else { *cost }).collect();
            let total = |columns: &[usize]| (0..size).map(|row| costs[row * size + columns[row]]).sum::<f64>();
            let found = assign(size, &costs);
            let all = permutations(size);
            prop_assert!(all.contains(&found));
            prop_assert!(all.iter().all(|other| total(&found) <= total(other) + 1e-12));
        }
    }
}
