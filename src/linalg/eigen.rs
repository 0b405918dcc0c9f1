//! Dense factorisations from LAPACK, for work outside the iterations.

use std::sync::Once;

use ndarray::ArrayView2;
use ndarray_linalg::{EigValsh, Eigh, QR, SVD, UPLO};

use super::Matrix;

unsafe extern "C" {
    safe fn openblas_set_num_threads(count: std::ffi::c_int);
}

/// Copies the matrix for LAPACK, which is kept on one thread so that results do not depend on the thread count.
fn operand(matrix: &Matrix) -> Option<ndarray::Array2<f64>> {
    static SINGLE_THREAD: Once = Once::new();
    SINGLE_THREAD.call_once(|| openblas_set_num_threads(1));
    (matrix.is_finite() && matrix.rows() > 0 && matrix.cols() > 0).then(|| matrix.view().to_owned())
}

/// The eigenvalues of a symmetric matrix in ascending order, and its eigenvectors as columns.
pub(crate) fn eigenpairs(symmetric: &Matrix) -> Option<(Vec<f64>, Matrix)> {
    let (values, vectors) = operand(symmetric)?.eigh(UPLO::Lower).ok()?;
    Some((values.to_vec(), Matrix::from(&vectors)))
}

/// The eigenvalues of a symmetric matrix in ascending order.
pub(crate) fn eigenvalues(symmetric: &Matrix) -> Option<Vec<f64>> {
    Some(operand(symmetric)?.eigvalsh(UPLO::Lower).ok()?.to_vec())
}

/// An orthonormal basis of the columns of a tall matrix.
pub(crate) fn orthonormal_basis(tall: &Matrix) -> Option<Matrix> {
    Some(Matrix::from(&operand(tall)?.qr().ok()?.0))
}

/// The orthogonal matrix nearest to a square one.
pub(crate) fn nearest_orthogonal(square: &Matrix) -> Option<Matrix> {
    let (left, _, right) = operand(square)?.svd(true, true).ok()?;
    let (left, right) = (left?, right?);
    Some(super::dense::product(&Matrix::from(&left), &Matrix::from(ArrayView2::from(&right))))
}
