//! The best cut of a small graph, by trying all of them in exact integer arithmetic.

use std::ops::{Add, Neg};

use rdrsom_core::linalg::parallel;
use rdrsom_core::linalg::simd::vectorized;
use rdrsom_core::linalg::sparse::Adjacency;

/// A model of 28 variables has one vertex more, and one vertex's side can be fixed.
pub(crate) const MAX_VERTICES: usize = 29;
/// The first vertices are tabulated, in two groups of this many at most. Their table stays in the cache.
const GROUP: usize = 6;
const TASKS: usize = 8;

/// A signed integer. The shorter is the faster.
pub(crate) trait Weight:
    Copy + Default + Ord + Send + Sync + Add<Output = Self> + Neg<Output = Self> + std::iter::Sum
{
    const LEAST: Self;
}

impl Weight for i64 {
    const LEAST: Self = Self::MIN;
}

impl Weight for i128 {
    const LEAST: Self = Self::MIN;
}

/// The sum of `terms[i]` over the bits `i` of each index.
fn subset_sums<W: Weight>(terms: &[W], sums: &mut [W]) {
    for (bit, term) in terms.iter().enumerate() {
        let (without, with) = sums.split_at_mut(1 << bit);
        with.iter_mut()
            .zip(without)
            .for_each(|(with, without)| *with = *without + *term);
    }
}

/// The sides of a best cut, and whether that is certain: the weights may need more than 61 bits.
pub(super) fn best_cut(graph: &Adjacency) -> (Vec<bool>, bool) {
    let total: f64 = graph.edges().map(|(_, _, weight)| weight.abs()).sum();
    let scale = 2f64.powi(60 - total.log2().ceil() as i32);
    let edges: Vec<(usize, usize, i64)> = graph
        .edges()
        .map(|(u, v, weight)| (u, v, (scale * weight).round() as i64))
        .collect();
    let (weight, sides) = heaviest(graph.size(), &edges);
    let rounding: f64 = graph
        .edges()
        .map(|(_, _, weight)| (scale * weight - (scale * weight).round()).abs())
        .sum();
    (sides, rounding <= f64::EPSILON * weight as f64)
}

/// The weight and the sides of a best cut. Each edge has its lesser end first.
pub(crate) fn heaviest<W: Weight>(vertices: usize, edges: &[(usize, usize, W)]) -> (W, Vec<bool>) {
    let free = vertices - 1;
    let zero = W::default();
    let inner = free.min(GROUP);
    let low = free.min(2 * GROUP);
    let weight_among = |mask: usize, is_counted: &dyn Fn(usize, usize) -> bool| {
        edges
            .iter()
            .filter(|&&(u, v, _)| is_counted(u, v) && (mask >> u ^ mask >> v) & 1 == 1)
            .map(|&(_, _, weight)| weight)
            .sum::<W>()
    };
    let table: Vec<W> = (0..1 << low)
        .map(|mask| weight_among(mask, &|_, v| v < low))
        .collect();

    // With the other vertices fixed, each tabulated vertex adds a term of its own.
    let best_with = |high: usize| {
        let mask = high << low;
        let mut terms = [zero; 2 * GROUP];
        let mut base = zero;
        for &(u, v, weight) in edges.iter().filter(|&&(_, v, _)| v >= low) {
            let is_cut = (mask >> u ^ mask >> v) & 1 == 1;
            base = base + if is_cut { weight } else { zero };
            if u < low {
                terms[u] = terms[u] + if is_cut { -weight } else { weight };
            }
        }
        let [mut of_inner, mut of_outer] = [[zero; 1 << GROUP]; 2];
        subset_sums(&terms[..inner], &mut of_inner);
        subset_sums(&terms[inner..low], &mut of_outer);
        let (weight, outer) = vectorized!(|_simd| {
            let mut best = (W::LEAST, 0);
            for (outer, row) in table.chunks_exact(1 << inner).enumerate() {
                let mut most = W::LEAST;
                for (entry, term) in row.iter().zip(&of_inner) {
                    most = most.max(*entry + *term);
                }
                best = best.max((most + of_outer[outer], outer));
            }
            best
        });
        let first = (0..1 << inner)
            .max_by_key(|&first| table[outer << inner | first] + of_inner[first])
            .unwrap_or(0);
        (base + weight, mask | outer << inner | first)
    };
    let found = parallel::map_tasks(TASKS, |task| {
        (task..1 << (free - low))
            .step_by(TASKS)
            .map(best_with)
            .max()
    });
    let (weight, mask) = found.into_iter().flatten().max().unwrap_or_default();
    (weight, (0..vertices).map(|i| mask >> i & 1 == 1).collect())
}
