//! A task as an objective. It hands out all that a built-in solver gets, and counts it as a built-in solver's is counted.

use super::handle::Task;
use super::meter::Asked;
use crate::linalg::{Matrix, Term};
use crate::manifold::Manifold;
use crate::solver::{
    Along, Constraints, Curvatures, InPlace, Objective, Point, Preconditioner, Shortcuts,
};

/// The line searches of pymanopt and of Manopt accept a cost that is NaN, and reject an infinite one.
fn rejectable(cost: f64) -> f64 {
    if cost.is_nan() { f64::INFINITY } else { cost }
}

impl Objective for Task<'_> {
    fn manifold(&self) -> &dyn Manifold {
        self.objective().manifold()
    }

    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        rejectable(self.meter.count(Asked::CostAndGradient, || {
            self.objective().cost_and_gradient(x, gradient)
        }))
    }

    fn hessian(&self, x: &Matrix, v: &Matrix, product: &mut Matrix) {
        self.meter
            .count(Asked::Hessian, || self.objective().hessian(x, v, product));
    }

    fn evaluate(&self, point: &mut Point, against: &[&Matrix], products: &mut [f64]) {
        self.meter.count(Asked::CostAndGradient, || {
            self.objective().evaluate(point, against, products)
        });
        self.note(point);
    }

    fn evaluate_cost(&self, point: &mut Point) {
        self.meter
            .count(Asked::Cost, || self.objective().evaluate_cost(point));
        point.cost = rejectable(point.cost);
    }

    fn complete_evaluation(&self, point: &mut Point) {
        self.meter.count(Asked::Gradient, || {
            self.objective().complete_evaluation(point)
        });
        self.note(point);
    }

    fn riemannian_hessian(&self, point: &Point, v: &Matrix, product: &mut Matrix) -> f64 {
        self.meter.count(Asked::Hessian, || {
            self.objective().riemannian_hessian(point, v, product)
        })
    }

    fn constraints(&self) -> Option<&dyn Constraints> {
        self.objective().constraints().and(Some(self))
    }

    fn has_cheap_hessian(&self) -> bool {
        self.objective().has_cheap_hessian()
    }

    fn preconditioner(&self) -> Option<&dyn Preconditioner> {
        self.own_preconditioner().and(Some(self))
    }

    fn shortcuts(&self) -> Option<&dyn Shortcuts> {
        self.objective().shortcuts().and(Some(self))
    }
}

impl Preconditioner for Task<'_> {
    fn apply(&self, x: &Matrix, v: &Matrix, result: &mut Matrix) {
        match self.own_preconditioner() {
            Some(own) => self
                .meter
                .count(Asked::Preconditioner, || own.apply(x, v, result)),
            None => result.clone_from(v),
        }
    }
}

impl Task<'_> {
    /// Takes note of a point whose gradient is known.
    fn note(&self, point: &mut Point) {
        point.cost = rejectable(point.cost);
        self.meter.trace(point.cost, point.gradient_norm);
        if point.gradient_norm <= self.tolerance() && point.x.shape() == self.start().shape() {
            self.meter
                .log()
                .reached
                .get_or_insert_with(|| point.x.clone());
        }
    }

    /// Counts a call that a solver made to the user's functions directly, as one does that brings its own geometry.
    pub fn count_direct(&self, asked: Asked) {
        self.meter.count(asked, || ());
    }

    /// Adds such a solver's iterate to the trace.
    pub fn trace_direct(&self, cost: f64, gradient_norm: f64) {
        self.meter.trace(cost, gradient_norm);
    }

    fn fast_paths(&self) -> &dyn Shortcuts {
        self.objective()
            .shortcuts()
            .expect("a task offers shortcuts only if its objective does")
    }
}

impl Shortcuts for Task<'_> {
    fn probe(
        &self,
        current: &Point,
        previous: &mut Point,
        distance: f64,
        step: &mut Matrix,
    ) -> Curvatures {
        self.meter.count(Asked::Gradient, || {
            self.fast_paths().probe(current, previous, distance, step)
        })
    }

    fn is_probe_literal(&self) -> bool {
        self.fast_paths().is_probe_literal()
    }

    fn evaluate_step(
        &self,
        x: &Matrix,
        step: &[Term],
        trial: &mut Point,
        against: &[&Matrix],
        products: &mut [f64],
    ) {
        self.meter.count(Asked::CostAndGradient, || {
            self.fast_paths()
                .evaluate_step(x, step, trial, against, products)
        });
        self.note(trial);
    }

    fn curvature(&self, point: &Point, v: &Matrix) -> Option<f64> {
        self.fast_paths()
            .curvature(point, v)
            .inspect(|_| self.meter.count(Asked::Gradient, || ()))
    }

    fn packed(&self) -> Option<Box<dyn Objective + '_>> {
        Some(Box::new(self.on(self.fast_paths().packed()?)))
    }

    fn in_place(&self) -> Option<Box<dyn InPlace + '_>> {
        Some(Box::new(CountedPasses {
            passes: self.fast_paths().in_place()?,
            task: self,
        }))
    }
}

struct CountedPasses<'a> {
    passes: Box<dyn InPlace + 'a>,
    task: &'a Task<'a>,
}

impl InPlace for CountedPasses<'_> {
    fn advance(&self, point: &Point, coefficients: [f64; 2], previous: &mut Matrix) -> [f64; 2] {
        self.passes.advance(point, coefficients, previous)
    }

    fn retreat(&self, point: &Point, coefficients: [f64; 2], advanced: &mut Matrix) {
        self.passes.retreat(point, coefficients, advanced);
    }

    fn evaluate_over(&self, point: &mut Point, along: Along) -> [f64; 2] {
        let products = self.task.meter.count(Asked::CostAndGradient, || {
            self.passes.evaluate_over(point, along)
        });
        self.task.note(point);
        products
    }

    fn curvature(&self, point: &Point, v: &Matrix) -> f64 {
        self.task
            .meter
            .count(Asked::Gradient, || self.passes.curvature(point, v))
    }

    fn probe(&self, point: &Point, previous: &Matrix, distance: f64) -> [f64; 2] {
        self.task.meter.count(Asked::Gradient, || {
            self.passes.probe(point, previous, distance)
        })
    }
}
