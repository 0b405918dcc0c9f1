//! The problems with which a folder is filled, each with its solvers, and the order of `bench`'s tables.

use rdrsom_collection::{Case, Choice, Family, Instance, Size, instance_of};

use crate::Result;
use crate::error::ensure;
use crate::record::Record;
use crate::run::ListedSolver;
use crate::store::folder::Layout;
use crate::store::manifest::Manifest;
use crate::store::saved_run::SavedRun;

/// How often each solver runs on a problem.
#[derive(Clone, Copy)]
pub struct Sampling {
    pub seeds: usize,
    pub repeats: usize,
    /// A problem whose solvers take more seconds than this together gets only their first runs.
    pub patience: f64,
    /// A problem on which RDRSOM's first run takes more seconds than this gets no further seeds.
    pub seeds_within: Option<f64>,
}

impl Sampling {
    pub fn of(manifest: &Manifest) -> Self {
        Self {
            seeds: manifest.seeds,
            repeats: manifest.repeat,
            patience: f64::INFINITY,
            seeds_within: manifest.seeds_within_s,
        }
    }

    /// Whether the first seed's times decide if there are more.
    pub(super) fn is_conditional(&self) -> bool {
        self.patience.is_finite() || self.seeds_within.is_some()
    }
}

/// One problem, with the solvers to run on it.
pub struct Job<'a> {
    /// Enough of a record to name the problem.
    pub problem: Record,
    pub load: Box<dyn Fn() -> Result<Instance<'a>> + 'a>,
    pub listed_solvers: Vec<ListedSolver>,
    pub sampling: Sampling,
    /// Jobs of one name share a file under `plans/`.
    pub plan: String,
    /// The flags under which a solving command makes the same run, besides those that name the problem.
    pub flags: String,
    /// Whether the time limit binds the solver of this name.
    pub is_capped: fn(&str) -> bool,
    /// A job whose data are absent keeps its place among the shards, so that they agree even if only some have the files.
    pub has_data: bool,
    /// Whether the problem is the user's code, whose changes the build's fingerprint cannot see.
    pub is_users: bool,
}

impl<'a> Job<'a> {
    pub fn of_family(
        family: &'a dyn Family,
        choice: &Choice,
        listed_solvers: &[ListedSolver],
        sampling: Sampling,
    ) -> Result<Vec<Self>> {
        let job = |case: Case| {
            let label = family.label(&case);
            let applies = |listed_solver: &ListedSolver| match listed_solver {
                ListedSolver::Route(route) => family.has_route(&case, route.name()),
                _ => true,
            };
            Self {
                problem: Record {
                    experiment: family.name().into(),
                    instance: label.instance,
                    variant: label.variant,
                    size: Some(choice.size_name()),
                    ..Record::default()
                },
                listed_solvers: listed_solvers
                    .iter()
                    .map(ListedSolver::under_protocol)
                    .filter(applies)
                    .collect(),
                load: Box::new(move || instance_of(family, &case)),
                sampling,
                plan: family.name().into(),
                flags: String::new(),
                is_capped: |_| true,
                has_data: true,
                is_users: false,
            }
        };
        let jobs: Vec<Self> = choice.cases_of(family)?.into_iter().map(job).collect();
        let names = crate::grouping::distinct(jobs.iter().map(|job| job.problem.problem()));
        ensure!(
            names.len() == jobs.len(),
            "the family {} has two cases of one name",
            family.name()
        );
        Ok(jobs)
    }

    /// A record that names one of the problem's runs.
    pub(crate) fn identity(&self, listed_solver: &ListedSolver, seed_index: usize) -> Record {
        listed_solver.signed(Record {
            seed_index: Some(seed_index),
            ..self.problem.clone()
        })
    }

    pub(super) fn keys(
        &self,
        seed_indices: std::ops::Range<usize>,
    ) -> impl Iterator<Item = String> {
        seed_indices.flat_map(move |index| {
            self.listed_solvers
                .iter()
                .map(move |listed_solver| self.identity(listed_solver, index).key())
        })
    }
}

/// Sorts solvers as tables list them: the built-in ones, and then the others by name.
pub fn solver_order(solver: &str) -> (usize, String) {
    const FIRST: [&str; 7] = ["rdrsom", "tr", "cg", "bfgs", "bb", "sqp", "ipm"];
    let place = FIRST
        .into_iter()
        .chain(ListedSolver::built_in().map(|(name, _)| name))
        .position(|known| known == solver);
    (place.unwrap_or(usize::MAX), solver.into())
}

/// One table for each family, in the order of size, instance, seed and solver.
pub struct ByFamily;

impl Layout for ByFamily {
    fn arrange(&self, runs: &mut [SavedRun], planned: &[String]) -> Vec<String> {
        let size = |run: &Record| {
            run.size
                .as_deref()
                .and_then(|size| size.parse::<Size>().ok())
        };
        runs.sort_by_cached_key(|SavedRun { run, .. }| {
            (
                size(run),
                run.n,
                run.problem(),
                run.seed_index,
                solver_order(&run.solver),
            )
        });
        let family = runs
            .first()
            .map(|saved| format!("{} ", saved.run.experiment))
            .unwrap_or_default();
        crate::grouping::distinct(
            planned
                .iter()
                .filter(|key| key.starts_with(&family))
                .cloned(),
        )
    }
}
