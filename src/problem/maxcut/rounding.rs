//! From the relaxation to a cut: random hyperplanes, then annealing, then descent.

use super::Graph;
use crate::linalg::random::{Rng, RngExt, gaussian_matrix, substream};
use crate::linalg::sparse::Adjacency;
use crate::linalg::{Matrix, dense, team};
use crate::solver::Cancellation;

const HYPERPLANES: usize = 16;
/// A fixed number, so that the cut does not depend on the thread count.
const CHAINS: usize = 2;
/// Vertex visits per chain at an effort of 1, and the sweeps beyond which a small graph gains little.
const VISITS: f64 = 1.5e8;
const MAX_SWEEPS: f64 = 6000.0;
/// The first and last temperature, in units of the typical gain of a flip in a random cut.
const TEMPERATURES: (f64, f64) = (0.3, 0.07);

/// A division of the vertices into two sides.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cut {
    /// Each vertex's side; the first vertex is on side `false`.
    pub sides: Vec<bool>,
    /// The weight of the edges between the sides.
    pub weight: f64,
}

/// A cut as signs, with what each flip would gain.
#[derive(Clone)]
struct Search<'a> {
    graph: &'a Adjacency,
    signs: Vec<f64>,
    gains: Vec<f64>,
}

impl<'a> Search<'a> {
    fn new(graph: &'a Adjacency, signs: Vec<f64>) -> Self {
        let gain = |i: usize| signs[i] * graph.neighbours(i).map(|(j, weight)| weight * signs[j]).sum::<f64>();
        Self { graph, gains: (0..graph.size()).map(gain).collect(), signs }
    }

    /// The cut's weight, up to a constant and a positive factor.
    fn score(&self) -> f64 {
        -self.gains.iter().sum::<f64>()
    }

    #[inline]
    fn flip(&mut self, i: usize) {
        (self.signs[i], self.gains[i]) = (-self.signs[i], -self.gains[i]);
        let twice = 2.0 * self.signs[i];
        for (j, weight) in self.graph.neighbours(i) {
            self.gains[j] += twice * weight * self.signs[j];
        }
    }

    /// Flips while that gains more than `noise`.
    fn descend(mut self, noise: f64) -> Self {
        for _ in 0..1000 {
            let mut improved = false;
            for i in 0..self.signs.len() {
                if self.gains[i] > noise {
                    self.flip(i);
                    improved = true;
                }
            }
            if !improved {
                break;
            }
        }
        self
    }

    fn anneal(mut self, sweeps: usize, (hot, cold): (f64, f64), rng: &mut Rng, cancellation: &Cancellation) -> Self {
        // Metropolis accepts a loss below the temperature times an exponential variate; a table of them is quicker.
        const TABLE: usize = 1 << 12;
        let variates: Vec<f64> = (0..2 * TABLE).map(|_| rng.sample(rand_distr::Exp1)).collect();
        for sweep in (0..sweeps).take_while(|_| !cancellation.is_cancelled()) {
            let temperature = hot + (cold - hot) * sweep as f64 / sweeps as f64;
            for first in (0..self.signs.len()).step_by(TABLE) {
                for (i, variate) in
                    (first..self.signs.len().min(first + TABLE)).zip(&variates[rng.random_range(0..TABLE)..])
                {
                    if self.gains[i] > -temperature * variate {
                        self.flip(i);
                    }
                }
            }
        }
        self
    }
}

/// Signs that suit every edge of a spanning forest. On a tree or a bipartite graph that is the best cut, which
/// hyperplanes miss when the factor twists slowly along a long path.
fn forest_signs(graph: &Adjacency) -> Vec<f64> {
    let mut signs = vec![0.0; graph.size()];
    for i in graph.components().0.into_iter().flatten() {
        let parent = graph.neighbours(i).find(|&(j, _)| signs[j] != 0.0);
        signs[i] = parent.map_or(1.0, |(j, weight): (_, f64)| -weight.signum() * signs[j]);
    }
    signs
}

/// Rounds the factor `x`. The budget is a count of visits, so a seed always gives the same cut.
pub(crate) fn round(graph: &Graph, x: &Matrix, effort: f64, seed: u64, cancellation: &Cancellation) -> Cut {
    let (adjacency, vertices) = (&graph.adjacency, graph.vertex_count());
    let row_norms = (0..vertices).map(|i| adjacency.row(i).1.iter().map(|w| w * w).sum::<f64>().sqrt());
    let (total, connected) =
        row_norms.filter(|&norm| norm > 0.0).fold((0.0, 0.0), |(sum, count), norm| (sum + norm, count + 1.0));
    let typical_gain = total / f64::max(connected, 1.0);
    let noise = 1e-12 * typical_gain;
    let sweeps = (effort * MAX_SWEEPS.min(VISITS / (vertices + graph.edge_count() / 8) as f64)) as usize;
    let best = |searches: &mut dyn Iterator<Item = Search<'_>>| {
        searches.max_by(|a, b| a.score().total_cmp(&b.score())).map(|s| s.signs)
    };
    let chains = team::map_tasks(CHAINS, |chain| {
        let mut rng = substream(seed, chain);
        let heights = dense::product(x, &gaussian_matrix(x.cols(), HYPERPLANES, &mut rng));
        let by_plane = |k| Search::new(adjacency, (0..vertices).map(|i| 1f64.copysign(heights[(i, k)])).collect());
        let start =
            Search::new(adjacency, best(&mut (0..HYPERPLANES).map(by_plane)).unwrap_or_default()).descend(noise);
        // Chains start at different heats: a short or cool one builds on the hyperplane, a hot one forgets it.
        let hot = TEMPERATURES.0 * (1.0 - 0.3 * chain as f64 / (CHAINS - 1) as f64);
        let annealed =
            start.clone().anneal(sweeps, (hot * typical_gain, TEMPERATURES.1 * typical_gain), &mut rng, cancellation);
        [start, Search::new(adjacency, annealed.signs).descend(noise)]
    });
    let signs = best(&mut chains.into_iter().flatten().chain([Search::new(adjacency, forest_signs(adjacency))]))
        .unwrap_or_default();
    let sides: Vec<bool> = signs.iter().map(|&sign| sign != signs[0]).collect();
    Cut { weight: graph.cut_weight(&sides), sides }
}
