//! Dual bounds. Any multipliers give a valid one, so it does not matter how they were found: a poor guess only makes the
//! bound loose, and then it is not used.

use rdrsom_core::Matrix;
use rdrsom_core::linalg::sparse::Adjacency;
use rdrsom_core::solver::{Method, Objective, Options, Point, minimize};
use rdrsom_problems::linalg::cholesky::Cholesky;

use crate::protocol::{Reference, ReferenceKind};

/// A bound is a reference if it lies within this share of a point's cost.
const TIGHT: f64 = 1e-10;

/// A critical point to the last digits, near `guess`. Its multipliers are the ones to try.
pub(crate) fn polished(objective: &dyn Objective, guess: Matrix) -> Point {
    let start = Point::evaluated(objective, guess);
    let options = Options::default()
        .with_tolerance(1e-11 * start.gradient_norm.max(1.0))
        .with_max_iterations(200);
    minimize(objective, &start.x, Method::TrustRegion, &options)
        .map_or(start, |found| Point::evaluated(objective, found.x))
}

/// The reference from a critical point of this `cost` and squared norm, whose slack matrix is at least `−deficit`.
pub(crate) fn dual_bound(cost: f64, square_norm: f64, deficit: f64) -> Reference {
    let loss = square_norm * deficit.max(0.0);
    if loss <= TIGHT * cost.abs() {
        Reference::new(ReferenceKind::DualBound, cost - loss)
    } else {
        Reference::BEST_RUN
    }
}

/// How far below zero a sparse symmetric matrix's least eigenvalue may lie, by the least shift that lets it be factored.
pub(crate) fn deficit(off_diagonal: &Adjacency, diagonal: &[f64]) -> f64 {
    let scale = diagonal
        .iter()
        .fold(0.0, |most: f64, value| most.max(value.abs()));
    let mut shifts = (0..4).map(|attempt| 1e-14 * scale * 10f64.powi(attempt));
    let found = Cholesky::analyse(off_diagonal, f64::INFINITY)
        .and_then(|mut cholesky| shifts.find(|&shift| cholesky.factor(diagonal, shift)));
    found.unwrap_or(f64::INFINITY)
}
