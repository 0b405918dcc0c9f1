//! Constraints with no struct to define: on the point's own entries, and from closures.

use super::constraints::{Constraints, Kind};
use super::limits::Limits;
use crate::Matrix;

/// Bounds or an ℓ₁ term on the point's entries.
#[derive(Clone, Debug)]
pub struct Entries(Vec<Limits>);

impl Entries {
    /// The same limits on each entry of a point of this shape.
    pub fn all((rows, cols): (usize, usize), limits: Limits) -> Self {
        Self(vec![limits; rows * cols])
    }

    /// Limits for each entry, row by row.
    pub fn each(limits: Vec<Limits>) -> Self {
        Self(limits)
    }
}

impl Constraints for Entries {
    fn limits(&self) -> &[Limits] {
        &self.0
    }

    fn values(&self, x: &Matrix, values: &mut [f64]) {
        for (i, row) in values.chunks_exact_mut(x.cols()).enumerate() {
            row.copy_from_slice(x.row(i));
        }
    }

    fn add_gradients(&self, x: &Matrix, weights: &[f64], gradient: &mut Matrix) {
        for (i, row) in weights.chunks_exact(x.cols()).enumerate() {
            gradient
                .row_mut(i)
                .iter_mut()
                .zip(row)
                .for_each(|(entry, weight)| *entry += weight);
        }
    }

    fn changes(&self, _: &Matrix, v: &Matrix, changes: &mut [f64]) {
        self.values(v, changes);
    }

    fn kind(&self) -> Kind {
        Kind::Entries
    }

    fn gradient_norms(&self) -> Option<Vec<f64>> {
        Some(vec![1.0; self.0.len()])
    }
}

/// [`Constraints`] made of two closures.
pub struct Constraint<V, G> {
    limits: Vec<Limits>,
    values: V,
    add_gradients: G,
    /// Known only for a linear map.
    gradient_norms: Option<Vec<f64>>,
}

impl<V: Fn(&Matrix, &mut [f64]) + Sync, G: Fn(&Matrix, &[f64], &mut Matrix) + Sync>
    Constraint<V, G>
{
    /// The closures do as [`Constraints::values`] and [`Constraints::add_gradients`].
    pub fn new(limits: Vec<Limits>, values: V, add_gradients: G) -> Self {
        Self {
            limits,
            values,
            add_gradients,
            gradient_norms: None,
        }
    }

    /// The same for a linear map, whose matrix has rows of these norms. That spares a run some evaluations.
    ///
    /// # Panics
    /// Unless there is one norm for each value.
    pub fn linear(self, row_norms: Vec<f64>) -> Self {
        assert_eq!(
            row_norms.len(),
            self.limits.len(),
            "one norm for each value"
        );
        Self {
            gradient_norms: Some(row_norms),
            ..self
        }
    }
}

impl<V: Fn(&Matrix, &mut [f64]) + Sync, G: Fn(&Matrix, &[f64], &mut Matrix) + Sync> Constraints
    for Constraint<V, G>
{
    fn limits(&self) -> &[Limits] {
        &self.limits
    }

    fn values(&self, x: &Matrix, values: &mut [f64]) {
        // A retraction that failed is nothing that the user's function should meet.
        if x.is_finite() {
            (self.values)(x, values);
        } else {
            values.fill(f64::NAN);
        }
    }

    fn add_gradients(&self, x: &Matrix, weights: &[f64], gradient: &mut Matrix) {
        if x.is_finite() {
            (self.add_gradients)(x, weights, gradient);
        }
    }

    fn kind(&self) -> Kind {
        if self.gradient_norms.is_some() {
            Kind::Linear
        } else {
            Kind::Nonlinear
        }
    }

    fn gradient_norms(&self) -> Option<Vec<f64>> {
        self.gradient_norms.clone()
    }
}
