//! Max-cut and its semidefinite relaxation. [`solve`] takes a graph to a cut and a proven bound in one call.
//!
//! `model` is the paper's objective, which Table 1 runs. `auto` is the fastest way to solve the same relaxation. Both
//! end in `certificate`, which proves a bound, and `rounding`, which finds a cut.

mod auto;
mod certificate;
mod graph;
mod model;
mod rounding;
mod settings;

pub(crate) use auto::{Relaxed, relax};
pub use certificate::{Bound, Residues};
pub(crate) use certificate::{Certifier, Ordering};
pub use graph::Graph;
pub(crate) use graph::{MAX_VERTICES, WEIGHT_RANGE};
pub use model::MaxCut;
pub use rounding::Cut;
pub(crate) use rounding::Rounding;
pub use settings::Settings;

use crate::Result;
use crate::solver::{Session, Solution};

/// What [`solve`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The best cut found.
    pub cut: Cut,
    /// The relaxation's value, and a bound on it and so on every cut.
    pub bound: Bound,
    /// The relaxation's factor, and how its solve ended.
    pub relaxation: Solution,
}

/// Solves the relaxation to the requested gap, proves its bound, and rounds it to a cut.
///
/// ```
/// use rdrsom::problem::maxcut::{Graph, Settings, solve};
///
/// let pentagon = Graph::new(5, (0..5).map(|i| (i, (i + 1) % 5, 1.0)))?;
/// let answer = solve(&pentagon, &Settings::default())?;
/// assert_eq!(answer.cut.weight, 4.0);
/// assert!(answer.bound.certified && answer.bound.upper_bound < 4.53);
/// # Ok::<(), rdrsom::Error>(())
/// ```
pub fn solve(graph: &Graph, settings: &Settings) -> Result<Answer> {
    let mut unobserved = |_: &_| ();
    let mut session = Session::new(&settings.options, &mut unobserved)?;
    let Relaxed { solution, bound, .. } = relax(graph, settings, None, &mut session)?;
    let cut = Rounding::new(settings, &bound, solution.status).round(graph, &solution.x);
    Ok(Answer { cut, bound, relaxation: solution })
}
