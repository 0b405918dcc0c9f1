//! Dense factorisations, for work outside the iterations: from LAPACK with the `openblas` feature, or else from faer.

#[cfg(feature = "openblas")]
mod lapack;
pub mod portable;

#[cfg(feature = "openblas")]
pub use lapack::*;
#[cfg(not(feature = "openblas"))]
pub use portable::*;
