//! Runs of max-cut.

use std::cell::RefCell;
use std::rc::Rc;

use crate::Result;
use crate::digest::digest;
use crate::family::policy::{Policy, SEARCH_REVISION};
use crate::input::{GraphFile, Start};
use crate::linalg::Matrix;
use crate::problem::maxcut::{self, Bound, Cut, MaxCut, Residues, Settings};
use crate::record::Record;
use crate::run::{Entrant, Outcome, Run, RunSettings, Runnable, SolutionTable};
use crate::solver::Status;
use crate::task::model::ModelData;

const POLICY: Policy = Policy {
    experiment: "maxcut",
    tolerance: 1e-4,
    iterations: 10_000,
    outer_iterations: 1000,
    excess_allowed: 1e-3,
    has_local_minima: false,
};

/// At the paper's tolerance a solve that reaches the optimum has a far smaller gap.
const SADDLE_GAP: f64 = 1e-3;

pub struct MaxCutInstance {
    name: String,
    pub(super) file: Rc<GraphFile>,
    settings: Settings,
    /// The latest seed's search for a cut, which the rows of all solvers but `auto` share, and whether it is optimal.
    searched: RefCell<Option<(u64, Cut, bool)>>,
}

/// What a run that ended with a point has found.
pub(super) struct Found {
    pub(super) cut: Cut,
    pub(super) bound: Option<Bound>,
    pub(super) optimal: bool,
    residues: Option<Residues>,
}

impl MaxCutInstance {
    pub fn new(name: String, file: impl Into<Rc<GraphFile>>, settings: Settings) -> Self {
        Self { name, file: file.into(), settings, searched: RefCell::new(None) }
    }

    /// A Gset graph, with little time for the search for a cut.
    pub fn gset(name: &str, cut_effort: f64) -> Option<Self> {
        let mut settings = Settings::default();
        settings.effort = cut_effort;
        Some(Self::new(name.into(), GraphFile::numbered(crate::input::gset(name)?), settings))
    }

    fn settings_of(&self, run: &RunSettings) -> Settings {
        let mut own = self.settings.clone();
        (own.seed, own.options.cancellation) = (run.seed, run.cancellation.clone());
        own
    }

    /// What to tell of an answer that is not proved to be the best.
    pub(super) fn advice(&self) -> String {
        format!(
            "the answer is not proved to be the best; --cut-effort {} searches longer",
            (10.0 * self.settings.effort).max(1.0)
        )
    }

    fn rank(&self, settings: &RunSettings) -> usize {
        self.settings.rank.or(settings.start.as_ref().map(Matrix::cols)).unwrap_or(self.file.graph.paper_rank())
    }

    /// The better of the shared search's cut and a quick rounding of this run's own factor.
    fn best_cut(&self, settings: &Settings, x: &Matrix) -> Result<(Cut, bool)> {
        let (graph, mut searched) = (&self.file.graph, self.searched.borrow_mut());
        let (_, cut, optimal) = match searched.take().filter(|found| found.0 == settings.seed) {
            Some(found) => searched.insert(found),
            None => searched
                .insert(maxcut::search_cut(graph, settings).map(|(cut, optimal)| (settings.seed, cut, optimal))?),
        };
        let own = (!*optimal).then(|| maxcut::round_factor(graph, x, settings.seed));
        Ok((own.filter(|own| own.weight > cut.weight).unwrap_or_else(|| cut.clone()), *optimal))
    }

    fn run_protocol(&self, run: &mut Run) -> Result<(Outcome, Option<Found>)> {
        let (graph, mut settings) = (&self.file.graph, self.settings_of(run.settings));
        let (started, limit) =
            (std::time::Instant::now(), run.settings.max_time.filter(|_| run.settings.limits_whole_run));
        let time_left = || limit.map(|limit| limit.saturating_sub(started.elapsed()));
        let objective = MaxCut::new(graph, self.rank(run.settings))?;
        let mut outcome = run
            .timed(self, POLICY.protocol(), |stages| Ok((stages.solve(ModelData::MaxCut(graph), &objective)?, ())))?
            .into_outcome();
        // An outside solver's point has since been moved onto the manifold.
        let resp = outcome.returned_infeasibility.map(|norm| norm / (1.0 + (graph.vertex_count() as f64).sqrt()));
        outcome.record.figures.set("resp", resp);
        if run.settings.is_repeat
            || matches!(outcome.record.status, Some(Status::Interrupted | Status::NumericalError))
            || outcome.record.is_failed()
        {
            return Ok((outcome, None));
        }
        settings.options.max_time = time_left().map(|left| left.mul_f64(0.75));
        let (mut residues, bound) = objective.examine(outcome.factor.clone(), &settings)?;
        residues.resp = resp.unwrap_or(residues.resp);
        let residues = Some(residues);
        if outcome.record.is_converged()
            && settings.proves_bound
            && bound.gap > SADDLE_GAP
            && (limit.is_none() || residues.is_some_and(|residues| residues.resd.is_some()))
            && !settings.options.cancellation.is_cancelled()
        {
            outcome.warnings.push(format!(
            "{} stopped where its gradient vanishes, but its value is not the optimum: the gap is {:.1e}. A start of \
             ±1 or too low a rank ends at such a saddle, and a loose --tol short of the optimum; try --solver auto",
            outcome.record.solver, bound.gap));
        }
        settings.options.max_time = time_left();
        let (cut, is_exact) = self.best_cut(&settings, &outcome.factor)?;
        let optimal = is_exact || cut.is_proved_optimal(graph, bound.upper_bound);
        outcome.record.figures.set("resd_estimated", residues.and_then(|residues| residues.resd).map(|_| false));
        Ok((outcome, Some(Found { cut, bound: settings.proves_bound.then_some(bound), optimal, residues })))
    }

    fn run_auto(&self, run: &mut Run) -> Result<(Outcome, Option<Found>)> {
        let (graph, start, mut settings) =
            (&self.file.graph, run.settings.start.as_ref(), self.settings_of(run.settings));
        if run.settings.is_repeat {
            settings.effort = 0.0;
        }
        let timed = run.timed(self, POLICY.protocol(), |stages| {
            let answer = maxcut::auto(graph, &settings, start, &mut stages.session)?;
            Ok((
                answer.relaxation,
                (answer.cut, answer.bound, answer.optimal, answer.negative_norm, answer.is_search_cut_short),
            ))
        })?;
        let (timed, (cut, bound, optimal, negative_norm, is_search_cut_short)) = timed.split();
        let (cost, mut outcome) = (timed.solution.cost, timed.into_outcome());
        outcome.record.tol = settings.proves_bound.then_some(settings.gap);
        // On a large graph even the primal residues take longer than a run that was stopped may.
        let has_time = graph.edge_count() < 500_000
            || !matches!(outcome.record.status, Some(Status::MaxTime | Status::Interrupted));
        let residues = (run.settings.wants_every_field && has_time)
            .then(|| Residues::new(graph, &outcome.factor, cost, negative_norm.map(|norm| norm.0)));
        outcome.record.figures.set("resd_estimated", residues.and(negative_norm).map(|norm| norm.1));
        if is_search_cut_short && outcome.record.is_converged() {
            outcome.notes.push("the time limit ended the search for a better answer before its budget did".into());
        }
        Ok((outcome, Some(Found { cut, bound: settings.proves_bound.then_some(bound), optimal, residues })))
    }

    /// The outcome without a table, and the cut with its bound unless the run ended without them.
    pub(super) fn solve(&self, mut run: Run) -> Result<(Outcome, Option<Found>)> {
        let (mut outcome, found) =
            if run.entrant.is_auto() { self.run_auto(&mut run) } else { self.run_protocol(&mut run) }?;
        let (graph, Record { figures, fval, .. }) = (&self.file.graph, &mut outcome.record);
        figures.set("rank", outcome.factor.cols()).set("sdp_value", fval.map(|fval| graph.sdp_value(fval)));
        outcome.rank_by = found.as_ref().map_or(f64::INFINITY, |found| -found.cut.weight);
        let Some(Found { cut, bound, optimal, residues }) = &found else { return Ok((outcome, None)) };
        figures.set("cut", cut.weight).set("optimal", *optimal).set("certified", bound.is_some());
        if let Some(residues) = residues {
            figures.set("resp", residues.resp).set("resd", residues.resd).set("pdgap", residues.pdgap);
            figures.set("residue", residues.residue());
        }
        if let Some(Bound { upper_bound, gap, proof, .. }) = *bound {
            figures.set("upper_bound", upper_bound).set("gap", gap).set("proof", proof.to_string());
            figures.set("cut_gap", (upper_bound - cut.weight) / graph.gap_unit(upper_bound));
        }
        Ok((outcome, found))
    }
}

impl Runnable for MaxCutInstance {
    fn identity(&self) -> Record {
        let mut identity = POLICY.identity(&self.name, self.file.graph.vertex_count());
        identity.figures.set("m", self.file.graph.edge_count()).set("search_revision", SEARCH_REVISION);
        identity
    }

    fn hash(&self) -> String {
        digest(self.file.graph.edges().flat_map(|(u, v, weight)| [(u as u64) << 32 | v as u64, weight.to_bits()]))
    }

    fn admit(&self, entrant: &Entrant, settings: &RunSettings) -> Result<()> {
        settings.admit(entrant, (self.file.graph.vertex_count(), self.rank(settings)))
    }

    fn start(&self, given: &Start) -> Result<Matrix> {
        let ids = (0..self.file.graph.vertex_count()).map(|vertex| self.file.id(vertex));
        let start = given.matrix(ids, ("id,side", false), |name| name == "side")?;
        if start.cols() > 1 || !start.is_finite() {
            return Ok(start);
        }
        // One column is a cut, whose sides are 0 and 1, or two signs.
        let rank = self.settings.rank.unwrap_or(self.file.graph.paper_rank());
        crate::linalg::memory::ensure_fits(4, start.rows(), rank)?;
        Ok(Matrix::from_fn(start.rows(), rank, |i, j| f64::from(j == 0) * if start[(i, 0)] > 0.0 { 1.0 } else { -1.0 }))
    }

    fn run(&self, run: Run) -> Result<Outcome> {
        let (wants_table, is_auto) = (run.settings.wants_table, run.entrant.is_auto());
        let (mut outcome, found) = self.solve(run)?;
        outcome.notes.extend(found.as_ref().filter(|found| is_auto && !found.optimal).map(|_| self.advice()));
        let table = found.filter(|_| wants_table).map(|Found { cut, .. }| {
            let row = |(vertex, &side): (usize, &bool)| vec![self.file.id(vertex), u8::from(side).to_string()];
            SolutionTable::new(&["id", "side"], cut.sides.iter().enumerate().map(row))
        });
        Ok(Outcome { table, ..outcome })
    }
}
