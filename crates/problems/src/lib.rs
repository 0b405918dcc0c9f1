//! Max-cut, QUBO, Kohn-Sham, k-means and sensor network localization, and the readers of their files.
//!
//! Use them through the crate `rdrsom`. Items that its documentation does not show may change in any release.

#![warn(missing_docs)]
#![deny(unsafe_code)]

#[doc(hidden)]
pub mod files;
pub mod input;
#[doc(hidden)]
pub mod linalg;
pub mod problem;

/// Changes with this crate's source.
#[doc(hidden)]
pub const FINGERPRINT: &str = env!("RDRSOM_FINGERPRINT");
