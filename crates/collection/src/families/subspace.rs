//! The invariant subspace of a dense matrix's `p` least eigenvalues: `min tr XᵀAX` on the Grassmann manifold (Edelman,
//! Arias and Smith 1998). Those lie evenly from 0 to 1/2, and the rest from `gap` above that to 3/2.

use rdrsom_core::error::ensure;
use rdrsom_core::linalg::dense;
use rdrsom_core::linalg::random::Rng;
use rdrsom_core::manifold::{Grassmann, Manifold};
use rdrsom_core::{Matrix, Result};

use crate::family::Case;
use crate::generate::{evenly, with_spectrum};
use crate::instance::{Data, Instance};
use crate::model::{Model, instance};
use crate::protocol::ReferenceKind;
use crate::standard::Standard;

pub(super) const FAMILY: Standard = Standard {
    name: "subspace",
    summary: "The invariant subspace of the least eigenvalues, on the Grassmann manifold",
    cases: [
        ["n=200 p=5 gap=0.1", "n=200 p=5 gap=0.001"],
        ["n=600 p=16 gap=0.1", "n=600 p=16 gap=0.001"],
        ["n=1800 p=56 gap=0.1", "n=1800 p=56 gap=0.001"],
    ],
    arrays: &["4 n n"],
    build,
};

struct Subspace {
    manifold: Grassmann,
    a: Matrix,
}

impl Model for Subspace {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn hessian(&self, _: &Matrix, _: &[f64], v: &Matrix, result: &mut Matrix) {
        dense::multiply(&self.a, v, result);
        result.combine(2.0, &[]);
    }

    fn data(&self) -> Vec<(&'static str, Data)> {
        vec![("A", Data::Dense(self.a.clone()))]
    }
}

fn build(case: &Case, rng: &mut Rng) -> Result<Instance<'static>> {
    let n = case.count("n")?;
    let p = case.count("p")?;
    let gap = case.value("gap")?;
    ensure!(
        (0.0..=1.0).contains(&gap),
        "in {case}, the gap must be from 0 to 1"
    );
    let manifold = Grassmann::new(n, p)?;
    let spectrum: Vec<f64> = evenly(p, 0.5, 0.0)
        .chain(evenly(n - p, 0.5 + gap, 1.5))
        .collect();
    let model = Subspace {
        manifold,
        a: with_spectrum(&spectrum, rng)?,
    };
    Ok(instance(model).with_optimum(ReferenceKind::ClosedForm, spectrum[..p].iter().sum()))
}
