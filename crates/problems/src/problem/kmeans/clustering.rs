//! The result of clustering.

use rdrsom_core::linalg::Matrix;
use rdrsom_core::solver::Status;

/// A division of the rows into clusters, none of them empty.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Clustering {
    /// Each row's cluster, numbered from 0 in order of first appearance.
    pub labels: Vec<usize>,
    /// The sum of squared distances from the rows to their clusters' means.
    pub inertia: f64,
    /// Each cluster's mean, one to a row.
    pub centres: Matrix,
    /// How the search ended.
    pub status: Status,
    /// The steps that the search took.
    pub iterations: usize,
}
