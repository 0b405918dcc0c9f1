//! Optimization on manifolds: RDRSOM and its baselines, the problems of its paper, and a benchmark suite.
//!
//! Implement [`solver::Objective`] on a [`manifold::Manifold`] and call [`solver::minimize`], or use a ready-made
//! problem: [`problem::maxcut::solve`], [`problem::snl::localize`], [`problem::kmeans::cluster`]. [`bench`](mod@bench)
//! compares solvers, yours among them, on a standard collection and on problems of your own.
//!
//! What the manual and its examples show stays supported. Everything else may change in any release.

#![warn(missing_docs)]
#![deny(unsafe_code)]

pub mod bench;
pub mod cli;
mod fingerprint;

#[doc(inline)]
pub use rdrsom_core::{Error, Matrix, Result, Term, manifold, solver, symmetric};
#[doc(inline)]
pub use rdrsom_problems::linalg::factored::Factored;

/// Reading users' files, and generating the paper's instances.
pub mod input {
    pub use rdrsom_localization::{
        GeneratedNetwork, NetworkFile, NetworkOptions, NetworkRecipe, read_network,
    };
    pub use rdrsom_problems::input::{
        Dataset, Dialect, GraphFile, GraphFormat, GraphOptions, QuboFile, QuboOptions, Scale,
        Selection, gset, read_graph, read_graph_with, read_qubo, read_table,
    };
}

/// The paper's four problems and QUBO: each one's objective, and one call for a good answer.
pub mod problem {
    #[doc(inline)]
    pub use rdrsom_localization as snl;
    pub use rdrsom_problems::problem::{kmeans, kohn_sham, maxcut, qubo};
}

/// Tasks for programs that `--external` runs.
pub mod task {
    /// A [task](crate::bench::Task) that owns its data, as one does that a program opens from its folder.
    pub type Task = crate::bench::Task<'static>;
}
