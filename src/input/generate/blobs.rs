//! A data set to cluster that needs no file.

use crate::input::Dataset;
use crate::linalg::Matrix;
use crate::linalg::random::{RngExt, gaussian, seeded};

const CLOUDS: usize = 5;
const FEATURES: usize = 10;
const SPREAD: f64 = 0.1;

/// `rows` points in Gaussian clouds around random centres in the unit cube.
pub(crate) fn blobs(rows: usize, seed: u32) -> crate::Result<Dataset> {
    crate::linalg::memory::ensure_fits(2, rows, FEATURES)?;
    let mut rng = seeded(seed.into());
    let centres = Matrix::from_fn(CLOUDS, FEATURES, |_, _| rng.random());
    let features = Matrix::from_fn(rows, FEATURES, |i, j| centres[(i % CLOUDS, j)] + SPREAD * gaussian(&mut rng));
    Ok(Dataset::unnamed(features, Some((0..rows).map(|i| i % CLOUDS).collect())))
}
