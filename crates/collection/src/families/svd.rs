//! The `p` leading singular triplets: `min −tr UᵀAVN` over two Stiefel manifolds (Sato and Iwai 2013). The singular values
//! are `1/√i`. A point holds the entries of `U` and then those of `V`, row by row, eight to a row.

use std::sync::Arc;

use rdrsom_core::linalg::dense::gram;
use rdrsom_core::linalg::memory::ensure_fits;
use rdrsom_core::linalg::random::Rng;
use rdrsom_core::linalg::temporary::{Temporary, product};
use rdrsom_core::manifold::{Manifold, Product, Stiefel};
use rdrsom_core::solver::Preconditioner;
use rdrsom_core::{Matrix, Result};
use rdrsom_problems::linalg::eigen::eigenvalues;

use crate::family::Case;
use crate::generate::{composed, orthonormal};
use crate::given::OnFiles;
use crate::instance::{Data, Instance};
use crate::kernels::{weigh_columns, weighted_sum};
use crate::model::{Model, Modelled};
use crate::preconditioning::{Parts, Quotients, measuring};
use crate::protocol::{Reference, ReferenceKind};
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
            self.manifold
                .part_mut(result, k)
                .assign(&product(map, &operand).view());
        }
    }
}

fn two_bases(a: &Matrix, p: usize) -> Result<Product<'static>> {
    Product::new(vec![
        Box::new(Stiefel::new(a.rows(), p)?),
        Box::new(Stiefel::new(a.cols(), p)?),
    ])
}

/// The Hessian's diagonal at a minimum. To turn both bases alike costs only the gap of two singular values, and to turn
/// them against each other costs their sum.
fn preconditioner(a: Matrix, p: usize) -> Result<impl Preconditioner> {
    let rows = a.rows();
    let cols = a.cols();
    let bases = move |whole: &Matrix| {
        [(0, rows), (rows * p, cols)].map(|(first, count)| {
            Matrix::from_fn(count, p, |i, j| whole.padded()[first + i * p + j])
        })
    };
    let measure = move |x: &Matrix| {
        let [u, v] = bases(x);
        Quotients::of(&u, &product(&a, &v))
    };
    let apply = move |singular: &Quotients, x: &Matrix, tangent: &Matrix, result: &mut Matrix| {
        let [u, v] = bases(x);
        let [of_u, of_v] = bases(tangent);
        let [left, right] = [Parts::of(&u, &of_u), Parts::of(&v, &of_v)];
        let [left_turn, right_turn] = [1.0, -1.0].map(|sign| {
            Matrix::from_fn(p, p, |i, j| {
                let alike = (left.turn[(i, j)] + right.turn[(i, j)])
                    / (i.abs_diff(j).max(1) as f64 * singular.gap(i, j));
                let against = (left.turn[(i, j)] - right.turn[(i, j)])
                    / ((2 * p - i - j) as f64 * (singular.size(i) + singular.size(j)));
                alike + sign * against
            })
        });
        let weights: Vec<f64> = (0..p).map(|j| (p - j) as f64 * singular.size(j)).collect();
        let joined = [
            left.joined(&u, &left_turn, &weights),
            right.joined(&v, &right_turn, &weights),
        ];
        result.padded_mut().fill(0.0);
        let rows = joined
            .iter()
            .flat_map(|part| (0..part.rows()).map(|i| part.row(i)));
        result
            .padded_mut()
            .chunks_exact_mut(p)
            .zip(rows)
            .for_each(|(out, row)| out.copy_from_slice(row));
    };
    Ok(measuring(measure, apply))
}

fn instance(a: Matrix, p: usize) -> Result<Instance<'static>> {
    let model = Svd {
        manifold: two_bases(&a, p)?,
        maps: [a.clone(), a.view().t().into()],
    };
    let a = Arc::new(a);
    let for_data = a.clone();
    Ok(Instance::new(Modelled(Box::new(model)))
        .with_data(move || vec![("A", Data::Dense(Matrix::clone(&for_data)))])
        .with_preconditioner(move |_| preconditioner(Matrix::clone(&a), p)))
}

fn build(case: &Case, rng: &mut Rng) -> Result<Instance<'static>> {
    let m = case.count("m")?;
    let n = case.count("n")?;
    let p = case.count("p")?;
    let values: Vec<f64> = (1..=n).map(|i| (i as f64).sqrt().recip()).collect();
    let a = composed(&orthonormal(m, n, rng)?, &values, &orthonormal(n, n, rng)?);
    Ok(instance(a, p)?.with_optimum(ReferenceKind::ClosedForm, -weighted_sum(&values, p)))
}

pub(crate) fn on_files(case: &Case, files: &OnFiles) -> Result<Instance<'static>> {
    let p = case.count("p")?;
    let listed = files.first_matrix()?;
    ensure_fits(5, listed.rows(), listed.cols())?;
    let a = Matrix::from(listed.to_dense().view());
    Ok(instance(a.clone(), p)?.with_reference(move || {
        let tall = if a.rows() >= a.cols() {
            a.clone()
        } else {
            a.view().t().into()
        };
        let Some(squares) = eigenvalues(&gram(&tall, &tall)) else {
            return Reference::BEST_RUN;
        };
        let values: Vec<f64> = squares
            .iter()
            .rev()
            .map(|square| square.max(0.0).sqrt())
            .collect();
        Reference::new(ReferenceKind::FixedPoint, -weighted_sum(&values, p))
    }))
}
