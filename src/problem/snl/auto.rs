//! The most accurate route to positions: a layout from shortest paths, a lift in which folds can open, a descent to
//! the true dimension, and rounds of reweighted refinement on distances.

use super::embedding::first_layout;
use super::refinement::{Refinement, WALL_WEIGHTS};
use super::{Loss, Model, Settings};
use crate::Result;
use crate::error::ensure;
use crate::linalg::Matrix;
use crate::solver::{Method, Point, Session, Solution};

/// A root mean square misfit above this share of the typical range shows heavy noise or outliers.
const GROSS_MISFIT: f64 = 0.1;
/// Noise above this share of the typical range crumples a network that no walls hold open.
const HEAVY_NOISE: f64 = 0.12;
/// Below this share, a wall that is guessed a little too wide would do more harm than the noise.
const FAINT_NOISE: f64 = 0.02;
/// The shares of close pairs that must have a range, for a radio range to be guessed under heavy noise and under light.
const MOST: f64 = 0.7;
const NEARLY_ALL: f64 = 0.95;
const POLISH_ITERATIONS: usize = 2000;

/// The solution's cost is the paper's objective; its gradient norm and status are those of the last refinement.
/// With it comes the radio range, in the network's units, if one was guessed.
pub(crate) fn auto(
    model: &Model,
    settings: &Settings,
    start: Option<Matrix>,
    session: &mut Session,
) -> Result<(Solution, Option<f64>)> {
    ensure!(
        settings.radio_range.is_none_or(|radius| radius > 0.0 && radius.is_finite()),
        "the radio range must be positive"
    );
    let (manifold, ranges) = (&model.manifold(model.dimension())?, &model.row_graph().edges().collect::<Vec<_>>());
    let is_cold = start.is_none();
    let mut refinement =
        Refinement::new(model, settings, manifold, ranges, start.unwrap_or_else(|| first_layout(model)));
    // The gentler losses go first, and get the shape right before any range is given up on.
    let loss = settings.loss;
    let [first, second] = [Loss::Huber, Loss::Cauchy].map(|gentler| gentler.min(loss));
    if is_cold {
        for loss in [first, second, second, second] {
            refinement.round(loss, 0.0, session)?;
        }
        let is_gross = refinement.misfit() > GROSS_MISFIT * model.typical_range();
        let is_heavy = refinement.noise.level > HEAVY_NOISE * model.typical_range();
        refinement.unfold(session)?;
        let guess = |refinement: &Refinement, share| {
            settings.radio_range.is_none().then(|| refinement.clearance(share)).flatten()
        };
        refinement.clearance = is_heavy.then(|| guess(&refinement, MOST)).flatten();
        // Under Huber's loss, gross outliers would fold again what has just been unfolded.
        refinement.settle([if is_gross { second } else { first }, second, loss], session)?;
        // Outliers leave small groups folded in, which walls push out. Lighter noise needs a surer guess at them.
        if is_gross && !is_heavy && refinement.noise.level > FAINT_NOISE * model.typical_range() {
            refinement.clearance = guess(&refinement, NEARLY_ALL);
            if refinement.clearance.is_some() {
                refinement.settle([second, second, loss], session)?;
            }
        }
    } else {
        refinement.settle([first, second, loss], session)?;
    }
    let (settled, tolerance) = (refinement.settled(), session.options.tolerance);
    let mut stress = refinement.stress(WALL_WEIGHTS[WALL_WEIGHTS.len() - 1])?;
    stress.discount_outliers(&refinement.x, loss, refinement.noise.level);
    // Exact data are refined far below the tolerance, for as long as that is quick.
    let polished = session.run(&stress, refinement.x, Method::Bfgs, settled, POLISH_ITERATIONS)?;
    let last = session.run(&stress, polished.x, Method::Bfgs, tolerance, 10 * POLISH_ITERATIONS)?;
    let point = Point::evaluated(&model.objective(model.dimension())?, last.x);
    let solution = Solution { gradient_norm: last.gradient_norm, ..session.conclude(point, last.status) };
    Ok((solution, refinement.clearance.map(|radius| radius * model.unit)))
}
