//! The paper's relaxation of k-means, and the clusters that its points round to.

use std::sync::Arc;

use rdrsom_core::error::ensure;
use rdrsom_core::linalg::memory;
use rdrsom_core::solver::{Objective, Session, Solution};
use rdrsom_core::{Error, Matrix, Result};
use rdrsom_problems::formats::plain::matrix_text;
use rdrsom_problems::formats::writing::{csv_number, csv_text};
use rdrsom_problems::input::generate::blobs::blobs;
use rdrsom_problems::input::{Dataset, Scale, Start};
use rdrsom_problems::problem::kmeans::{
    self, Clustering, KMeans, PAPER_LAMBDA, adjusted_rand_index,
};

use super::SEARCH_REVISION;
use crate::assessment::{Assessment, Ending, Request};
use crate::digest::digest;
use crate::export::{Export, Exported};
use crate::family::{Case, Family, Size};
use crate::figures::Figures;
use crate::identity::{Identity, Label};
use crate::instance::Instance;
use crate::protocol::Protocol;
use crate::route::{Route, Stop};
use crate::stage::OwnedStage;
use crate::standard::{Cases, cases_of, seed_suffix};

pub const NAME: &str = "kmeans";
const CASES: Cases = [
    ["n=200 K=5", "n=200 K=10"],
    ["n=2000 K=5", "n=2000 K=10"],
    ["n=20000 K=5", "n=20000 K=10"],
];

pub(super) struct Clouds;

impl Family for Clouds {
    fn name(&self) -> &str {
        NAME
    }

    fn summary(&self) -> &str {
        "A relaxation of k-means on Gaussian clouds"
    }

    fn cases(&self, size: Size) -> Vec<Case> {
        cases_of(&CASES, size)
    }

    fn label(&self, case: &Case) -> Label {
        let [rows, k] = ["n", "K"].map(|name| case.count(name).unwrap_or(0));
        label(format!("blobs n={rows}{}", seed_suffix(case)), k)
    }

    fn takes_seed(&self) -> bool {
        true
    }

    fn build(&self, case: &Case) -> Result<Instance<'_>> {
        let dataset = blobs(case.count("n")?, case.seed())?
            .scaled(Scale::MaxAbs)
            .into();
        let clusters = Clusters {
            name: self.label(case).instance,
            dataset,
            k: case.count("K")?,
            lambda: PAPER_LAMBDA,
        };
        let instance = clusters.instance(None)?;
        instance.stages()?;
        Ok(instance)
    }
}

pub fn label(instance: String, k: usize) -> Label {
    Label {
        instance,
        variant: Some(format!("K={k}")),
    }
}

/// A table to be divided into `k` clusters.
#[derive(Clone)]
pub struct Clusters {
    pub name: String,
    pub dataset: Arc<Dataset>,
    pub k: usize,
    pub lambda: f64,
}

impl Clusters {
    fn relaxation(&self) -> Result<KMeans<'_>> {
        Ok(KMeans::new(&self.dataset.features, self.k)?.with_lambda(self.lambda))
    }

    fn read_start(&self, given: &Start) -> Result<Matrix> {
        let ids = self.dataset.row_numbers().map(|row| row.to_string());
        let start = given.matrix(ids, ("row,cluster", false), |name| name == "cluster")?;
        if start.cols() > 1 || self.k == 1 {
            return Ok(start);
        }
        // One column holds labels, whose factor is their indicator.
        let mut labels: Vec<f64> = start.view().iter().copied().collect();
        labels.sort_by(f64::total_cmp);
        labels.dedup();
        ensure!(
            labels.len() == self.k,
            "--init has {} clusters, but --k is {}",
            labels.len(),
            self.k
        );
        memory::ensure_fits(2, start.rows(), self.k)?;
        Ok(Matrix::from_fn(start.rows(), self.k, |i, j| {
            f64::from(start[(i, 0)] == labels[j])
        }))
    }

    fn centres_table(&self, centres: &Matrix) -> String {
        let header: Vec<&str> = ["cluster"]
            .into_iter()
            .chain(self.dataset.names.iter().map(String::as_str))
            .collect();
        let row = |label: usize| {
            let centre = (0..centres.cols())
                .map(move |j| csv_number(self.dataset.unscaled(j, centres[(label, j)])));
            [label.to_string()].into_iter().chain(centre)
        };
        csv_text(&header, (0..self.k).map(row))
    }

    fn present(&self, clustering: &Clustering, request: &Request, assessment: &mut Assessment) {
        let ari = self
            .dataset
            .labels
            .as_ref()
            .map(|labels| adjusted_rand_index(labels, &clustering.labels));
        assessment
            .figures
            .set("inertia", clustering.inertia)
            .set("ari", ari);
        let rows = self.dataset.row_numbers().zip(&clustering.labels);
        let rows = rows.map(|(row, label)| [row.to_string(), label.to_string()]);
        assessment.table = request
            .wanted
            .table
            .then(|| csv_text(&["row", "cluster"], rows));
        assessment.centres = Some(self.centres_table(&clustering.centres));
        assessment.rank_by = Some(clustering.inertia);
    }

    fn assess(&self, ending: &Ending, request: &Request) -> Result<Assessment> {
        let relaxation = self.relaxation()?;
        let mut assessment = ending.feasibility_on(relaxation.manifold());
        if !ending.is_failed {
            self.present(
                &relaxation.round(&ending.solution.x)?,
                request,
                &mut assessment,
            );
        }
        Ok(assessment)
    }

    fn auto(
        &self,
        start: Option<&Matrix>,
        request: &Request,
        session: &mut Session,
    ) -> Result<(Solution, Assessment)> {
        let (solution, clustering) =
            kmeans::auto(&self.dataset.features, self.k, start, request.seed, session)?;
        let mut assessment = Assessment::default();
        // The indicator of any labels is feasible.
        assessment.figures.set("pfeas", 0.0);
        assessment.factor = request
            .wanted
            .factor
            .then(|| kmeans::indicator(&clustering.labels, self.k))
            .transpose()?;
        self.present(&clustering, request, &mut assessment);
        Ok((solution, assessment))
    }

    pub fn instance(&self, start: Option<&Start>) -> Result<Instance<'static>> {
        let features = &self.dataset.features;
        kmeans::validate(features, self.k)
            .map_err(|error| Error::in_file(&self.name, error.to_string()))?;
        let start = start
            .map(|start| self.read_start(start).map(Arc::new))
            .transpose()?;
        let identity = Identity {
            family: NAME.into(),
            label: label(self.name.clone(), self.k),
            n: features.rows(),
            hash: digest(features.bits()),
            start_hash: None,
            figures: Figures::declared("k pfeas inertia ari")
                .with("k", self.k)
                .with("lambda", self.lambda)
                .with("search_revision", SEARCH_REVISION),
        };
        let [staged, assessed, routed, exported] = std::array::from_fn(|_| self.clone());
        let first = start.clone();
        let auto = Route::new("auto", move |request, session| {
            routed.auto(first.as_deref(), request, session)
        });
        Instance::staged(identity, move || {
            Ok(vec![OwnedStage::new(staged.relaxation()?.into_owned())])
        })
        .with_protocol(Protocol {
            has_local_minima: true,
            ..Protocol::of_paper(1e-4, 100_000, 1e-2)
        })
        .with_assessment(move |ending, request| assessed.assess(ending, request))
        .with_route(Route {
            stop: Stop::Search,
            ..auto
        })
        .with_export(move || {
            let export = Export::new(NAME).with_parameter("lambda", exported.lambda);
            Ok(export.with_file("data.txt", matrix_text(&exported.dataset.features)))
        })
        .with_given_start(start, (features.rows(), self.k))
    }
}

pub(crate) fn open(exported: &Exported) -> Result<Instance<'static>> {
    let [_, k] = exported.shape;
    let data = exported.matrix("data.txt")?;
    Ok(Instance::new(
        KMeans::new(&data, k)?
            .with_lambda(exported.parameter("lambda")?)
            .into_owned(),
    ))
}

/// The features and the labels as CSV.
pub fn dataset_text(dataset: &Dataset) -> String {
    let features = &dataset.features;
    let header: Vec<String> = (1..=features.cols())
        .map(|j| format!("x{j}"))
        .chain(["label".into()])
        .collect();
    let label = |i: usize| {
        dataset
            .labels
            .as_ref()
            .map_or_else(String::new, |labels| labels[i].to_string())
    };
    let row = |i: usize| {
        features
            .row(i)
            .iter()
            .map(|&value| csv_number(value))
            .chain([label(i)])
    };
    csv_text(&header, (0..features.rows()).map(row))
}
