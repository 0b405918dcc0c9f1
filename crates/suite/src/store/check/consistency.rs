//! What a run's own fields say of each other, whatever it is compared with.

use rdrsom_collection::figures::VIOLATION;

use super::expectation::Tolerance::{Above, AtMost, Exactly};
use super::expectation::{Expectation, expect};
use crate::record::{FEASIBILITY, Record};

/// The share of the costs' size by which rounding may take a run below the optimum.
const ROUNDING: f64 = 1e-11;

/// A violation may do so by up to this multiple of itself, as the multipliers allow.
const SENSITIVITY: f64 = 100.0;

const SAME_INSTANCE: &str = "sizes: the instance must be the same one";
const STOPPING: &str = "gradnorm: the protocol's stopping tolerance";
const FEASIBLE: &str = "pfeas: retractions keep the constraints to rounding; sqp and ipm are asked for 1e-6 on each, and outside solvers for 1e-6 in all";
const WITHIN_LIMITS: &str = "constraint_violation: a converged run meets its constraints";
const OPTIMUM: &str =
    "fval: no run can end below a proved optimum; if one does, either it or the optimum is wrong";

/// The named figures, and `n`, must be those of the reference.
pub fn sizes(reference: &Record, figures: &[&'static str]) -> Vec<Expectation> {
    let all = ["n"].iter().chain(figures);
    all.filter_map(|figure| expect(figure, reference.figure(figure), Exactly, SAME_INSTANCE))
        .collect()
}

/// Whether its solver treats the manifold as constraints.
pub fn is_constrained(run: &Record) -> bool {
    ["sqp", "ipm"].contains(&&*run.solver)
}

/// The limits on a converged run's accuracy.
pub fn accuracy(run: &Record, tolerance: Option<f64>) -> impl Iterator<Item = Expectation> + use<> {
    let is_judged_by_point = run.has_constraints() && run.is_external();
    let gradient = tolerance.filter(|_| {
        run.is_converged() && !is_constrained(run) && !run.off_protocol && !is_judged_by_point
    });
    // A run measures the norms of its constraints' gradients a little way off, and so finds them a little different.
    let violation = (run.has_constraints() && run.is_converged()).then_some(2.0 * FEASIBILITY);
    let feasibility = if is_constrained(run) {
        run.is_converged().then_some(1e-6 * (run.n as f64).sqrt())
    } else {
        Some(if run.is_external() {
            FEASIBILITY
        } else {
            1e-12
        })
    };
    let feasibility =
        feasibility.filter(|_| !run.is_failed() && run.figures.names().any(|name| name == "pfeas"));
    [
        expect("gradnorm", gradient, AtMost, STOPPING),
        expect("pfeas", feasibility, AtMost, FEASIBLE),
        expect(VIOLATION, violation, AtMost, WITHIN_LIMITS),
    ]
    .into_iter()
    .flatten()
}

pub(super) fn above_optimum(run: &Record) -> Option<Expectation> {
    let optimum = run
        .optimum
        .filter(|_| run.fval.is_some() && run.reference.is_some_and(|kind| kind.is_proved()));
    let share = ROUNDING + SENSITIVITY * run.own_figure(VIOLATION).unwrap_or(0.0);
    let least = optimum
        .map(|optimum| optimum - share * (optimum.abs() + run.start_fval.unwrap_or(0.0).abs()));
    expect("fval", least, Above, OPTIMUM)
}
