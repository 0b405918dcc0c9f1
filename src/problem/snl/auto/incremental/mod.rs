//! Incremental localization of one subnetwork: layouts by multilateration, their refinement, their repair, and the
//! choice of the best.

pub(crate) mod alignment;
mod confinement;
pub(crate) mod flips;
mod growth;
mod levenberg;
mod multilateration;
pub(super) mod plausibility;
mod refinement;
mod repair;
pub(crate) mod search;
mod single_sensor;
pub(crate) mod trial;
