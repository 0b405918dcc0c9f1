//! The relaxation `min −‖YᵀR‖² + λ‖min(R, 0)‖²` with `RᵀR = I` and `RRᵀe = e`.

mod kernels;
mod owned;

use std::collections::HashSet;

use kernels::PackedKMeans;
use owned::OwnedKMeans;
use rdrsom_core::Result;
use rdrsom_core::error::ensure;
use rdrsom_core::linalg::dense::packed::{pack, update};
use rdrsom_core::linalg::{Matrix, memory};
use rdrsom_core::manifold::{FixedVectorStiefel, Manifold};
use rdrsom_core::solver::{Objective, Shortcuts};

use super::clustering::Clustering;
use super::lloyd::partition::Partition;
use super::lloyd::rows::Rows;

/// The paper's weight on negative entries.
pub const PAPER_LAMBDA: f64 = 100.0;

/// Checks that the data can be divided into `k` clusters.
pub fn validate(data: &Matrix, k: usize) -> Result<()> {
    ensure!(k >= 1, "K must be at least 1");
    ensure!(data.cols() >= 1, "the data have no columns");
    ensure!(
        data.padded().iter().all(|value| value.abs() <= 1e50),
        "the data must be finite and at most 1e50 in size"
    );
    let mut distinct = HashSet::new();
    for i in 0..data.rows() {
        if distinct.len() < k {
            distinct.insert(
                data.row(i)
                    .iter()
                    .map(|value| (value + 0.0).to_bits())
                    .collect::<Vec<_>>(),
            );
        }
    }
    ensure!(
        distinct.len() >= k,
        "K = {k} is more than the {} distinct rows of the data",
        distinct.len()
    );
    Ok(())
}

/// The k-means relaxation of a data matrix, with one row per sample.
#[derive(Clone, Copy, Debug)]
pub struct KMeans<'a> {
    data: &'a Matrix,
    k: usize,
    lambda: f64,
    manifold: FixedVectorStiefel,
}

impl<'a> KMeans<'a> {
    /// The relaxation for `k` clusters. The data must have at least `k` distinct rows.
    pub fn new(data: &'a Matrix, k: usize) -> Result<Self> {
        validate(data, k)?;
        memory::ensure_fits(6, data.rows(), k)?;
        Ok(Self {
            data,
            k,
            lambda: PAPER_LAMBDA,
            manifold: FixedVectorStiefel::new(data.rows(), k)?,
        })
    }

    pub fn with_lambda(self, lambda: f64) -> Self {
        Self { lambda, ..self }
    }

    /// The same objective on its own packed copy of the data, which no request has to pack again.
    pub fn into_owned(self) -> impl Objective + Send + use<> {
        OwnedKMeans {
            manifold: self.manifold,
            kernels: self.kernels(),
        }
    }

    /// Labels each row by its largest entry in the factor `x`. An empty cluster takes the worst-placed row.
    pub fn round(&self, x: &Matrix) -> Result<Clustering> {
        ensure!(
            x.shape() == self.manifold.shape(),
            "the factor must be {} by {}",
            self.data.rows(),
            self.k
        );
        Ok(Partition::from_factor(&Rows::new(self.data), x).into_clustering())
    }

    fn kernels(&self) -> PackedKMeans {
        PackedKMeans::new(self.data, self.manifold, self.lambda)
    }
}

impl Objective for KMeans<'_> {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        update(gradient, |gradient| {
            self.kernels().cost_and_gradient(&pack(x), gradient)
        })
    }

    fn hessian(&self, x: &Matrix, v: &Matrix, product: &mut Matrix) {
        update(product, |product| {
            self.kernels().hessian(&pack(x), &pack(v), product)
        });
    }

    fn shortcuts(&self) -> Option<&dyn Shortcuts> {
        Some(self)
    }
}

impl Shortcuts for KMeans<'_> {
    fn packed(&self) -> Option<Box<dyn Objective + '_>> {
        Some(Box::new(self.kernels()))
    }
}
