//! What a run reports, on the way and at its end.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::taylor::Mistake;
use crate::linalg::Matrix;

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// The tolerance was met. Without one, the point has settled, or is as good as the cost's precision allows.
    Converged,
    /// The iteration cap was reached.
    MaxIterations,
    /// The limit on evaluations was reached.
    MaxEvaluations,
    /// The time limit was reached.
    MaxTime,
    /// No step could make progress, or the point cannot be trusted. [`Solution::mistake`] may say why.
    Stalled,
    /// The run was cancelled.
    Interrupted,
    /// The objective or its derivatives were not finite.
    NumericalError,
    /// The constraints are not met, and no step brings the point nearer to meeting them.
    Infeasible,
    /// An outside solver returned no point that could be judged. The built-in methods never end so.
    Failed,
    /// An outside solver declined the problem, and gave a reason.
    Skipped,
}

impl std::fmt::Display for Status {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(formatter)
    }
}

/// The work done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Iterations; for trust regions, the outer ones.
    pub iterations: usize,
    /// Values of the objective.
    pub cost_evals: usize,
    /// Gradients, RDRSOM's probes included.
    pub grad_evals: usize,
    /// Hessian products.
    pub hess_evals: usize,
    /// Applications of the preconditioner.
    pub preconditioner_evals: usize,
    /// How many of the gradients were probes of the curvature.
    pub probes: usize,
}

impl Counts {
    /// Costs or gradients, whichever are more, plus Hessian products.
    pub fn evaluations(&self) -> usize {
        self.cost_evals.max(self.grad_evals) + self.hess_evals
    }
}

/// What an observer sees at the start and after each iteration.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The work done so far.
    pub counts: Counts,
    /// The objective's value.
    pub cost: f64,
    /// The Riemannian gradient's norm.
    pub gradient_norm: f64,
    /// The time since the run began.
    pub elapsed: Duration,
    /// For a solve that stops on a gap: an estimate of it.
    pub gap: Option<f64>,
    /// For RDRSOM: the step that led here.
    pub step: Option<SubspaceStep>,
    /// For a search that always holds an answer: that answer's value, such as a cut's weight.
    pub best: Option<f64>,
    /// The relative gap between the cost and the best bound proved so far.
    pub proved_gap: Option<f64>,
    /// How long the proof of the requested gap is expected to take.
    pub proof_time: Option<Duration>,
    /// For a constrained run: as in [`Kkt`].
    pub feasibility: Option<f64>,
}

impl Progress {
    /// Of a run that has no gap and no search.
    pub fn new(counts: Counts, cost: f64, gradient_norm: f64, elapsed: Duration) -> Self {
        Self {
            counts,
            cost,
            gradient_norm,
            elapsed,
            gap: None,
            step: None,
            best: None,
            proved_gap: None,
            proof_time: None,
            feasibility: None,
        }
    }
}

/// One accepted step of RDRSOM.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SubspaceStep {
    /// The weight γ of the model's cubic term.
    pub gamma: f64,
    /// The tangent step's norm.
    pub norm: f64,
    /// The dimension of the subspace in which it was found.
    pub dimension: usize,
}

/// Where a run ended, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The last accepted point.
    pub x: Matrix,
    /// The objective's value there.
    pub cost: f64,
    /// The Riemannian gradient's norm there.
    pub gradient_norm: f64,
    /// Why the run ended.
    pub status: Status,
    /// The work done.
    pub counts: Counts,
    /// The time taken.
    pub time: Duration,
    /// What is wrong with the objective, if the run stalled and its tests found something.
    pub mistake: Option<Mistake>,
    /// None unless the problem has constraints or ℓ₁ terms. Then `cost` includes those terms, and `gradient_norm` is the
    /// Lagrangian's.
    pub kkt: Option<Kkt>,
}

/// The multipliers of a constrained run, and how well they and its point meet the conditions of optimality.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Kkt {
    /// One `y` for each value of the constraints, so that `∇f + Jᵀy` has no tangent part. It is positive at an upper
    /// limit, negative at a lower one, and within the weight of an ℓ₁ term.
    pub multipliers: Vec<f64>,
    /// To first order, the distance to a point that meets the limits, and is on those that have a multiplier. It is a
    /// share of the point's size.
    pub feasibility: f64,
    /// The Lagrangian's gradient, over the size that the cost's gradient has around the point.
    pub stationarity: f64,
}

impl Solution {
    /// The end of a run that `progress` describes.
    pub fn new(x: Matrix, status: Status, progress: Progress) -> Self {
        let Progress {
            cost,
            gradient_norm,
            counts,
            elapsed,
            ..
        } = progress;
        Self {
            x,
            cost,
            gradient_norm,
            status,
            counts,
            time: elapsed,
            mistake: None,
            kkt: None,
        }
    }
}
