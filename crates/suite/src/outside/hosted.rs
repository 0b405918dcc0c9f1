//! A solver in the user's own program.

use crate::manifold::Manifold;
use crate::solver::{Objective, Options, Point, Preconditioner};
use crate::task::meter::{Meter, Metered, metered_methods};
use crate::{Matrix, Result};

/// A way from a start to a point. The suite owns the instance, the start, the clock, the counts and the verdict.
pub trait Solver {
    /// Up to 40 letters, digits, hyphens, underscores and dots. It may not pass for a built-in solver.
    fn name(&self) -> &str;

    /// Raise it whenever the solver's steps change. `check` then no longer expects the counts of earlier results.
    fn revision(&self) -> u32 {
        1
    }

    /// Names and values that tell this solver from others of its name, as `--vary` gives them to a command.
    fn parameters(&self) -> Vec<(String, String)> {
        Vec::new()
    }

    /// Returns the last point. An error fails this run alone, and is saved with it.
    fn solve(&self, task: &Task) -> Result<Matrix>;
}

/// One problem in the hands of a [`Solver`]. It is an [`Objective`] that counts and traces what is asked of it, and offers
/// what [`task::Task`](crate::task::Task) offers a solver in another process.
pub struct Task<'a> {
    pub(super) problem: &'a str,
    pub(super) objective: &'a dyn Objective,
    pub(super) start: &'a Matrix,
    pub(super) options: Options,
    pub(super) meter: &'a Meter,
    pub(super) opened: std::time::Instant,
}

impl Task<'_> {
    /// The family's name.
    pub fn problem(&self) -> &str {
        self.problem
    }

    /// The point on the manifold from which every solver starts.
    pub fn start(&self) -> &Matrix {
        self.start
    }

    /// The gradient norm to reach, the limits on iterations and time, and the flag that an interruption sets.
    pub fn options(&self) -> Options {
        self.options.clone()
    }

    /// Whether a method should stop, at this gradient norm after so many iterations. The last count is the one saved.
    pub fn is_done(&self, gradient_norm: f64, iterations: usize) -> bool {
        self.set_iterations(iterations);
        gradient_norm <= self.options.tolerance
            || iterations >= self.options.max_iterations
            || self.options.max_time.is_some_and(|limit| self.opened.elapsed() >= limit)
            || self.options.cancellation.is_cancelled()
    }

    /// Says how many iterations were made, for a method that does not ask [`is_done`](Self::is_done).
    pub fn set_iterations(&self, iterations: usize) {
        self.meter.log().iterations = Some(iterations);
    }

    /// Declines the problem. Whatever the solver then returns, the run is shown as skipped, with this reason.
    pub fn skip(&self, reason: &str) {
        self.meter.log().skipped = Some(reason.into());
    }

    fn metered<T>(&self, body: impl FnOnce(&dyn Objective) -> T) -> T {
        body(&Metered(self.objective, self.meter))
    }
}

impl Objective for Task<'_> {
    fn manifold(&self) -> &dyn Manifold {
        self.objective.manifold()
    }

    fn preconditioner(&self) -> Option<&dyn Preconditioner> {
        self.objective.preconditioner()
    }

    metered_methods!();
}
