//! The least `xᵀAx` over unit vectors that are not negative, which tests a matrix for copositivity (Hiriart-Urruty and Seeger
//! 2010). Here `A = S + mpᵀ + pmᵀ`, where `S ⪰ 0` has the null vector `p ≥ 0`, and `m ≥ 0` lies off the support of `p`.

use rdrsom_core::error::ensure;
use rdrsom_core::linalg::dense::square::symmetric_part;
use rdrsom_core::linalg::random::{Rng, RngExt, gaussian_matrix};
use rdrsom_core::manifold::{Manifold, Stiefel, UnitSphere};
use rdrsom_core::solver::{Constraints, Entries, Limits};
use rdrsom_core::{Matrix, Result};

use super::with_local_minima;
use crate::family::Case;
use crate::generate::{composed, geometrically};
use crate::instance::{Data, Instance};
use crate::kernels::multiply_vector;
use crate::model::{Model, instance};
use crate::protocol::{Protocol, ReferenceKind};
use crate::standard::Standard;

pub(crate) const FAMILY: Standard = Standard {
    name: "nonnegative",
    summary: "A quadratic form's least value, on the sphere with bounds",
    cases: [
        ["n=200 condition=100", "n=200 condition=10000"],
        ["n=600 condition=100", "n=600 condition=10000"],
        ["n=1800 condition=100", "n=1800 condition=10000"],
    ],
    arrays: &["8 n n"],
    build,
};

struct Nonnegative {
    manifold: UnitSphere,
    a: Matrix,
    bounds: Entries,
}

impl Model for Nonnegative {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn constraints(&self) -> Option<&dyn Constraints> {
        Some(&self.bounds)
    }

    fn hessian(&self, _: &Matrix, _: &[f64], v: &Matrix, product: &mut Matrix) {
        multiply_vector(&self.a, v.row(0), product.row_mut(0));
        product.combine(2.0, &[]);
    }

    fn data(&self) -> Vec<(&'static str, Data)> {
        vec![("A", Data::Dense(self.a.clone()))]
    }
}

fn build(case: &Case, rng: &mut Rng) -> Result<Instance<'static>> {
    let n = case.count("n")?;
    let condition = case.value("condition")?;
    ensure!(
        n > 2 && condition >= 1.0,
        "in {case}, n must be more than 2, and the condition 1 or more"
    );
    let sizes: Vec<f64> = (0..n)
        .map(|_| rng.random_range(0.5..1.5) / (0.5 * n as f64).sqrt())
        .collect();
    let planted = |i: usize| if i.is_multiple_of(2) { sizes[i] } else { 0.0 };
    let multiplier = |i: usize| 0.1 * (sizes[i] - planted(i));
    let mut vectors = gaussian_matrix(n, n, rng);
    (0..n).for_each(|i| vectors[(i, 0)] = planted(i));
    Stiefel::new(n, n)?.take_q_factor(&mut vectors, &|_, _| ());
    let spectrum = [vec![0.0], geometrically(n - 1, condition.recip(), 1.0)].concat();
    let singular = symmetric_part(&composed(&vectors, &spectrum, &vectors));
    let manifold = UnitSphere::new(1, n)?;
    let model = Nonnegative {
        manifold,
        a: Matrix::from_fn(n, n, |i, j| {
            singular[(i, j)] + (multiplier(i) * planted(j) + planted(i) * multiplier(j))
        }),
        bounds: Entries::all((1, n), Limits::at_least(0.0)),
    };
    let start = move |seed| {
        let x = manifold.random_point(seed);
        Matrix::from_fn(1, n, |_, j| x[(0, j)].abs())
    };
    let instance = instance(model)
        .with_random_start(start)
        .with_optimum(ReferenceKind::Planted, 0.0);
    Ok(with_local_minima(instance, Protocol::CONSTRAINED_GAP))
}
