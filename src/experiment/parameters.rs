//! The parameters that a study can vary. Runs that differ in one are runs of the same problem.

use super::paper;
use super::record::{Experiment, Record};
use crate::problem::kmeans::PAPER_LAMBDA;
use crate::problem::snl::LIFTED_RANK;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Parameter {
    PastSteps,
    Tolerance,
    Rank,
    WarmRank,
    Lambda,
}

impl Parameter {
    pub(crate) const ALL: [Self; 5] = [Self::PastSteps, Self::Tolerance, Self::Rank, Self::WarmRank, Self::Lambda];

    /// The flag that sets it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::PastSteps => "past-steps",
            Self::Tolerance => "tol",
            Self::Rank => "rank",
            Self::WarmRank => "warm-rank",
            Self::Lambda => "lambda",
        }
    }

    /// Its value in a run to which it applies. `auto` chooses its own.
    pub(crate) fn value(self, run: &Record) -> Option<f64> {
        let given = || run.setting(self.name())?.parse().ok();
        match (self, run.experiment) {
            _ if run.solver == "auto" => None,
            (Self::PastSteps, _) if run.solver.starts_with("rdrsom") && run.solver != "rdrsom-growing" => {
                Some(without_past_steps(&run.solver).1 as f64)
            }
            (Self::Tolerance, _) => run.tol,
            (Self::Rank, Experiment::Maxcut | Experiment::Qubo) => run.rank.map(|rank| rank as f64),
            (Self::WarmRank, _) if run.warm_start == Some(true) => given().or(Some(LIFTED_RANK as f64)),
            (Self::Lambda, Experiment::Kmeans) => given().or(Some(PAPER_LAMBDA)),
            (Self::Lambda, Experiment::Snl) => given().or(Some(0.1 / run.n as f64)),
            _ => None,
        }
    }

    /// Those that take several values on some one problem.
    pub(crate) fn varying(runs: &[&Record]) -> Vec<Self> {
        let varies = |parameter: &Self| {
            let mut seen = std::collections::HashMap::new();
            runs.iter().any(|run| {
                parameter.value(run).is_some_and(|value| *seen.entry((run.problem(), run.n)).or_insert(value) != value)
            })
        };
        Self::ALL.into_iter().filter(varies).collect()
    }
}

/// A solver's name without the suffix that `--past-steps` gives it, and that number.
pub(crate) fn without_past_steps(solver: &str) -> (&str, usize) {
    let split = solver.rsplit_once("-r").filter(|_| solver.starts_with("rdrsom"));
    split.and_then(|(name, steps)| Some((name, steps.parse().ok()?))).unwrap_or((solver, 1))
}

pub(crate) fn have_same_parameters(a: &Record, b: &Record) -> bool {
    Parameter::ALL.into_iter().all(|parameter| parameter.value(a) == parameter.value(b))
}

/// Whether a run minimises the paper's objective, by the paper's route.
pub(crate) fn has_paper_model(run: &Record) -> bool {
    let plain = Record { settings: None, ..run.clone() };
    [Parameter::WarmRank, Parameter::Lambda]
        .into_iter()
        .all(|parameter| parameter.value(run) == parameter.value(&plain))
}

/// Whether a run follows the paper's protocol on one of its problems: its model, rank, tolerance and kind of start.
pub(crate) fn follows_protocol(run: &Record) -> bool {
    let is_paper_rank = run.table() != 1 || run.rank == Some((2 * run.n).saturating_sub(1).isqrt() + 1);
    run.solver != "auto"
        && !paper::rows_for(run).is_empty()
        && has_paper_model(run)
        && is_paper_rank
        && run.tol == Some(paper::tolerance(run.table()))
        && run.setting("init").is_none()
}

/// Recorded flags with one of them set to a single value.
pub(crate) fn with_flag(flags: &str, name: &str, value: impl std::fmt::Display) -> String {
    let replaced = |entry: &str| {
        if entry.split_once('=').is_some_and(|(own, _)| own == name) {
            format!("{name}={value}")
        } else {
            entry.to_string()
        }
    };
    flags.split(' ').map(replaced).collect::<Vec<_>>().join(" ")
}
