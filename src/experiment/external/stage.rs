//! One task for an outside solver: write it, run the command, and judge the point that comes back.

use std::path::Path;
use std::time::Duration;

use super::command::External;
use super::process::{self, Ending};
use crate::experiment::record::{Record, finite};
use crate::input::npy;
use crate::linalg::Matrix;
use crate::solver::{Counts, Objective, Options, Point, Solution, Status};
use crate::task::files::{self, Description, PROTOCOL, TASK, WORK, Work};
use crate::task::model::ModelData;
use crate::{Error, Result};

/// The largest norm of the constraints' violation that a returned point may have.
pub(crate) const FEASIBILITY: f64 = 1e-6;
/// A command is killed this long after the time limit, plus a tenth of it, so that it can start up and write its point.
const GRACE: Duration = Duration::from_secs(2);

/// What the stages of one run have taken, and how the last one ended.
#[derive(Default)]
pub(crate) struct Account {
    time: Duration,
    work: Option<Work>,
    /// Of the point as it was returned.
    pub(crate) infeasibility: Option<f64>,
    failure: Option<String>,
    stderr: String,
    pub(crate) warnings: Vec<String>,
}

impl Account {
    /// Puts the solver's word in place of the counts, and adds why it did not converge.
    pub(crate) fn annotate(&self, record: &mut Record, external: &External) {
        let Work { time_s, iterations, cost_evals, grad_evals, hess_evals } = self.work.unwrap_or_default();
        *record = Record {
            iterations,
            cost_evals,
            grad_evals,
            hess_evals,
            probes: None,
            time_reported_s: time_s,
            command_hash: Some(external.hash.clone()),
            failure: self.failure.clone(),
            stderr: Some(self.stderr.clone()).filter(|text| !text.is_empty() && self.failure.is_some()),
            ..std::mem::take(record)
        };
    }

    fn iterations(&self) -> usize {
        self.work.and_then(|work| work.iterations).unwrap_or(0)
    }

    /// Adds a stage's `work.json`. One that cannot be true is left out, with a warning.
    fn add_work(&mut self, folder: &Path, process_time: Duration) {
        let read = || {
            let Some(bytes) = files::read(folder, WORK, 1 << 20)? else { return Ok(Work::default()) };
            let work: Work = files::parse_json(WORK, &bytes)?;
            let is_possible = work.time_s.is_none_or(|time| (0.0..=process_time.as_secs_f64()).contains(&time));
            is_possible
                .then_some(work)
                .ok_or_else(|| Error::in_file(WORK, "its time_s is negative, or longer than the process ran"))
        };
        let work = read().unwrap_or_else(|error: Error| {
            self.warnings.push(format!("{error}; its figures are left out"));
            Work::default()
        });
        self.work = Some(self.work.map_or(work, |earlier| earlier.plus(work)));
    }
}

pub(crate) struct Stage<'a> {
    pub(crate) external: &'a External,
    pub(crate) model: ModelData<'a>,
    pub(crate) objective: &'a dyn Objective,
    pub(crate) tolerance: f64,
    /// The limits of the whole run.
    pub(crate) options: &'a Options,
}

impl Stage<'_> {
    fn write_task(&self, folder: &Path, start: &Matrix, account: &Account) -> Result<()> {
        let (problem, parameters) = self.model.write(folder)?;
        let description = Description {
            protocol: PROTOCOL,
            problem: problem.into(),
            parameters,
            shape: [start.rows(), start.cols()],
            tolerance: self.tolerance,
            max_iterations: self.options.max_iterations.saturating_sub(account.iterations()),
            max_time_s: self.time_left(account).map(|left| left.as_secs_f64()),
            threads: rayon::current_num_threads(),
        };
        files::write(folder, "start.npy", npy::encode(start))?;
        files::write(folder, "start.txt", files::matrix_text(start))?;
        files::write_json(folder, TASK, &description)
    }

    fn time_left(&self, account: &Account) -> Option<Duration> {
        self.options.max_time.map(|limit| limit.saturating_sub(account.time))
    }

    /// The solver's point with its cost and gradient, or why there is none.
    fn answer(&self, folder: &Path, account: &mut Account) -> Result<Point, String> {
        let (limit, words) = (self.time_left(account).map(|left| left + left / 10 + GRACE), &self.external.words);
        let finished = process::run(words, folder, limit, &self.options.cancellation)
            .map_err(|error| format!("cannot start {}: {error}", words[0]))?;
        (account.time, account.stderr) = (account.time + finished.time, finished.stderr);
        match finished.ending {
            Ending::Exited(status) if status.success() => account.add_work(folder, finished.time),
            Ending::Exited(status) => return Err(format!("it crashed, with {status}")),
            Ending::TimedOut => return Err("it timed out, and was killed".into()),
            Ending::Interrupted => return Err("it was interrupted".into()),
        }
        let manifold = self.objective.manifold();
        let mut x = files::read_point(folder, manifold.shape()).map_err(|error| error.to_string())?;
        let infeasibility = manifold.infeasibility(&x);
        account.infeasibility = finite(infeasibility);
        if infeasibility.is_nan() || infeasibility > FEASIBILITY {
            return Err(format!(
                "its point is infeasible: it violates the constraints by {infeasibility:.1e}, and {FEASIBILITY:e} is allowed"
            ));
        }
        // What is left of the violation must not lower the cost.
        manifold.restore(&mut x);
        Some(Point::evaluated(self.objective, x))
            .filter(Point::is_finite)
            .ok_or("the cost at its point is not finite".into())
    }

    /// The status that a feasible point has earned.
    fn status(&self, point: &Point, account: &Account) -> Status {
        if point.gradient_norm <= self.tolerance {
            Status::Converged
        } else if self.time_left(account) == Some(Duration::ZERO) {
            Status::MaxTime
        } else if account.iterations() >= self.options.max_iterations {
            Status::MaxIterations
        } else {
            Status::Stalled
        }
    }

    /// Fails only if the task cannot be written. Whatever the solver does wrong is a status.
    pub(crate) fn run(&self, mut start: Matrix, account: &mut Account) -> Result<Solution> {
        self.objective.manifold().restore(&mut start);
        let folder =
            tempfile::Builder::new().prefix("rdrsom-task-").tempdir().map_err(Error::io(&std::env::temp_dir()))?;
        self.write_task(folder.path(), &start, account)?;
        account.infeasibility = None;
        let (point, status) = match self.answer(folder.path(), account) {
            Ok(point) => {
                let (status, norm) = (self.status(&point, account), point.gradient_norm);
                account.failure = (status != Status::Converged).then(|| {
                    format!("it stopped at a gradient norm of {norm:.1e}, and the tolerance is {:e}", self.tolerance)
                });
                (point, status)
            }
            Err(cause) => {
                account.failure = Some(cause);
                (Point::new(start), Status::Failed)
            }
        };
        let Point { x, cost, gradient_norm, .. } = point;
        Ok(Solution { x, cost, gradient_norm, status, counts: Counts::default(), time: account.time })
    }
}
