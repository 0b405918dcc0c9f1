//! The `rdrsom` command: its arguments, the paper's tables, rankings and reports. Install it from the crate `rdrsom`.
//!
//! This crate is built without optimisation, which shortens a first build. Loops over a problem's data belong in the others.

#![warn(missing_docs)]
#![deny(unsafe_code)]

mod cli;
mod paper;
mod render;

pub use cli::{main, run_with};
use rdrsom_collection::families;
use rdrsom_core::{Error, Result, error, linalg, solver};
use rdrsom_localization as snl;
use rdrsom_problems::formats::text::npy;
use rdrsom_problems::formats::writing as text;
use rdrsom_problems::{files, input, problem};
use rdrsom_suite::{bench, grouping, outside, ranking, record, run, store};

/// Changes with this crate's source.
pub const FINGERPRINT: &str = env!("RDRSOM_FINGERPRINT");
