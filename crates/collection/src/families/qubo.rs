//! A user's QUBO or Ising model, whose runs are those of max-cut told in energies. No benchmark lists it.

use std::sync::Arc;

use rdrsom_core::solver::{Progress, Session, Solution};
use rdrsom_core::{Matrix, Result};
use rdrsom_problems::formats::writing::csv_text;
use rdrsom_problems::input::{GraphFile, Start};
use rdrsom_problems::problem::maxcut::Settings;
use rdrsom_problems::problem::qubo::{Domain, Model, judge};

use super::SEARCH_REVISION;
use super::maxcut::{self, Cutting, Found};
use crate::assessment::{Assessment, Request, Wanted};
use crate::digest::digest_of_bytes;
use crate::figures::Figures;
use crate::identity::{Identity, Label};
use crate::instance::Instance;

pub const NAME: &str = "qubo";

/// A model with the names of its variables.
pub struct Qubo {
    pub name: String,
    pub model: Model,
    pub ids: Vec<String>,
    pub is_maximized: bool,
}

struct Runs {
    qubo: Qubo,
    cutting: Cutting,
}

impl Runs {
    fn present(&self, found: Found, request: &Request, assessment: &mut Assessment) {
        let Qubo {
            model,
            ids,
            is_maximized,
            ..
        } = &self.qubo;
        let (values, optimal) = judge(model, self.cutting.graph(), &found.cut, found.optimal);
        let energy = model.energy(&values);
        assessment
            .figures
            .set("energy", energy)
            .set("optimal", optimal);
        assessment.figures.set(
            "energy_bound",
            found.bound.map(|bound| model.energy_bound(&bound)),
        );
        assessment.rank_by = Some(if *is_maximized { -energy } else { energy });
        assessment
            .notes
            .extend((!optimal).then(|| self.cutting.advice()));
        let rows = ids
            .iter()
            .zip(values)
            .map(|(id, value)| [id.clone(), value.to_string()]);
        assessment.table = request
            .wanted
            .table
            .then(|| csv_text(&["id", "value"], rows));
    }

    fn auto(&self, request: &Request, session: &mut Session) -> Result<(Solution, Assessment)> {
        // An energy takes a pass over the terms, so each best cut's is found once.
        let mut last_weight = f64::NAN;
        let mut last_energy = 0.0;
        let options = session.options;
        let mut in_energies = |progress: &Progress| {
            let mut progress = *progress;
            if let Some(weight) = progress.best.filter(|&weight| weight != last_weight) {
                last_weight = weight;
                last_energy = self.qubo.model.energy_of_cut(weight);
            }
            progress.best = progress.best.and(Some(last_energy));
            session.replay(&progress);
        };
        // The graph's residues are no figures of the model.
        let on_graph = Request {
            wanted: Wanted {
                every_figure: false,
                ..request.wanted
            },
            ..request.clone()
        };
        let (solution, mut assessment, found) = self
            .cutting
            .auto(&on_graph, &mut Session::new(options, &mut in_energies)?)?;
        self.present(found, request, &mut assessment);
        Ok((solution, assessment))
    }
}

impl Qubo {
    /// The variables' values become the sides of a cut, in which an extra first vertex stands for the constant.
    fn read_start(&self, given: &Start) -> Result<Matrix> {
        let values = given.matrix(self.ids.iter().cloned(), ("id,value", false), |name| {
            name == "value"
        })?;
        if values.shape() != (self.ids.len(), 1) {
            return Ok(values);
        }
        let is_cut_off =
            |i: usize| (values[(i, 0)] > 0.0) == (self.model.domain() == Domain::Binary);
        Ok(Matrix::from_fn(values.rows() + 1, 1, |vertex, _| {
            f64::from(vertex > 0 && is_cut_off(vertex - 1))
        }))
    }

    pub fn instance(
        mut self,
        settings: Settings,
        start: Option<&Start>,
    ) -> Result<Instance<'static>> {
        if self.is_maximized {
            self.model = self.model.maximized();
        }
        let graph = self.model.graph()?;
        // The graph holds all of the model but the energy of the empty cut.
        let hash = match self.model.energy_of_cut(0.0) {
            0.0 => maxcut::hash(&graph),
            constant => digest_of_bytes(format!("{} {constant}", maxcut::hash(&graph)).as_bytes()),
        };
        let identity = Identity {
            family: NAME.into(),
            label: Label::new(&self.name),
            n: self.ids.len(),
            hash,
            start_hash: None,
            figures: Figures::declared("m rank energy energy_bound gap certified proof optimal")
                .with("m", self.model.terms().len())
                .with("search_revision", SEARCH_REVISION)
                .with("maximize", self.is_maximized),
        };
        let start = start.map(|start| self.read_start(start)).transpose()?;
        let cutting = Cutting::new(GraphFile::numbered(graph).into(), settings, start)?;
        let runs = Arc::new(Runs {
            qubo: self,
            cutting,
        });
        let routed = runs.clone();
        let instance = maxcut::relaxation(identity, &runs.cutting, move |request, session| {
            routed.auto(request, session)
        })?;
        Ok(instance.with_assessment(move |ending, request| {
            let (mut assessment, found) = runs.cutting.assess(ending, request)?;
            if let Some(found) = found {
                runs.present(found, request, &mut assessment);
            }
            Ok(assessment)
        }))
    }
}
