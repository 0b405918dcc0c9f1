//! Transposes, symmetric parts and LU solves of small matrices.

use crate::linalg::simd::{row, vectorized};
use crate::linalg::{Matrix, with_scratch};

pub fn transposed(m: &Matrix) -> Matrix {
    m.view().t().into()
}

pub fn symmetric_part(m: &Matrix) -> Matrix {
    Matrix::from_fn(m.rows(), m.cols(), |i, j| 0.5 * (m[(i, j)] + m[(j, i)]))
}

/// Replaces a square matrix by its symmetric part.
pub fn symmetrize(m: &mut Matrix) {
    let size = m.rows();
    let stride = m.stride();
    let values = m.padded_mut();
    for (i, j) in (0..size).flat_map(|i| (0..i).map(move |j| (i, j))) {
        let mean = 0.5 * (values[i * stride + j] + values[j * stride + i]);
        values[i * stride + j] = mean;
        values[j * stride + i] = mean;
    }
}

/// Reduces the padded `a` to upper triangular form with partial pivoting. The padded rows of `b`, if it has any, follow.
fn eliminate(a: &mut [f64], b: &mut [f64], size: usize) {
    let stride = a.len() / size;
    let width = b.len() / size;
    vectorized!(|simd| {
        for k in 0..size {
            let size_at = |i: usize| a[i * stride + k].abs();
            let pivot = (k..size).fold(
                k,
                |best, i| if size_at(i) > size_at(best) { i } else { best },
            );
            let (a_top, a_rest) = a[k * stride..].split_at_mut(stride);
            let (b_top, b_rest) = b[k * width..].split_at_mut(width);
            if pivot != k {
                a_top.swap_with_slice(&mut a_rest[(pivot - k - 1) * stride..][..stride]);
                b_top.swap_with_slice(&mut b_rest[(pivot - k - 1) * width..][..width]);
            }
            let first = k / 8 * 8;
            for (i, a_row) in a_rest.chunks_exact_mut(stride).enumerate() {
                let factor = -a_row[k] / a_top[k];
                row::blend(simd, &mut a_row[first..], 1.0, factor, &a_top[first..]);
                if width > 0 {
                    row::blend(simd, &mut b_rest[i * width..][..width], 1.0, factor, b_top);
                }
            }
        }
    });
}

/// Replaces the padded rows `b` by `a⁻¹b`, which is not finite if `a` is singular. Returns `ln |det a|`.
pub fn solve_rows(a: &[f64], b: &mut [f64], size: usize) -> f64 {
    let stride = a.len() / size;
    let width = b.len() / size;
    with_scratch(a.len(), |upper| {
        upper.copy_from_slice(a);
        eliminate(upper, b, size);
        vectorized!(|simd| {
            for k in (0..size).rev().filter(|_| width > 0) {
                let (own, solved) = b[k * width..].split_at_mut(width);
                for (factor, other) in upper[k * stride + k + 1..]
                    .iter()
                    .zip(solved.chunks_exact(width))
                {
                    row::blend(simd, own, 1.0, -factor, other);
                }
                row::scale(simd, own, upper[k * (stride + 1)].recip());
            }
        });
        (0..size).map(|k| upper[k * (stride + 1)].abs().ln()).sum()
    })
}

/// The logarithm of the determinant's absolute value.
pub fn log_determinant(a: &Matrix) -> f64 {
    solve_rows(a.padded(), &mut [], a.rows())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::dense::product;
    use crate::linalg::random::{gaussian_matrix, seeded};
    use crate::linalg::temporary::solve;

    #[test]
    fn a_solve_undoes_a_product_and_determinants_multiply() {
        let mut rng = seeded(0);
        for (size, cols) in [(1, 1), (3, 2), (4, 9), (9, 3), (37, 37)] {
            let [a, b, x] = [size, size, cols].map(|cols| gaussian_matrix(size, cols, &mut rng));
            let mut error = solve(&a, &product(&a, &x));
            error.combine(1.0, &[(-1.0, &x)]);
            assert!(error.norm() < 1e-9, "{size} by {cols}");
            assert!(
                (log_determinant(&product(&a, &b)) - log_determinant(&a) - log_determinant(&b))
                    .abs()
                    < 1e-9
            );
        }
        let swap = Matrix::from_fn(2, 2, |i, j| if i == j { 0.0 } else { 3.0 });
        assert!((log_determinant(&swap) - 9f64.ln()).abs() < 1e-15);
        assert!(!solve(&Matrix::zeros(2, 2), &swap).is_finite());
    }
}
