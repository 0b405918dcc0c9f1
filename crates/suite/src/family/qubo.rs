//! Runs of QUBO and Ising models, which are runs of max-cut told in energies.

use super::maxcut::{Found, MaxCutInstance};
use crate::Result;
use crate::input::{GraphFile, Start};
use crate::linalg::Matrix;
use crate::problem::maxcut::Settings;
use crate::problem::qubo::{Domain, Model, judge};
use crate::record::Record;
use crate::run::{Entrant, Outcome, Run, RunSettings, Runnable, SolutionTable};
use crate::solver::Progress;

pub struct QuboInstance {
    model: Model,
    ids: Vec<String>,
    is_maximized: bool,
    as_graph: MaxCutInstance,
}

impl QuboInstance {
    pub fn new(
        name: String,
        (model, is_maximized): (Model, bool),
        ids: Vec<String>,
        settings: Settings,
    ) -> Result<Self> {
        let model = if is_maximized { model.maximized() } else { model };
        Ok(Self {
            as_graph: MaxCutInstance::new(name, GraphFile::numbered(model.graph()?), settings),
            model,
            ids,
            is_maximized,
        })
    }
}

impl Runnable for QuboInstance {
    fn identity(&self) -> Record {
        let mut identity = Record { experiment: "qubo".into(), n: self.ids.len(), ..self.as_graph.identity() };
        identity.figures.set("m", self.model.terms().len()).set("maximize", self.is_maximized);
        identity
    }

    fn hash(&self) -> String {
        crate::digest::digest_of_bytes(
            format!("{} {}", self.as_graph.hash(), self.model.energy(&vec![1; self.ids.len()])).as_bytes(),
        )
    }

    fn start(&self, given: &Start) -> Result<Matrix> {
        let values = given.matrix(self.ids.iter().cloned(), ("id,value", false), |name| name == "value")?;
        if values.shape() != (self.ids.len(), 1) {
            return Ok(values);
        }
        let is_cut_off = |i: usize| (values[(i, 0)] > 0.0) == (self.model.domain() == Domain::Binary);
        let sides = Matrix::from_fn(values.rows() + 1, 1, |vertex, _| f64::from(vertex > 0 && is_cut_off(vertex - 1)));
        self.as_graph.start(&Start::Array(sides))
    }

    fn admit(&self, entrant: &Entrant, settings: &RunSettings) -> Result<()> {
        self.as_graph.admit(entrant, settings)
    }

    fn run(&self, run: Run) -> Result<Outcome> {
        let (wants_table, identity) = (run.settings.wants_table, self.identity());
        let settings = RunSettings { wants_every_field: false, ..run.settings.clone() };
        let mut latest = (f64::NAN, 0.0);
        let mut energy_of = |weight: f64| {
            if weight != latest.0 {
                latest = (weight, self.model.energy_of_cut(weight));
            }
            latest.1
        };
        let observer = &mut |progress: &Progress| {
            let mut in_energies = *progress;
            in_energies.best = progress.best.map(&mut energy_of);
            (run.observer)(&in_energies)
        };
        let (mut outcome, found) = self.as_graph.solve(Run { settings: &settings, entrant: run.entrant, observer })?;
        let record = &mut outcome.record;
        (record.experiment, record.n) = (identity.experiment, identity.n);
        record.figures.keep_only(&["rank", "gap", "certified", "proof", "optimal", "search_revision"]);
        record.figures.set("m", self.model.terms().len()).set("maximize", self.is_maximized);
        let Some(Found { cut, bound, optimal, .. }) = found else { return Ok(outcome) };
        let (values, optimal) = judge(&self.model, &self.as_graph.file.graph, &cut, optimal);
        let energy = self.model.energy(&values);
        record.figures.set("energy", energy).set("optimal", optimal);
        outcome.rank_by = if self.is_maximized { -energy } else { energy };
        outcome.notes.extend((!optimal).then(|| self.as_graph.advice()));
        record.figures.set("energy_bound", bound.map(|bound| self.model.energy_bound(&bound)));
        let rows = self.ids.iter().zip(values).map(|(id, value)| vec![id.clone(), value.to_string()]);
        Ok(Outcome { table: wants_table.then(|| SolutionTable::new(&["id", "value"], rows)), ..outcome })
    }
}
