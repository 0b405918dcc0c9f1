//! The verdict on a point of a constrained problem. Its solver may have no multipliers, and no gradient that tends to zero.

use rdrsom_collection::Protocol;

use crate::solver::constrained::{FEASIBILITY, evaluated, refined, violation};
use crate::solver::{Constraints, Objective, Options, Solution, Status};
use crate::{Matrix, Result};

/// A least cost below this share of the start's distance from it is zero.
const ZERO: f64 = 1e-6;

/// The status that a point has earned, where that is not `converged`, and why.
pub(super) type Shortfall = (Status, String);

pub(super) struct Verdict {
    pub(super) shortfall: Option<Shortfall>,
    /// The minimum that our own method reaches from the point, off the clock. Its multipliers serve for a dual bound.
    pub(super) nearest: Solution,
}

/// A point has converged if it is feasible, and as good as the `optimum` or as the nearest minimum.
pub(super) fn judge(
    objective: &dyn Objective,
    constraints: &dyn Constraints,
    [start, x]: [&Matrix; 2],
    optimum: Option<f64>,
    limits: &Options,
) -> Result<Verdict> {
    let options = Options::default()
        .with_tolerance(limits.tolerance)
        .with_cancellation(limits.cancellation.clone());
    let nearest = refined(objective, x, &options)?;
    let [first, cost] = [start, x].map(|x| evaluated(objective, x.clone()).cost);
    let error_over = |least: f64| {
        let gap = (first - least).abs();
        let scale = if least.abs() <= ZERO * gap {
            gap
        } else {
            gap.min(least.abs())
        };
        (cost - least) / scale
    };
    let is_usable = nearest
        .kkt
        .as_ref()
        .is_some_and(|kkt| kkt.feasibility <= Protocol::CONSTRAINED_GAP);
    let leasts = optimum.into_iter().chain(is_usable.then_some(nearest.cost));
    let error = leasts.map(error_over).fold(f64::INFINITY, f64::min);
    let violation = violation(constraints, x);
    let shortfall = if violation.is_nan() || violation > FEASIBILITY {
        Some((
            Status::Infeasible,
            format!(
                "its point violates the constraints by {violation:.1e}, and {FEASIBILITY:e} is allowed"
            ),
        ))
    } else if error > Protocol::CONSTRAINED_GAP {
        Some((
            Status::Stalled,
            format!(
                "its cost is above the nearest minimum by a share of {error:.1e}, and {:e} is allowed",
                Protocol::CONSTRAINED_GAP
            ),
        ))
    } else {
        None
    };
    Ok(Verdict { shortfall, nearest })
}
