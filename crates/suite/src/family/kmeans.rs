//! Runs of k-means.

use crate::Result;
use crate::digest::digest;
use crate::error::ensure;
use crate::family::policy::{Policy, SEARCH_REVISION};
use crate::input::{Dataset, Start};
use crate::linalg::Matrix;
use crate::problem::kmeans::{Clustering, KMeans, adjusted_rand_index, auto, indicator, validate};
use crate::record::Record;
use crate::run::{Entrant, Outcome, Run, RunSettings, Runnable, SolutionTable};
use crate::solver::Objective;
use crate::task::model::ModelData;
use crate::text::csv_number;

const POLICY: Policy = Policy {
    experiment: "kmeans",
    tolerance: 1e-4,
    iterations: 100_000,
    outer_iterations: 100_000,
    excess_allowed: 1e-2,
    has_local_minima: true,
};

pub struct KMeansInstance {
    pub name: String,
    pub dataset: std::rc::Rc<Dataset>,
    pub k: usize,
    pub lambda: f64,
}

impl KMeansInstance {
    fn run_protocol(&self, run: &mut Run) -> Result<(Outcome, Option<Clustering>)> {
        let (data, lambda) = (&self.dataset.features, self.lambda);
        let problem = KMeans::new(data, self.k)?.with_lambda(lambda);
        // An outside solver's requests come one by one, and must not each pack the data again.
        let packed = run.entrant.is_outside().then(|| problem.into_owned());
        let objective = packed.as_ref().map_or(&problem as &dyn Objective, |packed| packed);
        let mut outcome = run
            .timed(self, POLICY.protocol(), |stages| {
                Ok((stages.solve(ModelData::KMeans { data, lambda }, objective)?, ()))
            })?
            .into_outcome();
        outcome.measure_feasibility(problem.manifold());
        let clustering = (!outcome.record.is_failed()).then(|| problem.round(&outcome.factor)).transpose()?;
        Ok((outcome, clustering))
    }

    fn run_auto(&self, run: &mut Run) -> Result<(Outcome, Option<Clustering>)> {
        let (data, settings) = (&self.dataset.features, run.settings);
        let (timed, clustering) = run
            .timed(self, POLICY.protocol(), |stages| {
                auto(data, self.k, settings.start.as_ref(), settings.seed, &mut stages.session)
            })?
            .split();
        let mut outcome = timed.into_outcome();
        // The indicator of any labels is feasible, and is no stationary point of the relaxation.
        outcome.record.tol = None;
        outcome.record.figures.set("pfeas", 0.0);
        if settings.wants_factor {
            outcome.factor = indicator(&clustering.labels, self.k)?;
        }
        Ok((outcome, Some(clustering)))
    }
}

impl Runnable for KMeansInstance {
    fn identity(&self) -> Record {
        let mut identity = POLICY.identity(&self.name, self.dataset.features.rows());
        identity.figures.set("k", self.k).set("lambda", self.lambda).set("search_revision", SEARCH_REVISION);
        identity
    }

    fn hash(&self) -> String {
        digest(self.dataset.features.bits())
    }

    fn start(&self, given: &Start) -> Result<Matrix> {
        let start =
            given.matrix(self.dataset.row_numbers().map(|row| row.to_string()), ("row,cluster", false), |name| {
                name == "cluster"
            })?;
        if start.cols() > 1 || self.k == 1 {
            return Ok(start);
        }
        // One column holds labels, whose factor is their indicator.
        let mut labels: Vec<f64> = start.view().iter().copied().collect();
        labels.sort_by(f64::total_cmp);
        labels.dedup();
        ensure!(labels.len() == self.k, "--init has {} clusters, but --k is {}", labels.len(), self.k);
        crate::linalg::memory::ensure_fits(2, start.rows(), self.k)?;
        Ok(Matrix::from_fn(start.rows(), self.k, |i, j| f64::from(start[(i, 0)] == labels[j])))
    }

    fn admit(&self, entrant: &Entrant, settings: &RunSettings) -> Result<()> {
        validate(&self.dataset.features, self.k)
            .map_err(|error| crate::Error::in_file(&self.name, error.to_string()))?;
        settings.admit(entrant, (self.dataset.features.rows(), self.k))
    }

    fn run(&self, mut run: Run) -> Result<Outcome> {
        let (data, settings) = (&self.dataset.features, run.settings);
        let (mut outcome, clustering) =
            if run.entrant.is_auto() { self.run_auto(&mut run) } else { self.run_protocol(&mut run) }?;
        let Some(clustering) = clustering else { return Ok(outcome) };
        let ari = self.dataset.labels.as_ref().map(|labels| adjusted_rand_index(labels, &clustering.labels));
        outcome.record.figures.set("inertia", clustering.inertia).set("ari", ari);
        let rows = self
            .dataset
            .row_numbers()
            .zip(&clustering.labels)
            .map(|(row, label)| vec![row.to_string(), label.to_string()]);
        let centre = |label: usize| {
            [label.to_string()]
                .into_iter()
                .chain((0..data.cols()).map(|j| csv_number(self.dataset.unscaled(j, clustering.centres[(label, j)]))))
                .collect()
        };
        let header: Vec<&str> = ["cluster"].into_iter().chain(self.dataset.names.iter().map(String::as_str)).collect();
        Ok(Outcome {
            table: settings.wants_table.then(|| SolutionTable::new(&["row", "cluster"], rows)),
            centres: Some(SolutionTable::new(&header, (0..self.k).map(centre))),
            rank_by: clustering.inertia,
            ..outcome
        })
    }
}
