//! The rounding in a cost and in its gradient, measured from high differences along a short line (Moré and Wild 2011).

use super::objective::Objective;
use super::outcome::Counts;
use super::point::Point;
use crate::Matrix;
use crate::manifold::Manifold;

/// Samples lie this share of the point's size apart: far enough to round differently in single precision, and so near
/// that a smooth cost has no fourth difference.
pub(super) const SPACING: f64 = 1e-4;
const FOURTH_DIFFERENCE: [f64; 5] = [1.0, -4.0, 6.0, -4.0, 1.0];
const SIXTH_DIFFERENCE: [f64; 7] = [1.0, -6.0, 15.0, -20.0, 15.0, -6.0, 1.0];

/// An objective whose evaluations are added to some counts.
pub(super) struct Counted<'a> {
    objective: &'a dyn Objective,
    counts: &'a mut Counts,
}

impl<'a> Counted<'a> {
    pub(super) fn new(objective: &'a dyn Objective, counts: &'a mut Counts) -> Self {
        Self { objective, counts }
    }

    pub(super) fn manifold(&self) -> &'a dyn Manifold {
        self.objective.manifold()
    }

    pub(super) fn at(&mut self, x: Matrix) -> Point {
        self.counts.cost_evals += 1;
        self.counts.grad_evals += 1;
        Point::evaluated(self.objective, x)
    }

    /// The point that the tangent step `t·v` from `x` leads to.
    pub(super) fn along(&mut self, x: &Matrix, t: f64, v: &Matrix) -> Point {
        let mut moved = x.zeros_like();
        self.manifold().retract(x, &[(t, v)], &mut moved);
        self.at(moved)
    }
}

/// Standard deviations, of the cost and of the gradient's norm.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Noise {
    pub(super) cost: f64,
    pub(super) gradient: f64,
    /// How much the gradient changed over the samples.
    pub(super) gradient_change: f64,
}

fn norm(weights: &[f64]) -> f64 {
    weights
        .iter()
        .map(|weight| weight * weight)
        .sum::<f64>()
        .sqrt()
}

impl Noise {
    /// At a point of the given size. It is none if a sample is not finite.
    pub(super) fn measure(objective: &mut Counted, point: &Point, size: f64) -> Self {
        let direction = objective.manifold().random_tangent(&point.x, 1);
        let mut costs = [point.cost; SIXTH_DIFFERENCE.len()];
        let mut difference = point.gradient.clone();
        let mut change = Matrix::empty();
        for (k, weight) in SIXTH_DIFFERENCE.into_iter().enumerate().skip(1) {
            let sample = objective.along(&point.x, k as f64 * SPACING * size, &direction);
            if !sample.is_finite() {
                return Self::default();
            }
            costs[k] = sample.cost;
            difference.combine(1.0, &[(weight, &sample.gradient)]);
            change = sample.gradient;
        }
        change.combine(1.0, &[(-1.0, &point.gradient)]);
        let fourth = |window: &[f64]| {
            let terms = window
                .iter()
                .zip(FOURTH_DIFFERENCE)
                .map(|(cost, weight)| weight * (cost - point.cost));
            terms.sum::<f64>().abs() / norm(&FOURTH_DIFFERENCE)
        };
        // No point is held to better than its last digit, and the gradient moves with it.
        let gradient_change = change.norm();
        let of_last_digit = f64::EPSILON * gradient_change / (6.0 * SPACING);
        Self {
            cost: costs
                .windows(FOURTH_DIFFERENCE.len())
                .map(fourth)
                .fold(f64::EPSILON * point.cost.abs(), f64::max),
            gradient: (difference.norm() / norm(&SIXTH_DIFFERENCE)).max(of_last_digit),
            gradient_change,
        }
    }
}
