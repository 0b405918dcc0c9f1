//! The suite's own counts and curve for a solver that is not built in.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::Matrix;
use crate::solver::{Counts, Progress};

/// Beyond this length a curve is thinned by half.
const MAX_CURVE: usize = 1 << 17;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Calls {
    values: usize,
    gradients: usize,
}

/// What a solver has asked of an objective so far.
#[derive(Clone, Debug, Default)]
pub(crate) struct Log {
    pub(crate) counts: Counts,
    /// A cost and the constraints' values together are one evaluation, so `counts` has the greater of these.
    pub(crate) of_cost: Calls,
    pub(crate) of_constraints: Calls,
    pub(crate) geometry_evals: usize,
    /// How many random points and vectors it has drawn.
    pub(crate) draws: u64,
    /// One entry for each gradient, timed from the first request.
    pub(crate) curve: Vec<Progress>,
    pub(crate) first_request: Option<Instant>,
    /// From the first request to the end of the last.
    pub(crate) span: Duration,
    /// The solver's word.
    pub(crate) iterations: Option<usize>,
    pub(crate) skipped: Option<String>,
    /// The first point whose gradient was within the tolerance.
    pub(crate) reached: Option<Matrix>,
    /// After this a request unwinds, which is the only way to stop a function in our own process.
    pub(crate) deadline: Option<Instant>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Asked {
    Cost,
    Gradient,
    CostAndGradient,
    Hessian,
    Preconditioner,
    Constraints,
    /// A product with their Jacobian, or with its transpose.
    Jacobian,
    /// An exponential, a logarithm, a transport or the like.
    Geometry,
    /// Anything else, which is timed and not counted.
    Other,
}

#[derive(Default)]
pub(crate) struct Meter(Mutex<Log>);

impl Meter {
    pub(crate) fn log(&self) -> MutexGuard<'_, Log> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Answers a request, and counts it.
    pub(crate) fn count<T>(&self, asked: Asked, answer: impl FnOnce() -> T) -> T {
        let now = Instant::now();
        let (first, deadline) = {
            let mut log = self.log();
            (*log.first_request.get_or_insert(now), log.deadline)
        };
        if deadline.is_some_and(|deadline| now >= deadline) {
            std::panic::resume_unwind(Box::new("the time limit has passed"));
        }
        let result = answer();
        let mut log = self.log();
        log.of_cost.values += usize::from(matches!(asked, Asked::Cost | Asked::CostAndGradient));
        log.of_cost.gradients +=
            usize::from(matches!(asked, Asked::Gradient | Asked::CostAndGradient));
        log.of_constraints.values += usize::from(asked == Asked::Constraints);
        log.of_constraints.gradients += usize::from(asked == Asked::Jacobian);
        log.counts.cost_evals = log.of_cost.values.max(log.of_constraints.values);
        log.counts.grad_evals = log.of_cost.gradients.max(log.of_constraints.gradients);
        log.counts.hess_evals += usize::from(asked == Asked::Hessian);
        log.counts.preconditioner_evals += usize::from(asked == Asked::Preconditioner);
        log.geometry_evals += usize::from(asked == Asked::Geometry);
        log.span = first.elapsed();
        result
    }

    pub(super) fn trace(&self, cost: f64, gradient_norm: f64) {
        let mut log = self.log();
        log.counts.iterations = log.iterations.unwrap_or(0);
        let progress = Progress::new(log.counts, cost, gradient_norm, log.span);
        if log.curve.len() == MAX_CURVE {
            log.curve = log.curve.iter().copied().step_by(2).collect();
        }
        log.curve.push(progress);
    }
}
