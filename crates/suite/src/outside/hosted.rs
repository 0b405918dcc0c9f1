//! A solver in the user's own program.

use crate::task::Task;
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

    /// What it is written in. Across languages a report's verdict leads with evaluations.
    fn language(&self) -> &str {
        "Rust"
    }

    /// Returns the last point. An error fails this run alone, and is saved with it.
    fn solve(&self, task: &Task) -> Result<Matrix>;
}
