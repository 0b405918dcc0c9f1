//! The paper's two ways to run a solver on a network: cold, or from a warm start in a higher dimension.

use super::Model;
use super::objective::Snl;
use crate::Result;
use crate::linalg::Matrix;
use crate::solver::{Solution, Status};

pub(crate) const LIFTED_RANK: usize = 20;
const LIFTED_TOLERANCE: f64 = 1e-3;

/// Calls `minimize(objective, start, tolerance)` in the network's own dimension. For a warm start it first solves
/// roughly in the start's higher dimension, and keeps the leading columns.
pub(crate) fn solve_in_stages(
    model: &Model,
    (mut start, is_warm): (Matrix, bool),
    tolerance: f64,
    mut minimize: impl FnMut(&Snl, Matrix, f64) -> Result<Solution>,
) -> Result<Solution> {
    if is_warm {
        let lifted = minimize(&model.objective(start.cols())?, start, LIFTED_TOLERANCE.max(tolerance))?;
        if lifted.status == Status::Failed {
            return Ok(lifted);
        }
        start = lifted.x.with_cols(model.dimension());
    }
    minimize(&model.objective(model.dimension())?, start, tolerance)
}
