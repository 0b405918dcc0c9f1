//! The usual mistakes in a cost and its gradient, and the tests that tell them from rounding.

use crate::Matrix;
use crate::manifold::Manifold;
use crate::solver::noise::{Counted, Noise};
use crate::solver::point::Point;

/// A gradient in single precision is good to this share of its norm.
const GRADIENT_PRECISION: f64 = 1e-5;
/// A miss counts beyond so many times its estimated error.
const MARGIN: f64 = 5.0;

/// What is wrong with an objective.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Mistake {
    /// The gradient points downhill.
    Sign,
    /// The gradient must be multiplied by this.
    Factor(f64),
    /// The gradient is wrong in another way.
    Gradient,
    /// The cost differs between two matrices that stand for one point.
    Basis,
    /// The gradients of one of the constraints' maps, counted from 0, do not match its values.
    Jacobian(usize),
}

impl std::fmt::Display for Mistake {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Sign => write!(formatter, "the gradient has the wrong sign"),
            Self::Factor(factor) => {
                write!(
                    formatter,
                    "the gradient is off by a constant factor: multiply it by {factor:.3e}"
                )
            }
            Self::Gradient => {
                write!(
                    formatter,
                    "the gradient does not match the cost; look for a missing term or transpose"
                )
            }
            Self::Jacobian(index) => write!(
                formatter,
                "the Jacobian of constraint {index} does not match its values"
            ),
            Self::Basis => write!(
                formatter,
                "the cost depends on the basis, or a constraint does, though on this manifold X and XQ are one point for every orthogonal Q. \
                 Use Stiefel in place of Grassmann, or write the cost in the product of the factors"
            ),
        }
    }
}

/// A random tangent vector in which each factor is about as long as that factor is large.
pub(in crate::solver) fn scaled_tangent(manifold: &dyn Manifold, x: &Matrix, seed: u64) -> Matrix {
    let size = |extent: Option<f64>| extent.filter(|&extent| extent > 0.0).unwrap_or(1.0);
    let mut tangent = manifold.random_tangent(x, seed);
    tangent.combine(size(manifold.extent(x)), &[]);
    for factor in manifold.factors(x) {
        tangent.padded_mut()[factor.entries]
            .iter_mut()
            .for_each(|value| *value *= size(factor.extent));
    }
    tangent
}

/// The cost's derivative along a vector, by the gradient and by differences of the cost.
struct Derivative {
    claimed: f64,
    measured: f64,
    error: f64,
}

impl Derivative {
    /// Takes central differences over shorter and shorter steps, and keeps the one with the least error. That is its
    /// distance from its neighbours, plus the cost's rounding, which at the shortest steps is all that they differ by.
    fn along(objective: &mut Counted, point: &Point, v: &Matrix) -> Option<Self> {
        let lengths: [f64; 11] = std::array::from_fn(|k| 0.1 * 4f64.powi(-(k as i32)));
        let costs = lengths.map(|t| [t, -t].map(|t| objective.along(&point.x, t, v).cost));
        let slopes: Vec<f64> = costs
            .iter()
            .zip(lengths)
            .map(|([ahead, behind], t)| (ahead - behind) / (2.0 * t))
            .collect();
        // The least change that the cost was seen to make bounds its rounding, where it also fails to change at all.
        let changes = costs.iter().flatten().map(|cost| (cost - point.cost).abs());
        let is_quantised = changes.clone().any(|change| change == 0.0);
        let quantum = changes
            .filter(|&change| is_quantised && change > 0.0)
            .reduce(f64::min)
            .unwrap_or(0.0);
        let scatter = (slopes[10] - slopes[9]).abs() * lengths[10]
            + (slopes[9] - slopes[8]).abs() * lengths[9];
        let rounding = quantum
            .max(scatter)
            .max(4.0 * f64::EPSILON * point.cost.abs());

        let claimed = point.gradient.dot(v);
        let terms = point
            .gradient
            .padded()
            .iter()
            .zip(v.padded())
            .map(|(g, v)| (g * v).abs())
            .sum::<f64>();
        let candidate = |k: usize| {
            let spread =
                (slopes[k - 1] - slopes[k]).abs() / 4.0 + (slopes[k] - slopes[k + 1]).abs();
            Self {
                claimed,
                measured: slopes[k],
                error: spread + rounding / lengths[k] + GRADIENT_PRECISION * terms,
            }
        };
        (1..10)
            .map(candidate)
            .filter(|own| own.error.is_finite())
            .min_by(|a, b| a.error.total_cmp(&b.error))
    }

    fn agrees(&self, factor: f64) -> bool {
        (self.measured - factor * self.claimed).abs() <= MARGIN * self.error
    }
}

/// Compares the gradient with the cost along itself, where a mistake shows most, and along a random direction.
pub(in crate::solver) fn gradient_mistake(
    objective: &mut Counted,
    point: &Point,
    seed: u64,
) -> Option<Mistake> {
    let manifold = objective.manifold();
    let random = scaled_tangent(manifold, &point.x, seed);
    // The signs of the gradient, at the sizes of the random direction.
    let mut uphill = random.clone();
    uphill
        .padded_mut()
        .iter_mut()
        .zip(point.gradient.padded())
        .for_each(|(own, g)| *own = own.copysign(*g));
    manifold.project(&point.x, &mut uphill);
    let [Some(first), Some(second)] =
        [&uphill, &random].map(|v| Derivative::along(objective, point, v))
    else {
        return None;
    };
    let agree = |factor: f64| first.agrees(factor) && second.agrees(factor);
    if agree(1.0) {
        return None;
    }
    let factor = first.measured / first.claimed;
    let leeway = MARGIN * (second.error + first.error * (second.claimed / first.claimed).abs());
    Some(if agree(-1.0) {
        Mistake::Sign
    } else if !first.agrees(0.0)
        && (second.measured - factor * second.claimed).abs() <= leeway
        && manifold.dimension() > 1
    {
        Mistake::Factor(factor)
    } else {
        Mistake::Gradient
    })
}

/// Whether another matrix that stands for the same point has another cost.
pub(in crate::solver) fn basis_mistake(objective: &mut Counted, point: &Point) -> Option<Mistake> {
    let manifold = objective.manifold();
    let mut turned = point.x.clone();
    manifold.turn_basis(&mut turned);
    if turned == point.x {
        return None;
    }
    let change = (objective.at(turned).cost - point.cost).abs();
    // Single precision explains this much. Where terms cancel, only a measurement can say how much more.
    let is_clear = change > 1e-6 * point.cost.abs();
    let size = manifold.extent(&point.x).unwrap_or(1.0);
    (is_clear && change > 100.0 * Noise::measure(objective, point, size).cost)
        .then_some(Mistake::Basis)
}
