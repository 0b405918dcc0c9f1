//! Max-cut, QUBO, Kohn-Sham and k-means, and the readers of their files. Use them through the crate `rdrsom`.

#![deny(unsafe_code)]

pub mod files;
pub mod formats;
pub mod input;
pub mod linalg;
pub mod problem;

/// Changes with this crate's source.
pub const FINGERPRINT: &str = env!("RDRSOM_FINGERPRINT");
