//! The paper's two ways to run a solver on a network.

use crate::Result;
use crate::linalg::Matrix;
use crate::problem::snl::Model;
use crate::solver::{Method, Session, Solution};

pub(crate) const LIFTED_RANK: usize = 20;
const LIFTED_TOLERANCE: f64 = 1e-3;

/// One stage in the network's own dimension.
pub(crate) fn solve_cold(model: &Model, start: Matrix, method: Method, session: &mut Session) -> Result<Solution> {
    session.run(&model.objective(model.dimension())?, start, method, session.options.tolerance, usize::MAX)
}

/// A rough solve in the start's higher dimension, whose leading columns then start [`solve_cold`].
pub(crate) fn solve_warm(model: &Model, start: Matrix, method: Method, session: &mut Session) -> Result<Solution> {
    let tolerance = LIFTED_TOLERANCE.max(session.options.tolerance);
    let lifted = session.run(&model.objective(start.cols())?, start, method, tolerance, usize::MAX)?;
    solve_cold(model, lifted.x.with_cols(model.dimension()), method, session)
}
