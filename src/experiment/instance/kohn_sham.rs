//! Runs of Kohn-Sham.

use crate::Result;
use crate::experiment::document::csv_number;
use crate::experiment::record::{Experiment, Record, finite};
use crate::experiment::run::{Instance, Outcome, Protocol, Run, RunSettings, SolutionTable};
use crate::experiment::solver::Solver;
use crate::input::Start;
use crate::linalg::Matrix;
use crate::problem::kohn_sham::KohnSham;
use crate::solver::Objective;

const PROTOCOL: Protocol = Protocol { tolerance: 1e-4, iterations: 10_000, trust_region_iterations: 1000 };

pub(crate) struct KohnShamInstance {
    name: String,
    problem: KohnSham,
}

impl KohnShamInstance {
    pub(crate) fn name(sites: usize, rank: usize, alpha: f64) -> String {
        if alpha == 1.0 { format!("n={sites} r={rank}") } else { format!("n={sites} r={rank} alpha={alpha}") }
    }

    pub(crate) fn new(sites: usize, rank: usize, alpha: f64) -> Result<Self> {
        Ok(Self { name: Self::name(sites, rank, alpha), problem: KohnSham::new(sites, rank, alpha)? })
    }
}

impl Instance for KohnShamInstance {
    fn identity(&self) -> Record {
        let (n, rank) = self.problem.manifold().shape();
        Record {
            experiment: Experiment::KohnSham,
            instance: self.name.clone(),
            n,
            rank: Some(rank),
            ..Record::default()
        }
    }

    fn start(&self, given: &Start) -> Result<Matrix> {
        let sites = (1..=self.problem.manifold().shape().0).map(|site| site.to_string());
        given.matrix(sites, "site,orbital1,...", |name| name.starts_with("orbital"))
    }

    fn admit(&self, solver: Solver, settings: &RunSettings) -> Result<()> {
        settings.admit(solver, self.problem.manifold().shape())
    }

    fn run(&self, mut run: Run) -> Result<Outcome> {
        let (problem, settings, solver) = (&self.problem, run.settings, run.solver);
        let timed = run.timed(self.identity(), PROTOCOL, |session| match solver {
            Solver::Auto => Ok((problem.auto(settings.start.clone(), settings.seed, session)?, ())),
            _ => Ok((settings.solve(problem, solver, session)?, ())),
        })?;
        let mut outcome = timed.into_outcome();
        outcome.record.pfeas = finite(problem.manifold().infeasibility(&outcome.factor));
        if settings.wants_table {
            let header = ["site".to_string()]
                .into_iter()
                .chain((1..=outcome.factor.cols()).map(|j| format!("orbital{j}")))
                .collect();
            let row = |i: usize| {
                [(i + 1).to_string()]
                    .into_iter()
                    .chain(outcome.factor.row(i).iter().map(|&value| csv_number(value)))
                    .collect()
            };
            outcome.table = Some(SolutionTable { header, rows: (0..outcome.factor.rows()).map(row).collect() });
        }
        Ok(outcome)
    }
}
