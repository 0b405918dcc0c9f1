//! The suite's own counts and curve for a solver that is not built in.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::solver::{Counts, Point, Progress};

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

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Asked {
    Cost,
    Gradient,
    CostAndGradient,
    Hessian,
    Preconditioner,
    Geometry,
}

#[derive(Default)]
pub(crate) struct Meter(Mutex<Log>);

impl Meter {
    pub(crate) fn log(&self) -> MutexGuard<'_, Log> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Answers a request, and counts it.
    pub(crate) fn count<T>(&self, asked: Asked, answer: impl FnOnce() -> T) -> T {
        let first = *self.log().first_request.get_or_insert_with(Instant::now);
        let result = answer();
        let mut log = self.log();
        log.counts.cost_evals += usize::from(matches!(asked, Asked::Cost | Asked::CostAndGradient));
        log.counts.grad_evals += usize::from(matches!(asked, Asked::Gradient | Asked::CostAndGradient));
        log.counts.hess_evals += usize::from(asked == Asked::Hessian);
        log.counts.preconditioner_evals += usize::from(asked == Asked::Preconditioner);
        log.span = first.elapsed();
        result
    }

    pub(super) fn trace(&self, point: &Point) {
        let mut log = self.log();
        log.counts.iterations = log.iterations.unwrap_or(0);
        let progress = Progress::new(log.counts, point.cost, point.gradient_norm, log.span);
        if log.curve.len() == MAX_CURVE {
            log.curve = log.curve.iter().copied().step_by(2).collect();
        }
        log.curve.push(progress);
    }
}
