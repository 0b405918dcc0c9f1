//! Checks of a gradient, a Hessian and a retraction by the order of their Taylor remainders.
//!
//! Each check measures a remainder along a random tangent direction at step lengths from 1 down to 1e-8. It falls as
//! the square of the length if the code is right, and only as the length itself if it is wrong.

use super::objective::Objective;
use super::point::Point;
use crate::linalg::Matrix;
use crate::linalg::random::{gaussian_matrix, substream};
use crate::linalg::vector::median;
use crate::manifold::{Manifold, velocity};

/// The outcome of a check.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[must_use = "a check reports; assert that it `passed`"]
pub struct Slope {
    /// The remainder's slope against the step length on logarithmic axes, at the shortest lengths clear of rounding.
    /// Infinite if the remainder is nothing but rounding, and NaN if it is not finite.
    pub measured: f64,
}

impl Slope {
    /// Whether the remainder is of second order or higher.
    pub fn passed(&self) -> bool {
        self.measured > 1.8
    }
}

/// `remainder(t)` returns the remainder and the size of the numbers that were subtracted to get it.
fn fit(mut remainder: impl FnMut(f64) -> (f64, f64)) -> Slope {
    let mut clear = Vec::new();
    for exponent in (0..=32).map(|k| -0.25 * f64::from(k)) {
        let (error, size) = remainder(10f64.powf(exponent));
        if !error.is_finite() && exponent < -2.0 {
            return Slope { measured: f64::NAN };
        } else if error > 1e4 * f64::EPSILON * size {
            clear.push((exponent, error.log10()));
        }
    }
    let mut slopes: Vec<f64> = clear.windows(2).rev().take(5).map(|w| (w[0].1 - w[1].1) / (w[0].0 - w[1].0)).collect();
    Slope { measured: if slopes.is_empty() { f64::INFINITY } else { median(&mut slopes) } }
}

fn unit_tangent(manifold: &dyn Manifold, x: &Matrix, seed: u64) -> Matrix {
    let mut v = gaussian_matrix(x.rows(), x.cols(), &mut substream(seed, 0));
    manifold.project(x, &mut v);
    let norm = v.norm();
    v.combine(if manifold.dimension() > 0 { norm.recip() } else { 0.0 }, &[]);
    v
}

fn moved(objective: &dyn Objective, x: &Matrix, t: f64, v: &Matrix) -> Point {
    let mut y = x.zeros_like();
    objective.manifold().retract(x, &[(t, v)], &mut y);
    Point::evaluated(objective, y)
}

/// Checks the gradient at the point `x` against the cost.
pub fn check_gradient(objective: &dyn Objective, x: &Matrix, seed: u64) -> Slope {
    let (v, point) = (unit_tangent(objective.manifold(), x, seed), Point::evaluated(objective, x.clone()));
    let (slope, size) = (point.gradient.dot(&v), point.cost.abs() + point.gradient_norm * x.norm());
    fit(|t| ((moved(objective, x, t, &v).cost - point.cost - t * slope).abs(), size))
}

/// Checks the Hessian at the point `x` against the gradient. It holds for any retraction, at any point.
///
/// On a manifold that is not [embedded](Manifold::is_embedded) it goes by the cost, and needs a retraction of second
/// order, as the built-in ones of that kind are.
pub fn check_hessian(objective: &dyn Objective, x: &Matrix, seed: u64) -> Slope {
    let (v, point) = (unit_tangent(objective.manifold(), x, seed), Point::evaluated(objective, x.clone()));
    let mut product = x.zeros_like();
    objective.cost_and_gradient(x, &mut product);
    let euclidean_norm = product.norm();
    objective.riemannian_hessian(&point, &v, &mut product);
    let size = euclidean_norm + product.norm() * x.norm();
    if !objective.manifold().is_embedded() {
        let (slope, curvature, size) =
            (point.gradient.dot(&v), product.dot(&v), point.cost.abs() + euclidean_norm * x.norm());
        return fit(|t| {
            (((moved(objective, x, t, &v).cost - point.cost) / t - slope - 0.5 * t * curvature).abs(), size / t)
        });
    }
    fit(|t| {
        let mut remainder = moved(objective, x, t, &v).gradient;
        objective.manifold().project(x, &mut remainder);
        remainder.combine(1.0, &[(-1.0, &point.gradient), (-t, &product)]);
        (remainder.norm(), size)
    })
}

/// Checks that the retraction at the point `x` follows the tangent vector to first order.
pub fn check_retraction(manifold: &dyn Manifold, x: &Matrix, seed: u64) -> Slope {
    let (v, mut remainder) = (unit_tangent(manifold, x, seed), x.zeros_like());
    fit(|t| {
        manifold.retract(x, &[(t, &v)], &mut remainder);
        remainder.combine(1.0, &[(-1.0, x), (-t, &velocity(manifold, x, &v))]);
        (remainder.norm(), x.norm() + t)
    })
}
