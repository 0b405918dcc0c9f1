//! Runs of Kohn-Sham.

use crate::Result;
use crate::digest::digest;
use crate::family::policy::Policy;
use crate::input::Start;
use crate::linalg::Matrix;
use crate::problem::kohn_sham::KohnSham;
use crate::record::Record;
use crate::run::{Entrant, Outcome, Run, RunSettings, Runnable, SolutionTable};
use crate::solver::Objective;
use crate::task::model::ModelData;
use crate::text::csv_number;

const POLICY: Policy = Policy {
    experiment: "kohn-sham",
    tolerance: 1e-4,
    iterations: 10_000,
    outer_iterations: 1000,
    excess_allowed: 1e-3,
    has_local_minima: false,
};

pub struct KohnShamInstance {
    name: String,
    problem: KohnSham,
    alpha: f64,
}

impl KohnShamInstance {
    pub fn name(sites: usize, rank: usize, alpha: f64) -> String {
        if alpha == 1.0 { format!("n={sites} r={rank}") } else { format!("n={sites} r={rank} alpha={alpha}") }
    }

    pub fn new(sites: usize, rank: usize, alpha: f64) -> Result<Self> {
        Ok(Self { name: Self::name(sites, rank, alpha), alpha, problem: KohnSham::new(sites, rank, alpha)? })
    }
}

impl Runnable for KohnShamInstance {
    fn identity(&self) -> Record {
        let (n, rank) = self.problem.manifold().shape();
        let mut identity = POLICY.identity(&self.name, n);
        identity.figures.set("rank", rank);
        identity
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
        let (problem, settings, solver) = (&self.problem, run.settings, run.entrant);
        let timed = run.timed(self, POLICY.protocol(), |stages| match solver.is_auto() {
            true => Ok((problem.auto(settings.start.clone(), settings.seed, &mut stages.session)?, ())),
            false => Ok((stages.solve(ModelData::KohnSham { alpha: self.alpha }, problem)?, ())),
        })?;
        let mut outcome = timed.into_outcome();
        outcome.measure_feasibility(problem.manifold());
        if settings.wants_table && !outcome.record.is_failed() {
            let header: Vec<String> = ["site".to_string()]
                .into_iter()
                .chain((1..=outcome.factor.cols()).map(|j| format!("orbital{j}")))
                .collect();
            let row = |i: usize| {
                [(i + 1).to_string()]
                    .into_iter()
                    .chain(outcome.factor.row(i).iter().map(|&value| csv_number(value)))
                    .collect()
            };
            outcome.table = Some(SolutionTable::new(&header, (0..outcome.factor.rows()).map(row)));
        }
        Ok(outcome)
    }
}
