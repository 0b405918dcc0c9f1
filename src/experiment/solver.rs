//! The solvers by the names that users and results know them by.

use clap::ValueEnum;

use super::external::External;
use crate::error::ensure;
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
    /// One that `--external` names
    #[value(skip)]
    External,
}

/// The name of a flag's value.
pub(crate) fn value_name(value: impl ValueEnum) -> String {
    value.to_possible_value().map_or_else(String::new, |value| value.get_name().to_string())
}

impl Solver {
    pub(crate) const RIEMANNIAN: [Self; 5] = [Self::Rdrsom, Self::Tr, Self::Cg, Self::Bfgs, Self::Bb];

    /// The name in results. RDRSOM on a larger subspace does not pass for the paper's.
    fn label(self, past_steps: usize) -> String {
        if self.keeps_past_steps() && past_steps != 1 {
            format!("{}-r{past_steps}", value_name(self))
        } else {
            value_name(self)
        }
    }

    pub(crate) fn keeps_past_steps(self) -> bool {
        matches!(self, Self::Rdrsom | Self::RdrsomExact | Self::RdrsomFd)
    }

    pub(crate) fn is_constrained(self) -> bool {
        matches!(self, Self::Sqp | Self::Ipm)
    }

    fn method(self, past_steps: usize) -> Result<Method> {
        Ok(match self {
            Self::Rdrsom => Method::Rdrsom { past_steps, curvature: Curvature::FiniteDifference },
            Self::RdrsomExact => Method::Rdrsom { past_steps, curvature: Curvature::Exact },
            Self::RdrsomFd => Method::Rdrsom { past_steps, curvature: Curvature::LiteralDifference },
            Self::RdrsomGrowing => Method::RdrsomGrowing { max_dimension: GROWING_DIMENSION },
            Self::Tr => Method::TrustRegion,
            Self::Cg => Method::ConjugateGradient,
            Self::Bfgs => Method::Bfgs,
            Self::Bb => Method::BarzilaiBorwein,
            Self::Auto | Self::Sqp | Self::Ipm | Self::External => {
                return Err(Error::Invalid(format!("{} does not solve this problem", value_name(self))));
            }
        })
    }
}

/// A solver as a command lists it: a built-in one with its subspace, or an outside one.
#[derive(Clone, Debug)]
pub(crate) struct Entrant {
    pub(crate) solver: Solver,
    pub(crate) past_steps: usize,
    pub(crate) external: Option<External>,
}

impl From<Solver> for Entrant {
    fn from(solver: Solver) -> Self {
        Self { solver, past_steps: 1, external: None }
    }
}

impl Entrant {
    /// The solvers that `--solver` names, and then the outside ones that it leaves out.
    pub(crate) fn list(names: &[String], externals: &[External]) -> Result<Vec<Self>> {
        for (index, external) in externals.iter().enumerate() {
            let is_new = externals[..index].iter().all(|earlier| !earlier.name.eq_ignore_ascii_case(&external.name));
            ensure!(is_new, "--external gives the name {} twice", external.name);
        }
        let named = |name: &String| match externals.iter().find(|external| external.name == *name) {
            Some(external) => Ok(Self { external: Some(external.clone()), ..Solver::External.into() }),
            None => Solver::from_str(name, true).map(Self::from).map_err(|_| {
                Error::Invalid(format!(
                    "--solver {name} is unknown; give one of {}, or a name from --external",
                    built_in_names().join(", ")
                ))
            }),
        };
        names
            .iter()
            .chain(externals.iter().map(|external| &external.name).filter(|name| !names.contains(name)))
            .map(named)
            .collect()
    }

    pub(crate) fn label(&self) -> String {
        self.external.as_ref().map_or_else(|| self.solver.label(self.past_steps), |external| external.name.clone())
    }

    pub(crate) fn method(&self) -> Result<Method> {
        self.solver.method(self.past_steps)
    }

    /// How many matrices the size of a point the suite holds for a run.
    pub(crate) fn matrices(&self) -> Result<usize> {
        if self.external.is_some() {
            return Ok(8);
        }
        self.method().and_then(|method| method.validate().map(|()| method.matrices()))
    }
}

pub(crate) fn built_in_names() -> Vec<String> {
    Solver::value_variants().iter().copied().map(value_name).collect()
}
