//! Lloyd's steps on batches of a [`Sketch`], with momentum.

use std::ops::Range;

use rdrsom_core::linalg::random::{Rng, RngExt};
use rdrsom_core::linalg::{Matrix, vector};

use super::sketch::{GROUP, Sketch};

/// Two minima differ if moving the means of one to the other's would add this fraction to the inertia.
const DISTINCT: f64 = 0.03;
const MOMENTUM: f64 = 0.65;
/// The first steps after a mean has moved are long, and momentum would overshoot.
const PLAIN_STEPS: usize = 4;

/// A run of steps, each on a new batch.
pub(super) struct Stage {
    pub(super) steps: usize,
    /// A batch has at least so many groups, and all together hold at least this share of the rows.
    pub(super) groups_per_mean: usize,
    pub(crate) share: f64,
    pub(super) is_resting: bool,
}

/// Means in motion, and once they are measured a minimum.
#[derive(Clone)]
pub(super) struct MiniBatchMeans {
    pub(crate) means: Matrix,
    velocity: Matrix,
    /// Each mean's share of the rows in the last batch.
    shares: Vec<f64>,
    pub(crate) inertia: f64,
    /// The rounds that have hopped from here.
    pub(super) rounds: usize,
}

impl MiniBatchMeans {
    pub(crate) fn new(means: Matrix) -> Self {
        Self {
            velocity: means.zeros_like(),
            shares: vec![0.0; means.rows()],
            inertia: f64::NAN,
            rounds: 0,
            means,
        }
    }

    /// The same means, with one moved to a random row.
    pub(super) fn kicked(&self, sketch: &Sketch, rng: &mut Rng) -> Self {
        let mut means = self.means.clone();
        let row = sketch.row(rng.random_range(0..GROUP * sketch.group_count()));
        let moved = means.row_mut(rng.random_range(0..self.means.rows()));
        moved
            .iter_mut()
            .zip(row)
            .for_each(|(mean, value)| *mean = value);
        Self::new(means)
    }

    /// Takes `pace` times Lloyd's step on some groups, with some of the last step.
    fn step(&mut self, sketch: &Sketch, groups: Range<usize>, pace: f64, momentum: f64) {
        let rows = GROUP * groups.len();
        let sums = sketch.sums(&self.means, groups);
        for label in 0..self.means.rows() {
            let size = sums[(label, self.means.cols())];
            let mean = self.means.row_mut(label);
            for ((mean, velocity), sum) in mean
                .iter_mut()
                .zip(self.velocity.row_mut(label))
                .zip(sums.row(label))
            {
                *velocity = if size > 0.0 {
                    momentum * *velocity + pace * (sum / size - *mean)
                } else {
                    0.0
                };
                *mean += *velocity;
            }
            self.shares[label] = size / rows as f64;
        }
    }

    pub(super) fn is_same_minimum(&self, other: &Self) -> bool {
        remoteness(&self.means, &self.shares, &other.means) <= DISTINCT * self.inertia
    }
}

impl Stage {
    pub(super) fn batch(&self, sketch: &Sketch, k: usize) -> usize {
        (self.groups_per_mean * k)
            .max((self.share * sketch.group_count() as f64) as usize / self.steps)
    }

    pub(crate) fn run(&self, sketch: &Sketch, troop: &mut [MiniBatchMeans], rng: &mut Rng) {
        let first = rng.random_range(0..sketch.group_count());
        let batch = self.batch(sketch, troop[0].means.rows());
        for step in 0..self.steps {
            let pace = if self.is_resting {
                (1.5 * (1.0 - step as f64 / self.steps as f64)).min(1.0)
            } else {
                1.0
            };
            let momentum = if step < PLAIN_STEPS { 0.0 } else { MOMENTUM };
            let start = first + step * batch;
            troop
                .iter_mut()
                .for_each(|drift| drift.step(sketch, start..start + batch, pace, momentum));
        }
    }
}

/// The mean squared distance from a row's own mean to the nearest of `others`.
fn remoteness(means: &Matrix, shares: &[f64], others: &Matrix) -> f64 {
    let square = |a: usize, b: usize| {
        means
            .row(a)
            .iter()
            .zip(others.row(b))
            .map(|(a, b)| (a - b).powi(2))
            .sum()
    };
    let nearest = |a: usize| {
        (0..others.rows())
            .map(|b| square(a, b))
            .fold(f64::INFINITY, f64::min)
    };
    vector::dot(shares, &(0..means.rows()).map(nearest).collect::<Vec<_>>())
}
