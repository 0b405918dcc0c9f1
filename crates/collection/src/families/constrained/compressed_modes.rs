//! Compressed modes: `min tr XᵀHX + μ‖X‖₁` with `XᵀX = I`, for a free electron's `H = −Δ/2` on a circle (Ozoliņš, Lai, Caflisch
//! and Osher 2013). The sizes are those of Chen, Ma, So and Zhang (2020).

use rdrsom_core::error::ensure;
use rdrsom_core::linalg::random::Rng;
use rdrsom_core::manifold::{Manifold, Stiefel};
use rdrsom_core::solver::{Constraints, Entries, Limits};
use rdrsom_core::{Matrix, Result};
use sprs::CsMat;

use super::with_local_minima;
use crate::family::Case;
use crate::instance::{Data, Instance};
use crate::kernels::{multiply_sparse, sparse};
use crate::model::{Model, instance};
use crate::standard::Standard;

pub(crate) const FAMILY: Standard = Standard {
    name: "compressed-modes",
    summary: "Localised modes of an electron, on the Stiefel manifold with an l1 term",
    cases: [
        ["n=64 p=4 mu=0.1", "n=128 p=4 mu=0.1"],
        ["n=256 p=4 mu=0.1", "n=256 p=16 mu=0.1"],
        ["n=512 p=4 mu=0.1", "n=1024 p=20 mu=0.1"],
    ],
    arrays: &["32 n", "8 n p"],
    build,
};

const CIRCUMFERENCE: f64 = 50.0;
/// Modes that sit at other places on the grid give minima that differ by less than this.
const GAP_ALLOWED: f64 = 1e-3;

struct CompressedModes {
    manifold: Stiefel,
    hamiltonian: CsMat<f64>,
    sparsity: Entries,
}

impl Model for CompressedModes {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn constraints(&self) -> Option<&dyn Constraints> {
        Some(&self.sparsity)
    }

    fn hessian(&self, _: &Matrix, _: &[f64], v: &Matrix, product: &mut Matrix) {
        multiply_sparse(2.0, &self.hamiltonian, v, product);
    }

    fn data(&self) -> Vec<(&'static str, Data)> {
        vec![("H", Data::Sparse(self.hamiltonian.clone()))]
    }
}

fn build(case: &Case, _: &mut Rng) -> Result<Instance<'static>> {
    let n = case.count("n")?;
    let p = case.count("p")?;
    ensure!(n > 2, "in {case}, n must be more than 2");
    let diagonal = (n as f64 / CIRCUMFERENCE).powi(2);
    let site = |i: usize| {
        [
            (i, i, diagonal),
            (i, (i + 1) % n, -0.5 * diagonal),
            ((i + 1) % n, i, -0.5 * diagonal),
        ]
    };
    let model = CompressedModes {
        manifold: Stiefel::new(n, p)?,
        hamiltonian: sparse((n, n), (0..n).flat_map(site)),
        sparsity: Entries::all((n, p), Limits::l1(case.value("mu")?)),
    };
    Ok(with_local_minima(instance(model), GAP_ALLOWED))
}
