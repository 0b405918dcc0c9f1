//! Benchmarks of any solver on any problem.
//!
//! A [`Family`] makes [`Instance`]s, a [`Solver`] takes one from its start to a point, and a [`Suite`] runs each solver on
//! each instance. The folder that it fills works with `rdrsom report`, `check` and `merge`, which need none of your code.
//! `examples/own_benchmark.rs` is a whole program.
//!
//! ```
//! use rdrsom::bench::Suite;
//!
//! let folder = tempfile::tempdir().unwrap();
//! let records = Suite::new().standard_family("procrustes").built_in_solver("bfgs").run(folder.path())?;
//! assert!(records.len() == 2 && records.iter().all(|record| record.is_solved(&[])));
//! # Ok::<(), rdrsom::Error>(())
//! ```

mod suite;

#[doc(inline)]
pub use rdrsom_collection::{
    Case, Data, Family, Instance, Label, Model, Modelled, Protocol, Reference, ReferenceKind, Size,
    Tolerance, constrained_families, hard_families, nonsmooth_families, standard_families,
};
#[doc(inline)]
pub use rdrsom_suite::{outside::Solver, record::Record, task::Task};
pub use suite::Suite;
