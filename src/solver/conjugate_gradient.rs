//! Riemannian conjugate gradients with the Hestenes–Stiefel rule, clipped at zero.

use super::driver::{Oracle, Stepper, first_step_length};
use super::line_search::LineSearch;
use super::{Point, Status};
use crate::linalg::Matrix;
use crate::manifold::Manifold;

/// Conjugacy needs a nearly exact line search.
const FLATNESS: f64 = 0.1;

pub(super) struct ConjugateGradient {
    direction: Matrix,
    trial: Point,
    beta: f64,
    /// The cost's second derivative along the last direction, per squared length.
    curvature: f64,
}

impl ConjugateGradient {
    pub(super) fn new(manifold: &dyn Manifold, start: &Point) -> Self {
        let curvature = start.gradient_norm / first_step_length(manifold);
        Self { direction: start.x.zeros_like(), trial: start.blank(), beta: 0.0, curvature }
    }
}

impl Stepper for ConjugateGradient {
    fn step(&mut self, oracle: &mut Oracle, point: &mut Point) -> Result<(), Status> {
        let (gradient, mut products) = (&point.gradient, [0.0; 2]);
        // Restart from the gradient unless the conjugate direction descends.
        for beta in [self.beta, 0.0] {
            oracle.manifold.project_sum(
                &point.x,
                (beta, &[(-1.0, gradient)]),
                &mut self.direction,
                &[gradient],
                &mut products,
            );
            if products[0] < -1e-3 * point.gradient_norm.powi(2) {
                break;
            }
        }
        let [slope, square] = products;
        let search =
            LineSearch { direction: (1.0, &self.direction), slope, reference_cost: point.cost, flatness: FLATNESS };
        let guess = (-slope / (self.curvature * square)).min(8.0 * first_step_length(oracle.manifold) / square.sqrt());
        let size = search.run(oracle, point, guess, &mut self.trial, (&[&self.direction, gradient], &mut products))?;
        let [new_slope, overlap] = products;
        if new_slope > slope {
            self.curvature = (new_slope - slope) / (size * square);
            self.beta = ((self.trial.gradient_norm.powi(2) - overlap) / (new_slope - slope)).max(0.0);
        } else {
            (self.curvature, self.beta) = (self.curvature / 4.0, 0.0);
        }
        std::mem::swap(point, &mut self.trial);
        Ok(())
    }
}
