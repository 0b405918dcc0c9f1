//! Runs of QUBO and Ising models, which are runs of max-cut told in energies.

use super::maxcut::{Found, MaxCutInstance};
use crate::Result;
use crate::experiment::record::{Experiment, Record, finite};
use crate::experiment::run::{Instance, Outcome, Run, RunSettings, SolutionTable};
use crate::experiment::solver::Entrant;
use crate::input::{GraphFile, Start};
use crate::linalg::Matrix;
use crate::problem::maxcut::Settings;
use crate::problem::qubo::{Domain, Model};
use crate::solver::Progress;

pub(crate) struct QuboInstance {
    model: Model,
    ids: Vec<String>,
    as_graph: MaxCutInstance,
}

impl QuboInstance {
    pub(crate) fn new(name: String, model: Model, ids: Vec<String>, settings: Settings) -> Result<Self> {
        Ok(Self { as_graph: MaxCutInstance::new(name, GraphFile::numbered(model.graph()?), settings), model, ids })
    }
}

impl Instance for QuboInstance {
    fn identity(&self) -> Record {
        Record {
            experiment: Experiment::Qubo,
            n: self.ids.len(),
            m: Some(self.model.terms().len()),
            ..self.as_graph.identity()
        }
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
            (run.observer)(&Progress { best: progress.best.map(&mut energy_of), ..*progress })
        };
        let (mut outcome, found) = self.as_graph.solve(Run { settings: &settings, entrant: run.entrant, observer })?;
        outcome.record = Record { experiment: identity.experiment, n: identity.n, m: identity.m, ..outcome.record };
        let Some(Found { cut, bound, .. }) = found else { return Ok(outcome) };
        let values = self.model.values(&cut);
        outcome.record.energy = finite(self.model.energy(&values));
        outcome.record.energy_bound = bound.and_then(|bound| finite(self.model.energy_bound(&bound)));
        let rows = self.ids.iter().zip(values).map(|(id, value)| vec![id.clone(), value.to_string()]);
        Ok(Outcome { table: wants_table.then(|| SolutionTable::new(&["id", "value"], rows)), ..outcome })
    }
}
