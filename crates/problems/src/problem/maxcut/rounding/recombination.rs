//! The two ways to make new cuts: annealing many at once, and annealing only what a few good ones disagree on.

use rdrsom_core::linalg::random::{Rng, RngExt};
use rdrsom_core::linalg::sparse::Adjacency;
use rdrsom_core::linalg::vector::sort_by_real;
use rdrsom_core::solver::Deadline;

use super::local_search::{Candidate, clusters};
use super::metropolis::{MetropolisChains, Variates};

/// The first and last temperature, in units of the typical gain of a flip in a random cut.
pub(super) const HOT: f64 = 0.38;
const COLD: f64 = 0.06;
/// Sweeps that cool from there to zero.
const QUENCH: usize = 4;
/// This many of the best chains of a contracted graph are merged into one child.
const MERGED: usize = 8;

/// The work of one sweep, in vertex visits.
pub(super) fn sweep_work(graph: &Adjacency) -> f64 {
    graph.size() as f64 + 0.4 * graph.edge_count() as f64 + 30.0
}

/// The mean size of a flip's gain in a random cut, over the vertices that have edges.
pub(super) fn typical_gain(graph: &Adjacency) -> f64 {
    let norms = (0..graph.size()).map(|i| {
        graph
            .row(i)
            .1
            .iter()
            .map(|weight| weight * weight)
            .sum::<f64>()
            .sqrt()
    });
    let (total, count) = norms
        .filter(|&norm| norm > 0.0)
        .fold((0.0, 0.0), |(sum, count), norm| (sum + norm, count + 1.0));
    total / f64::max(count, 1.0)
}

#[derive(Clone, Copy)]
pub(super) struct Recombiner<'a> {
    pub(super) graph: &'a Adjacency,
    pub(super) typical_gain: f64,
    pub(super) variates: &'a Variates,
    pub(super) deadline: &'a Deadline,
}

impl Recombiner<'_> {
    /// Cools from `hot`, and returns the best `count` chains, the best first.
    fn cooled(
        self,
        mut chains: MetropolisChains,
        hot: f64,
        sweeps: usize,
        count: usize,
        rng: &mut Rng,
    ) -> Vec<Candidate> {
        let cold = COLD.min(hot);
        // Short of time, the schedule follows the clock, so that it still ends cold.
        let seconds = self.deadline.seconds_left();
        let by_clock = || {
            if seconds.is_finite() {
                (1.0 - self.deadline.seconds_left() / seconds) / 0.95
            } else {
                0.0
            }
        };
        let progress = (0..sweeps)
            .map(|sweep| by_clock().max(sweep as f64 / sweeps as f64))
            .take_while(|&share| share < 1.0);
        let cooling = progress.map(|share| hot + (cold - hot) * share);
        let quench = (0..QUENCH + sweeps / 50)
            .rev()
            .map(|left| cold * left.saturating_sub(1) as f64 / (QUENCH + sweeps / 50) as f64);
        for temperature in cooling
            .chain(quench)
            .take_while(|_| !self.deadline.has_passed())
        {
            chains.sweep(
                temperature,
                (temperature - cold).max(0.0),
                self.variates,
                rng,
            );
        }
        let mut ranked: Vec<(f64, usize)> =
            chains.weights(self.graph).into_iter().zip(0..).collect();
        sort_by_real(&mut ranked, |&(value, _)| -value);
        ranked
            .into_iter()
            .take(if self.deadline.has_passed() { 1 } else { count })
            .map(|(weight, lane)| Candidate {
                sides: chains.sides(lane),
                weight,
            })
            .collect()
    }

    /// Anneals the cuts whose sides are the bits of `starts`, from `hot`.
    pub(super) fn annealed(
        self,
        starts: &[u32],
        hot: f64,
        sweeps: usize,
        count: usize,
        rng: &mut Rng,
    ) -> Vec<Candidate> {
        let chains = MetropolisChains::new(self.graph, self.typical_gain, |i, lane| {
            starts[i] >> lane & 1 == 1
        });
        self.cooled(chains, hot, sweeps, count, rng)
    }

    /// A cut at least as good as the first parent, from about `work` spent on the graph in which each connected set of
    /// vertices that all parents cut alike is one vertex. `None` if they are all the same.
    pub(super) fn child(
        self,
        parents: &[&Candidate],
        work: f64,
        rng: &mut Rng,
    ) -> Option<Candidate> {
        let first = &parents[0].sides;
        let mut patterns = vec![0_u32; first.len()];
        for (bit, parent) in parents.iter().enumerate() {
            patterns
                .iter_mut()
                .zip(&parent.sides)
                .zip(first)
                .for_each(|((pattern, a), b)| *pattern |= u32::from(a != b) << bit);
        }
        // Light edges hold nothing together, so that where weights differ whole stretches can flip at their weak links.
        let heaviest = |i: usize| {
            self.graph
                .row(i)
                .1
                .iter()
                .fold(0.0, |most: f64, weight| most.max(weight.abs()))
        };
        let light = heaviest(rng.random_range(0..first.len())) * rng.random::<f64>();
        let (mut labels, count) = clusters(self.graph, |i, j, weight| {
            patterns[i] == patterns[j] && weight.abs() >= light
        });
        let crossing = self
            .graph
            .edges()
            .filter(|&(u, v, _)| labels[u] != labels[v]);
        let signed = crossing.map(|(u, v, weight)| {
            (
                labels[u] as usize,
                labels[v] as usize,
                if first[u] == first[v] {
                    weight
                } else {
                    -weight
                },
            )
        });
        let contracted = Adjacency::from_repeated_edges(count, &signed.collect::<Vec<_>>());
        if contracted.edge_count() == 0 {
            return None;
        }
        let mut by_degree: Vec<usize> = (0..count).collect();
        by_degree.sort_by_cached_key(|&set| contracted.degree(set));
        let contracted = contracted.induced(&by_degree);
        let mut places = vec![0; count];
        by_degree
            .iter()
            .zip(0..)
            .for_each(|(&set, place)| places[set] = place);
        labels
            .iter_mut()
            .for_each(|label| *label = places[*label as usize]);
        // A side in the contracted graph says whether to flip the set, so a cut's weight there is its gain.
        let mut of_sets = vec![0; count];
        labels
            .iter()
            .zip(&patterns)
            .for_each(|(&label, &pattern)| of_sets[label as usize] = pattern);
        let offset = rng.random_range(0..parents.len());
        let chains = MetropolisChains::new(
            &contracted,
            self.typical_gain.min(typical_gain(&contracted)),
            |set, lane| of_sets[set] >> ((lane + offset) % parents.len()) & 1 == 1,
        );
        let sweeps = (work / sweep_work(&contracted)).min(20.0 + 2.0 * count as f64) as usize;
        let mut annealed = Recombiner {
            graph: &contracted,
            ..self
        }
        .cooled(chains, HOT, sweeps, MERGED, rng)
        .into_iter();
        let mut best = annealed.next()?;
        annealed.for_each(|other| best.absorb(&contracted, &other.sides));
        best.absorb(&contracted, &vec![false; count]);
        let sides = first
            .iter()
            .zip(&labels)
            .map(|(side, &label)| side != &best.sides[label as usize])
            .collect();
        Some(
            Candidate {
                sides,
                weight: parents[0].weight + best.weight,
            }
            .descended(self.graph),
        )
    }
}
