//! Runs solvers on instances, and stores, checks and ranks the records.
//!
//! Use it through the crate `rdrsom`. Items that its documentation does not show may change in any release.

#![deny(unsafe_code)]

pub mod bench;
pub mod digest;
pub mod family;
pub mod grouping;
pub mod outside;
pub mod ranking;
pub mod record;
pub mod run;
pub mod store;
pub mod task;
pub mod text;

use rdrsom_core::{Error, Matrix, Result, error, linalg, manifold, solver};
use rdrsom_problems::{files, input, problem};

/// Changes with this crate's source.
pub const FINGERPRINT: &str = env!("RDRSOM_FINGERPRINT");
