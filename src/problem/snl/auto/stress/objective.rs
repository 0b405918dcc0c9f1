//! Weighted least squares on distances, with penalties on distances that contradict the radio range.

use std::ops::Range;

use crate::linalg::Matrix;
use crate::linalg::simd::row::{Narrow, ShortRow};
use crate::linalg::simd::{Vectors, vectorized};
use crate::linalg::sparse::Adjacency;
use crate::manifold::{Manifold, SphereIntersections};
use crate::problem::snl::estimation::loss::Loss;
use crate::problem::snl::geometry::distance;
use crate::problem::snl::model::objective::{evaluate_by_tiles, range_pass};
use crate::solver::{Objective, Point};

/// What is known of a pair at distance `t`. It costs `weight·(t − distance)²/2`, and as much again for
/// [`Stress::wall_weight`] and its distance from `allowed`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Spring {
    pub(super) distance: f64,
    pub(super) weight: f64,
    pub(super) allowed: [f32; 2],
}

impl Spring {
    pub(super) const ANY_DISTANCE: [f32; 2] = [0.0, f32::INFINITY];

    /// Twice the cost at distance `t`, and the cost's derivative.
    #[inline(always)]
    pub(super) fn at(self, t: f64, wall_weight: f64) -> (f64, f64) {
        let (low, high) = (f64::from(self.allowed[0]), f64::from(self.allowed[1]));
        let raised = if t < low { low } else { t };
        let (misfit, trespass) = (t - self.distance, t - if raised > high { high } else { raised });
        let (pull, push) = (self.weight * misfit, wall_weight * trespass);
        (pull * misfit + push * trespass, pull + push)
    }
}

pub(super) struct Stress<'a> {
    pub(super) manifold: &'a SphereIntersections,
    pub(super) springs: Adjacency<Spring>,
    pub(super) wall_weight: f64,
}

impl Stress<'_> {
    /// Lowers each weight as the loss demands for its misfit at `x`, where a weight of 1 stands for noise of `level`.
    pub(super) fn discount_outliers(&mut self, x: &Matrix, loss: Loss, level: f64) {
        self.springs.update(|i, j, spring| {
            spring.weight *=
                loss.discount(spring.weight.sqrt() * (distance(x.row(i), x.row(j)) - spring.distance) / level);
        });
    }

    #[inline(always)]
    fn gradient_wide<R: ShortRow>(&self, simd: impl Vectors, x: &[f64], rows: &Range<usize>, tile: &mut [f64]) -> f64 {
        let mut cost = 0.0;
        for i in rows.clone() {
            let (own, mut sum) = (R::load(x, i), R::ZERO);
            for (j, spring) in self.springs.neighbours(i) {
                let difference = own.minus(simd, R::load(x, j));
                let t = (difference.dot(simd, difference) + 1e-60).sqrt();
                let (twice_cost, force) = spring.at(t, self.wall_weight);
                sum = sum.plus(simd, force / t, difference);
                cost += twice_cost;
            }
            sum.store(tile, i - rows.start);
        }
        0.25 * cost
    }

    fn gradient_tile(&self, x: &Matrix, rows: &Range<usize>, tile: &mut [f64]) -> f64 {
        vectorized!(|simd| match x.cols() {
            2 => self.gradient_wide::<Narrow<2>>(simd, x.padded(), rows, tile),
            _ => self.gradient_wide::<Narrow<3>>(simd, x.padded(), rows, tile),
        })
    }
}

impl Objective for Stress<'_> {
    fn manifold(&self) -> &dyn Manifold {
        self.manifold
    }

    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        let mut cost = [0.0];
        range_pass(x, self.springs.mean_degree()).run([gradient.padded_mut()], &mut cost, |rows, [tile], sum| {
            sum[0] += self.gradient_tile(x, &rows, tile);
        });
        cost[0]
    }

    fn evaluate(&self, point: &mut Point, against: &[&Matrix], products: &mut [f64]) {
        let shape = (self.manifold, self.springs.mean_degree());
        evaluate_by_tiles(shape, point, (against, products), |x, rows, tile| self.gradient_tile(x, rows, tile));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::manifold::SphereSection;
    use crate::solver::taylor::check_gradient;

    #[test]
    fn the_gradient_passes_the_taylor_check() {
        for cols in [2, 3] {
            let manifold = SphereIntersections::new(vec![SphereSection::new(cols, &[]).unwrap(); 12]).unwrap();
            let spring = |i: usize| Spring {
                distance: 1.0,
                weight: i as f64,
                allowed: [[3.0, f32::INFINITY], [0.0, 1.0]][i % 2],
            };
            let springs = Adjacency::from_edges(12, (0..12).map(|i| (i, (i + 5) % 12, spring(i))));
            let stress = Stress { manifold: &manifold, springs, wall_weight: 4.0 };
            assert!(check_gradient(&stress, &manifold.random_point(1), 2).passed());
        }
    }
}
