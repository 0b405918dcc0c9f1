//! Tells when a run has stopped making progress although its steps are still accepted.
//!
//! Steps may raise the cost by its rounding, so a wrong gradient or a cost in single precision is never rejected for good.

use super::oracle::Oracle;
use super::point::Point;

/// A run has this many costs to make progress, or as many as it took to make its last, if those are more.
const LEAST_PATIENCE: usize = 150;
/// A gradient norm is progress below this share of the least so far.
const SHRINKAGE: f64 = 0.99;

pub(super) struct Stagnation {
    cost: f64,
    gradient_norm: f64,
    /// The counts of costs at the start and at the last progress.
    first: usize,
    last: usize,
    /// The best iterate whose gradient was mere rounding. Steps from there are noise, and may lead away.
    settled: Option<Point>,
}

impl Stagnation {
    pub(super) fn new(oracle: &Oracle, start: &Point) -> Self {
        let count = oracle.session.counts.cost_evals;
        Self {
            cost: start.cost,
            gradient_norm: start.gradient_norm,
            first: count,
            last: count,
            settled: None,
        }
    }

    /// An earlier iterate to return in place of the `last`.
    pub(super) fn better_than(&mut self, last: &Point) -> Option<Point> {
        let is_no_higher =
            |settled: &Point| settled.cost <= last.cost + 1e3 * f64::EPSILON * last.cost.abs();
        self.settled
            .take()
            .filter(|settled| settled.gradient_norm < last.gradient_norm && is_no_higher(settled))
    }

    /// Takes note of an iterate, and says whether to give up.
    pub(super) fn is_reached(&mut self, oracle: &Oracle, point: &Point) -> bool {
        let count = oracle.session.counts.cost_evals;
        if point.cost < self.cost - oracle.rounding_slack(self.cost) {
            self.cost = point.cost;
            self.last = count;
        }
        if point.gradient_norm < SHRINKAGE * self.gradient_norm {
            self.gradient_norm = point.gradient_norm;
            self.last = count;
            if point.gradient_norm * oracle.typical_distance
                <= 1e2 * oracle.rounding_slack(point.cost)
            {
                self.settled = Some(point.clone());
            }
        }
        count - self.last > LEAST_PATIENCE.max(self.last - self.first)
    }
}
