//! A task's start and limits, and the ways to open one and to hand in its answer.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use rdrsom_collection::export::Exported;
use rdrsom_collection::{Instance, Tolerance};

use super::files::{
    CURVE, Description, PROTOCOL, REACHED, TASK, WORK, Work, encode_curve, now, parse_json,
    read_required, write, write_json,
};
use super::meter::Meter;
use crate::error::ensure;
use crate::solver::{Objective, Options, Preconditioner};
use crate::{Error, Matrix, Result, npy};

enum Source<'a> {
    Lent(&'a dyn Objective),
    Boxed(Box<dyn Objective + 'a>),
    Stage {
        instance: Box<Instance<'a>>,
        index: usize,
    },
}

/// One problem in the hands of a solver that is not built in. It is an [`Objective`] on the suite's own kernels, which
/// counts and traces what is asked of it. So any method written against that trait runs on every family.
pub struct Task<'a> {
    problem: String,
    source: Source<'a>,
    start: Matrix,
    options: Options,
    pub(crate) meter: Arc<Meter>,
    opened: Instant,
    seed: u64,
    program: Option<Program>,
    /// One that the objective does not have of itself.
    preconditioner: Option<Box<dyn Preconditioner>>,
}

/// What a program needs to hand in its answer.
struct Program {
    folder: PathBuf,
    language: &'static str,
    opening_at: f64,
    opened_at: f64,
}

impl Task<'static> {
    /// Opens the folder that is this program's last argument, as `--external` passes it.
    pub fn from_arguments() -> Result<Self> {
        let folder = std::env::args_os().skip(1).next_back();
        Self::open(Path::new(&folder.ok_or(Error::Invalid(
            "expected a task folder as the last argument".into(),
        ))?))
    }

    /// Reads a task folder, and starts the solver's own clock.
    pub fn open(folder: &Path) -> Result<Self> {
        Self::open_from(folder, "Rust")
    }

    /// The same for a binding, whose solvers are written in another language.
    pub fn open_from(folder: &Path, language: &'static str) -> Result<Self> {
        let opening_at = now();
        let description: Description = parse_json(TASK, &read_required(folder, TASK)?)?;
        let Description {
            protocol,
            problem,
            instance,
            shape,
            parameters,
            ..
        } = &description;
        ensure!(
            *protocol == PROTOCOL,
            "{TASK} has protocol {protocol}, and this version of rdrsom reads {PROTOCOL}"
        );
        let start = npy::decode(&read_required(folder, "start.npy")?)
            .map_err(|cause| Error::in_file("start.npy", cause))?;
        ensure!(
            [start.rows(), start.cols()] == *shape,
            "start.npy does not have the shape in {TASK}"
        );
        let instance = Exported {
            folder,
            problem,
            instance,
            shape: *shape,
            parameters,
        }
        .open()?;
        ensure!(
            instance.stages()?[0].objective().manifold().shape() == start.shape(),
            "the data do not have the shape in {TASK}"
        );

        let mut options = Options::default()
            .with_tolerance(description.tolerance)
            .with_max_iterations(description.max_iterations);
        options.max_evaluations = description.max_evaluations;
        options.max_time = description
            .max_time_s
            .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let preconditioner = if description.has_preconditioner {
            instance.preconditioner(&start)?
        } else {
            None
        };
        let source = Source::Stage {
            instance: Box::new(instance),
            index: 0,
        };
        let program = Program {
            folder: folder.into(),
            language,
            opening_at,
            opened_at: now(),
        };
        Ok(Self {
            program: Some(program),
            preconditioner,
            seed: description.seed,
            ..Self::new(problem, source, start, options)
        })
    }
}

impl<'a> Task<'a> {
    fn new(problem: &str, source: Source<'a>, start: Matrix, options: Options) -> Self {
        Self {
            problem: problem.into(),
            source,
            start,
            options,
            meter: Arc::default(),
            opened: Instant::now(),
            seed: 0,
            program: None,
            preconditioner: None,
        }
    }

    pub(crate) fn lent(
        problem: &str,
        objective: &'a dyn Objective,
        start: Matrix,
        options: Options,
        seed: u64,
    ) -> Self {
        Self {
            seed,
            ..Self::new(problem, Source::Lent(objective), start, options)
        }
    }

    /// A stage of an instance, under its own protocol and outside any benchmark. A later stage starts from the point at
    /// which the `earlier` one ended.
    pub fn of_stage(
        instance: Instance<'a>,
        seed: u64,
        index: usize,
        earlier: Option<&Matrix>,
    ) -> Result<Self> {
        let protocol = instance.protocol();
        let first = instance.evaluated_start(seed)?;
        let tolerance = match protocol.tolerance {
            Tolerance::Relative(share) => share * first.gradient_norm,
            Tolerance::Absolute(norm) => norm,
        };
        let stage = instance
            .stage(index)
            .ok_or_else(|| Error::Invalid(format!("there is no stage {index}")))?;
        let mut start = first.x;
        if let Some(earlier) = earlier {
            start = stage.start_from(earlier);
            stage.objective().manifold().restore(&mut start);
        }
        let options = Options::default()
            .with_tolerance(stage.tolerance(tolerance))
            .with_max_iterations(protocol.max_iterations);
        let problem = instance.identity().family.clone();
        Ok(Self {
            seed,
            ..Self::new(
                &problem,
                Source::Stage {
                    instance: Box::new(instance),
                    index,
                },
                start,
                options,
            )
        })
    }

    /// Another form of the same objective, on the same meter.
    pub(super) fn on<'b>(&self, objective: Box<dyn Objective + 'b>) -> Task<'b> {
        Task {
            meter: self.meter.clone(),
            ..Task::new(
                &self.problem,
                Source::Boxed(objective),
                Matrix::empty(),
                self.options(),
            )
        }
    }

    /// The objective with nothing counted.
    pub(super) fn objective(&self) -> &dyn Objective {
        match &self.source {
            Source::Lent(objective) => *objective,
            Source::Boxed(objective) => &**objective,
            Source::Stage { instance, index } => instance
                .stage(*index)
                .expect("it was built on opening")
                .objective(),
        }
    }

    pub(super) fn own_preconditioner(&self) -> Option<&dyn Preconditioner> {
        self.preconditioner
            .as_deref()
            .or_else(|| self.objective().preconditioner())
    }

    /// The family's name, such as `maxcut` or `karcher`.
    pub fn problem(&self) -> &str {
        &self.problem
    }

    /// The point on the manifold from which every solver starts.
    pub fn start(&self) -> &Matrix {
        &self.start
    }

    /// The run's seed, for a method that draws random numbers.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    pub(super) fn tolerance(&self) -> f64 {
        self.options.tolerance
    }

    /// How long a function has left before it is stopped by force.
    pub fn time_until_stopped(&self) -> Option<Duration> {
        self.meter
            .log()
            .deadline
            .map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    /// The gradient norm to reach, the limits on iterations and time, and the flag that an interruption sets.
    pub fn options(&self) -> Options {
        self.options.clone()
    }

    /// Whether a method should stop, at this gradient norm after so many iterations. The last count is the one saved.
    pub fn is_done(&self, gradient_norm: f64, iterations: usize) -> bool {
        self.set_iterations(iterations);
        gradient_norm <= self.options.tolerance
            || iterations >= self.options.max_iterations
            || self
                .options
                .max_time
                .is_some_and(|limit| self.opened.elapsed() >= limit)
            || self
                .options
                .max_evaluations
                .is_some_and(|limit| self.meter.log().counts.evaluations() >= limit)
            || self.options.cancellation.is_cancelled()
    }

    /// Says how many iterations were made, for a method that does not ask [`is_done`](Self::is_done).
    pub fn set_iterations(&self, iterations: usize) {
        self.meter.log().iterations = Some(iterations);
    }

    /// Hands in a program's answer, with the time since the task was opened and the evaluations that were made.
    pub fn finish(&self, point: &Matrix, iterations: usize) -> Result<()> {
        self.set_iterations(iterations);
        let Some(Program {
            folder,
            language,
            opening_at,
            opened_at,
        }) = &self.program
        else {
            return Ok(());
        };
        let log = self.meter.log();
        let work = Work {
            time_s: Some(self.opened.elapsed().as_secs_f64()),
            iterations: Some(iterations),
            cost_evals: Some(log.counts.cost_evals),
            grad_evals: Some(log.counts.grad_evals),
            hess_evals: Some(log.counts.hess_evals),
            geometry_evals: Some(log.geometry_evals),
            skipped: None,
            language: Some(language.to_string()),
            opening_at: Some(*opening_at),
            opened_at: Some(*opened_at),
            finished_at: Some(now()),
        };
        log.reached
            .iter()
            .try_for_each(|reached| write(folder, REACHED, npy::encode(reached)))?;
        write(folder, "point.npy", npy::encode(point))?;
        write(folder, CURVE, encode_curve(&log))?;
        write_json(folder, WORK, &work)
    }

    /// Declines the problem. Whatever the solver then returns, the run is shown as skipped, with this reason.
    pub fn skip(&self, reason: &str) -> Result<()> {
        self.meter.log().skipped = Some(reason.into());
        let work = Work {
            skipped: Some(reason.into()),
            ..Work::default()
        };
        self.program
            .as_ref()
            .map_or(Ok(()), |program| write_json(&program.folder, WORK, &work))
    }
}
