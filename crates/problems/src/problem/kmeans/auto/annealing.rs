//! Stochastic relaxation (Zeger, Vaisey and Gersho 1992): Lloyd's iterations from means that are shaken ever less.

use rdrsom_core::linalg::Matrix;
use rdrsom_core::linalg::random::{Rng, gaussian};
use rdrsom_core::solver::Deadline;

use super::breathing::ROUGH_GAIN;
use crate::problem::kmeans::lloyd::partition::Partition;

const STEPS: usize = 20;
/// The first shake, as a share of the rows' deviation from their means.
const FIRST_NOISE: f64 = 0.25;

/// A minimum near `start`. Where shallow minima lie close together, it is mostly a better one.
pub(super) fn annealed<'a>(
    start: &Partition<'a>,
    rng: &mut Rng,
    deadline: &Deadline,
) -> Partition<'a> {
    let mut shaken = |means: &Matrix, step: usize| {
        let noise = FIRST_NOISE * start.deviation() * (1.0 - step as f64 / STEPS as f64).sqrt();
        let centres = Matrix::from_fn(means.rows(), means.cols(), |i, j| {
            means[(i, j)] + noise * gaussian(rng)
        });
        Partition::around(start.rows, &centres)
    };
    let first = shaken(&start.means, 0);
    let steps = (1..STEPS).take_while(|_| !deadline.has_passed());
    steps
        .fold(first, |latest, step| shaken(&latest.means, step))
        .lloyd(ROUGH_GAIN, deadline)
}
