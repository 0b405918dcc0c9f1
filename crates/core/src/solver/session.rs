//! The clock, counts and limits of one run.

use std::time::{Duration, Instant};

use super::deadline::Deadline;
use super::driver;
use super::objective::Objective;
use super::options::{Method, Options};
use super::outcome::{Counts, Progress, Solution, Status, SubspaceStep};
use super::point::Point;
use crate::Result;
use crate::error::ensure;
use crate::linalg::Matrix;
use crate::linalg::dense::packed;

type IterateObserver<'a> = &'a mut dyn FnMut(&Progress, &Matrix);

/// The clock, counts and limits of one run, which may go through several stages.
#[doc(hidden)]
pub struct Session<'a> {
    pub options: &'a Options,
    pub counts: Counts,

    /// The latest step, until it has been reported.
    pub(super) step: Option<SubspaceStep>,
    /// The largest size of the cost that the start of any stage has shown.
    pub(super) scale: f64,
    /// A constrained run's first penalty, over its usual one, and the feasibility of its latest iterate.
    pub(super) first_penalty: f64,
    pub(super) feasibility: Option<f64>,
    started: Instant,
    observer: &'a mut dyn FnMut(&Progress),
    iterate_observer: Option<IterateObserver<'a>>,
    /// While a stage runs on packed matrices, the rows of a plain one.
    pub(super) packed_rows: Option<usize>,
}

impl<'a> Session<'a> {
    pub fn new(options: &'a Options, observer: &'a mut dyn FnMut(&Progress)) -> Result<Self> {
        ensure!(
            options.tolerance_or(0.0) >= 0.0,
            "the tolerance must not be negative, but is {}",
            options.tolerance
        );
        options.trust_region.validate()?;
        Ok(Self {
            options,
            counts: Counts::default(),
            step: None,
            scale: 0.0,
            first_penalty: 1.0,
            feasibility: None,
            started: Instant::now(),
            observer,
            iterate_observer: None,
            packed_rows: None,
        })
    }

    pub(super) fn showing_iterates(self, observer: IterateObserver<'a>) -> Self {
        Self {
            iterate_observer: Some(observer),
            ..self
        }
    }

    /// Runs one stage for at most `iterations`, within the limits of the whole run.
    pub fn run(
        &mut self,
        objective: &dyn Objective,
        start: Matrix,
        method: Method,
        tolerance: f64,
        iterations: usize,
    ) -> Result<Solution> {
        driver::run(self, objective, start, method, tolerance, iterations)
    }

    /// Leaves what was done so far, such as drawing the start, off the clock.
    pub fn restart_clock(&mut self) {
        self.started = Instant::now();
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// Whether the run was cancelled or is out of time or of evaluations.
    pub(crate) fn halted(&self) -> Option<Status> {
        if self.options.cancellation.is_cancelled() {
            return Some(Status::Interrupted);
        } else if self
            .options
            .max_evaluations
            .is_some_and(|limit| self.counts.evaluations() >= limit)
        {
            return Some(Status::MaxEvaluations);
        }
        self.options
            .max_time
            .is_some_and(|limit| self.elapsed() >= limit)
            .then_some(Status::MaxTime)
    }

    pub fn deadline(&self) -> Deadline {
        let at = self
            .options
            .max_time
            .and_then(|limit| self.started.checked_add(limit));
        Deadline {
            at,
            cancellation: self.options.cancellation.clone(),
        }
    }

    /// Whether the run is halted or has used all its iterations.
    pub fn exhausted(&self) -> Option<Status> {
        self.halted()
            .or((self.counts.iterations >= self.options.max_iterations)
                .then_some(Status::MaxIterations))
    }

    fn progress(&mut self, cost: f64, gradient_norm: f64) -> Progress {
        Progress {
            step: self.step.take(),
            feasibility: self.feasibility.take(),
            ..Progress::new(self.counts, cost, gradient_norm, self.elapsed())
        }
    }

    pub fn report(&mut self, cost: f64, gradient_norm: f64) {
        let progress = self.progress(cost, gradient_norm);
        (self.observer)(&progress);
    }

    pub(super) fn report_iterate(&mut self, x: &Matrix, cost: f64, gradient_norm: f64) {
        let progress = self.progress(cost, gradient_norm);
        (self.observer)(&progress);
        if let Some(observer) = &mut self.iterate_observer {
            let unpacked = self.packed_rows.map(|rows| packed::unpack(x, rows));
            observer(&progress, unpacked.as_ref().unwrap_or(x));
        }
    }

    /// Passes on progress that was recorded elsewhere.
    pub fn replay(&mut self, progress: &Progress) {
        (self.observer)(progress);
    }

    /// The solution at `point`, with the counts and time of all stages so far.
    pub fn conclude(&self, point: Point, status: Status) -> Solution {
        Solution::new(
            point.x,
            status,
            Progress::new(self.counts, point.cost, point.gradient_norm, self.elapsed()),
        )
    }
}
