//! QUBO and Ising models, solved as max-cut with one extra vertex that carries the linear terms.

use super::maxcut::{self, Bound, Cut, Graph, Proof, Settings};
use crate::Result;
use crate::error::ensure;
use crate::linalg::exact_sum;
use crate::solver::Solution;

/// The two values that each variable may take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Domain {
    /// 0 and 1.
    #[default]
    Binary,
    /// −1 and +1.
    Spins,
}

/// An energy `Σ value·xᵢ·xⱼ` over terms `(i, j, value)`, in which a term with `i = j` is the linear `value·xᵢ`.
#[derive(Clone, Debug)]
pub struct Model {
    variables: usize,
    terms: Vec<(usize, usize, f64)>,
    domain: Domain,
    /// 1 to minimise, −1 to maximise.
    sense: f64,
    constant: f64,
}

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

impl Model {
    /// A model to minimise. Terms on the same variables add up, in whichever order those are given.
    pub fn new(variables: usize, terms: impl IntoIterator<Item = (usize, usize, f64)>, domain: Domain) -> Result<Self> {
        let terms: Vec<_> = terms.into_iter().collect();
        ensure!(variables >= 1, "a model needs at least one variable");
        for &(i, j, value) in &terms {
            ensure!(i.max(j) < variables, "term ({i}, {j}) is outside a model of {variables} variables");
            ensure!(
                value == 0.0 || (1e-99..=1e100).contains(&value.abs()),
                "term ({i}, {j}) is {value:e}; a value is zero or between 1e-99 and 1e100 in size"
            );
        }
        Ok(Self { variables, terms, domain, sense: 1.0, constant: 0.0 })
    }

    /// The same model, to maximise.
    pub fn maximized(self) -> Self {
        Self { sense: -1.0, ..self }
    }

    /// The same model, with this added to every energy.
    pub fn with_constant(self, constant: f64) -> Result<Self> {
        ensure!(constant.abs() <= 1e100, "the constant is {constant:e}; it is at most 1e100 in size");
        Ok(Self { constant, ..self })
    }

    /// The number of variables.
    pub fn variable_count(&self) -> usize {
        self.variables
    }

    /// The values that the variables may take.
    pub fn domain(&self) -> Domain {
        self.domain
    }

    /// The terms as they were given.
    pub fn terms(&self) -> &[(usize, usize, f64)] {
        &self.terms
    }

    /// The energy of some values.
    ///
    /// # Panics
    /// If there are fewer values than variables.
    pub fn energy(&self, values: &[i8]) -> f64 {
        let product = |i: usize, j: usize| f64::from(values[i]) * if i == j { 1.0 } else { f64::from(values[j]) };
        exact_sum(self.terms.iter().map(|&(i, j, value)| value * product(i, j)).chain([self.constant])) + 0.0
    }

    /// The graph whose heavier cuts are the better values. Variable `i` is vertex `i + 1`, and is 1 or −1 where it is
    /// cut off from vertex 0. For bits, `2xᵢxⱼ = cut(0, i) + cut(0, j) − cut(i, j)`; for spins, `sᵢsⱼ = 1 − 2cut(i, j)`.
    pub(crate) fn graph(&self) -> Result<Graph> {
        let edges = self.terms.iter().flat_map(|&(i, j, value)| {
            let (u, v, value) = (i + 1, j + 1, self.sense * value);
            let edges = match (self.domain, i == j) {
                (Domain::Binary, true) => [Some((0, u, -value)), None, None],
                (Domain::Binary, false) => [(0, u, -0.5 * value), (0, v, -0.5 * value), (u, v, 0.5 * value)].map(Some),
                (Domain::Spins, true) => [Some((0, u, value)), None, None],
                (Domain::Spins, false) => [Some((u, v, value)), None, None],
            };
            edges.into_iter().flatten()
        });
        Graph::new(self.variables + 1, edges)
    }

    pub(crate) fn values(&self, cut: &Cut) -> Vec<i8> {
        let value = |&is_cut_off: &bool| {
            if self.domain == Domain::Binary { i8::from(is_cut_off) } else { 1 - 2 * i8::from(is_cut_off) }
        };
        cut.sides[1..].iter().map(value).collect()
    }

    /// The energy of the values that a cut of this weight stands for, up to rounding.
    pub(crate) fn energy_of_cut(&self, weight: f64) -> f64 {
        self.constant
            + match self.domain {
                Domain::Binary => -self.sense * weight,
                Domain::Spins => self.terms.iter().map(|term| term.2).sum::<f64>() - 2.0 * self.sense * weight,
            }
    }

    /// The bound on the energy that a bound on the cuts gives.
    pub(crate) fn energy_bound(&self, bound: &Bound) -> f64 {
        let least = match self.domain {
            Domain::Binary => -bound.upper_bound,
            Domain::Spins => {
                let uncut = self.terms.iter().map(|term| self.sense * term.2);
                exact_sum(uncut.chain([-2.0 * bound.upper_bound])).next_down()
            }
        };
        let shifted = least + self.sense * self.constant;
        // The sum is rounded away from the energies.
        self.sense * if self.constant == 0.0 { shifted } else { shifted.next_down() } + 0.0
    }
}

/// Finds good values, and proves a bound on the best.
///
/// ```
/// use rdrsom::problem::maxcut::Settings;
/// use rdrsom::problem::qubo::{Domain, Model, solve};
///
/// let model = Model::new(2, [(0, 0, -1.0), (1, 1, -2.0), (0, 1, 4.0)], Domain::Binary)?;
/// let answer = solve(&model, &Settings::default())?;
/// assert_eq!((answer.values, answer.energy), (vec![0, 1], -2.0));
/// # Ok::<(), rdrsom::Error>(())
/// ```
pub fn solve(model: &Model, settings: &Settings) -> Result<Answer> {
    let maxcut::Answer { cut, bound, relaxation, optimal, .. } = maxcut::solve(&model.graph()?, settings)?;
    let values = model.values(&cut);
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
