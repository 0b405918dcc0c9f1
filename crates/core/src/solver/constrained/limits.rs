//! What is asked of one value of a smooth map: an interval, a weight on its size, or both.

use crate::Result;
use crate::error::ensure;

/// The function `h(u) = weight·|u|` on `lower ≤ u ≤ upper`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    /// It may be minus infinity.
    pub lower: f64,
    /// It may be infinity.
    pub upper: f64,
    /// Of the absolute value in the cost.
    pub weight: f64,
}

impl Limits {
    /// An interval.
    pub const fn between(lower: f64, upper: f64) -> Self {
        Self {
            lower,
            upper,
            weight: 0.0,
        }
    }

    /// An equality.
    pub const fn equal_to(value: f64) -> Self {
        Self::between(value, value)
    }

    /// A lower bound.
    pub const fn at_least(lower: f64) -> Self {
        Self::between(lower, f64::INFINITY)
    }

    /// An upper bound.
    pub const fn at_most(upper: f64) -> Self {
        Self::between(f64::NEG_INFINITY, upper)
    }

    /// A term of an ℓ₁ norm.
    pub const fn l1(weight: f64) -> Self {
        Self {
            weight,
            ..Self::at_most(f64::INFINITY)
        }
    }

    pub(super) fn validate(&self, index: usize) -> Result<()> {
        let Self {
            lower,
            upper,
            weight,
        } = *self;
        ensure!(
            lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY,
            "no number lies between {lower} and {upper}, which are the limits of the constraints' value {index}"
        );
        ensure!(
            weight >= 0.0 && weight.is_finite(),
            "the weight of an l1 term must be a number, 0 or more, and not {weight}"
        );
        Ok(())
    }

    /// How far `value` is above the interval, or with a minus sign below it.
    pub fn excess(&self, value: f64) -> f64 {
        value - value.clamp(self.lower, self.upper)
    }

    /// The proximal map: the `u` that minimises `h(u) + (u − z)²/(2·step)`.
    pub fn prox(&self, z: f64, step: f64) -> f64 {
        let shrinkage = step * self.weight;
        let shrunk = z - z.max(-shrinkage).min(shrinkage);
        if shrunk < self.lower {
            self.lower
        } else if shrunk > self.upper {
            self.upper
        } else {
            shrunk
        }
    }

    /// Whether `h` has a corner at `u`, so that the proximal map stays there as its argument moves.
    pub(super) fn has_corner_at(&self, u: f64) -> bool {
        u == self.lower || u == self.upper || (u == 0.0 && self.weight > 0.0)
    }
}
