//! Rayleigh–Ritz estimates of the dual slack `S` on the span of the factor, at far less cost than a factorisation.

use crate::linalg::{Matrix, dense, eigen};
use crate::solver::Point;

pub(crate) struct RitzSummary {
    /// The lowest Ritz value: the lowest eigenvalue is no higher, and near a solution not much lower.
    pub(crate) lowest: f64,
    /// The factor's least squared singular value over their mean. Near zero, the rank has room to spare.
    pub(crate) fullness: f64,
}

/// The Ritz values, the combinations of the factor's columns that are their vectors, and the factor's fullness.
fn ritz_pairs(point: &Point) -> Option<(Vec<f64>, Matrix, f64)> {
    let (squares, axes) = eigen::eigenpairs(&dense::gram(&point.x, &point.x))?;
    let first = squares.partition_point(|&square| square < 1e-10 * point.x.rows() as f64);
    let basis =
        Matrix::from_fn(axes.rows(), squares.len() - first, |i, k| axes[(i, first + k)] / squares[first + k].sqrt());
    // The gradient is 2SR.
    let mut reduced = dense::gram(&basis, &dense::product(&dense::gram(&point.x, &point.gradient), &basis));
    reduced.combine(0.5, &[]);
    let (values, vectors) = eigen::eigenpairs(&reduced)?;
    Some((values, dense::product(&basis, &vectors), squares[0] * squares.len() as f64 / point.x.rows() as f64))
}

pub(crate) fn ritz_summary(point: &Point) -> RitzSummary {
    let (lowest, fullness) = ritz_pairs(point).map_or((0.0, 0.0), |(values, _, fullness)| (values[0], fullness));
    RitzSummary { lowest, fullness }
}

/// The diagonal of the slack's negative part, as far as the span shows it: where a shift is needed.
pub(super) fn ritz_needs(point: &Point) -> Vec<f64> {
    let Some((values, combinations, _)) = ritz_pairs(point) else { return Vec::new() };
    let vectors = dense::product(&point.x, &combinations);
    let need =
        |i: usize| vectors.row(i).iter().zip(&values).map(|(entry, value)| (-value).max(0.0) * entry * entry).sum();
    (0..vectors.rows()).map(need).collect()
}
