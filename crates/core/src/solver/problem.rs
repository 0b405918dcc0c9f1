//! An objective made of closures.

use super::constrained::{Constraints, Stack};
use super::objective::{Objective, Preconditioner, difference_of_gradients};
use crate::linalg::Matrix;
use crate::manifold::Manifold;

type CostAndGradient<'a> = Box<dyn Fn(&Matrix, &mut Matrix) -> f64 + Sync + 'a>;
type Hessian<'a> = Box<dyn Fn(&Matrix, &Matrix, &mut Matrix) + Sync + 'a>;

/// An [`Objective`] with no struct to define.
///
/// ```
/// use rdrsom_core::manifold::{Manifold, UnitSphere};
/// use rdrsom_core::solver::{Method, Options, Problem, minimize};
///
/// // The least eigenvalue of Diag(1, 2, ..., 9).
/// let sphere = UnitSphere::new(9, 1)?;
/// let problem = Problem::new(&sphere, |x, gradient| {
///     (0..9).for_each(|i| gradient[(i, 0)] = 2.0 * (i + 1) as f64 * x[(i, 0)]);
///     0.5 * x.dot(gradient)
/// });
/// let solution = minimize(&problem, &sphere.random_point(0), Method::RDRSOM, &Options::default())?;
/// assert!((solution.cost - 1.0).abs() < 1e-9);
/// # Ok::<(), rdrsom_core::Error>(())
/// ```
pub struct Problem<'a> {
    manifold: &'a dyn Manifold,
    cost_and_gradient: CostAndGradient<'a>,
    hessian: Option<Hessian<'a>>,
    preconditioner: Option<Box<dyn Preconditioner + 'a>>,
    constraints: Stack<'a>,
}

impl<'a> Problem<'a> {
    /// `cost_and_gradient(x, gradient)` returns the value at `x`, and overwrites `gradient` with the Euclidean gradient.
    pub fn new(
        manifold: &'a dyn Manifold,
        cost_and_gradient: impl Fn(&Matrix, &mut Matrix) -> f64 + Sync + 'a,
    ) -> Self {
        Self {
            manifold,
            cost_and_gradient: Box::new(cost_and_gradient),
            hessian: None,
            preconditioner: None,
            constraints: Stack::default(),
        }
    }

    /// `hessian(x, v, product)` overwrites `product` with the Euclidean Hessian at `x` applied to `v`.
    pub fn with_hessian(self, hessian: impl Fn(&Matrix, &Matrix, &mut Matrix) + Sync + 'a) -> Self {
        Self {
            hessian: Some(Box::new(hessian)),
            ..self
        }
    }

    /// `preconditioner(x, v, result)` does as [`Preconditioner::apply`].
    pub fn with_preconditioner(
        self,
        preconditioner: impl Fn(&Matrix, &Matrix, &mut Matrix) + Sync + 'a,
    ) -> Self {
        Self {
            preconditioner: Some(Box::new(preconditioner)),
            ..self
        }
    }

    /// The same with one more map, such as [`Entries`](super::Entries) or a [`Constraint`](super::Constraint). Its
    /// multipliers follow those of the earlier ones.
    pub fn with_constraints(mut self, constraints: impl Constraints + 'a) -> Self {
        self.constraints.push(Box::new(constraints));
        self
    }
}

impl Objective for Problem<'_> {
    fn manifold(&self) -> &dyn Manifold {
        self.manifold
    }

    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        // A retraction that failed is a rejected step, and nothing that the user's function should meet.
        if x.is_finite() {
            (self.cost_and_gradient)(x, gradient)
        } else {
            f64::NAN
        }
    }

    fn hessian(&self, x: &Matrix, v: &Matrix, product: &mut Matrix) {
        match &self.hessian {
            Some(hessian) => hessian(x, v, product),
            None => difference_of_gradients(self, x, v, product),
        }
    }

    fn constraints(&self) -> Option<&dyn Constraints> {
        (!self.constraints.limits().is_empty()).then_some(&self.constraints)
    }

    fn preconditioner(&self) -> Option<&dyn Preconditioner> {
        self.preconditioner.as_deref()
    }
}
