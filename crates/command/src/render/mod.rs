//! Tables and plots: a command's output, the findings of `check`, and the report on a results folder.

mod canvas;
mod chart;
pub(crate) mod findings;
pub(crate) mod grid;
pub(crate) mod network;
mod numbers;
pub(crate) mod report;
pub(crate) mod tables;
