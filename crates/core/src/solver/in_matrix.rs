//! A cost of a positive definite matrix, as a cost of the factor that the manifold holds.

use super::objective::{Objective, Preconditioner};
use crate::linalg::Matrix;
use crate::linalg::dense::square::symmetrize;
use crate::linalg::temporary::{Temporary, product, transposed};
use crate::manifold::Manifold;

/// An objective on [`PositiveDefinite`](crate::manifold::PositiveDefinite) whose cost, gradient and Hessian are written in
/// the matrix `X` itself, and not in its factor `L`. Starts and solutions are still factors.
///
/// ```
/// use rdrsom_core::manifold::PositiveDefinite;
/// use rdrsom_core::solver::{InMatrix, Method, Options, Problem, minimize, taylor};
/// use rdrsom_core::Matrix;
///
/// let (cone, target) = (PositiveDefinite::new(2)?, Matrix::from_fn(2, 2, |i, j| if i == j { 5.0 } else { 4.0 }));
/// let distance = Problem::new(&cone, |x, gradient| {
///     gradient.combine(0.0, &[(1.0, x), (-1.0, &target)]);
///     0.5 * gradient.dot(gradient)
/// });
/// let problem = InMatrix(distance.with_hessian(|_, v, product| product.clone_from(v)));
/// let start = Matrix::identity(2);
/// assert!(taylor::check_gradient(&problem, &start, 0).passed() && taylor::check_hessian(&problem, &start, 0).passed());
/// let solution = minimize(&problem, &start, Method::TrustRegion, &Options::default())?;
/// assert!((PositiveDefinite::matrix(&solution.x)[(0, 1)] - 4.0).abs() < 1e-6);
/// # Ok::<(), rdrsom_core::Error>(())
/// ```
pub struct InMatrix<O>(pub O);

impl<O: Objective> InMatrix<O> {
    /// `X`, the cost, and the symmetric part of the gradient in `X`.
    fn at(&self, factor: &Matrix) -> (Temporary, f64, Temporary) {
        let matrix = product(factor, &transposed(factor));
        let mut gradient = Temporary::zeros(factor.rows(), factor.rows());
        let cost = self.0.cost_and_gradient(&matrix, &mut gradient);
        symmetrize(&mut gradient);
        (matrix, cost, gradient)
    }
}

impl<O: Objective> Objective for InMatrix<O> {
    fn manifold(&self) -> &dyn Manifold {
        self.0.manifold()
    }

    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        let (_, cost, in_matrix) = self.at(x);
        gradient.combine(0.0, &[(2.0, &product(&in_matrix, x))]);
        cost
    }

    fn hessian(&self, x: &Matrix, v: &Matrix, result: &mut Matrix) {
        let (matrix, _, gradient) = self.at(x);
        let mut half_change = product(v, &transposed(x));
        symmetrize(&mut half_change);
        self.0.hessian(&matrix, &half_change, result);
        symmetrize(result);
        result.combine(
            0.0,
            &[(4.0, &product(result, x)), (2.0, &product(&gradient, v))],
        );
    }

    fn preconditioner(&self) -> Option<&dyn Preconditioner> {
        self.0.preconditioner()
    }
}
