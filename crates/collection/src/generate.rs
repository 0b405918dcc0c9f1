//! Random data that several families draw.

use rdrsom_core::linalg::dense::square::{symmetric_part, transposed};
use rdrsom_core::linalg::dense::{gram, product};
use rdrsom_core::linalg::memory::ensure_fits;
use rdrsom_core::linalg::random::{Rng, gaussian_matrix};
use rdrsom_core::manifold::Stiefel;
use rdrsom_core::{Matrix, Result};

/// Uniformly random orthonormal columns.
pub(crate) fn orthonormal(rows: usize, cols: usize, rng: &mut Rng) -> Result<Matrix> {
    ensure_fits(6, rows, cols)?;
    let manifold = Stiefel::new(rows, cols)?;
    let mut x = gaussian_matrix(rows, cols, rng);
    manifold.take_q_factor(&mut x, &|_, _| ());
    Ok(x)
}

/// `left · diag(values) · rightᵀ`.
pub(crate) fn composed(left: &Matrix, values: &[f64], right: &Matrix) -> Matrix {
    product(
        &Matrix::from_fn(left.rows(), left.cols(), |i, k| left[(i, k)] * values[k]),
        &transposed(right),
    )
}

/// A symmetric matrix with these eigenvalues, and random eigenvectors.
pub(crate) fn with_spectrum(values: &[f64], rng: &mut Rng) -> Result<Matrix> {
    let vectors = orthonormal(values.len(), values.len(), rng)?;
    Ok(symmetric_part(&composed(&vectors, values, &vectors)))
}

/// A symmetric Gaussian matrix whose eigenvalues lie within about `radius` of zero.
pub(crate) fn symmetric_gaussian(size: usize, radius: f64, rng: &mut Rng) -> Matrix {
    let mut matrix = symmetric_part(&gaussian_matrix(size, size, rng));
    matrix.combine(radius / (2.0 * size as f64).sqrt(), &[]);
    matrix
}

/// `aᵀ · middle · a`, for a symmetric `middle`.
pub(crate) fn congruent(middle: &Matrix, a: &Matrix) -> Matrix {
    symmetric_part(&gram(a, &product(middle, a)))
}

/// `count` values from `first` to `last`, evenly spaced.
pub(crate) fn evenly(count: usize, first: f64, last: f64) -> impl Iterator<Item = f64> {
    (0..count).map(move |k| first + (last - first) * k as f64 / (count - 1).max(1) as f64)
}

/// `count` values from `first` to `last`, each the same multiple of the one before.
pub(crate) fn geometrically(count: usize, first: f64, last: f64) -> Vec<f64> {
    evenly(count, first.ln(), last.ln()).map(f64::exp).collect()
}
