//! Stress minimisation (Kruskal 1964) by gradient methods on the whole model. It serves where a sparse factor does not:
//! under heavy noise, where folds open only in a higher dimension, with bounds from a radio range, and with exact
//! ranges to anchors.

mod noise;
mod objective;
mod pivot_mds;
mod refinement;
mod relocation;

use noise::links;
use refinement::{Refinement, WALL_WEIGHTS};

use crate::Result;
use crate::linalg::Matrix;
use crate::problem::snl::estimation::loss::Loss;
use crate::problem::snl::model::Model;
use crate::problem::snl::settings::Settings;
use crate::solver::{Method, Session, Solution};

/// Noise above this share of the typical range crumples a network that no walls hold open.
const HEAVY_NOISE: f64 = 0.12;
/// The shares of close pairs that must have a range, for a radio range to be guessed under heavy noise and under light.
const MOST: f64 = 0.7;
const NEARLY_ALL: f64 = 0.95;
/// A guessed clearance is a tenth below the likely radio range, and the outer wall about as far above it.
const REACH_OVER_CLEARANCE: f64 = 1.25;
const POLISH_ITERATIONS: usize = 2000;

/// A point of the model, and the radio range in the model's units if one was guessed.
pub(super) struct Descended {
    pub(crate) solution: Solution,
    pub(super) clearance: Option<f64>,
}

/// Where a descent starts.
pub(super) enum Start {
    /// From shortest paths, unfolded in a higher dimension.
    Lifted,
    /// From a layout, within walls at this distance or at the known radio range.
    From(Matrix, Option<f64>),
    /// From a layout that outliers may have folded, within guessed walls. Nothing is done if there is no sure guess.
    Guessing(Matrix),
}

pub(super) fn descend(
    model: &Model,
    settings: &Settings,
    start: Start,
    session: &mut Session,
) -> Result<Option<Descended>> {
    let (manifold, ranges) = (&model.manifold(model.dimension())?, &links(model));
    let refinement_from = |x| Refinement::new(model, settings, manifold, ranges, x);
    // The gentler losses go first, and get the shape right before any range is given up on.
    let loss = settings.loss;
    let [mut first, second] = [Loss::Huber, Loss::Cauchy].map(|gentler| gentler.min(loss));
    let mut refinement = match start {
        Start::Lifted => {
            let mut refinement = refinement_from(pivot_mds::first_layout(model));
            for loss in [first, second, second, second] {
                refinement.round(loss, 0.0, session)?;
            }

            let is_heavy = refinement.noise.level > HEAVY_NOISE * model.typical_range();
            refinement.unfold(session)?;
            refinement.clearance =
                (is_heavy && settings.radio_range.is_none()).then(|| refinement.clearance(MOST)).flatten();
            refinement
        }
        Start::From(x, clearance) => {
            first = second;
            refinement_from(x).within(clearance)
        }
        Start::Guessing(x) => {
            first = second;
            let mut refinement = refinement_from(x);
            let Some(clearance) = refinement.clearance(NEARLY_ALL) else { return Ok(None) };
            refinement.reach = Some(REACH_OVER_CLEARANCE * clearance);
            refinement.within(Some(clearance))
        }
    };
    refinement.settle([first, second, loss], session)?;
    let (settled, tolerance) = (refinement.settled(), session.options.tolerance);
    let mut stress = refinement.stress(WALL_WEIGHTS[WALL_WEIGHTS.len() - 1])?;
    stress.discount_outliers(&refinement.x, loss, refinement.noise.level);
    // Exact data are refined far below the tolerance, for as long as that is quick.
    let x = std::mem::replace(&mut refinement.x, Matrix::zeros(0, 0));
    let polished = session.run(&stress, x, Method::Bfgs, settled, POLISH_ITERATIONS)?;
    let solution = session.run(&stress, polished.x, Method::Bfgs, tolerance, 10 * POLISH_ITERATIONS)?;
    Ok(Some(Descended { solution, clearance: refinement.clearance }))
}
