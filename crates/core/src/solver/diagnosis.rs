//! The tests of a user's objective with which `minimize` ends. A method takes the gradient on trust, and these do not.

use super::constrained::{depends_on_basis, wrong_jacobian};
use super::noise::Counted;
use super::objective::Objective;
use super::options::Options;
use super::outcome::{Solution, Status};
use super::point::Point;
use super::taylor::{Mistake, basis_mistake, gradient_mistake, scaled_tangent};
use crate::Matrix;

/// Over this share of the point's size, curvature shows above the rounding of single precision.
const STEP: f64 = 1e-3;

/// Whether the cost has a slope at a point where the gradient has next to none. Rounding can fake that, so it only
/// prompts the full test.
fn slopes_anyway(objective: &mut Counted, point: &Point) -> bool {
    let direction = scaled_tangent(objective.manifold(), &point.x, 2);
    let [ahead, behind] =
        [STEP, -STEP].map(|t| objective.along(&point.x, t, &direction).cost - point.cost);
    let unexplained = ahead - behind - 2.0 * STEP * point.gradient.dot(&direction);
    unexplained.abs()
        > (ahead + behind)
            .abs()
            .max(1e3 * f64::EPSILON * point.cost.abs())
}

fn find_mistake(
    objective: &mut Counted,
    start: &Matrix,
    options: &Options,
    x: &Matrix,
    status: Status,
) -> Option<Mistake> {
    let mut turned = x.clone();
    objective.manifold().turn_basis(&mut turned);
    let is_stalled = status == Status::Stalled;
    // Under a tolerance, `converged` says no more than that the gradient is within it.
    if !is_stalled && !options.tolerance.is_nan() && turned == *x {
        return None;
    }
    let end = objective.at(x.clone());
    if let Some(mistake) = basis_mistake(objective, &end) {
        return Some(mistake);
    }
    if is_stalled {
        // The start has the larger gradient, and so shows better what is wrong with it.
        let mut first = start.clone();
        objective.manifold().restore(&mut first);
        let first = objective.at(first);
        return gradient_mistake(objective, &first, 0)
            .or_else(|| gradient_mistake(objective, &end, 0));
    }
    let is_suspect = options.tolerance.is_nan() && slopes_anyway(objective, &end);
    is_suspect
        .then(|| gradient_mistake(objective, &end, 2))
        .flatten()
}

/// Finds why a run stalled, and makes a stalled run of one that converged on a wrong objective.
pub(super) fn examine(
    objective: &dyn Objective,
    start: &Matrix,
    options: &Options,
    solution: &mut Solution,
) {
    let constraints = objective.constraints();
    let status = match solution.status {
        // Under constraints a wrong derivative may show in these ways too.
        Status::Infeasible | Status::MaxIterations if constraints.is_some() => Status::Stalled,
        status @ (Status::Converged | Status::Stalled) => status,
        _ => return,
    };
    let counted = &mut Counted::new(objective, &mut solution.counts);
    solution.mistake = find_mistake(counted, start, options, &solution.x, status)
        .or_else(|| wrong_jacobian(objective.manifold(), constraints?, &solution.x, 0))
        .or_else(|| {
            depends_on_basis(objective.manifold(), constraints?, &solution.x)
                .then_some(Mistake::Basis)
        });
    if solution.mistake.is_some() {
        solution.status = Status::Stalled;
    }
}
