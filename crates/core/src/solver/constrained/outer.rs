//! The outer loop: between inner solves, new multipliers, a new penalty, and the verdict.

use std::f64::consts::SQRT_2;

use super::goal::Residues;
use super::inner::Inner;
use super::judging::{FEASIBILITY, wrong_jacobian};
use super::lagrangian::Evaluation;
use super::state::Run;
use super::units::pull_back;
use crate::linalg::vector;
use crate::solver::noise::Counted;
use crate::solver::outcome::Status;
use crate::solver::saddle;
use crate::solver::taylor::gradient_mistake;

/// The units are measured again once the point has moved by this share of its size, and before it is judged by the lesser.
const FAR: f64 = 0.5;
const NEAR: f64 = 0.02;
/// The violation has stopped falling where its slope is below the first of these, and at the second cannot fall.
const FLAT: f64 = 1e-2;
const STATIONARY: f64 = 1e-5;
/// After so many inner solves in a row that gain nothing, a run is stalled.
const IDLE_ROUNDS: usize = 10;

impl Run<'_, '_> {
    /// How fast the violation of the limits can fall, where 1 is typical. None if they are met.
    fn slope_of_violation(&self) -> Option<f64> {
        let constraints = self.lagrangian.constraints;
        let values = Evaluation::of(&self.point).values;
        let all = constraints
            .limits()
            .iter()
            .zip(values)
            .zip(&self.units.gradient_norms);
        let mut weights: Vec<f64> = all
            .map(|((limits, &value), norm)| limits.excess(value) / norm)
            .collect();
        let distance = vector::dot(&weights, &weights).sqrt();
        if distance <= FEASIBILITY * self.units.size {
            return None;
        }
        weights
            .iter_mut()
            .zip(&self.units.gradient_norms)
            .for_each(|(weight, norm)| *weight /= norm);
        let mut gradient = pull_back(self.oracle.manifold, constraints, &self.point.x, &weights);
        self.oracle
            .manifold
            .tangent_to_velocity(&self.point.x, &mut gradient);
        Some(self.rescaled.scales.norm(&gradient) / (distance * self.units.speed.powi(2)))
    }

    /// Steps along negative curvature, if there is any.
    fn leave_saddle(&mut self, is_thorough: bool) -> bool {
        let Some(lower) = saddle::lower_point(&mut self.oracle, &self.point, is_thorough) else {
            return false;
        };
        self.point = lower;
        self.stepper = None;
        self.feasibility = f64::INFINITY;
        self.oracle.session.counts.iterations += 1;
        true
    }

    /// Under a tolerance the derivatives are taken on trust, as in any run.
    fn has_wrong_derivative(&mut self) -> bool {
        if !self.goal.is_free() || self.evaluations() < self.next_test {
            return false;
        }
        self.next_test *= 4;
        let objective =
            &mut Counted::new(self.lagrangian.objective, &mut self.oracle.session.counts);
        let here = objective.at(self.point.x.clone());
        gradient_mistake(objective, &here, 0).is_some()
            || wrong_jacobian(
                self.oracle.manifold,
                self.lagrangian.constraints,
                &here.x,
                0,
            )
            .is_some()
    }

    /// At a point that meets the target: whether the run has converged.
    fn reach_level(&mut self) -> bool {
        let is_thorough = self.is_start_special && self.goal.is_free();
        if self.goal.best.is_none() && self.leaves_saddles && self.leave_saddle(is_thorough) {
            return false;
        }
        let share = self.rescaled.scales.norm(&self.point.x) / self.units.size;
        self.goal.accept(self.candidate(self.point.clone()), share)
    }

    /// Balances the two residues: a stiffer penalty gains feasibility faster, and makes the inner solves harder.
    fn adapt_penalty(&mut self, inner: Inner, slope: Option<f64>) {
        let Residues {
            feasibility,
            stationarity,
        } = self.residues_of(&self.point);
        let is_slow = feasibility > self.target().feasibility.max(0.5 * self.feasibility);
        let is_hard = inner == Inner::Unfinished
            && feasibility > 0.0
            && stationarity > feasibility.max(3.0 * self.inner_tolerance());
        if is_slow && slope.is_some_and(|slope| slope < FLAT) {
            self.penalty *= 10.0;
        } else if is_hard {
            self.penalty /= SQRT_2;
        } else if is_slow {
            self.penalty *= 2.0;
        }
        self.feasibility = feasibility;
    }

    /// After an inner solve that fell short of the target: the run's status if it ends, or else the next multipliers.
    fn advance(&mut self, inner: Inner, idle_rounds: &mut usize) -> Option<Status> {
        let feasibility = self.residues_of(&self.point).feasibility;
        let has_stuck = feasibility > 0.9 * self.feasibility;
        let is_idle =
            inner == Inner::Stalled && (has_stuck || feasibility <= self.target().feasibility);
        *idle_rounds = if is_idle { *idle_rounds + 1 } else { 0 };
        let is_spent = self.goal.is_overdue(self.evaluations()) || *idle_rounds > 1;
        if is_spent && self.goal.is_confirmed_by(&self.point) {
            return Some(Status::Converged);
        }
        if self.has_wrong_derivative() {
            return Some(Status::Stalled);
        }
        let slope = has_stuck.then(|| self.slope_of_violation()).flatten();
        // Once the penalty outweighs the cost by this much, the cost is not what holds the point back.
        if slope.is_some_and(|slope| slope < STATIONARY)
            && self.penalty * feasibility > STATIONARY.recip()
        {
            if !self.leave_saddle(true) {
                return Some(Status::Infeasible);
            }
            // Multipliers that grew without bound say nothing of any other point.
            self.lagrangian
                .set_multipliers(&vec![0.0; self.units.gradient_norms.len()]);
        } else if *idle_rounds >= IDLE_ROUNDS {
            return Some(if self.goal.best.is_some() {
                Status::Converged
            } else {
                Status::Stalled
            });
        } else {
            self.lagrangian
                .set_multipliers(&self.lagrangian.forces(&self.point));
            self.adapt_penalty(inner, slope);
            self.refresh_units(FAR);
        }
        None
    }

    pub(super) fn iterate(&mut self) -> Status {
        let mut idle_rounds = 0;
        loop {
            let start = self.point.x.clone();
            let inner = match self.solve_inner() {
                Ok(inner) => inner,
                Err(Status::Interrupted) => return Status::Interrupted,
                Err(_) if self.goal.is_confirmed_by(&self.point) => return Status::Converged,
                Err(status) => return status,
            };
            if inner == Inner::RanAway {
                self.point.x = start;
                self.penalty *= 10.0;
                self.stepper = None;
            } else if !self.residues_of(&self.point).are_within(self.target()) {
                if let Some(status) = self.advance(inner, &mut idle_rounds) {
                    return status;
                }
            } else if !self.refresh_units(NEAR) {
                if self.reach_level() {
                    return Status::Converged;
                }
                continue;
            }
            self.oracle.session.counts.iterations += 1;
            self.reevaluate();
        }
    }
}
