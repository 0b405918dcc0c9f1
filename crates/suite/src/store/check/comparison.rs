//! Which expectations each run is held to.

use super::consistency::{above_optimum, accuracy};
use super::earlier::{from_earlier, is_same_path};
use super::expectation::Published;
use super::findings::{Findings, Verdict, shown};
use crate::grouping::{distinct, grouped};
use crate::ranking::Placed;
use crate::record::{Record, parameters};
use crate::solver::{METHODS, Status};
use crate::store::results::{Results, by_key};
use crate::text::{counted, listed};

const LOOSENED: &str = "some runs differ from their reference in SIMD level, platform, seed or version of the method, so their counts may grow x4 and not x1.1";
const UNKNOWN_MACHINE: &str = "CSV does not say where it was made, so it is held to the limits of the same machine, with counts up to x1.1; to compare across machines, keep JSON or the folder";

/// Earlier results to compare with.
#[derive(Clone, Copy)]
pub struct Against<'a> {
    pub earlier: &'a Results,
    pub required: Required,
}

/// Which of the earlier runs must be among the new ones.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Required {
    All,
    /// A quick folder may lack rows of a full one, but no solver and no problem's whole family.
    AllButLargerRows,
    /// Only those that the new results planned themselves.
    Planned,
}

impl Against<'_> {
    fn required_keys(&self, results: &Results) -> Vec<String> {
        let present = |name: fn(&Record) -> &str| {
            distinct(results.runs.iter().map(move |(run, _)| name(run)))
        };
        let solvers = present(|run| &run.solver);
        let families = present(|run| &run.experiment);
        let is_required = |run: &&Record| match self.required {
            Required::AllButLargerRows if results.is_quick && !self.earlier.is_quick => {
                !solvers.contains(&&*run.solver) || !families.contains(&&*run.experiment)
            }
            required => required != Required::Planned,
        };
        self.earlier
            .runs
            .iter()
            .map(|(run, _)| run)
            .filter(is_required)
            .map(Record::key)
            .collect()
    }
}

/// The ways in which a run of one of the paper's problems may end without converging.
fn excuses(run: &Record) -> &'static [Status] {
    let is_manopts = !run.is_external()
        && METHODS
            .iter()
            .any(|listed| listed.is_manopts && listed.name == run.method);
    match run.off_protocol || (run.method.starts_with("rdrsom") && run.size.is_none()) {
        true => &[],
        false if is_manopts => &[
            Status::MaxTime,
            Status::MaxIterations,
            Status::MaxEvaluations,
            Status::Stalled,
        ],
        false => &[
            Status::MaxTime,
            Status::MaxIterations,
            Status::MaxEvaluations,
        ],
    }
}

impl Findings {
    /// A run of `bench`. That a solver does not solve an instance is a result, and no fault.
    fn hold_to_reference(&mut self, run: &Record) {
        let is_solved = run.is_as_good_as(&[]);
        let found = if run.is_converged() && !is_solved {
            "a worse minimum".into()
        } else {
            run.status
                .map_or("missing".into(), |status| status.to_string())
        };
        self.push(
            &run.key(),
            "status",
            ["solved", if is_solved { "solved" } else { &found }, "exact"],
            if is_solved {
                Verdict::Pass
            } else {
                Verdict::Skip
            },
        );
        self.compare(run, accuracy(run, run.tol).collect());
    }

    fn hold_to_earlier(
        &mut self,
        (run, here): &Placed,
        (before, there): &Placed,
        published: &dyn Published,
    ) {
        let is_same = is_same_path((run, here), (before, there));
        let is_unknown = here.simd.is_empty() || there.simd.is_empty();
        self.warnings.extend(
            if is_same {
                is_unknown.then_some(UNKNOWN_MACHINE)
            } else {
                Some(LOOSENED)
            }
            .map(String::from),
        );
        let mut excused = Vec::from_iter(before.status);
        // A run that reached a limit before may now reach the clock's first.
        excused.extend(before.is_capped().then_some(Status::MaxTime));
        // Whether Manopt's search fails just before the tolerance is a matter of rounding.
        excused.extend(
            excuses(run)
                .iter()
                .filter(|&&status| status == Status::Stalled && !is_same),
        );
        self.status(run, if run.off_protocol { &[] } else { &excused });
        self.compare(run, from_earlier(run, before, is_same, published));
    }

    /// Names the solvers and the families of earlier results that a planned subset leaves out.
    fn note_absences(&mut self, results: &Results, absent: &[&Record]) {
        absent.iter().for_each(|run| {
            self.push(
                &run.key(),
                "run",
                ["present", "missing", "not planned here"],
                Verdict::Skip,
            )
        });
        let wholly = |name: fn(&Record) -> &str| {
            let present = distinct(results.runs.iter().map(|(run, _)| name(run)));
            distinct(
                absent
                    .iter()
                    .map(|run| name(run))
                    .filter(|own| !present.contains(own)),
            )
        };
        let whole = [wholly(|run| &run.solver), wholly(|run| &run.experiment)].concat();
        let problems = grouped(absent, |run| (&run.experiment, run.problem())).len();
        let among = if whole.is_empty() {
            String::new()
        } else {
            format!(", among them all those of {}", listed(&whole))
        };
        self.warnings.extend((!absent.is_empty()).then(|| {
            format!(
                "these results lack {} of the earlier ones, on {}{among}",
                counted(absent.len(), "run"),
                counted(problems, "problem")
            )
        }));
    }
}

/// Checks `results` against earlier ones, or else against their references and what is `published`.
pub fn check(results: &Results, against: Option<Against>, published: &dyn Published) -> Findings {
    let mut findings = Findings::default();
    let earlier = against.map(|against| against.earlier);
    for fault in [Some(results), earlier]
        .into_iter()
        .flatten()
        .flat_map(|own| own.faults.iter().chain(&own.arrears))
    {
        findings.push(
            "",
            "files",
            ["readable and consistent", fault, ""],
            Verdict::Fail,
        );
    }
    let before = earlier.map_or(&[][..], |earlier| &earlier.runs);
    let index = by_key(before.iter().map(|(run, _)| run));
    let mut required = results.planned.clone();
    required.extend(
        against
            .iter()
            .flat_map(|against| against.required_keys(results)),
    );
    let missing = results.missing(&required);
    missing
        .iter()
        .for_each(|key| findings.push(key, "run", ["present", "missing", ""], Verdict::Fail));
    if missing.iter().any(|key| !results.planned.contains(key)) {
        findings
            .warnings
            .insert("runs of the earlier results are missing here; --subset allows that".into());
    }
    let present = by_key(results.runs.iter().map(|(run, _)| run));
    let absent = before
        .iter()
        .map(|(run, _)| run)
        .filter(|run| !present.contains_key(&run.key()) && !missing.contains(&run.key()));
    findings.note_absences(results, &absent.collect::<Vec<_>>());

    for placed @ (run, _) in &results.runs {
        // The latest run of the same solver on the same problem, and if possible from the same seed and parameters.
        let own = parameters::of(run);
        let likeness = |(other, _): &&(Record, _)| {
            (
                parameters::of(other) == own,
                other.start_hash == run.start_hash,
                other.seed == run.seed,
            )
        };
        let counterpart = index.get(&run.key()).and_then(|places| {
            places
                .iter()
                .map(|&place| &before[place])
                .max_by_key(likeness)
        });
        if run.is_skipped() && counterpart.is_none_or(|(before, _)| before.is_skipped()) {
            findings.push(
                &run.key(),
                "status",
                ["converged", "skipped", run.failure.as_deref().unwrap_or("")],
                Verdict::Skip,
            );
            continue;
        }
        findings.judge(run, published.consistency(run));
        findings.judge(run, above_optimum(run).into_iter().collect());
        findings.judge(
            run,
            if earlier.is_none() {
                published.bounds(run)
            } else {
                Vec::new()
            },
        );
        if let Some(before) = counterpart {
            findings.hold_to_earlier(placed, before, published);
        } else if earlier.is_none() && run.size.is_some() {
            findings.hold_to_reference(run);
        } else if let Some(expectations) =
            earlier.is_none().then(|| published.figures(run)).flatten()
        {
            findings.status(run, excuses(run));
            findings.compare(run, expectations);
        } else {
            if run.off_protocol {
                findings.status(run, &[]);
            }
            let verdict = if run.fval.is_some() {
                Verdict::Skip
            } else {
                Verdict::Fail
            };
            findings.push(
                &run.key(),
                "fval",
                [
                    "no reference",
                    &run.fval.map_or("missing or NaN".into(), shown),
                    "",
                ],
                verdict,
            );
        }
    }
    if findings.compared == 0 {
        findings.push("", "runs compared", ["at least 1", "0", ""], Verdict::Fail);
    }
    findings
}
