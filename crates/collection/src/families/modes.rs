//! The `p` lowest modes of a clamped bar of `n` nodes: `min tr XᵀKX` with `XᵀMX = I`, for the stiffness and the mass of
//! linear elements (Strang and Fix 1973, chapter 6; Absil, Baker and Gallivan 2007). Lengths are in units of one element.

use std::f64::consts::PI;

use rdrsom_core::linalg::random::Rng;
use rdrsom_core::manifold::{GeneralizedStiefel, Manifold};
use rdrsom_core::{Matrix, Result};
use sprs::CsMat;

use crate::family::Case;
use crate::instance::{Data, Instance};
use crate::kernels::{multiply_sparse, sparse};
use crate::model::{Model, Shared};
use crate::preconditioning::factored;
use crate::protocol::{Protocol, ReferenceKind};
use crate::standard::Standard;

pub(super) const FAMILY: Standard = Standard {
    name: "modes",
    summary: "The lowest modes of a bar, on the generalised Stiefel manifold",
    cases: [
        ["n=100 p=4", "n=400 p=4"],
        ["n=500 p=8", "n=2000 p=8"],
        ["n=3200 p=16", "n=6400 p=16"],
    ],
    arrays: &["32 n", "4 n p"],
    build,
};

struct Modes {
    manifold: GeneralizedStiefel<'static>,
    stiffness: CsMat<f64>,
}

fn tridiagonal(size: usize, diagonal: f64, beside: f64) -> CsMat<f64> {
    let pairs = (1..size).flat_map(|i| [(i - 1, i, beside), (i, i - 1, beside)]);
    sparse(
        (size, size),
        pairs.chain((0..size).map(|i| (i, i, diagonal))),
    )
}

impl Model for Modes {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn hessian(&self, _: &Matrix, _: &[f64], v: &Matrix, product: &mut Matrix) {
        multiply_sparse(2.0, &self.stiffness, v, product);
    }
}

fn build(case: &Case, _: &mut Rng) -> Result<Instance<'static>> {
    let n = case.count("n")?;
    let p = case.count("p")?;
    let stiffness = tridiagonal(n, 2.0, -1.0);
    let mass = tridiagonal(n, 4.0 / 6.0, 1.0 / 6.0);
    let own = mass.clone();
    let manifold =
        GeneralizedStiefel::new(n, p, move |x, image| multiply_sparse(1.0, &own, x, image))?;
    let angles = (1..=p).map(|k| k as f64 * PI / (n + 1) as f64);
    let least = angles
        .map(|angle| 12.0 * (0.5 * angle).sin().powi(2) / (2.0 + angle.cos()))
        .sum();
    let model = Shared::new(Modes {
        manifold,
        stiffness: stiffness.clone(),
    });
    let instance = Instance::new(model.clone()).with_preconditioner(move |_| {
        let factor = factored("K", &model.0.stiffness)?;
        let model = model.clone();
        Ok(move |x: &Matrix, v: &Matrix, result: &mut Matrix| {
            factor.precondition(&model.0.manifold, x, v, result)
        })
    });
    let data = move || {
        vec![
            ("K", Data::Sparse(stiffness.clone())),
            ("M", Data::Sparse(mass.clone())),
        ]
    };
    // A random start costs up to a million times the optimum.
    let protocol = Protocol::default().with_relative_tolerance(1e-9);
    Ok(instance
        .with_data(data)
        .with_protocol(protocol)
        .with_optimum(ReferenceKind::ClosedForm, least))
}
