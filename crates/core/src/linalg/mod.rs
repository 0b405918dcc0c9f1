//! The [`Matrix`] type, and the kernels that every solver shares.
//!
//! `matrix` and `vector` hold points and their linear combinations; `dense` and `sparse` hold products;
//! `simd`, `parallel` and `memory` adapt them to the machine. This is the core's only `unsafe` code.

#![allow(unsafe_code)]

pub mod dense;
mod exact_sum;
mod matrix;
pub mod memory;
pub(crate) mod pairs;
pub mod parallel;
pub mod random;
pub mod simd;
pub mod sparse;
pub mod temporary;
pub mod vector;

pub use exact_sum::exact_sum;
pub use matrix::{Matrix, Term, stride_for};
pub use memory::buffer::{Buffer, with_scratch, with_uncleared_scratch};
