//! An objective in other units. Its points are the user's; its cost and its tangent vectors are scaled.

use super::objective::{Objective, Preconditioner};
use super::point::Point;
use super::scales::Scales;
use crate::linalg::temporary::Temporary;
use crate::linalg::{Matrix, Term, vector};
use crate::manifold::Manifold;

pub(super) struct Rescaled<'a> {
    pub(super) plain: &'a dyn Objective,
    pub(super) scales: Scales,
}

impl Rescaled<'_> {
    fn is_balanced(&self) -> bool {
        !self.scales.factors.is_empty()
    }

    /// Whether nothing is scaled, so that a method can run on the user's objective and its fast paths.
    pub(super) fn is_plain(&self) -> bool {
        self.scales.cost == 1.0 && !self.is_balanced()
    }

    /// A sum of tangent vectors, in the user's units.
    fn plain_tangent(&self, x: &Matrix, terms: &[Term]) -> Temporary {
        let mut sum = Temporary::zeros(x.rows(), x.cols());
        sum.combine(0.0, terms);
        self.scales.weigh(&mut sum, 1, 1.0);
        sum
    }

    pub(super) fn plain_cost(&self, point: &Point) -> f64 {
        point.cost / self.scales.cost
    }

    pub(super) fn plain_gradient_norm(&self, point: &Point) -> f64 {
        if !self.is_balanced() {
            return point.gradient_norm / self.scales.cost;
        }
        let mut gradient = Temporary::copy(&point.gradient);
        self.scales.weigh(&mut gradient, -1, 1.0);
        gradient.norm() / self.scales.cost
    }
}

impl Objective for Rescaled<'_> {
    fn manifold(&self) -> &dyn Manifold {
        if self.is_balanced() {
            self
        } else {
            self.plain.manifold()
        }
    }

    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        let cost = self.plain.cost_and_gradient(x, gradient);
        gradient.combine(self.scales.cost, &[]);
        self.scales.cost * cost
    }

    fn evaluate(&self, point: &mut Point, against: &[&Matrix], products: &mut [f64]) {
        self.plain.evaluate(point, &[], &mut []);
        point.cost *= self.scales.cost;
        self.scales.weigh(&mut point.gradient, 1, self.scales.cost);
        point.measure(products, |point, sums| {
            vector::dots(&point.gradient, against, sums)
        });
    }

    fn hessian(&self, x: &Matrix, v: &Matrix, product: &mut Matrix) {
        self.plain.hessian(x, v, product);
        product.combine(self.scales.cost, &[]);
    }

    /// The point's multipliers are still those of the user's objective.
    fn riemannian_hessian(&self, point: &Point, v: &Matrix, product: &mut Matrix) -> f64 {
        self.plain
            .riemannian_hessian(point, &self.plain_tangent(v, &[(1.0, v)]), product);
        self.scales.weigh(product, 1, self.scales.cost);
        v.dot(product)
    }

    fn has_cheap_hessian(&self) -> bool {
        self.plain.has_cheap_hessian()
    }

    /// A problem that has one is never balanced, and its scale does not matter.
    fn preconditioner(&self) -> Option<&dyn Preconditioner> {
        self.plain.preconditioner()
    }
}

/// The product under the metric in which each factor's length is 1.
impl Manifold for Rescaled<'_> {
    fn shape(&self) -> (usize, usize) {
        self.plain.manifold().shape()
    }

    fn dimension(&self) -> usize {
        self.plain.manifold().dimension()
    }

    fn restore(&self, x: &mut Matrix) {
        self.plain.manifold().restore(x);
    }

    fn project(&self, x: &Matrix, v: &mut Matrix) {
        self.plain.manifold().project(x, v);
    }

    fn infeasibility(&self, x: &Matrix) -> f64 {
        self.plain.manifold().infeasibility(x)
    }

    fn riemannian_gradient(&self, x: &Matrix, gradient: &mut Matrix, multipliers: &mut Vec<f64>) {
        self.plain
            .manifold()
            .riemannian_gradient(x, gradient, multipliers);
        self.scales.weigh(gradient, 1, 1.0);
    }

    fn riemannian_hessian(
        &self,
        x: &Matrix,
        multipliers: &[f64],
        v: &Matrix,
        product: &mut Matrix,
    ) {
        self.plain.manifold().riemannian_hessian(
            x,
            multipliers,
            &self.plain_tangent(x, &[(1.0, v)]),
            product,
        );
        self.scales.weigh(product, 1, 1.0);
    }

    fn typical_distance(&self) -> f64 {
        self.plain.manifold().typical_distance()
    }

    fn longest_step(&self) -> f64 {
        self.plain.manifold().longest_step()
    }

    fn retract(&self, x: &Matrix, step: &[Term], out: &mut Matrix) {
        self.plain
            .manifold()
            .retract(x, &[(1.0, &self.plain_tangent(x, step))], out);
    }

    fn retract_by_qr(&self, x: &Matrix, step: &[Term], out: &mut Matrix) {
        self.plain
            .manifold()
            .retract_by_qr(x, &[(1.0, &self.plain_tangent(x, step))], out);
    }

    fn longest_unprojected_step(&self) -> f64 {
        self.plain.manifold().longest_unprojected_step()
    }

    fn is_embedded(&self) -> bool {
        false
    }

    fn tangent_to_velocity(&self, x: &Matrix, v: &mut Matrix) {
        self.scales.weigh(v, 1, 1.0);
        self.plain.manifold().tangent_to_velocity(x, v);
    }

    fn velocity_to_tangent(&self, x: &Matrix, v: &mut Matrix) {
        self.plain.manifold().velocity_to_tangent(x, v);
        self.scales.weigh(v, -1, 1.0);
    }

    /// One factor without units settles those of all.
    fn extent(&self, x: &Matrix) -> Option<f64> {
        let factors = self.plain.manifold().factors(x);
        let mut scaled = factors.iter().zip(&self.scales.factors);
        scaled.try_fold(0.0, |total: f64, (factor, scale)| {
            Some(total.hypot(factor.extent? / scale.length))
        })
    }
}
