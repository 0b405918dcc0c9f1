//! The one loop that owns stopping, counting, timing and observers.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::barzilai_borwein::BarzilaiBorwein;
use super::bfgs::Bfgs;
use super::conjugate_gradient::ConjugateGradient;
use super::growing::GrowingRdrsom;
use super::in_place_rdrsom::InPlaceRdrsom;
use super::rdrsom::Rdrsom;
use super::trust_region::TrustRegion;
use super::{Along, Curvatures, InPlace, Method, Objective, Options, Point};
use crate::Result;
use crate::error::ensure;
use crate::linalg::{Matrix, Term, memory, packed};
use crate::manifold::Manifold;

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// The tolerance was met.
    Converged,
    /// The iteration cap was reached.
    MaxIterations,
    /// The time limit was reached.
    MaxTime,
    /// No step could make progress.
    Stalled,
    /// The run was cancelled.
    Interrupted,
    /// The objective or its derivatives were not finite.
    NumericalError,
}

impl std::fmt::Display for Status {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(formatter)
    }
}

/// The work done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Iterations; for trust regions, the outer ones.
    pub iterations: usize,
    /// Values of the objective.
    pub cost_evals: usize,
    /// Gradients, RDRSOM's probes included.
    pub grad_evals: usize,
    /// Hessian products.
    pub hess_evals: usize,
}

/// What an observer sees at the start and after each iteration.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The work done so far.
    pub counts: Counts,
    /// The objective's value.
    pub cost: f64,
    /// The Riemannian gradient's norm.
    pub gradient_norm: f64,
    /// The time since the run began.
    pub elapsed: Duration,
    /// For a solve that stops on a gap: an estimate of it.
    pub gap: Option<f64>,
}

/// Where a run ended, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The last accepted point.
    pub x: Matrix,
    /// The objective's value there.
    pub cost: f64,
    /// The Riemannian gradient's norm there.
    pub gradient_norm: f64,
    /// Why the run ended.
    pub status: Status,
    /// The work done.
    pub counts: Counts,
    /// The time taken.
    pub time: Duration,
}

/// Minimises `objective` from `start`, which is first moved onto the manifold.
pub fn minimize(objective: &dyn Objective, start: &Matrix, method: Method, options: &Options) -> Result<Solution> {
    minimize_observed(objective, start, method, options, &mut |_| ())
}

/// [`minimize`], calling `observer` at the start and after each iteration.
pub fn minimize_observed(
    objective: &dyn Objective,
    start: &Matrix,
    method: Method,
    options: &Options,
    observer: &mut dyn FnMut(&Progress),
) -> Result<Solution> {
    Session::new(options, observer)?.run(objective, start.clone(), method, options.tolerance, options.max_iterations)
}

/// The clock, counts and limits of one run, which may go through several stages.
pub(crate) struct Session<'a> {
    pub(crate) options: &'a Options,
    pub(crate) counts: Counts,
    pub(crate) gap: Option<f64>,
    started: Instant,
    observer: &'a mut dyn FnMut(&Progress),
}

impl<'a> Session<'a> {
    pub(crate) fn new(options: &'a Options, observer: &'a mut dyn FnMut(&Progress)) -> Result<Self> {
        ensure!(options.tolerance >= 0.0, "the tolerance must not be negative, but is {}", options.tolerance);
        Ok(Self { options, counts: Counts::default(), gap: None, started: Instant::now(), observer })
    }

    /// Leaves what was done so far, such as drawing the start, off the clock.
    pub(crate) fn restart_clock(&mut self) {
        self.started = Instant::now();
    }

    pub(crate) fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// Whether the run was cancelled or is out of time.
    pub(crate) fn halted(&self) -> Option<Status> {
        if self.options.cancellation.is_cancelled() {
            return Some(Status::Interrupted);
        }
        self.options.max_time.is_some_and(|limit| self.elapsed() >= limit).then_some(Status::MaxTime)
    }

    /// Whether even the little time for winding up after a time limit is gone.
    pub(crate) fn is_overdue(&self) -> bool {
        let grace = |limit: Duration| limit.saturating_add(limit / 50 + Duration::from_millis(100));
        self.options.cancellation.is_cancelled()
            || self.options.max_time.is_some_and(|limit| self.elapsed() >= grace(limit))
    }

    /// Whether the run is halted or has used all its iterations.
    pub(crate) fn exhausted(&self) -> Option<Status> {
        self.halted().or((self.counts.iterations >= self.options.max_iterations).then_some(Status::MaxIterations))
    }

    pub(crate) fn report(&mut self, cost: f64, gradient_norm: f64) {
        let progress = Progress { counts: self.counts, cost, gradient_norm, elapsed: self.elapsed(), gap: self.gap };
        (self.observer)(&progress);
    }

    /// Passes on the progress that an outside solver recorded.
    #[cfg(feature = "constrained")]
    pub(crate) fn replay(&mut self, progress: &Progress) {
        (self.observer)(progress);
    }

    /// The solution at `point`, with the counts and time of all stages so far.
    pub(crate) fn conclude(&self, point: Point, status: Status) -> Solution {
        let Point { x, cost, gradient_norm, .. } = point;
        Solution { x, cost, gradient_norm, status, counts: self.counts, time: self.elapsed() }
    }

    /// Runs one stage for at most `iterations`, within the limits of the whole run.
    pub(crate) fn run(
        &mut self,
        objective: &dyn Objective,
        mut start: Matrix,
        method: Method,
        tolerance: f64,
        iterations: usize,
    ) -> Result<Solution> {
        let manifold = objective.manifold();
        let (rows, cols) = manifold.shape();
        ensure!(rows > 0 && cols > 0, "the manifold has no rows or no columns");
        ensure!(
            start.shape() == (rows, cols),
            "the start is {} by {}, but the problem needs {rows} by {cols}",
            start.rows(),
            start.cols()
        );
        method.validate()?;
        if let Some(packed) = objective.packed() {
            start = packed::pack(&start);
            let solution = self.run(&*packed, start, method, tolerance, iterations)?;
            return Ok(Solution { x: packed::unpack(&solution.x, rows), ..solution });
        }
        memory::ensure_fits(method.matrices(), rows, cols)?;
        manifold.restore(&mut start);
        let last_iteration = self.counts.iterations.saturating_add(iterations);
        let mut point = Point::new(start);
        let mut oracle = Oracle { objective, manifold, tolerance, session: self };
        oracle.evaluate(&mut point, &[], &mut []);
        let mut stepper = stepper(method, objective, &point);
        let status = loop {
            oracle.session.report(point.cost, point.gradient_norm);
            if !point.is_finite() {
                break Status::NumericalError;
            } else if point.gradient_norm <= tolerance {
                break Status::Converged;
            } else if let Some(status) = oracle.session.exhausted() {
                break status;
            } else if oracle.session.counts.iterations >= last_iteration {
                break Status::MaxIterations;
            } else if let Err(status) = stepper.step(&mut oracle, &mut point) {
                break status;
            }
            oracle.session.counts.iterations += 1;
        };
        Ok(self.conclude(point, status))
    }
}

/// A method's state between iterations.
pub(super) trait Stepper {
    /// Does one iteration from `point`, or says why the run must end there.
    fn step(&mut self, oracle: &mut Oracle, point: &mut Point) -> Result<(), Status>;
}

fn stepper<'a>(method: Method, objective: &'a dyn Objective, start: &Point) -> Box<dyn Stepper + 'a> {
    let manifold = objective.manifold();
    match method {
        Method::RDRSOM if let Some(passes) = objective.in_place() => {
            Box::new(InPlaceRdrsom::new(passes, manifold, start))
        }
        Method::Rdrsom { past_steps, curvature } => Box::new(Rdrsom::new(manifold, start, past_steps, curvature)),
        Method::RdrsomGrowing { max_dimension } => Box::new(GrowingRdrsom::new(manifold, start, max_dimension)),
        Method::TrustRegion => Box::new(TrustRegion::new(manifold, start)),
        Method::ConjugateGradient => Box::new(ConjugateGradient::new(objective.in_place(), manifold, start)),
        Method::Bfgs => Box::new(Bfgs::new(manifold, start)),
        Method::BarzilaiBorwein => Box::new(BarzilaiBorwein::new(objective.in_place(), manifold, start)),
    }
}

/// A method's only way to the objective, so that nothing goes uncounted.
pub(super) struct Oracle<'a, 'b> {
    objective: &'a dyn Objective,
    pub(super) manifold: &'a dyn Manifold,
    pub(super) tolerance: f64,
    session: &'a mut Session<'b>,
}

impl Oracle<'_, '_> {
    fn evaluate(&mut self, point: &mut Point, against: &[&Matrix], products: &mut [f64]) {
        self.session.counts.cost_evals += 1;
        self.gradient(point, against, products);
    }

    /// Evaluates a point whose cost goes unused.
    pub(super) fn gradient(&mut self, point: &mut Point, against: &[&Matrix], products: &mut [f64]) {
        self.session.counts.grad_evals += 1;
        self.objective.evaluate(point, against, products);
    }

    /// Retracts `step` from `from` into `trial`, and evaluates it.
    pub(super) fn try_step(
        &mut self,
        from: &Point,
        step: &[Term],
        trial: &mut Point,
        against: &[&Matrix],
        products: &mut [f64],
    ) {
        self.manifold.retract(&from.x, step, &mut trial.x);
        self.evaluate(trial, against, products);
    }

    pub(super) fn hessian(&mut self, point: &Point, v: &Matrix, product: &mut Matrix) -> f64 {
        self.session.counts.hess_evals += 1;
        self.objective.riemannian_hessian(point, v, product)
    }

    pub(super) fn probe(
        &mut self,
        current: &Point,
        previous: &mut Point,
        distance: f64,
        step: &mut Matrix,
    ) -> Curvatures {
        self.session.counts.grad_evals += 1;
        self.objective.probe(current, previous, distance, step)
    }

    pub(super) fn evaluate_over(&mut self, passes: &dyn InPlace, point: &mut Point, along: Along) -> [f64; 2] {
        self.session.counts.cost_evals += 1;
        self.session.counts.grad_evals += 1;
        passes.evaluate_over(point, along)
    }

    /// Takes `point` back to `earlier`, whose gradient a rejected trial overwrote, and leaves the trial there.
    pub(super) fn go_back(&mut self, passes: &dyn InPlace, point: &mut Point, earlier: &mut Matrix) {
        std::mem::swap(&mut point.x, earlier);
        self.evaluate_over(passes, point, Along::Nothing);
    }

    /// Stands for a probe, and is counted as one.
    pub(super) fn curvature(&mut self, passes: &dyn InPlace, point: &Point, v: &Matrix) -> f64 {
        self.session.counts.grad_evals += 1;
        passes.curvature(point, v)
    }

    pub(super) fn halted(&self) -> Option<Status> {
        self.session.halted()
    }
}

/// The change in `cost` that rounding can hide. Near a solution real decreases fall below it, and a test that ignored
/// this would reject good steps until the method stalled.
pub(super) fn rounding_slack(cost: f64) -> f64 {
    1e3 * f64::EPSILON * cost.abs().max(1.0)
}

/// The actual over the predicted decrease, or minus infinity if the trial is not finite.
pub(super) fn agreement(cost: f64, trial: &Point, predicted: f64) -> f64 {
    let slack = rounding_slack(cost);
    if trial.is_finite() { (cost - trial.cost + slack) / (predicted + slack) } else { f64::NEG_INFINITY }
}

/// Why a method gives up when even its shortest `trial` step fails.
pub(super) fn failure(trial: &Point) -> Status {
    if trial.is_finite() { Status::Stalled } else { Status::NumericalError }
}

/// The length of a first step, when nothing is known about curvature.
pub(super) fn first_step_length(manifold: &dyn Manifold) -> f64 {
    manifold.typical_distance() / 8.0
}
