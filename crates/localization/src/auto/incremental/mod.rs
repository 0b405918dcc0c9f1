//! Incremental localization of one subnetwork: the refinement of its layouts, their repair, and the choice of the best.

mod confinement;
mod refinement;
mod repair;
pub(crate) mod search;
