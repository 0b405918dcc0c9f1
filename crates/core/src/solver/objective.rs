//! What a solver asks of a problem.

use super::constrained::Constraints;
use super::curvatures::Curvatures;
use super::in_place::InPlace;
use super::point::Point;
use crate::linalg::{Matrix, Term};
use crate::manifold::{Manifold, velocity};

/// A smooth function on a manifold.
///
/// Only [`manifold`](Self::manifold) and [`cost_and_gradient`](Self::cost_and_gradient) are required. Supply
/// [`hessian`](Self::hessian) for the methods that use it. Override the rest only to fuse passes over memory.
pub trait Objective: Sync {
    /// The feasible set.
    fn manifold(&self) -> &dyn Manifold;

    /// Returns the value at `x`, and overwrites `gradient` with the Euclidean gradient.
    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64;

    /// Overwrites `product` with the Euclidean Hessian at `x` applied to `v`.
    /// The default is a central difference of gradients, which allocates.
    fn hessian(&self, x: &Matrix, v: &Matrix, product: &mut Matrix) {
        difference_of_gradients(self, x, v, product);
    }

    /// Fills in everything about `point.x`, and writes the gradient's inner product with each of `against`.
    fn evaluate(&self, point: &mut Point, against: &[&Matrix], products: &mut [f64]) {
        point.cost = self.cost_and_gradient(&point.x, &mut point.gradient);
        point.project_gradient(self.manifold(), against, products);
    }

    /// Fills in the cost of a trial point that may be rejected. Whatever else [`evaluate`](Self::evaluate) does may be
    /// put off until [`complete_evaluation`](Self::complete_evaluation), so override both or neither.
    fn evaluate_cost(&self, point: &mut Point) {
        self.evaluate(point, &[], &mut []);
    }

    /// Fills in the rest of a point after [`evaluate_cost`](Self::evaluate_cost).
    fn complete_evaluation(&self, _point: &mut Point) {}

    /// Overwrites `product` with the Riemannian Hessian applied to the tangent `v`, and returns `⟨v, product⟩`.
    fn riemannian_hessian(&self, point: &Point, v: &Matrix, product: &mut Matrix) -> f64 {
        self.hessian(
            &point.x,
            velocity(self.manifold(), &point.x, v)
                .as_deref()
                .unwrap_or(v),
            product,
        );
        self.manifold()
            .riemannian_hessian(&point.x, &point.multipliers, v, product);
        v.dot(product)
    }

    /// An approximate inverse of the Hessian, which every method then uses. Default: none.
    fn preconditioner(&self) -> Option<&dyn Preconditioner> {
        None
    }

    /// Limits and ℓ₁ terms on a smooth map of the point. The cost and its derivatives leave them out. Default: none.
    fn constraints(&self) -> Option<&dyn Constraints> {
        None
    }

    /// Whether a product with the Hessian costs no more than a step and a gradient.
    #[doc(hidden)]
    fn has_cheap_hessian(&self) -> bool {
        self.shortcuts().is_some()
    }

    /// The built-in problems' fast paths. This is not part of the interface.
    #[doc(hidden)]
    fn shortcuts(&self) -> Option<&dyn Shortcuts> {
        None
    }
}

/// A symmetric positive definite map on each tangent space, the nearer to the Hessian's inverse the better. Its scale
/// does not matter. A closure with the arguments of [`apply`](Self::apply) is one.
pub trait Preconditioner: Sync {
    /// Overwrites `result` with the image of the tangent `v` at `x`. The solver projects it onto the tangent space.
    fn apply(&self, x: &Matrix, v: &Matrix, result: &mut Matrix);
}

impl<F: Fn(&Matrix, &Matrix, &mut Matrix) + Sync> Preconditioner for F {
    fn apply(&self, x: &Matrix, v: &Matrix, result: &mut Matrix) {
        self(x, v, result);
    }
}

/// Ways to the same results in fewer passes over memory.
pub trait Shortcuts: Objective {
    /// Sets `step` to the projection of `current.x − previous.x`, and probes the gradient at `current.x + distance *
    /// current.gradient`. `previous` may be overwritten.
    fn probe(
        &self,
        current: &Point,
        previous: &mut Point,
        distance: f64,
        step: &mut Matrix,
    ) -> Curvatures {
        Curvatures::unfused(self, current, previous, distance, step)
    }

    /// Whether [`probe`](Self::probe) evaluates a gradient, and does not take its limit from the Hessian.
    fn is_probe_literal(&self) -> bool {
        false
    }

    /// Retracts `step` from `x` into `trial`, and [evaluates](Objective::evaluate) it.
    fn evaluate_step(
        &self,
        x: &Matrix,
        step: &[Term],
        trial: &mut Point,
        against: &[&Matrix],
        products: &mut [f64],
    ) {
        self.manifold().retract(x, step, &mut trial.x);
        self.evaluate(trial, against, products);
    }

    /// `⟨v, Hv⟩` for a tangent `v`, where it costs so little and foretells so well that a line search gains by it.
    fn curvature(&self, _point: &Point, _v: &Matrix) -> Option<f64> {
        None
    }

    /// The same problem on packed matrices, if solvers should run on that.
    fn packed(&self) -> Option<Box<dyn Objective + '_>> {
        None
    }

    /// Passes that overwrite their input, if the problem has them.
    fn in_place(&self) -> Option<Box<dyn InPlace + '_>> {
        None
    }
}

/// The multiple of `v` over which a derivative is differenced, at a point of this norm.
pub(super) fn difference_step(norm: f64, v: &Matrix) -> f64 {
    1e-5 * norm.max(1e-3) / v.norm().max(1e-150)
}

pub(super) fn difference_of_gradients(
    objective: &(impl Objective + ?Sized),
    x: &Matrix,
    v: &Matrix,
    product: &mut Matrix,
) {
    let distance = difference_step(x.norm(), v);
    let mut moved = x.zeros_like();
    let mut behind = x.zeros_like();
    for (sign, gradient) in [(1.0, &mut *product), (-1.0, &mut behind)] {
        moved.combine(0.0, &[(1.0, x), (sign * distance, v)]);
        objective.cost_and_gradient(&moved, gradient);
    }
    product.combine(0.5 / distance, &[(-0.5 / distance, &behind)]);
}
