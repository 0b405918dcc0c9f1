//! The one list of methods, from which the library, the command and the tests all take them.

use super::automatic::Automatic;
use super::barzilai_borwein::BarzilaiBorwein;
use super::bfgs::{self, Bfgs};
use super::conjugate_gradient::ConjugateGradient;
use super::trust_region::TrustRegion;
use super::{manopt, rdrsom};
use crate::solver::options::{Curvature, Method};
use crate::solver::oracle::{Oracle, Stepper};
use crate::solver::point::Point;
use crate::{Error, Result};

type Start = for<'a> fn(Method, &Oracle<'a, '_>, &Point) -> Box<dyn Stepper + 'a>;

/// A method with what its users and its driver must know of it.
#[doc(hidden)]
pub struct Listed {
    pub name: &'static str,
    pub summary: &'static str,
    pub method: Method,
    /// Raised whenever the method's steps change, so that saved results know whether they must repeat.
    pub revision: u32,
    /// Whether an iteration is a whole inner solve.
    pub has_inner_iterations: bool,
    /// How many matrices the size of a point a run holds, the start included.
    pub matrices: fn(Method) -> usize,
    /// Manopt has no test for a stall.
    pub is_manopts: bool,
    pub(in crate::solver) leaves_saddles: bool,
    pub(in crate::solver) start: Start,
}

const fn listed(
    name: &'static str,
    summary: &'static str,
    matrices: fn(Method) -> usize,
    start: Start,
) -> Listed {
    let method = Method::Named(name);
    Listed {
        name,
        summary,
        method,
        revision: 1,
        has_inner_iterations: false,
        matrices,
        is_manopts: false,
        leaves_saddles: false,
        start,
    }
}

const fn form_of_rdrsom(name: &'static str, summary: &'static str, method: Method) -> Listed {
    listed(name, summary, rdrsom::matrices, rdrsom::stepper).known_as(method)
}

impl Listed {
    /// For a method that has a variant of its own. Saved runs have its revision as 4 or more.
    const fn known_as(self, method: Method) -> Self {
        Self {
            method,
            revision: 4,
            ..self
        }
    }

    const fn revised(self, revision: u32) -> Self {
        Self { revision, ..self }
    }

    const fn nested(self) -> Self {
        Self {
            has_inner_iterations: true,
            ..self
        }
    }

    const fn manopts(self) -> Self {
        Self {
            is_manopts: true,
            ..self
        }
    }
}

/// Every method, in the order of tables.
#[doc(hidden)]
#[rustfmt::skip]
pub static METHODS: &[Listed] = &[
    form_of_rdrsom("rdrsom", "RDRSOM, with the curvature along the gradient from the analytic Hessian where a problem has it cheaply", Method::RDRSOM),
    listed("tr", "Riemannian trust regions", |_| 11, |_, oracle, start| Box::new(TrustRegion::new(oracle, start))).known_as(Method::TrustRegion).nested(),
    listed("cg", "Riemannian conjugate gradients", |_| 6, |_, oracle, start| Box::new(ConjugateGradient::new(oracle, start))).known_as(Method::ConjugateGradient),
    listed("bfgs", "Riemannian limited-memory BFGS", |_| 7 + bfgs::MEMORY, |_, oracle, start| Box::new(Bfgs::new(oracle, start))).known_as(Method::Bfgs).revised(6),
    listed("bb", "Riemannian Barzilai-Borwein", |_| 6, |_, oracle, start| Box::new(BarzilaiBorwein::new(oracle, start))).known_as(Method::BarzilaiBorwein).revised(5),
    form_of_rdrsom("rdrsom-fd", "RDRSOM with finite differences alone, literally as the paper has it", Method::Rdrsom { past_steps: 1, curvature: Curvature::LiteralDifference }),
    form_of_rdrsom("rdrsom-exact", "RDRSOM with exact Hessian products", Method::Rdrsom { past_steps: 1, curvature: Curvature::Exact }),
    form_of_rdrsom("rdrsom-growing", "The theoretical RDRSOM, whose subspace grows", Method::RdrsomGrowing { max_dimension: 30 }),
    listed("sd", "Steepest descent", |_| 6, |_, oracle, start| Box::new(ConjugateGradient::new(oracle, start).always_restarting())).known_as(Method::SteepestDescent),
    listed("paper-tr", "Manopt's trust regions at their defaults", |_| 24, |_, oracle, start| Box::new(manopt::TrustRegions::new(oracle, start))).manopts().nested(),
    listed("paper-cg", "Manopt's conjugate gradients at their defaults", |_| 7, |_, oracle, start| Box::new(manopt::ConjugateGradient::new(oracle, start))).manopts(),
    listed("paper-bfgs", "Manopt's limited-memory BFGS at its defaults", |_| 7 + 2 * manopt::MEMORY, |_, _, start| Box::new(manopt::Bfgs::new(start))).manopts(),
    listed("paper-bb", "Manopt's Barzilai-Borwein at its defaults", |_| 5, |_, _, start| Box::new(manopt::BarzilaiBorwein::new(start))).manopts(),
    Listed { leaves_saddles: true, ..listed("auto", "The best route to a good answer; never reported as RDRSOM", |_| 11 + bfgs::MEMORY, |_, oracle, start| Box::new(Automatic::new(oracle, start))).revised(4) },
];

impl Method {
    /// The method's line in the list, unless its name is unknown or its parameters are out of range.
    #[doc(hidden)]
    pub fn listed(self) -> Result<&'static Listed> {
        self.validate()?;
        let is_own = |listed: &&Listed| match (self, listed.method) {
            (Self::Rdrsom { curvature, .. }, Self::Rdrsom { curvature: own, .. }) => {
                curvature == own
            }
            (Self::Named(name), _) => name == listed.name,
            _ => std::mem::discriminant(&self) == std::mem::discriminant(&listed.method),
        };
        METHODS.iter().find(is_own).ok_or_else(|| {
            let names: Vec<&str> = METHODS.iter().map(|listed| listed.name).collect();
            Error::Invalid(format!(
                "there is no method {self:?}; the names are {}",
                names.join(", ")
            ))
        })
    }
}
