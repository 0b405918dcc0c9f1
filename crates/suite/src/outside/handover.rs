//! One task for an outside solver: hand it over, and judge the point that comes back.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{Duration, Instant};

use rdrsom_collection::Instance;
use rdrsom_problems::formats::plain::matrix_text;

use super::command::External;
use super::hosted::Solver;
use super::process::{self, Ending};
use super::tally::Tally;
use crate::linalg::Matrix;
use crate::npy;
use crate::record::finite;
use crate::solver::{Counts, Objective, Options, Point, Progress, Solution, Status};
use crate::task::Task;
use crate::task::files::{self, Description, PROTOCOL, TASK, WORK, Work};
use crate::{Error, Result};

/// The largest norm of the constraints' violation that a returned point may have.
pub const FEASIBILITY: f64 = 1e-6;
/// A command is killed this long after the time limit, plus a tenth of it, so that it can start up and write its point.
const GRACE: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub enum Outsider {
    Command(External),
    Hosted(Rc<dyn Solver>),
}

/// A run that ends with no point to judge, and why.
type Abandoned = (Status, String);

fn failed(cause: impl ToString) -> Abandoned {
    (Status::Failed, cause.to_string())
}

/// One stage of an instance, on its way to an outside solver.
pub(crate) struct Handover<'a> {
    pub(crate) instance: &'a Instance<'a>,
    pub(crate) objective: &'a dyn Objective,
    pub(crate) tolerance: f64,
    /// The limits of the whole run.
    pub(crate) options: &'a Options,
}

/// A stage's `work.json`. One that cannot be true is an error.
fn read_work(folder: &Path, process_time: Duration) -> Result<Work> {
    let Some(bytes) = files::read(folder, WORK, 1 << 20)? else { return Ok(Work::default()) };
    let work: Work = files::parse_json(WORK, &bytes)?;
    let is_possible = work.time_s.is_none_or(|time| (0.0..=process_time.as_secs_f64()).contains(&time));
    is_possible
        .then_some(work)
        .ok_or_else(|| Error::in_file(WORK, "its time_s is negative, or longer than the process ran"))
}

impl Handover<'_> {
    /// The stage under the limits of the whole run, less what earlier stages took.
    fn task(&self, start: &Matrix, tally: &Tally) -> Task<'_> {
        let iterations = self.options.max_iterations.saturating_sub(tally.iterations());
        let mut limits = self.options.clone().with_tolerance(self.tolerance).with_max_iterations(iterations);
        limits.max_time = limits.max_time.map(|limit| limit.saturating_sub(tally.time));
        Task::lent(&self.instance.identity().family, self.objective, start.clone(), limits)
    }

    fn write_task(&self, folder: &Path, start: &Matrix, limits: &Options, channel: Option<[PathBuf; 2]>) -> Result<()> {
        let export = self.instance.export()?;
        let manifold = self.objective.manifold();
        export.files.iter().try_for_each(|(name, content)| files::write(folder, name, content))?;
        let description = Description {
            protocol: PROTOCOL,
            problem: export.problem,
            parameters: export.parameters,
            shape: [start.rows(), start.cols()],
            tolerance: self.tolerance,
            max_iterations: limits.max_iterations,
            max_time_s: limits.max_time.map(|left| left.as_secs_f64()),
            threads: rayon::current_num_threads(),
            instance: self.instance.identity().label.to_string(),
            dimension: manifold.dimension(),
            typical_distance: manifold.typical_distance(),
            channel,
        };
        files::write(folder, "start.npy", npy::encode(start))?;
        files::write(folder, "start.txt", matrix_text(start))?;
        files::write_json(folder, TASK, &description)
    }

    /// Fails only if the task cannot be written.
    fn run_command(&self, external: &External, start: &Matrix, tally: &mut Tally) -> Result<Result<Matrix, Abandoned>> {
        let temporary = std::env::temp_dir();
        let root = tempfile::Builder::new().prefix("rdrsom-task-").tempdir().map_err(Error::io(&temporary))?;
        // The pipes lie beside the folder, so that a program which reads all its files does not wait on them.
        let folder = &root.path().join("task");
        let task = self.task(start, tally);
        let limits = task.options();
        std::fs::create_dir(folder).map_err(Error::io(folder))?;
        #[cfg(unix)]
        let mut channel = super::channel::Channel::open(root.path(), super::requests::Server::new(&task))
            .map_err(Error::io(root.path()))?;
        #[cfg(unix)]
        let (paths, mut pause) = (Some(channel.paths.clone()), |pause| channel.serve(pause));
        #[cfg(not(unix))]
        let (paths, mut pause) = (None, |pause| Ok(std::thread::sleep(pause)));
        self.write_task(folder, start, &limits, paths)?;

        let (limit, words) = (limits.max_time.map(|left| left + left / 10 + GRACE), &external.words);
        let finished = match process::run(words, folder, limit, &limits.cancellation, &mut pause) {
            Ok(finished) => finished,
            Err(error) => return Ok(Err(failed(format!("cannot start {}: {error}", words[0])))),
        };
        (tally.time, tally.stderr, tally.stdout) = (tally.time + finished.time, finished.stderr, finished.stdout);
        let asked = Some(task.meter.log().clone()).filter(|log| log.first_request.is_some());
        asked.or_else(|| files::read_curve(folder)).inspect(|log| tally.add_log(log));
        #[cfg(unix)]
        let unfinished = channel.unfinished().map(|stage| format!(" {stage}"));
        #[cfg(not(unix))]
        let unfinished = None::<String>;
        Ok(match finished.ending {
            Ending::Exited(status) if status.success() && unfinished.is_none() => {
                let work = read_work(folder, finished.time).unwrap_or_else(|error| {
                    tally.warnings.push(format!("{error}; its figures are left out"));
                    Work::default()
                });
                let skipped = work.skipped.clone().map(|reason| Err((Status::Skipped, reason)));
                tally.add_work(work);
                skipped.unwrap_or_else(|| files::read_point(folder, start.shape()).map_err(failed))
            }
            Ending::Exited(status) => {
                Err(failed(format!("it crashed{}, with {status}", unfinished.unwrap_or_default())))
            }
            Ending::Faulted(cause) => Err(failed(cause)),
            Ending::TimedOut => Err((Status::MaxTime, "it timed out, and was killed".into())),
            Ending::Interrupted => Err(failed("it was interrupted")),
        })
    }

    fn run_hosted(&self, solver: &dyn Solver, start: &Matrix, tally: &mut Tally) -> Result<Matrix, Abandoned> {
        let task = self.task(start, tally);
        let opened = Instant::now();
        let returned = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| solver.solve(&task)));
        tally.time += opened.elapsed();
        let log = task.meter.log();
        tally.add_log(&log);
        tally.add_work(Work { iterations: log.iterations, ..Work::default() });
        let point = match (returned, &log.skipped) {
            (_, Some(reason)) => return Err((Status::Skipped, reason.clone())),
            (Ok(Ok(point)), _) => point,
            // Of a traceback, the last line is the cause.
            (Ok(Err(error)), _) => {
                tally.stderr = error.to_string().trim().into();
                return Err(failed(tally.stderr.lines().last().unwrap_or("it gave an error")));
            }
            (Err(panic), _) => {
                let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
                return Err(failed(format!("it panicked: {}", text.unwrap_or("no message"))));
            }
        };
        files::validate_point("its point", point, start.shape()).map_err(failed)
    }

    /// The solver's point with its cost and gradient, unless it cannot be judged.
    fn judge(&self, mut x: Matrix, tally: &mut Tally) -> Result<Point, Abandoned> {
        let manifold = self.objective.manifold();
        let infeasibility = manifold.infeasibility(&x);
        tally.infeasibility = finite(infeasibility);
        if infeasibility.is_nan() || infeasibility > FEASIBILITY {
            return Err(failed(format!(
                "its point is infeasible: it violates the constraints by {infeasibility:.1e}, and {FEASIBILITY:e} is allowed"
            )));
        }
        // What is left of the violation must not lower the cost.
        manifold.restore(&mut x);
        Some(Point::evaluated(self.objective, x))
            .filter(Point::is_finite)
            .ok_or(failed("the cost at its point is not finite"))
    }

    /// The status that a feasible point has earned, and why it is not `converged`. Work beyond a limit earns nothing.
    fn status(&self, point: &Point, tally: &Tally) -> (Status, Option<String>) {
        let (Options { max_time, max_iterations, .. }, iterations) = (self.options, tally.iterations());
        let is_short = point.gradient_norm > self.tolerance;
        let short = format!(
            "it stopped at a gradient norm of {:.1e}, and the tolerance is {:e}",
            point.gradient_norm, self.tolerance
        );
        if max_time.is_some_and(|limit| tally.time >= limit) {
            let late = format!("it took {:.3} s, which is past the time limit", tally.time.as_secs_f64());
            (Status::MaxTime, Some(if is_short { short } else { late }))
        } else if iterations > *max_iterations {
            (Status::MaxIterations, Some(format!("it took {iterations} iterations, and {max_iterations} are allowed")))
        } else if is_short {
            (if iterations == *max_iterations { Status::MaxIterations } else { Status::Stalled }, Some(short))
        } else {
            (Status::Converged, None)
        }
    }

    /// Fails only if the task cannot be written. Whatever the solver does wrong is a status.
    pub(crate) fn run(&self, outsider: &Outsider, mut start: Matrix, tally: &mut Tally) -> Result<Solution> {
        self.objective.manifold().restore(&mut start);
        tally.infeasibility = None;
        let returned = match outsider {
            Outsider::Command(external) => self.run_command(external, &start, tally)?,
            Outsider::Hosted(solver) => self.run_hosted(&**solver, &start, tally),
        };
        let (status, point);
        ((status, tally.failure), point) = match returned.and_then(|x| self.judge(x, tally)) {
            Ok(point) => (self.status(&point, tally), point),
            Err((status, cause)) => ((status, Some(cause)), Point::new(start)),
        };
        Ok(Solution::new(
            point.x,
            status,
            Progress::new(Counts::default(), point.cost, point.gradient_norm, tally.time),
        ))
    }
}
