//! The one loop, which picks a method and owns stopping, timing and observers.

use super::methods::list::Listed;
use super::noise::{Counted, Noise, SPACING};
use super::objective::{Objective, Shortcuts};
use super::options::{Method, Options};
use super::oracle::Oracle;
use super::outcome::{Progress, Solution, Status};
use super::point::Point;
use super::rescaled::Rescaled;
use super::scales::{self, FactorLength, Scales};
use super::session::Session;
use super::settling::Settling;
use super::stopping::{Finding, Rule, UnderTolerance};
use super::{constrained, diagnosis, saddle};
use crate::Result;
use crate::error::ensure;
use crate::linalg::dense::packed;
use crate::linalg::{Matrix, memory, parallel};

/// Minimises `objective` from `start`, which is first moved onto the manifold.
pub fn minimize(
    objective: &dyn Objective,
    start: &Matrix,
    method: Method,
    options: &Options,
) -> Result<Solution> {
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
    solve(
        Session::new(options, &mut |_| ())?.showing_iterates(observer),
        objective,
        start,
        method,
    )
}

fn solve(
    mut session: Session,
    objective: &dyn Objective,
    start: &Matrix,
    method: Method,
) -> Result<Solution> {
    let options = session.options;
    let mut solve = || {
        let mut solution = session.run(
            objective,
            start.clone(),
            method,
            options.tolerance,
            options.max_iterations,
        )?;
        diagnosis::examine(objective, start, options, &mut solution);
        solution.time = session.elapsed();
        Ok(solution)
    };
    if options.single_threaded {
        parallel::sequentially(solve)
    } else {
        solve()
    }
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
    ensure!(
        rows > 0 && cols > 0,
        "the manifold has no rows or no columns"
    );
    ensure!(
        start.shape() == (rows, cols),
        "the start is {} by {}, but the problem needs {rows} by {cols}",
        start.rows(),
        start.cols()
    );
    let listed = method.listed()?;
    let method = if matches!(method, Method::Named(_)) {
        listed.method
    } else {
        method
    };
    if let Some(packed) = objective.shortcuts().and_then(Shortcuts::packed) {
        start = packed::pack(&start);
        session.packed_rows = Some(rows);
        let solution = run(session, &*packed, start, method, tolerance, iterations);
        session.packed_rows = None;
        let solution = solution?;
        return Ok(Solution {
            x: packed::unpack(&solution.x, rows),
            ..solution
        });
    }
    memory::ensure_fits((listed.matrices)(method), rows, cols)?;
    let was_finite = start.is_finite();
    manifold.restore(&mut start);
    ensure!(
        start.is_finite() || !was_finite,
        "the start cannot be moved onto the manifold; it may have a zero part, or columns that depend on each other"
    );
    let last_iteration = session.counts.iterations.saturating_add(iterations);
    let stage = Stage {
        objective,
        listed,
        method,
        tolerance,
        last_iteration,
    };
    match objective.constraints() {
        Some(constraints) => constrained::run(&stage, constraints, session, start),
        None => Ok(stage.run(session, Point::new(start))),
    }
}

pub(super) struct Stage<'a> {
    pub(super) objective: &'a dyn Objective,
    listed: &'static Listed,
    pub(super) method: Method,
    /// NaN if none was given.
    pub(super) tolerance: f64,
    pub(super) last_iteration: usize,
}

enum Ending {
    With(Status),
    /// The run goes on in these lengths of its factors.
    Rebalanced(Vec<FactorLength>),
}

impl Stage<'_> {
    /// The units in which to run from `start`. Under a tolerance they are the user's, unless those would underflow.
    fn scales(&self, session: &mut Session, start: &Point) -> Scales {
        let mut scales = Scales {
            cost: scales::safe_cost_scale(start),
            factors: Vec::new(),
        };
        if !self.tolerance.is_nan() || !start.cost.is_finite() {
            return scales;
        }
        // Manopt's methods have fixed bounds on their steps, which suit a gradient and a curvature of about 1.
        if self.listed.is_manopts && start.gradient_norm.is_normal() {
            let noise = Noise::measure(
                &mut Counted::new(self.objective, &mut session.counts),
                start,
                1.0,
            );
            scales.cost = start
                .gradient_norm
                .max(noise.gradient_change / (6.0 * SPACING))
                .recip();
        }
        // A preconditioner or a radius is in the user's own metric.
        let tuning = session.options.trust_region;
        if self.objective.preconditioner().is_none()
            && tuning.max_radius.or(tuning.first_radius).is_none()
        {
            let lengths = scales::balance(
                &mut Counted::new(self.objective, &mut session.counts),
                start,
            );
            scales.factors = scales::cautious(lengths);
        }
        scales
    }

    fn run(&self, session: &mut Session, mut point: Point) -> Solution {
        let mut oracle = Oracle::starting_at(&mut point, self.objective, self.tolerance, session);
        let mut rescaled = Rescaled {
            plain: self.objective,
            scales: self.scales(oracle.session, &point),
        };
        let status = loop {
            let ending = if rescaled.is_plain() {
                self.settle(&mut oracle, &mut point, &rescaled)
            } else {
                oracle.session.scale = 0.0;
                let tolerance = self.tolerance * rescaled.scales.cost;
                let mut scaled =
                    Oracle::starting_at(&mut point, &rescaled, tolerance, oracle.session);
                self.settle(&mut scaled, &mut point, &rescaled)
            };
            match ending {
                Ending::With(status) => break status,
                Ending::Rebalanced(lengths) => rescaled.scales.factors = lengths,
            }
        };
        point.gradient_norm = rescaled.plain_gradient_norm(&point);
        point.cost = rescaled.plain_cost(&point);
        oracle.session.conclude(point, status)
    }

    /// Iterates under the rule that applies.
    fn settle(&self, oracle: &mut Oracle, point: &mut Point, rescaled: &Rescaled) -> Ending {
        let rule: &mut dyn Rule = if self.tolerance.is_nan() {
            &mut Settling::new(rescaled, oracle, point)
        } else {
            let detects_stall = oracle.session.options.detects_stall && !self.listed.is_manopts;
            &mut UnderTolerance {
                detects_stall,
                stagnation: None,
            }
        };
        let ending = self.iterate(oracle, point, rescaled, rule);
        if let Some(better) = rule.better_than(point) {
            *point = better;
        }
        ending
    }

    fn iterate(
        &self,
        oracle: &mut Oracle,
        point: &mut Point,
        rescaled: &Rescaled,
        rule: &mut dyn Rule,
    ) -> Ending {
        let Options {
            min_iterations,
            leaves_saddles,
            ..
        } = *oracle.session.options;
        let mut stepper = None;
        rule.restart(oracle, point);
        loop {
            oracle.session.report_iterate(
                &point.x,
                rescaled.plain_cost(point),
                rescaled.plain_gradient_norm(point),
            );
            if !point.is_finite() {
                return Ending::With(Status::NumericalError);
            }
            let iterations = oracle.session.counts.iterations;
            let finding = rule.examine(oracle, point);
            let is_stationary = finding == Finding::Stationary;
            let limit = oracle
                .session
                .exhausted()
                .or((iterations >= self.last_iteration).then_some(Status::MaxIterations));
            if let Some(status) = limit {
                return Ending::With(if is_stationary {
                    Status::Converged
                } else {
                    status
                });
            }

            let stepped = match finding {
                Finding::Stationary
                    if iterations >= min_iterations || point.gradient_norm == 0.0 =>
                {
                    Err(Status::Converged)
                }
                Finding::Stuck => Err(Status::Stalled),
                _ => stepper
                    .get_or_insert_with(|| (self.listed.start)(self.method, oracle, point))
                    .step(oracle, point),
            };
            if let Err(status) = stepped {
                let verdict = match status {
                    _ if is_stationary => Some(Status::Converged),
                    Status::Stalled => rule.judge_stall(oracle, point),
                    status => Some(status),
                };
                match verdict {
                    Some(Status::Converged) if leaves_saddles || self.listed.leaves_saddles => {
                        let Some(lower) =
                            saddle::lower_point(oracle, point, rule.suspects_saddle())
                        else {
                            return Ending::With(Status::Converged);
                        };
                        *point = lower;
                    }
                    Some(status) => return Ending::With(status),
                    None => {}
                }
                stepper = None;
                rule.restart(oracle, point);
            }
            oracle.session.counts.iterations += 1;
            if let Some(lengths) = rule.rebalance(oracle, point) {
                return Ending::Rebalanced(lengths);
            }
        }
    }
}
