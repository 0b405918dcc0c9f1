//! What `check` expects of each figure, and why. Time is never checked.

use super::paper;
use super::record::{Experiment, Record};
use crate::solver::Status;

/// The values that a figure may take.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Tolerance {
    Exactly,
    AtMost,
    /// Or within a millionth below.
    AtLeast,
    /// Exactly, in either direction.
    Above,
    Below,
    Within(f64),
    /// Between these multiples of the expected value.
    Band(f64, f64),
    /// No more than this multiple of the expected count, plus a few.
    Growth(f64),
}

impl Tolerance {
    pub(crate) fn admits(self, expected: f64, found: f64) -> bool {
        match self {
            Self::Exactly => found == expected,
            Self::AtMost => (0.0..=expected).contains(&found),
            Self::AtLeast => found >= expected - 1e-6 * expected.abs(),
            Self::Above => found >= expected,
            Self::Below => found <= expected,
            Self::Within(distance) => (found - expected).abs() <= distance,
            Self::Band(low, high) => (low..=high).contains(&(found / expected)),
            Self::Growth(factor) => found <= factor * expected + 5.0,
        }
    }
}

impl std::fmt::Display for Tolerance {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Exactly => write!(formatter, "exact"),
            Self::AtMost | Self::Below => write!(formatter, "at most"),
            Self::AtLeast | Self::Above => write!(formatter, "at least"),
            Self::Within(distance) => write!(formatter, "+-{distance:.0e}"),
            Self::Band(low, high) => write!(formatter, "x{low} to x{high}"),
            Self::Growth(factor) => write!(formatter, "up to x{factor} + 5"),
        }
    }
}

pub(crate) struct Expectation {
    pub(crate) figure: &'static str,
    pub(crate) expected: f64,
    pub(crate) tolerance: Tolerance,
    pub(crate) reason: &'static str,
}

const SAME_INSTANCE: &str = "sizes: the instance must be the same one";
const PRINTED_DIGIT: &str = "Tables 1 and 2, fval: the optimum is unique, and the paper prints one decimal";
const RESIDUE: &str = "Table 1, residue: 1e-8 for RDRSOM; 1e-7 for baselines, of which the paper's own reach 2e-8";
const STOPPING: &str = "gradnorm: the protocol's stopping tolerance";
const FEASIBLE: &str = "pfeas: retractions keep the constraints to rounding; sqp and ipm are asked for 1e-6 on each, and outside solvers for 1e-6 in all";
const CLUSTER_MINIMA: &str = "Table 3, fval: local minima differ, so from 0.6% worse to 0.1% better than the best of the paper's five, which holds the seeds' spread";
const COLD_MINIMA: &str = "Table 4, fval and rmse: a cold start ends in a folded local minimum that depends on the start, which the paper does not give";
const WARM_MINIMA: &str =
    "Table 5, fval and rmse: the warm start nearly removes that dependence, less so below n = 1000";
const ITERATION_CAP: &str =
    "iterations: the paper prints no counts, so its cap is the limit; compare counts with --against DIR";
const SAME_PATH: &str =
    "same SIMD level and seed: the arithmetic is the same, so only a change of method moves a figure";
const BETTER_CUT: &str = "cut: the search is deterministic, and a heavier cut is no fault";
const OTHER_SEARCH: &str = "cut: releases before 0.4 had another search, so a cut may be 3% lighter than theirs";
const BOUNDS: &str = "bounds: no cut or energy passes its bound, and a converged auto is within its gap";
const PROOF: &str = "Table 1, upper_bound and certified: the bound must hold for the paper's optimum, be within 0.1% of it, and be proved";
const KEPT_PROOF: &str = "certified: a bound that was proved must stay so";
const OTHER_PATH: &str = "other SIMD level, seed, platform or version of the method: rounding differs, and may lead to another local minimum";

fn expect(
    figure: &'static str,
    expected: Option<f64>,
    tolerance: Tolerance,
    reason: &'static str,
) -> Option<Expectation> {
    expected.map(|expected| Expectation { figure, expected, tolerance, reason })
}

fn sizes(reference: &Record) -> impl Iterator<Item = Option<Expectation>> {
    ["n", "m", "m1", "m2"]
        .into_iter()
        .map(|figure| expect(figure, reference.figure(figure), Tolerance::Exactly, SAME_INSTANCE))
}

pub(super) fn is_constrained(run: &Record) -> bool {
    ["sqp", "ipm"].contains(&&*run.solver)
}

/// How far objective values and errors may differ between two good runs from different starts.
fn quality(run: &Record, fval: Option<f64>, rmse: Option<f64>, is_paper: bool) -> [Option<Expectation>; 2] {
    use Tolerance::{Band, Within};
    let (on_fval, on_rmse, reason) = match run.table() {
        1 | 2 => (Within(0.1), Within(0.0), PRINTED_DIGIT),
        // The paper's figure is the best of five, and an earlier run's may be any minimum.
        3 => (Band(0.994, if is_paper { 1.001 } else { 1.006 }), Within(0.0), CLUSTER_MINIMA),
        4 => (Band(0.6, 1.6), if is_paper { Band(0.4, 1.5) } else { Band(0.3, 2.0) }, COLD_MINIMA),
        _ if run.n >= 1000 => (Band(0.97, 1.03), Band(0.5, 1.15), WARM_MINIMA),
        _ => (Band(0.9, 1.1), Band(0.5, 1.4), WARM_MINIMA),
    };
    [expect("fval", fval, on_fval, reason), expect("rmse", rmse, on_rmse, reason)]
}

/// The limits on a converged run's accuracy.
fn accuracy(run: &Record, tolerance: Option<f64>) -> [Option<Expectation>; 2] {
    let gradient = tolerance.filter(|_| run.is_converged() && !is_constrained(run) && run.solver != "auto");
    let feasibility = if is_constrained(run) {
        run.is_converged().then_some(1e-6 * (run.n as f64).sqrt())
    } else {
        Some(if run.is_external() { super::external::FEASIBILITY } else { 1e-12 })
    };
    [
        expect("gradnorm", gradient, Tolerance::AtMost, STOPPING),
        expect("pfeas", feasibility.filter(|_| run.table() > 1), Tolerance::AtMost, FEASIBLE),
    ]
}

/// What a run's own figures say of each other, whatever it is compared with.
pub(crate) fn from_itself(run: &Record) -> Vec<Expectation> {
    use Tolerance::{Above, AtLeast, AtMost, Below};
    let side = if run.instance.ends_with(" maximize") { Below } else { Above };
    let is_relaxation = matches!(run.experiment, Experiment::Maxcut | Experiment::Qubo);
    let expectations = [
        expect(
            "upper_bound",
            run.sdp_value.filter(|_| {
                (run.is_converged() && run.setting("no-bound") != Some("true")) || run.upper_bound.is_some()
            }),
            AtLeast,
            BOUNDS,
        ),
        expect("cut", run.upper_bound, Below, BOUNDS),
        expect("energy", run.energy_bound, side, BOUNDS),
        expect("gap", run.tol.filter(|_| is_relaxation && run.solver == "auto" && run.is_converged()), AtMost, BOUNDS),
    ];
    expectations.into_iter().flatten().collect()
}

/// What the paper's optimum says of any solver's bound on one of its graphs.
pub(crate) fn from_paper_optimum(run: &Record) -> Vec<Expectation> {
    let optimum = paper::rows_for(run)
        .first()
        .and_then(|row| row.fval)
        .filter(|_| run.table() == 1 && run.setting("no-bound") != Some("true"));
    let expectations = [
        expect("upper_bound", optimum.map(|fval| -(fval + 0.1) / 4.0), Tolerance::Above, PROOF),
        expect(
            "upper_bound",
            optimum
                .filter(|_| run.is_converged())
                .map(|fval| -fval / 4.0 * (1.001 + run.tol.filter(|_| run.solver == "auto").unwrap_or(0.0))),
            Tolerance::Below,
            PROOF,
        ),
        expect("certified", optimum.map(|_| 1.0), Tolerance::Exactly, PROOF),
    ];
    expectations.into_iter().flatten().collect()
}

/// What the paper leads one to expect of a run; `None` if it does not have the problem.
pub(crate) fn from_paper(run: &Record) -> Option<Vec<Expectation>> {
    let rows = paper::rows_for(run);
    let (rdrsom, table) = (*rows.first()?, run.table());
    let mut expectations: Vec<_> = sizes(rdrsom).collect();
    // A run stopped by the clock ends wherever the machine's speed left it.
    if run.status != Some(Status::MaxTime) {
        let fval = if table == 3 { rows.iter().filter_map(|row| row.fval).reduce(f64::min) } else { rdrsom.fval };
        let residue = (table == 1).then_some(if run.solver == "rdrsom" { 1e-8 } else { 1e-7 });
        let cap = if table == 3 {
            1e5
        } else if table < 3 && run.solver == "tr" {
            1e3
        } else {
            1e4
        };
        // In Tables 4 and 5 the paper has no Riemannian baselines, and so no figure for the minimum that one finds.
        if table < 4 || run.solver.starts_with("rdrsom") || is_constrained(run) {
            expectations.extend(quality(run, fval, rdrsom.rmse, true));
        }
        expectations.extend(accuracy(run, Some(paper::tolerance(table))));
        expectations.extend([
            expect("residue", residue, Tolerance::AtMost, RESIDUE),
            expect("iterations", Some(cap).filter(|_| !run.is_external()), Tolerance::AtMost, ITERATION_CAP),
        ]);
    }
    Some(expectations.into_iter().flatten().collect())
}

/// What an earlier run of the same solver on the same problem leads one to expect.
pub(crate) fn from_earlier(run: &Record, earlier: &Record, is_same_arithmetic: bool) -> Vec<Expectation> {
    let mut expectations: Vec<_> = sizes(earlier).collect();
    expectations.push(expect(
        "certified",
        earlier.figure("certified").filter(|&proved| proved == 1.0),
        Tolerance::Exactly,
        KEPT_PROOF,
    ));
    if ![run.status, earlier.status].contains(&Some(Status::MaxTime)) {
        let (growth, reason) = if is_same_arithmetic { (1.1, SAME_PATH) } else { (4.0, OTHER_PATH) };
        // Two paths of `auto` agree only to the gap at which they stop.
        let is_other_relaxation = !is_same_arithmetic && run.solver == "auto" && run.table() <= 1;
        let slack =
            earlier.tol.zip(earlier.fval).filter(|_| is_other_relaxation).map_or(0.0, |(gap, fval)| gap * fval.abs());
        let close = |figure| {
            let expected = earlier.figure(figure);
            expect(figure, expected, Tolerance::Within(slack.max(1e-6 * expected.unwrap_or(0.0).abs() + 1e-12)), reason)
        };
        let is_same_search = (run.release() < 4) == (earlier.release() < 4);
        if !is_same_search {
            expectations.push(expect(
                "cut",
                earlier.cut.map(|cut| cut - 0.03 * cut.abs()),
                Tolerance::AtLeast,
                OTHER_SEARCH,
            ));
        }
        if is_same_arithmetic || run.table() < 3 {
            expectations.extend(["fval", "rmse", "upper_bound", "energy_bound"].map(close));
            let searched = [close("energy"), expect("cut", earlier.cut, Tolerance::AtLeast, BETTER_CUT)]
                .into_iter()
                .filter(|_| is_same_search);
            expectations.extend(searched.chain([close("inertia")]).filter(|_| is_same_arithmetic));
        } else {
            expectations.extend(quality(run, earlier.fval, earlier.rmse, false));
        }
        expectations.extend(accuracy(run, earlier.tol));
        expectations.push(expect(
            "residue",
            earlier.residue.filter(|_| !is_other_relaxation).map(|residue| (10.0 * residue).max(1e-8)),
            Tolerance::AtMost,
            reason,
        ));
        // Since 0.4, an iteration of k-means' `auto` is a breath.
        let counts = ["iterations", "cost_evals", "grad_evals", "hess_evals"]
            .into_iter()
            .filter(|_| is_same_search || run.solver != "auto" || run.table() != 3);
        expectations
            .extend(counts.map(|figure| expect(figure, earlier.figure(figure), Tolerance::Growth(growth), reason)));
    }
    expectations.into_iter().flatten().collect()
}
