//! What a run's own fields say of each other, whatever it is compared with.

use super::expectation::Tolerance::{Above, AtLeast, AtMost, Below, Exactly};
use super::expectation::{Expectation, expect};
use crate::outside::FEASIBILITY;
use crate::record::Record;

/// The share of the costs' size by which rounding may take a run below the optimum.
const ROUNDING: f64 = 1e-11;

const SAME_INSTANCE: &str = "sizes: the instance must be the same one";
const STOPPING: &str = "gradnorm: the protocol's stopping tolerance";
const FEASIBLE: &str = "pfeas: retractions keep the constraints to rounding; sqp and ipm are asked for 1e-6 on each, and outside solvers for 1e-6 in all";
const BOUNDS: &str = "bounds: no cut or energy passes its bound, and a converged auto is within its gap";
const OPTIMUM: &str = "fval: no run can end below a proved optimum; if one does, either it or the optimum is wrong";

pub fn sizes(reference: &Record) -> impl Iterator<Item = Expectation> {
    let own = ["m", "m1", "m2"].map(|figure| (figure, reference.own_figure(figure)));
    let all = [("n", Some(reference.n as f64))].into_iter().chain(own);
    all.filter_map(|(figure, size)| expect(figure, size, Exactly, SAME_INSTANCE))
}

pub fn is_constrained(run: &Record) -> bool {
    ["sqp", "ipm"].contains(&&*run.solver)
}

/// The limits on a converged run's accuracy.
pub fn accuracy(run: &Record, tolerance: Option<f64>) -> impl Iterator<Item = Expectation> + use<> {
    let gradient = tolerance.filter(|_| run.is_converged() && !is_constrained(run) && !run.off_protocol);
    let feasibility = if is_constrained(run) {
        run.is_converged().then_some(1e-6 * (run.n as f64).sqrt())
    } else {
        Some(if run.is_external() { FEASIBILITY } else { 1e-12 })
    };
    let feasibility = feasibility.filter(|_| !run.is_failed() && run.figures.names().any(|name| name == "pfeas"));
    [expect("gradnorm", gradient, AtMost, STOPPING), expect("pfeas", feasibility, AtMost, FEASIBLE)]
        .into_iter()
        .flatten()
}

pub(super) fn from_itself(run: &Record) -> Vec<Expectation> {
    let figure = |name| run.own_figure(name).filter(|_| crate::record::is_released_experiment(&run.experiment));
    let has_bound = (run.is_converged() && run.setting("no-bound") != Some("true")) || figure("upper_bound").is_some();
    let stops_on_gap = run.off_protocol && run.is_converged() && run.figures.names().any(|name| name == "gap");
    let optimum = run.optimum.filter(|_| run.fval.is_some() && run.reference.is_some_and(|kind| kind.is_proved()));
    let least = optimum.map(|optimum| optimum - ROUNDING * (optimum.abs() + run.start_fval.unwrap_or(0.0).abs()));
    let expectations = [
        expect("upper_bound", figure("sdp_value").filter(|_| has_bound), AtLeast, BOUNDS),
        expect("cut", figure("upper_bound"), Below, BOUNDS),
        expect("energy", figure("energy_bound"), if run.has_flag("maximize") { Below } else { Above }, BOUNDS),
        expect("gap", run.tol.filter(|_| stops_on_gap), AtMost, BOUNDS),
        expect("fval", least, Above, OPTIMUM),
    ];
    expectations.into_iter().flatten().collect()
}
