//! Tables and plots: a command's output, the findings of `check`, and the report on a results folder.

mod blocks;
mod claims;
mod comparison;
mod estimate;
mod figures;
pub(crate) mod findings;
pub(crate) mod grid;
pub(crate) mod network;
mod numbers;
pub(crate) mod page;
pub(crate) mod plots;
mod races;
mod spread;
pub(crate) mod tables;
