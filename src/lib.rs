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
mod fingerprint;

#[doc(inline)]
pub use rdrsom_core::{Error, Matrix, Result, Term, manifold, solver, symmetric};
#[doc(inline)]
pub use rdrsom_problems::{input, problem};

/// Tasks for outside solvers: the folder that `--external` hands to a command, and [`Task`](task::Task), which opens one.
pub mod task {
    #[doc(inline)]
    pub use rdrsom_suite::task::Task;
    #[doc(hidden)]
    pub use rdrsom_suite::task::{RecentPoints, standard_instance};
}
