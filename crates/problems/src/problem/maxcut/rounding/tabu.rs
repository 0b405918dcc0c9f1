//! One-flip tabu search (Glover, Kochenberger and Alidaee 1998), iterated with random perturbations.
//!
//! It always takes the best flip that is not forbidden, so it climbs the walls that penalty terms put between feasible
//! states, behind which annealing freezes.

use rdrsom_core::linalg::random::{Rng, RngExt};
use rdrsom_core::linalg::simd::vectorized;
use rdrsom_core::linalg::sparse::Adjacency;
use rdrsom_core::solver::Deadline;

use super::local_search::Candidate;

/// The vertices whose largest gain is kept together, so that a move rescans only the blocks that it changes.
const BLOCK: usize = 32;
const LONGEST_TENURE: usize = 30;
/// A walk ends after this many moves for each vertex without a better cut.
const PATIENCE: usize = 4;

struct Walk<'a> {
    graph: &'a Adjacency,
    current: Candidate,
    /// +1 or −1 by side, each vertex's gain, and minus infinity for one that is forbidden or does not exist.
    signs: Vec<f64>,
    gains: Vec<f64>,
    barriers: Vec<f64>,
    block_gains: Vec<f64>,
    is_stale: Vec<bool>,
    /// Each forbidden vertex, with the move from which it is free again.
    forbidden: Vec<(usize, usize)>,
}

#[inline(always)]
fn largest(values: impl Iterator<Item = [f64; 8]>) -> f64 {
    let lanes = values.fold([f64::NEG_INFINITY; 8], |most, block| {
        std::array::from_fn(|k| {
            if block[k] > most[k] {
                block[k]
            } else {
                most[k]
            }
        })
    });
    lanes.into_iter().fold(
        f64::NEG_INFINITY,
        |most, value| if value > most { value } else { most },
    )
}

impl<'a> Walk<'a> {
    fn new(graph: &'a Adjacency, start: &Candidate) -> Self {
        let size = graph.size();
        let padded = graph.size().next_multiple_of(BLOCK);
        let signs: Vec<f64> = start
            .sides
            .iter()
            .map(|&side| if side { -1.0 } else { 1.0 })
            .collect();
        let gain = |i: usize| {
            if i < size {
                signs[i]
                    * graph
                        .neighbours(i)
                        .map(|(j, weight)| weight * signs[j])
                        .sum::<f64>()
            } else {
                0.0
            }
        };
        Self {
            graph,
            current: start.clone(),
            gains: (0..padded).map(gain).collect(),
            signs,
            barriers: (0..padded)
                .map(|i| if i < size { 0.0 } else { f64::NEG_INFINITY })
                .collect(),
            block_gains: vec![f64::NEG_INFINITY; (padded / BLOCK).next_multiple_of(8)],
            is_stale: vec![true; padded / BLOCK],
            forbidden: Vec::new(),
        }
    }

    #[inline(always)]
    fn flip(&mut self, i: usize) {
        self.current.weight += self.gains[i];
        self.current.sides[i] ^= true;
        self.gains[i] = -self.gains[i];
        self.signs[i] = -self.signs[i];
        self.is_stale[i / BLOCK] = true;
        let twice = 2.0 * self.signs[i];
        for (j, weight) in self.graph.neighbours(i) {
            self.gains[j] += twice * weight * self.signs[j];
            self.is_stale[j / BLOCK] = true;
        }
    }

    /// The free vertex of the largest gain, with ties broken at random; or a forbidden one that would beat `record`.
    #[inline(always)]
    fn best_move(&mut self, record: f64, rng: &mut Rng) -> usize {
        for (block, is_stale) in self.is_stale.iter_mut().enumerate() {
            if std::mem::take(is_stale) {
                let [gains, barriers] = [&self.gains, &self.barriers]
                    .map(|values| values[block * BLOCK..][..BLOCK].as_chunks::<8>().0);
                self.block_gains[block] = largest(
                    gains
                        .iter()
                        .zip(barriers)
                        .map(|(a, b)| std::array::from_fn(|k| a[k] + b[k])),
                );
            }
        }
        let most = largest(self.block_gains.as_chunks::<8>().0.iter().copied());
        let draw = rng.random::<u64>() as usize;
        let aspiring = self
            .forbidden
            .iter()
            .map(|&(index, _)| index)
            .find(|&i| self.gains[i] > most && self.current.weight + self.gains[i] > record);
        let blocks = self.is_stale.len();
        let first = (draw >> 8) % self.is_stale.len();
        let block = (first..blocks)
            .chain(0..first)
            .find(|&block| self.block_gains[block] == most)
            .unwrap_or(0);
        let mut members = (0..BLOCK).map(|k| block * BLOCK + draw.wrapping_add(k) % BLOCK);
        aspiring
            .or_else(|| members.find(|&i| self.gains[i] + self.barriers[i] == most))
            .unwrap_or(0)
    }

    #[inline(always)]
    fn forbid(&mut self, i: usize, now: usize, tenure: usize) {
        self.forbidden.retain(|&(j, until)| {
            let stays = until > now && j != i;
            if !stays {
                self.barriers[j] = 0.0;
                self.is_stale[j / BLOCK] = true;
            }
            stays
        });
        self.forbidden.push((i, now + tenure));
        self.barriers[i] = f64::NEG_INFINITY;
    }

    /// Moves until `patience` moves bring no better cut, or `most` are made. Returns the best cut met, and the moves.
    fn run(
        mut self,
        patience: usize,
        most: usize,
        rng: &mut Rng,
        deadline: &Deadline,
    ) -> (Candidate, usize) {
        // No one tenure suits all problems, so each walk draws its own.
        let tenure = rng.random_range(2..=LONGEST_TENURE.min(self.graph.size() / 4).max(2));
        let mut best = self.current.clone();
        let mut best_at = 0;
        let mut now = 0;
        vectorized!(|_simd| {
            while now < most.min(best_at + patience) && (now % 1024 != 0 || !deadline.has_passed())
            {
                let i = self.best_move(best.weight + 1e-12 * best.weight.abs(), rng);
                // A cut is copied only where the walk turns down from it.
                if self.gains[i] <= 0.0
                    && self.current.weight > best.weight + 1e-12 * best.weight.abs()
                {
                    best.sides.copy_from_slice(&self.current.sides);
                    best.weight = self.current.weight;
                    best_at = now;
                }
                self.flip(i);
                self.forbid(i, now, tenure + rng.random_range(0..=tenure / 2));
                now += 1;
            }
        });
        let last = if self.current.weight > best.weight {
            self.current
        } else {
            best
        };
        // The running weight has gathered rounding.
        (Candidate::new(self.graph, last.sides), now)
    }
}

/// The best cut from about `work` vertex visits of the annealer's kind. Each walk starts from the last accepted cut with
/// some vertices flipped.
pub(super) fn search(
    graph: &Adjacency,
    start: &Candidate,
    work: f64,
    rng: &mut Rng,
    deadline: &Deadline,
) -> Candidate {
    let size = graph.size() as f64;
    let degree = graph.mean_degree() as f64;
    let move_work = 12.0 + 0.25 * degree + 1.2 * degree.min(size / BLOCK as f64) + size / 150.0;
    let mut best = start.clone();
    let mut accepted = start.clone();
    let mut moves_left = (work / move_work) as usize;
    while moves_left > 0 && !deadline.has_passed() {
        let mut walk = Walk::new(graph, &accepted);
        // From a few vertices to half of them, evenly on a logarithmic scale.
        let flips = (2.0 * (0.25 * size).powf(rng.random())) as usize;
        (0..flips).for_each(|_| walk.flip(rng.random_range(0..graph.size())));
        let (found, moves) = walk.run(PATIENCE * graph.size() + 200, moves_left, rng, deadline);
        moves_left = moves_left.saturating_sub(moves + graph.size() / 2);
        if found.weight > best.weight {
            best = found.clone();
        }
        if found.weight >= accepted.weight || rng.random_bool(0.05) {
            accepted = found;
        }
    }
    best
}
