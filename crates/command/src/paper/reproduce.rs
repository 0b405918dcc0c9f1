//! Which runs make up the paper's tables, and their order in a folder.

use std::collections::BTreeSet;
use std::path::PathBuf;

use rdrsom_collection::Instance;

use super::tables::Table;
use crate::bench::jobs::{Job, Sampling, solver_order};
use crate::families::kmeans::Clusters;
use crate::families::snl::Survey;
use crate::families::{kohn_sham, maxcut};
use crate::input::uci::UciSet;
use crate::input::{Scale, Selection};
use crate::problem::kmeans::PAPER_LAMBDA;
use crate::record::Record;
use crate::run::ListedSolver;
use crate::snl::NetworkRecipe;
use crate::store::folder::Layout;
use crate::store::manifest::Manifest;
use crate::store::saved_run::SavedRun;
use crate::{Error, Result};

/// The paper has no cuts, so little time goes into them.
const CUT_EFFORT: f64 = 0.05;
/// The paper's own baselines.
pub(crate) const CONTENDERS: [&str; 4] = ["paper-tr", "paper-cg", "paper-bfgs", "paper-bb"];

/// Max-cut has one optimum, to which every seed takes about as long; the other tables vary more with the start.
fn sampling(manifest: &Manifest, table: u8) -> Sampling {
    match (manifest.thorough, table) {
        (false, _) if manifest.whole.contains(&table) => Sampling {
            seeds: 1,
            seeds_within: None,
            ..Sampling::of(manifest)
        },
        (false, _) => Sampling::of(manifest),
        (true, 1) => Sampling {
            seeds: 1,
            repeats: 3,
            patience: 60.0,
            seeds_within: None,
        },
        (true, _) => Sampling {
            seeds: 5,
            repeats: 1,
            patience: 60.0,
            seeds_within: None,
        },
    }
}

/// How often each solver ran, in words.
pub(crate) fn sampling_rule(manifest: &Manifest) -> String {
    let usual = Sampling::of(manifest);
    let mut rule = if manifest.thorough {
        let [first, others] = [1, 2].map(|table| sampling(manifest, table));
        format!(
            "Wherever a problem's solvers took under {} s together on their first runs, it has {} repeats in Table 1 and {} seeds in Tables 2 to 5; elsewhere each solver ran once.",
            first.patience, first.repeats, others.seeds
        )
    } else if let Some(limit) = usual.seeds_within {
        format!(
            "A problem has {} seed(s) where RDRSOM's first run took under {limit} s, and one elsewhere. Each run was timed {} time(s).",
            usual.seeds, usual.repeats
        )
    } else {
        format!(
            "Each problem has {} seed(s), and each run was timed {} time(s).",
            usual.seeds, usual.repeats
        )
    };
    let capped = if manifest.bench { "Runs" } else { "Baselines" };
    if let Some(limit) = manifest.max_time_s {
        rule += &format!(" {capped} were capped at {limit} s.");
    }
    for table in &manifest.whole {
        rule += &format!(" But Table {table} has one seed and no limit on time.");
    }
    rule
}

impl Table {
    /// The paper's RDRSOM rows, which name its problems.
    fn problems(&self) -> impl Iterator<Item = &'static Record> + use<> {
        self.rows().iter().filter(|row| row.solver == "rdrsom")
    }

    /// Whether `--quick` has the problem: the smaller ones of every table.
    fn is_quick(&self, row: &Record) -> bool {
        match self.number {
            1 => ["G55", "G56", "G60"].contains(&&*row.instance),
            2 => row.n <= 2000,
            3 => {
                row.own_figure("k") == Some(5.0)
                    || (row.own_figure("k") == Some(10.0) && row.n < 5000)
            }
            _ => [100, 200, 1000].contains(&row.n) || (self.number == 5 && row.n == 5000),
        }
    }

    /// A problem's solvers, unless others are asked for. Tables 4 and 5 also get the Riemannian baselines, which the paper
    /// could not run there.
    fn usual_solvers(&self, row: &Record, quick: bool) -> Vec<ListedSolver> {
        // Beyond 1000 sensors the paper has no figures for `sqp` and `ipm`.
        let is_constrained = cfg!(feature = "constrained")
            && self.number == 4
            && row.n <= if quick { 200 } else { 1000 };
        let further: [(&[&str], bool); 4] = [
            (&["sqp", "ipm"], is_constrained),
            // In localization `rdrsom` is the literal form already.
            (&["rdrsom-fd"], self.has_manopt()),
            // The theoretical form is slow, so it gets one small problem of each table, for the plot of its iterations.
            (
                &["rdrsom-growing"],
                (2..=4).contains(&self.number) && self.problems().next() == Some(row),
            ),
            // These are slow too, so a quick run has them on its first problem alone.
            (
                &CONTENDERS,
                self.has_manopt()
                    && (!quick || self.problems().find(|own| self.is_quick(own)) == Some(row)),
            ),
        ];
        ListedSolver::usual()
            .into_iter()
            .chain(
                further
                    .iter()
                    .filter(|&&(_, is_run)| is_run)
                    .flat_map(|(solvers, _)| ListedSolver::all(solvers)),
            )
            .collect()
    }

    fn flags(&self) -> String {
        match self.number {
            1 => format!("cut-effort={CUT_EFFORT} past-steps=1"),
            2 => "alpha=1 past-steps=1".into(),
            3 => "past-steps=1 scale=max-abs".into(),
            _ => "past-steps=1".into(),
        }
    }

    fn load(&self, row: &Record, data_folders: &[PathBuf]) -> Result<Instance<'static>> {
        let unknown =
            || Error::Invalid(format!("the paper's instance {} is unknown", row.instance));
        let count = |figure| {
            row.own_figure(figure)
                .map(|count| count as usize)
                .ok_or_else(unknown)
        };
        match self.number {
            1 => maxcut::gset(&row.instance, CUT_EFFORT),
            2 => kohn_sham::instance(row.n, count("rank")?, 1.0, None),
            3 => {
                let dataset = UciSet::named(&row.instance)
                    .ok_or_else(unknown)?
                    .load(data_folders, &Selection::default())?;
                let dataset = dataset.scaled(Scale::MaxAbs).into();
                Clusters {
                    name: row.instance.clone(),
                    dataset,
                    k: count("k")?,
                    lambda: PAPER_LAMBDA,
                }
                .instance(None)
            }
            _ => Survey::generated(NetworkRecipe::paper(row.n), self.number == 5)?.instance(None),
        }
    }

    /// Its problems, each with those of `chosen` that can solve it, after the usual solvers if asked.
    pub(crate) fn jobs<'a>(
        &'a self,
        manifest: &Manifest,
        (with_usual, chosen): (bool, &[ListedSolver]),
        data_folders: &'a [PathBuf],
    ) -> Vec<Job<'a>> {
        let job = |row: &'static Record| {
            let usual = self.usual_solvers(row, manifest.quick);
            let data_set = UciSet::named(&row.instance);
            let applies = |listed_solver: &&ListedSolver| {
                !listed_solver.is_constrained() || usual.iter().any(ListedSolver::is_constrained)
            };
            let chosen: Vec<ListedSolver> = chosen.iter().filter(applies).cloned().collect();
            Job {
                problem: row.clone(),
                load: Box::new(move || self.load(row, data_folders)),
                listed_solvers: ListedSolver::joined(
                    if with_usual { usual } else { Vec::new() },
                    chosen,
                ),
                sampling: sampling(manifest, self.number),
                plan: format!(
                    "table{}{}",
                    self.number,
                    data_set
                        .as_ref()
                        .map(|set| format!("-{}", set.name))
                        .unwrap_or_default()
                ),
                flags: self.flags(),
                is_capped: if manifest.whole.contains(&self.number) {
                    |_| false
                } else {
                    // The time limit is for the baselines: the method under test always runs to its end.
                    |solver| !["rdrsom", "rdrsom-fd"].contains(&solver)
                },
                has_data: data_set.is_none_or(|set| set.locate(data_folders).is_some()),
                is_users: false,
            }
        };
        self.problems()
            .filter(|row| !manifest.quick || self.is_quick(row))
            .map(job)
            .collect()
    }
}

/// One file for each of the paper's tables, in the paper's order.
pub(crate) struct ByTable;

impl Layout for ByTable {
    fn table_of(&self, run: &Record) -> String {
        Table::of(run).map_or(run.experiment.clone(), |table| {
            format!("table{}", table.number)
        })
    }

    fn arrange(&self, runs: &mut [SavedRun], planned: &[String]) -> Vec<String> {
        let problems = runs
            .first()
            .and_then(|saved| Table::of(&saved.run))
            .into_iter()
            .flat_map(Table::problems);
        let prefixes: Vec<String> = problems
            .map(|row| format!("{} {}", row.experiment, row.problem()))
            .collect();
        // By problem, seed and solver. None if the key is not of this table.
        let place = |key: &str| {
            let (name, seed) = key
                .rsplit_once(" seed+")
                .map_or(Some((key, 0)), |(name, seed)| {
                    Some((name, seed.parse::<usize>().ok()?))
                })?;
            let (problem, solver) = name.rsplit_once(' ')?;
            Some((
                prefixes.iter().position(|prefix| prefix == problem)?,
                seed,
                solver_order(solver),
            ))
        };
        runs.sort_by_cached_key(|saved| place(&saved.run.key()));
        let planned: BTreeSet<_> = planned
            .iter()
            .filter_map(|key| Some((place(key)?, key)))
            .collect();
        planned.into_iter().map(|(_, key)| key.clone()).collect()
    }
}
