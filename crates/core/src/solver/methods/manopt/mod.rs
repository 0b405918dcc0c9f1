//! The paper's baselines: the four solvers of Manopt 7.1 (Boumal, Mishra, Absil and Sepulchre 2014) at their defaults,
//! step for step. They were written from a description of those steps, and are tested against Manopt's own iterates.

mod backtracking;
mod barzilai_borwein;
mod bfgs;
mod conjugate_gradient;
mod trust_regions;

pub(super) use barzilai_borwein::BarzilaiBorwein;
pub(super) use bfgs::{Bfgs, MEMORY};
pub(super) use conjugate_gradient::ConjugateGradient;
pub(super) use trust_regions::TrustRegions;
