//! Which runs make up the paper's tables, and how a folder is filled with them.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::folder::{Folder, Manifest};
use super::instance::{KMeansInstance, KohnShamInstance, MaxCutInstance, SnlInstance};
use super::paper;
use super::record::{Experiment, Record};
use super::run::Instance;
use super::solver::{Entrant, Solver};
use crate::error::ensure;
use crate::input::uci::UciSet;
use crate::input::{GraphFile, NetworkRecipe, Scale, Selection, gset};
use crate::problem::{kmeans, maxcut};
use crate::{Error, Result};

/// The paper has no cuts, so little time goes into them.
const CUT_EFFORT: f64 = 0.05;

/// How often each solver runs on a problem.
#[derive(Clone, Copy)]
pub(crate) struct Sampling {
    pub(crate) seeds: usize,
    pub(crate) repeats: usize,
    /// A problem whose solvers take more seconds than this together gets only their first runs.
    pub(crate) patience: f64,
}

impl Sampling {
    /// Max-cut has one optimum, to which every seed takes about as long; the other tables vary more with the start.
    pub(crate) fn of(manifest: &Manifest, table: u8) -> Self {
        match (manifest.thorough, table) {
            (false, _) => Self { seeds: manifest.seeds, repeats: manifest.repeat, patience: f64::INFINITY },
            (true, 1) => Self { seeds: 1, repeats: 3, patience: 60.0 },
            (true, _) => Self { seeds: 5, repeats: 1, patience: 60.0 },
        }
    }

    /// The rule in words.
    pub(crate) fn rule(manifest: &Manifest) -> String {
        let [first, others] = [1, 2].map(|table| Self::of(manifest, table));
        let counts = if manifest.thorough {
            format!(
                "Wherever a problem's solvers took under {} s together on their first runs, it has {} repeats in Table 1 and {} seeds in Tables 2 to 5; elsewhere each solver ran once.",
                first.patience, first.repeats, others.seeds
            )
        } else {
            format!("Each problem has {} seed(s), and each run was timed {} time(s).", first.seeds, first.repeats)
        };
        manifest.max_time_s.map_or(counts.clone(), |limit| format!("{counts} Baselines were capped at {limit} s."))
    }
}

/// One problem of a table, with the solvers to run on it.
pub(crate) struct Case {
    /// The paper's RDRSOM row, which names the problem.
    row: &'static Record,
    pub(crate) entrants: Vec<Entrant>,
}

/// Whether `--quick` has the problem: the smaller ones of every table.
fn is_quick(row: &Record) -> bool {
    match row.table() {
        1 => ["G55", "G56", "G60"].contains(&&*row.instance),
        2 => row.n <= 2000,
        3 => row.k == Some(5) || (row.k == Some(10) && row.n < 5000),
        _ => [100, 200, 1000].contains(&row.n) || (row.table() == 5 && row.n == 5000),
    }
}

fn rows_of(table: u8) -> impl Iterator<Item = &'static Record> {
    paper::records().iter().filter(move |row| row.table() == table && row.solver == "rdrsom")
}

/// A problem's solvers, unless others are asked for. Tables 4 and 5 also get the Riemannian baselines, which the paper
/// could not run there.
fn usual_solvers(row: &Record, quick: bool) -> impl Iterator<Item = Solver> {
    let table = row.table();
    // Beyond 1000 sensors the paper has no figures for `sqp` and `ipm`.
    let is_constrained = cfg!(feature = "constrained") && table == 4 && row.n <= if quick { 200 } else { 1000 };
    let further = [
        (Solver::Sqp, is_constrained),
        (Solver::Ipm, is_constrained),
        // In localization `rdrsom` is the literal form already.
        (Solver::RdrsomFd, table <= 3),
        // The theoretical form is slow, so it gets one small problem of each table, for the plot of its iterations.
        (Solver::RdrsomGrowing, (2..=4).contains(&table) && rows_of(table).next() == Some(row)),
    ];
    Solver::RIEMANNIAN.into_iter().chain(further.into_iter().filter(|entry| entry.1).map(|entry| entry.0))
}

impl Case {
    /// The problems of one table, each with those of `chosen` that can solve it, after the usual solvers if asked.
    pub(crate) fn of_table(table: u8, quick: bool, with_usual: bool, chosen: &[Entrant]) -> Vec<Self> {
        let case = |row: &'static Record| {
            let applies = |entrant: &&Entrant| {
                !entrant.solver.is_constrained() || usual_solvers(row, quick).any(|solver| solver == entrant.solver)
            };
            let usual = usual_solvers(row, quick).filter(|_| with_usual).map(Entrant::from);
            Self { row, entrants: usual.chain(chosen.iter().filter(applies).cloned()).collect() }
        };
        rows_of(table).filter(|row| !quick || is_quick(row)).map(case).collect()
    }

    pub(crate) fn table(&self) -> u8 {
        self.row.table()
    }

    /// A record that names one of the problem's runs.
    pub(crate) fn identity(&self, entrant: &Entrant, seed_index: usize) -> Record {
        let command_hash = entrant.external.as_ref().map(|external| external.hash.clone());
        Record { solver: entrant.label(), seed_index: Some(seed_index), command_hash, ..self.row.clone() }
    }

    fn keys(&self, seed_indices: std::ops::Range<usize>) -> impl Iterator<Item = String> {
        seed_indices.flat_map(move |index| self.entrants.iter().map(move |entrant| self.identity(entrant, index).key()))
    }

    /// The flags under which a solving command makes the same run, besides those that name the problem.
    pub(crate) fn flags(&self) -> String {
        match self.row.experiment {
            Experiment::Maxcut => format!("cut-effort={CUT_EFFORT} past-steps=1"),
            Experiment::KohnSham => "alpha=1 past-steps=1".into(),
            Experiment::Kmeans => "past-steps=1 scale=max-abs".into(),
            _ => "past-steps=1".into(),
        }
    }

    /// The solvers whose runs from this seed are not yet saved.
    pub(crate) fn pending(&self, folder: &Folder, seed_index: usize) -> Result<Vec<&Entrant>> {
        let if_pending = |entrant| {
            folder.find(&self.identity(entrant, seed_index)).map(|saved| saved.is_none().then_some(entrant)).transpose()
        };
        self.entrants.iter().filter_map(if_pending).collect()
    }

    /// How many seeds the problem gets, going by the first seed's runs so far. Only the five Riemannian solvers and the
    /// constrained ones count, so that adding a solver changes nothing.
    pub(crate) fn seeds(&self, folder: &Folder, sampling: Sampling) -> Result<usize> {
        let counted = Solver::RIEMANNIAN.into_iter().chain([Solver::Sqp, Solver::Ipm]);
        let time = |solver: Solver| {
            Ok(folder.find(&self.identity(&solver.into(), 0))?.and_then(|run| run.time_s).unwrap_or(0.0))
        };
        Ok(if counted.map(time).sum::<Result<f64>>()? > sampling.patience { 1 } else { sampling.seeds })
    }

    /// Records in the folder that the later seeds belong there, once the first has shown that there is time for them.
    pub(crate) fn plan_seeds(&self, folder: &Folder, seeds: usize) -> Result<()> {
        folder.plan(
            &format!("table{} {} seeds", self.table(), self.row.problem()),
            &self.keys(1..seeds).collect::<Vec<_>>(),
        )
    }

    /// The UCI set that the problem needs, if any.
    pub(crate) fn data_set(&self) -> Option<UciSet> {
        UciSet::named(&self.row.instance)
    }

    pub(crate) fn load(&self, data_folders: &[PathBuf]) -> Result<Box<dyn Instance>> {
        let (row, name) = (self.row, self.row.instance.clone());
        let unknown = || Error::Invalid(format!("the paper's instance {} is unknown", row.instance));
        Ok(match row.experiment {
            Experiment::Maxcut => Box::new(MaxCutInstance::new(
                name.clone(),
                GraphFile::numbered(gset(&name).ok_or_else(unknown)?),
                maxcut::Settings { effort: CUT_EFFORT, ..Default::default() },
            )),
            Experiment::Qubo => return Err(unknown()),
            Experiment::KohnSham => Box::new(KohnShamInstance::new(row.n, row.rank.ok_or_else(unknown)?, 1.0)?),
            Experiment::Kmeans => {
                let dataset = self
                    .data_set()
                    .ok_or_else(unknown)?
                    .load(data_folders, &Selection::default())?
                    .scaled(Scale::MaxAbs);
                Box::new(KMeansInstance {
                    name,
                    dataset: dataset.into(),
                    k: row.k.ok_or_else(unknown)?,
                    lambda: kmeans::PAPER_LAMBDA,
                })
            }
            Experiment::Snl => Box::new(SnlInstance::generated(NetworkRecipe::paper(row.n), row.table() == 5)?),
        })
    }
}

/// Records in the folder that the cases belong there: one plan per table, and in Table 3 one per data set.
pub(crate) fn plan(folder: &Folder, manifest: &Manifest, cases: &[&Case]) -> Result<()> {
    let name = |case: &Case| {
        format!("table{}{}", case.table(), case.data_set().map(|set| format!("-{}", set.name)).unwrap_or_default())
    };
    cases.chunk_by(|a, b| name(a) == name(b)).try_for_each(|group| {
        folder.plan(&name(group[0]), &group.iter().flat_map(|case| case.keys(0..manifest.seeds)).collect::<Vec<_>>())
    })
}

/// Refuses a folder whose runs under an outside solver's name came from another command. If they all failed they are
/// removed, so that a mended command can take their place.
pub(crate) fn reconcile_commands(folder: &Folder, entrants: &[Entrant]) -> Result<()> {
    for external in entrants.iter().filter_map(|entrant| entrant.external.as_ref()) {
        let mut stale = folder.saved_runs()?;
        stale.retain(|saved| {
            saved.run.solver == external.name && saved.run.command_hash.as_ref() != Some(&external.hash)
        });
        ensure!(
            stale.iter().all(|saved| saved.run.is_failed()),
            "the folder's runs of {0} came from another command, or from other versions of its files; give this one another name, or delete runs/*-{0}-*",
            external.name
        );
        stale.iter().try_for_each(|saved| folder.remove(&saved.run))?;
    }
    Ok(())
}

/// Where a run stands in its table: by problem, seed and solver. None if the key is not of that table.
fn place(prefixes: &[String], key: &str) -> Option<(usize, usize, usize, String)> {
    const ORDER: [&str; 9] = ["rdrsom", "tr", "cg", "bfgs", "bb", "sqp", "ipm", "rdrsom-fd", "rdrsom-growing"];
    let (name, seed) =
        key.rsplit_once(" seed+").map_or(Some((key, 0)), |(name, seed)| Some((name, seed.parse().ok()?)))?;
    let (problem, solver) = name.rsplit_once(' ')?;
    let rank = ORDER.iter().position(|known| *known == solver).unwrap_or(ORDER.len());
    Some((prefixes.iter().position(|prefix| prefix == problem)?, seed, rank, solver.into()))
}

/// Rebuilds a table's JSON and CSV from the saved runs, in the paper's order.
pub(crate) fn publish(folder: &Folder, table: u8) -> Result<()> {
    let prefixes: Vec<String> = rows_of(table).map(|row| format!("{} {}", row.experiment, row.problem())).collect();
    folder.publish(&format!("table{table}"), |mut saved| {
        saved.retain(|saved| saved.run.table() == table);
        saved.sort_by_cached_key(|saved| place(&prefixes, &saved.run.key()));
        let planned: BTreeSet<_> =
            folder.planned()?.into_iter().filter_map(|key| Some((place(&prefixes, &key)?, key))).collect();
        Ok((saved, planned.into_iter().map(|(_, key)| key).collect()))
    })
}
