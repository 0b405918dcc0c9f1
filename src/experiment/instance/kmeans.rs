//! Runs of k-means.

use crate::Result;
use crate::digest::digest;
use crate::error::ensure;
use crate::experiment::record::{Experiment, Record, finite};
use crate::experiment::run::{Instance, Outcome, Protocol, Run, RunSettings, SolutionTable};
use crate::experiment::solver::{Entrant, Solver};
use crate::input::{Dataset, Start};
use crate::linalg::Matrix;
use crate::problem::kmeans::{KMeans, adjusted_rand_index, auto};
use crate::solver::Objective;
use crate::task::model::ModelData;

const PROTOCOL: Protocol = Protocol { tolerance: 1e-4, iterations: 100_000, trust_region_iterations: 100_000 };

pub(crate) struct KMeansInstance {
    pub(crate) name: String,
    pub(crate) dataset: std::rc::Rc<Dataset>,
    pub(crate) k: usize,
    pub(crate) lambda: f64,
}

impl Instance for KMeansInstance {
    fn identity(&self) -> Record {
        let n = self.dataset.features.rows();
        Record { experiment: Experiment::Kmeans, instance: self.name.clone(), n, k: Some(self.k), ..Record::default() }
    }

    fn hash(&self) -> String {
        digest(self.dataset.features.bits())
    }

    fn start(&self, given: &Start) -> Result<Matrix> {
        let start = given
            .matrix(self.dataset.row_numbers().map(|row| row.to_string()), "row,cluster", |name| name == "cluster")?;
        if start.cols() > 1 || self.k == 1 {
            return Ok(start);
        }
        // One column holds labels, whose factor is their indicator.
        let mut labels: Vec<f64> = start.view().iter().copied().collect();
        labels.sort_by(f64::total_cmp);
        labels.dedup();
        ensure!(labels.len() == self.k, "--init has {} clusters, but --k is {}", labels.len(), self.k);
        Ok(Matrix::from_fn(start.rows(), self.k, |i, j| f64::from(start[(i, 0)] == labels[j])))
    }

    fn admit(&self, entrant: &Entrant, settings: &RunSettings) -> Result<()> {
        let problem = KMeans::new(&self.dataset.features, self.k)
            .map_err(|error| crate::Error::in_file(&self.name, error.to_string()))?;
        settings.admit(entrant, problem.manifold().shape())
    }

    fn run(&self, mut run: Run) -> Result<Outcome> {
        let (problem, settings, solver) =
            (KMeans::new(&self.dataset.features, self.k)?.with_lambda(self.lambda), run.settings, run.entrant.solver);
        let timed = run.timed(self, PROTOCOL, |stages| match solver {
            Solver::Auto => auto(&problem, settings.start.clone(), settings.seed, &mut stages.session)
                .map(|(solution, labels)| (solution, Some(labels))),
            _ => Ok((
                stages.solve(ModelData::KMeans { data: &self.dataset.features, lambda: self.lambda }, &problem)?,
                None,
            )),
        })?;
        let (timed, polished) = timed.split();
        let mut outcome = timed.into_outcome();
        outcome.measure_feasibility(problem.manifold());
        if outcome.record.is_failed() {
            return Ok(outcome);
        }
        if polished.is_some() {
            // Labels are no stationary point of the relaxation, so its gradient says nothing about them.
            (outcome.record.gradnorm, outcome.record.tol) = (None, None);
        }
        let clustering = polished.map_or_else(|| problem.round(&outcome.factor), Ok)?;

        outcome.record.inertia = finite(clustering.inertia);
        outcome.record.ari = self.dataset.labels.as_ref().map(|labels| adjusted_rand_index(labels, &clustering.labels));
        let rows = self
            .dataset
            .row_numbers()
            .zip(&clustering.labels)
            .map(|(row, label)| vec![row.to_string(), label.to_string()]);
        Ok(Outcome {
            table: settings.wants_table.then(|| SolutionTable::new(&["row", "cluster"], rows)),
            badness: clustering.inertia,
            ..outcome
        })
    }
}
