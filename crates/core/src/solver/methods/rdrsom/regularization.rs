//! The rule that adapts RDRSOM's cubic weight γ, which the paper leaves open.

use super::cubic::CubicStep;
use crate::solver::oracle::Oracle;
use crate::solver::point::Point;

pub(super) struct Regularization {
    pub(super) gamma: f64,
}

impl Regularization {
    /// The weight at which a step along the gradient, with no curvature, has the usual first length.
    pub(super) fn new(oracle: &Oracle, start: &Point) -> Self {
        Self {
            gamma: 2.0 * start.gradient_norm / oracle.first_step_length().powi(2),
        }
    }

    /// Says whether to accept `trial` from a point of the given cost, and adapts γ.
    pub(super) fn accepts(
        &mut self,
        oracle: &Oracle,
        cost: f64,
        trial: &Point,
        step: CubicStep,
    ) -> bool {
        let ratio = oracle.agreement(cost, trial, step.decrease);
        if ratio > 0.75 {
            self.gamma = (self.gamma / 4.0).max(1e-100 * oracle.unit);
        } else if ratio <= 0.1 {
            // Many good steps leave γ too small to shorten a step at all, so jump to the γ that explains the miss,
            // but no further than shortens the step about tenfold.
            let miss = if trial.is_finite() {
                trial.cost - cost + step.decrease
            } else {
                f64::INFINITY
            };
            self.gamma =
                (4.0 * self.gamma).max(6.0 * miss.min(50.0 * step.decrease) / step.length.powi(3));
        }
        ratio > 0.1
    }
}
