//! k-means++ seeding (Arthur and Vassilvitskii 2007): a row becomes a new mean with a probability proportional to its
//! squared distance from the present ones.

use rdrsom_core::linalg::random::{Rng, RngExt};
use rdrsom_core::linalg::{Matrix, vector};
use rdrsom_core::solver::Deadline;

use super::rows::Rows;

/// A draw passes over this many rows at a time.
const STRETCH: usize = 512;

/// The first index at which the running sum of `weights` exceeds `level`, and what is left of the level there.
fn crossing(weights: &[f64], mut level: f64) -> (usize, f64) {
    let mut index = 0;
    while index + 1 < weights.len() && weights[index] <= level {
        level -= weights[index];
        index += 1;
    }
    (index, level)
}

/// Of a few rows drawn with probability proportional to `squares`, their squared distances to the nearest mean, the
/// one that as a new mean lowers these most.
pub(crate) fn draw_mean(rows: &Rows, squares: &[f64], draws: usize, rng: &mut Rng) -> usize {
    let errors = rows.weigh(squares);
    let stretches: Vec<&[f64]> = errors[..rows.plain.rows()].chunks(STRETCH).collect();
    let sums: Vec<f64> = stretches
        .iter()
        .map(|stretch| vector::sum(stretch))
        .collect();
    let draw = |_| {
        let (stretch, level) = crossing(&sums, rng.random::<f64>() * vector::sum(&sums));
        let (offset, _) = crossing(stretches[stretch], level);
        STRETCH * stretch + offset
    };
    let drawn: Vec<usize> = (0..draws).map(draw).collect();
    drawn[vector::first_least(
        rows.totals_with(squares, &rows.plain.select_rows(&drawn))
            .into_iter(),
    )]
}

/// Greedy k-means++ seeding. Means that the deadline leaves no time for are rows drawn uniformly.
pub(crate) fn seeds(rows: &Rows, k: usize, rng: &mut Rng, deadline: &Deadline) -> Matrix {
    let count = rows.plain.rows();
    let mut seeds = vec![match &rows.weights {
        Some(weights) => {
            crossing(
                &weights[..count],
                rng.random::<f64>() * vector::sum(weights),
            )
            .0
        }
        None => rng.random_range(0..count),
    }];
    let mut squares = rows.padded(|_| f64::INFINITY);
    while seeds.len() < k && !deadline.has_passed() {
        rows.lower(&mut squares, seeds[seeds.len() - 1]);
        seeds.push(draw_mean(rows, &squares, 2 + (k as f64).ln() as usize, rng));
    }
    seeds.resize_with(k, || rng.random_range(0..rows.plain.rows()));
    rows.plain.select_rows(&seeds)
}
