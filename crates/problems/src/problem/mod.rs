//! Max-cut, QUBO, Kohn-Sham and k-means: each one's objective, its metrics, and its `auto` route to a good answer.

pub mod kmeans;
pub mod kohn_sham;
pub mod maxcut;
pub mod qubo;
