//! Which runs make up the paper's tables, and how a folder is filled with them.

use std::path::PathBuf;

use super::folder::Folder;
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

    pub(crate) fn key(&self, solver: Solver) -> String {
        Record { solver: solver.label(1), ..self.row.clone() }.key()
    }

    fn keys(&self) -> impl Iterator<Item = String> {
        self.solvers.iter().map(|&solver| self.key(solver))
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
pub(crate) fn plan(folder: &Folder, cases: &[&Case]) -> Result<()> {
    let name = |case: &Case| {
        format!("table{}{}", case.table(), case.data_set().map(|set| format!("-{}", set.name)).unwrap_or_default())
    };
    cases.chunk_by(|a, b| name(a) == name(b)).try_for_each(|group| {
        folder.plan(&name(group[0]), &group.iter().flat_map(|case| case.keys()).collect::<Vec<_>>())
    })
}

/// Rebuilds a table's JSON and CSV from the saved runs, in the paper's order.
pub(crate) fn publish(folder: &Folder, table: u8) -> Result<()> {
    let order: Vec<String> = Case::of_table(table, false).iter().flat_map(Case::keys).collect();
    folder.publish(&format!("table{table}"), |mut saved| {
        saved.retain(|saved| saved.run.table() == table);
        saved.sort_by_cached_key(|saved| order.iter().position(|key| *key == saved.run.key()));
        let planned = folder.planned()?;
        Ok((saved, order.iter().filter(|key| planned.contains(key)).cloned().collect()))
    })
}
