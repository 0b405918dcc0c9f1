//! A data set to cluster that needs no file.

use rdrsom_core::linalg::Matrix;
use rdrsom_core::linalg::random::{RngExt, gaussian, seeded};

use crate::input::Dataset;

const CLOUDS: usize = 5;
const FEATURES: usize = 10;
const SPREAD: f64 = 0.1;

/// `rows` points in Gaussian clouds around random centres in the unit cube.
pub fn blobs(rows: usize, seed: u32) -> rdrsom_core::Result<Dataset> {
    rdrsom_core::linalg::memory::ensure_fits(2, rows, FEATURES)?;
    let mut rng = seeded(seed.into());
    let centres = Matrix::from_fn(CLOUDS, FEATURES, |_, _| rng.random());
    let features = Matrix::from_fn(rows, FEATURES, |i, j| {
        centres[(i % CLOUDS, j)] + SPREAD * gaussian(&mut rng)
    });
    Ok(Dataset::unnamed(
        features,
        Some((0..rows).map(|i| i % CLOUDS).collect()),
    ))
}
