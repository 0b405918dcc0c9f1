//! From the flags that all running commands share to their solvers and settings.

use rdrsom_collection::assessment::Wanted;

use super::arguments::{Format, Resuming, Running};
use crate::Result;
use crate::bench::benchmark::Reuse;
use crate::error::ensure;
use crate::grouping::distinct;
use crate::outside::External;
use crate::record::{Environment, Record};
use crate::render::tables;
use crate::run::{ListedSolver, RunSettings};
use crate::solver::Cancellation;
use crate::store::document::{Document, pretty_json};

impl Running {
    /// Each outside command, once for every combination of the values that it takes.
    fn externals(&self) -> Result<Vec<External>> {
        ensure!(
            distinct(self.vary.iter().map(|(name, _)| name)).len() == self.vary.len(),
            "--vary gives one name twice"
        );
        let mut externals = self.external.clone();
        for (name, values) in &self.vary {
            ensure!(
                externals.iter().any(|external| external.takes(name)),
                "--vary {name}: no --external command has {{{name}}} in it"
            );
            let filled = |external: External| match external.takes(name) {
                true => values
                    .iter()
                    .map(|value| external.with(name, value))
                    .collect(),
                false => vec![external],
            };
            externals = externals.into_iter().flat_map(filled).collect();
        }
        Ok(externals)
    }

    /// The solvers that were named, built in or not.
    pub(super) fn listed_solvers(&self) -> Result<Vec<ListedSolver>> {
        ListedSolver::list(&self.solver, &self.externals()?)
    }

    /// The same after `usual`, unless `--solver` is given.
    pub(super) fn listed_solvers_or(&self, usual: Vec<ListedSolver>) -> Result<Vec<ListedSolver>> {
        Ok(ListedSolver::joined(
            if self.solver.is_empty() {
                usual
            } else {
                Vec::new()
            },
            self.listed_solvers()?,
        ))
    }

    /// Each instance's own protocol under these flags.
    pub(super) fn settings(&self, cancellation: Cancellation) -> RunSettings {
        RunSettings {
            max_time: self.max_time,
            seed: self.seed,
            wanted: Wanted {
                every_figure: true,
                ..Wanted::default()
            },
            cancellation,
            ..RunSettings::default()
        }
    }
}

impl Resuming {
    pub(super) fn reuse(&self) -> Reuse {
        match (self.retry_failed, self.reuse) {
            (true, _) => Reuse::Converged,
            (_, true) => Reuse::All,
            _ => Reuse::None,
        }
    }
}

impl Format {
    pub(super) fn has_every_field(self) -> bool {
        matches!(self, Self::Csv | Self::Json)
    }

    pub(super) fn render(self, runs: Vec<Record>, build: &str) -> String {
        match self {
            Self::Table => tables::runs(&runs).plain(),
            Self::Markdown => tables::runs(&runs).markdown(),
            Self::Latex => tables::runs(&runs).latex("tabular"),
            Self::Csv => Document::new(Environment::default(), runs).csv(),
            Self::Json => pretty_json(&Document::new(Environment::current(build), runs)),
        }
    }
}
