//! The figures of the paper's five tables.

use std::sync::LazyLock;

use super::instance::{KohnShamInstance, SnlInstance};
use super::record::{Experiment, Record};
use crate::input::{NetworkRecipe, built_in_rows};

#[derive(serde::Deserialize)]
struct Row {
    #[serde(alias = "graph", alias = "dataset")]
    name: Option<String>,
    n: usize,
    solver: String,
    m: Option<usize>,
    rank: Option<usize>,
    k: Option<usize>,
    m1: Option<usize>,
    m2: Option<usize>,
    fval: Option<f64>,
    residue: Option<f64>,
    gradnorm: Option<f64>,
    pfeas: Option<f64>,
    rmse: Option<f64>,
    time_s: Option<f64>,
}

const TABLES: [(Experiment, &str); 5] = [
    (Experiment::Maxcut, include_str!("../../data/paper/table1-maxcut.csv")),
    (Experiment::KohnSham, include_str!("../../data/paper/table2-kohn-sham.csv")),
    (Experiment::Kmeans, include_str!("../../data/paper/table3-kmeans.csv")),
    (Experiment::Snl, include_str!("../../data/paper/table4-snl.csv")),
    (Experiment::Snl, include_str!("../../data/paper/table5-snl-warm.csv")),
];

/// Every row of the paper's tables, in its order.
pub(crate) fn records() -> &'static [Record] {
    static RECORDS: LazyLock<Vec<Record>> = LazyLock::new(|| {
        let table = |(index, &(experiment, csv)): (usize, &(Experiment, &str))| {
            built_in_rows(csv).into_iter().map(move |row: Row| {
                let Row { name, n, solver, m, rank, k, m1, m2, fval, residue, gradnorm, pfeas, rmse, time_s } = row;
                let generated = || {
                    rank.map_or_else(
                        || SnlInstance::name(NetworkRecipe::paper(n)),
                        |rank| KohnShamInstance::name(n, rank, 1.0),
                    )
                };
                let (instance, warm_start) =
                    (name.unwrap_or_else(generated), (experiment == Experiment::Snl).then_some(index == 4));
                Record {
                    experiment,
                    instance,
                    solver,
                    n,
                    m,
                    rank,
                    k,
                    m1,
                    m2,
                    warm_start,
                    fval,
                    residue,
                    gradnorm,
                    pfeas,
                    rmse,
                    time_s,
                    ..Record::default()
                }
            })
        };
        TABLES.iter().enumerate().flat_map(table).collect()
    });
    &RECORDS
}

/// The paper's rows for the problem that a run solved; none if the paper does not have it.
pub(crate) fn rows_for(run: &Record) -> Vec<&'static Record> {
    let problem = run.problem();
    records()
        .iter()
        .filter(|row| row.experiment == run.experiment && row.n == run.n && row.problem() == problem)
        .collect()
}

/// The paper's row for the same problem and solver.
pub(crate) fn counterpart(run: &Record) -> Option<&'static Record> {
    rows_for(run).into_iter().find(|row| row.solver == run.solver)
}

/// The gradient norm at which a table's runs stop.
pub(crate) fn tolerance(table: u8) -> f64 {
    if table < 4 { 1e-4 } else { 1e-5 }
}

pub(crate) fn title(table: u8) -> &'static str {
    ["Max-cut SDP", "Kohn-Sham", "K-means", "Sensor network localization", "Sensor network localization, warm start"]
        [usize::from(table - 1)]
}
