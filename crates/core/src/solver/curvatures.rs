//! The inner products that RDRSOM measures for its two-dimensional model. A probe is one gradient at a nearby point, or
//! its limit.

use super::objective::Objective;
use super::point::Point;
use crate::linalg::parallel::tiled_loop::{Fill, TiledLoop};
use crate::linalg::{Matrix, vector, with_scratch};
use crate::manifold::Manifold;

/// The inner products from which RDRSOM builds its two-dimensional model. `g` is the gradient, `h` the last step
/// projected onto the tangent space, and `p` the gradient at the probe.
#[derive(Clone, Copy, Debug, Default)]
#[doc(hidden)]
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
    /// [`Shortcuts::probe`](super::Shortcuts::probe) from separate passes.
    pub fn unfused(
        objective: &(impl Objective + ?Sized),
        current: &Point,
        previous: &mut Point,
        distance: f64,
        step: &mut Matrix,
    ) -> Self {
        let of_step = Self::of_step(objective.manifold(), current, previous, step);
        // So short a tangent step leaves the manifold by no more than rounding, and needs no retraction.
        previous
            .x
            .combine(0.0, &[(1.0, &current.x), (distance, &current.gradient)]);
        let mut products = [0.0; 2];
        objective.evaluate(previous, &[&current.gradient, step], &mut products);
        let [probe_gradient, probe_step] = products;
        Self {
            probe_gradient,
            probe_step,
            ..of_step
        }
    }

    /// The first half of a probe: forms the step, and fills in all but the probe's products.
    pub fn of_step(
        manifold: &dyn Manifold,
        current: &Point,
        previous: &mut Point,
        step: &mut Matrix,
    ) -> Self {
        let gradients = [&current.gradient, &previous.gradient];
        let mut products = [0.0; 3];
        std::mem::swap(step, &mut previous.x);
        manifold.project_sum(
            &current.x,
            (-1.0, &[(1.0, &current.x)]),
            step,
            &gradients,
            &mut products,
        );
        Self::from_products(products, current.gradient.dot(&previous.gradient))
    }

    /// From the step's products with the two gradients and itself, and the gradients' own.
    pub fn from_products(of_step: [f64; 3], gradient_previous_gradient: f64) -> Self {
        let [step_gradient, step_previous_gradient, step_square] = of_step;
        Self {
            step_square,
            step_gradient,
            step_previous_gradient,
            gradient_previous_gradient,
            ..Self::default()
        }
    }

    /// The second half, from the tiles that `change` writes of the gradient's derivative along itself. The probe is needed
    /// only against tangents, which its normal part does not see, so it is neither projected nor stored.
    pub fn expand_probe(
        &mut self,
        pass: TiledLoop,
        (current, step): (&Point, &Matrix),
        distance: f64,
        change: Fill,
    ) {
        let mut products = [0.0; 2];
        Self::measure(pass, change, &[&current.gradient, step], &mut products);
        self.probe_gradient = current.gradient_norm.powi(2) + distance * products[0];
        self.probe_step = self.step_gradient + distance * products[1];
    }

    /// The products with `against` of the matrix whose tiles `fill` writes, which is never stored.
    pub fn measure(pass: TiledLoop, fill: Fill, against: &[&Matrix], products: &mut [f64]) {
        pass.run([], products, |rows, [], sums| {
            with_scratch(rows.len() * against[0].stride(), |tile| {
                fill(&rows, tile);
                vector::measure_tile(tile, &rows, against, sums);
            });
        });
    }
}
