//! What RDRSOM's step asks of its subspace. The forms differ in where curvature comes from, and in what they store.

use super::cubic::CubicStep;
use crate::solver::oracle::Oracle;
use crate::solver::point::Point;

pub(super) trait Subspace {
    /// Spans the subspace at `point`, and reduces the gradient and the Hessian to it.
    fn build_model(&mut self, oracle: &mut Oracle, point: &Point);

    /// Finds the model's global minimiser for the cubic weight `gamma`. `None` if the model is not finite.
    fn minimize_model(
        &mut self,
        oracle: &mut Oracle,
        point: &Point,
        gamma: f64,
    ) -> Option<CubicStep>;

    /// Retracts that minimiser and evaluates the trial, for which `point` itself may be used.
    fn try_step<'a>(&'a mut self, oracle: &mut Oracle, point: &'a mut Point) -> &'a Point;

    /// Leaves the trial in `point`.
    fn accept(&mut self, point: &mut Point);

    /// Leaves `point` as it was before the trial. Unless told to `trust_differences`, drops directions whose curvature
    /// came from a past step.
    fn reject(&mut self, oracle: &mut Oracle, point: &mut Point, trust_differences: bool);
}
