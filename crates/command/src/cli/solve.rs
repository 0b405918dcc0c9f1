//! What the solving commands share: run every solver on every instance, then print and save.

use std::path::Path;

use rdrsom_collection::Instance;
use rdrsom_collection::assessment::Wanted;

use super::arguments::Shared;
use super::console::Console;
use super::deliver::{Collected, Extras, is_npy};
use super::instances::{Loaded, each};
use super::outputs::Files;
use super::process::{Exit, catch_interrupts, start_threads};
use crate::Result;
use crate::error::ensure;
use crate::input::Start;
use crate::record::Environment;
use crate::record::parameters::with_flag;
use crate::run::{ListedSolver, Rounds, Route, Run, RunSettings};
use crate::store::folder::{Folder, InTurn};
use crate::store::journal::Journal;

/// What a solving command saves about itself with each run.
#[derive(Clone, Copy)]
pub(super) struct Invocation<'a> {
    pub(super) flags: &'a str,
    /// The build's fingerprint.
    pub(super) build: &'a str,
}

/// Checks that every output can be written and destroys nothing, and opens any results folder.
fn prepare_outputs(
    shared: &Shared,
    extras: Extras,
    instances: &[Loaded],
) -> Result<Option<Folder>> {
    let experiment = instances
        .first()
        .map(|loaded| loaded.instance.identity().family.clone())
        .unwrap_or_default();
    let named = [
        shared.trace.as_deref(),
        shared.solution.as_deref(),
        extras.plot,
        extras.residuals,
        extras.centres,
    ];
    let files = Files {
        inputs: instances
            .iter()
            .flat_map(|loaded| &loaded.files)
            .chain(&shared.init)
            .cloned()
            .collect(),
        outputs: named.into_iter().flatten().map(Path::to_path_buf).collect(),
        results: shared
            .out
            .iter()
            .flat_map(|out| Folder::at(out).written_by(&experiment))
            .collect(),
    };
    files.check_overlaps()?;
    let folder = shared
        .out
        .as_deref()
        .map(|out| Folder::for_solves(out, &experiment))
        .transpose()?;
    files.check_writable().map(|()| folder)
}

/// An instance's solvers, with each form of RDRSOM once for each of `--past-steps`.
fn listed_solvers_for(shared: &Shared, is_own: bool) -> Result<Vec<ListedSolver>> {
    let widened = |listed_solver: ListedSolver| {
        let count = if listed_solver.past_steps().is_some() {
            shared.past_steps.len()
        } else {
            1
        };
        shared.past_steps[..count]
            .iter()
            .map(move |&past_steps| listed_solver.with_past_steps(past_steps))
    };
    let usual = if is_own {
        vec![ListedSolver::Route(Route::Auto)]
    } else {
        ListedSolver::usual()
    };
    Ok(shared
        .running
        .listed_solvers_or(usual)?
        .into_iter()
        .flat_map(widened)
        .collect())
}

/// An instance with its solvers, at one tolerance.
struct Study<'a> {
    instance: &'a Instance<'static>,
    solvers: Vec<ListedSolver>,
    settings: RunSettings,
}

/// Refuses whatever cannot work, before any run is made.
fn studies<'a>(
    shared: &Shared,
    flags: &str,
    instances: &'a [Loaded],
    settings: &RunSettings,
) -> Result<Vec<Study<'a>>> {
    let mut studies = Vec::new();
    for loaded in instances {
        let instance = &loaded.instance;
        let solvers = listed_solvers_for(shared, loaded.is_own)?;
        let flags = loaded
            .chosen
            .iter()
            .fold(flags.to_string(), |flags, (name, value)| {
                with_flag(&flags, name, value)
            });
        solvers.iter().try_for_each(|listed_solver| {
            Run {
                instance,
                listed_solver,
                settings,
            }
            .admit()
        })?;
        studies.extend(each(&shared.tol).map(|tolerance| Study {
            instance,
            solvers: solvers.clone(),
            settings: RunSettings {
                tolerance,
                flags: flags.clone(),
                ..settings.clone()
            },
        }));
    }
    Ok(studies)
}

/// Makes the runs, and saves each as it ends.
fn make(
    studies: &[Study],
    shared: &Shared,
    mut journal: Option<Journal>,
    build: &str,
    console: &Console,
) -> Result<Collected> {
    let mut collected = Collected::default();
    let mut first_place = 0;
    let environment = std::cell::LazyCell::new(|| Environment::current(build));
    for (
        Study {
            instance,
            solvers,
            settings,
        },
        seed_index,
    ) in studies
        .iter()
        .flat_map(|study| (0..shared.running.seeds).map(move |index| (study, index)))
    {
        let solve = |index: usize, is_repeat| {
            let listed_solver = &solvers[index];
            let flags = with_flag(
                &settings.flags,
                "past-steps",
                listed_solver.past_steps().unwrap_or(shared.past_steps[0]),
            );
            let settings = &RunSettings {
                is_repeat,
                flags,
                ..settings.with_seed_index(seed_index)
            };
            let name = format!("{} {}", instance.identity().label, listed_solver.label());
            Run {
                instance,
                listed_solver,
                settings,
            }
            .make(&mut console.watch(name))
        };
        let repeats = shared.running.repeat;
        let cancellation = &settings.cancellation;
        Rounds {
            solvers: solvers.len(),
            repeats,
            seed_index,
            patience: f64::INFINITY,
            cancellation,
        }
        .play(solve, |index, outcome| {
            match outcome {
                Ok(mut outcome) => {
                    let keeping = journal.as_mut().filter(|_| {
                        !outcome.record.is_interrupted() || outcome.record.solver == "auto"
                    });
                    collected.errors.extend(keeping.and_then(|journal| {
                        journal.save_outcome(&mut outcome, &environment).err()
                    }));
                    collected.add(first_place + index, outcome, shared, console);
                }
                Err(error) => collected.errors.push(error),
            }
            console.advance();
            Ok(())
        })?;
        first_place += solvers.len();
    }
    collected
        .errors
        .extend(journal.and_then(|mut journal| journal.publish().err()));
    Ok(collected)
}

pub(super) fn run(
    shared: &Shared,
    Invocation { flags, build }: Invocation,
    extras: Extras,
    load: impl FnOnce(Option<&Start>, &Console) -> Result<Vec<Loaded>>,
) -> Result<Exit> {
    let mut console = Console::new(shared.running.quiet);
    start_threads(shared.running.threads)?;
    // Until the input is read, Ctrl-C keeps its usual meaning: there is nothing yet to report.
    let start = shared.init.as_deref().map(Start::read).transpose()?;
    let instances = load(start.as_ref(), &console)?;
    let settings = RunSettings {
        max_iterations: shared.max_iter,
        limits_whole_run: true,
        wanted: Wanted {
            table: shared.solution.as_deref().is_some_and(|path| !is_npy(path)),
            factor: shared.solution.as_deref().is_some_and(is_npy),
            residuals: extras.residuals.is_some(),
            plot: extras.plot.is_some(),
            every_figure: shared.format.has_every_field() || shared.out.is_some(),
        },
        ..shared.running.settings(catch_interrupts()?)
    };
    let studies = studies(shared, flags, &instances, &settings)?;
    ensure!(
        instances.len() == 1
            || (shared.solution.is_none()
                && extras
                    .plot
                    .or(extras.residuals)
                    .or(extras.centres)
                    .is_none()),
        "--solution, --centres, --plot and --residuals need a single instance"
    );
    let journal = prepare_outputs(shared, extras, &instances)?
        .map(|folder| Journal::new(folder, &InTurn))
        .transpose()?;
    console.begin(
        shared.running.seeds
            * studies
                .iter()
                .map(|study| study.solvers.len())
                .sum::<usize>(),
    );
    let mut collected = make(&studies, shared, journal, build, &console)?;
    console.end();
    collected.deliver(
        shared,
        extras,
        instances.iter().all(|loaded| loaded.is_own),
        build,
        &console,
    );
    Ok(collected.conclude(settings.cancellation.is_cancelled(), &console))
}
