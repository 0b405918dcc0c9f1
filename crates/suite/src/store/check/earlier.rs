//! What an earlier run of the same solver on the same problem leads one to expect.

use super::consistency::{accuracy, is_constrained, sizes};
use super::expectation::Tolerance::{Above, AtLeast, AtMost, Below, Exactly, Growth, Within};
use super::expectation::{Expectation, Published, expect};
use crate::record::{Environment, Record};
use crate::solver::Status;

const SAME_PATH: &str =
    "same SIMD level and seed: the arithmetic is the same, so only a change of method moves a figure";
const BETTER_CUT: &str = "cut and energy: the search is deterministic, and a better answer is no fault";
const OTHER_SEARCH: &str = "cut: releases before 0.4 had another search, so a cut may be 3% lighter than theirs";
const KEPT_PROOF: &str = "certified: a bound that was proved must stay so";
const OTHER_PATH: &str = "other SIMD level, seed, platform or version of the method: rounding differs, and may lead to another local minimum";
const KEPT_SOLVED: &str = "gap_left: an instance that was solved must stay so";
const SAME_DATA: &str = "optimum: a name must give the same instance, to rounding";

/// Whether two runs of a solver must take the very same steps. An unknown machine is taken for the same one.
pub(super) fn is_same_path((run, here): (&Record, &Environment), (before, there): (&Record, &Environment)) -> bool {
    // Sparse factorisations are blocked to suit the processor, and a system's logarithm and exponential may be too.
    let depends_on_cpu =
        is_constrained(run) || (run.off_protocol && run.error_figure.is_some()) || run.gap_allowed.is_some();
    let is_same_machine =
        (&here.simd, &here.platform) == (&there.simd, &there.platform) && (here.cpu == there.cpu || !depends_on_cpu);
    run.seed == before.seed
        && run.revision == before.revision
        && (is_same_machine || here.simd.is_empty() || there.simd.is_empty())
}

/// The values of a run that has a rule in terms of the gap. Its last digits are noise where the optimum is zero.
fn by_gap(run: &Record, earlier: &Record, is_same_path: bool, reason: &'static str) -> [Option<Expectation>; 3] {
    let scale = earlier.fval.zip(earlier.start_fval).map_or(0.0, |(end, start)| (start - end).abs());
    let near = earlier.gap_allowed.filter(|_| !is_same_path).unwrap_or(1e-6).max(1e-6) * scale;
    let is_repeatable = is_same_path || (!earlier.local_minima && earlier.is_converged());
    let must_solve = is_repeatable && earlier.optimum.is_some() && earlier.is_solved(&[]);
    [
        expect(
            "fval",
            earlier.fval.filter(|_| is_repeatable),
            Within(near + 1e-12 * earlier.fval.unwrap_or(0.0).abs()),
            reason,
        ),
        expect("gap_left", run.gap_allowed.filter(|_| must_solve), Below, KEPT_SOLVED),
        expect("optimum", earlier.optimum, Within(1e-9 * (scale + earlier.optimum.unwrap_or(0.0).abs())), SAME_DATA),
    ]
}

pub(super) fn from_earlier(
    run: &Record,
    earlier: &Record,
    is_same_path: bool,
    published: &dyn Published,
) -> Vec<Expectation> {
    let mut expectations: Vec<_> = sizes(earlier).collect();
    expectations.extend(expect(
        "certified",
        earlier.own_figure("certified").filter(|&proved| proved == 1.0),
        Exactly,
        KEPT_PROOF,
    ));
    if [run.status, earlier.status].contains(&Some(Status::MaxTime)) {
        return expectations;
    }
    let (growth, reason) = if is_same_path { (1.1, SAME_PATH) } else { (4.0, OTHER_PATH) };
    // Two paths of `auto` agree only to the gap at which they stop.
    let is_other_relaxation = !is_same_path && run.off_protocol && run.figures.names().any(|name| name == "gap");
    let slack =
        earlier.tol.zip(earlier.fval).filter(|_| is_other_relaxation).map_or(0.0, |(gap, fval)| gap * fval.abs());
    let close = |figure| {
        let expected = if figure == "fval" { earlier.fval } else { earlier.own_figure(figure) };
        expect(figure, expected, Within(slack.max(1e-6 * expected.unwrap_or(0.0).abs() + 1e-12)), reason)
    };
    let is_same_search = run.own_figure("search_revision") == earlier.own_figure("search_revision");
    let cut = earlier.own_figure("cut");
    expectations.extend(expect(
        "cut",
        cut.filter(|_| !is_same_search).map(|cut| cut - 0.03 * cut.abs()),
        AtLeast,
        OTHER_SEARCH,
    ));
    if earlier.gap_allowed.is_some() {
        expectations.extend(by_gap(run, earlier, is_same_path, reason).into_iter().flatten());
    } else if is_same_path || !earlier.local_minima {
        expectations.extend(["fval", "rmse", "upper_bound", "energy_bound"].into_iter().filter_map(close));
        let is_maximized = run.has_flag("maximize");
        let energy = earlier
            .own_figure("energy")
            .map(|energy| energy + 1e-6 * energy.abs() * if is_maximized { -1.0 } else { 1.0 });
        let searched = [
            expect("energy", energy, if is_maximized { Above } else { Below }, BETTER_CUT),
            expect("cut", cut, AtLeast, BETTER_CUT),
        ]
        .into_iter()
        .filter(|_| is_same_search);
        expectations.extend(searched.chain([close("inertia")]).flatten().filter(|_| is_same_path));
    } else {
        expectations.extend(published.other_minimum(run, earlier));
    }
    expectations.extend(accuracy(run, if run.relative_tol.is_some() { run.tol } else { earlier.tol }));
    let residue = earlier.own_figure("residue").filter(|_| !is_other_relaxation);
    expectations.extend(expect("residue", residue.map(|residue| (10.0 * residue).max(1e-8)), AtMost, reason));
    // A new search for clusters counts other things as its iterations.
    if is_same_search || !run.off_protocol || earlier.own_figure("inertia").is_none() {
        let counts = [
            ("iterations", earlier.iterations),
            ("cost_evals", earlier.cost_evals),
            ("grad_evals", earlier.grad_evals),
            ("hess_evals", earlier.hess_evals),
        ];
        let limit = |(figure, count): (_, Option<usize>)| {
            expect(figure, count.map(|count| count as f64), Growth(growth), reason)
        };
        expectations.extend(counts.into_iter().filter_map(limit));
    }
    expectations
}
