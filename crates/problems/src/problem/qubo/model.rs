//! A model, and the graph whose cuts are its values.

use rdrsom_core::Result;
use rdrsom_core::error::ensure;
use rdrsom_core::linalg::exact_sum;

use crate::problem::maxcut::{Bound, Graph};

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
    pub(super) sense: f64,
    constant: f64,
}

impl Model {
    /// A model to minimise. Terms on the same variables add up, in whichever order those are given.
    pub fn new(
        variables: usize,
        terms: impl IntoIterator<Item = (usize, usize, f64)>,
        domain: Domain,
    ) -> Result<Self> {
        let terms: Vec<_> = terms.into_iter().collect();
        ensure!(variables >= 1, "a model needs at least one variable");
        for &(i, j, value) in &terms {
            ensure!(
                i.max(j) < variables,
                "term ({i}, {j}) is outside a model of {variables} variables"
            );
            ensure!(
                value == 0.0 || (1e-99..=1e100).contains(&value.abs()),
                "term ({i}, {j}) is {value:e}; a value is zero or between 1e-99 and 1e100 in size"
            );
        }
        Ok(Self {
            variables,
            terms,
            domain,
            sense: 1.0,
            constant: 0.0,
        })
    }

    /// The same model, to maximise.
    pub fn maximized(self) -> Self {
        Self {
            sense: -1.0,
            ..self
        }
    }

    /// The same model, with this added to every energy.
    pub fn with_constant(self, constant: f64) -> Result<Self> {
        ensure!(
            constant.abs() <= 1e100,
            "the constant is {constant:e}; it is at most 1e100 in size"
        );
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
        let product = |i: usize, j: usize| {
            f64::from(values[i]) * if i == j { 1.0 } else { f64::from(values[j]) }
        };
        exact_sum(
            self.terms
                .iter()
                .map(|&(i, j, value)| value * product(i, j))
                .chain([self.constant]),
        ) + 0.0
    }

    /// The graph whose heavier cuts are the better values. Variable `i` is vertex `i + 1`, and is 1 or −1 where it is
    /// cut off from vertex 0. For bits, `2xᵢxⱼ = cut(0, i) + cut(0, j) − cut(i, j)`; for spins, `sᵢsⱼ = 1 − 2cut(i, j)`.
    pub fn graph(&self) -> Result<Graph> {
        Graph::new(self.variables + 1, self.edges())
    }

    /// The graph's edges, before those on one pair are added up.
    pub(super) fn edges(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.terms.iter().flat_map(|&(i, j, value)| {
            let u = i + 1;
            let v = j + 1;
            let value = self.sense * value;
            let edges = match (self.domain, i == j) {
                (Domain::Binary, true) => [Some((0, u, -value)), None, None],
                (Domain::Binary, false) => [
                    (0, u, -0.5 * value),
                    (0, v, -0.5 * value),
                    (u, v, 0.5 * value),
                ]
                .map(Some),
                (Domain::Spins, true) => [Some((0, u, value)), None, None],
                (Domain::Spins, false) => [Some((u, v, value)), None, None],
            };
            edges.into_iter().flatten()
        })
    }

    /// By how much the graph's rounded weights can miss an energy. It is zero if the terms are multiples of one power of two,
    /// and so small that every sum of them is exact.
    pub(super) fn rounding(&self) -> f64 {
        let sizes = self
            .terms
            .iter()
            .map(|(_, _, weight)| weight.abs())
            .filter(|&size| size > 0.0);
        let last_bit = |size: f64| {
            (size.next_up() - size) * 2f64.powi(size.to_bits().trailing_zeros().min(52) as i32)
        };
        let most = 4.0 * f64::EPSILON * sizes.clone().sum::<f64>();
        if sizes.map(last_bit).all(|unit| 4.0 * most < unit) {
            0.0
        } else {
            most
        }
    }

    pub(super) fn values(&self, sides: &[bool]) -> Vec<i8> {
        let value = |&side: &bool| {
            let is_cut_off = side != sides[0];
            if self.domain == Domain::Binary {
                i8::from(is_cut_off)
            } else {
                1 - 2 * i8::from(is_cut_off)
            }
        };
        sides[1..].iter().map(value).collect()
    }

    /// The energy of the values that a cut of this weight stands for, up to rounding.
    pub fn energy_of_cut(&self, weight: f64) -> f64 {
        self.constant
            + match self.domain {
                Domain::Binary => -self.sense * weight,
                Domain::Spins => {
                    self.terms.iter().map(|(_, _, weight)| weight).sum::<f64>()
                        - 2.0 * self.sense * weight
                }
            }
    }

    /// The bound on the energy that a bound on the cuts gives.
    pub fn energy_bound(&self, bound: &Bound) -> f64 {
        let least = match self.domain {
            Domain::Binary => -bound.upper_bound,
            Domain::Spins => {
                let uncut = self.terms.iter().map(|(_, _, weight)| self.sense * weight);
                exact_sum(uncut.chain([-2.0 * bound.upper_bound])).next_down()
            }
        };
        let shifted = least - self.rounding() + self.sense * self.constant;
        // The sum is rounded away from the energies.
        self.sense
            * if self.constant == 0.0 {
                shifted
            } else {
                shifted.next_down()
            }
            + 0.0
    }
}
