//! The suite's own counts and curve for a solver that is not built in.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::Matrix;
use crate::manifold::Manifold;
use crate::solver::{Counts, Objective, Point, Progress};

/// Beyond this length a curve is thinned by half.
const MAX_CURVE: usize = 1 << 17;

/// What a solver has asked of an objective so far.
#[derive(Clone, Debug, Default)]
pub(crate) struct Log {
    pub(crate) counts: Counts,
    /// One entry for each gradient, timed from the first request.
    pub(crate) curve: Vec<Progress>,
    pub(crate) first_request: Option<Instant>,
    /// From the first request to the end of the last.
    pub(crate) span: Duration,
    /// The solver's word.
    pub(crate) iterations: Option<usize>,
    pub(crate) skipped: Option<String>,
}

#[derive(Default)]
pub(crate) struct Meter(Mutex<Log>);

impl Meter {
    pub(crate) fn log(&self) -> MutexGuard<'_, Log> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Answers a request, and adds its costs, gradients and Hessian products to the counts.
    pub(crate) fn count<T>(&self, [costs, gradients, hessians]: [usize; 3], answer: impl FnOnce() -> T) -> T {
        let first = *self.log().first_request.get_or_insert_with(Instant::now);
        let (result, mut log) = (answer(), self.log());
        log.counts.cost_evals += costs;
        log.counts.grad_evals += gradients;
        log.counts.hess_evals += hessians;
        log.span = first.elapsed();
        result
    }

    fn trace(&self, point: &Point) {
        let mut log = self.log();
        log.counts.iterations = log.iterations.unwrap_or(0);
        let progress = Progress::new(log.counts, point.cost, point.gradient_norm, log.span);
        if log.curve.len() == MAX_CURVE {
            log.curve = log.curve.iter().copied().step_by(2).collect();
        }
        log.curve.push(progress);
    }
}

/// An objective behind a meter.
pub(crate) struct Metered<'a>(pub(crate) &'a dyn Objective, pub(crate) &'a Meter);

impl Objective for Metered<'_> {
    fn manifold(&self) -> &dyn Manifold {
        self.0.manifold()
    }

    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        self.1.count([1, 1, 0], || self.0.cost_and_gradient(x, gradient))
    }

    fn hessian(&self, x: &Matrix, v: &Matrix, product: &mut Matrix) {
        self.1.count([0, 0, 1], || self.0.hessian(x, v, product));
    }

    fn evaluate(&self, point: &mut Point, against: &[&Matrix], products: &mut [f64]) {
        self.1.count([1, 1, 0], || self.0.evaluate(point, against, products));
        self.1.trace(point);
    }

    fn evaluate_cost(&self, point: &mut Point) {
        self.1.count([1, 0, 0], || self.0.evaluate_cost(point));
    }

    fn complete_evaluation(&self, point: &mut Point) {
        self.1.count([0, 1, 0], || self.0.complete_evaluation(point));
        self.1.trace(point);
    }

    fn riemannian_hessian(&self, point: &Point, v: &Matrix, product: &mut Matrix) -> f64 {
        self.1.count([0, 0, 1], || self.0.riemannian_hessian(point, v, product))
    }
}

/// The evaluating methods of `Objective`, for a type whose `metered` lends them to a closure.
macro_rules! metered_methods {
    () => {
        fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
            self.metered(|own| own.cost_and_gradient(x, gradient))
        }

        fn hessian(&self, x: &Matrix, v: &Matrix, product: &mut Matrix) {
            self.metered(|own| own.hessian(x, v, product));
        }

        fn evaluate(&self, point: &mut Point, against: &[&Matrix], products: &mut [f64]) {
            self.metered(|own| own.evaluate(point, against, products));
        }

        fn evaluate_cost(&self, point: &mut Point) {
            self.metered(|own| own.evaluate_cost(point));
        }

        fn complete_evaluation(&self, point: &mut Point) {
            self.metered(|own| own.complete_evaluation(point));
        }

        fn riemannian_hessian(&self, point: &Point, v: &Matrix, product: &mut Matrix) -> f64 {
            self.metered(|own| own.riemannian_hessian(point, v, product))
        }
    };
}
pub(crate) use metered_methods;
