//! The relaxation `min −‖YᵀR‖² + λ‖min(R, 0)‖²` with `RᵀR = I` and `RRᵀe = e`.

use std::collections::HashSet;
use std::ops::Range;

use super::Clustering;
use super::partition::Partition;
use crate::Result;
use crate::error::ensure;
use crate::linalg::dense::{self, Rows, padded_len};
use crate::linalg::pass::Pass;
use crate::linalg::simd::vectorized;
use crate::linalg::{Matrix, memory, vector, with_scratch};
use crate::manifold::{FixedVectorStiefel, Manifold};
use crate::solver::{Objective, Point};

/// The paper's λ.
const PENALTY: f64 = 100.0;

/// The k-means relaxation of a data matrix, with one row per sample.
#[derive(Clone, Copy, Debug)]
pub struct KMeans<'a> {
    pub(super) data: &'a Matrix,
    pub(super) k: usize,
    manifold: FixedVectorStiefel,
}

impl<'a> KMeans<'a> {
    /// The relaxation for `k` clusters. The data must have at least `k` distinct rows.
    pub fn new(data: &'a Matrix, k: usize) -> Result<Self> {
        ensure!(k >= 1, "K must be at least 1");
        ensure!(data.cols() >= 1, "the data have no columns");
        ensure!(
            data.padded().iter().all(|value| value.abs() <= 1e50),
            "the data must be finite and at most 1e50 in size"
        );
        let mut distinct = HashSet::new();
        for i in 0..data.rows() {
            if distinct.len() < k {
                distinct.insert(data.row(i).iter().map(|value| (value + 0.0).to_bits()).collect::<Vec<_>>());
            }
        }
        ensure!(distinct.len() >= k, "K = {k} is more than the {} distinct rows of the data", distinct.len());
        memory::ensure_fits(6, data.rows(), k)?;
        Ok(Self { data, k, manifold: FixedVectorStiefel::new(data.rows(), k)? })
    }

    /// Labels each row by its largest entry in the factor `x`. An empty cluster takes the worst-placed row.
    pub fn round(&self, x: &Matrix) -> Result<Clustering> {
        ensure!(x.shape() == self.manifold.shape(), "the factor must be {} by {}", self.data.rows(), self.k);
        Ok(Partition::from_factor(self.data, x).into_clustering())
    }

    /// Lends `−2Yᵀv` to `body`, with `‖Yᵀv‖²` and `‖min(v, 0)‖²`.
    fn with_moments<T>(&self, v: &Matrix, body: impl FnOnce(Rows, f64, f64) -> T) -> T {
        let len = padded_len(self.data.cols(), self.k);
        with_scratch(len + 1, |sums| {
            Pass::over(v).multiplying(self.data.cols()).run([], sums, |rows, [], sums| {
                dense::add_gram(Rows::of(self.data, &rows), Rows::of(v, &rows), &mut sums[..len]);
                sums[len] += vector::negative_square(v.tile(&rows));
            });
            let (moments, negative) = sums.split_at_mut(len);
            let captured = vector::dot(moments, moments);
            moments.iter_mut().for_each(|value| *value *= -2.0);
            body(Rows::new(moments, self.k), captured, negative[0])
        })
    }

    /// The given rows of the Euclidean Hessian at `x` applied to `v`. With `v = x` that is the gradient.
    fn hessian_tile(&self, moments: Rows, (x, v): (&Matrix, &Matrix), rows: &Range<usize>, tile: &mut [f64]) {
        vectorized!(|_simd| {
            for ((out, x), v) in tile.iter_mut().zip(x.tile(rows)).zip(v.tile(rows)) {
                *out = if *x < 0.0 { 2.0 * PENALTY * v } else { 0.0 };
            }
        });
        dense::add_product(Rows::of(self.data, rows), moments, tile);
    }

    /// Writes the Euclidean Hessian's product, and returns the cost at `v`.
    fn apply(&self, x: &Matrix, v: &Matrix, product: &mut Matrix) -> f64 {
        self.with_moments(v, |moments, captured, negative| {
            Pass::over(x).multiplying(self.data.cols()).run([product.padded_mut()], &mut [], |rows, [tile], _| {
                self.hessian_tile(moments, (x, v), &rows, tile);
            });
            PENALTY * negative - captured
        })
    }
}

impl Objective for KMeans<'_> {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        self.apply(x, x, gradient)
    }

    fn hessian(&self, x: &Matrix, v: &Matrix, product: &mut Matrix) {
        self.apply(x, v, product);
    }

    fn evaluate(&self, point: &mut Point, against: &[&Matrix], products: &mut [f64]) {
        point.multipliers.resize(self.manifold.multiplier_len(), 0.0);
        point.measure(products, |Point { x, gradient, multipliers, cost, .. }, sums| {
            *cost = self.with_moments(x, |moments, captured, negative| {
                self.manifold.project_filled(x, gradient, multipliers, (against, sums), |rows, tile| {
                    self.hessian_tile(moments, (x, x), rows, tile);
                });
                PENALTY * negative - captured
            });
        });
    }
}
