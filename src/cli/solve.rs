//! What the solving commands share: run every solver on every instance, then print and save.

use std::collections::BTreeMap;
use std::path::Path;

use super::arguments::{Format, Running, Shared};
use super::console::{self, Console};
use super::instances::{Loaded, each};
use super::outputs::Files;
use super::process::{Exit, catch_interrupts, start_threads};
use crate::error::ensure;
use crate::experiment::document::{Document, csv_number, csv_text, pretty_json};
use crate::experiment::environment::Environment;
use crate::experiment::folder::{Folder, SavedRun};
use crate::experiment::parameters::with_flag;
use crate::experiment::record::Record;
use crate::experiment::rounds::Rounds;
use crate::experiment::run::{Outcome, Run, RunSettings, SolutionTable};
use crate::experiment::solver::{Entrant, Solver};
use crate::files::write_atomically;
use crate::input::{Start, npy};
use crate::report::{network, tables};
use crate::solver::Cancellation;
use crate::{Error, Result};

const TRACE_HEADER: [&str; 15] = [
    "instance",
    "solver",
    "iteration",
    "time_s",
    "cost_evals",
    "grad_evals",
    "hess_evals",
    "fval",
    "gradnorm",
    "probes",
    "seed",
    "gamma",
    "step_norm",
    "subspace_size",
    "settings",
];

/// The outputs that only one problem has.
#[derive(Clone, Copy, Default)]
pub(super) struct Extras<'a> {
    pub(super) plot: Option<&'a Path>,
    pub(super) residuals: Option<&'a Path>,
    pub(super) centres: Option<&'a Path>,
}

impl Running {
    /// The solvers that were named, built in or not.
    pub(super) fn entrants(&self) -> Result<Vec<Entrant>> {
        Entrant::list(&self.solver, &self.external)
    }

    /// The paper's protocol under these flags.
    pub(super) fn settings(&self, cancellation: Cancellation) -> RunSettings {
        RunSettings {
            tolerance: None,
            max_iterations: None,
            max_time: self.max_time,
            seed: self.seed,
            seed_index: 0,
            flags: String::new(),
            is_repeat: false,

            start: None,
            wants_table: false,
            wants_factor: false,
            wants_residuals: false,
            wants_plot: false,
            wants_every_field: true,
            cancellation,
        }
    }
}

fn render(runs: Vec<Record>, format: Format) -> String {
    match format {
        Format::Table => tables::runs(&runs).plain(),
        Format::Markdown => tables::runs(&runs).markdown(),
        Format::Latex => tables::runs(&runs).latex("tabular"),
        Format::Csv => Document::new(Environment::default(), runs).csv(),
        Format::Json => pretty_json(&Document::new(Environment::current(), runs)),
    }
}

fn trace_rows(outcome: &Outcome) -> impl Iterator<Item = Vec<String>> {
    outcome.trace.iter().map(|progress| {
        let counts = progress.counts;
        let mut row = vec![outcome.record.problem(), outcome.record.solver.clone(), counts.iterations.to_string()];
        row.push(csv_number(progress.elapsed.as_secs_f64()));
        row.extend([counts.cost_evals, counts.grad_evals, counts.hess_evals].map(|count| count.to_string()));
        row.extend([progress.cost, progress.gradient_norm].map(csv_number));
        row.extend([counts.probes.to_string(), outcome.record.seed.to_string()]);
        row.extend(progress.step.map_or_else(Default::default, |step| {
            [csv_number(step.gamma), csv_number(step.norm), step.dimension.to_string()]
        }));
        row.push(format!(
            "{} tol={}",
            outcome.record.settings.as_deref().unwrap_or(""),
            outcome.record.tol.map_or_else(String::new, csv_number)
        ));
        row
    })
}

fn is_npy(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("npy"))
}

fn write_solution(path: &Path, best: &Outcome) -> Result<()> {
    if is_npy(path) && !best.record.is_failed() {
        return write_atomically(path, npy::encode(&best.factor));
    }
    let table = best
        .table
        .as_ref()
        .ok_or_else(|| Error::in_file(path.display(), "not written, because the run ended with no answer"))?;
    write_table(path, table)
}

fn write_table(path: &Path, table: &SolutionTable) -> Result<()> {
    write_atomically(path, csv_text(&table.header, table.rows.iter().cloned()))
}

/// What is kept of the runs so far.
#[derive(Default)]
struct Collected {
    /// Each by its place in the output, which is not the order in which runs end.
    records: BTreeMap<usize, Record>,
    traces: BTreeMap<usize, Vec<Vec<String>>>,
    best: Option<(usize, Outcome)>,
    notes: Vec<String>,
    /// Failures that must not cost the user the finished runs.
    errors: Vec<Error>,
}

impl Collected {
    fn add(&mut self, place: usize, outcome: Outcome, shared: &Shared, console: &Console) {
        let notes = outcome.notes.iter().map(|note| (false, note));
        for (is_warning, text) in notes.chain(outcome.warnings.iter().map(|warning| (true, warning))) {
            let text = format!("{}: {text}", outcome.record.instance);
            if !self.notes.contains(&text) {
                if is_warning {
                    console.say("warning", &text)
                } else {
                    console.note(&text)
                }
                self.notes.push(text);
            }
        }
        self.records.insert(place, outcome.record.clone());
        if shared.trace.is_some() {
            self.traces.insert(place, trace_rows(&outcome).collect());
        }
        if self.best.as_ref().is_none_or(|(known, best)| (outcome.badness, place) < (best.badness, *known)) {
            self.best = Some((place, outcome));
        }
    }

    /// Prints the runs and writes every file that was asked for, even if one of them fails.
    fn deliver(
        &mut self,
        shared: &Shared,
        Extras { plot, residuals, centres }: Extras,
        is_own: bool,
        console: &Console,
    ) {
        let Some((_, best)) = &self.best else { return };
        if self.records.len() > 1 && (shared.solution.is_some() || plot.or(residuals).or(centres).is_some()) {
            let seed = if shared.running.seeds > 1 { format!(", seed {}", best.record.seed) } else { String::new() };
            console.note(format!("the solution written is that of {}{seed}", best.record.solver));
        }
        let advice = if shared.solution.is_none() { " --solution FILE.csv writes the positions." } else { "" };
        let lead = tables::located(&best.record).filter(|_| is_own && shared.format == Format::Table);
        let lead = lead.map_or(String::new(), |lead| format!("{lead}{advice}\n\n"));
        let outcomes = [
            Some(console::print(&(lead + &render(self.records.values().cloned().collect(), shared.format)))),
            shared.trace.as_ref().map(|path| {
                write_atomically(
                    path,
                    csv_text(&TRACE_HEADER, std::mem::take(&mut self.traces).into_values().flatten()),
                )
            }),
            shared.solution.as_ref().map(|path| write_solution(path, best)),
            residuals.zip(best.residuals.as_ref()).map(|(path, table)| write_table(path, table)),
            centres.zip(best.centres.as_ref()).map(|(path, table)| write_table(path, table)),
            plot.zip(best.drawing.as_ref()).map(|(path, drawing)| write_atomically(path, network::file(drawing)?)),
        ];
        self.errors.extend(outcomes.into_iter().flatten().filter_map(Result::err));
    }
}

/// Checks that every output can be written and destroys nothing, and opens any results folder.
fn prepare_outputs(shared: &Shared, extras: Extras, instances: &[Loaded]) -> Result<Option<Folder>> {
    let experiment = instances.first().map(|loaded| loaded.instance.identity().experiment).unwrap_or_default();
    let named = [shared.trace.as_deref(), shared.solution.as_deref(), extras.plot, extras.residuals, extras.centres];
    let files = Files {
        inputs: instances.iter().flat_map(|loaded| &loaded.files).chain(&shared.init).cloned().collect(),
        outputs: named.into_iter().flatten().map(Path::to_path_buf).collect(),
        results: shared.out.iter().flat_map(|out| Folder::at(out).written_by(experiment)).collect(),
    };
    files.check_overlaps()?;
    let folder = shared.out.as_deref().map(|out| Folder::for_solves(out, experiment)).transpose()?;
    files.check_writable().map(|()| folder)
}

/// An instance's solvers, with each form of RDRSOM once for each of `--past-steps`.
fn entrants_for(shared: &Shared, is_own: bool) -> Result<Vec<Entrant>> {
    let default: &[Solver] = if is_own { &[Solver::Auto] } else { &Solver::RIEMANNIAN };
    let default = default.iter().filter(|_| shared.running.solver.is_empty()).map(|&solver| Entrant::from(solver));
    let widened = |entrant: Entrant| {
        let count = if entrant.solver.keeps_past_steps() { shared.past_steps.len() } else { 1 };
        shared.past_steps[..count].iter().map(move |&past_steps| Entrant { past_steps, ..entrant.clone() })
    };
    Ok(default.chain(shared.running.entrants()?).flat_map(widened).collect())
}

pub(super) fn run(
    shared: &Shared,
    flags: &str,
    extras: Extras,
    load: impl FnOnce(&Console) -> Result<Vec<Loaded>>,
) -> Result<Exit> {
    let mut console = Console::new(shared.running.quiet);
    start_threads(shared.running.threads)?;
    // Until the input is read, Ctrl-C keeps its usual meaning: there is nothing yet to report.
    let instances = load(&console)?;

    let start = shared.init.as_deref().map(Start::read).transpose()?;
    let wants_table = shared.solution.as_deref().is_some_and(|path| !is_npy(path));
    let settings = RunSettings {
        max_iterations: shared.max_iter,
        wants_table,
        wants_factor: shared.solution.as_deref().is_some_and(is_npy),
        wants_residuals: extras.residuals.is_some(),
        wants_plot: extras.plot.is_some(),
        wants_every_field: matches!(shared.format, Format::Csv | Format::Json) || shared.out.is_some(),
        ..shared.running.settings(catch_interrupts()?)
    };
    let mut studies = Vec::new();
    for loaded in &instances {
        let (entrants, start) = (
            entrants_for(shared, loaded.is_own)?,
            start.as_ref().map(|start| loaded.instance.start(start)).transpose()?,
        );
        let flags = loaded.chosen.iter().fold(flags.to_string(), |flags, (name, value)| with_flag(&flags, name, value));
        let own = RunSettings { start, flags, ..settings.clone() };
        entrants.iter().try_for_each(|entrant| loaded.instance.admit(entrant, &own))?;
        studies.extend(
            each(&shared.tol)
                .map(|tolerance| (&loaded.instance, entrants.clone(), RunSettings { tolerance, ..own.clone() })),
        );
    }
    let problems: Vec<_> = studies
        .iter()
        .flat_map(|(instance, solvers, settings)| {
            (0..shared.running.seeds).map(move |seed_index| (instance, solvers, settings, seed_index))
        })
        .collect();
    ensure!(
        instances.len() == 1
            || (shared.solution.is_none() && extras.plot.or(extras.residuals).or(extras.centres).is_none()),
        "--solution, --centres, --plot and --residuals need a single instance"
    );
    let folder = prepare_outputs(shared, extras, &instances)?;

    console.begin(problems.iter().map(|(_, solvers, ..)| solvers.len()).sum());
    let (mut collected, mut first_place) = (Collected::default(), 0);
    for (instance, solvers, settings, seed_index) in problems {
        let solve = |index: usize, is_repeat| {
            let entrant = &solvers[index];
            let flags = with_flag(&settings.flags, "past-steps", entrant.past_steps);
            let settings = &RunSettings { is_repeat, flags, ..settings.with_seed_index(seed_index) };
            let name = format!("{} {}", instance.identity().problem(), entrant.label());
            instance.run(Run { entrant, settings, observer: &mut console.watch(name) })
        };
        let (repeats, cancellation) = (shared.running.repeat, &settings.cancellation);
        Rounds { solvers: solvers.len(), repeats, seed_index, patience: f64::INFINITY, cancellation }.play(
            solve,
            |index, outcome| {
                match outcome {
                    Ok(outcome) => {
                        let keeping = folder
                            .as_ref()
                            .filter(|_| !outcome.record.is_interrupted() || outcome.record.solver == "auto");
                        collected.errors.extend(keeping.and_then(|folder| {
                            folder.append(outcome.record.experiment, &[SavedRun::new(&outcome)]).err()
                        }));
                        collected.add(first_place + index, outcome, shared, &console);
                    }
                    Err(error) => collected.errors.push(error),
                }
                console.advance();
                Ok(())
            },
        )?;
        first_place += solvers.len();
    }
    console.end();
    collected.deliver(shared, extras, instances.iter().all(|loaded| loaded.is_own), &console);
    collected.errors.iter().for_each(|error| console.say("error", error));
    let missed = collected.records.values().filter(|run| run.solver == "auto" && !run.is_converged());
    Ok(if settings.cancellation.is_cancelled() {
        Exit::Interrupted
    } else if !collected.errors.is_empty() {
        Exit::BadInput
    } else if missed
        .inspect(|run| console.say("warning", format!("{}: auto missed its tolerance", run.problem())))
        .count()
        > 0
    {
        Exit::Missed
    } else {
        Exit::Ran
    })
}
