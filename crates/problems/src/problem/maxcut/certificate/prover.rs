//! Proves bounds for one graph by whichever test is predicted to cost less, and holds the best so far.
//!
//! Costs are counted in cache lines gathered, as a sweep's are. They depend on the graph alone, so the choice of proof is
//! the same on any machine.

use rdrsom_core::Result;
use rdrsom_core::error::ensure;
use rdrsom_core::linalg::random::{Rng, RngExt, substream};
use rdrsom_core::linalg::{exact_sum, vector};
use rdrsom_core::solver::Deadline;

use super::bound::{Bound, Proof, trivial_bound};
use super::chebyshev;
use super::slack::Slack;
use super::spectrum::Symmetric;
use crate::linalg::cholesky::Cholesky;
use crate::problem::maxcut::graph::Graph;
use crate::problem::maxcut::settings::ProofChoice;

/// The chance that any Chebyshev test of one run passes a false bound.
const CHANCE: f64 = 1e-12;
/// Multiplications of a factorisation that take as long as gathering one line.
const MULTIPLICATIONS_PER_LINE: f64 = 16.0;
/// The cost of an ordering, for each vertex and edge.
const ORDERING_LINES: f64 = 400.0;
/// A line's time in the cache, which is also the rate of a factorisation.
pub(in crate::problem::maxcut) const SECONDS_PER_LINE: f64 = 1e-9;
/// The share of the shifts that all vertices get alike. It covers eigenvectors that are spread over the whole graph.
const UNIFORM_SHARE: f64 = 0.4;

/// The share of a Chebyshev test's shifts that goes where earlier tests failed. In a large graph the lowest eigenvectors
/// lie on few vertices, and would otherwise call for a higher rank.
const BLAMED_SHARE: f64 = 0.12;

pub(in crate::problem::maxcut) struct Prover<'a> {
    pub(super) graph: &'a Graph,
    /// Present if the factor is the proof of choice.
    pub(super) cholesky: Option<Cholesky>,
    choice: ProofChoice,
    best: (f64, Proof),
    chebyshev_tests: usize,
    /// For each vertex, how much of the failed Chebyshev tests' eigenvectors lay on it.
    blame: Vec<f64>,
    rng: Rng,
    /// As measured on this graph, for what must end in time.
    pub(crate) seconds_per_line: f64,
}

impl<'a> Prover<'a> {
    pub(crate) fn new(graph: &'a Graph, choice: ProofChoice, seed: u64) -> Self {
        Self {
            graph,
            cholesky: None,
            choice,
            best: trivial_bound(graph),
            chebyshev_tests: 0,
            blame: Vec::new(),
            rng: substream(seed, 7),
            seconds_per_line: SECONDS_PER_LINE,
        }
    }

    /// Orders the graph if a factor may prove a mean shift of `shift` sooner, or within `allowance` lines.
    pub(crate) fn plan(&mut self, shift: f64, allowance: f64) -> Result<()> {
        let budget = if self.choice == ProofChoice::Cholesky {
            f64::INFINITY
        } else {
            self.chebyshev_lines(shift).max(allowance)
        };
        let left = MULTIPLICATIONS_PER_LINE * (budget - self.ordering_lines());
        let is_open = left > 0.0 && self.choice != ProofChoice::Chebyshev;
        self.cholesky = is_open
            .then(|| Cholesky::analyse(&self.graph.adjacency, left))
            .flatten()
            .filter(|factor| factor.work() <= MULTIPLICATIONS_PER_LINE * budget);
        ensure!(
            self.cholesky.is_some() || self.choice != ProofChoice::Cholesky,
            "the graph's Cholesky factor is too large; leave out --proof cholesky"
        );
        Ok(())
    }

    pub(super) fn insist(&mut self, choice: ProofChoice) {
        self.choice = choice;
    }

    pub(crate) fn has_factor(&self) -> bool {
        self.cholesky.is_some()
    }

    pub(crate) fn ordering_lines(&self) -> f64 {
        ORDERING_LINES * (self.graph.vertex_count() + self.graph.edge_count()) as f64
    }

    /// The Chebyshev test shifts each vertex in proportion to its weights.
    fn delta(&self, shift: f64) -> f64 {
        shift * self.graph.vertex_count() as f64 / (2.0 * self.graph.total_absolute_weight)
    }

    fn chebyshev_lines(&self, shift: f64) -> f64 {
        // Setting up costs about as much as twenty steps.
        let steps = if self.choice == ProofChoice::Cholesky {
            f64::INFINITY
        } else {
            20.0 + chebyshev::predicted_steps(&self.graph.adjacency, self.delta(shift))
        };
        steps * (2 * self.graph.edge_count() + 3 * self.graph.vertex_count()) as f64
    }

    pub(super) fn factor_lines(&self) -> f64 {
        self.cholesky.as_ref().map_or(f64::INFINITY, |factor| {
            factor.work() / MULTIPLICATIONS_PER_LINE
        })
    }

    /// The cost of one attempt at this mean shift.
    pub(crate) fn lines(&self, shift: f64) -> f64 {
        self.factor_lines().min(self.chebyshev_lines(shift))
    }

    /// The same in seconds, on the safe side.
    pub(crate) fn seconds(&self, shift: f64) -> f64 {
        1.5 * (self.factor_lines() * SECONDS_PER_LINE)
            .min(self.chebyshev_lines(shift) * self.seconds_per_line)
    }

    /// The mean shift that adds `gap` to the relative gap at this slack's point.
    pub(crate) fn shift_for(&self, slack: &Slack, gap: f64) -> f64 {
        4.0 * gap * self.graph.gap_unit(self.graph.sdp_value(slack.cost))
            / self.graph.vertex_count() as f64
    }

    /// The best bound so far, beside the value of this slack's point.
    pub(crate) fn bound(&self, slack: &Slack) -> Bound {
        Bound::new(self.graph, self.graph.sdp_value(slack.cost), self.best)
    }

    /// The bound from a diagonal of this sum that makes the adjacency semidefinite. The second term covers each
    /// weight's own rounding when it was read or summed, and the last digits of the sums here.
    fn value_of(&self, diagonal_sum: f64) -> f64 {
        let graph = self.graph;
        let sum = exact_sum([diagonal_sum, 2.0 * graph.total_weight, 4.0 * graph.offset]);
        0.25 * sum
            + 4.0 * f64::EPSILON * (graph.total_absolute_weight + graph.offset.abs() + sum.abs())
    }

    fn test_by_chebyshev(&mut self, slack: &Slack, shift: f64, deadline: &Deadline) -> Option<f64> {
        // These chances add up to less than the whole.
        self.chebyshev_tests += 1;
        let draw = (
            CHANCE / (self.chebyshev_tests * (self.chebyshev_tests + 1)) as f64,
            self.rng.random(),
        );
        let count = slack.diagonal.len();
        let total_blame = vector::sum(&self.blame);
        let share = if total_blame.is_normal() {
            BLAMED_SHARE
        } else {
            0.0
        };
        let mut diagonal = slack.diagonal.clone();
        diagonal
            .iter_mut()
            .zip(&self.blame)
            .filter(|_| share > 0.0)
            .for_each(|(entry, blame)| {
                *entry += share * shift * count as f64 * blame / total_blame
            });
        let squares = match chebyshev::test(
            &self.graph.adjacency,
            &diagonal,
            self.delta((1.0 - share) * shift),
            draw,
            deadline,
        ) {
            Ok(sum) => return Some(sum),
            Err(squares) => squares,
        };
        // A vertex needs only so much, and the rest is better spent on its surroundings.
        let mean = vector::sum(&squares) / count as f64;
        self.blame.resize(count, 0.0);
        self.blame
            .iter_mut()
            .zip(squares)
            .for_each(|(blame, square)| *blame += (square / mean).min(20.0));
        None
    }

    /// Whether the bound at this mean shift holds, by a proof or by one that is known. A factor can charge a part of
    /// the shifts to each vertex by its `needs`, so that an eigenvector on a few vertices is not charged to all.
    /// No proof is begun that would pass the deadline.
    pub(crate) fn attempt(
        &mut self,
        slack: &Slack,
        shift: f64,
        needs: Option<&[f64]>,
        deadline: &Deadline,
    ) -> bool {
        let count = slack.diagonal.len() as f64;
        let (best, _) = self.best;
        if best <= self.value_of(vector::sum(&slack.diagonal) + shift * count) {
            return true;
        } else if self.seconds(shift) > deadline.seconds_left() || self.lines(shift).is_infinite() {
            return false;
        }
        // A factor that costs next to nothing is preferred, since its proof leaves nothing to chance.
        let prefers_factor = self.factor_lines() <= self.chebyshev_lines(shift).max(1e7);
        let proved = match self.cholesky.as_mut().filter(|_| prefers_factor) {
            Some(cholesky) => {
                let needs = needs
                    .map(|needs| (needs, vector::sum(needs) / count))
                    .filter(|(_, mean)| mean.is_normal());
                let share = |i: usize| {
                    needs.map_or(1.0, |(needs, mean)| {
                        UNIFORM_SHARE + (1.0 - UNIFORM_SHARE) * needs[i] / mean
                    })
                };
                let diagonal: Vec<f64> = slack
                    .diagonal
                    .iter()
                    .enumerate()
                    .map(|(i, entry)| entry + shift * share(i))
                    .collect();
                let error = cholesky.prove(&diagonal).filter(|error| error.is_finite());
                error.map(|error| {
                    (
                        exact_sum(diagonal.into_iter().chain([error])),
                        Proof::Cholesky,
                    )
                })
            }
            None => self
                .test_by_chebyshev(slack, shift, deadline)
                .map(|sum| (sum, Proof::Chebyshev)),
        };
        let found = proved.map(|(sum, proof)| (self.value_of(sum), proof));
        let (best, _) = self.best;
        self.best = found
            .filter(|&(bound, _)| bound < best)
            .unwrap_or(self.best);
        found.is_some()
    }

    /// Raises the shift from `shift` until a bound holds, and returns that shift. It passes over any whose proof would
    /// take more than half the time that is left.
    pub(crate) fn search(&mut self, slack: &Slack, shift: f64, deadline: &Deadline) -> f64 {
        let radius = Symmetric {
            graph: &self.graph.adjacency,
            diagonal: &slack.diagonal,
        }
        .radius();
        let mut shift = shift.max(1e-14 * radius);
        while shift < 8.0 * radius
            && !(2.0 * self.seconds(shift) <= deadline.seconds_left()
                && self.attempt(slack, shift, None, deadline))
        {
            shift *= 4.0;
        }
        shift
    }
}
