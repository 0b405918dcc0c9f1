//! Optimization on manifolds: RDRSOM, four baselines, and the problems of the paper that introduced it.
//!
//! Implement [`solver::Objective`] on a [`manifold::Manifold`] and call [`solver::minimize`], or use a ready-made
//! problem: [`problem::maxcut::solve`], [`problem::snl::localize`], [`problem::kmeans::cluster`].
#![warn(missing_docs)]
#![deny(unsafe_code)]

#[doc(hidden)]
pub mod cli;
mod digest;
mod error;
mod experiment;
mod files;
pub mod input;
mod linalg;
pub mod manifold;
pub mod problem;
mod report;
pub mod solver;
pub mod task;

pub use error::{Error, Result};
pub use linalg::{Matrix, Term};
