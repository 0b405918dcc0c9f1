//! One file per method. Each sees the objective only through the oracle.

mod automatic;
mod barzilai_borwein;
mod bfgs;
mod conjugate_gradient;
mod line_search;
pub(super) mod list;
mod manopt;
mod predictive_cg;
mod rdrsom;
mod trust_region;
