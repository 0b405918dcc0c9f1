//! Checks of a gradient, a Hessian and a retraction by the order of their Taylor remainders.
//!
//! Each check measures a remainder along a random tangent direction at step lengths from 1 down to 1e-8. It falls as
//! the square of the length if the code is right, and only as the length itself if it is wrong.

mod geodesics;
mod mistakes;

pub use mistakes::Mistake;
pub(super) use mistakes::{basis_mistake, gradient_mistake, scaled_tangent};

use super::constrained::wrong_jacobian;
use super::noise::Counted;
use super::objective::Objective;
use super::outcome::Counts;
use super::point::Point;
use super::problem::Problem;
use crate::Result;
use crate::error::ensure;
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
    /// What [`check_gradient`] found wrong.
    pub mistake: Option<Mistake>,
    passed: bool,
}

impl Slope {
    fn of_order(measured: f64) -> Self {
        Self {
            measured,
            mistake: None,
            passed: measured > 1.8,
        }
    }

    /// Whether the code is right, as far as rounding lets the check see.
    pub fn passed(&self) -> bool {
        self.passed
    }
}

/// A remainder counts only above this share of the numbers that it came from.
const CLEAR_OF_ROUNDING: f64 = 1e4 * f64::EPSILON;

/// `remainder(t)` returns the remainder and the size of the numbers that were subtracted to get it.
fn fit(mut remainder: impl FnMut(f64) -> (f64, f64)) -> Slope {
    let mut clear = Vec::new();
    for exponent in (0..=32).map(|k| -0.25 * f64::from(k)) {
        let (error, size) = remainder(10f64.powf(exponent));
        if !error.is_finite() && exponent < -2.0 {
            return Slope::of_order(f64::NAN);
        } else if error > CLEAR_OF_ROUNDING * size {
            clear.push((exponent, error.log10()));
        }
    }
    let slope = |[(length, error), (shorter, smaller)]: &[(f64, f64); 2]| {
        (error - smaller) / (length - shorter)
    };
    let mut slopes: Vec<f64> = clear.array_windows().rev().take(5).map(slope).collect();
    Slope::of_order(if slopes.is_empty() {
        f64::INFINITY
    } else {
        median(&mut slopes)
    })
}

fn moved(objective: &dyn Objective, x: &Matrix, t: f64, v: &Matrix) -> Point {
    let mut y = x.zeros_like();
    objective.manifold().retract(x, &[(t, v)], &mut y);
    Point::evaluated(objective, y)
}

/// Checks the gradient at the point `x` against the cost, and that the cost is one of the point and not of its basis.
/// It checks the Jacobians of any constraints too.
///
/// In single precision too few lengths are clear of rounding to give an order, so the verdict comes from differences.
pub fn check_gradient(objective: &dyn Objective, x: &Matrix, seed: u64) -> Slope {
    let v = objective.manifold().random_tangent(x, seed);
    let point = Point::evaluated(objective, x.clone());
    let slope = point.gradient.dot(&v);
    let size = point.cost.abs() + point.gradient_norm * x.norm();
    let remainder = |t: f64| moved(objective, x, t, &v).cost - point.cost - t * slope;
    // Over steps this short, third differences are noise alone (Moré and Wild 2011). A cost in single precision has much.
    let near: Vec<f64> = (1..=10).map(|k| remainder(1e-5 * f64::from(k))).collect();
    let noise = median(
        &mut near
            .windows(4)
            .map(|w| (w[3] - 3.0 * w[2] + 3.0 * w[1] - w[0]).abs())
            .collect::<Vec<_>>(),
    );
    let size = size.max(50.0 * noise / CLEAR_OF_ROUNDING);
    let measured = fit(|t| (remainder(t).abs(), size)).measured;
    let mut counts = Counts::default();
    let counted = &mut Counted::new(objective, &mut counts);
    let mistake = basis_mistake(counted, &point)
        .or_else(|| gradient_mistake(counted, &point, seed))
        .or_else(|| wrong_jacobian(objective.manifold(), objective.constraints()?, x, seed));
    Slope {
        measured,
        mistake,
        passed: mistake.is_none() && point.is_finite() && !measured.is_nan(),
    }
}

/// Checks the Hessian at the point `x` against the gradient. It holds for any retraction, at any point.
///
/// On a manifold that is not [embedded](Manifold::is_embedded) it goes by the cost, and needs a retraction of second
/// order, as the built-in ones of that kind are.
pub fn check_hessian(objective: &dyn Objective, x: &Matrix, seed: u64) -> Slope {
    let v = objective.manifold().random_tangent(x, seed);
    let point = Point::evaluated(objective, x.clone());
    let mut product = x.zeros_like();
    objective.cost_and_gradient(x, &mut product);
    let euclidean_norm = product.norm();
    objective.riemannian_hessian(&point, &v, &mut product);
    let size = euclidean_norm + product.norm() * x.norm();
    if !objective.manifold().is_embedded() {
        let slope = point.gradient.dot(&v);
        let curvature = product.dot(&v);
        let size = point.cost.abs() + euclidean_norm * x.norm();
        return fit(|t| {
            (
                ((moved(objective, x, t, &v).cost - point.cost) / t - slope - 0.5 * t * curvature)
                    .abs(),
                size / t,
            )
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
    let v = manifold.random_tangent(x, seed);
    let mut remainder = x.zeros_like();
    fit(|t| {
        manifold.retract(x, &[(t, &v)], &mut remainder);
        remainder.combine(
            1.0,
            &[
                (-1.0, x),
                (-t, velocity(manifold, x, &v).as_deref().unwrap_or(&v)),
            ],
        );
        (remainder.norm(), x.norm() + t)
    })
}

/// Checks a manifold's methods against each other at a random point. The error names the first that is wrong.
pub fn check_manifold(manifold: &dyn Manifold, seed: u64) -> Result<()> {
    const ROUNDING: f64 = 1e-8;
    let x = manifold.random_point(seed);
    let (rows, cols) = manifold.shape();
    ensure!(
        x.shape() == (rows, cols),
        "random_point does not have the manifold's shape"
    );
    ensure!(
        manifold.infeasibility(&x) <= ROUNDING,
        "restore leaves a point that infeasibility does not accept"
    );
    let [a, b, target] =
        [1, 2, 3].map(|stream| gaussian_matrix(rows, cols, &mut substream(seed, stream)));
    let changed = |v: &Matrix, change: &dyn Fn(&mut Matrix)| {
        let mut copy = v.clone();
        change(&mut copy);
        copy
    };
    let projected = |v: &Matrix| changed(v, &|v| manifold.project(&x, v));
    let is_same = |u: &Matrix, v: &Matrix| {
        changed(u, &|u| u.combine(1.0, &[(-1.0, v)])).norm() <= ROUNDING * a.norm()
    };
    let tangent = projected(&a);
    ensure!(
        is_same(&projected(&tangent), &tangent),
        "project moves a vector that it has projected already"
    );
    let asymmetry = tangent.dot(&b) - a.dot(&projected(&b));
    ensure!(
        asymmetry.abs() <= ROUNDING * a.dot(&a),
        "project is not an orthogonal projection"
    );
    // A Gaussian vector's projection has a squared norm whose mean is the dimension, and whose variance is twice that.
    let dimension = manifold.dimension() as f64;
    let draws = 200_000usize.div_ceil(rows * cols).clamp(4, 2000);
    let square = |draw| {
        projected(&gaussian_matrix(rows, cols, &mut substream(seed, 4 + draw)))
            .norm()
            .powi(2)
    };
    let found = (0..draws).map(square).sum::<f64>() / draws as f64;
    ensure!(
        (found - dimension).abs() <= 6.0 * (2.0 * dimension / draws as f64).sqrt() + ROUNDING,
        "dimension is {dimension}, but project keeps about {found:.1} dimensions"
    );
    let back = changed(
        velocity(manifold, &x, &tangent)
            .as_deref()
            .unwrap_or(&tangent),
        &|v| manifold.velocity_to_tangent(&x, v),
    );
    ensure!(
        is_same(&back, &tangent),
        "velocity_to_tangent does not undo tangent_to_velocity"
    );
    let step = manifold.random_tangent(&x, seed);
    let moved = changed(&x, &|moved| manifold.retract(&x, &[(0.1, &step)], moved));
    ensure!(
        manifold.infeasibility(&moved) <= ROUNDING,
        "retract leaves the manifold"
    );
    ensure!(
        check_retraction(manifold, &x, seed).passed(),
        "retract does not follow the tangent vector"
    );
    geodesics::check(manifold, &x, seed)?;
    // On a manifold of factors, a cost must not tell apart those of one point, and so none is known here.
    if manifold.is_embedded() {
        // This cost sees only XXᵀ, as one on a space of subspaces must.
        let weigh = |v: &Matrix, out: &mut Matrix| {
            *out = Matrix::from_fn(rows, cols, |i, j| target[(i, 0)] * v[(i, j)])
        };
        let problem = Problem::new(manifold, |x, gradient| {
            weigh(x, gradient);
            0.5 * x.dot(gradient)
        })
        .with_hessian(|_, v, product| weigh(v, product));
        let gradient = Point::evaluated(&problem, x.clone()).gradient;
        ensure!(
            is_same(&projected(&gradient), &gradient),
            "riemannian_gradient is not tangent"
        );
        ensure!(
            check_gradient(&problem, &x, seed).passed(),
            "riemannian_gradient is not the cost's gradient"
        );
        ensure!(
            check_hessian(&problem, &x, seed).passed(),
            "riemannian_hessian is not the gradient's derivative"
        );
    }
    Ok(())
}
