//! The choice of method, and when to stop it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::tuning::{ConjugateGradientTuning, TrustRegionTuning};
use crate::Result;
use crate::error::ensure;

/// The most past steps that RDRSOM's subspace can hold.
pub(super) const MAX_PAST_STEPS: usize = 16;

/// Where RDRSOM gets its curvature.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Curvature {
    /// Differences of gradients along past steps, and one probe along the gradient. That is one more gradient, except
    /// on the built-in problems that can take the probe's limit from their analytic Hessian for less.
    FiniteDifference,
    /// One Hessian product per direction.
    Exact,
    /// The same differences, with a probe that is always a gradient at a nearby point, as the paper prints it.
    LiteralDifference,
}

/// An optimization method.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// RDRSOM on the span of the gradient and the last steps. [`Method::RDRSOM`] is the paper's choice.
    Rdrsom {
        /// How many past steps, from 1 to 16.
        past_steps: usize,
        /// How the Hessian is reduced to the subspace.
        curvature: Curvature,
    },
    /// The theoretical RDRSOM, whose subspace grows until it nearly holds the Hessian's product with the step.
    RdrsomGrowing {
        /// The size at which growth stops, from 2 to 1000.
        max_dimension: usize,
    },
    /// Trust regions with truncated conjugate gradients.
    TrustRegion,
    /// Hestenes–Stiefel conjugate gradients.
    ConjugateGradient,
    /// Limited-memory BFGS.
    Bfgs,
    /// Barzilai–Borwein steps with a non-monotone line search.
    BarzilaiBorwein,
    /// Steepest descent, with the line search of conjugate gradients.
    SteepestDescent,
    /// A method by its name on the command line, such as `paper-cg` for Manopt's conjugate gradients at their defaults.
    Named(&'static str),
}

impl Default for Method {
    fn default() -> Self {
        Self::AUTO
    }
}

impl Method {
    /// RDRSOM as the paper's experiments run it: one past step, and finite differences.
    pub const RDRSOM: Self = Self::Rdrsom {
        past_steps: 1,
        curvature: Curvature::FiniteDifference,
    };

    /// The choice for a problem of which nothing is known: conjugate gradients with one evaluation an iteration, or BFGS
    /// in few dimensions. At the end it looks for negative curvature, and so leaves a saddle or a
    /// maximum. Its steps may improve from one release to the next.
    pub const AUTO: Self = Self::Named("auto");

    pub(super) fn validate(self) -> Result<()> {
        match self {
            Self::Rdrsom { past_steps, .. } => ensure!(
                (1..=MAX_PAST_STEPS).contains(&past_steps),
                "RDRSOM keeps 1 to {MAX_PAST_STEPS} past steps, not {past_steps}"
            ),
            Self::RdrsomGrowing { max_dimension } => {
                ensure!(
                    (2..=1000).contains(&max_dimension),
                    "the subspace grows to 2 to 1000 directions, not {max_dimension}"
                );
            }
            _ => {}
        }
        Ok(())
    }
}

/// A flag by which another thread, or a signal handler, stops a run. Clones share the flag.
#[derive(Clone, Debug, Default)]
pub struct Cancellation(Arc<AtomicBool>);

impl Cancellation {
    /// Asks every run that holds this flag to stop.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// When a run stops.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Converged once the Riemannian gradient's norm is at most this, in the cost's own units. The default,
    /// [`Options::NO_TOLERANCE`], stops where the point and the cost have settled, whatever their units.
    pub tolerance: f64,
    /// Without a tolerance, a gradient norm that the run must meet as well, where precision allows. Default: none.
    pub gradient_ceiling: Option<f64>,
    /// Default 10,000.
    pub max_iterations: usize,
    /// A run makes no further step once it has this many [evaluations](super::Counts::evaluations). Default none.
    pub max_evaluations: Option<usize>,
    /// Default none.
    pub max_time: Option<Duration>,
    /// Checked at least once per iteration.
    pub cancellation: Cancellation,
    /// Whether [`minimize`](super::minimize) keeps all its work on the calling thread. Default: it uses rayon's pool.
    pub single_threaded: bool,
    /// Used by trust regions alone.
    pub trust_region: TrustRegionTuning,
    /// Used by conjugate gradients alone.
    pub conjugate_gradient: ConjugateGradientTuning,
    /// Whether a run that has stopped making progress ends as stalled, and does not go on to its cap. Default: it does.
    pub detects_stall: bool,
    /// A run makes this many iterations even where its gradient is within the tolerance. Default 0.
    pub min_iterations: usize,
    /// Whether any method ends as [`Method::AUTO`] does, with a search for negative curvature. Default: it does not.
    pub leaves_saddles: bool,
    /// Whether the start was drawn at random. A short run from there cannot have missed the curvature that a short search
    /// would find, and so is spared it. Default: it may be any point.
    pub is_start_random: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            tolerance: Self::NO_TOLERANCE,
            gradient_ceiling: None,
            max_iterations: 10_000,
            max_evaluations: None,
            max_time: None,
            cancellation: Cancellation::default(),
            single_threaded: false,
            trust_region: Default::default(),
            conjugate_gradient: Default::default(),
            detects_stall: true,
            min_iterations: 0,
            leaves_saddles: false,
            is_start_random: false,
        }
    }
}

impl Options {
    /// The tolerance of a run that was given none. It is NaN.
    pub const NO_TOLERANCE: f64 = f64::NAN;

    /// The tolerance, or this one if none was given.
    pub fn tolerance_or(&self, default: f64) -> f64 {
        if self.tolerance.is_nan() {
            default
        } else {
            self.tolerance
        }
    }

    /// The same options with another tolerance.
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The same options with another iteration cap.
    pub fn with_max_iterations(self, max_iterations: usize) -> Self {
        Self {
            max_iterations,
            ..self
        }
    }

    /// The same options with a flag that stops the run.
    pub fn with_cancellation(self, cancellation: Cancellation) -> Self {
        Self {
            cancellation,
            ..self
        }
    }

    /// The same options with a time limit.
    pub fn with_max_time(self, max_time: Duration) -> Self {
        Self {
            max_time: Some(max_time),
            ..self
        }
    }
}
