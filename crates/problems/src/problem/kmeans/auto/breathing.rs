//! Breathing k-means (Fritzke 2020): add means where the error is largest, then merge those that are needed least.

use rdrsom_core::linalg::Matrix;
use rdrsom_core::linalg::random::{Rng, gaussian};
use rdrsom_core::linalg::vector::{first_least, sort_by_real};
use rdrsom_core::solver::Deadline;

use crate::problem::kmeans::lloyd::partition::{Partition, cheapest_merge};

/// Lloyd's iterations on a candidate stop at this relative gain. A breath must gain as much to count.
pub(super) const ROUGH_GAIN: f64 = 1e-4;
/// With the extra means in place, Lloyd need only show which of them are of use.
const INHALED_GAIN: f64 = 3e-3;
/// An outlier holds this share of its cluster's error, and so many times the mean share.
const OUTLIER_SHARE: f64 = 0.02;
const OUTLIER_RATIO: f64 = 4.0;

/// The means, and a new one in each of the `count` clusters with the largest error: close beside the old one, or on the
/// cluster's farthest row if that is an outlier, which Lloyd's iterations from beside the old one would not split off.
fn with_more_means(partition: &Partition, count: usize, rng: &mut Rng) -> Matrix {
    let Partition {
        means,
        labels,
        sizes,
        ..
    } = partition;
    let mut errors = vec![0.0; sizes.len()];
    let mut farthest = vec![(0.0, 0); sizes.len()];
    for (row, (&square, &label)) in partition
        .rows
        .weigh(&partition.squares())
        .iter()
        .zip(labels)
        .enumerate()
    {
        errors[label] += square;
        let (largest, _) = farthest[label];
        if square >= largest {
            farthest[label] = (square, row);
        }
    }
    let outlier = |label: usize| {
        let (square, row) = farthest[label];
        (square > errors[label] * OUTLIER_SHARE.max(OUTLIER_RATIO / sizes[label])).then_some(row)
    };
    let mut worst: Vec<usize> = (0..errors.len()).collect();
    sort_by_real(&mut worst, |&i| -errors[i]);
    let parents: Vec<usize> = (0..means.rows())
        .chain(worst.into_iter().take(count))
        .collect();
    let spread = 0.01 * partition.deviation();
    Matrix::from_fn(parents.len(), means.cols(), |i, j| {
        match outlier(parents[i]) {
            _ if i < means.rows() => means[(i, j)],
            Some(row) => partition.rows.plain[(row, j)],
            None => means[(parents[i], j)] + spread * gaussian(rng),
        }
    })
}

/// The means after `count` merges, each of the two clusters whose union adds least to the inertia (Ward 1963).
fn with_merged_means(partition: &Partition, count: usize) -> Matrix {
    let mut means = partition.means.clone();
    let mut sizes = partition.sizes.clone();

    let mut partners: Vec<(usize, f64)> = (0..sizes.len())
        .map(|a| cheapest_merge(&means, &sizes, a))
        .collect();
    for _ in 0..count {
        let a = first_least(partners.iter().map(|&(_, cost)| cost));
        let (b, _) = partners[a];
        let share = sizes[b] / (sizes[a] + sizes[b]);
        (0..means.cols()).for_each(|j| means[(a, j)] += share * (means[(b, j)] - means[(a, j)]));
        sizes[a] += sizes[b];
        sizes[b] = 0.0;
        partners[b] = (b, f64::INFINITY);
        // A union is never a cheaper partner than both its parts were.
        for other in (0..sizes.len()).filter(|&other| sizes[other] > 0.0) {
            let (partner, _) = partners[other];
            if [a, b].contains(&partner) {
                partners[other] = cheapest_merge(&means, &sizes, other);
            }
        }
    }
    means.select_rows(
        &(0..sizes.len())
            .filter(|&label| sizes[label] > 0.0)
            .collect::<Vec<_>>(),
    )
}

/// The best partition met in breaths from `best`, and their number. A breath that gains nothing makes the next shallower.
pub(super) fn breathe<'a>(
    mut best: Partition<'a>,
    rng: &mut Rng,
    deadline: &Deadline,
) -> (Partition<'a>, usize) {
    let rows = best.rows;
    let k = best.sizes.len();
    let mut breaths = 0;
    let mut depth = (4 + k / 4).min(k).min(best.labels.len() - k);
    let mut latest = None;
    while depth > 0 && k > 1 && best.inertia > 0.0 && !deadline.has_passed() {
        let inhaled = Partition::around(
            rows,
            &with_more_means(latest.as_ref().unwrap_or(&best), depth, rng),
        )
        .lloyd(INHALED_GAIN, deadline);
        if deadline.has_passed() {
            break;
        }
        let exhaled = Partition::around(rows, &with_merged_means(&inhaled, depth))
            .lloyd(ROUGH_GAIN, deadline);
        if exhaled.inertia >= (1.0 - ROUGH_GAIN) * best.inertia {
            depth -= depth.div_ceil(3);
        }
        (best, latest) = if exhaled.inertia < best.inertia {
            (exhaled, None)
        } else {
            (best, Some(exhaled))
        };
        breaths += 1;
    }
    (best, breaths)
}
