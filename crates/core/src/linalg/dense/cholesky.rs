//! Cholesky's factorisation of a small matrix, for the QR factorisation of a tall one. Nothing here allocates.

use super::stride_for;
use crate::linalg::simd::{row, vectorized};
use crate::linalg::with_scratch;

/// Replaces the padded positive definite `matrix`, of which the upper triangle is read, by the upper triangular `R` with
/// `RᵀR = matrix`. It is not finite if there is none.
pub fn factor(matrix: &mut [f64], size: usize) {
    let stride = stride_for(size);
    vectorized!(|simd| {
        for k in 0..size {
            let (own, later) = matrix[k * stride..].split_at_mut(stride);
            own[..k].fill(0.0);
            let scale = own[k].sqrt().recip();
            row::scale(simd, own, scale);
            for (i, other) in (k + 1..).zip(later.chunks_exact_mut(stride)) {
                row::blend(
                    simd,
                    &mut other[i / 8 * 8..],
                    1.0,
                    -own[i],
                    &own[i / 8 * 8..],
                );
            }
        }
    });
}

/// Replaces the padded Gram `matrix` by the inverse of its [`factor`], and returns a bound on its condition number.
pub fn inverse_factor(matrix: &mut [f64], size: usize) -> f64 {
    let stride = stride_for(size);
    let trace = matrix.iter().step_by(stride_for(size) + 1).sum::<f64>();
    factor(matrix, size);
    with_scratch(stride, |factors| {
        vectorized!(|simd| {
            for k in (0..size).rev() {
                let (own, solved) = matrix[k * stride..].split_at_mut(stride);
                factors.copy_from_slice(own);
                own.fill(0.0);
                own[k] = 1.0;
                for (i, other) in (k + 1..).zip(solved.chunks_exact(stride)) {
                    row::blend(
                        simd,
                        &mut own[i / 8 * 8..],
                        1.0,
                        -factors[i],
                        &other[i / 8 * 8..],
                    );
                }
                row::scale(simd, own, factors[k].recip());
            }
        });
    });
    trace * crate::linalg::vector::dot(matrix, matrix)
}
