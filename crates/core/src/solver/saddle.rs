//! Leaves a saddle or a maximum, where the gradient alone would end a run.
//!
//! Conjugate gradients on the Hessian, from a random vector, meet a direction of negative curvature exactly when Lanczos's
//! method would, and store no basis (Royer, O'Neill and Wright 2020).

use super::oracle::Oracle;
use super::point::Point;
use super::rough_hessian::RoughHessian;
use crate::linalg::{Matrix, vector};

/// The search takes one Hessian product for so many of the run's evaluations, within these limits.
const EVALUATIONS_PER_PRODUCT: usize = 20;
const PRODUCTS: [usize; 2] = [8, 40];
/// Curvature counts as negative below this share of a random direction's. Symmetries give values near zero.
const FLAT: f64 = 1e-3;
/// A random vector has less than this over √dimension along a given direction about one time in twelve.
const UNLIKELY_COMPONENT: f64 = 0.1;
const TRIALS: i32 = 10;
/// A start with a symmetry leads to a saddle of the same symmetry, whose curvature may be as slight as any that the run
/// had to resolve. So there the search may take as many products as the run took evaluations, and at least so many.
const THOROUGH_PRODUCTS: usize = 200;
const THOROUGH_FLAT: f64 = 1e-7;

/// A unit direction in which the cost curves down, with that curvature.
fn negative_curvature(
    oracle: &mut Oracle,
    point: &Point,
    is_thorough: bool,
) -> Option<(Matrix, f64)> {
    let counts = oracle.session.counts;
    let dimension = oracle.manifold.dimension();
    // A run that has hardly moved is the likeliest to be at a saddle.
    let is_suspect = counts.iterations < 3;
    let flat = if is_thorough { THOROUGH_FLAT } else { FLAT };
    let budget = if is_thorough {
        (counts.grad_evals + counts.hess_evals).max(THOROUGH_PRODUCTS)
    } else if is_suspect {
        PRODUCTS[1]
    } else {
        let earned = counts.grad_evals / EVALUATIONS_PER_PRODUCT;
        // The run was itself such a search, and a longer one.
        if earned < PRODUCTS[0] && oracle.session.options.is_start_random {
            return None;
        }
        earned.clamp(PRODUCTS[0], PRODUCTS[1])
    };
    let mut rough = (!is_thorough).then(|| RoughHessian::at(oracle, point));
    let mut residual = oracle
        .manifold
        .random_tangent(&point.x, counts.iterations as u64);
    let mut direction = residual.clone();
    let mut product = residual.zeros_like();
    let mut square = 1.0;
    let mut shift = None;
    for _ in 0..budget.min(dimension) {
        let curvature = match &mut rough {
            Some(rough) => rough.apply(oracle, &direction, &mut product),
            None => oracle.hessian(point, &direction, &mut product),
        };
        let length = direction.norm();
        let shift = *shift.get_or_insert(flat * curvature.abs());
        let shifted = curvature + shift * length * length;
        if shifted < 0.0 {
            direction.combine(length.recip(), &[]);
            return Some((direction, curvature / (length * length)));
        }
        let size = square / shifted;
        let mut new_square = [0.0];
        vector::combine(
            &mut residual,
            1.0,
            &[(-size, &product), (-size * shift, &direction)],
            &[],
            &mut new_square,
        );
        // No part along an eigenvector of negative curvature ever shrinks.
        if !new_square[0].is_finite()
            || new_square[0] * (dimension as f64) < UNLIKELY_COMPONENT.powi(2)
            || oracle.halted().is_some()
        {
            break;
        }
        oracle.manifold.project_sum(
            &point.x,
            (new_square[0] / square, &[(1.0, &residual)]),
            &mut direction,
            &[],
            &mut [],
        );
        square = new_square[0];
    }
    None
}

/// A point whose cost is clearly lower than that of this stationary one, if its curvature shows the way to one.
pub(super) fn lower_point(oracle: &mut Oracle, point: &Point, is_thorough: bool) -> Option<Point> {
    let (direction, curvature) = negative_curvature(oracle, point, is_thorough)?;
    let mut trial = point.blank();
    let sign = if direction.dot(&point.gradient) > 0.0 {
        -1.0
    } else {
        1.0
    };
    for attempt in 0..TRIALS {
        let length = oracle.first_step_length() / 4f64.powi(attempt);
        let gain = -0.1 * curvature * length * length;
        if gain <= oracle.rounding_slack(point.cost) {
            break;
        }
        oracle.try_step(
            point,
            &[(sign * length, &direction)],
            &mut trial,
            &[],
            &mut [],
        );
        if trial.is_finite() && trial.cost <= point.cost - gain {
            return Some(trial);
        }
    }
    None
}
