//! What any manifold's retraction yields: one of second order, and its own inverse.

use super::formulas::sum;
use super::geometry::Manifold;
use crate::linalg::Matrix;

const MOST_ROUNDS: usize = 200;
/// An inverse is refined to this share of the point's size, and accepted at the larger.
const PRECISE: f64 = 1e-14;
const ACCEPTED: f64 = 1e-9;

pub(crate) fn retracted<M: Manifold + ?Sized>(
    manifold: &M,
    x: &Matrix,
    t: f64,
    v: &Matrix,
) -> Matrix {
    let mut y = x.zeros_like();
    manifold.retract(x, &[(t, v)], &mut y);
    y
}

/// A geodesic has no acceleration along the manifold. That of the retraction shows in the mean of a step and its
/// opposite, and is taken off the step.
pub(super) fn of_second_order<M: Manifold + ?Sized>(
    manifold: &M,
    x: &Matrix,
    v: &Matrix,
) -> Matrix {
    let ahead = retracted(manifold, x, 1.0, v);
    if manifold.retraction_order() >= 2 {
        return ahead;
    }
    let mut bend = sum(&[
        (0.5, &ahead),
        (0.5, &retracted(manifold, x, -1.0, v)),
        (-1.0, x),
    ]);
    manifold.velocity_to_tangent(x, &mut bend);
    retracted(manifold, x, 1.0, &sum(&[(1.0, v), (-1.0, &bend)]))
}

/// Solves for the step whose end lies in the same direction as `y`, and as far, by the spectral residual method
/// (La Cruz, Martínez and Raydan 2006).
pub(super) fn inverse<M: Manifold + ?Sized>(
    manifold: &M,
    x: &Matrix,
    y: &Matrix,
) -> Option<Matrix> {
    let target = manifold.towards(x, y);
    let scale = manifold
        .extent(x)
        .unwrap_or_else(|| manifold.typical_distance())
        + target.norm();
    let residual_of = |v: &Matrix| {
        sum(&[
            (1.0, &target),
            (-1.0, &manifold.towards(x, &retracted(manifold, x, 1.0, v))),
        ])
    };
    let mut v = target.clone();
    let mut residual = residual_of(&v);
    let mut size = 1.0;
    for _ in 0..MOST_ROUNDS {
        if !residual.is_finite() || residual.norm() <= PRECISE * scale {
            break;
        }
        v.combine(1.0, &[(size, &residual)]);
        manifold.project(x, &mut v);
        let next = residual_of(&v);
        let change = sum(&[(1.0, &residual), (-1.0, &next)]);
        size = (size * residual.dot(&change) / change.dot(&change)).clamp(0.1, 100.0);
        if !size.is_finite() {
            break;
        }
        residual = next;
    }
    // Two points can lie in one direction, as a point and its mirror image on a sphere do.
    let end = retracted(manifold, x, 1.0, &v);
    let has_arrived = manifold.towards(y, &end).norm() <= ACCEPTED * scale;
    let is_on_this_side = !manifold.is_embedded()
        || end.dot(y) > 0.0
        || sum(&[(1.0, &end), (-1.0, y)]).norm() <= ACCEPTED * scale;
    (has_arrived && (is_on_this_side || manifold.log(x, y).is_some())).then_some(v)
}
