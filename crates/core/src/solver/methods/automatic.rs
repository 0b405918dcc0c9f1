//! `auto`: the method that suits the problem, and in a long run a learned scaling of the rows.

use super::barzilai_borwein::BarzilaiBorwein;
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

pub(in crate::solver) struct Automatic<'a> {
    method: Box<dyn Stepper + 'a>,
    iterations: usize,
}

impl<'a> Automatic<'a> {
    /// A good preconditioner makes long steps, over which the vectors that other methods keep lose their meaning.
    /// Barzilai-Borwein keeps only a number.
    pub(in crate::solver) fn new(oracle: &Oracle<'a, '_>, start: &Point) -> Self {
        let method: Box<dyn Stepper + 'a> = if oracle.manifold.dimension() <= FEW_DIMENSIONS {
            Box::new(Bfgs::new(oracle, start))
        } else if oracle.is_preconditioned() {
            Box::new(BarzilaiBorwein::new(oracle, start))
        } else {
            Box::new(PredictiveCg::new(oracle, start))
        };
        Self {
            method,
            iterations: 0,
        }
    }

    /// BFGS makes up for a preconditioner that is only rough, as a learned one is.
    fn adapt_to_long_run(&mut self, oracle: &mut Oracle, point: &Point) {
        let is_final = oracle.is_preconditioned() && oracle.manifold.dimension() <= FEW_DIMENSIONS;
        if !oracle.is_preconditioned() {
            oracle.row_scales = RowScales::learn(oracle, point);
        }
        if oracle.is_preconditioned() && !is_final {
            self.method = Box::new(Bfgs::new(oracle, point));
        }
    }
}

impl Stepper for Automatic<'_> {
    fn step(&mut self, oracle: &mut Oracle, point: &mut Point) -> Result<(), Status> {
        if self.iterations == LONG_RUN {
            self.adapt_to_long_run(oracle, point);
        }
        self.iterations += 1;
        self.method.step(oracle, point)
    }
}
