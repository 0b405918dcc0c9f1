//! Riemannian conjugate gradients with the Hestenes–Stiefel rule, clipped at zero.

use super::driver::{Oracle, Stepper, first_step_length};
use super::line_search::LineSearch;
use super::{InPlace, Point, Status};
use crate::linalg::Matrix;
use crate::manifold::Manifold;

/// Conjugacy needs a nearly exact line search.
const FLATNESS: f64 = 0.1;

pub(super) struct ConjugateGradient<'a> {
    passes: Option<Box<dyn InPlace + 'a>>,
    direction: Matrix,
    trial: Point,
    beta: f64,
    /// The cost's second derivative along the last direction, per squared length.
    curvature: f64,
}

impl<'a> ConjugateGradient<'a> {
    pub(super) fn new(passes: Option<Box<dyn InPlace + 'a>>, manifold: &dyn Manifold, start: &Point) -> Self {
        let curvature = start.gradient_norm / first_step_length(manifold);
        Self { passes, direction: start.x.zeros_like(), trial: start.blank(), beta: 0.0, curvature }
    }

    /// Moves `point` to near the least cost along the direction, whose slope and squared length are given. Returns the
    /// size taken, the slope there, and the product of the gradients before and after.
    fn descend(
        &mut self,
        oracle: &mut Oracle,
        point: &mut Point,
        [slope, square]: [f64; 2],
    ) -> Result<[f64; 3], Status> {
        let largest = 8.0 * first_step_length(oracle.manifold) / square.sqrt();
        let (search, direction) =
            (LineSearch { slope, reference_cost: point.cost, flatness: FLATNESS }, &self.direction);
        // With RDRSOM's cheap probe the first trial is nearly always accepted, so it too may overwrite the gradient.
        if let Some(passes) = self.passes.as_deref()
            && let size = -slope / oracle.curvature(passes, point, direction)
            && 0.0 < size
            && size <= largest
            && let Some([overlap, new_slope]) =
                search.try_in_place(oracle, passes, point, (size, Some(direction)), &mut self.trial.x)
        {
            return Ok([size, new_slope, overlap]);
        }
        let (guess, mut products) = ((-slope / (self.curvature * square)).min(largest), [0.0; 2]);
        let against = [direction, &point.gradient];
        let size = search.run(oracle, point, (1.0, direction), guess, &mut self.trial, (&against, &mut products))?;
        std::mem::swap(point, &mut self.trial);
        Ok([size, products[0], products[1]])
    }
}

impl Stepper for ConjugateGradient<'_> {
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
        let ([slope, square], [size, new_slope, overlap]) = (products, self.descend(oracle, point, products)?);
        if new_slope > slope {
            self.curvature = (new_slope - slope) / (size * square);
            self.beta = ((point.gradient_norm.powi(2) - overlap) / (new_slope - slope)).max(0.0);
        } else {
            (self.curvature, self.beta) = (self.curvature / 4.0, 0.0);
        }
        Ok(())
    }
}
