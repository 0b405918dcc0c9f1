//! When a constrained run has converged.
//!
//! Under a tolerance that is one test. Without one the residues pass through levels, each a tenth of the last, until the
//! cost has settled too. Where the last digits come slowly, as with ℓ₁ terms they do, an earlier level is accepted.

use super::judging::FEASIBILITY;
use crate::solver::point::Point;

/// A run may end from this level on, and must at the last.
const GOOD: f64 = 1e-8;
const LAST: f64 = 1e-14;
/// The cost has settled if it changed by this share of its size from one level to the next.
const SETTLED: f64 = 1e-7;
/// The next level may take half as many evaluations as the run has taken, and at least so many.
const LEAST_PATIENCE: usize = 100;

#[derive(Clone, Copy, Debug)]
pub(super) struct Residues {
    pub(super) feasibility: f64,
    pub(super) stationarity: f64,
}

/// A point that the run could end at.
pub(super) struct Candidate {
    pub(super) point: Point,
    pub(super) multipliers: Vec<f64>,
    pub(super) residues: Residues,
    pub(super) evaluations: usize,
    /// The share of its cost that may be wrong.
    pub(super) doubt: f64,
}

pub(super) struct Goal {
    /// NaN if none was given.
    tolerance: f64,
    level: f64,
    pub(super) best: Option<Candidate>,
}

impl Goal {
    pub(super) fn new(tolerance: f64) -> Self {
        Self {
            tolerance,
            level: FEASIBILITY,
            best: None,
        }
    }

    /// Whether no tolerance was given.
    pub(super) fn is_free(&self) -> bool {
        self.tolerance.is_nan()
    }

    /// The residues to reach next, where the unit of stationarity is this `gradient`.
    pub(super) fn target(&self, gradient: f64) -> Residues {
        if self.is_free() {
            return Residues {
                feasibility: self.level,
                stationarity: self.level,
            };
        }
        let stationarity = self.tolerance / gradient;
        Residues {
            feasibility: stationarity.clamp(LAST, FEASIBILITY),
            stationarity,
        }
    }

    /// The most that an answer's residues may be.
    pub(super) fn acceptable(&self, gradient: f64) -> Residues {
        Self::new(self.tolerance).target(gradient)
    }

    fn has_settled(&self, point: &Point, share: f64) -> bool {
        self.best
            .as_ref()
            .is_some_and(|best| (best.point.cost - point.cost).abs() <= share * point.cost.abs())
    }

    /// Takes a point that has met the target, and says whether the run ends there. The point's norm is this `share` of the
    /// size by which its residues were measured.
    pub(super) fn accept(&mut self, candidate: Candidate, share: f64) -> bool {
        let is_final = !self.is_free()
            || self.level <= 2.0 * LAST
            || (self.level <= 2.0 * GOOD * share
                && candidate.doubt <= SETTLED
                && self.has_settled(&candidate.point, SETTLED));
        self.level *= 0.1;
        self.best = Some(candidate);
        is_final
    }

    /// Whether the best point so far will do, since the run has gone on to `point` and found its cost to hold.
    pub(super) fn is_confirmed_by(&self, point: &Point) -> bool {
        self.has_settled(point, FEASIBILITY)
            && self
                .best
                .as_ref()
                .is_some_and(|best| best.doubt <= FEASIBILITY)
    }

    pub(super) fn is_overdue(&self, evaluations: usize) -> bool {
        self.best.as_ref().is_some_and(|best| {
            evaluations - best.evaluations >= LEAST_PATIENCE.max(best.evaluations / 2)
        })
    }
}

impl Residues {
    pub(super) fn are_within(self, limit: Self) -> bool {
        self.feasibility <= limit.feasibility && self.stationarity <= limit.stationarity
    }
}
