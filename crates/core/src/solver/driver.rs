//! The one loop, which picks a method and owns stopping, timing and observers.

use super::objective::{Objective, Shortcuts};
use super::options::{Method, Options};
use super::oracle::Oracle;
use super::outcome::{Progress, Solution, Status};
use super::point::Point;
use super::saddle;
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
    solve(Session::new(options, observer)?, objective, start, method)
}

/// [`minimize_observed`], for an observer that also sees the iterate.
pub fn minimize_with_iterates(
    objective: &dyn Objective,
    start: &Matrix,
    method: Method,
    options: &Options,
    observer: &mut dyn FnMut(&Progress, &Matrix),
) -> Result<Solution> {
    solve(Session::new(options, &mut |_| ())?.showing_iterates(observer), objective, start, method)
}

fn solve(mut session: Session, objective: &dyn Objective, start: &Matrix, method: Method) -> Result<Solution> {
    let options = session.options;
    let mut solve = || session.run(objective, start.clone(), method, options.tolerance, options.max_iterations);
    if options.single_threaded { parallel::sequentially(solve) } else { solve() }
}

pub(super) fn run(
    session: &mut Session,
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
    let listed = method.listed()?;
    let method = if matches!(method, Method::Named(_)) { listed.method } else { method };
    if let Some(packed) = objective.shortcuts().and_then(Shortcuts::packed) {
        start = packed::pack(&start);
        session.packed_rows = Some(rows);
        let solution = run(session, &*packed, start, method, tolerance, iterations);
        session.packed_rows = None;
        let solution = solution?;
        return Ok(Solution { x: packed::unpack(&solution.x, rows), ..solution });
    }
    memory::ensure_fits((listed.matrices)(method), rows, cols)?;
    let was_finite = start.is_finite();
    manifold.restore(&mut start);
    ensure!(
        start.is_finite() || !was_finite,
        "the start cannot be moved onto the manifold; it may have a zero part, or columns that depend on each other"
    );
    let last_iteration = session.counts.iterations.saturating_add(iterations);
    let mut point = Point::new(start);
    let mut oracle = Oracle::starting_at(&mut point, objective, tolerance, session);
    let mut stepper = (listed.start)(method, &oracle, &point);
    let detects_stall = oracle.session.options.detects_stall && !listed.is_manopts;
    let mut stagnation = detects_stall.then(|| Stagnation::new(&oracle, &point));
    let Options { min_iterations, leaves_saddles, .. } = *oracle.session.options;
    let status = loop {
        oracle.session.report_iterate(&point);
        let (is_stationary, iterations) = (point.gradient_norm <= tolerance, oracle.session.counts.iterations);
        let limit = oracle.session.exhausted().or((iterations >= last_iteration).then_some(Status::MaxIterations));
        if !point.is_finite() {
            break Status::NumericalError;
        } else if let Some(status) = limit {
            break if is_stationary { Status::Converged } else { status };
        } else if is_stationary && (iterations >= min_iterations || point.gradient_norm == 0.0) {
            let lower = (leaves_saddles || listed.leaves_saddles).then(|| saddle::lower_point(&mut oracle, &point));
            let Some(lower) = lower.flatten() else { break Status::Converged };
            point = lower;
            stepper = (listed.start)(method, &oracle, &point);
            stagnation = detects_stall.then(|| Stagnation::new(&oracle, &point));
        } else if stagnation.as_mut().is_some_and(|stagnation| stagnation.is_reached(&oracle, &point)) {
            break Status::Stalled;
        } else if let Err(status) = stepper.step(&mut oracle, &mut point) {
            break if is_stationary { Status::Converged } else { status };
        }
        oracle.session.counts.iterations += 1;
    };
    let kept = stagnation.and_then(|stagnation| stagnation.better_than(&point));
    Ok(oracle.session.conclude(kept.unwrap_or(point), status))
}
