//! The inverse of a nearly block-diagonal matrix.

use faer::Mat;
use faer::linalg::solvers::{PartialPivLu, Solve};
use rdrsom_core::linalg::Matrix;
use rdrsom_core::linalg::dense::product;
use rdrsom_core::linalg::dense::square::transposed;

fn copied(m: &Matrix) -> Mat<f64> {
    Mat::from_fn(m.rows(), m.cols(), |i, j| m[(i, j)])
}

/// `a⁻¹b`, which is not finite if `a` is singular.
fn solve(a: &Matrix, b: &Matrix) -> Matrix {
    let solution = PartialPivLu::new(copied(a).as_ref()).solve(copied(b));
    Matrix::from_fn(b.rows(), b.cols(), |i, j| solution[(i, j)])
}

/// The inverse of a positive definite matrix. Rows that are not coupled to each other are eliminated first, so that
/// only the Schur complement of the rest is factored.
pub(crate) fn symmetric_inverse(a: &Matrix) -> Matrix {
    let mut apart = Vec::new();
    let mut rest = Vec::new();
    let mut order: Vec<usize> = (0..a.rows()).collect();
    order.sort_by_cached_key(|&i| a.row(i).iter().filter(|&&entry| entry != 0.0).count());
    for i in order {
        if apart.iter().all(|&j| a[(i, j)] == 0.0) {
            apart.push(i)
        } else {
            rest.push(i)
        }
    }
    let mut inverse = Matrix::zeros(a.rows(), a.rows());
    if !rest.is_empty() {
        // Each column extends a unit vector on the rest to one whose product with `a` vanishes elsewhere.
        let mut basis = Matrix::zeros(a.rows(), rest.len());
        for (column, &j) in rest.iter().enumerate() {
            basis[(j, column)] = 1.0;
            apart
                .iter()
                .for_each(|&i| basis[(i, column)] = -a[(i, j)] / a[(i, i)]);
        }
        inverse = product(
            &basis,
            &solve(&product(&a.select_rows(&rest), &basis), &transposed(&basis)),
        );
    }
    apart
        .iter()
        .for_each(|&i| inverse[(i, i)] += a[(i, i)].recip());
    inverse
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_arrow_matrix_times_its_inverse_is_the_identity() {
        let entry = |i: usize, j: usize| match i.min(j) {
            _ if i == j => 20.0 + i as f64,
            0..3 => ((i + j) as f64).sin(),
            _ => 0.0,
        };
        for size in [1, 2, 12] {
            let a = Matrix::from_fn(size, size, entry);
            let found = product(&a, &symmetric_inverse(&a));
            assert!(
                found
                    .view()
                    .indexed_iter()
                    .all(|((i, j), value)| (value - f64::from(i == j)).abs() < 1e-12)
            );
        }
    }
}
