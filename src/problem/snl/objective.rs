//! The paper's objective, `Σ(‖Rᵢ − Rⱼ‖² − dᵢⱼ²)²/2 − λ‖R − mean(R)‖²` with `λ = 0.1/n`.
//!
//! Each row gathers over its own ranges. Every range is thus worked twice, but no two threads write one row.

use std::ops::Range;

use crate::linalg::pass::Pass;
use crate::linalg::row::{ShortRow, with_short_row};
use crate::linalg::simd::{Vectors, vectorized};
use crate::linalg::sparse::Adjacency;
use crate::linalg::{Matrix, dense, vector, with_scratch};
use crate::manifold::rowwise::RowGeometry;
use crate::manifold::{Manifold, SphereIntersections};
use crate::solver::{Objective, Point};

/// The paper's objective on a [`Model`](super::Model).
#[derive(Clone, Debug)]
pub struct Snl {
    manifold: SphereIntersections,
    pub(super) squared_ranges: Adjacency,
    /// The leading rows, on which the regulariser acts.
    pub(super) sensors: usize,
    pub(super) lambda: f64,
}

/// The fused evaluation of an objective on sphere intersections, whose `euclidean` writes a tile of the Euclidean
/// gradient and returns that tile's share of the cost.
pub(super) fn evaluate_by_tiles(
    (manifold, mean_degree): (&SphereIntersections, usize),
    point: &mut Point,
    (against, products): (&[&Matrix], &mut [f64]),
    euclidean: impl Fn(&Matrix, &Range<usize>, &mut [f64]) -> f64 + Sync,
) {
    point.multipliers.resize(point.x.rows(), 0.0);
    point.measure(products, |Point { x, gradient, multipliers, cost, .. }, products| {
        with_scratch(1 + products.len(), |sums| {
            range_pass(x, mean_degree).run(
                [gradient.padded_mut(), multipliers],
                sums,
                |rows, [tile, multipliers], sums| {
                    sums[0] += euclidean(x, &rows, tile);
                    manifold.project_tile(&rows, x, tile, multipliers);
                    vector::measure_tile(tile, &rows, against, &mut sums[1..]);
                },
            );
            *cost = sums[0];
            products.copy_from_slice(&sums[1..]);
        });
    });
}

/// The padded mean of the leading rows.
fn mean_row(x: &Matrix, count: usize) -> [f64; 24] {
    let mut mean = [0.0; 24];
    Pass::over_rows(count, x.stride())
        .run([], &mut mean[..x.stride()], |rows, [], sums| dense::add_column_sums(x.tile(&rows), sums));
    mean.map(|sum| sum / count as f64)
}

pub(super) fn range_pass(x: &Matrix, mean_degree: usize) -> Pass {
    Pass::over(x).costing(2 + mean_degree)
}

impl Snl {
    pub(super) fn new(manifold: SphereIntersections, squared_ranges: Adjacency, sensors: usize) -> Self {
        Self { manifold, squared_ranges, sensors, lambda: 0.1 / sensors as f64 }
    }

    #[inline(always)]
    fn gradient_rows<R: ShortRow>(
        &self,
        simd: impl Vectors,
        x: &[f64],
        mean: R,
        rows: &Range<usize>,
        tile: &mut [f64],
    ) -> f64 {
        let mut cost = 0.0;
        for i in rows.clone() {
            let own = R::load(x, i);
            let (mut pull, mut misfit) = (R::ZERO, 0.0);
            for (j, square) in self.squared_ranges.neighbours(i) {
                let difference = own.minus(simd, R::load(x, j));
                let excess = difference.dot(simd, difference) - square;
                pull = pull.plus(simd, excess, difference);
                misfit += excess * excess;
            }
            let (spread, lambda) = (own.minus(simd, mean), if i < self.sensors { self.lambda } else { 0.0 });
            cost += 0.25 * misfit - lambda * spread.dot(simd, spread);
            pull.plus(simd, 1.0, pull).plus(simd, -2.0 * lambda, spread).store(tile, i - rows.start);
        }
        cost
    }

    fn gradient_tile(&self, x: &Matrix, mean: &[f64], rows: &Range<usize>, tile: &mut [f64]) -> f64 {
        vectorized!(|simd| with_short_row!(
            R = x.cols(),
            self.gradient_rows(simd, x.padded(), R::load(mean, 0), rows, tile)
        ))
    }

    #[inline(always)]
    fn hessian_rows<R: ShortRow>(
        &self,
        simd: impl Vectors,
        (x, v): (&[f64], &[f64]),
        mean: R,
        rows: &Range<usize>,
        tile: &mut [f64],
    ) {
        for i in rows.clone() {
            let (own, own_change) = (R::load(x, i), R::load(v, i));
            let mut sum = R::ZERO;
            for (j, square) in self.squared_ranges.neighbours(i) {
                let (difference, change) = (own.minus(simd, R::load(x, j)), own_change.minus(simd, R::load(v, j)));
                let (excess, stretch) = (difference.dot(simd, difference) - square, 2.0 * difference.dot(simd, change));
                sum = sum.plus(simd, 1.0, R::ZERO.plus(simd, excess, change).plus(simd, stretch, difference));
            }
            let lambda = if i < self.sensors { self.lambda } else { 0.0 };
            sum.plus(simd, 1.0, sum)
                .plus(simd, -2.0 * lambda, own_change.minus(simd, mean))
                .store(tile, i - rows.start);
        }
    }

    fn hessian_tile(&self, (x, v): (&Matrix, &Matrix), mean: &[f64], rows: &Range<usize>, tile: &mut [f64]) {
        let values = (x.padded(), v.padded());
        vectorized!(|simd| with_short_row!(
            R = x.cols(),
            self.hessian_rows(simd, values, R::load(mean, 0), rows, tile)
        ));
    }

    fn pass(&self, x: &Matrix) -> Pass {
        range_pass(x, self.squared_ranges.mean_degree())
    }
}

impl Objective for Snl {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        let (mean, mut cost) = (mean_row(x, self.sensors), [0.0]);
        self.pass(x).run([gradient.padded_mut()], &mut cost, |rows, [tile], sum| {
            sum[0] += self.gradient_tile(x, &mean, &rows, tile)
        });
        cost[0]
    }

    fn hessian(&self, x: &Matrix, v: &Matrix, product: &mut Matrix) {
        let mean = mean_row(v, self.sensors);
        self.pass(x)
            .run([product.padded_mut()], &mut [], |rows, [tile], _| self.hessian_tile((x, v), &mean, &rows, tile));
    }

    fn evaluate(&self, point: &mut Point, against: &[&Matrix], products: &mut [f64]) {
        let (mean, shape) = (mean_row(&point.x, self.sensors), (&self.manifold, self.squared_ranges.mean_degree()));
        evaluate_by_tiles(shape, point, (against, products), |x, rows, tile| self.gradient_tile(x, &mean, rows, tile));
    }

    fn riemannian_hessian(&self, point: &Point, v: &Matrix, product: &mut Matrix) -> f64 {
        let (mean, mut curvature) = (mean_row(v, self.sensors), [0.0]);
        self.pass(v).run([product.padded_mut()], &mut curvature, |rows, [tile], sums| {
            self.hessian_tile((&point.x, v), &mean, &rows, tile);
            self.manifold.curve_tile(&rows, &point.x, &point.multipliers, v, tile);
            vector::measure_tile(tile, &rows, &[v], sums);
        });
        curvature[0]
    }
}
