//! The search for a site's layout: first layouts, their refinement, their repair, and the choice of the best.

pub(super) mod frames;
mod growth;
mod levenberg;
mod lone;
pub(super) mod mirrors;
pub(super) mod plausibility;
mod refinement;
mod repair;
pub(super) mod search;
mod seat;
pub(super) mod trial;
