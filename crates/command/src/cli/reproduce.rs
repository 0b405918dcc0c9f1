//! The `reproduce` command, which fills a folder with the paper's tables.

use super::arguments::Reproduce;
use super::console::{self, Console};
use super::process::{Exit, catch_interrupts, start_threads};
use super::reporter::Reporter;
use crate::Result;
use crate::bench::benchmark::Benchmark;
use crate::bench::jobs::Job;
use crate::error::ensure;
use crate::grouping::distinct;
use crate::paper::Table;
use crate::paper::reproduce::ByTable;
use crate::render::tables;
use crate::store::manifest::Manifest;
use crate::store::results::Results;

pub(super) fn run(arguments: &Reproduce, build: &str) -> Result<Exit> {
    let running = &arguments.running;
    start_threads(running.threads)?;
    let console = Console::new(running.quiet);
    let settings = running.settings(catch_interrupts()?);
    let quick = arguments.quick;
    let thorough = arguments.thorough;
    let manifest = Manifest {
        quick,
        thorough,
        seeds_within_s: arguments.seeds_within.map(|limit| limit.as_secs_f64()),
        whole: (1..=5)
            .filter(|table| arguments.whole.contains(table))
            .collect(),
        relative_tol: None,
        max_evals: None,
        precondition: false,
        bench: false,
        ..Manifest::of_bench(&settings, running.seeds, running.repeat, build)
    };
    let chosen = running.listed_solvers()?;
    let folders = arguments.folder.candidates();
    let wanted = Table::ALL
        .iter()
        .filter(|table| arguments.table.contains(&table.number));
    let jobs: Vec<Job> = wanted
        .clone()
        .flat_map(|table| table.jobs(&manifest, (running.solver.is_empty(), &chosen), &folders))
        .collect();

    let absent = distinct(
        jobs.iter()
            .filter(|job| !job.has_data)
            .map(|job| &*job.problem.instance),
    );
    if !absent.is_empty() {
        console.say(
            "note",
            format!(
                "Table 3 leaves out {}, for want of the UCI files; `rdrsom data fetch` downloads them",
                absent.join(", ")
            ),
        );
    }
    if arguments.table.contains(&4) && !cfg!(feature = "constrained") {
        console.say(
            "note",
            "Table 4 leaves out sqp and ipm, because this build lacks the `constrained` feature",
        );
    }
    ensure!(
        jobs.iter().any(|job| job.has_data),
        "there is nothing to run without the UCI files"
    );
    ensure!(
        jobs.iter()
            .any(|job| job.has_data && !job.listed_solvers.is_empty()),
        "none of those solvers runs in these tables"
    );

    let benchmark = Benchmark {
        manifest,
        layout: &ByTable,
        settings,
        shard: arguments.resuming.shard,
        reuse: arguments.resuming.reuse(),
    };
    let mut reporter = Reporter {
        console,
        is_kept: true,
        trace: None,
    };
    let made = benchmark.run(&arguments.out, &jobs, &mut reporter)?;
    reporter.console.end();

    let results = Results::load(&arguments.out)?;
    if results.environments.len() > 1 {
        reporter.console.say(
            "note",
            "the folder holds runs from more than one machine or SIMD level; each table lists them",
        );
    }
    for table in wanted {
        let runs: Vec<_> = results
            .runs
            .iter()
            .filter(|(run, _)| table.has(run))
            .map(|(run, _)| run.clone())
            .collect();
        if !runs.is_empty() {
            console::print(&format!(
                "Table {}\n{}\n",
                table.number,
                tables::runs(&runs).plain()
            ))?;
        }
    }
    Ok(reporter.conclude(&jobs, &made, &benchmark.settings.cancellation))
}
