//! What a solve of max-cut returns.

use rdrsom_core::linalg::Matrix;
use rdrsom_core::solver::{Progress, Solution, Status};

use crate::problem::maxcut::certificate::bound::{Bound, Proof};
use crate::problem::maxcut::graph::Graph;
use crate::problem::maxcut::rounding::Cut;

/// What [`solve`](crate::problem::maxcut::solve) found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The best cut found.
    pub cut: Cut,
    /// The relaxation's value, and a bound on it and so on every cut.
    pub bound: Bound,
    /// The relaxation's factor, and how the solve ended. Its time leaves out the search for a cut.
    pub relaxation: Solution,
    /// Whether the cut is proved to be the best, by the bound or by enumeration.
    pub optimal: bool,
    /// The norm of the dual slack's negative part, and whether that is an estimate.
    pub negative_norm: Option<(f64, bool)>,
    /// Whether the time limit ended the search for a cut before its budget did.
    pub is_search_cut_short: bool,
}

impl Answer {
    /// An answer whose point of the relaxation is the cut itself.
    pub(super) fn of_cut(
        graph: &Graph,
        cut: Cut,
        upper @ (upper_bound, _): (f64, Proof),
        progress: &Progress,
        status: Status,
    ) -> Self {
        let x = Matrix::from_fn(graph.vertex_count(), 1, |i, _| {
            if cut.sides[i] { -1.0 } else { 1.0 }
        });
        let cost = 4.0 * (graph.offset - cut.weight);
        let counts = progress.counts;
        let time = progress.elapsed;
        Self {
            bound: Bound::new(graph, cut.weight, upper),
            relaxation: Solution::new(x, status, Progress::new(counts, cost, 0.0, time)),
            optimal: cut.is_proved_optimal(graph, upper_bound),
            cut,
            negative_norm: (graph.edge_count() == 0).then_some((0.0, false)),
            is_search_cut_short: status == Status::MaxTime,
        }
    }
}
