//! What an earlier run of the same solver on the same problem leads one to expect.

use super::consistency::{accuracy, is_constrained, sizes};
use super::expectation::Tolerance::{Below, Growth, Within};
use super::expectation::{Earlier, Expectation, Published, expect};
use crate::record::{Environment, Record};
use crate::solver::Status;

const SAME_PATH: &str = "same SIMD level and seed: the arithmetic is the same, so only a change of method moves a figure";
const OTHER_PATH: &str = "other SIMD level, seed, platform or version of the method: rounding differs, and may lead to another local minimum";
const KEPT_SOLVED: &str = "gap_left and relative_error: an instance that was solved must stay so";
const SAME_DATA: &str = "optimum: a name must give the same instance, to rounding";

/// Whether two runs of a solver must take the very same steps. An unknown machine is taken for the same one.
pub(super) fn is_same_path(
    (run, here): (&Record, &Environment),
    (before, there): (&Record, &Environment),
) -> bool {
    // Sparse factorisations are blocked to suit the processor, and a system's logarithm and exponential may be too.
    let depends_on_cpu = is_constrained(run)
        || (run.off_protocol && run.error_figure.is_some())
        || run.gap_allowed.is_some();
    let is_same_machine = (&here.simd, &here.platform) == (&there.simd, &there.platform)
        && (here.cpu == there.cpu || !depends_on_cpu)
        && (here.kernels == there.kernels || run.gap_allowed.is_none());
    run.seed == before.seed
        && run.revision == before.revision
        && (run.protocol_revision == before.protocol_revision
            || run.relative_tol == before.relative_tol)
        && (is_same_machine || here.simd.is_empty() || there.simd.is_empty())
}

/// The values of a run that has a rule in terms of the gap. Its last digits are noise where the optimum is zero.
fn by_gap(
    run: &Record,
    earlier: &Record,
    is_same_path: bool,
    reason: &'static str,
) -> [Option<Expectation>; 4] {
    let scale = earlier
        .fval
        .zip(earlier.start_fval)
        .map_or(0.0, |(end, start)| (start - end).abs());
    let near = earlier
        .gap_allowed
        .filter(|_| !is_same_path)
        .unwrap_or(1e-6)
        .max(1e-6)
        * scale;
    let is_repeatable = is_same_path || (!earlier.local_minima && earlier.is_converged());
    let must_solve = is_repeatable && earlier.optimum.is_some() && earlier.is_solved(&[]);
    [
        expect(
            "fval",
            earlier.fval.filter(|_| is_repeatable),
            Within(near + 1e-12 * earlier.fval.unwrap_or(0.0).abs()),
            reason,
        ),
        expect(
            "gap_left",
            run.gap_allowed.filter(|_| must_solve),
            Below,
            KEPT_SOLVED,
        ),
        expect(
            "relative_error",
            run.gap_allowed.filter(|_| {
                must_solve && run.is_judged_by_accuracy() && earlier.is_judged_by_accuracy()
            }),
            Below,
            KEPT_SOLVED,
        ),
        expect(
            "optimum",
            earlier.optimum,
            Within(1e-9 * (scale + earlier.optimum.unwrap_or(0.0).abs())),
            SAME_DATA,
        ),
    ]
}

/// How far each count may grow.
pub fn counts(earlier: Earlier) -> Vec<Expectation> {
    let growth = Growth(if earlier.is_same_path { 1.1 } else { 4.0 });
    let counts = [
        ("iterations", earlier.run.iterations),
        ("cost_evals", earlier.run.cost_evals),
        ("grad_evals", earlier.run.grad_evals),
        ("hess_evals", earlier.run.hess_evals),
    ];
    let limit = |(figure, count): (_, Option<usize>)| {
        expect(
            figure,
            count.map(|count| count as f64),
            growth,
            earlier.reason,
        )
    };
    counts.into_iter().filter_map(limit).collect()
}

/// Whether the clock stopped either run, which then ended wherever the machine's speed left it.
pub fn is_either_timed_out(run: &Record, earlier: &Record) -> bool {
    [run.status, earlier.status].contains(&Some(Status::MaxTime))
}

pub(super) fn from_earlier(
    run: &Record,
    before: &Record,
    is_same_path: bool,
    published: &dyn Published,
) -> Vec<Expectation> {
    let earlier = Earlier {
        run: before,
        is_same_path,
        reason: if is_same_path { SAME_PATH } else { OTHER_PATH },
    };
    let mut expectations = sizes(before, &[]);
    if before.gap_allowed.is_none() {
        expectations.extend(published.repetition(run, earlier));
    }
    if is_either_timed_out(run, before) {
        return expectations;
    }
    if before.gap_allowed.is_some() {
        expectations.extend(
            by_gap(run, before, is_same_path, earlier.reason)
                .into_iter()
                .flatten(),
        );
        expectations.extend(counts(earlier));
    }
    expectations.extend(accuracy(
        run,
        if run.relative_tol.is_some() {
            run.tol
        } else {
            before.tol
        },
    ));
    expectations
}
