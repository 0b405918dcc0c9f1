//! From the relaxation to a cut: random hyperplanes (Goemans and Williamson 1995), simulated annealing of those cuts,
//! and recombination of the best ones.
//!
//! The budget is a count of vertex visits and the tasks are fixed, so a seed gives one cut on any number of threads.

mod local_search;
mod metropolis;
mod recombination;

use local_search::Candidate;
use recombination::{HOT, Recombiner, sweep_work, typical_gain};

use super::certificate::Bound;
use super::graph::Graph;
use super::settings::Settings;
use crate::linalg::random::{Rng, RngExt, substream};
use crate::linalg::sparse::colouring::Colouring;
use crate::linalg::{Matrix, parallel};
use crate::solver::{Cancellation, Status};
use metropolis::Variates;

const TASKS: usize = 2;
/// Vertex visits per task at an effort of 1, and the sweeps beyond which a small graph gains little.
const VISITS: f64 = 2e8;
const SWEEPS_PER_VERTEX: f64 = 20.0;
/// The share of a generation that goes to annealing, the cuts that each task then keeps, and the children it makes.
const ANNEALING_SHARE: f64 = 0.7;
const KEPT: usize = 10;
const CHILDREN: f64 = 50.0;
/// A generation ends after this many rounds without a better child.
const PATIENCE: usize = 6;
const PARENTS: usize = 4;
/// The work of contracting and expanding, and of one round of hyperplanes, in sweeps of the whole graph.
const CHILD_OVERHEAD: f64 = 14.0;
const ROUNDING_WORK: f64 = 25.0;

/// A division of the vertices into two sides.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cut {
    /// Each vertex's side; the first vertex is on side `false`.
    pub sides: Vec<bool>,
    /// The weight of the edges between the sides.
    pub weight: f64,
}

/// What a search may spend, and when it is done.
pub(crate) struct Rounding<'a> {
    effort: f64,
    seed: u64,
    /// A proven bound on every cut, or infinity.
    upper_bound: f64,
    cancellation: &'a Cancellation,
}

struct Search<'a> {
    recombiner: Recombiner<'a>,
    x: &'a Matrix,
    rng: Rng,
    best: Candidate,
    /// A cut of this weight is optimal.
    enough: f64,
}

impl Search<'_> {
    fn is_over(&self) -> bool {
        self.best.weight >= self.enough || self.recombiner.cancellation.is_cancelled()
    }

    fn in_parallel<T: Send>(&mut self, task: impl Fn(usize, &mut Rng) -> T + Sync) -> Vec<T> {
        let seed = self.rng.random();
        parallel::map_tasks(TASKS, |index| task(index, &mut substream(seed, index)))
    }

    fn keep(&mut self, candidate: &Candidate) {
        if candidate.weight > self.best.weight {
            self.best = candidate.clone();
        }
    }

    /// Many hyperplanes, each followed by single flips. Where weights are very unequal they beat annealing.
    fn hyperplanes(&mut self, rounds: usize) {
        let (recombiner, x) = (self.recombiner, self.x);
        let found = self.in_parallel(|_, rng| {
            let mut cuts = (0..rounds).flat_map(|_| recombiner.rounded(x, 0.0, 0, 1, rng));
            let first = cuts.next()?;
            let merged = cuts.fold(first, |mut best, other| {
                best.absorb(recombiner.graph, &other.sides);
                best
            });
            Some(merged.descended(recombiner.graph))
        });
        found.iter().flatten().for_each(|candidate| self.keep(candidate));
    }

    /// Anneals a population, and recombines it until it agrees or `sweeps` are spent. Returns the sweeps spent.
    fn generation(&mut self, sweeps: f64) -> f64 {
        let (recombiner, x) = (self.recombiner, self.x);
        let mut spent = ANNEALING_SHARE * sweeps;
        let annealed = self.in_parallel(|_, rng| recombiner.rounded(x, HOT, spent as usize, KEPT, rng));
        let mut population = annealed.concat();
        population.iter().for_each(|candidate| self.keep(candidate));
        let child_sweeps = ((sweeps - spent) / CHILDREN - CHILD_OVERHEAD).max(8.0);
        let mut rounds_without_gain = 0;
        while spent < sweeps && rounds_without_gain < PATIENCE && !self.is_over() {
            let mut order: Vec<usize> = (0..population.len()).collect();
            (0..TASKS * PARENTS).for_each(|k| order.swap(k, self.rng.random_range(k..population.len())));
            order
                .chunks_mut(PARENTS)
                .for_each(|family| family.sort_by(|&a, &b| population[b].weight.total_cmp(&population[a].weight)));
            let children = self.in_parallel(|task, rng| {
                let parents: Vec<&Candidate> =
                    order[task * PARENTS..][..PARENTS].iter().map(|&k| &population[k]).collect();
                recombiner.child(&parents, child_sweeps * sweep_work(recombiner.graph), rng)
            });
            rounds_without_gain += 1;
            for (family, child) in order.chunks(PARENTS).zip(children) {
                if let Some(child) = child.filter(|child| child.weight > population[family[PARENTS - 1]].weight) {
                    self.keep(&child);
                    (population[family[PARENTS - 1]], rounds_without_gain) = (child, 0);
                }
            }
            spent += child_sweeps + CHILD_OVERHEAD;
        }
        population.iter().for_each(|candidate| self.best.absorb(recombiner.graph, &candidate.sides));
        spent + CHILD_OVERHEAD
    }
}

/// The greatest number of which all weights are whole multiples, if they are integers; otherwise zero.
fn common_divisor(graph: &Graph) -> f64 {
    let euclid = |mut a: u64, mut b: u64| {
        while b != 0 {
            (a, b) = (b, a % b);
        }
        a
    };
    let whole = |weight: f64| (weight.fract() == 0.0 && weight.abs() < 1e15).then_some(weight.abs() as u64);
    graph.edges().try_fold(0, |divisor, edge| Some(euclid(whole(edge.2)?, divisor))).unwrap_or(0) as f64
}

impl<'a> Rounding<'a> {
    /// The search after a solve that ended with `status`. If that ran out of time, the search is the briefest.
    pub(crate) fn new(settings: &'a Settings, bound: &Bound, status: Status) -> Self {
        Self {
            effort: if status == Status::MaxTime { 0.0 } else { settings.effort },
            seed: settings.seed,
            upper_bound: if bound.certified { bound.upper_bound } else { f64::INFINITY },
            cancellation: &settings.options.cancellation,
        }
    }

    /// Searches for the best cut, starting from the factor `x`.
    pub(crate) fn round(&self, graph: &Graph, x: &Matrix) -> Cut {
        // In this order no vertex waits for the one before it, and runs of equal degree keep branches predictable.
        let order = Colouring::new(&graph.adjacency).order;
        let (adjacency, x) = (&graph.adjacency.induced(&order), &x.select_rows(&order));
        let bound = (self.upper_bound - graph.offset).min(graph.positive_weight);
        let mut rng = substream(self.seed, 0);
        let variates = &Variates::new(&mut rng);
        let mut search = Search {
            recombiner: Recombiner {
                graph: adjacency,
                typical_gain: typical_gain(adjacency),
                variates,
                cancellation: self.cancellation,
            },
            x,
            rng,
            best: Candidate::along_a_forest(adjacency),
            enough: bound - (0.999 * common_divisor(graph)).max(1e-13 * bound.abs()),
        };
        let usual = (VISITS / sweep_work(adjacency)).min(SWEEPS_PER_VERTEX * order.len() as f64 + 200.0);
        let mut sweeps = self.effort * usual;
        if !search.is_over() {
            search.hyperplanes(1 + (0.04 * sweeps / ROUNDING_WORK).min(100.0) as usize);
        }
        while sweeps > ROUNDING_WORK.max(0.15 * self.effort * usual) && !search.is_over() {
            sweeps -= search.generation(sweeps);
        }
        let mut best = vec![false; graph.vertex_count()];
        order.iter().zip(search.best.descended(adjacency).sides).for_each(|(&vertex, side)| best[vertex] = side);
        let sides: Vec<bool> = best.iter().map(|&side| side != best[0]).collect();
        Cut { weight: graph.cut_weight(&sides), sides }
    }
}
