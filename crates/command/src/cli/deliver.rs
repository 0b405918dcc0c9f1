//! Gathers a solving command's runs, prints them, and writes the files that were asked for.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use super::arguments::{Format, Shared};
use super::console::{self, Console};
use super::process::Exit;
use crate::files::write_atomically;
use crate::npy;
use crate::record::Record;
use crate::render::{network, tables};
use crate::run::Outcome;
use crate::store::trace;
use crate::{Error, Result};

/// The outputs that only one problem has.
#[derive(Clone, Copy, Default)]
pub(super) struct Extras<'a> {
    pub(super) plot: Option<&'a Path>,
    pub(super) residuals: Option<&'a Path>,
    pub(super) centres: Option<&'a Path>,
}

pub(super) fn is_npy(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("npy"))
}

fn write_solution(path: &Path, best: &Outcome) -> Result<()> {
    if is_npy(path) && !best.record.is_failed() {
        return write_atomically(path, npy::encode(&best.factor));
    }
    let table = best.assessment.table.as_ref().ok_or_else(|| {
        Error::in_file(
            path.display(),
            "not written, because the run ended with no answer",
        )
    })?;
    write_atomically(path, table)
}

/// What is kept of the runs so far.
#[derive(Default)]
pub(super) struct Collected {
    /// Each by its place in the output, which is not the order in which runs end.
    records: BTreeMap<usize, Record>,
    traces: BTreeMap<usize, Vec<Vec<String>>>,
    best: Option<(usize, Outcome)>,
    notes: HashSet<String>,
    /// Failures that must not cost the user the finished runs.
    pub(super) errors: Vec<Error>,
}

impl Collected {
    pub(super) fn add(
        &mut self,
        place: usize,
        outcome: Outcome,
        shared: &Shared,
        console: &Console,
    ) {
        let notes = outcome.assessment.notes.iter().map(|note| (false, note));
        for (is_warning, text) in notes.chain(
            outcome
                .assessment
                .warnings
                .iter()
                .map(|warning| (true, warning)),
        ) {
            let text = format!("{}: {text}", outcome.record.instance);
            if !self.notes.contains(&text) {
                if is_warning {
                    console.say("warning", &text)
                } else {
                    console.note(&text)
                }
                self.notes.insert(text);
            }
        }
        self.records
            .insert(place, outcome.record.clone().without_output());
        if shared.trace.is_some() {
            self.traces.insert(place, trace::rows(&outcome));
        }
        if self
            .best
            .as_ref()
            .is_none_or(|(known, best)| (outcome.rank_by(), place) < (best.rank_by(), *known))
        {
            self.best = Some((place, outcome));
        }
    }

    /// Prints the runs and writes every file that was asked for, even if one of them fails.
    pub(super) fn deliver(
        &mut self,
        shared: &Shared,
        Extras {
            plot,
            residuals,
            centres,
        }: Extras,
        is_own: bool,
        build: &str,
        console: &Console,
    ) {
        let Some((_, best)) = &self.best else { return };
        if self.records.len() > 1
            && (shared.solution.is_some() || plot.or(residuals).or(centres).is_some())
        {
            let seed = if shared.running.seeds > 1 {
                format!(", seed {}", best.record.seed)
            } else {
                String::new()
            };
            console.note(format!(
                "the solution written is that of {}{seed}",
                best.record.solver
            ));
        }
        let advice = if shared.solution.is_none() {
            " --solution FILE.csv writes the positions."
        } else {
            ""
        };
        let lead =
            tables::located(&best.record).filter(|_| is_own && shared.format == Format::Table);
        let lead = lead.map_or(String::new(), |lead| format!("{lead}{advice}\n\n"));
        let outcomes = [
            Some(console::print(
                &(lead
                    + &shared
                        .format
                        .render(self.records.values().cloned().collect(), build)),
            )),
            shared.trace.as_ref().map(|path| {
                write_atomically(
                    path,
                    trace::text(
                        std::mem::take(&mut self.traces)
                            .into_values()
                            .flatten()
                            .collect(),
                    ),
                )
            }),
            shared
                .solution
                .as_ref()
                .map(|path| write_solution(path, best)),
            residuals
                .zip(best.assessment.residuals.as_ref())
                .map(|(path, table)| write_atomically(path, table)),
            centres
                .zip(best.assessment.centres.as_ref())
                .map(|(path, table)| write_atomically(path, table)),
            plot.zip(best.assessment.drawing.as_ref())
                .map(|(path, drawing)| write_atomically(path, network::file(drawing)?)),
        ];
        self.errors
            .extend(outcomes.into_iter().flatten().filter_map(Result::err));
    }

    /// Says what went wrong.
    pub(super) fn conclude(&self, is_interrupted: bool, console: &Console) -> Exit {
        self.errors
            .iter()
            .for_each(|error| console.say("error", error));
        if is_interrupted {
            return Exit::Interrupted;
        } else if !self.errors.is_empty() {
            return Exit::BadInput;
        }
        let missed: Vec<&Record> = self
            .records
            .values()
            .filter(|run| run.solver == "auto" && !run.is_converged())
            .collect();
        missed.iter().for_each(|run| {
            console.say(
                "warning",
                format!("{}: auto missed its tolerance", run.problem()),
            )
        });
        if missed.is_empty() {
            Exit::Ran
        } else {
            Exit::Missed
        }
    }
}
