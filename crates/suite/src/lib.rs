//! Runs solvers on instances, and stores, checks and ranks the records. Use it through the crate `rdrsom`.

#![deny(unsafe_code)]

pub mod bench;
pub mod grouping;
pub mod outside;
pub mod ranking;
pub mod record;
pub mod run;
pub mod store;
pub mod task;

use rdrsom_collection::digest;
use rdrsom_core::{Error, Matrix, Result, error, linalg, manifold, solver};
use rdrsom_problems::files;
use rdrsom_problems::formats::text::npy;
use rdrsom_problems::formats::writing as text;

/// Changes with this crate's source.
pub const FINGERPRINT: &str = env!("RDRSOM_FINGERPRINT");
