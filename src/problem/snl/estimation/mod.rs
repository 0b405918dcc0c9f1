//! What `auto` and the diagnostics share: a subnetwork's ranges, their robust likelihood, and its normal equations.

pub(super) mod effort;
pub(super) mod loss;
pub(super) mod misfit;
pub(super) mod normal_equations;
pub(super) mod subnetwork;
pub(super) mod walls;
