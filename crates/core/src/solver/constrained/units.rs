//! The sizes by which a constrained run measures its residues and its penalty. They are taken near the point at hand, so
//! that neither a stationary start nor a very bad one leaves a trace in them.

use super::constraints::{Constraints, Kind, Part, values_at};
use crate::linalg::Matrix;
use crate::linalg::random::{RngExt, seeded, sign_matrix};
use crate::manifold::Manifold;
use crate::solver::noise::Counted;
use crate::solver::point::Point;
use crate::solver::scales::Scales;

/// So many random directions give a gradient's norm to about a quarter.
const PROBES: usize = 8;
/// Sizes are taken this share of the point's size away from it, where no gradient vanishes by accident.
const NEARBY: f64 = 1e-2;
const DIFFERENCE: f64 = 1e-4;
/// A uniform number within this of zero has a variance of 1.
const SPREAD: f64 = 1.732;

/// The norm of each value's gradient near `x`, and the evaluations that it took. Where the map does not know it, it comes
/// from differences along random directions.
pub(super) fn gradient_norms(
    constraints: &dyn Constraints,
    x: &Matrix,
    size: f64,
    scales: &Scales,
) -> (Vec<f64>, usize) {
    let (rows, cols) = x.shape();
    let known = |part: Part| match part.gradient_norms {
        Some(norms) if scales.factors.is_empty() => norms,
        _ if part.kind == Kind::Entries => {
            let mut lengths = Matrix::from_fn(rows, cols, |_, _| 1.0);
            scales.weigh(&mut lengths, 1, 1.0);
            lengths.view().iter().copied().collect()
        }
        _ => vec![f64::NAN; part.values.len()],
    };
    let mut norms: Vec<f64> = constraints.parts().into_iter().flat_map(known).collect();
    let count = norms.len();
    let entry = size / ((rows * cols) as f64).sqrt();
    let mut rng = seeded(0);
    let mut evaluations = 0;
    // A map may have no value at the nearby point, as a logarithm near its end has none.
    for offset in [NEARBY, 0.0] {
        if norms.iter().all(|norm| norm.is_finite()) {
            break;
        }
        let mut base = sign_matrix(rows, cols, &mut rng);
        scales.weigh(&mut base, 1, offset * entry);
        base.combine(1.0, &[(1.0, x)]);
        let here = values_at(constraints, &base);
        let mut there = here.clone();
        let mut squares = vec![0.0; count];
        for _ in 0..PROBES {
            // Signs alone would often cancel in a value that has few terms.
            let mut moved = Matrix::from_fn(rows, cols, |_, _| rng.random_range(-SPREAD..SPREAD));
            scales.weigh(&mut moved, 1, DIFFERENCE * entry);
            moved.combine(1.0, &[(1.0, &base)]);
            constraints.values(&moved, &mut there);
            for ((square, here), there) in squares.iter_mut().zip(&here).zip(&there) {
                *square += ((there - here) / (DIFFERENCE * entry)).powi(2);
            }
        }
        evaluations += 1 + PROBES;
        for (norm, square) in norms
            .iter_mut()
            .zip(squares)
            .filter(|(norm, _)| !norm.is_finite())
        {
            *norm = (square / PROBES as f64).sqrt();
        }
    }
    // A value that does not change has no units but its own.
    norms
        .iter_mut()
        .filter(|norm| !norm.is_normal())
        .for_each(|norm| *norm = 1.0);
    (norms, evaluations)
}

/// The Riemannian gradient of `Σ weights·values`.
pub(super) fn pull_back(
    manifold: &dyn Manifold,
    constraints: &dyn Constraints,
    x: &Matrix,
    weights: &[f64],
) -> Matrix {
    let mut gradient = x.zeros_like();
    constraints.add_gradients(x, weights, &mut gradient);
    manifold.riemannian_gradient(x, &mut gradient, &mut Vec::new());
    gradient
}

/// The weights that give a subgradient of the ℓ₁ terms.
pub(super) fn signed_weights(constraints: &dyn Constraints, values: &[f64]) -> Vec<f64> {
    let all = constraints.limits().iter().zip(values);
    all.map(|(limits, &value)| limits.weight.copysign(value))
        .collect()
}

pub(super) struct Units {
    /// Where they were measured.
    x: Matrix,
    /// The point's size, in its entries.
    pub(super) size: f64,
    /// How far a step of length 1 moves the entries. It is 1 where tangents are stored as velocities.
    pub(super) speed: f64,
    /// How large the cost's gradient gets over a step as large as the point.
    pub(super) gradient: f64,
    /// The stiffness of the penalty at which it is as curved as the cost.
    pub(super) stiffness: f64,
    pub(super) gradient_norms: Vec<f64>,
}

impl Units {
    /// Returns them with the count of the constraints' evaluations.
    pub(super) fn measure(
        objective: &mut Counted,
        constraints: &dyn Constraints,
        x: &Matrix,
        size: f64,
        scales: &Scales,
    ) -> (Self, usize) {
        let manifold = objective.manifold();
        let (gradient_norms, evaluations) = gradient_norms(constraints, x, size, scales);
        let direction = manifold.random_tangent(x, 0);
        let mut velocity = direction.clone();
        manifold.tangent_to_velocity(x, &mut velocity);
        let speed = Some(scales.norm(&velocity))
            .filter(|speed| speed.is_normal())
            .unwrap_or(1.0);
        let length = size / speed;

        let here = objective.at(x.clone());
        let Point {
            gradient: mut change,
            ..
        } = objective.along(x, NEARBY * length, &direction);
        change.combine(1.0, &[(-1.0, &here.gradient)]);
        let weights = signed_weights(constraints, &values_at(constraints, x));
        let of_terms: f64 = weights
            .iter()
            .zip(&gradient_norms)
            .map(|(weight, norm)| (weight * norm).powi(2))
            .sum();
        let sizes = [
            here.gradient_norm,
            change.norm() / NEARBY,
            of_terms.sqrt() * speed,
        ];
        let gradient: f64 = sizes.into_iter().filter(|size| size.is_finite()).sum();
        // With no cost at all, any unit serves.
        let gradient = if gradient.is_normal() { gradient } else { 1.0 };
        let units = Self {
            x: x.clone(),
            size,
            speed,
            gradient,
            stiffness: gradient / (length * speed * speed),
            gradient_norms,
        };
        (units, evaluations)
    }

    /// How far `x` is from where they were measured, over the lesser of the two sizes.
    pub(super) fn distance_to(&self, x: &Matrix, size: f64, scales: &Scales) -> f64 {
        let mut change = x.clone();
        change.combine(1.0, &[(-1.0, &self.x)]);
        scales.norm(&change) / size.min(self.size)
    }
}
