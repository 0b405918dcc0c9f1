//! RDRSOM (Tang, Toh, Xiao and Ye 2023): minimise a cubic-regularised model of the cost on a small subspace, and adapt
//! the cubic's weight.

mod cubic;
mod growing;
mod in_place;
mod past_steps;
mod regularization;
mod subspace;

use cubic::CubicStep;
use growing::Growing;
use in_place::Overwriting;
use past_steps::PastSteps;
use regularization::Regularization;
use subspace::Subspace;

use crate::solver::options::{Curvature, Method};
use crate::solver::oracle::{Oracle, Stepper, failure};
use crate::solver::outcome::{Status, SubspaceStep};
use crate::solver::point::Point;

/// Rejections in one iteration after which the step is too short to matter.
const MAX_REJECTIONS: usize = 60;
/// A step may be this many times the manifold's longest, which is set for line searches that go on from a trial.
const OVERREACH: f64 = 2.0;

struct Rdrsom<S> {
    subspace: S,
    regularization: Regularization,
}

impl<S> Rdrsom<S> {
    fn new(subspace: S, oracle: &Oracle, start: &Point) -> Self {
        Self {
            subspace,
            regularization: Regularization::new(oracle, start),
        }
    }
}

/// The form of RDRSOM that `method` is.
pub(super) fn stepper<'a>(
    method: Method,
    oracle: &Oracle<'a, '_>,
    start: &Point,
) -> Box<dyn Stepper + 'a> {
    match method {
        Method::Rdrsom {
            past_steps: 1,
            curvature,
        } if curvature != Curvature::Exact
            && let Some(passes) = oracle.in_place() =>
        {
            Box::new(Rdrsom::new(
                Overwriting::new(passes, start, curvature),
                oracle,
                start,
            ))
        }
        Method::Rdrsom {
            past_steps,
            curvature,
        } => Box::new(Rdrsom::new(
            PastSteps::new(oracle, start, past_steps, curvature),
            oracle,
            start,
        )),
        Method::RdrsomGrowing { max_dimension } => Box::new(Rdrsom::new(
            Growing::new(oracle, start, max_dimension),
            oracle,
            start,
        )),
        _ => unreachable!("only RDRSOM's lines in the list of methods lead here"),
    }
}

pub(super) fn matrices(method: Method) -> usize {
    match method {
        Method::Rdrsom { past_steps, .. } => 4 + 3 * past_steps,
        Method::RdrsomGrowing { max_dimension } => 7 + 2 * max_dimension,
        _ => unreachable!("only RDRSOM's lines in the list of methods lead here"),
    }
}

impl<S: Subspace> Rdrsom<S> {
    /// Raises γ until the step is one that the manifold can take. Such a step is never shown to the cost.
    fn minimize_model(&mut self, oracle: &mut Oracle, point: &Point) -> Option<CubicStep> {
        loop {
            let step = self
                .subspace
                .minimize_model(oracle, point, self.regularization.gamma)?;
            if step.length > OVERREACH * oracle.manifold.longest_step()
                && self.regularization.gamma.is_normal()
            {
                self.regularization.gamma *= 4.0;
            } else {
                return Some(step);
            }
        }
    }
}

impl<S: Subspace> Stepper for Rdrsom<S> {
    fn step(&mut self, oracle: &mut Oracle, point: &mut Point) -> Result<(), Status> {
        let cost = point.cost;
        let mut reason = Status::Stalled;
        self.subspace.build_model(oracle, point);
        for rejections in 0..MAX_REJECTIONS {
            let step = self
                .minimize_model(oracle, point)
                .ok_or(Status::NumericalError)?;
            let gamma = self.regularization.gamma;
            let trial = self.subspace.try_step(oracle, point);
            if self.regularization.accepts(oracle, cost, trial, step) {
                self.subspace.accept(point);
                oracle.session.step = Some(SubspaceStep {
                    gamma,
                    norm: step.length,
                    dimension: step.dimension,
                });
                return Ok(());
            }
            reason = failure(trial);
            // Differences over long steps can mislead the model for good; the gradient's own curvature cannot.
            self.subspace.reject(oracle, point, rejections == 0);
        }
        Err(reason)
    }
}
