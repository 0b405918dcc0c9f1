//! The paper's RDRSOM on three matrices in place of five.

use super::cubic::CubicModel;
use super::driver::{Oracle, Stepper, failure};
use super::regularization::{MAX_REJECTIONS, Regularization};
use super::{Along, InPlace, Point, Status};
use crate::linalg::Matrix;
use crate::manifold::Manifold;

/// A step that is nearly all gradient keeps too few digits of the one before to give it back.
const LEAST_MOMENTUM: f64 = 1e-6;

pub(super) struct InPlaceRdrsom<'a> {
    passes: Box<dyn InPlace + 'a>,
    previous: Matrix,
    /// Whether the model holds the step from `previous`.
    has_step: bool,
    model: CubicModel,
    regularization: Regularization,
}

impl<'a> InPlaceRdrsom<'a> {
    pub(super) fn new(passes: Box<dyn InPlace + 'a>, manifold: &dyn Manifold, start: &Point) -> Self {
        let regularization = Regularization::new(manifold, start);
        Self { passes, previous: start.x.clone(), has_step: false, model: CubicModel::new(2), regularization }
    }
}

impl Stepper for InPlaceRdrsom<'_> {
    fn step(&mut self, oracle: &mut Oracle, point: &mut Point) -> Result<(), Status> {
        let (cost, square) = (point.cost, point.gradient_norm.powi(2));
        self.model.set_slope(0, square);
        self.model.set_pair(0, 0, square, oracle.curvature(&*self.passes, point, &point.gradient));
        let mut reason = Status::Stalled;
        for rejections in 0..MAX_REJECTIONS {
            if !self.model.factor(1 + usize::from(self.has_step)) {
                return Err(Status::NumericalError);
            }
            let step = self.model.minimize(self.regularization.gamma);
            let coefficients = [self.model.coefficients[0], self.model.coefficients[1]];
            let [step_square, old_slope] = self.passes.advance(point, coefficients, &mut self.previous);
            std::mem::swap(&mut point.x, &mut self.previous);
            let [overlap, slope] = oracle.evaluate_over(&*self.passes, point, Along::StepFrom(&self.previous));
            if self.regularization.accepts(cost, point, step) {
                self.model.set_slope(1, slope);
                self.model.set_pair(0, 1, slope, point.gradient_norm.powi(2) - overlap);
                self.model.set_pair(1, 1, step_square, slope - old_slope);
                self.has_step = true;
                return Ok(());
            }
            reason = failure(point);
            // As in the general form, a second rejection leaves the gradient alone.
            self.has_step &= point.is_finite() && coefficients[1].abs() >= LEAST_MOMENTUM && rejections == 0;
            oracle.go_back(&*self.passes, point, &mut self.previous);
            if self.has_step {
                self.passes.retreat(point, coefficients, &mut self.previous);
            } else {
                self.previous.combine(0.0, &[(1.0, &point.x)]);
            }
        }
        Err(reason)
    }
}
