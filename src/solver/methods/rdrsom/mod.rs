//! RDRSOM (Tang, Toh, Xiao and Ye 2023): minimise a cubic-regularised model of the cost on a small subspace, and adapt
//! the cubic's weight.

mod cubic;
mod growing;
mod in_place;
mod past_steps;
mod regularization;
mod subspace;

pub(in crate::solver) use growing::Growing;
pub(in crate::solver) use in_place::Overwriting;
pub(in crate::solver) use past_steps::PastSteps;
use regularization::Regularization;
use subspace::Subspace;

use crate::solver::oracle::{Oracle, Stepper, failure};
use crate::solver::outcome::{Status, SubspaceStep};
use crate::solver::point::Point;

/// Rejections in one iteration after which the step is too short to matter.
const MAX_REJECTIONS: usize = 60;

pub(in crate::solver) struct Rdrsom<S> {
    subspace: S,
    regularization: Regularization,
}

impl<S> Rdrsom<S> {
    pub(in crate::solver) fn new(subspace: S, oracle: &Oracle, start: &Point) -> Self {
        Self { subspace, regularization: Regularization::new(oracle, start) }
    }
}

impl<S: Subspace> Stepper for Rdrsom<S> {
    fn step(&mut self, oracle: &mut Oracle, point: &mut Point) -> Result<(), Status> {
        let (cost, mut reason) = (point.cost, Status::Stalled);
        self.subspace.build_model(oracle, point);
        for rejections in 0..MAX_REJECTIONS {
            let gamma = self.regularization.gamma;
            let step = self.subspace.minimize_model(oracle, point, gamma).ok_or(Status::NumericalError)?;
            let trial = self.subspace.try_step(oracle, point);
            if self.regularization.accepts(oracle, cost, trial, step) {
                self.subspace.accept(point);
                oracle.session.step = Some(SubspaceStep { gamma, norm: step.length, dimension: step.dimension });
                return Ok(());
            }
            reason = failure(trial);
            // Differences over long steps can mislead the model for good; the gradient's own curvature cannot.
            self.subspace.reject(oracle, point, rejections == 0);
        }
        Err(reason)
    }
}
