//! Dense factorisations, for work outside the iterations: from LAPACK with the `openblas` feature, or else from faer.

#[cfg(feature = "openblas")]
mod lapack;
pub(crate) mod portable;

#[cfg(feature = "openblas")]
pub(crate) use lapack::*;
#[cfg(not(feature = "openblas"))]
pub(crate) use portable::*;
