//! One solver on one instance: its settings, its timing, and what it leaves behind.

use std::time::{Duration, Instant};

use rdrsom_collection::assessment::{Assessment, Ending, Request, Wanted};
use rdrsom_collection::route::Stop;
use rdrsom_collection::{Identity, Instance, Protocol, Tolerance};

use super::preconditioned::Preconditioned;
use super::solver::ListedSolver;
use crate::error::ensure;
use crate::linalg::memory::ensure_fits;
use crate::outside::{Handover, Tally};
use crate::record::parameters::with_flag;
use crate::record::{Record, finite};
use crate::solver::{Cancellation, Options, Progress, Session, Solution, Status};
use crate::{Matrix, Result};

/// A problem's own `auto` counts other things than the protocol's iterations.
const AUTO_ITERATIONS: usize = 1_000_000;
/// How many matrices the size of a point the suite holds for an outside solver.
const OUTSIDE_MATRICES: usize = 8;

/// What the user may set for any run. What is left unset follows the instance's protocol.
#[derive(Clone, Debug, Default)]
pub struct RunSettings {
    pub tolerance: Option<f64>,
    /// A tolerance as a share of the start's gradient norm.
    pub relative_tolerance: Option<f64>,
    pub max_iterations: Option<usize>,
    pub max_evaluations: Option<usize>,
    pub max_time: Option<Duration>,
    /// Whether that limit also covers the figures and the answer that follow a solve. A recorded table wants them all.
    pub limits_whole_run: bool,
    /// Whether an instance that has a preconditioner gives it to every solver.
    pub is_preconditioned: bool,
    pub seed: u64,
    pub seed_index: usize,
    /// For the record's `settings`.
    pub flags: String,
    pub wanted: Wanted,
    /// A repeat is made for its time alone.
    pub is_repeat: bool,
    pub cancellation: Cancellation,
}

impl RunSettings {
    /// The same for a later one of `--seeds`.
    pub fn with_seed_index(&self, seed_index: usize) -> Self {
        Self {
            seed: self.seed.wrapping_add(seed_index as u64),
            seed_index,
            ..self.clone()
        }
    }
}

pub struct Outcome {
    pub record: Record,
    pub trace: Vec<Progress>,
    /// How many stages the trace goes through.
    pub stages: usize,
    /// The solver's point, unless the instance gives its answer in another form.
    pub factor: Matrix,
    pub assessment: Assessment,
}

impl Outcome {
    /// By this the best of several runs is chosen: the lower the better.
    pub fn rank_by(&self) -> f64 {
        self.assessment
            .rank_by
            .or(self.record.fval)
            .unwrap_or(f64::INFINITY)
    }
}

/// A record that names the instance and its rule for "solved", and holds no results yet.
pub fn identity_of(instance: &Instance) -> Record {
    let Identity {
        family,
        label,
        n,
        hash,
        start_hash,
        figures,
    } = instance.identity().clone();
    let protocol = instance.protocol();
    Record {
        experiment: family,
        instance: label.instance,
        variant: label.variant,
        n,
        instance_hash: Some(hash),
        start_hash,
        gap_allowed: protocol
            .excess_allowed
            .is_none()
            .then_some(protocol.gap_allowed),
        excess_allowed: protocol.excess_allowed,
        error_figure: protocol.error_figure.map(String::from),
        protocol_revision: Some(Protocol::REVISION),
        local_minima: protocol.has_local_minima,
        figures,
        ..Record::default()
    }
}

/// A run about to be made.
pub struct Run<'a> {
    pub instance: &'a Instance<'a>,
    pub listed_solver: &'a ListedSolver,
    pub settings: &'a RunSettings,
}

impl Run<'_> {
    /// Refuses a run that cannot work, so that the refusal comes before any other run.
    pub fn admit(&self) -> Result<()> {
        let mut taken: Vec<String> = Record::default()
            .fields()
            .keys()
            .cloned()
            .chain(["pfeas".into()])
            .collect();
        for figure in self.instance.figure_names() {
            let family = &self.instance.identity().family;
            ensure!(
                taken.iter().all(|own| own != figure),
                "{family}: records have a field {figure} already"
            );
            taken.push(figure.into());
        }
        let matrices = match self.listed_solver {
            ListedSolver::Route(route) => return self.instance.route(route.name()).map(drop),
            ListedSolver::Method(_, method) => (method.listed()?.matrices)(*method),
            ListedSolver::Outside(_) => OUTSIDE_MATRICES,
        };
        let (rows, cols) = self.instance.stages()?[0].objective().manifold().shape();
        ensure_fits(matrices, rows, cols)
    }

    /// The start, unless a route finds its own, and the tolerance. What they rest on goes into the record.
    fn start(&self, record: &mut Record) -> Result<(Matrix, f64)> {
        let mut protocol = self.instance.protocol();
        protocol.tolerance = self
            .settings
            .relative_tolerance
            .map_or(protocol.tolerance, Tolerance::Relative);
        if let (Tolerance::Absolute(norm), Some(_)) = (protocol.tolerance, protocol.excess_allowed)
        {
            let is_route = matches!(self.listed_solver, ListedSolver::Route(_));
            return Ok((
                if is_route {
                    Matrix::empty()
                } else {
                    self.instance.start(self.settings.seed)
                },
                norm,
            ));
        }
        let start = self.instance.evaluated_start(self.settings.seed)?;
        record.start_fval = finite(start.cost);
        match protocol.tolerance {
            Tolerance::Absolute(norm) => Ok((start.x, norm)),
            Tolerance::Relative(share) => {
                record.relative_tol = Some(share);
                Ok((start.x, share * start.gradient_norm))
            }
        }
    }

    fn options(&self, tolerance: f64) -> Options {
        let protocol = self.instance.protocol();
        let max_iterations = match self.listed_solver {
            ListedSolver::Method(listed, _) if listed.has_inner_iterations => {
                protocol.max_outer_iterations
            }
            listed_solver if listed_solver.is_auto() => AUTO_ITERATIONS,
            _ => protocol.max_iterations,
        };
        let mut options = Options::default()
            .with_tolerance(self.settings.tolerance.unwrap_or(tolerance))
            .with_max_iterations(self.settings.max_iterations.unwrap_or(max_iterations))
            .with_cancellation(self.settings.cancellation.clone());
        options.detects_stall = protocol.detects_stall;
        options.is_start_random = self.instance.is_start_random();
        options.max_time = self.settings.max_time;
        options.max_evaluations = self.settings.max_evaluations;
        options
    }

    /// Hands each stage to the solver in turn. The clock starts here.
    fn solve_stages(
        &self,
        start: Matrix,
        tolerance: f64,
        session: &mut Session,
        tally: &mut Tally,
    ) -> Result<Solution> {
        let stages = self.instance.stages()?;
        let (first, later) = stages.split_first().expect("an instance has a stage");
        session.restart_clock();
        let mut solve = |stage: &rdrsom_collection::Stage, start: Matrix| {
            let setting_up = Instant::now();
            let made = self
                .settings
                .is_preconditioned
                .then(|| self.instance.preconditioner(&start))
                .transpose()?;
            let wrapped = made.flatten().map(|preconditioner| Preconditioned {
                plain: stage.objective(),
                preconditioner,
            });
            let objective = wrapped
                .as_ref()
                .map_or(stage.objective(), |wrapped| wrapped);
            tally.charge(if wrapped.is_some() {
                setting_up.elapsed()
            } else {
                Duration::ZERO
            });
            let tolerance = stage.tolerance(tolerance);
            match self.listed_solver {
                ListedSolver::Method(_, method) => {
                    session.run(objective, start, *method, tolerance, usize::MAX)
                }
                ListedSolver::Outside(outsider) => Handover {
                    instance: self.instance,
                    objective,
                    tolerance,
                    seed: self.settings.seed,
                    options: session.options,
                }
                .run(outsider, start, tally),
                ListedSolver::Route(_) => unreachable!("a route has no stages"),
            }
        };
        let mut solution = solve(first, start)?;
        for stage in later {
            // An outside solver that crashed, or was killed, has left no point to go on from.
            if solution.cost.is_nan() {
                break;
            }
            solution = solve(stage, stage.start_from(&solution.x))?;
        }
        Ok(solution)
    }

    fn record_solution(&self, solution: &Solution, options: &Options, record: &mut Record) {
        let settings = self.settings;
        record.off_protocol = self.listed_solver.is_auto();
        record.counted_by_suite = true;
        record.seed = settings.seed;
        record.seed_index = Some(settings.seed_index);
        let flags = if settings.is_preconditioned {
            with_flag(&settings.flags, "precondition", true)
        } else {
            settings.flags.clone()
        };
        record.settings = Some(flags).filter(|flags| !flags.is_empty());
        record.max_iter = Some(options.max_iterations);
        record.max_evals = options.max_evaluations;
        record.max_time_s = options.max_time.map(|limit| limit.as_secs_f64());
        record.status = Some(solution.status);
        record.fval = finite(solution.cost);
        record.gradnorm = finite(solution.gradient_norm);
        record.iterations = Some(solution.counts.iterations);
        record.cost_evals = Some(solution.counts.cost_evals);
        record.grad_evals = Some(solution.counts.grad_evals);
        record.hess_evals = Some(solution.counts.hess_evals);
        record.preconditioner_evals = Some(solution.counts.preconditioner_evals);
        record.probes = Some(solution.counts.probes);
        record.set_times(&mut [solution.time.as_secs_f64()]);
        let reference = self.instance.reference();
        record.reference = Some(reference.kind);
        record.optimum = reference.optimum.and_then(finite);
        record.gap_left = record
            .optimum
            .and_then(|optimum| record.gap_left_to(optimum));
        record.relative_error = record
            .optimum
            .and_then(|optimum| record.relative_error_to(optimum));
    }

    /// Solves under the limits in force, and then assesses the point with the clock stopped.
    pub fn make(&self, observer: &mut dyn FnMut(&Progress)) -> Result<Outcome> {
        let settings = self.settings;
        let mut record = self.listed_solver.signed(identity_of(self.instance));
        let solver = record.solver.clone();
        let request = Request {
            solver: &solver,
            seed: settings.seed,
            wanted: settings.wanted,
            is_repeat: settings.is_repeat,
            cancellation: &settings.cancellation,
            started: Instant::now(),
            time_limit: settings.max_time.filter(|_| settings.limits_whole_run),
        };
        let (start, tolerance) = self.start(&mut record)?;
        let options = self.options(tolerance);
        let tolerance = settings.tolerance.unwrap_or(tolerance);
        record.tol = Some(tolerance);

        let mut trace = Vec::with_capacity(options.max_iterations.min(100_000) + 2);
        let mut tracing = |progress: &Progress| {
            trace.push(*progress);
            observer(progress);
        };
        let mut session = Session::new(&options, &mut tracing)?;
        let mut tally = Tally::default();
        let mut stages = 1;
        let (solution, mut assessment) = if let ListedSolver::Route(route) = self.listed_solver {
            let route = self.instance.route(route.name())?;
            let (solution, assessment) = (route.solve)(&request, &mut session)?;
            self.record_solution(&solution, &options, &mut record);
            record.revision = Some(route.revision);
            record.tol = match route.stop {
                Stop::Gradient => record.tol,
                Stop::Gap(gap) => Some(gap),
                Stop::Search => None,
            };
            (solution, assessment)
        } else {
            stages = self.instance.stages()?.len();
            let mut solution = self.solve_stages(start, tolerance, &mut session, &mut tally)?;
            if self.listed_solver.is_outside()
                && solution.status != Status::Converged
                && settings.cancellation.is_cancelled()
            {
                solution.status = Status::Interrupted;
            }
            self.record_solution(&solution, &options, &mut record);
            if self.listed_solver.is_outside() {
                tally.annotate(&mut record);
                trace = std::mem::take(&mut tally.curve);
            }
            let ending = Ending {
                solution: &solution,
                is_failed: record.is_failed(),
                returned_infeasibility: tally.infeasibility,
            };
            let assessment = self.instance.assess(&ending, &request)?;
            (solution, assessment)
        };
        trace.shrink_to_fit();
        record.figures.fill(std::mem::take(&mut assessment.figures));
        record.note_accuracies(&trace);
        assessment
            .warnings
            .splice(..0, warnings(&record, tally.warnings));
        let factor = assessment.factor.take().unwrap_or(solution.x);
        Ok(Outcome {
            record,
            trace,
            stages,
            factor,
            assessment,
        })
    }
}

/// What a user should hear of how a solver ended.
fn warnings(record: &Record, mut texts: Vec<String>) -> Vec<String> {
    if let Some(cause) = record.failure.as_ref().filter(|_| !record.is_skipped()) {
        let lines: Vec<&str> = record.stderr.iter().flat_map(|text| text.lines()).collect();
        let last_words: String = lines[lines.len().saturating_sub(5)..]
            .iter()
            .map(|line| format!("\n  {line}"))
            .collect();
        texts.push(format!("{cause}{last_words}"));
    }
    if record.is_converged() && record.iterations == Some(0) && !record.off_protocol {
        texts.push(
            "it took no step: the start's gradient is within the tolerance, but the start may be a saddle or a maximum"
                .into(),
        );
    }
    texts
        .into_iter()
        .map(|text| format!("{}: {text}", record.solver))
        .collect()
}
