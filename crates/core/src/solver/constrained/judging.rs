//! What can be said of a constrained problem's point without its multipliers, and the test of a Jacobian.

use super::constraints::{Constraints, Kind, values_at};
use super::units::{gradient_norms, pull_back, signed_weights};
use crate::linalg::random::{gaussian, substream};
use crate::linalg::vector;
use crate::manifold::{Euclidean, Manifold};
use crate::solver::noise::Counted;
use crate::solver::scales::Scales;
use crate::solver::taylor::{Mistake, gradient_mistake};
use crate::solver::{Counts, Method, Objective, Options, Point, Problem, Session, Solution};
use crate::{Matrix, Result};

/// The most [`violation`] that a converged run may have.
pub const FEASIBILITY: f64 = 1e-6;
/// So stiff a first penalty keeps a run near its start.
const LOCAL_PENALTY: f64 = 100.0;

fn size_of(x: &Matrix) -> f64 {
    Some(x.norm())
        .filter(|norm| norm.is_normal())
        .unwrap_or(1.0)
}

/// `x` with the whole cost, ℓ₁ terms included, and with a subgradient of it.
pub fn evaluated(objective: &dyn Objective, x: Matrix) -> Point {
    let mut point = Point::evaluated(objective, x);
    if let Some(constraints) = objective.constraints() {
        let values = values_at(constraints, &point.x);
        let weights = signed_weights(constraints, &values);
        let added = pull_back(objective.manifold(), constraints, &point.x, &weights);
        point.cost += vector::dot(&weights, &values);
        point.gradient.combine(1.0, &[(1.0, &added)]);
        point.gradient_norm = point.gradient.norm();
    }
    point
}

/// To first order, how far `x` is from meeting the limits, over its own size. So it has no units.
pub fn violation(constraints: &dyn Constraints, x: &Matrix) -> f64 {
    let (norms, _) = gradient_norms(constraints, x, size_of(x), &Scales::NONE);
    let values = values_at(constraints, x);
    let all = constraints.limits().iter().zip(values).zip(norms);
    let square: f64 = all
        .map(|((limits, value), norm)| (limits.excess(value) / norm).powi(2))
        .sum();
    square.sqrt() / size_of(x)
}

/// The minimum that is nearest to `x`, with its multipliers.
pub fn refined(objective: &dyn Objective, x: &Matrix, options: &Options) -> Result<Solution> {
    let mut observer = |_: &_| ();
    let mut session = Session::new(options, &mut observer)?;
    session.first_penalty = LOCAL_PENALTY;
    session.run(
        objective,
        x.clone(),
        Method::Bfgs,
        options.tolerance,
        options.max_iterations,
    )
}

/// Tests each map's gradients by those of a random sum of its values, in which all have one size.
pub(in crate::solver) fn wrong_jacobian(
    manifold: &dyn Manifold,
    constraints: &dyn Constraints,
    x: &Matrix,
    seed: u64,
) -> Option<Mistake> {
    let (norms, _) = gradient_norms(constraints, x, size_of(x), &Scales::NONE);
    let mut rng = substream(seed, 1);
    let parts = constraints.parts();
    let wrong = parts.iter().position(|part| {
        let mut weights = vec![0.0; norms.len()];
        part.values
            .clone()
            .for_each(|k| weights[k] = gaussian(&mut rng) / norms[k]);
        let is_wrong_on = |manifold: &dyn Manifold| {
            let sum = Problem::new(manifold, |x, gradient| {
                gradient.padded_mut().fill(0.0);
                constraints.add_gradients(x, &weights, gradient);
                vector::dot(
                    &weights[part.values.clone()],
                    &values_at(constraints, x)[part.values.clone()],
                )
            });
            let mut counts = Counts::default();
            let counted = &mut Counted::new(&sum, &mut counts);
            let point = counted.at(x.clone());
            gradient_mistake(counted, &point, seed).is_some()
        };
        // A value that is constant on the manifold shows only rounding there.
        part.kind != Kind::Entries
            && is_wrong_on(manifold)
            && is_wrong_on(&Euclidean::new(x.rows(), x.cols()))
    });
    wrong.map(Mistake::Jacobian)
}

/// Whether another matrix that stands for the same point breaks the limits, or has other ℓ₁ terms.
pub(in crate::solver) fn depends_on_basis(
    manifold: &dyn Manifold,
    constraints: &dyn Constraints,
    x: &Matrix,
) -> bool {
    let mut turned = x.clone();
    manifold.turn_basis(&mut turned);
    let terms = |x: &Matrix| {
        let values = values_at(constraints, x);
        vector::dot(&signed_weights(constraints, &values), &values)
    };
    turned != *x
        && (violation(constraints, &turned) > 10.0 * violation(constraints, x).max(FEASIBILITY)
            || (terms(&turned) - terms(x)).abs() > FEASIBILITY * terms(x))
}
