//! k-means clustering and its continuous relaxation. [`cluster`] takes a matrix to labels in one call.
//!
//! `model` is the paper's relaxation, which Table 3 runs. `auto` searches for the least inertia. Both use `lloyd`.

pub(crate) mod auto;
mod lloyd;
mod metrics;
mod model;

pub(crate) use auto::auto;
pub use metrics::adjusted_rand_index;
pub use model::KMeans;
pub(crate) use model::PAPER_LAMBDA;

use crate::Result;
use crate::linalg::Matrix;
use crate::solver::{Cancellation, Options, Session};

/// A division of the rows into clusters, none of them empty.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Clustering {
    /// Each row's cluster, numbered from 0 in order of first appearance.
    pub labels: Vec<usize>,
    /// The sum of squared distances from the rows to their clusters' means.
    pub inertia: f64,
}

/// Divides the rows of `data` into `k` clusters, from several starts.
pub fn cluster(data: &Matrix, k: usize, seed: u64) -> Result<Clustering> {
    cluster_until(data, k, seed, &Cancellation::default())
}

/// [`cluster`], which on cancellation ends early with the best labels so far.
pub fn cluster_until(data: &Matrix, k: usize, seed: u64, cancellation: &Cancellation) -> Result<Clustering> {
    let options = Options {
        tolerance: 1e-4,
        max_iterations: usize::MAX,
        cancellation: cancellation.clone(),
        ..Options::default()
    };
    Ok(auto(&KMeans::new(data, k)?, None, seed, &mut Session::new(&options, &mut |_| ())?)?.1)
}
