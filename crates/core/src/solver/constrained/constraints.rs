//! What a solver asks of a problem's constraints and ℓ₁ terms.

use std::ops::Range;

use super::limits::Limits;
use crate::Matrix;
use crate::solver::objective::difference_step;

/// A smooth map of the point, with [`Limits`] on each of its values.
pub trait Constraints: Sync {
    /// One for each value.
    fn limits(&self) -> &[Limits];

    /// Overwrites `values` with the map at `x`.
    fn values(&self, x: &Matrix, values: &mut [f64]);

    /// Adds each value's Euclidean gradient at `x`, times its weight, to `gradient`. That is the product `Jᵀw`.
    fn add_gradients(&self, x: &Matrix, weights: &[f64], gradient: &mut Matrix);

    /// Overwrites `changes` with the product `Jv`. The default is a central difference.
    fn changes(&self, x: &Matrix, v: &Matrix, changes: &mut [f64]) {
        let distance = difference_step(x.norm(), v);
        let mut moved = x.zeros_like();
        let mut behind = vec![0.0; changes.len()];
        for (sign, values) in [(1.0, &mut *changes), (-1.0, &mut behind)] {
            moved.combine(0.0, &[(1.0, x), (sign * distance, v)]);
            self.values(&moved, values);
        }
        for (change, behind) in changes.iter_mut().zip(behind) {
            *change = 0.5 * (*change - behind) / distance;
        }
    }

    /// What is known of the map. Default: nothing.
    fn kind(&self) -> Kind {
        Kind::Nonlinear
    }

    /// The norm of each value's gradient, if that is known and the same everywhere. By default a run estimates it.
    fn gradient_norms(&self) -> Option<Vec<f64>> {
        None
    }

    /// The maps that it was stacked from.
    #[doc(hidden)]
    fn parts(&self) -> Vec<Part> {
        vec![Part {
            values: 0..self.limits().len(),
            kind: self.kind(),
            gradient_norms: self.gradient_norms(),
        }]
    }
}

pub(super) fn values_at(constraints: &dyn Constraints, x: &Matrix) -> Vec<f64> {
    let mut values = vec![0.0; constraints.limits().len()];
    constraints.values(x, &mut values);
    values
}

/// From the most special to the most general.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// The values are the point's entries, row by row.
    Entries,
    /// The Jacobian is the same everywhere.
    Linear,
    /// Any smooth map.
    Nonlinear,
}

/// One map among stacked ones.
#[doc(hidden)]
pub struct Part {
    pub values: Range<usize>,
    pub kind: Kind,
    pub gradient_norms: Option<Vec<f64>>,
}
