//! Brockett's (1991) cost `tr XᵀAXN` on the Stiefel manifold, whose minimum is the `p` least eigenvectors in order. The
//! eigenvalues are `1/n, 2/n, …, 1`.

use rdrsom_core::linalg::dense;
use rdrsom_core::linalg::random::Rng;
use rdrsom_core::manifold::{Manifold, Stiefel};
use rdrsom_core::solver::Preconditioner;
use rdrsom_core::{Matrix, Result};

use crate::family::Case;
use crate::generate::{evenly, with_spectrum};
use crate::instance::{Data, Instance};
use crate::kernels::{weigh_columns, weighted_sum};
use crate::model::{Model, Shared};
use crate::preconditioning::{Parts, Quotients, measuring};
use crate::protocol::ReferenceKind;
use crate::standard::Standard;

pub(super) const FAMILY: Standard = Standard {
    name: "brockett",
    summary: "Ordered eigenvectors by Brockett's cost, on the Stiefel manifold",
    cases: [
        ["n=100 p=4", "n=100 p=12"],
        ["n=400 p=8", "n=400 p=24"],
        ["n=1600 p=24", "n=1600 p=64"],
    ],
    arrays: &["4 n n"],
    build,
};

struct Brockett {
    manifold: Stiefel,
    a: Matrix,
}

impl Model for Brockett {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn hessian(&self, _: &Matrix, _: &[f64], v: &Matrix, product: &mut Matrix) {
        dense::multiply(&self.a, v, product);
        weigh_columns(2.0, product);
    }

    fn data(&self) -> Vec<(&'static str, Data)> {
        vec![("A", Data::Dense(self.a.clone()))]
    }
}

/// The Hessian's diagonal at a minimum, in the turns among the columns and in the moves out of their span.
fn preconditioner(model: Shared<Brockett>) -> impl Preconditioner {
    let mean_eigenvalue = model.0.a.view().diag().mean().unwrap_or(1.0);
    let apply = move |quotients: &Quotients, x: &Matrix, v: &Matrix, result: &mut Matrix| {
        let p = x.cols();
        let parts = Parts::of(x, v);
        let turn = Matrix::from_fn(p, p, |i, j| {
            parts.turn[(i, j)] / (i.abs_diff(j).max(1) as f64 * quotients.gap(i, j))
        });
        let weights: Vec<f64> = (0..p).map(|j| (p - j) as f64 * mean_eigenvalue).collect();
        *result = parts.joined(x, &turn, &weights);
    };
    measuring(
        move |x| Quotients::of(x, &dense::product(&model.0.a, x)),
        apply,
    )
}

fn build(case: &Case, rng: &mut Rng) -> Result<Instance<'static>> {
    let n = case.count("n")?;
    let p = case.count("p")?;
    let spectrum: Vec<f64> = evenly(n, 1.0 / n as f64, 1.0).collect();
    let model = Shared::new(Brockett {
        manifold: Stiefel::new(n, p)?,
        a: with_spectrum(&spectrum, rng)?,
    });
    let instance = model
        .instance()
        .with_preconditioner(move |_| Ok(preconditioner(model.clone())));
    Ok(instance.with_optimum(ReferenceKind::ClosedForm, weighted_sum(&spectrum, p)))
}
