//! Manopt's line search, which halves the step and sees only costs.

use crate::linalg::Term;
use crate::solver::oracle::Oracle;
use crate::solver::point::Point;

/// A step shorter than this ends a run.
pub(super) const SHORTEST_STEP: f64 = 1e-10;

pub(super) struct Backtracking {
    /// The share of the decrease that the slope promises, which a trial must deliver.
    pub(super) sufficient_decrease: f64,
    pub(super) max_trials: usize,
}

/// The search of BFGS and Barzilai–Borwein, whose first step size is 1.
pub(super) const FROM_ONE: Backtracking = Backtracking {
    sufficient_decrease: 1e-4,
    max_trials: 25,
};

impl Backtracking {
    /// Searches along `scale * direction` for a cost below `reference`, and leaves the new point evaluated in `trial`.
    /// Returns the step size and the number of trials, or `None` if even the last trial is above `reference`.
    pub(super) fn run(
        &self,
        oracle: &mut Oracle,
        point: &Point,
        ((scale, direction), mut size): (Term, f64),
        (reference, slope): (f64, f64),
        trial: &mut Point,
    ) -> Option<(f64, usize)> {
        let mut trials = 1;
        oracle.try_cost(point, &[(size * scale, direction)], trial);
        while trial.cost > reference + self.sufficient_decrease * size * slope
            && trials < self.max_trials
        {
            size *= 0.5;
            trials += 1;
            oracle.try_cost(point, &[(size * scale, direction)], trial);
        }
        if trial.cost > reference {
            return None;
        }
        oracle.complete(trial);
        Some((size, trials))
    }
}
