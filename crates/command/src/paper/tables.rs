//! The paper's five tables, and their figures.

use std::sync::LazyLock;

use rdrsom_collection::Label;
use serde::Deserialize;

use crate::families::{kmeans, kohn_sham, snl};
use crate::input::built_in_rows;
use crate::problem::kmeans::PAPER_LAMBDA;
use crate::record::Record;
use crate::snl::{LIFTED_RANK, NetworkRecipe};

#[derive(Deserialize)]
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

pub(crate) struct Table {
    pub(crate) number: u8,
    pub(crate) title: &'static str,
    pub(crate) experiment: &'static str,
    /// The gradient norm at which its runs stop.
    pub(super) tolerance: f64,
    /// The fields that give a problem's size, and those that it prints of each run.
    pub(crate) sizes: &'static [&'static str],
    pub(crate) figures: &'static [&'static str],
    /// Those of them that depend on the start.
    pub(crate) varying_figures: &'static [&'static str],
    csv: &'static str,
}

const NETWORKS: Table = Table {
    number: 4,
    title: "Sensor network localization",
    experiment: "snl",
    tolerance: 1e-5,
    sizes: &["m1", "m2"],
    figures: &["fval", "gradnorm", "pfeas", "rmse", "time_s"],
    varying_figures: &["fval", "rmse"],
    csv: include_str!("../../data/paper/table4-snl.csv"),
};
const ORBITALS: Table = Table {
    number: 2,
    title: "Kohn-Sham",
    experiment: "kohn-sham",
    tolerance: 1e-4,
    sizes: &[],
    figures: &["fval", "gradnorm", "time_s"],
    varying_figures: &[],
    csv: include_str!("../../data/paper/table2-kohn-sham.csv"),
};

impl Table {
    pub(crate) const ALL: &[Self; 5] = &[
        Self {
            number: 1,
            title: "Max-cut SDP",
            experiment: "maxcut",
            sizes: &["n", "m"],
            figures: &["fval", "residue", "time_s"],
            csv: include_str!("../../data/paper/table1-maxcut.csv"),
            ..ORBITALS
        },
        ORBITALS,
        Self {
            number: 3,
            title: "K-means",
            experiment: "kmeans",
            sizes: &["n"],
            varying_figures: &["fval"],
            csv: include_str!("../../data/paper/table3-kmeans.csv"),
            ..ORBITALS
        },
        NETWORKS,
        Self {
            number: 5,
            title: "Sensor network localization, warm start",
            csv: include_str!("../../data/paper/table5-snl-warm.csv"),
            ..NETWORKS
        },
    ];

    /// The table for this kind of run, if the paper has one.
    pub(crate) fn of(run: &Record) -> Option<&'static Self> {
        Self::ALL
            .iter()
            .filter(|table| table.experiment == run.experiment)
            .nth(usize::from(run.has_flag("warm_start")))
    }

    pub(crate) fn has(&self, run: &Record) -> bool {
        Self::of(run).is_some_and(|table| table.number == self.number)
    }

    pub(crate) fn heading(&self) -> String {
        format!("Table {}. {}", self.number, self.title)
    }

    /// Whether the paper compares RDRSOM with Manopt's four solvers here.
    pub(crate) fn has_manopt(&self) -> bool {
        self.number <= 3
    }

    fn record(&self, row: Row) -> Record {
        let Row {
            name,
            n,
            solver,
            m,
            rank,
            k,
            m1,
            m2,
            fval,
            residue,
            gradnorm,
            pfeas,
            rmse,
            time_s,
        } = row;
        let label = match (name, rank) {
            (Some(name), _) => k.map_or(Label::new(&name), |k| kmeans::label(name.clone(), k)),
            (None, Some(rank)) => Label::new(kohn_sham::name(n, rank, 1.0)),
            (None, None) => snl::label(snl::name(NetworkRecipe::paper(n)), self.number == 5),
        };
        let mut record = Record::default();
        record.experiment = self.experiment.into();
        record.instance = label.instance;
        record.variant = label.variant;
        record.solver = solver;
        record.n = n;
        record.fval = fval;
        record.gradnorm = gradnorm;
        record.time_s = time_s;
        let figures = &mut record.figures;
        figures
            .set("m", m)
            .set("rank", rank)
            .set("k", k)
            .set("m1", m1)
            .set("m2", m2)
            .set("warm_start", self.number == 5);
        figures
            .set("residue", residue)
            .set("pfeas", pfeas)
            .set("rmse", rmse);
        record
    }

    /// Its rows, in the paper's order.
    pub(crate) fn rows(&self) -> &'static [Record] {
        static ROWS: LazyLock<[Vec<Record>; 5]> = LazyLock::new(|| {
            Table::ALL.each_ref().map(|table| {
                built_in_rows(table.csv)
                    .into_iter()
                    .map(|row| table.record(row))
                    .collect()
            })
        });
        &ROWS[usize::from(self.number - 1)]
    }
}

/// The paper's rows for the problem that a run solved; none if the paper does not have it.
pub(super) fn rows_for(run: &Record) -> Vec<&'static Record> {
    let rows = Table::of(run).into_iter().flat_map(Table::rows);
    rows.filter(|row| {
        row.n == run.n && row.instance == run.instance && row.problem() == run.problem()
    })
    .collect()
}

/// The paper's row for the same problem and method. Its RDRSOM is `rdrsom-fd`, and its baselines are the `paper-` ones.
pub(crate) fn counterpart(run: &Record) -> Option<&'static Record> {
    row_of(&run.solver, run).filter(|_| !run.is_external())
}

/// The paper's row for any form of a solver, on a run's problem.
pub(super) fn row_of(solver: &str, run: &Record) -> Option<&'static Record> {
    let method = solver
        .strip_prefix("paper-")
        .or(solver.strip_suffix("-fd"))
        .unwrap_or(solver);
    rows_for(run).into_iter().find(|row| row.solver == method)
}

/// Whether a run minimises the paper's objective, by the paper's route.
pub(crate) fn has_paper_model(run: &Record) -> bool {
    let lambda = if run.experiment == "kmeans" {
        PAPER_LAMBDA
    } else {
        0.1 / run.n as f64
    };
    let is_papers = |figure, value| run.own_figure(figure).is_none_or(|own| own == value);
    run.off_protocol || (is_papers("lambda", lambda) && is_papers("warm_rank", LIFTED_RANK as f64))
}

/// Whether a run follows the paper's protocol on one of its problems: its model, rank, tolerance and kind of start.
pub(crate) fn follows_protocol(run: &Record) -> bool {
    let Some(table) = Table::of(run) else {
        return false;
    };
    let is_paper_rank = table.number != 1
        || run.own_figure("rank") == Some(((2 * run.n).saturating_sub(1).isqrt() + 1) as f64);
    !run.off_protocol
        && !rows_for(run).is_empty()
        && has_paper_model(run)
        && is_paper_rank
        && run.tol == Some(table.tolerance)
        && run.setting("init").is_none()
}
