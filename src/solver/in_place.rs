//! The paper's RDRSOM on three matrices in place of five, for problems whose speed is that of their memory.

use super::cubic::CubicModel;
use super::driver::{Oracle, Stepper, failure};
use super::regularization::{MAX_REJECTIONS, Regularization};
use super::{Point, Status};
use crate::linalg::Matrix;
use crate::manifold::Manifold;

/// Passes that overwrite what they no longer need. `g` is the gradient at `point`, and `h` the step to it from
/// `previous`, projected onto its tangent space.
pub trait InPlace {
    /// Replaces `previous` by the retraction of `a·g + b·h`. Returns `⟨h, h⟩` and `⟨h, g⟩` for the new step.
    fn advance(&self, point: &Point, coefficients: [f64; 2], previous: &mut Matrix) -> [f64; 2];

    /// Undoes [`advance`](Self::advance), as far as `h` goes. `b` may not be zero.
    fn retreat(&self, point: &Point, coefficients: [f64; 2], advanced: &mut Matrix);

    /// Evaluates `point` over the gradient that it holds from an earlier one. Returns the product of the two gradients,
    /// and `⟨h, g⟩` if `previous` is given.
    fn evaluate_over(&self, point: &mut Point, previous: Option<&Matrix>) -> [f64; 2];

    /// `⟨g, Hg⟩`, the limit of RDRSOM's probe.
    fn gradient_curvature(&self, point: &Point) -> f64;
}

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
        self.model.set_pair(0, 0, square, oracle.gradient_curvature(&*self.passes, point));
        let mut reason = Status::Stalled;
        for rejections in 0..MAX_REJECTIONS {
            if !self.model.factor(1 + usize::from(self.has_step)) {
                return Err(Status::NumericalError);
            }
            let step = self.model.minimize(self.regularization.gamma);
            let coefficients = [self.model.coefficients[0], self.model.coefficients[1]];
            let [step_square, old_slope] = self.passes.advance(point, coefficients, &mut self.previous);
            std::mem::swap(&mut point.x, &mut self.previous);
            let [overlap, slope] = oracle.evaluate_over(&*self.passes, point, Some(&self.previous));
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
            std::mem::swap(&mut point.x, &mut self.previous);
            oracle.evaluate_over(&*self.passes, point, None);
            if self.has_step {
                self.passes.retreat(point, coefficients, &mut self.previous);
            } else {
                self.previous.combine(0.0, &[(1.0, &point.x)]);
            }
        }
        Err(reason)
    }
}
