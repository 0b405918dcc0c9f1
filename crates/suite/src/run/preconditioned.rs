//! An objective with a preconditioner that is not its own.

use crate::Matrix;
use crate::manifold::Manifold;
use crate::solver::{Constraints, Objective, Point, Preconditioner};

pub(super) struct Preconditioned<'a> {
    pub(super) plain: &'a dyn Objective,
    pub(super) preconditioner: Box<dyn Preconditioner>,
}

impl Objective for Preconditioned<'_> {
    fn manifold(&self) -> &dyn Manifold {
        self.plain.manifold()
    }

    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        self.plain.cost_and_gradient(x, gradient)
    }

    fn hessian(&self, x: &Matrix, v: &Matrix, product: &mut Matrix) {
        self.plain.hessian(x, v, product);
    }

    fn evaluate(&self, point: &mut Point, against: &[&Matrix], products: &mut [f64]) {
        self.plain.evaluate(point, against, products);
    }

    fn evaluate_cost(&self, point: &mut Point) {
        self.plain.evaluate_cost(point);
    }

    fn complete_evaluation(&self, point: &mut Point) {
        self.plain.complete_evaluation(point);
    }

    fn riemannian_hessian(&self, point: &Point, v: &Matrix, product: &mut Matrix) -> f64 {
        self.plain.riemannian_hessian(point, v, product)
    }

    fn constraints(&self) -> Option<&dyn Constraints> {
        self.plain.constraints()
    }

    fn has_cheap_hessian(&self) -> bool {
        self.plain.has_cheap_hessian()
    }

    fn preconditioner(&self) -> Option<&dyn Preconditioner> {
        Some(&*self.preconditioner)
    }
}
