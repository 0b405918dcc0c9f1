//! Unconstrained matrices.

use super::Manifold;
use super::formulas::sum;
use crate::linalg::{Matrix, Term, vector};

/// All matrices of one shape.
#[derive(Clone, Copy, Debug)]
pub struct Euclidean {
    rows: usize,
    cols: usize,
}

impl Euclidean {
    /// The space of `rows` by `cols` matrices.
    pub fn new(rows: usize, cols: usize) -> Self {
        Self { rows, cols }
    }
}

impl Manifold for Euclidean {
    fn shape(&self) -> (usize, usize) {
        (self.rows, self.cols)
    }

    fn dimension(&self) -> usize {
        self.rows * self.cols
    }

    fn restore(&self, _: &mut Matrix) {}

    fn project(&self, _: &Matrix, _: &mut Matrix) {}

    fn longest_unprojected_step(&self) -> f64 {
        f64::INFINITY
    }

    fn extent(&self, x: &Matrix) -> Option<f64> {
        Some(x.norm())
    }

    fn infeasibility(&self, _: &Matrix) -> f64 {
        0.0
    }

    fn riemannian_gradient(&self, _: &Matrix, _: &mut Matrix, _: &mut Vec<f64>) {}

    fn riemannian_hessian(&self, _: &Matrix, _: &[f64], _: &Matrix, _: &mut Matrix) {}

    fn project_sum(
        &self,
        _: &Matrix,
        (keep, terms): (f64, &[Term]),
        out: &mut Matrix,
        against: &[&Matrix],
        products: &mut [f64],
    ) {
        vector::combine(out, keep, terms, against, products);
    }

    fn retraction_order(&self) -> usize {
        2
    }

    fn exp(&self, x: &Matrix, v: &Matrix) -> Option<Matrix> {
        Some(sum(&[(1.0, x), (1.0, v)]))
    }

    fn log(&self, x: &Matrix, y: &Matrix) -> Option<Matrix> {
        Some(sum(&[(1.0, y), (-1.0, x)]))
    }
}
