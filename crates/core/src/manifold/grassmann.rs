//! The Grassmann manifold: subspaces, each held as an orthonormal basis (Edelman, Arias and Smith 1998).

use super::geometry::{Manifold, turn_columns};
use super::stiefel::Stiefel;
use crate::Result;
use crate::linalg::dense::{self, padded_len};
use crate::linalg::{Matrix, Term, with_scratch};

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
        with_scratch(padded_len(x.cols(), x.cols()), |normal| remove_span(x, v, normal));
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

    fn riemannian_hessian(&self, x: &Matrix, multipliers: &[f64], v: &Matrix, product: &mut Matrix) {
        dense::add_times_square(v, multipliers, product);
        self.project(x, product);
    }
}
