//! One file per method. Each sees the objective only through the oracle.

pub(super) mod barzilai_borwein;
pub(super) mod bfgs;
pub(super) mod conjugate_gradient;
mod line_search;
pub(super) mod rdrsom;
pub(super) mod trust_region;
