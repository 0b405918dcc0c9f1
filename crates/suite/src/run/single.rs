//! One solver on one instance: its settings, its timing, and what it leaves behind.

use std::time::Duration;

use rdrsom_collection::{Protocol, Tolerance};

use super::entrant::{Entrant, ROUTE_REVISION};
use crate::Result;
use crate::digest::digest;
use crate::input::Start;
use crate::linalg::Matrix;
use crate::manifold::Manifold;
use crate::outside::{Account, Stage};
use crate::record::drawing::Drawing;
use crate::record::{Record, finite};
use crate::solver::{Cancellation, Objective, Options, Progress, Session, Solution, Status};
use crate::task::model::ModelData;

/// A problem's own `auto` counts other things than the protocol's iterations.
const AUTO_ITERATIONS: usize = 1_000_000;

/// What the user may set for any run. What is left unset follows the instance's protocol.
#[derive(Clone, Debug, Default)]
pub struct RunSettings {
    pub tolerance: Option<f64>,
    pub max_iterations: Option<usize>,
    pub max_time: Option<Duration>,
    /// Whether that limit also covers the figures and the answer that follow a solve. A recorded table wants them all.
    pub limits_whole_run: bool,
    pub seed: u64,
    pub seed_index: usize,
    /// For the record's `settings`.
    pub flags: String,

    pub start: Option<Matrix>,
    /// Whether to spend the memory on a [`SolutionTable`].
    pub wants_table: bool,
    pub wants_factor: bool,
    pub wants_residuals: bool,
    pub wants_plot: bool,
    /// Whether figures that the table leaves out will be printed or saved.
    pub wants_every_field: bool,
    /// A repeat is made for its time alone.
    pub is_repeat: bool,
    pub cancellation: Cancellation,
}

/// A run about to be made.
pub struct Run<'a> {
    pub entrant: &'a Entrant,
    pub settings: &'a RunSettings,
    pub observer: &'a mut dyn FnMut(&Progress),
}

/// A problem that is ready to be solved.
pub trait Runnable {
    /// A record that names the instance and its rule for "solved", and holds no results yet.
    fn identity(&self) -> Record;

    /// Tells this instance from others of its name.
    fn hash(&self) -> String;

    /// The revision of this problem's own `auto`.
    fn auto_revision(&self) -> u32 {
        ROUTE_REVISION
    }

    /// The start that the user gave, in this problem's order.
    fn start(&self, _given: &Start) -> Result<Matrix> {
        Err(crate::Error::Invalid("this problem takes no start".into()))
    }

    /// Refuses a run that cannot work, so that the refusal comes before any other run.
    fn admit(&self, entrant: &Entrant, settings: &RunSettings) -> Result<()>;

    fn run(&self, run: Run) -> Result<Outcome>;
}

/// A table for `--solution`, held as its text, since separate cells would take ten times the memory.
pub struct SolutionTable(pub String);

impl SolutionTable {
    pub(crate) fn new(header: &[impl AsRef<[u8]>], rows: impl Iterator<Item = Vec<String>>) -> Self {
        Self(crate::text::csv_text(header, rows))
    }
}

pub struct Outcome {
    pub record: Record,
    pub trace: Vec<Progress>,
    pub factor: Matrix,
    /// Of an outside solver's point, before it was moved onto the manifold to give `factor`.
    pub(crate) returned_infeasibility: Option<f64>,
    /// What the user came for, unless the run ended without it.
    pub table: Option<SolutionTable>,
    pub residuals: Option<SolutionTable>,
    pub centres: Option<SolutionTable>,
    pub drawing: Option<Drawing>,
    /// By this the best of several runs is chosen: the lower the better.
    pub rank_by: f64,
    pub notes: Vec<String>,
    /// Reasons to doubt the answer, which even a quiet run gives.
    pub warnings: Vec<String>,
}

/// A solve with its record so far.
pub(crate) struct Timed<T> {
    pub(crate) solution: Solution,
    pub(crate) extra: T,
    pub(crate) record: Record,
    trace: Vec<Progress>,
    account: Account,
}

/// A run under way, which hands each of its stages to the entrant.
pub struct Stages<'a> {
    pub(crate) session: Session<'a>,
    family: &'a str,
    entrant: &'a Entrant,
    settings: &'a RunSettings,
    account: Account,
}

impl Stages<'_> {
    pub(crate) fn minimize(
        &mut self,
        model: ModelData,
        objective: &dyn Objective,
        start: Matrix,
        tolerance: f64,
    ) -> Result<Solution> {
        match self.entrant {
            Entrant::Outside(outsider) => {
                Stage { family: self.family, model, objective, tolerance, options: self.session.options }.run(
                    outsider,
                    start,
                    &mut self.account,
                )
            }
            _ => self.session.run(objective, start, self.entrant.method()?, tolerance, usize::MAX),
        }
    }

    /// The only stage, from the user's start or the seed's, with the drawing of it left off the clock.
    pub(crate) fn solve(&mut self, model: ModelData, objective: &dyn Objective) -> Result<Solution> {
        let start =
            self.settings.start.clone().unwrap_or_else(|| objective.manifold().random_point(self.settings.seed));
        self.session.restart_clock();
        self.minimize(model, objective, start, self.session.options.tolerance)
    }
}

impl Run<'_> {
    /// Runs `solve` under the limits in force, and records its figures.
    pub(crate) fn timed<T>(
        &mut self,
        instance: &dyn Runnable,
        protocol: Protocol,
        solve: impl FnOnce(&mut Stages) -> Result<(Solution, T)>,
    ) -> Result<Timed<T>> {
        let settings = self.settings;
        let max_iterations = match self.entrant {
            Entrant::Method(listed, _) if listed.has_inner_iterations => protocol.max_outer_iterations,
            entrant if entrant.is_auto() => AUTO_ITERATIONS,
            _ => protocol.max_iterations,
        };
        let Tolerance::Absolute(tolerance) = protocol.tolerance else {
            unreachable!("an instance settles its tolerance first")
        };
        let mut options = Options::default()
            .with_tolerance(settings.tolerance.unwrap_or(tolerance))
            .with_max_iterations(settings.max_iterations.unwrap_or(max_iterations))
            .with_cancellation(settings.cancellation.clone());
        options.detects_stall = protocol.detects_stall;
        options.max_time = settings.max_time;
        let mut trace = Vec::with_capacity(options.max_iterations.min(100_000) + 2);
        let mut observer = |progress: &Progress| {
            trace.push(*progress);
            (self.observer)(progress);
        };
        let (session, mut identity) =
            (Session::new(&options, &mut observer)?, self.entrant.signed(instance.identity()));
        if self.entrant.is_auto() {
            identity.revision = Some(instance.auto_revision());
        }
        let mut stages = Stages {
            session,
            family: &identity.experiment,
            entrant: self.entrant,
            settings,
            account: Account::default(),
        };
        let (solution, extra) = solve(&mut stages)?;
        let mut account = stages.account;
        let mut record = Record {
            off_protocol: self.entrant.is_auto(),
            counted_by_suite: true,
            local_minima: protocol.has_local_minima,
            seed: settings.seed,
            status: Some(solution.status),
            fval: finite(solution.cost),
            gradnorm: finite(solution.gradient_norm),
            iterations: Some(solution.counts.iterations),
            cost_evals: Some(solution.counts.cost_evals),
            grad_evals: Some(solution.counts.grad_evals),
            hess_evals: Some(solution.counts.hess_evals),
            probes: Some(solution.counts.probes),
            seed_index: Some(settings.seed_index),
            settings: Some(settings.flags.clone()).filter(|flags| !flags.is_empty()),
            tol: Some(options.tolerance),
            max_iter: Some(options.max_iterations),
            max_time_s: options.max_time.map(|limit| limit.as_secs_f64()),
            instance_hash: Some(instance.hash()),
            start_hash: settings.start.as_ref().map(|start| digest(start.bits())),
            ..identity
        };
        if self.entrant.is_outside() {
            account.annotate(&mut record);
            trace = std::mem::take(&mut account.curve);
        }
        if self.entrant.is_outside() && !record.is_converged() && settings.cancellation.is_cancelled() {
            record.status = Some(Status::Interrupted);
        }
        trace.shrink_to_fit();
        record.set_times(&mut [solution.time.as_secs_f64()]);
        Ok(Timed { solution, extra, record, trace, account })
    }
}

impl<T> Timed<T> {
    pub(crate) fn split(self) -> (Timed<()>, T) {
        (
            Timed { solution: self.solution, extra: (), record: self.record, trace: self.trace, account: self.account },
            self.extra,
        )
    }

    pub(crate) fn into_outcome(self) -> Outcome {
        let mut outcome = Outcome {
            trace: self.trace,
            returned_infeasibility: self.account.infeasibility,
            ..Outcome::bare(self.record, self.solution.x)
        };
        let Record { solver, failure, stderr, .. } = &outcome.record;
        let last_words = stderr
            .iter()
            .flat_map(|text| text.lines().skip(text.lines().count().saturating_sub(5)))
            .map(|line| format!("\n  {line}"));
        let failure = failure
            .as_ref()
            .filter(|_| !outcome.record.is_skipped())
            .map(|cause| format!("{cause}{}", last_words.collect::<String>()));
        let is_unmoved =
            outcome.record.is_converged() && outcome.record.iterations == Some(0) && !outcome.record.off_protocol;
        let unmoved = is_unmoved.then(|| "it took no step: the start's gradient is within the tolerance, but the start may be a saddle or a maximum".into());
        outcome.warnings = self
            .account
            .warnings
            .into_iter()
            .chain(failure)
            .chain(unmoved)
            .map(|text| format!("{solver}: {text}"))
            .collect();
        outcome
    }
}

impl Outcome {
    /// Records how far the solver's own point is from the manifold.
    pub(crate) fn measure_feasibility(&mut self, manifold: &dyn Manifold) {
        let of_factor = || finite(manifold.infeasibility(&self.factor)).filter(|_| !self.record.is_failed());
        let infeasibility = self.returned_infeasibility.or_else(of_factor);
        self.record.figures.set("pfeas", infeasibility);
    }

    /// A record and a factor, to which instances add what they have.
    pub(crate) fn bare(record: Record, factor: Matrix) -> Self {
        Self {
            rank_by: record.fval.unwrap_or(f64::INFINITY),
            record,
            trace: Vec::new(),
            factor,
            returned_infeasibility: None,
            table: None,
            residuals: None,
            centres: None,
            drawing: None,
            notes: Vec::new(),
            warnings: Vec::new(),
        }
    }
}

impl RunSettings {
    /// The same for a later one of `--seeds`.
    pub fn with_seed_index(&self, seed_index: usize) -> Self {
        Self { seed: self.seed.wrapping_add(seed_index as u64), seed_index, ..self.clone() }
    }

    /// Checks that a Riemannian solver's matrices fit, and that any start has their shape.
    pub(crate) fn admit(&self, entrant: &Entrant, (rows, cols): (usize, usize)) -> Result<()> {
        if let Some(start) = &self.start {
            let (start_rows, start_cols) = start.shape();
            crate::error::ensure!(
                start.shape() == (rows, cols),
                "--init is {start_rows} by {start_cols}, but the factor is {rows} by {cols}"
            );
            crate::error::ensure!(start.is_finite(), "--init holds values that are not finite");
        }
        if entrant.is_auto() {
            return Ok(());
        }
        crate::linalg::memory::ensure_fits(entrant.matrices()?, rows, cols)
    }
}
