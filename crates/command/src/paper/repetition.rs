//! What the figures of the paper's problems and of QUBO say of each other, and of a later run's.

use crate::record::Record;
use crate::store::check::Tolerance::{Above, AtLeast, AtMost, Below, Exactly, Within};
use crate::store::check::{Earlier, Expectation, counts, expect, is_either_timed_out, sizes};

pub(super) const SIZES: [&str; 3] = ["m", "m1", "m2"];

const BOUNDS: &str =
    "bounds: no cut or energy passes its bound, and a converged auto is within its gap";
const BETTER_CUT: &str =
    "cut and energy: the search is deterministic, and a better answer is no fault";
const OTHER_SEARCH: &str =
    "cut: the earlier results come from another search, so a cut may be 3% lighter than theirs";
const KEPT_PROOF: &str = "certified: a bound that was proved must stay so";

fn is_cut(run: &Record) -> bool {
    matches!(&*run.experiment, "maxcut" | "qubo")
}

pub(super) fn consistency(run: &Record) -> Vec<Expectation> {
    if !is_cut(run) {
        return Vec::new();
    }
    let upper_bound = run.own_figure("upper_bound");
    let has_bound =
        (run.is_converged() && run.setting("no-bound") != Some("true")) || upper_bound.is_some();
    let within_bound = if run.has_flag("maximize") {
        Below
    } else {
        Above
    };
    let expectations = [
        expect(
            "upper_bound",
            run.own_figure("sdp_value").filter(|_| has_bound),
            AtLeast,
            BOUNDS,
        ),
        expect("cut", upper_bound, Below, BOUNDS),
        expect(
            "energy",
            run.own_figure("energy_bound"),
            within_bound,
            BOUNDS,
        ),
        expect(
            "gap",
            run.tol.filter(|_| run.off_protocol && run.is_converged()),
            AtMost,
            BOUNDS,
        ),
    ];
    expectations.into_iter().flatten().collect()
}

/// A cut or an energy may only get better.
fn answers(run: &Record, before: &Record) -> [Option<Expectation>; 2] {
    let (worse, side) = if run.has_flag("maximize") {
        (-1.0, Above)
    } else {
        (1.0, Below)
    };
    let energy = before
        .own_figure("energy")
        .map(|energy| energy + 1e-6 * energy.abs() * worse);
    [
        expect("energy", energy, side, BETTER_CUT),
        expect("cut", before.own_figure("cut"), AtLeast, BETTER_CUT),
    ]
}

/// `other_minimum` holds for a run that may have ended in another local minimum than the earlier one.
pub(super) fn from_earlier(
    run: &Record,
    earlier: Earlier,
    other_minimum: Vec<Expectation>,
) -> Vec<Expectation> {
    let Earlier {
        run: before,
        is_same_path,
        reason,
    } = earlier;
    let mut expectations = sizes(before, &SIZES).split_off(1);
    expectations.extend(expect(
        "certified",
        before.has_flag("certified").then_some(1.0),
        Exactly,
        KEPT_PROOF,
    ));
    if is_either_timed_out(run, before) {
        return expectations;
    }

    // Two paths of `auto` agree only to the gap at which they stop.
    let is_other_relaxation = !is_same_path && run.off_protocol && is_cut(run);
    let slack = before
        .tol
        .zip(before.fval)
        .filter(|_| is_other_relaxation)
        .map_or(0.0, |(gap, fval)| gap * fval.abs());
    let close = |figure| {
        let expected = before.figure(figure)?;
        expect(
            figure,
            Some(expected),
            Within(slack.max(1e-6 * expected.abs() + 1e-12)),
            reason,
        )
    };
    if is_same_path || !before.local_minima {
        expectations.extend(
            ["fval", "rmse", "upper_bound", "energy_bound"]
                .into_iter()
                .filter_map(close),
        );
    } else {
        expectations.extend(other_minimum);
    }

    let is_same_search = run.own_figure("search_revision") == before.own_figure("search_revision");
    if !is_same_search {
        let lighter = before.own_figure("cut").map(|cut| cut - 0.03 * cut.abs());
        expectations.extend(expect("cut", lighter, AtLeast, OTHER_SEARCH));
    } else if is_same_path {
        expectations.extend(answers(run, before).into_iter().flatten());
    }
    expectations.extend(close("inertia").filter(|_| is_same_path));
    let residue = before
        .own_figure("residue")
        .filter(|_| !is_other_relaxation);
    expectations.extend(expect(
        "residue",
        residue.map(|residue| (10.0 * residue).max(1e-8)),
        AtMost,
        reason,
    ));
    // A new search for clusters counts other things as its iterations.
    if is_same_search || !run.off_protocol || run.experiment != "kmeans" {
        expectations.extend(counts(earlier));
    }
    expectations
}
