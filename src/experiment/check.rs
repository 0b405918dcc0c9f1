//! Compares results with the paper's figures or with earlier results.

use std::collections::BTreeSet;

use super::environment::Environment;
use super::paper;
use super::parameters::{follows_protocol, has_paper_model};
use super::record::Record;
use super::results::Results;
use super::tolerances::{self, Expectation};
use crate::solver::Status;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Pass,
    Fail,
    /// Nothing to compare with, or stopped by a limit.
    Skip,
}

pub(crate) struct Finding {
    pub(crate) run: String,
    pub(crate) figure: &'static str,
    pub(crate) expected: String,
    pub(crate) found: String,
    pub(crate) tolerance: String,
    pub(crate) verdict: Verdict,
}

#[derive(Default)]
pub(crate) struct Findings {
    pub(crate) list: Vec<Finding>,
    pub(crate) reasons: BTreeSet<&'static str>,
    /// How many runs had their figures compared.
    pub(crate) compared: usize,
    /// Where a limit is not the one that the user might expect.
    pub(crate) warnings: BTreeSet<&'static str>,
}

fn shown(value: f64) -> String {
    if value.fract() == 0.0 && value.abs() < 1e15 {
        format!("{value}")
    } else if value.abs() < 1e-3 {
        format!("{value:.2e}")
    } else {
        format!("{value:.*}", if value.abs() < 1.0 { 6 } else { 4 })
    }
}

impl Findings {
    fn push(&mut self, run: &str, figure: &'static str, [expected, found, tolerance]: [&str; 3], verdict: Verdict) {
        self.list.push(Finding {
            run: run.into(),
            figure,
            expected: expected.into(),
            found: found.into(),
            tolerance: tolerance.into(),
            verdict,
        });
    }

    fn compare(&mut self, run: &Record, expectations: Vec<Expectation>) {
        let key = run.key();
        self.compared += usize::from(run.status != Some(Status::MaxTime));
        if run.figure("fval").is_none() && expectations.iter().all(|expectation| expectation.figure != "fval") {
            self.push(&key, "fval", ["a number", "missing or NaN", ""], Verdict::Fail);
        }
        self.judge(run, expectations);
    }

    fn judge(&mut self, run: &Record, expectations: Vec<Expectation>) {
        let key = run.key();
        for Expectation { figure, expected, tolerance, reason } in expectations {
            let found = run.figure(figure);
            let verdict = if found.is_some_and(|found| tolerance.admits(expected, found)) {
                Verdict::Pass
            } else {
                Verdict::Fail
            };
            self.push(
                &key,
                figure,
                [&shown(expected), &found.map_or("missing or NaN".into(), shown), &tolerance.to_string()],
                verdict,
            );
            self.reasons.insert(reason);
        }
    }

    /// A run must converge, unless it ended in one of the `excused` ways.
    fn status(&mut self, run: &Record, excused: &[Status]) {
        let verdict = match run.status {
            Some(Status::Converged) => Verdict::Pass,
            Some(status) if excused.contains(&status) => Verdict::Skip,
            _ => Verdict::Fail,
        };
        self.push(
            &run.key(),
            "status",
            ["converged", &run.status.map_or("missing".into(), |status| status.to_string()), "exact"],
            verdict,
        );
        if verdict == Verdict::Skip {
            self.reasons.insert("status: a baseline may stop at the iteration cap or a time limit, as some of the paper's did; RDRSOM may not");
        }
    }

    pub(crate) fn count(&self, verdict: Verdict) -> usize {
        self.list.iter().filter(|finding| finding.verdict == verdict).count()
    }
}

const LOOSENED: &str = "some runs differ from their reference in SIMD level, platform, seed or version of the method, so their counts may grow x4 and not x1.1";
const UNKNOWN_MACHINE: &str = "CSV does not say where it was made, so it is held to the limits of the same machine, with counts up to x1.1; to compare across machines, keep JSON or the folder";

/// The release since which a solver has taken the steps that it takes now.
fn unchanged_since(run: &Record) -> u8 {
    match &*run.solver {
        "rdrsom-fd" if run.table() != 2 && run.table() != 3 => 4,
        "auto" if run.table() != 2 => 4,
        "auto" => 3,
        "cg" if run.table() > 1 => 3,
        _ if run.table() >= 4 => 3,
        _ => 2,
    }
}

/// Whether two runs of a solver must take the very same steps. An unknown machine is taken for the same one.
fn is_same_path((run, here): (&Record, &Environment), (before, there): (&Record, &Environment)) -> bool {
    // Sparse factorisations are blocked to suit the processor.
    let depends_on_cpu = tolerances::is_constrained(run) || (run.solver == "auto" && run.table() >= 4);
    let is_same_machine =
        (&here.simd, &here.platform) == (&there.simd, &there.platform) && (here.cpu == there.cpu || !depends_on_cpu);
    let is_same_method =
        run.release() == before.release() || run.release().min(before.release()) >= unchanged_since(run);
    run.seed == before.seed && is_same_method && (is_same_machine || here.simd.is_empty() || there.simd.is_empty())
}

/// How the figures that the paper prints compare with ours, from the first seed under the paper's protocol.
#[derive(Default)]
pub(crate) struct PaperFigures {
    pub(crate) count: usize,
    /// The largest relative difference, and the same in words.
    largest: Option<(f64, String)>,
}

impl PaperFigures {
    pub(crate) fn of<'a>(runs: impl IntoIterator<Item = &'a Record>) -> Self {
        let (mut figures, mut seen) = (Self::default(), BTreeSet::new());
        for run in runs
            .into_iter()
            .filter(|run| run.is_first_seed() && run.status != Some(Status::MaxTime) && follows_protocol(run))
        {
            for name in ["fval", "rmse"] {
                let theirs = paper::counterpart(run).and_then(|row| row.figure(name));
                let Some((ours, theirs)) = run.figure(name).zip(theirs) else { continue };
                let difference = (ours / theirs - 1.0).abs();
                figures.count += usize::from(seen.insert((run.key(), name)));
                if figures.largest.as_ref().is_none_or(|largest| difference > largest.0) {
                    let percent = format!(
                        "{:.*}",
                        (1.0 - (100.0 * difference).log10().floor()).clamp(0.0, 6.0) as usize,
                        100.0 * difference
                    );
                    figures.largest = Some((
                        difference,
                        format!(
                            "The largest difference is {percent}%, in the {name} of {} on {}: {} for the paper's {theirs}.",
                            run.solver,
                            run.problem(),
                            shown(ours)
                        ),
                    ));
                }
            }
        }
        figures
    }

    pub(crate) fn largest_difference(&self) -> &str {
        self.largest.as_ref().map_or("", |largest| &largest.1)
    }
}

/// Checks `results` against `earlier` ones, or else against the paper.
pub(crate) fn check(results: &Results, earlier: Option<&Results>) -> Findings {
    let mut findings = Findings::default();
    for fault in results.faults.iter().chain(earlier.iter().flat_map(|earlier| &earlier.faults)) {
        findings.push("", "files", ["readable and consistent", fault, ""], Verdict::Fail);
    }
    let mut required = results.planned.clone();
    // Results with a plan of their own may be a subset, as `--quick` is of a full run.
    if let Some(earlier) = earlier.filter(|_| results.planned.is_empty()) {
        required.extend(earlier.runs.iter().map(|(run, _)| run.key()));
    }
    for key in results.missing(&required) {
        findings.push(key, "run", ["present", "missing", ""], Verdict::Fail);
    }
    for (run, environment) in &results.runs {
        let limits: &[Status] = if run.solver.starts_with("rdrsom") || run.solver == "auto" {
            &[]
        } else {
            &[Status::MaxTime, Status::MaxIterations]
        };
        findings.judge(run, tolerances::from_itself(run));
        if earlier.is_none() {
            findings.judge(run, tolerances::from_paper_optimum(run));
        }
        match earlier.map(|earlier| earlier.counterpart(run)) {
            Some(Some((before, before_environment))) => {
                let is_same = is_same_path((run, environment), (before, before_environment));
                let is_unknown = environment.simd.is_empty() || before_environment.simd.is_empty();
                findings.warnings.extend(if is_same { is_unknown.then_some(UNKNOWN_MACHINE) } else { Some(LOOSENED) });
                let excused: Vec<Status> = before.status.into_iter().chain(limits.first().copied()).collect();
                findings.status(run, if run.solver == "auto" { &[] } else { &excused });
                findings.compare(run, tolerances::from_earlier(run, before, is_same));
            }
            None if run.solver != "auto"
                && has_paper_model(run)
                && let Some(expectations) = tolerances::from_paper(run) =>
            {
                findings.status(run, limits);
                findings.compare(run, expectations);
            }
            _ => {
                if run.solver == "auto" {
                    findings.status(run, &[]);
                }
                let verdict = if run.figure("fval").is_some() { Verdict::Skip } else { Verdict::Fail };
                findings.push(
                    &run.key(),
                    "fval",
                    ["no reference", &run.figure("fval").map_or("missing or NaN".into(), shown), ""],
                    verdict,
                );
            }
        }
    }
    if findings.compared == 0 {
        findings.push("", "runs compared", ["at least 1", "0", ""], Verdict::Fail);
    }
    findings
}
