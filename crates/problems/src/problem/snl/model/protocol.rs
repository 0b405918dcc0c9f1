//! The paper's two ways to run a solver on a network: cold, or from a warm start in a higher dimension.

use rdrsom_core::Result;
use rdrsom_core::linalg::Matrix;
use rdrsom_core::solver::Solution;

use super::Model;
use super::objective::Snl;

#[doc(hidden)]
pub const LIFTED_RANK: usize = 20;
const LIFTED_TOLERANCE: f64 = 1e-3;

/// Calls `minimize(objective, start, tolerance)` in the network's own dimension. For a warm start it first solves
/// roughly in the start's higher dimension, and keeps the leading columns.
pub fn solve_in_stages(
    model: &Model,
    (mut start, is_warm): (Matrix, bool),
    tolerance: f64,
    mut minimize: impl FnMut(&Snl, Matrix, f64) -> Result<Solution>,
) -> Result<Solution> {
    if is_warm {
        let lifted = minimize(&model.objective(start.cols())?, start, LIFTED_TOLERANCE.max(tolerance))?;
        // An outside solver that crashed, or was killed, has left no point to go on from.
        if lifted.cost.is_nan() {
            return Ok(lifted);
        }
        start = lifted.x.with_cols(model.dimension());
    }
    minimize(&model.objective(model.dimension())?, start, tolerance)
}
