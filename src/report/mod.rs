//! Tables and plots: a command's output, and the report on a results folder.

mod comparison;
mod estimate;
pub(crate) mod grid;
pub(crate) mod network;
mod numbers;
pub(crate) mod page;
pub(crate) mod plots;
mod spread;
pub(crate) mod tables;
