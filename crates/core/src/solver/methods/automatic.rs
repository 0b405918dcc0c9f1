//! `auto`: conjugate gradients or BFGS, whichever suits the problem, and in a long run a learned scaling of the rows.

use super::bfgs::Bfgs;
use super::predictive_cg::PredictiveCg;
use crate::solver::equilibration::RowScales;
use crate::solver::oracle::{Oracle, Stepper};
use crate::solver::outcome::Status;
use crate::solver::point::Point;

/// Up to this dimension the pairs of BFGS cost next to nothing, and span enough of the space to save many evaluations.
const FEW_DIMENSIONS: usize = 100;
/// A run is long after so many iterations.
const LONG_RUN: usize = 100;

pub(in crate::solver) struct Automatic {
    method: Box<dyn Stepper>,
    iterations: usize,
}

impl Automatic {
    /// BFGS also serves under a preconditioner, which needs a tangent vector and not a predicted gradient.
    pub(in crate::solver) fn new(oracle: &Oracle, start: &Point) -> Self {
        let method: Box<dyn Stepper> = if oracle.is_preconditioned() || oracle.manifold.dimension() <= FEW_DIMENSIONS {
            Box::new(Bfgs::new(oracle, start))
        } else {
            Box::new(PredictiveCg::new(oracle, start))
        };
        Self { method, iterations: 0 }
    }
}

impl Stepper for Automatic {
    fn step(&mut self, oracle: &mut Oracle, point: &mut Point) -> Result<(), Status> {
        if self.iterations == LONG_RUN && !oracle.is_preconditioned() {
            oracle.row_scales = RowScales::learn(oracle, point);
            if oracle.is_preconditioned() {
                self.method = Box::new(Bfgs::new(oracle, point));
            }
        }
        self.iterations += 1;
        self.method.step(oracle, point)
    }
}
