//! A task's constraints and ℓ₁ terms, with their uses counted.

use super::handle::Task;
use super::meter::Asked;
use crate::Matrix;
use crate::solver::constrained::{Kind, Part};
use crate::solver::{Constraints, Limits};

impl Task<'_> {
    /// Applies the proximal map of each value's limits and ℓ₁ term, for this `step`.
    pub fn prox(&self, values: &mut [f64], step: f64) {
        for (value, limits) in values.iter_mut().zip(self.limits()) {
            *value = limits.prox(*value, step);
        }
    }

    fn counted_use(&self, asked: Asked, body: impl FnOnce(&dyn Constraints)) {
        if let Some(own) = self.objective().constraints() {
            self.meter.count(asked, || body(own));
        }
    }
}

/// A task that has none has no values.
impl Constraints for Task<'_> {
    fn limits(&self) -> &[Limits] {
        self.objective()
            .constraints()
            .map_or(&[], |own| own.limits())
    }

    fn values(&self, x: &Matrix, values: &mut [f64]) {
        self.counted_use(Asked::Constraints, |own| own.values(x, values));
    }

    fn add_gradients(&self, x: &Matrix, weights: &[f64], gradient: &mut Matrix) {
        self.counted_use(Asked::Jacobian, |own| {
            own.add_gradients(x, weights, gradient)
        });
    }

    fn changes(&self, x: &Matrix, v: &Matrix, changes: &mut [f64]) {
        self.counted_use(Asked::Jacobian, |own| own.changes(x, v, changes));
    }

    fn kind(&self) -> Kind {
        self.objective()
            .constraints()
            .map_or(Kind::Linear, |own| own.kind())
    }

    fn parts(&self) -> Vec<Part> {
        self.objective()
            .constraints()
            .map_or_else(Vec::new, |own| own.parts())
    }
}
