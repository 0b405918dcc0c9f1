//! Whether a run has solved its instance, under the rule that it was saved with.

use rdrsom_collection::figures::VIOLATION;

use super::{Record, finite};
use crate::solver::Status;

/// An optimum below this share of the start's distance from it is zero, and its own size says nothing.
const ZERO: f64 = 1e-9;
/// The same for the best run, which is itself only near the optimum.
const ZERO_OF_BEST_RUN: f64 = 1e-6;
/// A cost is good to this share of its size.
const ROUNDING: f64 = 1e-13;
/// A run that stopped short of the tolerance must be as accurate as converged runs are. With the full allowance, stopping
/// early would pay.
const ERROR_WHEN_SHORT: f64 = 1e-8;
/// With twice the least error figure, a run may exceed the best cost by no more than this share.
const EXCESS_WHEN_FAR_OFF: f64 = 1e-2;
/// The most that a point may violate its constraints by.
pub const FEASIBILITY: f64 = 1e-6;

impl Record {
    /// Whether the run is judged by its relative error, and charged in full for a failure.
    pub(crate) fn is_judged_by_accuracy(&self) -> bool {
        self.protocol_revision.is_some()
    }

    /// Whether its problem has constraints or ℓ₁ terms, beyond its manifold.
    pub fn has_constraints(&self) -> bool {
        self.figures.entry(VIOLATION).is_some()
    }

    /// The share of the gap from the start's cost to `least` that the run left.
    pub(crate) fn gap_left_to(&self, least: f64) -> Option<f64> {
        let left = self.fval? - least;
        finite(if left == 0.0 {
            0.0
        } else {
            left / (self.start_fval? - least).abs()
        })
    }

    pub(crate) fn relative_error_to(&self, least: f64) -> Option<f64> {
        self.error_of(self.fval?, least)
    }

    /// The same for any cost of the run's.
    pub(super) fn error_of(&self, cost: f64, least: f64) -> Option<f64> {
        let left = cost - least;
        let gap = self
            .start_fval
            .map_or(least.abs(), |start| (start - least).abs());
        let is_zero = least.abs()
            <= gap
                * if self.optimum.is_some() {
                    ZERO
                } else {
                    ZERO_OF_BEST_RUN
                };
        let scale = if is_zero { gap } else { gap.min(least.abs()) };
        finite(if left.abs() <= ROUNDING * least.abs() {
            0.0
        } else {
            left / scale
        })
    }

    /// Whether the run ended at a minimum that is as good as the reference. Where no optimum is known, the best of itself
    /// and the converged `rivals` stands in; they must be runs from the same start. With neither an optimum nor another
    /// converged run to go by, a converged run's verdict is unknown.
    pub fn solved(&self, rivals: &[&Self]) -> Option<bool> {
        let has_rival = rivals
            .iter()
            .any(|&rival| !std::ptr::eq(rival, self) && rival.is_converged());
        (self.optimum.is_some() || has_rival || !self.is_converged())
            .then(|| self.is_as_good_as(rivals))
    }

    /// Whether the run is known to have [`solved`](Self::solved) its instance.
    pub fn is_solved(&self, rivals: &[&Self]) -> bool {
        self.solved(rivals) == Some(true)
    }

    /// Whether it ended by itself at a feasible point, within its limits.
    fn has_stopped_short(&self) -> bool {
        let is_within_cap =
            self.status == Some(Status::MaxIterations) && self.iterations <= self.max_iter;
        let is_feasible = ["pfeas", VIOLATION]
            .iter()
            .filter_map(|name| self.own_figure(name))
            .all(|violation| violation <= FEASIBILITY);
        (self.status == Some(Status::Stalled) || is_within_cap) && is_feasible
    }

    /// The same as [`is_solved`](Self::is_solved) for a race, in which a run that alone converged is the winner.
    pub fn is_as_good_as(&self, rivals: &[&Self]) -> bool {
        let least = |figure: &str| {
            let converged = rivals
                .iter()
                .copied()
                .chain([self])
                .filter(|run| run.is_converged());
            converged
                .filter_map(|run| run.figure(figure))
                .reduce(f64::min)
        };
        let (Some(own), Some(best)) = (self.fval, self.optimum.or_else(|| least("fval"))) else {
            return false;
        };
        let is_within = |allowed: f64| {
            self.relative_error_to(best)
                .is_some_and(|error| error <= allowed)
        };
        if !self.is_converged() {
            let allowed = self
                .gap_allowed
                .map_or(ERROR_WHEN_SHORT, |allowed| allowed.min(ERROR_WHEN_SHORT));
            return self.is_judged_by_accuracy() && self.has_stopped_short() && is_within(allowed);
        }
        match self.gap_allowed {
            Some(allowed) if self.is_judged_by_accuracy() => is_within(allowed),
            Some(allowed) => self.gap_left_to(best).is_some_and(|left| left <= allowed),
            None => {
                let error = self
                    .error_figure
                    .as_ref()
                    .and_then(|name| self.figure(name).zip(least(name)));
                let is_far_off = error.is_some_and(|(own, best)| own > 2.0 * best);
                let allowed = if is_far_off {
                    Some(EXCESS_WHEN_FAR_OFF)
                } else {
                    self.excess_allowed
                };
                allowed.is_none_or(|allowed| own - best <= allowed * best.abs())
            }
        }
    }
}
