//! One file for each family, and the list of them.

mod brockett;
pub(crate) mod completion;
mod condensate;
pub(crate) mod constrained;
mod correlation;
mod joint_diagonalization;
mod karcher;
pub mod kmeans;
pub mod kohn_sham;
mod lyapunov;
pub mod maxcut;
mod modes;
mod phases;
pub(crate) mod poses;
mod procrustes;
pub mod qubo;
mod rayleigh;
mod rotations;
pub mod snl;
pub(crate) mod stiffness;
mod subspace;
pub(crate) mod svd;
mod thomson;
mod tracks;
mod tyler;

use rdrsom_core::{Error, Result};

use crate::family::Family;

/// The revision of the search behind cuts and clusters.
const SEARCH_REVISION: u32 = 4;

/// The families of the standard collection, the paper's four first.
pub fn standard_families() -> &'static [&'static (dyn Family + Sync)] {
    &[
        &maxcut::Graphs,
        &kohn_sham::Orbitals,
        &kmeans::Clouds,
        &snl::Networks,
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

/// The families that are as badly conditioned as real data can be.
pub fn hard_families() -> &'static [&'static (dyn Family + Sync)] {
    &[&stiffness::FAMILY, &poses::FAMILY, &tracks::FAMILY]
}

/// The families that have constraints beyond their manifold.
pub fn constrained_families() -> &'static [&'static (dyn Family + Sync)] {
    use constrained::{bisection, bounded_correlation, nonnegative, theta};
    &[
        &theta::FAMILY,
        &bisection::FAMILY,
        &nonnegative::FAMILY,
        &bounded_correlation::FAMILY,
    ]
}

/// The families whose cost has an ℓ₁ term.
pub fn nonsmooth_families() -> &'static [&'static (dyn Family + Sync)] {
    use constrained::{compressed_modes, robust_plane, sparse_pca};
    &[
        &compressed_modes::FAMILY,
        &sparse_pca::FAMILY,
        &robust_plane::FAMILY,
    ]
}

/// The families of every set.
pub fn all_families() -> impl Iterator<Item = &'static &'static (dyn Family + Sync)> {
    [
        standard_families(),
        hard_families(),
        constrained_families(),
        nonsmooth_families(),
    ]
    .into_iter()
    .flatten()
}

/// The built-in families of these names, each once.
pub fn families_named(names: &[impl AsRef<str>]) -> Result<Vec<&'static dyn Family>> {
    let mut found: Vec<&dyn Family> = Vec::new();
    for name in names.iter().map(|name| name.as_ref().trim()) {
        let Some(&family) = all_families().find(|family| family.name().eq_ignore_ascii_case(name))
        else {
            let known: Vec<&str> = all_families().map(|family| family.name()).collect();
            return Err(Error::Invalid(format!(
                "there is no family {name}; the families are {}",
                known.join(", ")
            )));
        };
        if found.iter().all(|earlier| earlier.name() != family.name()) {
            found.push(family);
        }
    }
    Ok(found)
}
