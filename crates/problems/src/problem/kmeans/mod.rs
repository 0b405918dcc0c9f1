//! k-means clustering and its continuous relaxation. [`cluster`] takes a matrix to labels in one call.
//!
//! `model` is the paper's relaxation, which Table 3 runs. `auto` searches for the least inertia. Both use `lloyd`.

pub mod auto;
mod clustering;
mod lloyd;
mod metrics;
mod model;

pub use auto::{auto, indicator};
pub use clustering::Clustering;
pub use metrics::adjusted_rand_index;
pub use model::KMeans;
pub use model::{PAPER_LAMBDA, validate};
use rdrsom_core::Result;
use rdrsom_core::linalg::Matrix;
use rdrsom_core::solver::{Options, Session};

/// Divides the rows of `data` into `k` clusters, from several starts.
pub fn cluster(data: &Matrix, k: usize, seed: u64) -> Result<Clustering> {
    cluster_within(data, k, seed, &Options::default())
}

/// [`cluster`], which ends with the best labels so far at the options' time limit or on their cancellation.
pub fn cluster_within(data: &Matrix, k: usize, seed: u64, options: &Options) -> Result<Clustering> {
    let options = options.clone().with_max_iterations(usize::MAX);
    Ok(auto(data, k, None, seed, &mut Session::new(&options, &mut |_| ())?)?.1)
}
