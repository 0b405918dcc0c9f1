//! From the relaxation to a cut: random hyperplanes (Goemans and Williamson 1995), then simulated annealing and tabu search
//! side by side. A small graph is enumerated instead.
//!
//! The search is one fixed sequence of ever longer rounds, and the effort only says where it ends. So more effort never
//! gives a worse cut. Budgets count vertex visits, so a seed gives one cut on any number of threads.

mod cut;
pub(crate) mod enumeration;
mod local_search;
mod metropolis;
mod population;
mod recombination;
mod tabu;

pub use cut::Cut;
use local_search::Candidate;
use metropolis::{LANES, Variates};
use population::{generation, in_parallel};
use rdrsom_core::linalg::dense::{self, Rows};
use rdrsom_core::linalg::random::{Rng, gaussian_matrix, substream};
use rdrsom_core::linalg::with_scratch;
use rdrsom_core::solver::Deadline;
use recombination::{Recombiner, sweep_work, typical_gain};

use super::factor::Factor;
use super::graph::Graph;

/// Vertex visits per task at an effort of 1, and the sweeps beyond which a small graph gains little.
const VISITS: f64 = 2e8;
const SWEEPS_PER_VERTEX: f64 = 20.0;
/// However small the graph, an effort of 1 allows about so many visits, which take a few tenths of a second.
const LEAST_VISITS: f64 = 2e7;
/// The work of one batch of hyperplanes, in sweeps; and the share of the effort that such batches get.
const ROUNDING_WORK: f64 = 25.0;
const ROUNDING_SHARE: f64 = 0.02;

/// The effort that is spent by the end of each round: 0.002, 0.01, 0.05, 0.2, 1, and then 2, 5, 10, 20 and so on.
fn effort_after(round: usize) -> f64 {
    let later = || [2.0, 5.0, 10.0][(round - 5) % 3] * 10f64.powi((round as i32 - 5) / 3);
    [0.002, 0.01, 0.05, 0.2, 1.0]
        .get(round)
        .copied()
        .unwrap_or_else(later)
}

/// For each vertex, its sides of 32 random hyperplanes, as bits.
fn hyperplane_sides(factor: &Factor, rng: &mut Rng) -> Vec<u32> {
    let normals = gaussian_matrix(factor.rank, LANES, rng);
    let mut patterns = vec![0.0; factor.rows];
    factor
        .tiled_loop()
        .run([&mut patterns], &mut [], |rows, [patterns], _| {
            factor.with_tile(&rows, |x| {
                with_scratch(rows.len() * LANES, |heights| {
                    dense::add_product(
                        Rows::new(x, factor.rank),
                        Rows::new(normals.padded(), LANES),
                        heights,
                    );
                    for (pattern, heights) in patterns.iter_mut().zip(heights.chunks_exact(LANES)) {
                        *pattern = heights
                            .iter()
                            .fold(0, |bits: u32, &height| bits << 1 | u32::from(height > 0.0))
                            .into();
                    }
                })
            });
        });
    patterns.into_iter().map(|pattern| pattern as u32).collect()
}

/// A search on a graph that has no isolated vertices, and whose order lets no vertex wait for the one before it.
pub(super) struct Search<'a> {
    graph: &'a Graph,
    typical_gain: f64,
    variates: Variates,
    seed: u64,
    /// Each task's hyperplane cuts through the first factor, from which annealing starts.
    starts: Vec<Vec<u32>>,
    /// The best of those cuts.
    rounded: Candidate,
    /// The best of the rounds. The best of all also takes in hyperplane cuts, whose number depends on the effort.
    searched: Candidate,
    best: Candidate,
    /// A cut of this weight is optimal.
    enough: f64,
    next_round: usize,
    /// The rounds that tabu search has won, less those that annealing has. Each one halves the other's share.
    tabu_lead: i32,
    is_exact: bool,
    is_cut_short: bool,
}

impl<'a> Search<'a> {
    pub(super) fn new(graph: &'a Graph, seed: u64) -> Self {
        let adjacency = &*graph.adjacency;
        let enumerated = (adjacency.size() <= enumeration::MAX_VERTICES)
            .then(|| enumeration::best_cut(adjacency));
        let is_exact = enumerated.as_ref().is_some_and(|&(_, is_exact)| is_exact);
        let best = enumerated.map_or_else(
            || Candidate::along_a_forest(adjacency),
            |(sides, _)| Candidate::new(adjacency, sides),
        );
        Self {
            graph,
            typical_gain: typical_gain(adjacency),
            variates: Variates::new(&mut substream(seed, 0)),
            seed,
            starts: Vec::new(),
            rounded: best.clone(),
            searched: best.clone(),
            best,
            enough: cut::optimal_weight(graph, f64::INFINITY),
            next_round: 0,
            tabu_lead: 0,
            is_exact,
            is_cut_short: false,
        }
    }

    pub(super) fn best_sides(&self) -> &[bool] {
        &self.best.sides
    }

    pub(super) fn best_weight(&self) -> f64 {
        self.best.weight
    }

    pub(super) fn is_exact(&self) -> bool {
        self.is_exact
    }

    pub(super) fn is_cut_short(&self) -> bool {
        self.is_cut_short && !self.is_over()
    }

    /// Ends the search at a cut that this bound proves optimal.
    pub(super) fn stop_at(&mut self, upper_bound: f64) {
        self.enough = cut::optimal_weight(self.graph, upper_bound);
    }

    fn is_over(&self) -> bool {
        self.is_exact || self.best.weight >= self.enough
    }

    /// The sweeps per task at an effort of 1.
    fn usual_sweeps(&self) -> f64 {
        (VISITS / sweep_work(&self.graph.adjacency))
            .min(SWEEPS_PER_VERTEX * self.graph.vertex_count() as f64 + 200.0)
    }

    fn recombiner<'s>(&'s self, deadline: &'s Deadline) -> Recombiner<'s> {
        Recombiner {
            graph: &self.graph.adjacency,
            typical_gain: self.typical_gain,
            variates: &self.variates,
            deadline,
        }
    }

    /// A batch of hyperplane cuts for each task, with what single flips make of them.
    fn hyperplane_cuts(
        &self,
        factor: &Factor,
        rng: &mut Rng,
        deadline: &Deadline,
    ) -> Vec<(Candidate, Vec<u32>)> {
        let recombiner = self.recombiner(deadline);
        in_parallel(rng, |_, rng| {
            let starts = hyperplane_sides(factor, rng);
            (
                recombiner
                    .annealed(&starts, 0.0, 0, 1, rng)
                    .remove(0)
                    .descended(&self.graph.adjacency),
                starts,
            )
        })
    }

    /// Cuts the factor by hyperplanes. Where weights are very unequal these beat annealing. The first factor gets one
    /// batch, and the final one as many as its share of the effort allows.
    pub(super) fn round(&mut self, factor: &Factor, effort: f64, deadline: &Deadline) {
        if self.is_over() {
            return;
        }
        if self.starts.is_empty() {
            // The first cut is made whatever the time, since it is the answer if nothing else is.
            for (found, starts) in
                self.hyperplane_cuts(factor, &mut substream(self.seed, 2), &Deadline::default())
            {
                self.best.keep_better(&found);
                self.starts.push(starts);
            }
            self.searched = self.best.clone();
            self.rounded = self.best.clone();
            return;
        }
        let graph = &*self.graph.adjacency;
        let rng = &mut substream(self.seed, 1);
        let batches =
            1 + (ROUNDING_SHARE * effort * self.usual_sweeps() / ROUNDING_WORK).min(100.0) as usize;
        let mut merged = self.rounded.clone();
        for _ in (0..batches).take_while(|_| !deadline.has_passed()) {
            for (found, _) in self.hyperplane_cuts(factor, rng, deadline) {
                merged.absorb(graph, &found.sides);
                merged = merged.descended(graph);
            }
        }
        self.best.keep_better(&merged);
    }

    /// Plays the next round, if `effort` reaches its end. Returns whether it did. A round that the deadline cuts short
    /// counts as not played.
    pub(super) fn advance(&mut self, effort: f64, deadline: &Deadline) -> bool {
        let round = self.next_round;
        let graph = &*self.graph.adjacency;
        let effort = effort * (LEAST_VISITS / (self.usual_sweeps() * sweep_work(graph))).max(1.0);
        self.is_cut_short = effort_after(round) <= effort * (1.0 + 1e-9) && !self.is_over();
        if !self.is_cut_short || deadline.has_passed() {
            return false;
        }
        let sweeps = self.usual_sweeps()
            * (effort_after(round) - round.checked_sub(1).map_or(0.0, effort_after));
        let tabu_share = 1.0 / (1.0 + 2f64.powi(-self.tabu_lead));
        let rng = &mut substream(self.seed, 10 + round);
        let mut best = self.searched.clone();

        let work = tabu_share * sweeps * sweep_work(graph);
        let tabu_deadline = deadline.share(tabu_share);
        // A walk needs many moves for each vertex, which a large graph's budget does not allow.
        let walks = (work > 200.0 * graph.size() as f64).then(|| {
            in_parallel(rng, |_, rng| {
                tabu::search(graph, &best, work, rng, &tabu_deadline)
            })
        });
        walks
            .iter()
            .flatten()
            .for_each(|found| best.keep_better(found));
        let after_tabu = best.weight;

        let budget = sweeps
            * if walks.is_some() {
                1.0 - tabu_share
            } else {
                1.0
            };
        let mut left = budget;
        while left > ROUNDING_WORK.max(0.15 * budget)
            && best.weight < self.enough
            && !deadline.has_passed()
        {
            left -= generation(
                self.recombiner(deadline),
                &self.starts,
                left,
                (&mut best, self.enough),
                rng,
            );
        }
        let lead = if best.weight > after_tabu {
            -1
        } else {
            i32::from(after_tabu > self.searched.weight)
        };
        self.tabu_lead = (self.tabu_lead + lead).clamp(-4, 3);
        self.searched = best.descended(graph);
        self.best.keep_better(&self.searched);
        self.is_cut_short = deadline.has_passed();
        self.next_round += usize::from(!self.is_cut_short);
        true
    }
}
