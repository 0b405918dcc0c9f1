//! The solvers by the names that users and results know them by.

use clap::ValueEnum;

use crate::solver::{Curvature, Method};
use crate::{Error, Result};

const GROWING_DIMENSION: usize = 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Solver {
    /// RDRSOM as in the paper's tables, but with the curvature along the gradient from the analytic Hessian (except for snl)
    Rdrsom,
    /// Riemannian trust regions
    Tr,
    /// Riemannian conjugate gradients
    Cg,
    /// Riemannian limited-memory BFGS
    Bfgs,
    /// Riemannian Barzilai-Borwein
    Bb,
    /// The best route to a good answer; never reported as RDRSOM
    Auto,
    /// Sequential quadratic programming (snl only)
    Sqp,
    /// Interior points (snl only)
    Ipm,
    /// RDRSOM with exact Hessian products
    RdrsomExact,
    /// The theoretical RDRSOM, whose subspace grows
    RdrsomGrowing,
    /// RDRSOM with finite differences alone, literally as the paper has it
    RdrsomFd,
}

/// The name of a flag's value.
pub(crate) fn value_name(value: impl ValueEnum) -> String {
    value.to_possible_value().map_or_else(String::new, |value| value.get_name().to_string())
}

impl Solver {
    pub(crate) const RIEMANNIAN: [Self; 5] = [Self::Rdrsom, Self::Tr, Self::Cg, Self::Bfgs, Self::Bb];

    /// The name in results. RDRSOM on a larger subspace does not pass for the paper's.
    pub(crate) fn label(self, past_steps: usize) -> String {
        let is_widened = matches!(self, Self::Rdrsom | Self::RdrsomExact | Self::RdrsomFd) && past_steps != 1;
        if is_widened { format!("{}-r{past_steps}", value_name(self)) } else { value_name(self) }
    }

    pub(crate) fn is_constrained(self) -> bool {
        matches!(self, Self::Sqp | Self::Ipm)
    }

    pub(crate) fn method(self, past_steps: usize) -> Result<Method> {
        Ok(match self {
            Self::Rdrsom => Method::Rdrsom { past_steps, curvature: Curvature::FiniteDifference },
            Self::RdrsomExact => Method::Rdrsom { past_steps, curvature: Curvature::Exact },
            Self::RdrsomFd => Method::Rdrsom { past_steps, curvature: Curvature::LiteralDifference },
            Self::RdrsomGrowing => Method::RdrsomGrowing { max_dimension: GROWING_DIMENSION },
            Self::Tr => Method::TrustRegion,
            Self::Cg => Method::ConjugateGradient,
            Self::Bfgs => Method::Bfgs,
            Self::Bb => Method::BarzilaiBorwein,
            Self::Auto | Self::Sqp | Self::Ipm => {
                return Err(Error::Invalid(format!("{} does not solve this problem", value_name(self))));
            }
        })
    }
}
