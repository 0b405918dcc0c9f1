//! The one loop, which picks a method and owns stopping, timing and observers.

use super::methods::barzilai_borwein::BarzilaiBorwein;
use super::methods::bfgs::{self, Bfgs};
use super::methods::conjugate_gradient::ConjugateGradient;
use super::methods::rdrsom::{Growing, Overwriting, PastSteps, Rdrsom};
use super::methods::trust_region::TrustRegion;
use super::objective::{Objective, Shortcuts};
use super::options::{Curvature, Method, Options};
use super::oracle::{Oracle, Stepper};
use super::outcome::{Progress, Solution, Status};
use super::point::Point;
use super::session::Session;
use super::stagnation::Stagnation;
use crate::Result;
use crate::error::ensure;
use crate::linalg::dense::packed;
use crate::linalg::{Matrix, memory, parallel};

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
    let mut session = Session::new(options, observer)?;
    let mut run = || session.run(objective, start.clone(), method, options.tolerance, options.max_iterations);
    if options.single_threaded { parallel::sequentially(run) } else { run() }
}

impl Session<'_> {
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
        if let Some(packed) = objective.shortcuts().and_then(Shortcuts::packed) {
            start = packed::pack(&start);
            let solution = self.run(&*packed, start, method, tolerance, iterations)?;
            return Ok(Solution { x: packed::unpack(&solution.x, rows), ..solution });
        }
        memory::ensure_fits(method.matrices(), rows, cols)?;
        manifold.restore(&mut start);
        let last_iteration = self.counts.iterations.saturating_add(iterations);
        let mut point = Point::new(start);
        let mut oracle = Oracle::starting_at(&mut point, objective, tolerance, self);
        let mut stepper = stepper(method, &oracle, &point);
        // The built-in problems' derivatives are right, and the paper's protocol runs them to its caps.
        let mut stagnation = objective.shortcuts().is_none().then(|| Stagnation::new(&oracle, &point));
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
            } else if stagnation.as_mut().is_some_and(|stagnation| stagnation.is_reached(&oracle, &point)) {
                break Status::Stalled;
            } else if let Err(status) = stepper.step(&mut oracle, &mut point) {
                break status;
            }
            oracle.session.counts.iterations += 1;
        };
        Ok(oracle.session.conclude(point, status))
    }
}

fn stepper<'a>(method: Method, oracle: &Oracle<'a, '_>, start: &Point) -> Box<dyn Stepper + 'a> {
    match method {
        Method::Rdrsom { past_steps: 1, curvature }
            if curvature != Curvature::Exact
                && let Some(passes) = oracle.in_place() =>
        {
            Box::new(Rdrsom::new(Overwriting::new(passes, start, curvature), oracle, start))
        }
        Method::Rdrsom { past_steps, curvature } => {
            Box::new(Rdrsom::new(PastSteps::new(oracle, start, past_steps, curvature), oracle, start))
        }
        Method::RdrsomGrowing { max_dimension } => {
            Box::new(Rdrsom::new(Growing::new(oracle, start, max_dimension), oracle, start))
        }
        Method::TrustRegion => Box::new(TrustRegion::new(oracle, start)),
        Method::ConjugateGradient => Box::new(ConjugateGradient::new(oracle, start)),
        Method::SteepestDescent => Box::new(ConjugateGradient::new(oracle, start).always_restarting()),
        Method::Bfgs => Box::new(Bfgs::new(oracle, start)),
        Method::BarzilaiBorwein => Box::new(BarzilaiBorwein::new(oracle, start)),
    }
}

impl Method {
    /// How many matrices the size of a point a run holds, the start included.
    pub(crate) fn matrices(self) -> usize {
        match self {
            Self::Rdrsom { past_steps, .. } => 4 + 3 * past_steps,
            Self::RdrsomGrowing { max_dimension } => 7 + 2 * max_dimension,
            Self::TrustRegion => 11,
            Self::ConjugateGradient | Self::BarzilaiBorwein | Self::SteepestDescent => 6,
            Self::Bfgs => 7 + 2 * bfgs::MEMORY,
        }
    }
}
