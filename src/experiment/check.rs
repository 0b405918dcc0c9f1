//! Compares results with the paper's figures or with earlier results.

use std::collections::BTreeSet;
use std::path::Path;

use super::document::Document;
use super::environment::Environment;
use super::folder::Folder;
use super::record::Record;
use super::tolerances::{self, Expectation};
use crate::solver::Status;
use crate::{Error, Result};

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
}

/// The runs in a results folder or file.
#[derive(Default)]
pub(crate) struct Results {
    pub(crate) runs: Vec<(Record, Environment)>,
    pub(crate) planned: Vec<String>,
    pub(crate) environments: Vec<Environment>,
    /// Files that cannot be read, or that contradict each other.
    pub(crate) faults: Vec<String>,
}

impl Results {
    pub(crate) fn load(path: &Path) -> Result<Self> {
        let (is_folder, mut results) = (path.metadata().map_err(Error::io(path))?.is_dir(), Self::default());
        let folder = Folder::at(path);
        for file in if is_folder { folder.table_files()? } else { vec![path.to_path_buf()] } {
            let Some(document) = results.tolerate(Document::read(&file)) else { continue };
            let twin = file.with_extension("csv");
            if is_folder
                && twin.exists()
                && results.tolerate(Document::read(&twin)).is_some_and(|csv| csv.runs != document.runs)
            {
                results.faults.push(format!("{} disagrees with {}", twin.display(), file.display()));
            }
            for environment in [&document.environment].into_iter().chain(&document.other_environments) {
                results.environments.extend((!results.environments.contains(environment)).then(|| environment.clone()));
            }
            // Runs from several machines cannot be told apart here, so none is taken for a known one.
            let environment =
                if document.other_environments.is_empty() { document.environment } else { Environment::default() };
            results.runs.extend(document.runs.into_iter().map(|run| (run, environment.clone())));
            results.planned.extend(document.planned);
        }
        if is_folder {
            let planned = results.tolerate(folder.planned());
            results.planned.extend(planned.into_iter().flatten());
            for saved in results.tolerate(folder.saved_runs()).into_iter().flatten() {
                if !results.runs.iter().any(|(run, _)| *run == saved.run) {
                    results.faults.push(format!(
                        "the saved run \"{}\" is missing from the tables, or differs there",
                        saved.run.key()
                    ));
                }
            }
        }
        Ok(results)
    }

    fn tolerate<T>(&mut self, outcome: Result<T>) -> Option<T> {
        outcome.map_err(|error| self.faults.push(error.to_string())).ok()
    }

    /// Those of the keys that no run has.
    pub(crate) fn missing<'a>(&self, keys: &'a [String]) -> BTreeSet<&'a String> {
        let present: BTreeSet<String> = self.runs.iter().map(|(run, _)| run.key()).collect();
        keys.iter().filter(|&key| !present.contains(key)).collect()
    }

    fn find(&self, key: &str) -> Option<&(Record, Environment)> {
        self.runs.iter().rfind(|(run, _)| run.key() == key)
    }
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

/// Whether two runs of a solver must take the very same steps.
fn is_same_path((run, here): (&Record, &Environment), (before, there): (&Record, &Environment)) -> bool {
    let is_auto = run.solver == "auto";
    // These have other kernels or another method since 0.2.
    let has_moved = is_auto || run.table() >= 4 || (run.solver == "cg" && run.table() > 1);
    let is_first_release = |environment: &Environment| environment.version.starts_with("0.2.");
    !here.simd.is_empty()
        && (&here.simd, &here.platform, run.seed) == (&there.simd, &there.platform, before.seed)
        && (!has_moved || is_first_release(here) == is_first_release(there))
        // Sparse factorisations are blocked to suit the processor.
        && (here.cpu == there.cpu || !(tolerances::is_constrained(run) || (is_auto && run.table() >= 4)))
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
        match earlier.map(|earlier| earlier.find(&run.key())) {
            Some(Some((before, before_environment))) => {
                let is_same = is_same_path((run, environment), (before, before_environment));
                let excused: Vec<Status> = before.status.into_iter().chain(limits.first().copied()).collect();
                findings.status(run, if run.solver == "auto" { &[] } else { &excused });
                findings.compare(run, tolerances::from_earlier(run, before, is_same));
            }
            None if run.solver != "auto"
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
