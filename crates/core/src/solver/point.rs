//! An iterate, with its cost and its gradient.

use super::objective::Objective;
use crate::linalg::{Matrix, with_scratch};
use crate::manifold::Manifold;

/// A point with everything known about it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Point {
    /// The position on the manifold.
    pub x: Matrix,
    /// The objective's value.
    pub cost: f64,
    /// The Riemannian gradient.
    pub gradient: Matrix,
    /// Its norm.
    pub gradient_norm: f64,
    /// What the manifold keeps for Hessian products here.
    pub multipliers: Vec<f64>,
    /// What the objective keeps for Hessian products here.
    pub cache: Vec<f64>,
}

impl Point {
    /// A point that is yet to be evaluated.
    pub fn new(x: Matrix) -> Self {
        let gradient = x.zeros_like();
        Self {
            x,
            cost: f64::NAN,
            gradient,
            gradient_norm: f64::NAN,
            multipliers: Vec::new(),
            cache: Vec::new(),
        }
    }

    /// `x` with its cost and gradient.
    pub fn evaluated(objective: &dyn Objective, x: Matrix) -> Self {
        let mut point = Self::new(x);
        objective.evaluate(&mut point, &[], &mut []);
        point
    }

    /// Room for another point of this problem.
    pub(super) fn blank(&self) -> Self {
        Self {
            multipliers: self.multipliers.clone(),
            cache: self.cache.clone(),
            ..Self::new(self.x.zeros_like())
        }
    }

    /// Whether the cost and the gradient are finite.
    pub fn is_finite(&self) -> bool {
        self.cost.is_finite() && self.gradient_norm.is_finite()
    }

    /// Turns the Euclidean gradient that it holds into the Riemannian one, and writes its `products` with `against`.
    #[doc(hidden)]
    pub fn project_gradient(
        &mut self,
        manifold: &dyn Manifold,
        against: &[&Matrix],
        products: &mut [f64],
    ) {
        self.measure(products, |point, sums| {
            manifold.measured_gradient(
                &point.x,
                &mut point.gradient,
                &mut point.multipliers,
                against,
                sums,
            )
        });
    }

    /// Runs a pass that fills the gradient's products with `against` and then its squared norm, and hands them out.
    #[doc(hidden)]
    pub fn measure(&mut self, products: &mut [f64], pass: impl FnOnce(&mut Self, &mut [f64])) {
        with_scratch(products.len() + 1, |sums| {
            pass(self, sums);
            products.copy_from_slice(&sums[..products.len()]);
            self.gradient_norm = sums[products.len()].sqrt();
        });
        if !self.gradient_norm.is_finite() {
            self.gradient.clear_padding_if_spoilt();
        }
    }
}
