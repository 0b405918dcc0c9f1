//! What a solver asks of a problem.

use super::InPlace;
use crate::linalg::pass::{Fill, Pass};
use crate::linalg::{Matrix, vector, with_scratch};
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
        Self { x, cost: f64::NAN, gradient, gradient_norm: f64::NAN, multipliers: Vec::new(), cache: Vec::new() }
    }

    /// `x` with its cost and gradient.
    pub fn evaluated(objective: &dyn Objective, x: Matrix) -> Self {
        let mut point = Self::new(x);
        objective.evaluate(&mut point, &[], &mut []);
        point
    }

    /// Room for another point of this problem.
    pub(super) fn blank(&self) -> Self {
        Self { multipliers: self.multipliers.clone(), cache: self.cache.clone(), ..Self::new(self.x.zeros_like()) }
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.cost.is_finite() && self.gradient_norm.is_finite()
    }

    /// Runs a pass that fills the gradient's products with `against` and then its squared norm, and hands them out.
    pub(crate) fn measure(&mut self, products: &mut [f64], pass: impl FnOnce(&mut Self, &mut [f64])) {
        with_scratch(products.len() + 1, |sums| {
            pass(self, sums);
            products.copy_from_slice(&sums[..products.len()]);
            self.gradient_norm = sums[products.len()].sqrt();
        });
    }
}

/// The inner products from which RDRSOM builds its two-dimensional model. `g` is the gradient, `h` the last step
/// projected onto the tangent space, and `p` the gradient at the probe.
#[derive(Clone, Copy, Debug, Default)]
pub struct Curvatures {
    /// `⟨h, h⟩`.
    pub step_square: f64,
    /// `⟨h, g⟩`.
    pub step_gradient: f64,
    /// `⟨h, previous g⟩`.
    pub step_previous_gradient: f64,
    /// `⟨g, previous g⟩`.
    pub gradient_previous_gradient: f64,
    /// `⟨p, g⟩`.
    pub probe_gradient: f64,
    /// `⟨p, h⟩`.
    pub probe_step: f64,
}

impl Curvatures {
    /// The first half of [`Objective::probe`]: forms the step, and fills in all but the probe's products.
    pub(crate) fn of_step(manifold: &dyn Manifold, current: &Point, previous: &mut Point, step: &mut Matrix) -> Self {
        let (gradients, mut products) = ([&current.gradient, &previous.gradient], [0.0; 3]);
        std::mem::swap(step, &mut previous.x);
        manifold.project_sum(&current.x, (-1.0, &[(1.0, &current.x)]), step, &gradients, &mut products);
        Self::from_products(products, current.gradient.dot(&previous.gradient))
    }

    /// From the step's products with the two gradients and itself, and the gradients' own.
    pub(crate) fn from_products(of_step: [f64; 3], gradient_previous_gradient: f64) -> Self {
        let [step_gradient, step_previous_gradient, step_square] = of_step;
        Self { step_square, step_gradient, step_previous_gradient, gradient_previous_gradient, ..Self::default() }
    }

    /// The second half, from the tiles that `change` writes of the gradient's derivative along itself. The probe is needed
    /// only against tangents, which its normal part does not see, so it is neither projected nor stored.
    pub(crate) fn expand_probe(&mut self, pass: Pass, (current, step): (&Point, &Matrix), distance: f64, change: Fill) {
        let mut products = [0.0; 2];
        pass.run([], &mut products, |rows, [], sums| {
            with_scratch(rows.len() * step.stride(), |tile| {
                change(&rows, tile);
                vector::measure_tile(tile, &rows, &[&current.gradient, step], sums);
            });
        });
        self.probe_gradient = current.gradient_norm.powi(2) + distance * products[0];
        self.probe_step = self.step_gradient + distance * products[1];
    }

    /// [`Objective::probe`] from separate passes.
    pub(crate) fn unfused(
        objective: &(impl Objective + ?Sized),
        current: &Point,
        previous: &mut Point,
        distance: f64,
        step: &mut Matrix,
    ) -> Self {
        let (of_step, mut products) = (Self::of_step(objective.manifold(), current, previous, step), [0.0; 2]);
        // So short a tangent step leaves the manifold by no more than rounding, and needs no retraction.
        previous.x.combine(0.0, &[(1.0, &current.x), (distance, &current.gradient)]);
        objective.evaluate(previous, &[&current.gradient, step], &mut products);
        Self { probe_gradient: products[0], probe_step: products[1], ..of_step }
    }
}

/// A smooth function on a manifold.
///
/// Only [`manifold`](Self::manifold) and [`cost_and_gradient`](Self::cost_and_gradient) are required. Supply
/// [`hessian`](Self::hessian) for the methods that use it. Override the rest only to fuse passes over memory. Methods
/// hidden from this page serve the built-in problems, and are not part of the interface.
pub trait Objective: Sync {
    /// The feasible set.
    fn manifold(&self) -> &dyn Manifold;

    /// Returns the value at `x`, and overwrites `gradient` with the Euclidean gradient.
    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64;

    /// Overwrites `product` with the Euclidean Hessian at `x` applied to `v`.
    /// The default is a central difference of gradients, which allocates.
    fn hessian(&self, x: &Matrix, v: &Matrix, product: &mut Matrix) {
        let distance = 1e-5 * x.norm().max(1e-3) / v.norm().max(1e-150);
        let (mut moved, mut behind) = (x.zeros_like(), x.zeros_like());
        for (sign, gradient) in [(1.0, &mut *product), (-1.0, &mut behind)] {
            moved.combine(0.0, &[(1.0, x), (sign * distance, v)]);
            self.cost_and_gradient(&moved, gradient);
        }
        product.combine(0.5 / distance, &[(-0.5 / distance, &behind)]);
    }

    /// Fills in everything about `point.x`, and writes the gradient's inner product with each of `against`.
    fn evaluate(&self, point: &mut Point, against: &[&Matrix], products: &mut [f64]) {
        point.cost = self.cost_and_gradient(&point.x, &mut point.gradient);
        self.manifold().riemannian_gradient(&point.x, &mut point.gradient, &mut point.multipliers);
        point.measure(products, |point, sums| vector::dots(&point.gradient, against, sums));
    }

    /// Overwrites `product` with the Riemannian Hessian applied to the tangent `v`, and returns `⟨v, product⟩`.
    fn riemannian_hessian(&self, point: &Point, v: &Matrix, product: &mut Matrix) -> f64 {
        self.hessian(&point.x, v, product);
        self.manifold().riemannian_hessian(&point.x, &point.multipliers, v, product);
        v.dot(product)
    }

    /// Sets `step` to the projection of `current.x − previous.x`, and probes the gradient at `current.x + distance *
    /// current.gradient`. `previous` may be overwritten.
    #[doc(hidden)]
    fn probe(&self, current: &Point, previous: &mut Point, distance: f64, step: &mut Matrix) -> Curvatures {
        Curvatures::unfused(self, current, previous, distance, step)
    }

    /// The same problem on packed matrices, if solvers should run on that.
    #[doc(hidden)]
    fn packed(&self) -> Option<Box<dyn Objective + '_>> {
        None
    }

    /// Passes that overwrite their input, if the problem has them.
    #[doc(hidden)]
    fn in_place(&self) -> Option<Box<dyn InPlace + '_>> {
        None
    }
}
