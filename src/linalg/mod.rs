//! The [`Matrix`] type, and the kernels that every solver shares.
//!
//! `matrix` and `vector` hold points and their linear combinations; `dense`, `sparse` and `eigen` hold products and
//! factorisations; `simd`, `parallel` and `memory` adapt them to the machine. This is the only folder with `unsafe`
//! code.

#![allow(unsafe_code)]

pub(crate) mod dense;
pub(crate) mod eigen;
mod exact_sum;
mod matrix;
pub(crate) mod memory;
pub(crate) mod parallel;
pub(crate) mod random;
pub(crate) mod simd;
pub(crate) mod sparse;
pub(crate) mod vector;

pub(crate) use exact_sum::exact_sum;
pub(crate) use matrix::stride_for;
pub use matrix::{Matrix, Term};
pub(crate) use memory::buffer::{Buffer, with_scratch, with_uncleared_scratch};
