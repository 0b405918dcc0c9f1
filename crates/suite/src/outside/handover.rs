//! One task for an outside solver: hand it over, and judge the point that comes back.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{Duration, Instant};

use rdrsom_collection::Instance;
use rdrsom_problems::formats::plain::matrix_text;

use super::by_point::{self, Shortfall};
use super::command::External;
use super::hosted::Solver;
use super::process::{self, Ending, Finished, MARKER};
use super::tally::Tally;
use super::watch::{FirstRead, Liveness, PATIENCE};
use crate::files::private_folder;
use crate::linalg::Matrix;
use crate::npy;
use crate::record::{FEASIBILITY, finite};
use crate::solver::{
    Counts, Kkt, Objective, Options, Point, Progress, Solution, Status, constrained,
};
use crate::task::Task;
use crate::task::files::{self, Description, PROTOCOL, TASK, WORK, Work};
use crate::{Error, Result};

/// A solver is stopped by force this long after the time limit, plus a tenth of it, so that it can start up and write its point.
const GRACE: Duration = Duration::from_secs(2);
/// Where no limit is given, a run has this long, and this much more for each entry of its point.
const DEFAULT_LIMIT: Duration = Duration::from_secs(3600);
const DEFAULT_LIMIT_PER_ENTRY: Duration = Duration::from_millis(10);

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
    pub(crate) seed: u64,
    /// The limits of the whole run.
    pub(crate) options: &'a Options,
}

/// A stage's `work.json`. One that cannot be true is an error.
fn read_work(folder: &Path, process_time: Duration) -> Result<Work> {
    let Some(bytes) = files::read(folder, WORK, 1 << 20)? else {
        return Ok(Work::default());
    };
    let work: Work = files::parse_json(WORK, &bytes)?;
    let is_possible = work
        .time_s
        .is_none_or(|time| (0.0..=process_time.as_secs_f64()).contains(&time));
    is_possible.then_some(work).ok_or_else(|| {
        Error::in_file(
            WORK,
            "its time_s is negative, or longer than the process ran",
        )
    })
}

fn skipped(reason: &str) -> Abandoned {
    (
        Status::Skipped,
        Some(reason.trim())
            .filter(|reason| !reason.is_empty())
            .unwrap_or("it gave no reason")
            .into(),
    )
}

/// A program's time by its own marks, if they can be true. Whatever it did with its task before it opened it counts too.
fn marked_time(
    work: &Work,
    started_at: f64,
    first_read: Option<f64>,
    finished: &Finished,
) -> Option<Duration> {
    let opened = work.opened_at?;
    let opening = work.opening_at.unwrap_or(opened);
    let handed_in = work.finished_at?;
    let before = first_read.map_or(0.0, |first| (opening - first).max(0.0));
    let time = Duration::try_from_secs_f64(before + handed_in - opened).ok()?;
    [started_at, opening, opened, handed_in, files::now()]
        .is_sorted()
        .then_some(time.min(finished.time))
}

/// The cause of a function's failure, as it is saved. The rest of what it said may hold anything, and goes to the log.
fn cause_of(message: &str) -> String {
    let is_name = |name: &&str| {
        name.chars()
            .all(|c| c.is_ascii_alphanumeric() || "._".contains(c))
    };
    let raised = message
        .strip_prefix("it raised ")
        .and_then(|rest| rest.lines().next())
        .filter(is_name);
    raised.map_or("it returned an error".into(), |name| {
        format!("it raised {name}")
    })
}

impl Handover<'_> {
    /// When a stage is stopped by force, and how that is told.
    fn forced_stop(&self, task: &Task) -> (Duration, Abandoned) {
        let (rows, cols) = task.start().shape();
        let Some(left) = task.options().max_time else {
            let limit = DEFAULT_LIMIT + DEFAULT_LIMIT_PER_ENTRY.mul_f64(rows as f64 * cols as f64);
            let cause = format!(
                "it timed out at the default limit of {} s; --max-time sets another",
                limit.as_secs()
            );
            return (limit, (Status::MaxTime, cause));
        };
        (
            left + left / 10 + GRACE,
            (Status::MaxTime, "it timed out, and was stopped".into()),
        )
    }

    /// The stage under the limits of the whole run, less what earlier stages took.
    fn task(&self, start: &Matrix, tally: &Tally) -> Task<'_> {
        let iterations = self
            .options
            .max_iterations
            .saturating_sub(tally.iterations());
        let mut limits = self
            .options
            .clone()
            .with_tolerance(self.tolerance)
            .with_max_iterations(iterations);
        limits.max_evaluations = limits
            .max_evaluations
            .map(|limit| limit.saturating_sub(tally.evaluations()));
        limits.max_time = limits
            .max_time
            .map(|limit| limit.saturating_sub(tally.time));
        Task::lent(
            &self.instance.identity().family,
            self.objective,
            start.clone(),
            limits,
            self.seed,
        )
    }

    fn write_task(
        &self,
        folder: &Path,
        start: &Matrix,
        limits: &Options,
        channel: Option<[PathBuf; 2]>,
    ) -> Result<()> {
        let export = self.instance.export()?;
        let manifold = self.objective.manifold();
        export
            .files
            .iter()
            .try_for_each(|(name, content)| files::write(folder, name, content))?;
        let limits_of_values = self
            .objective
            .constraints()
            .map_or(&[][..], |own| own.limits());
        if !limits_of_values.is_empty() {
            let table = Matrix::from_fn(limits_of_values.len(), 3, |i, j| {
                let own = limits_of_values[i];
                [own.lower, own.upper, own.weight][j]
            });
            files::write(folder, "limits.npy", npy::encode(&table))?;
        }
        let description = Description {
            protocol: PROTOCOL,
            problem: export.problem,
            parameters: export.parameters,
            shape: [start.rows(), start.cols()],
            tolerance: self.tolerance,
            max_iterations: limits.max_iterations,
            max_time_s: limits.max_time.map(|left| left.as_secs_f64()),
            max_evaluations: limits.max_evaluations,
            has_preconditioner: self.objective.preconditioner().is_some(),
            constraints: limits_of_values.len(),
            retraction_order: manifold.retraction_order(),
            has_exp: manifold.exp(start, &start.zeros_like()).is_some(),
            has_log: manifold.log(start, start).is_some(),
            seed: self.seed,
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
    fn run_command(
        &self,
        external: &External,
        start: &Matrix,
        tally: &mut Tally,
    ) -> Result<Result<Matrix, Abandoned>> {
        let root = private_folder("rdrsom-task-")?;
        // The pipes lie beside the folder, so that a program which reads all its files does not wait on them.
        let folder = &root.path().join("task");
        let task = self.task(start, tally);
        let limits = task.options();
        std::fs::create_dir(folder).map_err(Error::io(folder))?;
        #[cfg(unix)]
        let mut channel =
            super::channel::Channel::open(root.path(), super::requests::Server::new(&task))
                .map_err(Error::io(root.path()))?;
        #[cfg(unix)]
        let paths = Some(channel.paths.clone());
        #[cfg(unix)]
        let mut serve = |pause| channel.serve(pause);
        #[cfg(not(unix))]
        let paths = None;
        #[cfg(not(unix))]
        let serve = |pause| Ok(std::thread::sleep(pause));
        self.write_task(folder, start, &limits, paths)?;

        let mut first_read = FirstRead::in_folder(folder);
        let mut liveness = Liveness::of(format!("{MARKER}={}", folder.display()).into());
        let mut pause = |pause| {
            first_read.poll();
            if limits.max_time.is_none() && liveness.has_hung(|| task.meter.log().span) {
                return Err(format!(
                    "it hung: it did nothing for {} s, the default limit, which --max-time lifts. A client must flush each request",
                    PATIENCE.as_secs()
                ));
            }
            serve(pause)
        };
        let (limit, timed_out) = self.forced_stop(&task);
        let started_at = files::now();
        let finished = match process::run(
            &external.words,
            folder,
            limit,
            &limits.cancellation,
            &mut pause,
        ) {
            Ok(finished) => finished,
            Err(error) => {
                let program = Path::new(&external.words[0])
                    .file_name()
                    .unwrap_or_default()
                    .display();
                return Ok(Err(failed(format!("cannot start {program}: {error}"))));
            }
        };
        let asked = Some(task.meter.log().clone()).filter(|log| log.first_request.is_some());
        let log = asked.or_else(|| files::read_curve(folder));
        log.iter().for_each(|log| tally.add_log(log));
        #[cfg(unix)]
        let unfinished = channel.unfinished().map(|stage| format!(" {stage}"));
        #[cfg(not(unix))]
        let unfinished = None::<String>;

        let mut solve_time = finished.time;
        let returned = match &finished.ending {
            Ending::Exited(status) if status.success() && unfinished.is_none() => {
                let work = read_work(folder, finished.time).unwrap_or_else(|error| {
                    tally
                        .warnings
                        .push(format!("{error}; its figures are left out"));
                    Work::default()
                });
                let marked = marked_time(&work, started_at, first_read.at, &finished);
                solve_time = marked.map_or(solve_time, |marked| {
                    marked.max(log.map_or(Duration::ZERO, |log| log.span))
                });
                let declined = work.skipped.as_deref().map(skipped);
                tally.add_work(work);
                declined.map_or_else(
                    || files::read_point(folder, start.shape()).map_err(failed),
                    Err,
                )
            }
            Ending::Exited(status) => Err(failed(format!(
                "it crashed{}, with {status}",
                unfinished.unwrap_or_default()
            ))),
            Ending::Faulted(cause) => Err(failed(cause)),
            Ending::TimedOut => Err(timed_out),
            Ending::Interrupted => Err(failed("it was interrupted")),
        };
        tally.time += finished.time;
        tally.solve_time += solve_time;
        tally.stderr = finished.stderr;
        tally.stdout = finished.stdout;
        Ok(returned)
    }

    fn run_hosted(
        &self,
        solver: &dyn Solver,
        start: &Matrix,
        tally: &mut Tally,
    ) -> Result<Matrix, Abandoned> {
        let task = self.task(start, tally);
        let (limit, timed_out) = self.forced_stop(&task);
        let opened = Instant::now();
        task.meter.log().deadline = opened.checked_add(limit);
        let returned =
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| solver.solve(&task)));
        let time = opened.elapsed();
        tally.time += time;
        tally.solve_time += time;
        let log = task.meter.log();
        tally.add_log(&log);
        tally.add_work(Work {
            iterations: log.iterations,
            language: Some(solver.language().into()),
            ..Work::default()
        });
        match (returned, &log.skipped) {
            (_, Some(reason)) => Err(skipped(reason)),
            (Ok(Ok(point)), _) => {
                files::validate_point("its point", point, start.shape()).map_err(failed)
            }
            _ if time >= limit => Err(timed_out),
            (Ok(Err(error)), _) => {
                tally.stderr = error.to_string().trim().into();
                Err(failed(cause_of(&tally.stderr)))
            }
            (Err(panic), _) => {
                let text = panic
                    .downcast_ref::<String>()
                    .map(String::as_str)
                    .or(panic.downcast_ref::<&str>().copied());
                tally.stderr = text.unwrap_or_default().into();
                Err(failed("it panicked"))
            }
        }
    }

    /// Some methods take one more step after they have met the tolerance. Unless that step did harm, the point that met it
    /// is their answer.
    fn answer(&self, returned: Matrix, tally: &mut Tally) -> Result<Point, Abandoned> {
        let last = self.judge(returned, tally)?;
        let earlier = tally
            .reached
            .take()
            .filter(|_| self.objective.constraints().is_none())
            .filter(|x| last.gradient_norm > self.tolerance && x.shape() == last.x.shape());
        let is_answer = |point: &Point| {
            point.gradient_norm <= self.tolerance
                && last.cost <= point.cost + 1e-12 * point.cost.abs()
        };
        Ok(earlier
            .and_then(|x| self.judge(x, &mut Tally::default()).ok())
            .filter(is_answer)
            .unwrap_or(last))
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
        Some(constrained::evaluated(self.objective, x))
            .filter(Point::is_finite)
            .ok_or(failed("the cost at its point is not finite"))
    }

    /// The status that a feasible point has earned, and why it is not `converged`. Work beyond a limit earns nothing.
    fn status(&self, shortfall: Option<Shortfall>, tally: &Tally) -> (Status, Option<String>) {
        let Options {
            max_time,
            max_iterations,
            ..
        } = self.options;
        let iterations = tally.iterations();
        let is_short = shortfall.is_some();
        let (earned, short) = shortfall.unzip();
        if max_time.is_some_and(|limit| tally.time >= limit) {
            let late = format!(
                "it took {:.3} s, which is past the time limit",
                tally.time.as_secs_f64()
            );
            (Status::MaxTime, short.or(Some(late)))
        } else if self
            .options
            .max_evaluations
            .is_some_and(|limit| tally.evaluations() + usize::from(is_short) > limit)
        {
            (
                Status::MaxEvaluations,
                Some(format!(
                    "it made {} evaluations, and so reached the limit",
                    tally.evaluations()
                )),
            )
        } else if iterations > *max_iterations {
            (
                Status::MaxIterations,
                Some(format!(
                    "it took {iterations} iterations, and {max_iterations} are allowed"
                )),
            )
        } else if is_short && iterations == *max_iterations {
            (Status::MaxIterations, short)
        } else {
            (earned.unwrap_or(Status::Converged), short)
        }
    }

    /// Why a point has not converged, if it has not, and under constraints the multipliers that go with it.
    fn shortfall(
        &self,
        start: &Matrix,
        point: &mut Point,
    ) -> Result<(Option<Shortfall>, Option<Kkt>)> {
        if let Some(constraints) = self.objective.constraints() {
            let options = self.options.clone().with_tolerance(self.tolerance);
            let optimum = self.instance.reference().optimum;
            let verdict = by_point::judge(
                self.objective,
                constraints,
                [start, &point.x],
                optimum,
                &options,
            )?;
            point.gradient_norm = f64::NAN;
            return Ok((verdict.shortfall, verdict.nearest.kkt));
        }
        let short = format!(
            "it stopped at a gradient norm of {:.1e}, and the tolerance is {:.1e}",
            point.gradient_norm, self.tolerance
        );
        Ok((
            (point.gradient_norm > self.tolerance).then_some((Status::Stalled, short)),
            None,
        ))
    }

    /// Fails only if the task cannot be written. Whatever the solver does wrong is a status.
    pub(crate) fn run(
        &self,
        outsider: &Outsider,
        mut start: Matrix,
        tally: &mut Tally,
    ) -> Result<Solution> {
        self.objective.manifold().restore(&mut start);
        tally.infeasibility = None;
        tally.reached = None;
        let returned = match outsider {
            Outsider::Command(external) => self.run_command(external, &start, tally)?,
            Outsider::Hosted(solver) => self.run_hosted(&**solver, &start, tally),
        };
        let (status, point, kkt);
        ((status, tally.failure), point, kkt) = match returned.and_then(|x| self.answer(x, tally)) {
            Ok(mut point) => {
                let (shortfall, kkt) = self.shortfall(&start, &mut point)?;
                (self.status(shortfall, tally), point, kkt)
            }
            Err((status, cause)) => ((status, Some(cause)), Point::new(start), None),
        };
        let progress = Progress::new(
            Counts::default(),
            point.cost,
            point.gradient_norm,
            tally.time,
        );
        let mut solution = Solution::new(point.x, status, progress);
        solution.kkt = kkt;
        Ok(solution)
    }
}
