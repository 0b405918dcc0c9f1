//! The least eigenvalues of a sparse pencil, for references.

use rdrsom_core::linalg::dense::square::symmetric_part;
use rdrsom_core::linalg::dense::{gram, product};
use rdrsom_core::linalg::random::{gaussian_matrix, seeded};
use rdrsom_core::{Matrix, symmetric};
use rdrsom_problems::linalg::eigen::{eigenvalues, orthonormal_basis};
use rdrsom_problems::linalg::factored::Factored;
use rdrsom_problems::linalg::inertia::negative_eigenvalues;
use sprs::CsMat;

use crate::kernels::sparse_product;

const MOST_ROUNDS: usize = 500;
/// Further vectors, beyond twice those that are wanted, which speed the iteration.
const GUARDS: usize = 8;
const SETTLED: f64 = 1e-13;
/// Eigenvalues that agree to this share are counted together.
const CLUSTER: f64 = 1e-7;
/// Up to this size all eigenvalues are found densely, where the matrix has no factor.
const LARGEST_DENSE: usize = 4000;

/// One round of subspace iteration with `K⁻¹M`: the Ritz values in ascending order, and their vectors.
fn ritz_pairs(factor: &Factored, mass: &CsMat<f64>, basis: &Matrix) -> Option<(Vec<f64>, Matrix)> {
    // The projection of MK⁻¹M keeps the digits of the least eigenvalues, where that of K would lose them.
    let basis = orthonormal_basis(basis)?;
    let basis = product(
        &basis,
        &symmetric::inverse_sqrt(&symmetric_part(&gram(
            &basis,
            &sparse_product(mass, &basis),
        ))),
    );
    let load = sparse_product(mass, &basis);
    let image = factor.solve(&load);
    let (inverses, vectors) = symmetric::eigenpairs(&symmetric_part(&gram(&load, &image)));
    Some((
        inverses
            .iter()
            .rev()
            .map(|inverse| inverse.recip())
            .collect(),
        product(&image, &vectors),
    ))
}

/// The `count` least eigenvalues of `Kx = λMx`, if the inertia of `K − σM` shows that none was missed.
pub(crate) fn least(
    stiffness: &CsMat<f64>,
    factor: &Factored,
    mass: &CsMat<f64>,
    count: usize,
) -> Option<Vec<f64>> {
    let size = stiffness.rows();
    let mut basis = gaussian_matrix(size, (2 * count + GUARDS).min(size), &mut seeded(0));
    let mut earlier = f64::INFINITY;
    for _ in 0..MOST_ROUNDS {
        let mut values;
        (values, basis) = ritz_pairs(factor, mass, &basis)?;
        let total: f64 = values[..count].iter().sum();
        if earlier - total <= SETTLED * total {
            let shift = (1.0 + CLUSTER) * values[count - 1];
            let found = values.iter().filter(|&&value| value < shift).count();
            values.truncate(count);
            return (negative_eigenvalues(&(stiffness + &mass.map(|entry| -shift * entry)))?
                == found)
                .then_some(values);
        }
        earlier = total;
    }
    None
}

/// The same for any symmetric matrix that is not too large.
pub(crate) fn least_of_dense(matrix: &CsMat<f64>, count: usize) -> Option<Vec<f64>> {
    let dense = (matrix.rows() <= LARGEST_DENSE).then(|| Matrix::from(matrix.to_dense().view()))?;
    Some(eigenvalues(&dense)?[..count].to_vec())
}
