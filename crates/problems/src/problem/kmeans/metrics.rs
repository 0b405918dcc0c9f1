//! The adjusted Rand index (Hubert and Arabie 1985), which measures the agreement of two labellings.

use std::collections::BTreeMap;

/// The adjusted Rand index: 1 for the same division of the rows, and 0 on average for unrelated ones.
pub fn adjusted_rand_index(first: &[usize], second: &[usize]) -> f64 {
    let pairs_within = |key: &dyn Fn(usize, usize) -> (usize, usize)| {
        let mut sizes = BTreeMap::new();
        first
            .iter()
            .zip(second)
            .for_each(|(&a, &b)| *sizes.entry(key(a, b)).or_insert(0.0) += 1.0);
        sizes
            .values()
            .map(|size: &f64| size * (size - 1.0) / 2.0)
            .sum::<f64>()
    };
    let both = pairs_within(&|a, b| (a, b));
    let all = pairs_within(&|_, _| (0, 0));
    let in_first = pairs_within(&|a, _| (a, 0));
    let in_second = pairs_within(&|_, b| (0, b));
    let expected = in_first * in_second / all.max(1.0);
    let most = (in_first + in_second) / 2.0;
    if most == expected {
        1.0
    } else {
        (both - expected) / (most - expected)
    }
}
