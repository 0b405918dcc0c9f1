//! Vectors or matrices of unit norm.

use super::geometry::Manifold;
use crate::Result;
use crate::error::ensure;
use crate::linalg::Matrix;

/// Matrices whose Frobenius norm is 1. With one row or one column they are unit vectors; a row is the more compact.
#[derive(Clone, Copy, Debug)]
pub struct UnitSphere {
    rows: usize,
    cols: usize,
}

impl UnitSphere {
    /// The sphere among `rows` by `cols` matrices.
    pub fn new(rows: usize, cols: usize) -> Result<Self> {
        ensure!(rows > 0 && cols > 0, "a sphere needs at least one row and one column");
        Ok(Self { rows, cols })
    }
}

impl Manifold for UnitSphere {
    fn shape(&self) -> (usize, usize) {
        (self.rows, self.cols)
    }

    fn dimension(&self) -> usize {
        self.rows * self.cols - 1
    }

    fn typical_distance(&self) -> f64 {
        std::f64::consts::PI
    }

    fn restore(&self, x: &mut Matrix) {
        match x.norm() {
            0.0 => x[(0, 0)] = 1.0,
            f64::INFINITY => x[(0, 0)] = f64::NAN,
            norm => x.combine(norm.recip(), &[]),
        }
    }

    fn project(&self, x: &Matrix, v: &mut Matrix) {
        v.combine(1.0, &[(-x.dot(v), x)]);
    }

    fn infeasibility(&self, x: &Matrix) -> f64 {
        (x.dot(x) - 1.0).abs()
    }

    fn riemannian_gradient(&self, x: &Matrix, gradient: &mut Matrix, multipliers: &mut Vec<f64>) {
        multipliers.clear();
        multipliers.push(x.dot(gradient));
        gradient.combine(1.0, &[(-multipliers[0], x)]);
    }

    fn riemannian_hessian(&self, x: &Matrix, multipliers: &[f64], v: &Matrix, product: &mut Matrix) {
        product.combine(1.0, &[(-multipliers[0], v)]);
        self.project(x, product);
    }
}
