//! Functions of a symmetric matrix, which act on its eigenvalues.
//!
//! Each takes the symmetric part of its operand, and panics if that is not square. Outside a function's domain the result
//! is not finite, which a solver takes as a rejected step.
//!
//! ```
//! use rdrsom_core::{Matrix, symmetric};
//!
//! let matrix = Matrix::from_fn(2, 2, |i, j| if i == j { 5.0 } else { 4.0 });
//! assert!((symmetric::sqrt(&matrix)[(0, 1)] - 1.0).abs() < 1e-14);
//! assert!((symmetric::exp(&symmetric::log(&matrix))[(0, 1)] - 4.0).abs() < 1e-13);
//! assert!((symmetric::inverse_sqrt(&matrix)[(0, 0)] - 2.0 / 3.0).abs() < 1e-14);
//! assert!((symmetric::power(&matrix, 2.0)[(0, 0)] - 41.0).abs() < 1e-12);
//! ```

use crate::linalg::Matrix;
use crate::linalg::dense::square::{symmetric_part, transposed};
use crate::linalg::dense::{eigen, gram};
use crate::linalg::vector::sort_by_real;

/// The eigenvalues in ascending order, and the eigenvectors as columns.
pub fn eigenpairs(matrix: &Matrix) -> (Vec<f64>, Matrix) {
    assert_eq!(matrix.rows(), matrix.cols(), "the matrix must be square");
    let mut vectors = symmetric_part(matrix);
    let mut values = vec![0.0; matrix.rows()];
    eigen::decompose(&mut vectors, &mut values);
    let mut order: Vec<usize> = (0..values.len()).collect();
    sort_by_real(&mut order, |&i| values[i]);
    (
        order.iter().map(|&k| values[k]).collect(),
        transposed(&vectors.select_rows(&order)),
    )
}

/// The matrix with the same eigenvectors, and `function` of each eigenvalue.
pub fn apply(matrix: &Matrix, function: impl Fn(f64) -> f64) -> Matrix {
    let (values, vectors) = eigenpairs(matrix);
    let images: Vec<f64> = values.into_iter().map(function).collect();
    let rows = transposed(&vectors);
    symmetric_part(&gram(
        &Matrix::from_fn(rows.rows(), rows.cols(), |k, j| images[k] * rows[(k, j)]),
        &rows,
    ))
}

/// The logarithm of a positive definite matrix.
pub fn log(matrix: &Matrix) -> Matrix {
    apply(matrix, f64::ln)
}

/// The exponential.
pub fn exp(matrix: &Matrix) -> Matrix {
    apply(matrix, f64::exp)
}

/// The positive definite square root of a positive definite matrix.
pub fn sqrt(matrix: &Matrix) -> Matrix {
    apply(matrix, f64::sqrt)
}

/// The inverse of [`sqrt`].
pub fn inverse_sqrt(matrix: &Matrix) -> Matrix {
    apply(matrix, |value| value.sqrt().recip())
}

/// Any real power of a positive definite matrix, such as 1/3 for its cube root.
pub fn power(matrix: &Matrix, exponent: f64) -> Matrix {
    apply(matrix, |value| value.powf(exponent))
}
