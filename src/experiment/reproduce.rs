//! Which runs make up the paper's tables, and how a folder is filled with them.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use super::folder::{Folder, Manifest};
use super::instance::{KMeansInstance, KohnShamInstance, MaxCutInstance, SnlInstance};
use super::paper;
use super::record::{Experiment, Record};
use super::run::Instance;
use super::solver::Solver;
use crate::input::uci::UciSet;
use crate::input::{GraphFile, NetworkRecipe, Scale, Selection, gset};
use crate::problem::maxcut;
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
    pub(crate) solvers: Vec<Solver>,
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

impl Case {
    /// The problems of one table. SNL also gets the Riemannian baselines, which the paper could not run there.
    pub(crate) fn of_table(table: u8, quick: bool) -> Vec<Self> {
        let rows = paper::records()
            .iter()
            .filter(|row| row.table() == table && row.solver == "rdrsom" && (!quick || is_quick(row)));
        let case = |row: &'static Record| {
            // Beyond 1000 sensors the paper has no figures for `sqp` and `ipm`.
            let is_constrained = table == 4 && row.n <= if quick { 200 } else { 1000 };
            let constrained =
                [Solver::Sqp, Solver::Ipm].into_iter().filter(|_| is_constrained && cfg!(feature = "constrained"));
            Self { row, solvers: Solver::RIEMANNIAN.into_iter().chain(constrained).collect() }
        };
        rows.map(case).collect()
    }

    pub(crate) fn table(&self) -> u8 {
        self.row.table()
    }

    pub(crate) fn key(&self, solver: Solver, seed_index: usize) -> String {
        Record { solver: solver.label(1), seed_index: Some(seed_index), ..self.row.clone() }.key()
    }

    fn keys(&self, seed_indices: std::ops::Range<usize>) -> impl Iterator<Item = String> {
        seed_indices.flat_map(move |index| self.solvers.iter().map(move |&solver| self.key(solver, index)))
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
    pub(crate) fn pending(&self, folder: &Folder, seed_index: usize) -> Result<Vec<Solver>> {
        let if_pending = |&solver: &Solver| {
            folder.find(&self.key(solver, seed_index)).map(|saved| saved.is_none().then_some(solver)).transpose()
        };
        self.solvers.iter().filter_map(if_pending).collect()
    }

    /// How many seeds the problem gets, going by the first seed's runs so far.
    pub(crate) fn seeds(&self, folder: &Folder, sampling: Sampling) -> Result<usize> {
        let seconds = self
            .keys(0..1)
            .map(|key| Ok(folder.find(&key)?.and_then(|run| run.time_s).unwrap_or(0.0)))
            .sum::<Result<f64>>()?;
        Ok(if seconds > sampling.patience { 1 } else { sampling.seeds })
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
                Box::new(KMeansInstance { name, dataset: dataset.into(), k: row.k.ok_or_else(unknown)? })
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

/// Rebuilds a table's JSON and CSV from the saved runs, in the paper's order.
pub(crate) fn publish(folder: &Folder, manifest: &Manifest, table: u8) -> Result<()> {
    let (cases, seeds) = (Case::of_table(table, false), Sampling::of(manifest, table).seeds);
    let order: Vec<String> = cases.iter().flat_map(|case| case.keys(0..seeds)).collect();
    let places: HashMap<&String, usize> = order.iter().zip(0..).collect();
    folder.publish(&format!("table{table}"), |mut saved| {
        saved.retain(|saved| saved.run.table() == table);
        saved.sort_by_cached_key(|saved| places.get(&saved.run.key()).copied());
        let planned: HashSet<String> = folder.planned()?.into_iter().collect();
        Ok((saved, order.iter().filter(|&key| planned.contains(key)).cloned().collect()))
    })
}
