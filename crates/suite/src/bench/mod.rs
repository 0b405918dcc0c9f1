//! The jobs of a benchmark, and the filling of a folder with their runs.

pub mod benchmark;
pub mod jobs;
