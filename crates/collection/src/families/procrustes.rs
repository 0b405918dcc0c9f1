//! The unbalanced Procrustes problem, `min ‖AX − B‖²` on the Stiefel manifold (Eldén and Park 1999), with `B = AX★`. The
//! singular values of the square `A` fall geometrically from 1 to `1/condition`.

use rdrsom_core::error::ensure;
use rdrsom_core::linalg::dense;
use rdrsom_core::linalg::random::Rng;
use rdrsom_core::linalg::temporary::Temporary;
use rdrsom_core::manifold::{Manifold, Stiefel};
use rdrsom_core::{Matrix, Result};

use crate::family::Case;
use crate::generate::{composed, geometrically, orthonormal};
use crate::instance::{Data, Instance};
use crate::model::{Model, instance};
use crate::protocol::ReferenceKind;
use crate::standard::Standard;

pub(super) const FAMILY: Standard = Standard {
    name: "procrustes",
    summary: "An unbalanced Procrustes fit, on the Stiefel manifold",
    cases: [
        ["n=100 p=5 condition=3", "n=100 p=5 condition=30"],
        ["n=400 p=16 condition=3", "n=400 p=16 condition=30"],
        ["n=1600 p=64 condition=3", "n=1600 p=64 condition=30"],
    ],
    arrays: &["4 n n"],
    build,
};

struct Procrustes {
    manifold: Stiefel,
    a: Matrix,
    b: Matrix,
    /// `2AᵀA`, and a point that fits, which give the gradient in one product and the cost with no cancellation.
    normal: Matrix,
    planted: Matrix,
}

impl Model for Procrustes {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn cost(&self, x: &Matrix, gradient: &mut Matrix, _: &mut Vec<f64>) -> f64 {
        let mut miss = Temporary::copy(x);
        miss.combine(1.0, &[(-1.0, &self.planted)]);
        self.hessian(x, &[], &miss, gradient);
        0.5 * miss.dot(gradient)
    }

    fn hessian(&self, _: &Matrix, _: &[f64], v: &Matrix, product: &mut Matrix) {
        dense::multiply(&self.normal, v, product);
    }

    fn data(&self) -> Vec<(&'static str, Data)> {
        vec![
            ("A", Data::Dense(self.a.clone())),
            ("B", Data::Dense(self.b.clone())),
        ]
    }
}

fn build(case: &Case, rng: &mut Rng) -> Result<Instance<'static>> {
    let n = case.count("n")?;
    let p = case.count("p")?;
    let condition = case.value("condition")?;
    ensure!(
        condition >= 1.0,
        "in {case}, the condition must be 1 or more"
    );
    let a = composed(
        &orthonormal(n, n, rng)?,
        &geometrically(n, 1.0, condition.recip()),
        &orthonormal(n, n, rng)?,
    );
    let planted = orthonormal(n, p, rng)?;
    let mut normal = dense::gram(&a, &a);
    normal.combine(2.0, &[]);
    let model = Procrustes {
        manifold: Stiefel::new(n, p)?,
        b: dense::product(&a, &planted),
        a,
        normal,
        planted,
    };
    Ok(instance(model).with_optimum(ReferenceKind::Planted, 0.0))
}
