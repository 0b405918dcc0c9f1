//! Runs of Kohn-Sham.

use crate::Result;
use crate::digest::digest;
use crate::experiment::document::csv_number;
use crate::experiment::record::{Experiment, Record};
use crate::experiment::run::{Instance, Outcome, Protocol, Run, RunSettings, SolutionTable};
use crate::experiment::solver::{Entrant, Solver};
use crate::input::Start;
use crate::linalg::Matrix;
use crate::problem::kohn_sham::KohnSham;
use crate::solver::Objective;
use crate::task::model::ModelData;

const PROTOCOL: Protocol = Protocol { tolerance: 1e-4, iterations: 10_000, trust_region_iterations: 1000 };

pub(crate) struct KohnShamInstance {
    name: String,
    problem: KohnSham,
    alpha: f64,
}

impl KohnShamInstance {
    pub(crate) fn name(sites: usize, rank: usize, alpha: f64) -> String {
        if alpha == 1.0 { format!("n={sites} r={rank}") } else { format!("n={sites} r={rank} alpha={alpha}") }
    }

    pub(crate) fn new(sites: usize, rank: usize, alpha: f64) -> Result<Self> {
        Ok(Self { name: Self::name(sites, rank, alpha), alpha, problem: KohnSham::new(sites, rank, alpha)? })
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

    fn hash(&self) -> String {
        digest([self.alpha.to_bits()])
    }

    fn start(&self, given: &Start) -> Result<Matrix> {
        let sites = (1..=self.problem.manifold().shape().0).map(|site| site.to_string());
        given.matrix(sites, ("site,orbital1,...", false), |name| name.starts_with("orbital"))
    }

    fn admit(&self, entrant: &Entrant, settings: &RunSettings) -> Result<()> {
        settings.admit(entrant, self.problem.manifold().shape())
    }

    fn run(&self, mut run: Run) -> Result<Outcome> {
        let (problem, settings, solver) = (&self.problem, run.settings, run.entrant.solver);
        let timed = run.timed(self, PROTOCOL, |stages| match solver {
            Solver::Auto => Ok((problem.auto(settings.start.clone(), settings.seed, &mut stages.session)?, ())),
            _ => Ok((stages.solve(ModelData::KohnSham { alpha: self.alpha }, problem)?, ())),
        })?;
        let mut outcome = timed.into_outcome();
        outcome.measure_feasibility(problem.manifold());
        if settings.wants_table && !outcome.record.is_failed() {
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
