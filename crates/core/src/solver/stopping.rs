//! What the driver asks of a rule for stopping, and the rule under a tolerance.

use super::oracle::Oracle;
use super::outcome::Status;
use super::point::Point;
use super::scales::FactorLength;
use super::stagnation::Stagnation;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Finding {
    Moving,
    Stationary,
    /// Steps are still taken, and lead nowhere.
    Stuck,
}

pub(super) trait Rule {
    /// Is shown each iterate.
    fn examine(&mut self, oracle: &mut Oracle, point: &Point) -> Finding;

    /// The method starts anew from this point.
    fn restart(&mut self, oracle: &mut Oracle, point: &Point);

    /// How a run ends that gets no further: converged, stalled, or with `None` not yet, since a new start may help.
    fn judge_stall(&mut self, _oracle: &mut Oracle, _point: &Point) -> Option<Status> {
        Some(Status::Stalled)
    }

    /// New lengths for a product's factors, if the run should go on in those.
    fn rebalance(&mut self, _oracle: &mut Oracle, _point: &Point) -> Option<Vec<FactorLength>> {
        None
    }

    /// Whether the search for negative curvature should spend more than usual.
    fn suspects_saddle(&self) -> bool {
        false
    }

    /// An earlier iterate to return in place of the `last`.
    fn better_than(&mut self, last: &Point) -> Option<Point>;
}

/// Stops at a gradient norm, which is the oracle's tolerance.
pub(super) struct UnderTolerance {
    pub(super) detects_stall: bool,
    pub(super) stagnation: Option<Stagnation>,
}

impl Rule for UnderTolerance {
    fn examine(&mut self, oracle: &mut Oracle, point: &Point) -> Finding {
        if point.gradient_norm <= oracle.tolerance {
            Finding::Stationary
        } else if self
            .stagnation
            .as_mut()
            .is_some_and(|stagnation| stagnation.is_reached(oracle, point))
        {
            Finding::Stuck
        } else {
            Finding::Moving
        }
    }

    fn restart(&mut self, oracle: &mut Oracle, point: &Point) {
        self.stagnation = self.detects_stall.then(|| Stagnation::new(oracle, point));
    }

    fn better_than(&mut self, last: &Point) -> Option<Point> {
        self.stagnation.as_mut()?.better_than(last)
    }
}
