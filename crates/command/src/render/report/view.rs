//! Which runs a report is about, and by what it compares them.

use crate::error::ensure;
use crate::grouping::distinct;
use crate::ranking::{Effort, Placed};
use crate::record::{ACCURACIES, Record};
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Measure {
    #[default]
    Time,
    Evaluations,
    Iterations,
}

impl Measure {
    pub(super) fn effort(self) -> Effort {
        match self {
            Self::Time => Effort::Time,
            Self::Evaluations => Effort::Evaluations,
            Self::Iterations => Effort::Iterations,
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Time => "time",
            Self::Evaluations => "evaluations",
            Self::Iterations => "iterations",
        }
    }

    /// The words after "takes 2 times".
    pub(super) fn as_much(self) -> String {
        if self == Self::Time {
            "as long".into()
        } else {
            format!("as many {}", self.name())
        }
    }

    /// What a chart or a table shows beside it.
    pub(super) fn other(self) -> Self {
        if self == Self::Evaluations {
            Self::Time
        } else {
            Self::Evaluations
        }
    }
}

#[derive(Clone, Debug, Default, clap::Args)]
pub(crate) struct View {
    /// The solver that the ratios are over [default: rdrsom, or else the one that ran most]
    #[arg(long, value_name = "NAME")]
    pub(crate) baseline: Option<String>,
    /// Only these solvers. A name without parameters stands for all of them [default: all]
    #[arg(long, value_name = "NAME,...")]
    solver: Vec<String>,
    /// Only these families [default: all]
    #[arg(long, value_delimiter = ',', value_name = "NAME,...")]
    family: Vec<String>,
    /// Compare the effort to come this near the optimum: 1e-2, 1e-4, 1e-6 or 1e-8 [default: to the run's end]
    #[arg(long, value_name = "ERROR", value_parser = accuracy)]
    pub(super) accuracy: Option<f64>,
    /// What the solvers are ranked by
    #[arg(long, default_value = "time", ignore_case = true)]
    pub(super) by: Measure,
    /// Write the report into this folder [default: the results' own]
    #[arg(long, value_name = "DIR")]
    pub(super) out: Option<std::path::PathBuf>,
}

fn accuracy(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value| ACCURACIES.contains(value))
        .ok_or("runs save their effort at 1e-2, 1e-4, 1e-6 and 1e-8")
}

/// A list's items. A name such as `mine(step=1,memory=3)` has commas of its own.
fn items(list: &str) -> impl Iterator<Item = &str> {
    let mut is_within = false;
    list.split(move |c| {
        is_within = c == '(' || (is_within && c != ')');
        c == ',' && !is_within
    })
}

impl View {
    /// The runs that are asked for, each as it stood at the accuracy that is.
    pub(super) fn select(&self, runs: &[Placed]) -> Result<Vec<Placed>> {
        let solvers: Vec<&str> = self
            .solver
            .iter()
            .flat_map(|list| items(list))
            .map(str::trim)
            .collect();
        let is_by = |run: &Record, name: &str| run.solver == name || run.method == name;
        let unknown = |what: &str, name: &str, known: fn(&Record) -> &str| {
            let known = distinct(runs.iter().map(|(run, _)| known(run))).join(", ");
            Err(Error::Invalid(format!(
                "{name} is not among the folder's {what}: {known}"
            )))
        };
        if let Some(name) = solvers
            .iter()
            .find(|name| !runs.iter().any(|(run, _)| is_by(run, name)))
        {
            return unknown("solvers", name, |run| &run.solver);
        } else if let Some(name) = self
            .family
            .iter()
            .find(|&name| !runs.iter().any(|(run, _)| run.experiment == *name))
        {
            return unknown("families", name, |run| &run.experiment);
        }
        let is_wanted = |(run, _): &&Placed| {
            (solvers.is_empty() || solvers.iter().any(|name| is_by(run, name)))
                && (self.family.is_empty() || self.family.contains(&run.experiment))
        };
        let stopped = |(run, environment): &Placed| {
            Some((
                self.accuracy
                    .map_or_else(|| Some(run.clone()), |accuracy| run.stopped_at(accuracy))?,
                environment.clone(),
            ))
        };
        let chosen: Vec<Placed> = runs.iter().filter(is_wanted).filter_map(stopped).collect();
        ensure!(
            !chosen.is_empty(),
            "no run is left to report; --accuracy needs known optima, and runs that saved their effort to reach them"
        );
        Ok(chosen)
    }
}
