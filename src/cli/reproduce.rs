//! The `reproduce` command, which fills a folder with the paper's tables.

use std::cell::LazyCell;
use std::path::PathBuf;

use super::arguments::Reproduce;
use super::console::{self, Console};
use super::process::{Exit, catch_interrupts, start_threads};
use crate::error::ensure;
use crate::experiment::document::SCHEMA;
use crate::experiment::environment::Environment;
use crate::experiment::folder::{Folder, Manifest, SavedRun};
use crate::experiment::reproduce::{self, Case, Sampling};
use crate::experiment::results::Results;
use crate::experiment::rounds::Rounds;
use crate::experiment::run::{Run, RunSettings};
use crate::experiment::solver::{Entrant, Solver};

use crate::report::tables;
use crate::{Error, Result};

/// The cases of the chosen tables, and for each whether its data are here.
fn cases(arguments: &Reproduce, tables: &[u8], chosen: &[Entrant], console: &Console) -> Vec<(Case, bool)> {
    let (folders, mut absent) = (arguments.folder.candidates(), Vec::new());
    let with_presence = |case: Case| {
        let missing = case.data_set().filter(|set| set.locate(&folders).is_none());
        absent.extend(missing.iter().map(|set| set.name.clone()));
        (case, missing.is_none())
    };
    let cases = tables
        .iter()
        .flat_map(|&table| Case::of_table(table, arguments.quick, arguments.running.solver.is_empty(), chosen))
        .map(with_presence)
        .collect();
    absent.dedup();
    if !absent.is_empty() {
        console.say(
            "note",
            format!(
                "Table 3 leaves out {}, for want of the UCI files; `rdrsom data fetch` downloads them",
                absent.join(", ")
            ),
        );
    }
    if tables.contains(&4) && !cfg!(feature = "constrained") {
        console.say("note", "Table 4 leaves out sqp and ipm, because this build lacks the `constrained` feature");
    }
    cases
}

/// What `reproduce` works with.
struct Filling<'a> {
    folder: &'a Folder,
    manifest: &'a Manifest,
    data_folders: &'a [PathBuf],
    settings: &'a RunSettings,
    console: &'a Console,
}

impl Filling<'_> {
    /// Makes and saves a problem's runs, until they are done or Ctrl-C is pressed.
    fn fill(&self, case: &Case) -> Result<()> {
        let (sampling, cancellation) = (Sampling::of(self.manifest, case.table()), &self.settings.cancellation);
        let instance = LazyCell::new(|| case.load(self.data_folders));
        for seed_index in 0..sampling.seeds {
            if cancellation.is_cancelled() || seed_index >= case.seeds(self.folder, sampling)? {
                break;
            } else if seed_index == 1 && self.manifest.thorough {
                case.plan_seeds(self.folder, sampling.seeds)?;
            }
            let solvers = case.pending(self.folder, seed_index)?;
            if solvers.is_empty() {
                continue;
            }
            let instance = instance.as_ref().map_err(|error| Error::Invalid(error.to_string()))?;
            let solve = |index: usize, is_repeat| {
                let entrant = solvers[index];
                // The time limit is for the baselines: the method under test always runs to its end.
                let max_time =
                    self.settings.max_time.filter(|_| !matches!(entrant.solver, Solver::Rdrsom | Solver::RdrsomFd));
                let settings = RunSettings {
                    max_time,
                    is_repeat,
                    flags: case.flags(),
                    ..self.settings.with_seed_index(seed_index)
                };
                instance.run(Run {
                    entrant,
                    settings: &settings,
                    observer: &mut self.console.watch(case.identity(entrant, seed_index).key()),
                })
            };
            let Sampling { repeats, patience, .. } = sampling;
            Rounds { solvers: solvers.len(), repeats, seed_index, patience, cancellation }.play(
                solve,
                |_, outcome| {
                    // Ctrl-C may have cut short the repeats or the rounding of a run that converged.
                    if !cancellation.is_cancelled() {
                        let outcome = outcome?;
                        if outcome.record.is_external() {
                            outcome.warnings.iter().for_each(|text| {
                                self.console.say("warning", format!("{}: {text}", outcome.record.problem()))
                            });
                        }
                        self.folder.save(&SavedRun::new(&outcome))?;
                        reproduce::publish(self.folder, case.table())?;
                        self.console.advance();
                    }
                    Ok(())
                },
            )?;
        }
        Ok(())
    }
}

pub(super) fn run(arguments: &Reproduce) -> Result<Exit> {
    let running = &arguments.running;
    start_threads(running.threads)?;
    let (mut console, settings, environment) =
        (Console::new(running.quiet), running.settings(catch_interrupts()?), Environment::current());
    let tables: Vec<u8> = (1..=5).filter(|table| arguments.table.contains(table)).collect();
    let chosen = running.entrants()?;
    let cases = cases(arguments, &tables, &chosen, &console);
    let present: Vec<&Case> = cases.iter().filter(|(_, is_present)| *is_present).map(|(case, _)| case).collect();
    ensure!(!present.is_empty(), "there is nothing to run without the UCI files");
    ensure!(present.iter().any(|case| !case.entrants.is_empty()), "none of those solvers runs in these tables");
    let manifest = Manifest {
        build: environment.build.clone(),
        schema: SCHEMA,
        version: environment.version.clone(),
        quick: arguments.quick,
        seed: running.seed,
        repeat: running.repeat,
        threads: environment.threads,
        max_time_s: running.max_time.map(|limit| limit.as_secs_f64()),
        seeds: running.seeds,
        thorough: arguments.thorough,
    };
    let folder = Folder::for_tables(&arguments.out, &manifest)?;
    reproduce::reconcile_commands(&folder, &chosen)?;
    reproduce::plan(&folder, &manifest, &present)?;

    // Whole problems are shared out, so that the solvers compared on one are timed on one machine. Those without data
    // keep their places, so that shards agree even if only some have the files.
    let (index, total) = arguments.shard;
    let own: Vec<&Case> = cases
        .iter()
        .skip(index - 1)
        .step_by(total)
        .filter(|(_, is_present)| *is_present)
        .map(|(case, _)| case)
        .collect();
    let (mut pending, mut all) = (0, 0);
    for case in &own {
        for seed_index in 0..case.seeds(&folder, Sampling::of(&manifest, case.table()))? {
            pending += case.pending(&folder, seed_index)?.len();
            all += case.entrants.len();
        }
    }
    if pending < all {
        console.note(format!("resuming: {} run(s) are already saved, {pending} to go", all - pending));
    }
    tables.iter().try_for_each(|&table| reproduce::publish(&folder, table))?;
    console.begin(pending);
    let data_folders = &arguments.folder.candidates();
    let filling =
        Filling { folder: &folder, manifest: &manifest, data_folders, settings: &settings, console: &console };
    own.into_iter().try_for_each(|case| filling.fill(case))?;
    console.end();

    let results = Results::load(&arguments.out)?;
    if results.environments.len() > 1 {
        console.say("note", "the folder holds runs from more than one machine or SIMD level; each table lists them");
    }
    for table in tables {
        let runs: Vec<_> =
            results.runs.iter().filter(|(run, _)| run.table() == table).map(|(run, _)| run.clone()).collect();
        if !runs.is_empty() {
            console::print(&format!("Table {table}\n{}\n", tables::runs(&runs).plain()))?;
        }
    }
    if settings.cancellation.is_cancelled() {
        console.note("interrupted; the same command resumes");
        return Ok(Exit::Interrupted);
    }
    Ok(Exit::Ran)
}
