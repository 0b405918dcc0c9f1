//! QUBO and Ising models, solved as max-cut with one extra vertex that carries the linear terms.

mod model;
mod verdict;

pub use model::{Domain, Model};
use rdrsom_core::Result;
use rdrsom_core::solver::Solution;
pub use verdict::judge;

use super::maxcut::{self, Proof, Settings};

/// What [`solve`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// Each variable's value in the model's domain.
    pub values: Vec<i8>,
    /// Their energy.
    pub energy: f64,
    /// No values have a better energy.
    pub energy_bound: f64,
    /// Whether that bound is proved. It always is.
    pub certified: bool,
    /// The solve of the max-cut relaxation.
    pub relaxation: Solution,
    /// Whether the values are proved to be the best, by the bound or by enumeration.
    pub optimal: bool,
    /// How the bound is proved.
    pub proof: Proof,
}

/// Finds good values, and proves a bound on the best.
///
/// ```
/// use rdrsom_problems::problem::maxcut::Settings;
/// use rdrsom_problems::problem::qubo::{Domain, Model, solve};
///
/// let model = Model::new(2, [(0, 0, -1.0), (1, 1, -2.0), (0, 1, 4.0)], Domain::Binary)?;
/// let answer = solve(&model, &Settings::default())?;
/// assert_eq!((answer.values, answer.energy), (vec![0, 1], -2.0));
/// # Ok::<(), rdrsom_core::Error>(())
/// ```
pub fn solve(model: &Model, settings: &Settings) -> Result<Answer> {
    let graph = model.graph()?;
    let maxcut::Answer {
        cut,
        bound,
        relaxation,
        optimal,
        ..
    } = maxcut::solve(&graph, settings)?;
    let (values, optimal) = judge(model, &graph, &cut, optimal);
    Ok(Answer {
        energy: model.energy(&values),
        energy_bound: model.energy_bound(&bound),
        certified: bound.certified,
        values,
        relaxation,
        optimal,
        proof: bound.proof,
    })
}
