//! The `bench` command, which runs families of the collection.

use rdrsom_collection::{
    Choice, Family, OnFiles, Size, constrained_families, families_named, hard_families,
    nonsmooth_families, standard_families,
};

use super::arguments::{Bench, Format};
use super::console::{self, Console};
use super::outputs::Files;
use super::process::{Exit, catch_interrupts, start_threads};
use super::reporter::Reporter;
use crate::bench::benchmark::Benchmark;
use crate::bench::jobs::{ByFamily, Job, Sampling};
use crate::error::ensure;
use crate::files::{private_folder, write_atomically};
use crate::grouping::distinct;
use crate::ranking::Placed;
use crate::render::grid::Grid;
use crate::render::report;
use crate::run::{ListedSolver, RunSettings};
use crate::store::folder::Folder;
use crate::store::manifest::Manifest;
use crate::store::trace;
use crate::{Error, Result};

fn list(families: &[&dyn Family], size: Size) -> String {
    let row = |family: &&dyn Family| {
        let instances: Vec<String> = family
            .cases(size)
            .iter()
            .map(|case| family.label(case).to_string())
            .collect();
        vec![
            family.name().into(),
            family.summary().into(),
            instances.join("; "),
        ]
    };
    Grid::new(
        &["family", "problem", &format!("{size} instances")],
        3,
        families.iter().map(row).collect(),
    )
    .plain()
}

pub(super) fn run(arguments: &Bench, build: &str) -> Result<Exit> {
    let running = &arguments.running;
    let size = arguments.size;
    let on_files = OnFiles::chosen(&arguments.families, &arguments.data)?;
    let set = match &*arguments.set {
        "hard" => hard_families(),
        "constrained" => constrained_families(),
        "nonsmooth" => nonsmooth_families(),
        _ => standard_families(),
    };
    let families: Vec<&dyn Family> = match &on_files {
        Some(family) => vec![family],
        None if arguments.families.is_empty() => set.iter().map(|&family| family as _).collect(),
        None => families_named(&arguments.families)?,
    };
    if arguments.list {
        return console::print(&list(&families, size)).map(|()| Exit::Ran);
    }
    start_threads(running.threads)?;
    let settings = RunSettings {
        max_iterations: arguments.max_iter,
        relative_tolerance: arguments.tol,
        is_preconditioned: arguments.precondition,
        max_evaluations: arguments.max_evals,
        ..running.settings(catch_interrupts()?)
    };
    let listed_solvers = running
        .listed_solvers_or([ListedSolver::usual(), ListedSolver::all(&["auto"])].concat())?;
    let manifest = Manifest::of_bench(&settings, running.seeds, running.repeat, build);
    let labels: Vec<String> = listed_solvers.iter().map(ListedSolver::label).collect();
    let baseline = arguments.baseline.as_deref();
    ensure!(
        baseline.is_none_or(|name| labels.iter().any(|label| label == name)),
        "--baseline must be one of the solvers: {}",
        labels.join(", ")
    );
    let choice = Choice {
        size,
        cases: arguments.case.clone(),
        instance_seed: arguments.instance_seed,
    };
    let jobs = families
        .iter()
        .map(|&family| Job::of_family(family, &choice, &listed_solvers, Sampling::of(&manifest)));
    // A file may have changed under its name, so its runs are made again as those of a user's code are.
    let own = |job| Job {
        is_users: on_files.is_some(),
        ..job
    };
    let jobs: Vec<Job> = jobs
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .flatten()
        .map(own)
        .collect();
    ensure!(
        jobs.iter().any(|job| !job.listed_solvers.is_empty()),
        "none of those solvers runs on these families"
    );

    let temporary = arguments
        .out
        .is_none()
        .then(|| private_folder("rdrsom-bench-"))
        .transpose()?;
    let out = arguments
        .out
        .as_deref()
        .or(temporary.as_ref().map(|folder| folder.path()))
        .expect("one of the two is there");
    let results = distinct(
        families
            .iter()
            .flat_map(|family| Folder::at(out).written_by(family.name())),
    );
    let files = Files {
        inputs: on_files
            .iter()
            .flat_map(OnFiles::paths)
            .map(Into::into)
            .collect(),
        outputs: arguments.trace.iter().cloned().collect(),
        results,
    };
    files.check_overlaps()?;
    std::fs::create_dir_all(out).map_err(Error::io(out))?;
    files.check_writable()?;

    let mut reporter = Reporter {
        console: Console::new(running.quiet),
        is_kept: arguments.out.is_some(),
        trace: arguments.trace.as_ref().map(|_| Vec::new()),
    };
    let benchmark = Benchmark {
        manifest,
        layout: &ByFamily,
        settings,
        shard: arguments.resuming.shard,
        reuse: arguments.resuming.reuse(),
    };
    let runs = benchmark.run(out, &jobs, &mut reporter)?;
    reporter.console.end();
    console::print(&arguments.format.render(runs.clone(), build))?;
    if arguments.format == Format::Table {
        // Another shard may be writing the tables, but a saved run never changes.
        let saved = Folder::at(out).saved_runs()?.into_iter();
        let machines: Vec<Placed> = saved.map(|saved| (saved.run, saved.environment)).collect();
        let places = crate::store::results::by_key(machines.iter().map(|(run, _)| run));
        let placed: Vec<Placed> = runs
            .iter()
            .filter_map(|run| Some(machines[*places.get(&run.key())?.first()?].clone()))
            .collect();
        console::print(&report::ranking(&placed, baseline))?;
    }
    arguments
        .trace
        .iter()
        .zip(reporter.trace.take())
        .try_for_each(|(path, rows)| write_atomically(path, trace::text(rows)))?;
    Ok(reporter.conclude(&jobs, &runs, &benchmark.settings.cancellation))
}
