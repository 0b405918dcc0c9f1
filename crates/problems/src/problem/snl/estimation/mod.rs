//! What `auto`, the calibration and the diagnostics share: a subnetwork's ranges, their robust likelihood, its normal
//! equations, and the ways to place or move some of its nodes.

pub(super) mod alignment;
pub(super) mod effort;
pub(super) mod flips;
pub(super) mod groups;
pub(super) mod growth;
pub(super) mod levenberg;
pub(super) mod loss;
pub(super) mod misfit;
pub(super) mod multilateration;
pub(super) mod normal_equations;
pub(super) mod plausibility;
pub(super) mod single_sensor;
pub(super) mod subnetwork;
pub(super) mod trial;
pub(super) mod walls;
