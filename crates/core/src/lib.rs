//! Optimization on manifolds: RDRSOM, trust regions, conjugate gradients, BFGS and Barzilai–Borwein.
//!
//! Implement [`solver::Objective`] on a [`manifold::Manifold`], and call [`solver::minimize`]. The crate `rdrsom` has
//! the same items, with ready-made problems and a benchmark suite.
//!
//! What the manual and its examples show stays supported. Everything else may change in any release.

#![warn(missing_docs)]
#![deny(unsafe_code)]

#[doc(hidden)]
pub mod error;
#[doc(hidden)]
pub mod linalg;
pub mod manifold;
pub mod solver;
pub mod symmetric;

pub use error::{Error, Result};
pub use linalg::{Matrix, Term};

/// Changes with this crate's source.
pub const FINGERPRINT: &str = env!("RDRSOM_FINGERPRINT");
