//! The one-dimensional Kohn–Sham problem. [`KohnSham`] is the paper's objective, which Table 2 runs, and
//! [`KohnSham::solve`] is the fastest way to minimise it.

mod auto;
mod model;

pub use model::KohnSham;
