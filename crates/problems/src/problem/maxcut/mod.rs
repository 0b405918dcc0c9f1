//! Max-cut and its semidefinite relaxation. [`solve`] takes a graph to a cut and a proven bound in one call.
//!
//! `model` is the paper's objective, which Table 1 runs. `auto` is the fastest way to solve the same relaxation. Both
//! end in `certificate`, which proves a bound, and `rounding`, which finds a cut.

mod auto;
mod certificate;
mod factor;
mod graph;
mod model;
mod rounding;
mod settings;

pub use auto::answer::Answer;
pub use auto::kernels::with_kernels;
pub use auto::{auto, round_factor, search_cut};
pub use certificate::bound::{Bound, Proof};
pub use certificate::residues::Residues;
pub use graph::Graph;
pub(crate) use graph::{MAX_VERTICES, WEIGHT_RANGE};
pub use model::MaxCut;
use rdrsom_core::Result;
use rdrsom_core::solver::Session;
pub use rounding::Cut;
pub(crate) use rounding::enumeration;
pub use settings::{ProofChoice, Settings};

/// Searches for a heavy cut, solves the relaxation to the requested gap, and proves its bound. At a time limit or on
/// cancellation it returns the best cut and the best bound so far.
///
/// ```
/// use rdrsom_problems::problem::maxcut::{Graph, Settings, solve};
///
/// let pentagon = Graph::new(5, (0..5).map(|i| (i, (i + 1) % 5, 1.0)))?;
/// let answer = solve(&pentagon, &Settings::default())?;
/// assert_eq!(answer.cut.weight, 4.0);
/// assert!(answer.bound.certified && answer.bound.upper_bound < 4.53);
/// # Ok::<(), rdrsom_core::Error>(())
/// ```
pub fn solve(graph: &Graph, settings: &Settings) -> Result<Answer> {
    auto(
        graph,
        settings,
        None,
        &mut Session::new(&settings.options, &mut |_| ())?,
    )
}
