//! An inner solve, under fixed multipliers and a fixed penalty.

use super::lagrangian::Evaluation;
use super::state::Run;
use crate::solver::noise::{Counted, Noise};
use crate::solver::options::Method;
use crate::solver::outcome::Status;
use crate::solver::settling::SINGLE_PRECISION;

/// It ends where the stationarity is this share of the feasibility, times the penalty's root. To go on would be waste, since
/// the next multipliers move the gradient by more. It would also give a point time to slide off where the penalty is weak.
const SHARE: f64 = 0.3;
const LOOSEST: f64 = 0.1;
/// It is cut short after so many evaluations. A method that then starts anew gets more, and so does a long run.
const BUDGET: usize = 25;
const BUDGET_FROM_SCRATCH: usize = 100;
const ROUNDS_OF_LONG_RUN: usize = 50;
/// Rounding is measured after a solve that gained nothing, each time the run has grown by this factor.
const NOISE_INTERVAL: usize = 2;
/// A violation that grows by this factor shows a penalty too weak to bound the Lagrangian below.
const RUNAWAY: f64 = 1e3;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Inner {
    Solved,
    Unfinished,
    Stalled,
    RanAway,
}

impl Run<'_, '_> {
    /// Reports the iterate, and says whether the run must end there.
    fn report(&mut self) -> Result<(), Status> {
        let feasibility = self.residues_of(&self.point).feasibility;
        let gradient_norm = self.rescaled.plain_gradient_norm(&self.point);
        let session = &mut *self.oracle.session;
        session.feasibility = Some(feasibility);
        session.report_iterate(
            &self.point.x,
            Evaluation::of(&self.point).cost,
            gradient_norm,
        );
        let limit =
            session
                .exhausted()
                .or((session.counts.iterations >= self.last_iteration)
                    .then_some(Status::MaxIterations));
        let failure = (!self.point.is_finite()).then_some(Status::NumericalError);
        failure.or(limit).map_or(Ok(()), Err)
    }

    /// The stationarity at which an inner solve ends.
    pub(super) fn inner_tolerance(&self) -> f64 {
        let feasibility = self.residues_of(&self.point).feasibility;
        (SHARE * self.penalty.sqrt() * feasibility)
            .min(LOOSEST)
            .max(0.5 * self.target().stationarity)
    }

    /// Whether a method that gave up should go on, since the cost has more rounding than it allowed for.
    fn allow_for_noise(&mut self) -> bool {
        self.noise_measured_at = self.evaluations();
        let assumed = self.oracle.rounding_slack(self.point.cost);
        let size = self
            .oracle
            .manifold
            .extent(&self.point.x)
            .map_or(1.0, |_| self.units.size);
        let objective =
            &mut Counted::new(self.lagrangian.objective, &mut self.oracle.session.counts);
        let here = objective.at(self.point.x.clone());
        let noise = Noise::measure(objective, &here, size);
        // Rounding is far smaller than what a kink or a random cost would show.
        if noise.gradient <= SINGLE_PRECISION * self.units.gradient {
            self.noise = noise;
            self.adopt_units();
        }
        self.oracle.rounding_slack(self.point.cost) > 2.0 * assumed
    }

    /// An error ends the whole run.
    pub(super) fn solve_inner(&mut self) -> Result<Inner, Status> {
        let first = self.evaluations();
        let runaway = RUNAWAY * self.residues_of(&self.point).feasibility.max(1.0);
        let first_cost = self.point.cost;
        let first_stationarity = self.residues_of(&self.point).stationarity;
        let budget = if self.method == Method::Bfgs {
            BUDGET
        } else {
            BUDGET_FROM_SCRATCH
        };
        let last = first + budget.max(first / ROUNDS_OF_LONG_RUN);
        loop {
            self.report()?;
            let residues = self.residues_of(&self.point);
            let tolerance = self.inner_tolerance();

            if residues.stationarity <= tolerance || residues.are_within(self.target()) {
                return Ok(Inner::Solved);
            } else if residues.feasibility > runaway {
                return Ok(Inner::RanAway);
            } else if self.evaluations() >= last {
                let is_idle = residues.stationarity > 0.9 * first_stationarity
                    && first_cost - self.point.cost <= SINGLE_PRECISION * first_cost.abs();
                if is_idle && self.evaluations() >= NOISE_INTERVAL * self.noise_measured_at {
                    self.allow_for_noise();
                }
                return Ok(Inner::Unfinished);
            }
            self.oracle.tolerance = tolerance * self.units.gradient;
            let stepper = self
                .stepper
                .get_or_insert_with(|| (self.listed.start)(self.method, &self.oracle, &self.point));
            match stepper.step(&mut self.oracle, &mut self.point) {
                Ok(()) => {}
                Err(Status::Stalled | Status::NumericalError) => {
                    self.stepper = None;
                    if !self.allow_for_noise() {
                        return Ok(Inner::Stalled);
                    }
                }
                Err(status) => return Err(status),
            }
            self.oracle.session.counts.iterations += 1;
        }
    }
}
