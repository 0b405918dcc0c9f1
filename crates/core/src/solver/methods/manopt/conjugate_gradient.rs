//! Manopt's `conjugategradient`: Hestenes–Stiefel directions, and a search that remembers its last step size.

use super::backtracking::{Backtracking, SHORTEST_STEP};
use crate::linalg::Matrix;
use crate::solver::oracle::{Oracle, Stepper};
use crate::solver::outcome::Status;
use crate::solver::point::Point;

const SEARCH: Backtracking = Backtracking {
    sufficient_decrease: 0.5,
    max_trials: 10,
};

pub(in crate::solver) struct ConjugateGradient {
    direction: Matrix,
    /// The direction's product with the gradient, and its squared norm.
    slope: f64,
    square: f64,
    preconditioned: Option<Matrix>,
    next_size: Option<f64>,
    last_length: f64,
    trial: Point,
}

impl ConjugateGradient {
    pub(in crate::solver) fn new(oracle: &Oracle, start: &Point) -> Self {
        Self {
            direction: start.x.zeros_like(),
            slope: 0.0,
            square: 0.0,
            preconditioned: oracle.preconditioner_workspace(start),
            next_size: None,
            last_length: f64::INFINITY,
            trial: start.blank(),
        }
    }

    /// Returns `⟨g, Pg⟩`, and forms `Pg` if there is a preconditioner.
    fn precondition(&mut self, oracle: &mut Oracle, point: &Point) -> f64 {
        self.preconditioned
            .as_mut()
            .map_or(point.gradient_norm.powi(2), |z| {
                oracle.precondition(point, &point.gradient, z)
            })
    }

    /// `d ← βd − Pg`.
    fn turn(&mut self, point: &Point, beta: f64) {
        let steepest = self.preconditioned.as_ref().unwrap_or(&point.gradient);
        let mut products = [0.0; 2];
        crate::linalg::vector::combine(
            &mut self.direction,
            beta,
            &[(-1.0, steepest)],
            &[&point.gradient],
            &mut products,
        );
        [self.slope, self.square] = products;
    }
}

impl Stepper for ConjugateGradient {
    fn step(&mut self, oracle: &mut Oracle, point: &mut Point) -> Result<(), Status> {
        if self.last_length < SHORTEST_STEP {
            return Err(Status::Stalled);
        } else if self.next_size.is_none() {
            self.precondition(oracle, point);
        }
        if self.slope >= 0.0 {
            self.turn(point, 0.0);
        }
        let first = (
            (1.0, &self.direction),
            self.next_size.unwrap_or(self.square.sqrt().recip()),
        );
        let Some((size, trials)) = SEARCH.run(
            oracle,
            point,
            first,
            (point.cost, self.slope),
            &mut self.trial,
        ) else {
            self.last_length = 0.0;
            return Ok(());
        };
        self.next_size = Some(if trials == 2 { size } else { 2.0 * size });
        self.last_length = size * self.square.sqrt();
        std::mem::swap(point, &mut self.trial);

        // The new gradient is tangent here, so the old one need not be transported to be measured against it, nor
        // against the transported direction.
        let old_gradient = &self.trial.gradient;
        let mut slopes = [0.0; 2];
        oracle.transport(
            point,
            (1.0, &mut self.direction),
            &[&point.gradient, old_gradient],
            &mut slopes,
        );
        let square = self.precondition(oracle, point);
        let gradient_product = self
            .preconditioned
            .as_ref()
            .unwrap_or(&point.gradient)
            .dot(&self.trial.gradient);
        self.turn(
            point,
            ((square - gradient_product) / (slopes[0] - slopes[1])).max(0.0),
        );
        Ok(())
    }
}
