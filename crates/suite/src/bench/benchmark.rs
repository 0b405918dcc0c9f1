//! Fills a folder with the runs of some jobs, and resumes where an earlier command stopped.

use std::cell::LazyCell;
use std::collections::BTreeSet;
use std::path::Path;

use rdrsom_collection::Instance;

use super::jobs::{Job, Sampling};
use crate::error::ensure;
use crate::grouping::grouped;
use crate::record::{Environment, Record};
use crate::run::{ListedSolver, Outcome, Rounds, Run, RunSettings, is_of_function};
use crate::solver::Progress;
use crate::store::folder::{Folder, Layout, runs_pattern};
use crate::store::journal::Journal;
use crate::store::manifest::Manifest;
use crate::{Error, Result};

/// What becomes of saved runs of the user's own code. No hash can see all of that code, so they may be stale.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Reuse {
    /// They are all made again.
    #[default]
    None,
    All,
    /// Those that converged.
    Converged,
}

/// Whoever is told of the work as it goes.
pub trait Watcher {
    fn begin(&mut self, _saved: usize, _pending: usize) {}
    fn watch(&self, _name: String) -> Box<dyn FnMut(&Progress) + '_> {
        Box::new(|_| ())
    }
    fn finish(&mut self, _outcome: &Outcome) {}
}

pub struct Benchmark<'a> {
    pub manifest: Manifest,
    pub layout: &'a dyn Layout,
    pub settings: RunSettings,
    /// This share of so many, from 1. Whole problems are shared out, so that their solvers are timed on one machine.
    pub shard: (usize, usize),
    pub reuse: Reuse,
}

/// The solvers whose runs from this seed are not yet saved.
fn pending<'j>(job: &'j Job, folder: &Folder, seed_index: usize) -> Result<Vec<&'j ListedSolver>> {
    let if_pending = |listed_solver| {
        folder
            .find(&job.identity(listed_solver, seed_index))
            .map(|saved| saved.is_none().then_some(listed_solver))
            .transpose()
    };
    job.listed_solvers.iter().filter_map(if_pending).collect()
}

/// How many seeds the problem gets, going by the first seed's runs so far. Only the usual solvers and the constrained ones
/// count, so that adding a solver changes nothing.
fn seeds(job: &Job, folder: &Folder) -> Result<usize> {
    let counted = ListedSolver::usual()
        .into_iter()
        .chain(ListedSolver::all(&["sqp", "ipm"]))
        .filter(|_| job.sampling.patience.is_finite());
    let time = |listed_solver: ListedSolver| {
        Ok(folder
            .find(&job.identity(&listed_solver, 0))?
            .and_then(|run| run.time_s)
            .unwrap_or(0.0))
    };
    let mut is_slow = counted.map(time).sum::<Result<f64>>()? > job.sampling.patience;
    if let Some(limit) = job.sampling.seeds_within {
        is_slow |= ListedSolver::all(&["rdrsom"])
            .into_iter()
            .map(time)
            .sum::<Result<f64>>()?
            > limit;
    }
    Ok(if is_slow { 1 } else { job.sampling.seeds })
}

/// Refuses a folder whose runs under an outside solver's name came from another command. If they all failed they are set
/// aside, so that a mended command can take their place, and so are those of another revision of a function.
fn reconcile_commands(journal: &mut Journal, jobs: &[&Job]) -> Result<()> {
    let outside = jobs
        .iter()
        .flat_map(|job| &job.listed_solvers)
        .filter(|listed_solver| listed_solver.is_outside());
    let outside: Vec<Record> = grouped(outside, |listed_solver| listed_solver.label())
        .iter()
        .map(|same| same[0].signed(Record::default()))
        .collect();
    let saved = if outside.is_empty() {
        Vec::new()
    } else {
        journal.folder.saved_runs()?
    };
    let mut stale = Vec::new();
    for own in &outside {
        for run in saved
            .iter()
            .map(|saved| &saved.run)
            .filter(|run| run.solver == own.solver && run.command_hash != own.command_hash)
        {
            ensure!(
                run.is_failed() || (is_of_function(run) && is_of_function(own)),
                "the folder's runs of {} came from another command, or from other versions of its files; give this one another name, or in the folder delete {}",
                own.solver,
                runs_pattern(own)
            );
            stale.push(run);
        }
    }
    stale.into_iter().try_for_each(|run| journal.set_aside(run))
}

impl Benchmark<'_> {
    /// Sets aside the runs of the user's code that are to be made again. That is done first, so that whatever an
    /// interrupted command leaves in the tables is its own.
    fn set_aside_unverifiable(&self, journal: &mut Journal, jobs: &[&Job]) -> Result<()> {
        let is_kept = |run: &Record| match self.reuse {
            Reuse::None => false,
            Reuse::All => true,
            Reuse::Converged => run.is_converged() || run.is_skipped(),
        };
        for job in jobs {
            for listed_solver in job
                .listed_solvers
                .iter()
                .filter(|listed_solver| job.is_users || listed_solver.is_outside())
            {
                for seed_index in 0..job.sampling.seeds {
                    let saved = journal
                        .folder
                        .find(&job.identity(listed_solver, seed_index))?;
                    saved
                        .iter()
                        .filter(|run| !is_kept(run))
                        .try_for_each(|run| journal.set_aside(run))?;
                }
            }
        }
        Ok(())
    }

    /// Makes some solvers' runs from one seed, and hands each to `keep`.
    fn play(
        &self,
        job: &Job,
        instance: &Result<Instance>,
        (listed_solvers, seed_index): (&[&ListedSolver], usize),
        watcher: &mut dyn Watcher,
        keep: &mut dyn FnMut(&mut Outcome) -> Result<()>,
    ) -> Result<()> {
        let Sampling {
            repeats, patience, ..
        } = job.sampling;
        let cancellation = &self.settings.cancellation;
        let watcher = std::cell::RefCell::new(watcher);
        let instance = instance
            .as_ref()
            .map_err(|error| Error::Invalid(error.to_string()))?;
        listed_solvers.iter().try_for_each(|listed_solver| {
            Run {
                instance,
                listed_solver,
                settings: &self.settings,
            }
            .admit()
        })?;
        let solve = |index: usize, is_repeat| {
            let listed_solver = listed_solvers[index];
            let flags = job.flags.clone();
            let max_time = self
                .settings
                .max_time
                .filter(|_| (job.is_capped)(&listed_solver.label()));
            let settings = RunSettings {
                max_time,
                is_repeat,
                flags,
                ..self.settings.with_seed_index(seed_index)
            };
            let watcher = watcher.borrow();
            Run {
                instance,
                listed_solver,
                settings: &settings,
            }
            .make(&mut *watcher.watch(job.identity(listed_solver, seed_index).key()))
        };
        Rounds {
            solvers: listed_solvers.len(),
            repeats,
            seed_index,
            patience,
            cancellation,
        }
        .play(solve, |_, outcome| {
            // Ctrl-C may have cut short the repeats or the rounding of a run that converged.
            if !cancellation.is_cancelled() {
                let mut outcome = outcome?;
                outcome.record.size = job.problem.size.clone();
                keep(&mut outcome)?;
                watcher.borrow_mut().finish(&outcome);
            }
            Ok(())
        })
    }

    /// Makes all the jobs' runs without a folder, and returns them in the order of [`run`](Self::run).
    pub fn run_unsaved(&self, jobs: &[Job], watcher: &mut dyn Watcher) -> Result<Vec<Record>> {
        let mut runs = Vec::new();
        for job in jobs {
            let instance = LazyCell::new(&job.load);
            let listed_solvers: Vec<&ListedSolver> = job.listed_solvers.iter().collect();
            for seed_index in 0..job.sampling.seeds {
                if self.settings.cancellation.is_cancelled() || listed_solvers.is_empty() {
                    break;
                }
                let first = runs.len();
                self.play(
                    job,
                    &instance,
                    (&listed_solvers, seed_index),
                    watcher,
                    &mut |outcome| {
                        runs.push(outcome.record.clone());
                        Ok(())
                    },
                )?;
                runs[first..].sort_by_key(|run| {
                    listed_solvers
                        .iter()
                        .position(|own| own.label() == run.solver)
                });
            }
        }
        Ok(runs)
    }

    /// Makes and saves a problem's runs, until they are done or cancelled.
    fn fill(
        &self,
        job: &Job,
        journal: &mut Journal,
        environment: &Environment,
        watcher: &mut dyn Watcher,
    ) -> Result<()> {
        let cancellation = &self.settings.cancellation;
        let instance = LazyCell::new(&job.load);
        for seed_index in 0..job.sampling.seeds {
            if cancellation.is_cancelled() || seed_index >= seeds(job, &journal.folder)? {
                break;
            } else if seed_index == 1 && job.sampling.is_conditional() {
                // The first seed has shown that there is time for the others.
                let name = format!("{} {} seeds", job.plan, job.problem.problem());
                journal
                    .folder
                    .plan(&name, &job.keys(1..job.sampling.seeds).collect::<Vec<_>>())?;
            }
            let listed_solvers = pending(job, &journal.folder, seed_index)?;
            if listed_solvers.is_empty() {
                continue;
            }
            self.play(
                job,
                &instance,
                (&listed_solvers, seed_index),
                watcher,
                &mut |outcome| journal.save_outcome(outcome, environment),
            )?;
        }
        Ok(())
    }

    /// Returns the folder's runs of this shard's jobs, in order, whether they were made now or before.
    pub fn run(&self, path: &Path, jobs: &[Job], watcher: &mut dyn Watcher) -> Result<Vec<Record>> {
        let present: Vec<&Job> = jobs.iter().filter(|job| job.has_data).collect();
        let (share, shares) = self.shard;
        let own: Vec<&Job> = jobs
            .iter()
            .skip(share - 1)
            .step_by(shares)
            .filter(|job| job.has_data)
            .collect();
        let tables: BTreeSet<String> = present
            .iter()
            .map(|job| self.layout.table_of(&job.problem))
            .collect();
        let folder = Folder::for_tables(path, &self.manifest, &Vec::from_iter(tables))?;
        let mut journal = Journal::new(folder, self.layout)?;
        reconcile_commands(&mut journal, &present)?;
        self.set_aside_unverifiable(&mut journal, &own)?;
        for group in grouped(&present, |job| &job.plan) {
            journal.folder.plan(
                &group[0].plan,
                &group
                    .iter()
                    .flat_map(|job| {
                        job.keys(
                            0..if job.sampling.is_conditional() {
                                1
                            } else {
                                job.sampling.seeds
                            },
                        )
                    })
                    .collect::<Vec<_>>(),
            )?;
        }
        present.iter().for_each(|job| journal.touch(&job.problem));
        journal.publish()?;

        let mut left = 0;
        let mut all = 0;
        for job in &own {
            for seed_index in 0..seeds(job, &journal.folder)? {
                left += pending(job, &journal.folder, seed_index)?.len();
                all += job.listed_solvers.len();
            }
        }
        watcher.begin(all - left, left);
        let environment = Environment::current(&self.manifest.build);
        let filled = own
            .iter()
            .try_for_each(|job| self.fill(job, &mut journal, &environment, watcher));
        filled.and(journal.publish())?;
        let identities = own.iter().flat_map(|job| {
            (0..job.sampling.seeds).flat_map(move |index| {
                job.listed_solvers
                    .iter()
                    .map(move |listed_solver| job.identity(listed_solver, index))
            })
        });
        identities
            .filter_map(|identity| journal.folder.find(&identity).transpose())
            .collect()
    }
}

impl Manifest {
    /// That of `bench` under these settings, on this machine.
    pub fn of_bench(settings: &RunSettings, seeds: usize, repeat: usize, build: &str) -> Self {
        let Environment {
            build,
            version,
            threads,
            ..
        } = Environment::current(build);
        Self {
            schema: crate::store::document::SCHEMA,
            version,
            quick: false,
            seed: settings.seed,
            repeat,
            threads,
            max_time_s: settings.max_time.map(|limit| limit.as_secs_f64()),
            seeds,
            thorough: false,
            build,
            bench: true,
            max_iter: settings.max_iterations,
            seeds_within_s: None,
            relative_tol: settings.relative_tolerance,
            max_evals: settings.max_evaluations,
            precondition: settings.is_preconditioned,
            whole: Vec::new(),
        }
    }
}
