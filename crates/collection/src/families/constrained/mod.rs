//! The families that have constraints or ℓ₁ terms, and what they share.

pub(crate) mod bisection;
pub(crate) mod bounded_correlation;
pub(crate) mod compressed_modes;
pub(crate) mod nonnegative;
mod pairs;
pub(crate) mod robust_plane;
mod semidefinite;
pub(crate) mod sparse_pca;
pub(crate) mod theta;

use crate::instance::Instance;

/// The same for an instance with local minima, of which those within this share of the best are near enough.
fn with_local_minima(instance: Instance<'static>, gap_allowed: f64) -> Instance<'static> {
    let protocol = instance.protocol().with_local_minima(gap_allowed);
    instance.with_protocol(protocol)
}
