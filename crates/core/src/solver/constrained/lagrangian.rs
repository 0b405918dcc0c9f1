//! The augmented Lagrangian, as a smooth objective whose multipliers and penalties change between inner solves.

use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use super::constraints::{Constraints, Kind, values_at};
use super::limits::Limits;
use crate::linalg::temporary::Temporary;
use crate::linalg::{Matrix, with_uncleared_scratch};
use crate::manifold::Manifold;
use crate::solver::objective::{Objective, Preconditioner, difference_step};
use crate::solver::point::Point;

/// The state of one value.
#[derive(Clone, Copy, Default)]
pub(super) struct Row {
    pub(super) multiplier: f64,
    pub(super) penalty: f64,
    /// One over the penalty.
    pub(super) step: f64,
    /// One over the norm of the value's gradient, which turns a miss into a distance.
    pub(super) inverse_norm: f64,
}

/// What the Lagrangian makes of one value.
pub(super) struct Split {
    /// The value that the limits would have in its place.
    pub(super) proximal: f64,
    /// The next multiplier.
    pub(super) force: f64,
    pub(super) is_held: bool,
}

impl Row {
    pub(super) fn split(&self, limits: &Limits, value: f64) -> Split {
        let proximal = limits.prox(value + self.multiplier * self.step, self.step);
        let is_held = limits.has_corner_at(proximal);
        // Off a corner the force is known exactly, and a difference would only round it.
        let force = if is_held {
            self.multiplier + self.penalty * (value - proximal)
        } else {
            limits.weight.copysign(proximal)
        };
        Split {
            proximal,
            force,
            is_held,
        }
    }
}

/// What a point of the Lagrangian keeps in its cache.
pub(super) struct Evaluation<'a> {
    pub(super) values: &'a [f64],
    /// The problem's own cost, with its ℓ₁ terms.
    pub(super) cost: f64,
    /// To first order, how far the point is from giving its proximal values.
    pub(super) distance: f64,
}

impl<'a> Evaluation<'a> {
    pub(super) fn of(point: &'a Point) -> Self {
        let (values, &[cost, distance]) = point.cache.split_last_chunk().expect("it was evaluated");
        Self {
            values,
            cost,
            distance,
        }
    }
}

pub(super) struct Lagrangian<'a> {
    pub(super) objective: &'a dyn Objective,
    pub(super) constraints: &'a dyn Constraints,
    rows: RwLock<Vec<Row>>,
}

impl<'a> Lagrangian<'a> {
    pub(super) fn new(objective: &'a dyn Objective, constraints: &'a dyn Constraints) -> Self {
        let rows = RwLock::new(vec![Row::default(); constraints.limits().len()]);
        Self {
            objective,
            constraints,
            rows,
        }
    }

    pub(super) fn rows(&self) -> RwLockReadGuard<'_, Vec<Row>> {
        self.rows.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives each row the penalty that makes it this `stiffness` across its level sets.
    pub(super) fn set_penalties(&self, stiffness: f64, gradient_norms: &[f64]) {
        let mut rows = self.rows.write().unwrap_or_else(PoisonError::into_inner);
        for (row, norm) in rows.iter_mut().zip(gradient_norms) {
            row.inverse_norm = norm.recip();
            row.penalty = stiffness * row.inverse_norm * row.inverse_norm;
            row.step = row.penalty.recip();
        }
    }

    pub(super) fn set_multipliers(&self, multipliers: &[f64]) {
        let mut rows = self.rows.write().unwrap_or_else(PoisonError::into_inner);
        rows.iter_mut()
            .zip(multipliers)
            .for_each(|(row, &multiplier)| row.multiplier = multiplier);
    }

    pub(super) fn splits(&self, values: &[f64]) -> Vec<Split> {
        let rows = self.rows();
        let all = rows.iter().zip(self.constraints.limits()).zip(values);
        all.map(|((row, limits), &value)| row.split(limits, value))
            .collect()
    }

    /// The multipliers for which the point's gradient is that of the plain Lagrangian.
    pub(super) fn forces(&self, point: &Point) -> Vec<f64> {
        self.splits(Evaluation::of(point).values)
            .iter()
            .map(|split| split.force + 0.0)
            .collect()
    }

    /// Returns the value, and fills in the Euclidean gradient and the cache of an [`Evaluation`].
    fn fill(&self, x: &Matrix, gradient: &mut Matrix, cache: &mut Vec<f64>) -> f64 {
        let limits = self.constraints.limits();
        let smooth = self.objective.cost_and_gradient(x, gradient);
        cache.resize(limits.len(), 0.0);
        self.constraints.values(x, cache);
        let mut added = 0.0;
        let mut nonsmooth = 0.0;
        let mut square = 0.0;
        with_uncleared_scratch(limits.len(), |forces| {
            let rows = self.rows();
            for (((row, limits), &value), force) in
                rows.iter().zip(limits).zip(&*cache).zip(&mut *forces)
            {
                let split = row.split(limits, value);
                let miss = value - split.proximal;
                *force = split.force;
                added += limits.weight * split.proximal.abs()
                    + 0.5 * miss * (row.multiplier + split.force);
                nonsmooth += limits.weight * value.abs();
                square += (miss * row.inverse_norm).powi(2);
            }
            if added.is_finite() {
                self.constraints.add_gradients(x, forces, gradient);
            }
        });
        cache.extend([smooth + nonsmooth, square.sqrt()]);
        smooth + added
    }
}

impl Objective for Lagrangian<'_> {
    fn manifold(&self) -> &dyn Manifold {
        self.objective.manifold()
    }

    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        self.fill(x, gradient, &mut Vec::new())
    }

    fn evaluate(&self, point: &mut Point, against: &[&Matrix], products: &mut [f64]) {
        point.cost = self.fill(&point.x, &mut point.gradient, &mut point.cache);
        point.project_gradient(self.manifold(), against, products);
    }

    /// The gradient has kinks, across which a difference would be wrong. So the same values stay held on both sides.
    fn hessian(&self, x: &Matrix, v: &Matrix, product: &mut Matrix) {
        self.objective.hessian(x, v, product);
        let values = values_at(self.constraints, x);
        let mut changes = vec![0.0; values.len()];
        self.constraints.changes(x, v, &mut changes);
        let splits = self.splits(&values);
        for ((change, split), row) in changes.iter_mut().zip(&splits).zip(self.rows().iter()) {
            *change *= if split.is_held { row.penalty } else { 0.0 };
        }
        self.constraints.add_gradients(x, &changes, product);
        if self.constraints.kind() == Kind::Nonlinear {
            let distance = difference_step(x.norm(), v);
            let mut moved = Temporary::copy(x);
            for step in [distance, -distance] {
                moved.combine(0.0, &[(1.0, x), (step, v)]);
                let weights: Vec<f64> = splits
                    .iter()
                    .map(|split| 0.5 * split.force / step)
                    .collect();
                self.constraints.add_gradients(&moved, &weights, product);
            }
        }
    }

    fn preconditioner(&self) -> Option<&dyn Preconditioner> {
        self.objective.preconditioner()
    }
}
