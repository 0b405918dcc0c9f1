//! What the span of the factor shows of the dual slack `S`, at far less cost than a factorisation.

use crate::linalg::{Matrix, dense, eigen};
use crate::solver::Point;

pub(super) struct RitzSummary {
    /// The lowest Ritz value: the lowest eigenvalue is no higher, and near a solution not much lower.
    pub(super) lowest: f64,
    /// The factor's least squared singular value over their mean. Near zero, the rank has room to spare.
    pub(super) fullness: f64,
}

pub(super) fn ritz_summary(point: &Point) -> RitzSummary {
    let summary = || {
        let (squares, axes) = eigen::eigenpairs(&dense::gram(&point.x, &point.x))?;
        let first = squares.partition_point(|&square| square < 1e-10 * point.x.rows() as f64);
        let basis = Matrix::from_fn(axes.rows(), squares.len() - first, |i, k| {
            axes[(i, first + k)] / squares[first + k].sqrt()
        });
        // The gradient is 2SR.
        let reduced = dense::gram(&basis, &dense::product(&dense::gram(&point.x, &point.gradient), &basis));
        let fullness = squares[0] * squares.len() as f64 / point.x.rows() as f64;
        Some(RitzSummary { lowest: 0.5 * eigen::eigenvalues(&reduced)?[0], fullness })
    };
    summary().unwrap_or(RitzSummary { lowest: 0.0, fullness: 0.0 })
}
