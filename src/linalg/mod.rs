//! The [`Matrix`] type, and the SIMD and threaded kernels that every solver shares.
#![allow(unsafe_code)]

pub(crate) mod abreast;
mod buffer;
pub(crate) mod cholesky;
pub(crate) mod crew;
pub(crate) mod dense;
pub(crate) mod eigen;
mod exact;
pub(crate) mod fours;
mod matrix;
pub(crate) mod memory;
pub(crate) mod packed;
pub(crate) mod pass;
pub(crate) mod quad;
pub(crate) mod random;
pub(crate) mod relaxation;
pub(crate) mod replicas;
pub(crate) mod row;
pub(crate) mod simd;
pub(crate) mod small;
pub(crate) mod space;
pub(crate) mod sparse;
pub(crate) mod spectrum;
pub(crate) mod team;
mod transposition;
pub(crate) mod truss;
pub(crate) mod vector;

pub(crate) use buffer::{Buffer, with_room, with_scratch};
pub(crate) use exact::exact_sum;
pub(crate) use matrix::stride_for;
pub use matrix::{Matrix, Term};
