//! The Grassmann manifold: subspaces, each held as an orthonormal basis (Edelman, Arias and Smith 1998).

use super::formulas::{orthogonal_factor, orthonormalized, sum, with_singular_values};
use super::geometry::{Manifold, turn_columns};
use super::stiefel::Stiefel;
use crate::Result;
use crate::linalg::dense::{self, gram, padded_len, product};
use crate::linalg::temporary::{solve, transposed};
use crate::linalg::{Matrix, Term, with_scratch};
use crate::symmetric;

/// The subspaces of one dimension. The cost must be the same for `X` and `XQ`, for every orthogonal `Q`. A tangent
/// vector is orthogonal to the subspace: `XᵀV = 0`.
#[derive(Clone, Copy, Debug)]
pub struct Grassmann(Stiefel);

impl Grassmann {
    /// Subspaces of `cols` dimensions within `rows`.
    pub fn new(rows: usize, cols: usize) -> Result<Self> {
        Stiefel::new(rows, cols).map(Self)
    }
}

/// Projects `v`, and leaves `−XᵀV` in `normal`.
fn remove_span(x: &Matrix, v: &mut Matrix, normal: &mut [f64]) {
    dense::gram_into(x, v, normal);
    normal.iter_mut().for_each(|value| *value = -*value);
    dense::add_times_square(x, normal, v);
}

impl Manifold for Grassmann {
    fn shape(&self) -> (usize, usize) {
        self.0.shape()
    }

    fn dimension(&self) -> usize {
        let (rows, cols) = self.shape();
        (rows - cols) * cols
    }

    fn typical_distance(&self) -> f64 {
        self.0.typical_distance()
    }

    fn restore(&self, x: &mut Matrix) {
        self.0.restore(x);
    }

    fn retract(&self, x: &Matrix, step: &[Term], out: &mut Matrix) {
        self.0.retract(x, step, out);
    }

    fn project(&self, x: &Matrix, v: &mut Matrix) {
        with_scratch(padded_len(x.cols(), x.cols()), |normal| {
            remove_span(x, v, normal)
        });
    }

    fn longest_unprojected_step(&self) -> f64 {
        f64::INFINITY
    }

    fn turn_basis(&self, x: &mut Matrix) {
        turn_columns(x, 1);
    }

    fn infeasibility(&self, x: &Matrix) -> f64 {
        self.0.infeasibility(x)
    }

    fn riemannian_gradient(&self, x: &Matrix, gradient: &mut Matrix, multipliers: &mut Vec<f64>) {
        multipliers.resize(padded_len(x.cols(), x.cols()), 0.0);
        remove_span(x, gradient, multipliers);
    }

    fn riemannian_hessian(
        &self,
        x: &Matrix,
        multipliers: &[f64],
        v: &Matrix,
        product: &mut Matrix,
    ) {
        dense::add_times_square(v, multipliers, product);
        self.project(x, product);
    }

    fn retraction_order(&self) -> usize {
        2
    }

    fn exp(&self, x: &Matrix, v: &Matrix) -> Option<Matrix> {
        let cosines = symmetric::apply(&gram(v, v), |square| square.max(0.0).sqrt().cos());
        let end = sum(&[
            (1.0, &product(x, &cosines)),
            (1.0, &with_singular_values(v, f64::sin)),
        ]);
        Some(orthonormalized(&end))
    }

    fn log(&self, x: &Matrix, y: &Matrix) -> Option<Matrix> {
        // The singular values of this are the tangents of the angles between the two subspaces.
        let mut tangents = product(y, &solve(&gram(x, y), &Matrix::identity(x.cols())));
        self.project(x, &mut tangents);
        Some(with_singular_values(&tangents, f64::atan)).filter(|v| v.is_finite())
    }

    fn transport(&self, x: &Matrix, y: &Matrix, v: &Matrix) -> Matrix {
        // The parallel transport ends at the basis of `y` that is nearest to `x`, and is then turned to the given one.
        let turn = orthogonal_factor(&gram(x, y));
        let nearest = product(y, &transposed(&turn));
        let shifted = sum(&[
            (1.0, &Matrix::identity(x.cols())),
            (1.0, &gram(x, &nearest)),
        ]);
        let correction = product(
            &sum(&[(1.0, x), (1.0, &nearest)]),
            &solve(&shifted, &gram(&nearest, v)),
        );
        product(&sum(&[(1.0, v), (-1.0, &correction)]), &turn)
    }
}
