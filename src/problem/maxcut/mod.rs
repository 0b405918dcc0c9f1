//! Max-cut and its semidefinite relaxation. [`solve`] takes a graph to a cut and a proven bound in one call.

mod auto;
mod certificate;
mod graph;
mod in_place;
mod objective;
mod pace;
mod ritz;
mod rounding;

pub(crate) use auto::{Relaxed, relax};
pub(crate) use certificate::Certifier;
pub use certificate::{Bound, Residues};
pub use graph::Graph;
pub(crate) use graph::{MAX_VERTICES, WEIGHT_RANGE};
pub use objective::MaxCut;
pub use rounding::Cut;
pub(crate) use rounding::round;

use crate::Result;
use crate::solver::{Options, Session, Solution};

/// How [`solve`] works.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The relative gap between the relaxation's value and its bound at which to stop. Default 1e-6.
    pub gap: f64,
    /// The rank to start from. Default: chosen from the graph.
    pub rank: Option<usize>,
    /// Scales the local search's budget; zero keeps only the descent from the best hyperplane. Default 1.
    pub effort: f64,
    /// Default 0.
    pub seed: u64,
    /// The limits on sweeps and time. The tolerance is not used. Default: a million sweeps.
    pub options: Options,
}

impl Default for Settings {
    fn default() -> Self {
        Self { gap: 1e-6, rank: None, effort: 1.0, seed: 0, options: Options::default().with_max_iterations(1_000_000) }
    }
}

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
    let cut = round(graph, &solution.x, settings.effort, settings.seed, &settings.options.cancellation);
    Ok(Answer { cut, bound, relaxation: solution })
}
