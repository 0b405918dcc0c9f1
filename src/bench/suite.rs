//! A benchmark that a program sets up and runs.

use std::collections::HashMap;
use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

use rdrsom_collection::assessment::Wanted;
use rdrsom_collection::{Case, Choice, Family, OnFiles, Size, families_named, standard_families};
use rdrsom_core::error::{Error, ensure};
use rdrsom_suite::bench::benchmark::{Benchmark, Reuse, Watcher};
use rdrsom_suite::bench::jobs::{ByFamily, Job, Sampling};
use rdrsom_suite::grouping::distinct;
use rdrsom_suite::outside::{Outsider, Solver, validate_name, validate_parameter};
use rdrsom_suite::record::Record;
use rdrsom_suite::run::{ListedSolver, Outcome, RunSettings};
use rdrsom_suite::store::manifest::Manifest;

use crate::Result;
use crate::fingerprint::fingerprint;
use crate::solver::{Cancellation, Progress};

/// Some families and some solvers, and how often each runs.
#[must_use = "a suite does nothing until it is run"]
pub struct Suite<'a> {
    standard: Vec<String>,
    data: Vec<String>,
    own: Vec<Box<dyn Family + 'a>>,
    listed_solvers: Vec<Result<ListedSolver>>,
    choice: Choice,
    seeds: usize,
    repeats: usize,
    settings: RunSettings,
    reuse: Reuse,
    observer: Observer<'a>,
}

struct Observer<'a> {
    observe: Box<dyn Fn(&Progress) + 'a>,
    /// The runs that were made now, by their keys. Unlike the saved ones, they hold an outside solver's output.
    made: HashMap<String, Record>,
}

impl<'a> Observer<'a> {
    fn new(observe: impl Fn(&Progress) + 'a) -> Self {
        Self {
            observe: Box::new(observe),
            made: HashMap::new(),
        }
    }
}

impl Watcher for Observer<'_> {
    fn watch(&self, _: String) -> Box<dyn FnMut(&Progress) + '_> {
        Box::new(&self.observe)
    }

    fn finish(&mut self, outcome: &Outcome) {
        self.made
            .insert(outcome.record.key(), outcome.record.clone());
    }
}

/// A family's name is that of its files, and begins the keys of its runs.
fn validate_family(name: &str) -> Result<()> {
    let is_plain = name.len() <= 40
        && name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
    ensure!(
        is_plain,
        "a family's name is up to 40 letters, digits, hyphens and underscores, and begins with a letter: {name:?}"
    );
    let mut taken = Suite::standard_family_names()
        .into_iter()
        .chain(["qubo", "manifest"]);
    ensure!(
        !taken.any(|own| own.eq_ignore_ascii_case(name)),
        "{name} is a name of the suite's own; choose another, such as my-{name}"
    );
    Ok(())
}

fn validate_solver(solver: &dyn Solver) -> Result<()> {
    validate_name(solver.name())
        .map_err(|cause| Error::Invalid(format!("the solver {:?}: {cause}", solver.name())))?;
    solver
        .parameters()
        .iter()
        .try_for_each(|(name, value)| validate_parameter(name, value).map_err(Error::Invalid))
}

impl Default for Suite<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'a> Suite<'a> {
    /// With no families and no solvers yet: the small size, one seed, and no limits but each instance's own.
    pub fn new() -> Self {
        let settings = RunSettings {
            wanted: Wanted {
                every_figure: true,
                ..Wanted::default()
            },
            ..RunSettings::default()
        };
        Self {
            standard: Vec::new(),
            data: Vec::new(),
            own: Vec::new(),
            listed_solvers: Vec::new(),
            choice: Choice::default(),
            seeds: 1,
            repeats: 1,
            settings,
            reuse: Reuse::default(),
            observer: Observer::new(|_| ()),
        }
    }

    /// What `rdrsom bench` runs: every standard family, with RDRSOM, its four baselines and `auto`.
    pub fn standard() -> Self {
        let standard = Self::standard_family_names()
            .into_iter()
            .map(String::from)
            .collect();
        Self {
            standard,
            listed_solvers: ListedSolver::usual()
                .into_iter()
                .map(Ok)
                .chain([ListedSolver::named("auto")])
                .collect(),
            ..Self::new()
        }
    }

    /// The names that [`standard_family`](Self::standard_family) takes.
    pub fn standard_family_names() -> Vec<&'static str> {
        standard_families()
            .iter()
            .map(|family| family.name())
            .collect()
    }

    /// Adds one of the families that `rdrsom bench --list` shows.
    pub fn standard_family(mut self, name: &str) -> Self {
        self.standard.push(name.into());
        self
    }

    /// Adds a family of your own.
    pub fn family(mut self, family: impl Family + 'a) -> Self {
        self.own.push(Box::new(family));
        self
    }

    /// Adds a solver by the name that `--solver` takes.
    pub fn built_in_solver(mut self, name: &str) -> Self {
        self.listed_solvers.push(ListedSolver::named(name));
        self
    }

    /// Adds a solver of your own.
    pub fn solver(mut self, solver: impl Solver + 'static) -> Self {
        self.listed_solvers.push(
            validate_solver(&solver)
                .map(|()| ListedSolver::Outside(Outsider::Hosted(Rc::new(solver)))),
        );
        self
    }

    /// Sets which of each family's instances run.
    pub fn size(mut self, size: Size) -> Self {
        self.choice.size = size;
        self
    }

    /// Runs this case in place of the size's own, whose easy instance supplies the other parameters. It may be repeated.
    pub fn case(mut self, case: Case) -> Self {
        self.choice.cases.push(case);
        self
    }

    /// Runs the one standard family on a file of your own, given as `K=stiffness.mtx` or as its path. It may be repeated.
    pub fn data(mut self, file: &str) -> Self {
        self.data.push(file.into());
        self
    }

    /// Gives every solver the preconditioner of each instance that has one. Its set-up is on the clock.
    pub fn preconditioned(mut self) -> Self {
        self.settings.is_preconditioned = true;
        self
    }

    /// Draws other data for the same cases.
    pub fn instance_seed(mut self, seed: u32) -> Self {
        self.choice.instance_seed = seed;
        self
    }

    /// Stops each run at this share of the start's gradient norm, in place of its instance's tolerance.
    pub fn tolerance(mut self, share: f64) -> Self {
        self.settings.relative_tolerance = Some(share);
        self
    }

    /// Limits each run's evaluations.
    pub fn max_evaluations(mut self, limit: usize) -> Self {
        self.settings.max_evaluations = Some(limit);
        self
    }

    /// Runs from so many seeds, counting up from `first`.
    pub fn seeds(mut self, first: u64, count: usize) -> Self {
        self.settings.seed = first;
        self.seeds = count;
        self
    }

    /// Times each run so many times, with the solvers taking turns, and keeps the median.
    pub fn repeats(self, repeats: usize) -> Self {
        Self { repeats, ..self }
    }

    /// Limits each run's time. A solver of your own should heed that through [`Task::is_done`](super::Task::is_done).
    /// A little after the limit, its next request unwinds.
    pub fn max_time(mut self, limit: Duration) -> Self {
        self.settings.max_time = Some(limit);
        self
    }

    /// Caps each run's iterations, in place of its instance's cap.
    pub fn max_iterations(mut self, cap: usize) -> Self {
        self.settings.max_iterations = Some(cap);
        self
    }

    /// Sets the flag that ends the suite early. The finished runs are kept.
    pub fn cancellation(mut self, cancellation: Cancellation) -> Self {
        self.settings.cancellation = cancellation;
        self
    }

    /// Calls `observer` after each iteration of a built-in solver.
    pub fn observer(self, observer: impl Fn(&Progress) + 'a) -> Self {
        Self {
            observer: Observer::new(observer),
            ..self
        }
    }

    /// Keeps the folder's runs of your own families and solvers. By default they are made again, since their code may
    /// have changed.
    pub fn reusing(self) -> Self {
        Self {
            reuse: Reuse::All,
            ..self
        }
    }

    /// Makes the runs that the folder lacks, saves each as it ends, and returns them all.
    pub fn run(self, folder: impl AsRef<Path>) -> Result<Vec<Record>> {
        self.run_in(Some(folder.as_ref()))
    }

    /// The same, or without a folder makes all the runs and saves none.
    pub fn run_in(mut self, folder: Option<&Path>) -> Result<Vec<Record>> {
        let listed_solvers = self
            .listed_solvers
            .into_iter()
            .collect::<Result<Vec<_>>>()?;
        self.own
            .iter()
            .try_for_each(|family| validate_family(family.name()))?;
        ensure!(
            !listed_solvers.is_empty() && self.standard.len() + self.own.len() > 0,
            "a suite needs a family and a solver"
        );
        let is_share = |share: f64| share >= 0.0 && share.is_finite();
        ensure!(
            self.settings.relative_tolerance.is_none_or(is_share),
            "the tolerance must be a number, 0 or more"
        );
        ensure!(
            self.seeds > 0 && self.repeats > 0,
            "a suite needs at least one seed and one repeat"
        );
        ensure!(
            distinct(listed_solvers.iter().map(ListedSolver::label)).len() == listed_solvers.len(),
            "two solvers have one name"
        );
        ensure!(
            distinct(self.own.iter().map(|family| family.name().to_lowercase())).len()
                == self.own.len(),
            "two families have one name"
        );
        let manifest = Manifest::of_bench(&self.settings, self.seeds, self.repeats, &fingerprint());
        let on_files = OnFiles::chosen(&self.standard, &self.data)?;
        let standard: Vec<(&dyn Family, bool)> = match &on_files {
            Some(family) => vec![(family, true)],
            None => families_named(&self.standard)?
                .into_iter()
                .map(|family| (family, false))
                .collect(),
        };
        let mut jobs = Vec::new();
        for (family, is_users) in standard
            .into_iter()
            .chain(self.own.iter().map(|family| (&**family, true)))
        {
            let has_cases = family.cases(self.choice.size) != [Case::default()];
            let choice = Choice {
                cases: if has_cases {
                    self.choice.cases.clone()
                } else {
                    Vec::new()
                },
                ..self.choice.clone()
            };
            let own = Job::of_family(family, &choice, &listed_solvers, Sampling::of(&manifest))?;
            jobs.extend(own.into_iter().map(|job| Job { is_users, ..job }));
        }
        let benchmark = Benchmark {
            manifest,
            layout: &ByFamily,
            settings: self.settings,
            shard: (1, 1),
            reuse: self.reuse,
        };
        let Some(folder) = folder else {
            return benchmark.run_unsaved(&jobs, &mut self.observer);
        };
        let saved = benchmark.run(folder, &jobs, &mut self.observer)?;
        Ok(saved
            .into_iter()
            .map(|run| self.observer.made.remove(&run.key()).unwrap_or(run))
            .collect())
    }
}
