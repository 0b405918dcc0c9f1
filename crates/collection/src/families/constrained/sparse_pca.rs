//! Sparse principal components: `min −‖AX‖² + μ‖X‖₁` with `XᵀX = I` (Jolliffe, Trendafilov and Uddin 2003). `A` has `m` Gaussian
//! samples of `n` features, each feature centred and of length 1, as in Chen, Ma, So and Zhang (2020).

use rdrsom_core::error::ensure;
use rdrsom_core::linalg::dense::{self, square::transposed};
use rdrsom_core::linalg::random::{Rng, gaussian_matrix};
use rdrsom_core::linalg::{temporary, vector};
use rdrsom_core::manifold::{Manifold, Oblique, Stiefel};
use rdrsom_core::solver::{Constraints, Entries, Limits};
use rdrsom_core::{Matrix, Result};

use super::with_local_minima;
use crate::family::Case;
use crate::instance::{Data, Instance};
use crate::model::{Model, instance};
use crate::standard::Standard;

pub(crate) const FAMILY: Standard = Standard {
    name: "sparse-pca",
    summary: "Sparse principal components, on the Stiefel manifold with an l1 term",
    cases: [
        ["n=100 m=20 p=3 mu=0.5", "n=300 m=50 p=5 mu=0.5"],
        ["n=1000 m=50 p=4 mu=0.5", "n=1000 m=50 p=8 mu=0.8"],
        ["n=5000 m=50 p=8 mu=0.8", "n=8000 m=50 p=16 mu=0.8"],
    ],
    arrays: &["4 n m", "8 n p"],
    build,
};

/// Good minima differ by less than this.
const GAP_ALLOWED: f64 = 2e-2;

struct SparsePca {
    manifold: Stiefel,
    /// `Aᵀ`.
    features: Matrix,
    sparsity: Entries,
}

impl Model for SparsePca {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn constraints(&self) -> Option<&dyn Constraints> {
        Some(&self.sparsity)
    }

    fn hessian(&self, _: &Matrix, _: &[f64], v: &Matrix, product: &mut Matrix) {
        let mut scores = temporary::gram(&self.features, v);
        scores.combine(-2.0, &[]);
        dense::multiply(&self.features, &scores, product);
    }

    fn data(&self) -> Vec<(&'static str, Data)> {
        vec![("A", Data::Dense(transposed(&self.features)))]
    }
}

fn build(case: &Case, rng: &mut Rng) -> Result<Instance<'static>> {
    let n = case.count("n")?;
    let m = case.count("m")?;
    let p = case.count("p")?;
    ensure!(m > 1, "in {case}, m must be more than 1");
    let mut features = gaussian_matrix(n, m, rng);
    for i in 0..n {
        let mean = vector::sum(features.row(i)) / m as f64;
        features
            .row_mut(i)
            .iter_mut()
            .for_each(|entry| *entry -= mean);
    }
    Oblique::new(n, m).restore(&mut features);
    let model = SparsePca {
        manifold: Stiefel::new(n, p)?,
        features,
        sparsity: Entries::all((n, p), Limits::l1(case.value("mu")?)),
    };
    Ok(with_local_minima(instance(model), GAP_ALLOWED))
}
