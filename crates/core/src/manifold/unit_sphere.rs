//! Vectors or matrices of unit norm.

use super::formulas::{sphere_exp, sphere_log, sphere_transport};
use super::geometry::Manifold;
use crate::Result;
use crate::error::ensure;
use crate::linalg::{Matrix, Term, vector};

/// Matrices whose Frobenius norm is 1. With one row or one column they are unit vectors; a row is the more compact.
#[derive(Clone, Copy, Debug)]
pub struct UnitSphere {
    rows: usize,
    cols: usize,
}

impl UnitSphere {
    /// The sphere among `rows` by `cols` matrices.
    pub fn new(rows: usize, cols: usize) -> Result<Self> {
        ensure!(
            rows > 0 && cols > 0,
            "a sphere needs at least one row and one column"
        );
        Ok(Self { rows, cols })
    }
}

fn normalize(x: &mut Matrix, norm: f64) {
    match norm {
        0.0 => x[(0, 0)] = 1.0,
        f64::INFINITY => x[(0, 0)] = f64::NAN,
        norm => x.combine(norm.recip(), &[]),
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
        normalize(x, x.norm());
    }

    fn retract(&self, x: &Matrix, step: &[Term], out: &mut Matrix) {
        let mut square = [0.0];
        vector::combine_from(out, 0.0, step, Some(x), &[], &mut square);
        normalize(out, square[0].sqrt());
    }

    fn project_sum(
        &self,
        x: &Matrix,
        (keep, terms): (f64, &[Term]),
        out: &mut Matrix,
        against: &[&Matrix],
        products: &mut [f64],
    ) {
        let mut radial = [0.0];
        vector::combine(out, keep, terms, &[x], &mut radial);
        vector::combine(out, 1.0, &[(-radial[0], x)], against, products);
    }

    fn project(&self, x: &Matrix, v: &mut Matrix) {
        v.combine(1.0, &[(-x.dot(v), x)]);
    }

    fn longest_unprojected_step(&self) -> f64 {
        f64::INFINITY
    }

    fn infeasibility(&self, x: &Matrix) -> f64 {
        (x.dot(x) - 1.0).abs()
    }

    fn riemannian_gradient(&self, x: &Matrix, gradient: &mut Matrix, multipliers: &mut Vec<f64>) {
        self.measured_gradient(x, gradient, multipliers, &[], &mut []);
    }

    fn measured_gradient(
        &self,
        x: &Matrix,
        gradient: &mut Matrix,
        multipliers: &mut Vec<f64>,
        against: &[&Matrix],
        products: &mut [f64],
    ) {
        multipliers.clear();
        multipliers.push(x.dot(gradient));
        vector::combine(gradient, 1.0, &[(-multipliers[0], x)], against, products);
    }

    fn riemannian_hessian(
        &self,
        x: &Matrix,
        multipliers: &[f64],
        v: &Matrix,
        product: &mut Matrix,
    ) {
        self.project_sum(x, (1.0, &[(-multipliers[0], v)]), product, &[], &mut []);
    }

    fn retraction_order(&self) -> usize {
        2
    }

    fn exp(&self, x: &Matrix, v: &Matrix) -> Option<Matrix> {
        Some(sphere_exp(x, v))
    }

    fn log(&self, x: &Matrix, y: &Matrix) -> Option<Matrix> {
        sphere_log(x, y)
    }

    fn transport(&self, x: &Matrix, y: &Matrix, v: &Matrix) -> Matrix {
        sphere_transport(x, y, v)
    }
}
