//! Symmetric positive definite matrices with the affine-invariant metric (Pennec, Fillard and Ayache 2006).

use super::formulas::orthogonal_factor;
use super::geometry::{Manifold, turn_columns};
use crate::Result;
use crate::error::ensure;
use crate::linalg::dense;
use crate::linalg::dense::square::{log_determinant, symmetrize, transposed};
use crate::linalg::temporary::{Temporary, gram, product, solve};
use crate::linalg::{Matrix, Term};
use crate::symmetric;

/// Positive definite matrices `X`, each held as an invertible square `L` with `X = LLᵀ`.
///
/// The cost and its Euclidean derivatives are those of `L`: a gradient `G` in `X` is `(G + Gᵀ)L` in `L`.
/// [`InMatrix`](crate::solver::InMatrix) does that conversion for a cost in `X`. The tangent
/// vector `LSLᵀ` is held as the symmetric `S`, for which the affine-invariant metric is the Frobenius product.
#[derive(Clone, Copy, Debug)]
pub struct PositiveDefinite {
    size: usize,
    has_unit_determinant: bool,
}

impl PositiveDefinite {
    /// Those of `size` rows and columns.
    pub fn new(size: usize) -> Result<Self> {
        ensure!(
            size > 0,
            "a positive definite matrix needs at least one row"
        );
        Ok(Self {
            size,
            has_unit_determinant: false,
        })
    }

    /// Only those whose determinant is 1.
    pub fn with_unit_determinant(self) -> Self {
        Self {
            has_unit_determinant: true,
            ..self
        }
    }

    /// The matrix that a point stands for.
    pub fn matrix(point: &Matrix) -> Matrix {
        dense::product(point, &transposed(point))
    }
}

impl Manifold for PositiveDefinite {
    fn shape(&self) -> (usize, usize) {
        (self.size, self.size)
    }

    fn dimension(&self) -> usize {
        self.size * (self.size + 1) / 2 - usize::from(self.has_unit_determinant)
    }

    fn restore(&self, x: &mut Matrix) {
        if self.has_unit_determinant {
            x.combine((-log_determinant(x) / self.size as f64).exp(), &[]);
        }
    }

    fn project(&self, _: &Matrix, v: &mut Matrix) {
        symmetrize(v);
        if self.has_unit_determinant {
            let mean = v.view().diag().sum() / self.size as f64;
            (0..self.size).for_each(|i| v[(i, i)] -= mean);
        }
    }

    fn longest_unprojected_step(&self) -> f64 {
        f64::INFINITY
    }

    fn turn_basis(&self, x: &mut Matrix) {
        turn_columns(x, 1);
    }

    fn infeasibility(&self, x: &Matrix) -> f64 {
        match log_determinant(x) {
            logarithm if !logarithm.is_finite() => f64::INFINITY,
            logarithm => logarithm.abs() * f64::from(self.has_unit_determinant),
        }
    }

    /// The multipliers are the gradient itself.
    fn riemannian_gradient(&self, x: &Matrix, gradient: &mut Matrix, multipliers: &mut Vec<f64>) {
        gradient.combine(0.0, &[(0.5, &gram(x, gradient))]);
        symmetrize(gradient);
        multipliers.clear();
        multipliers.extend(gradient.padded());
        self.project(x, gradient);
    }

    fn riemannian_hessian(&self, x: &Matrix, multipliers: &[f64], v: &Matrix, result: &mut Matrix) {
        let gradient = Temporary::take(&mut { multipliers }, self.size, self.size);
        result.combine(
            0.0,
            &[(0.5, &gram(x, result)), (0.5, &product(&gradient, v))],
        );
        self.project(x, result);
    }

    /// A step changes eigenvalues by its exponential, so a much longer one could make a point singular to rounding.
    fn longest_step(&self) -> f64 {
        self.typical_distance()
    }

    /// `L(I + S/2 + S²/8)`, which follows the geodesic `L·exp(S/2)` to second order and is never singular. That series
    /// turns back on a long step, which is therefore halved a few times, and its result squared as often.
    fn retract(&self, x: &Matrix, step: &[Term], out: &mut Matrix) {
        out.combine(0.0, step);
        let mut series = product(out, out);
        // No eigenvalue of S exceeds the root of the norm of S².
        let halvings = (0.5 * series.norm().log2()).ceil().clamp(0.0, 60.0) as i32;
        series.combine(
            0.125 / 4f64.powi(halvings),
            &[(0.5 / 2f64.powi(halvings), out)],
        );
        for _ in 0..halvings {
            let square = product(&series, &series);
            series.combine(2.0, &[(1.0, &square)]);
        }
        out.combine(0.0, &[(1.0, &product(x, &series)), (1.0, x)]);
        self.restore(out);
    }

    fn is_embedded(&self) -> bool {
        false
    }

    fn tangent_to_velocity(&self, x: &Matrix, v: &mut Matrix) {
        v.combine(0.0, &[(0.5, &product(x, v))]);
    }

    fn velocity_to_tangent(&self, x: &Matrix, v: &mut Matrix) {
        v.combine(0.0, &[(2.0, &solve(x, v))]);
        self.project(x, v);
    }

    fn retraction_order(&self) -> usize {
        2
    }

    fn exp(&self, x: &Matrix, v: &Matrix) -> Option<Matrix> {
        Some(dense::product(
            x,
            &symmetric::apply(v, |value| (0.5 * value).exp()),
        ))
    }

    fn log(&self, x: &Matrix, y: &Matrix) -> Option<Matrix> {
        Some(symmetric::log(&Self::matrix(&solve(x, y)))).filter(Matrix::is_finite)
    }

    fn transport(&self, x: &Matrix, y: &Matrix, v: &Matrix) -> Matrix {
        // In the factor at which the geodesic ends a parallel vector keeps its entries. That of `y` is a turn from it.
        let turn = orthogonal_factor(&solve(x, y));
        dense::gram(&turn, &product(v, &turn))
    }
}
