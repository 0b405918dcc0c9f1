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
use rdrsom_core::error::ensure;
use rdrsom_core::linalg::Matrix;
use rdrsom_core::solver::{Options, Session};

/// Divides the rows of `data` into `k` clusters, from several starts.
pub fn cluster(data: &Matrix, k: usize, seed: u64) -> Result<Clustering> {
    cluster_within(data, k, seed, &Options::default())
}

/// [`cluster`], which ends with the best labels so far at the options' time limit or on their cancellation.
pub fn cluster_within(data: &Matrix, k: usize, seed: u64, options: &Options) -> Result<Clustering> {
    let options = options.clone().with_max_iterations(usize::MAX);
    Ok(auto(
        data,
        k,
        None,
        seed,
        &mut Session::new(&options, &mut |_| ())?,
    )?
    .1)
}

/// [`cluster_within`], where each row counts by its weight.
pub fn cluster_weighted(
    data: &Matrix,
    weights: &[f64],
    k: usize,
    seed: u64,
    options: &Options,
) -> Result<Clustering> {
    let mean = weights.iter().sum::<f64>() / weights.len() as f64;
    let shares: Vec<f64> = weights.iter().map(|weight| weight / mean).collect();
    ensure!(
        shares.len() == data.rows() && mean > 0.0 && shares.iter().all(|&share| share > 0.0),
        "each row needs a positive weight"
    );
    let options = options.clone().with_max_iterations(usize::MAX);
    let (_, found) = auto::weighted(
        data,
        Some(&shares),
        k,
        None,
        seed,
        &mut Session::new(&options, &mut |_| ())?,
    )?;
    Ok(Clustering {
        inertia: mean * found.inertia,
        ..found
    })
}
