//! One file for each family, and the list of them.

mod brockett;
mod completion;
mod condensate;
mod correlation;
mod joint_diagonalization;
mod karcher;
mod lyapunov;
mod modes;
mod phases;
mod procrustes;
mod rayleigh;
mod rotations;
mod subspace;
mod svd;
mod thomson;
mod tyler;

use crate::family::Family;

/// The sixteen families of the standard collection, beside which `rdrsom` has the four problems of its paper.
pub fn standard_families() -> &'static [&'static (dyn Family + Sync)] {
    &[
        &rayleigh::FAMILY,
        &subspace::FAMILY,
        &brockett::FAMILY,
        &modes::FAMILY,
        &svd::FAMILY,
        &procrustes::FAMILY,
        &joint_diagonalization::FAMILY,
        &completion::FAMILY,
        &karcher::FAMILY,
        &tyler::FAMILY,
        &correlation::FAMILY,
        &rotations::FAMILY,
        &phases::FAMILY,
        &thomson::FAMILY,
        &condensate::FAMILY,
        &lyapunov::FAMILY,
    ]
}
