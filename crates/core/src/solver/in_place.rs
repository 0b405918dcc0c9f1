//! Passes that overwrite what they no longer need, for problems whose speed is that of their memory.

use super::point::Point;
use crate::linalg::Matrix;

/// The vector along which an evaluation measures the cost's slope.
#[derive(Clone, Copy)]
#[doc(hidden)]
pub enum Along<'a> {
    Nothing,
    Direction(&'a Matrix),
    /// The step from this earlier point.
    StepFrom(&'a Matrix),
}

/// `g` is the gradient at `point`, and `h` the step to it from `previous`, projected onto its tangent space.
pub trait InPlace {
    /// Replaces `previous` by the retraction of `a·g + b·h`. Returns `⟨h, h⟩` and `⟨h, g⟩` for the new step.
    fn advance(&self, point: &Point, coefficients: [f64; 2], previous: &mut Matrix) -> [f64; 2];

    /// Undoes [`advance`](Self::advance), as far as `h` goes. `b` may not be zero.
    fn retreat(&self, point: &Point, coefficients: [f64; 2], advanced: &mut Matrix);

    /// Evaluates `point` over the gradient that it holds from an earlier one. Returns the product of the two gradients,
    /// and the slope.
    fn evaluate_over(&self, point: &mut Point, along: Along) -> [f64; 2];

    /// `⟨v, Hv⟩` for a tangent `v`: the limit of a probe along it.
    fn curvature(&self, point: &Point, v: &Matrix) -> f64;

    /// `⟨p, g⟩` and `⟨p, h⟩`, where `p` is the gradient at `point.x + distance * g`.
    fn probe(&self, point: &Point, previous: &Matrix, distance: f64) -> [f64; 2];
}
