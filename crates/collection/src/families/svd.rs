//! The `p` leading singular triplets: `min −tr UᵀAVN` over two Stiefel manifolds (Sato and Iwai 2013). The singular values
//! are `1/√i`. A point holds the entries of `U` and then those of `V`, row by row, eight to a row.

use rdrsom_core::linalg::random::Rng;
use rdrsom_core::linalg::temporary::{Temporary, product};
use rdrsom_core::manifold::{Manifold, Product, Stiefel};
use rdrsom_core::{Matrix, Result};

use crate::family::Case;
use crate::generate::{composed, orthonormal};
use crate::instance::{Data, Instance};
use crate::kernels::{weigh_columns, weighted_sum};
use crate::model::{Model, Modelled};
use crate::protocol::ReferenceKind;
use crate::standard::Standard;

pub(super) const FAMILY: Standard = Standard {
    name: "svd",
    summary: "The leading singular vectors, on two Stiefel manifolds",
    cases: [
        ["m=120 n=80 p=3", "m=120 n=80 p=8"],
        ["m=400 n=300 p=8", "m=400 n=300 p=16"],
        ["m=1500 n=1000 p=24", "m=1500 n=1000 p=40"],
    ],
    arrays: &["4 m n", "2 m m", "2 n n"],
    build,
};

struct Svd {
    manifold: Product<'static>,
    /// `A`, which takes `V` to the gradient in `U`, and its transpose.
    maps: [Matrix; 2],
}

impl Model for Svd {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn hessian(&self, _: &Matrix, _: &[f64], v: &Matrix, result: &mut Matrix) {
        result.padded_mut().fill(0.0);
        for (k, map) in self.maps.iter().enumerate() {
            let part = self.manifold.part(v, 1 - k);
            let mut operand = Temporary::zeros(part.nrows(), part.ncols());
            operand.view_mut().assign(&part);
            weigh_columns(-1.0, &mut operand);
            self.manifold.part_mut(result, k).assign(&product(map, &operand).view());
        }
    }
}

fn build(case: &Case, rng: &mut Rng) -> Result<Instance<'static>> {
    let (m, n, p) = (case.count("m")?, case.count("n")?, case.count("p")?);
    let manifold = Product::new(vec![Box::new(Stiefel::new(m, p)?), Box::new(Stiefel::new(n, p)?)])?;
    let values: Vec<f64> = (1..=n).map(|i| (i as f64).sqrt().recip()).collect();
    let a = composed(&orthonormal(m, n, rng)?, &values, &orthonormal(n, n, rng)?);
    let maps = [a.clone(), a.view().t().into()];
    let instance = Instance::new(Modelled(Box::new(Svd { manifold, maps })));
    Ok(instance
        .with_data(move || vec![("A", Data::Dense(a.clone()))])
        .with_optimum(ReferenceKind::ClosedForm, -weighted_sum(&values, p)))
}
