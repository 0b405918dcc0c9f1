//! Breathing k-means (Fritzke 2020): add means where the error is largest, then remove those that are needed least.

use crate::linalg::Matrix;
use crate::linalg::random::{Rng, gaussian};
use crate::linalg::vector::first_least;
use crate::problem::kmeans::lloyd::partition::Partition;
use crate::solver::Deadline;

/// Lloyd's iterations on a candidate stop at this relative gain. A breath must gain as much to count.
pub(super) const ROUGH_GAIN: f64 = 1e-4;
/// With the extra means in place, Lloyd need only show which of them are of use.
const INHALED_GAIN: f64 = 3e-3;
/// An outlier holds this share of its cluster's error, and so many times the mean share.
const OUTLIER_SHARE: f64 = 0.02;
const OUTLIER_RATIO: f64 = 4.0;

fn ascending(values: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    order
}

/// The means, and a new one in each of the `count` clusters with the largest error: close beside the old one, or on the
/// cluster's farthest row if that is an outlier, which Lloyd's iterations from beside the old one would not split off.
fn with_more_means(partition: &Partition, count: usize, rng: &mut Rng) -> Matrix {
    let Partition { means, labels, sizes, .. } = partition;
    let (mut errors, mut farthest) = (vec![0.0; sizes.len()], vec![(0.0, 0); sizes.len()]);
    for (row, (&square, &label)) in partition.squares().iter().zip(labels).enumerate() {
        errors[label] += square;
        if square >= farthest[label].0 {
            farthest[label] = (square, row);
        }
    }
    let outlier = |label: usize| {
        let (square, row) = farthest[label];
        (square > errors[label] * OUTLIER_SHARE.max(OUTLIER_RATIO / sizes[label] as f64)).then_some(row)
    };
    let parents: Vec<usize> = (0..means.rows()).chain(ascending(&errors).into_iter().rev().take(count)).collect();
    let spread = 0.01 * (partition.inertia / (labels.len() * means.cols()) as f64).sqrt();
    Matrix::from_fn(parents.len(), means.cols(), |i, j| match outlier(parents[i]) {
        _ if i < means.rows() => means[(i, j)],
        Some(row) => partition.rows.plain[(row, j)],
        None => means[(parents[i], j)] + spread * gaussian(rng),
    })
}

/// The means without the `count` whose loss costs least. Two close means each look needless, so the nearest neighbour of
/// one that is removed is spared.
fn with_fewer_means(partition: &Partition, count: usize) -> Matrix {
    let (means, total) = (&partition.means, partition.sizes.len());
    let apart = |a: usize, b: usize| {
        if a == b { f64::INFINITY } else { means.row(a).iter().zip(means.row(b)).map(|(x, y)| (x - y).powi(2)).sum() }
    };
    let (mut is_removed, mut is_spared, mut removed) = (vec![false; total], vec![false; total], 0);
    for label in ascending(&partition.utilities()) {
        if removed < count && !is_spared[label] {
            (is_removed[label], removed) = (true, removed + 1);
            is_spared[first_least((0..total).map(|other| apart(label, other)))] = true;
        }
    }
    means.select_rows(&(0..total).filter(|&label| !is_removed[label]).collect::<Vec<_>>())
}

/// The best partition met in breaths from `best`, and their number. A breath that gains nothing makes the next shallower.
pub(super) fn breathe<'a>(mut best: Partition<'a>, rng: &mut Rng, deadline: &Deadline) -> (Partition<'a>, usize) {
    let (rows, k, mut breaths) = (best.rows, best.sizes.len(), 0);
    let (mut depth, mut latest) = ((3 + k / 10).min(k).min(best.labels.len() - k), None);
    while depth > 0 && k > 1 && best.inertia > 0.0 && !deadline.has_passed() {
        let inhaled = Partition::around(rows, &with_more_means(latest.as_ref().unwrap_or(&best), depth, rng))
            .lloyd(INHALED_GAIN, deadline);
        if deadline.has_passed() {
            break;
        }
        let exhaled = Partition::around(rows, &with_fewer_means(&inhaled, depth)).lloyd(ROUGH_GAIN, deadline);
        if exhaled.inertia >= (1.0 - ROUGH_GAIN) * best.inertia {
            depth -= depth.div_ceil(8);
        }
        (best, latest) = if exhaled.inertia < best.inertia { (exhaled, None) } else { (best, Some(exhaled)) };
        breaths += 1;
    }
    (best, breaths)
}
