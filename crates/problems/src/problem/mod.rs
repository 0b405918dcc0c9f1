//! The paper's four problems: each one's objective, its metrics, and its `auto` route to a good answer.

pub mod kmeans;
pub mod kohn_sham;
pub mod maxcut;
pub mod qubo;
pub mod snl;
