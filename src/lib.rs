//! Optimization on manifolds: RDRSOM and its baselines, the problems of its paper, and a benchmark suite.
//!
//! Implement [`solver::Objective`] on a [`manifold::Manifold`] and call [`solver::minimize`], or use a ready-made
//! problem: [`problem::maxcut::solve`], [`problem::snl::localize`], [`problem::kmeans::cluster`]. [`bench`](mod@bench)
//! compares solvers, yours among them, on a standard collection and on problems of your own.

#![warn(missing_docs)]
#![deny(unsafe_code)]

pub mod bench;
#[doc(hidden)]
pub mod cli;
mod digest;
mod family;
mod grouping;
mod outside;
mod paper;
mod ranking;
mod record;
mod render;
mod run;
mod store;
pub mod task;
mod text;

#[doc(inline)]
pub use rdrsom_core::{Error, Matrix, Result, Term, manifold, solver, symmetric};
use rdrsom_core::{error, linalg};
use rdrsom_problems::files;
#[doc(inline)]
pub use rdrsom_problems::{input, problem};
