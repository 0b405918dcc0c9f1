//! A candidate cut, and the moves that can only improve it: single flips, and partition crossover with another cut.

use rdrsom_core::linalg::sparse::Adjacency;

/// Gains below this share of the weights involved are rounding.
const NOISE: f64 = 1e-12;

#[derive(Clone)]
pub(super) struct Candidate {
    pub(super) sides: Vec<bool>,
    pub(super) weight: f64,
}

/// Numbers the connected sets of vertices that `joins` holds together, and counts them.
pub(super) fn clusters(
    graph: &Adjacency,
    joins: impl Fn(usize, usize, f64) -> bool,
) -> (Vec<u32>, usize) {
    let mut labels = vec![u32::MAX; graph.size()];
    let mut count = 0;
    let mut queue = Vec::new();
    for root in 0..graph.size() {
        if labels[root] == u32::MAX {
            labels[root] = count;
            queue.clear();
            queue.push(root);
            let mut next = 0;
            while let Some(&i) = queue.get(next) {
                next += 1;
                graph.prefetch_rows(&queue[next..]);
                for (j, weight) in graph.neighbours(i) {
                    if labels[j] == u32::MAX && joins(i, j, weight) {
                        labels[j] = count;
                        queue.push(j);
                    }
                }
            }
            count += 1;
        }
    }
    (labels, count as usize)
}

impl Candidate {
    pub(super) fn new(graph: &Adjacency, sides: Vec<bool>) -> Self {
        let row = |i: usize| {
            graph
                .neighbours(i)
                .map(|(j, weight)| weight * f64::from(sides[i] != sides[j]))
                .sum::<f64>()
        };
        Self {
            weight: 0.5 * (0..graph.size()).map(row).sum::<f64>(),
            sides,
        }
    }

    /// Sides that suit every edge of a spanning forest. On a tree or a bipartite graph that is the best cut, which
    /// hyperplanes miss when the factor twists slowly along a long path.
    pub(super) fn along_a_forest(graph: &Adjacency) -> Self {
        let mut sides = vec![None; graph.size()];
        let order = graph.components().concat();
        for (place, &i) in order.iter().enumerate() {
            graph.prefetch_rows(&order[place..]);
            let by_parent = graph
                .neighbours(i)
                .find_map(|(j, weight)| sides[j].map(|side: bool| side != (weight > 0.0)));
            sides[i] = by_parent.or(Some(false));
        }
        Self::new(graph, sides.into_iter().flatten().collect())
    }

    pub(super) fn keep_better(&mut self, other: &Self) {
        if other.weight > self.weight {
            self.clone_from(other);
        }
    }

    /// What flipping an edge's one end gains.
    fn gain(&self, i: usize, j: usize, weight: f64) -> f64 {
        if self.sides[i] == self.sides[j] {
            weight
        } else {
            -weight
        }
    }

    /// Flips single vertices while that gains.
    pub(super) fn descended(mut self, graph: &Adjacency) -> Self {
        let mut waiting: Vec<usize> = (0..graph.size()).rev().collect();
        // Weights that differ hugely can make a descent exponentially long.
        let mut visits = 100 * graph.size();
        while let Some(i) = waiting.pop().filter(|_| visits > 0) {
            let sums = |(gain, size): (f64, f64), (j, weight): (usize, f64)| {
                (gain + self.gain(i, j, weight), size + weight.abs())
            };
            let (gain, size) = graph.neighbours(i).fold((0.0, 0.0), sums);
            if gain > NOISE * size {
                self.sides[i] ^= true;
                self.weight += gain;
                waiting.extend(graph.neighbours(i).map(|(j, _)| j));
            }
            visits -= 1;
        }
        self
    }

    /// Takes from `other` each region of disagreement in which it is the better.
    pub(super) fn absorb(&mut self, graph: &Adjacency, other: &[bool]) {
        let differs: Vec<bool> = self.sides.iter().zip(other).map(|(a, b)| a != b).collect();
        let (regions, count) = clusters(graph, |i, j, _| differs[i] == differs[j]);
        // A cut equals its mirror image, so the regions of agreement may be flipped just as well.
        for flipping in [true, false] {
            let mut gains = vec![0.0; count];
            for i in (0..graph.size()).filter(|&i| differs[i] == flipping) {
                let border = graph.neighbours(i).filter(|&(j, _)| differs[j] != flipping);
                gains[regions[i] as usize] += border
                    .map(|(j, weight)| self.gain(i, j, weight))
                    .sum::<f64>();
            }
            self.sides
                .iter_mut()
                .zip(&regions)
                .for_each(|(side, &region)| *side ^= gains[region as usize] > 0.0);
            self.weight += gains.iter().filter(|&&gain| gain > 0.0).sum::<f64>();
        }
    }
}
