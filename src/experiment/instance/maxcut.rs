//! Runs of max-cut.

use std::cell::Cell;
use std::rc::Rc;

use crate::Result;
use crate::digest::digest;
use crate::experiment::record::{Experiment, Record, finite};
use crate::experiment::run::{Instance, Outcome, Protocol, Run, RunSettings, SolutionTable, Timed};
use crate::experiment::solver::{Entrant, Solver};
use crate::input::{GraphFile, Start};
use crate::linalg::Matrix;
use crate::problem::maxcut::{Bound, Certifier, Cut, MaxCut, Ordering, Relaxed, Residues, Rounding, Settings, relax};
use crate::solver::{Point, Status};
use crate::task::model::ModelData;

const PROTOCOL: Protocol = Protocol { tolerance: 1e-4, iterations: 10_000, trust_region_iterations: 1000 };

/// At the paper's tolerance a solve that reaches the optimum has a far smaller gap.
const SADDLE_GAP: f64 = 1e-3;

pub(crate) struct MaxCutInstance {
    name: String,
    file: Rc<GraphFile>,
    settings: Settings,
    /// Kept from one run for the residues of the next. `auto` makes its own, since that is part of its time.
    ordering: Cell<Option<Ordering>>,
}

/// A solve with its bound and residues, unless it was interrupted or failed.
type Examined = (Timed<()>, Option<(Residues, Bound)>);

impl MaxCutInstance {
    pub(crate) fn new(name: String, file: impl Into<Rc<GraphFile>>, settings: Settings) -> Self {
        Self { name, file: file.into(), settings, ordering: Cell::new(None) }
    }

    fn settings_of(&self, run: &RunSettings) -> Settings {
        let mut own = Settings { seed: run.seed, ..self.settings.clone() };
        own.options.cancellation = run.cancellation.clone();
        own
    }

    fn rank(&self, settings: &RunSettings) -> usize {
        self.settings.rank.or(settings.start.as_ref().map(Matrix::cols)).unwrap_or(self.file.graph.paper_rank())
    }

    fn run_protocol(&self, run: &mut Run) -> Result<Examined> {
        let objective = MaxCut::new(&self.file.graph, self.rank(run.settings))?;
        let settings = run.settings;
        let timed = run
            .timed(self, PROTOCOL, |stages| Ok((stages.solve(ModelData::MaxCut(&self.file.graph), &objective)?, ())))?;
        let is_usable = !settings.is_repeat
            && !matches!(timed.solution.status, Status::Interrupted | Status::NumericalError | Status::Failed);
        let examined = is_usable.then(|| {
            let graph = &self.file.graph;
            let mut certifier = self
                .ordering
                .take()
                .map_or_else(|| Certifier::new(graph), |kept| Certifier::with_ordering(graph, kept));
            let examined = certifier.examine(&Point::evaluated(&objective, timed.solution.x.clone()));
            self.ordering.set(Some(certifier.into_ordering()));
            examined
        });
        Ok((timed, examined))
    }

    fn run_auto(&self, run: &mut Run) -> Result<Examined> {
        let (settings, start) = (self.settings_of(run.settings), run.settings.start.as_ref());
        let timed = run.timed(self, PROTOCOL, |stages| {
            let Relaxed { solution, bound, certifier } =
                relax(&self.file.graph, &settings, start, &mut stages.session)?;
            Ok((solution, (bound, certifier)))
        })?;
        let (mut timed, (bound, mut certifier)) = timed.split();
        if run.settings.is_repeat {
            return Ok((timed, None));
        }
        timed.record.tol = Some(settings.gap);
        let objective = MaxCut::new(&self.file.graph, timed.solution.x.cols())?;
        let (point, status) = (Point::evaluated(&objective, timed.solution.x.clone()), timed.solution.status);
        let wants_resd = run.settings.wants_every_field && !matches!(status, Status::MaxTime | Status::Interrupted);
        let residues =
            if wants_resd { certifier.residues_after_proof(&point) } else { certifier.primal_residues(&point) };
        self.ordering.set(Some(certifier.into_ordering()));
        let examined = (status != Status::Interrupted).then_some((residues, bound));
        Ok((timed, examined))
    }

    /// The outcome without a table, and the cut with its bound unless the run ended without them.
    pub(super) fn solve(&self, mut run: Run) -> Result<(Outcome, Option<(Cut, Bound)>)> {
        let (timed, examined) =
            if run.entrant.solver == Solver::Auto { self.run_auto(&mut run) } else { self.run_protocol(&mut run) }?;
        let (graph, mut outcome) = (&self.file.graph, timed.into_outcome());
        let returned = outcome.returned_infeasibility.map(|norm| norm / (1.0 + (graph.vertex_count() as f64).sqrt()));
        let record = &mut outcome.record;
        record.resp = returned;
        (record.rank, record.sdp_value) = (Some(outcome.factor.cols()), record.fval.map(|fval| graph.sdp_value(fval)));
        outcome.badness = f64::INFINITY;
        let Some((mut residues, bound)) = examined else { return Ok((outcome, None)) };
        residues.resp = returned.unwrap_or(residues.resp);
        (record.resp, record.resd, record.pdgap, record.residue) =
            (finite(residues.resp), residues.resd, finite(residues.pdgap), residues.residue());
        (record.upper_bound, record.gap, record.certified) =
            (finite(bound.upper_bound), finite(bound.gap), Some(bound.certified));
        // Only `auto`'s time limit is one for the whole answer.
        let status = record.status.filter(|_| run.entrant.solver == Solver::Auto).unwrap_or(Status::Converged);
        let cut = Rounding::new(&self.settings_of(run.settings), &bound, status).round(graph, &outcome.factor);
        (record.cut, record.cut_gap) =
            (finite(cut.weight), finite((bound.upper_bound - cut.weight) / graph.gap_unit(bound.upper_bound)));
        if record.is_converged() && run.entrant.solver != Solver::Auto && bound.gap > SADDLE_GAP {
            outcome.warnings.push(format!(
                "{} stopped where its gradient vanishes, but its value is not the optimum: the gap is {:.1e}. A start of \
                 ±1 or too low a rank ends at such a saddle, and a loose --tol short of the optimum; try --solver auto",
                record.solver, bound.gap
            ));
        }
        if !bound.certified {
            outcome.notes.push("the Cholesky factor is too large to compute, so the bound is an eigensolver's estimate and is not certified".into());
        }
        Ok((Outcome { badness: -cut.weight, ..outcome }, Some((cut, bound))))
    }
}

impl Instance for MaxCutInstance {
    fn identity(&self) -> Record {
        let (n, m) = (self.file.graph.vertex_count(), Some(self.file.graph.edge_count()));
        Record { experiment: Experiment::Maxcut, instance: self.name.clone(), n, m, ..Record::default() }
    }

    fn hash(&self) -> String {
        digest(self.file.graph.edges().flat_map(|(u, v, weight)| [(u as u64) << 32 | v as u64, weight.to_bits()]))
    }

    fn admit(&self, entrant: &Entrant, settings: &RunSettings) -> Result<()> {
        settings.admit(entrant, (self.file.graph.vertex_count(), self.rank(settings)))
    }

    fn start(&self, given: &Start) -> Result<Matrix> {
        let ids = (0..self.file.graph.vertex_count()).map(|vertex| self.file.id(vertex));
        let start = given.matrix(ids, "id,side", |name| name == "side")?;
        if start.cols() > 1 || !start.is_finite() {
            return Ok(start);
        }
        // One column is a cut, whose sides are 0 and 1, or two signs.
        let rank = self.settings.rank.unwrap_or(self.file.graph.paper_rank());
        crate::linalg::memory::ensure_fits(4, start.rows(), rank)?;
        Ok(Matrix::from_fn(start.rows(), rank, |i, j| f64::from(j == 0) * if start[(i, 0)] > 0.0 { 1.0 } else { -1.0 }))
    }

    fn run(&self, run: Run) -> Result<Outcome> {
        let wants_table = run.settings.wants_table;
        let (outcome, found) = self.solve(run)?;
        let table = found.filter(|_| wants_table).map(|(cut, _)| {
            let row = |(vertex, &side): (usize, &bool)| vec![self.file.id(vertex), u8::from(side).to_string()];
            SolutionTable::new(&["id", "side"], cut.sides.iter().enumerate().map(row))
        });
        Ok(Outcome { table, ..outcome })
    }
}
