//! The paper's objective, `Σ(‖Rᵢ − Rⱼ‖² − dᵢⱼ²)²/2 − λ‖R − mean(R)‖²` with `λ = 0.1/n`.

use std::ops::Range;

use rdrsom_core::linalg::parallel::tiled_loop::TiledLoop;
use rdrsom_core::linalg::sparse::{Adjacency, sliced_ellpack};
use rdrsom_core::linalg::{Matrix, dense, vector, with_scratch};
use rdrsom_core::manifold::rowwise::RowGeometry;
use rdrsom_core::manifold::{Manifold, SphereIntersections};
use rdrsom_core::solver::{Objective, Point, Shortcuts};

use super::kernels::Kernels;

/// The longest padded row.
pub(super) const MAX_STRIDE: usize = 24;

/// The paper's objective on a [`Model`](crate::Model).
#[derive(Clone, Debug)]
pub struct Snl {
    pub(crate) manifold: SphereIntersections,
    pub(super) kernels: Kernels,
}

/// The fused evaluation of an objective on sphere intersections, whose `euclidean` writes a tile of the Euclidean
/// gradient and returns that tile's share of the cost.
pub(crate) fn evaluate_by_tiles(
    (manifold, mean_degree): (&SphereIntersections, usize),
    point: &mut Point,
    (against, products): (&[&Matrix], &mut [f64]),
    euclidean: impl Fn(&Matrix, &Range<usize>, &mut [f64]) -> f64 + Sync,
) {
    point.multipliers.resize(point.x.rows(), 0.0);
    point.measure(
        products,
        |Point {
             x,
             gradient,
             multipliers,
             cost,
             ..
         },
         products| {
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
        },
    );
}

/// The padded mean of the leading rows.
fn mean_row(x: &Matrix, count: usize) -> [f64; MAX_STRIDE] {
    let mut mean = [0.0; MAX_STRIDE];
    dense::mean_row(x, count, &mut mean[..x.stride()]);
    mean
}

pub(crate) fn range_pass(x: &Matrix, mean_degree: usize) -> TiledLoop {
    let pass = TiledLoop::over(x).costing(2 + mean_degree);
    if x.cols() <= sliced_ellpack::MAX_COLUMNS {
        pass.aligned(sliced_ellpack::RUN)
    } else {
        pass.row_by_row()
    }
}

impl Snl {
    pub fn new(manifold: SphereIntersections, squared_ranges: Adjacency, sensors: usize) -> Self {
        Self {
            kernels: Kernels::new(squared_ranges, sensors, manifold.cols()),
            manifold,
        }
    }

    pub fn with_lambda(mut self, lambda: f64) -> Self {
        self.kernels.lambda = lambda;
        self
    }

    pub(crate) fn pass(&self, x: &Matrix) -> TiledLoop {
        range_pass(x, self.kernels.squared_ranges.mean_degree())
    }

    /// Evaluates a point whose sensors have this padded mean.
    pub(super) fn evaluate_about(
        &self,
        mean: &[f64],
        point: &mut Point,
        against: &[&Matrix],
        products: &mut [f64],
    ) {
        let shape = (&self.manifold, self.kernels.squared_ranges.mean_degree());
        evaluate_by_tiles(shape, point, (against, products), |x, rows, tile| {
            self.kernels.gradient_tile(x, mean, rows, tile)
        });
    }
}

impl Objective for Snl {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        let mean = mean_row(x, self.kernels.sensors);
        let mut cost = [0.0];
        self.pass(x)
            .run([gradient.padded_mut()], &mut cost, |rows, [tile], sum| {
                sum[0] += self.kernels.gradient_tile(x, &mean, &rows, tile)
            });
        cost[0]
    }

    fn hessian(&self, x: &Matrix, v: &Matrix, product: &mut Matrix) {
        let mean = mean_row(v, self.kernels.sensors);
        self.pass(x)
            .run([product.padded_mut()], &mut [], |rows, [tile], _| {
                self.kernels.hessian_tile((x, v), &mean, &rows, tile)
            });
    }

    fn evaluate(&self, point: &mut Point, against: &[&Matrix], products: &mut [f64]) {
        self.evaluate_about(
            &mean_row(&point.x, self.kernels.sensors),
            point,
            against,
            products,
        );
    }

    fn riemannian_hessian(&self, point: &Point, v: &Matrix, product: &mut Matrix) -> f64 {
        let mean = mean_row(v, self.kernels.sensors);
        let mut curvature = [0.0];
        self.pass(v).run(
            [product.padded_mut()],
            &mut curvature,
            |rows, [tile], sums| {
                self.kernels.hessian_tile((&point.x, v), &mean, &rows, tile);
                self.manifold
                    .curve_tile(&rows, &point.x, &point.multipliers, v, tile);
                vector::measure_tile(tile, &rows, &[v], sums);
            },
        );
        curvature[0]
    }

    fn shortcuts(&self) -> Option<&dyn Shortcuts> {
        Some(self)
    }
}
