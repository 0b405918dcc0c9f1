//! The jobs of a benchmark, and the filling of a folder with their runs.

pub mod filling;
pub mod jobs;
