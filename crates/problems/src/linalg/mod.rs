//! The factorisations that need faer or LAPACK, and so stay out of the core.

#![allow(unsafe_code)]

pub mod cholesky;
pub mod eigen;
pub mod factored;
pub mod inertia;
