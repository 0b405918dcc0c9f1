//! A weighted, undirected graph.

use std::sync::Arc;

use rdrsom_core::Result;
use rdrsom_core::error::ensure;
use rdrsom_core::linalg::parallel::tiled_loop::TiledLoop;
use rdrsom_core::linalg::sparse::Adjacency;
use rdrsom_core::linalg::{Matrix, exact_sum, vector};

pub(crate) const MAX_VERTICES: usize = 200_000_000;
/// The sizes that a weight other than zero may have, so that squares and their sums stay finite and exact enough.
pub(crate) const WEIGHT_RANGE: std::ops::RangeInclusive<f64> = 1e-100..=1e100;

/// A weighted, undirected graph on the vertices `0..n`.
#[derive(Clone, Debug)]
pub struct Graph {
    /// Shared, so that a solve on another thread can hold the graph without copying it.
    pub(super) adjacency: Arc<Adjacency>,
    pub(super) total_weight: f64,
    pub(super) total_absolute_weight: f64,
    /// The sum of the positive weights, which no cut exceeds.
    pub(super) positive_weight: f64,
    least_weight: f64,
    /// Added to every cut and value; an SDPA file's diagonal can bring one.
    pub(crate) offset: f64,
}

impl Graph {
    /// The relaxation's cost at a point with these multipliers.
    pub(super) fn cost_of(&self, multipliers: &[f64]) -> f64 {
        0.5 * vector::sum(multipliers) - 2.0 * self.total_weight
    }

    /// A pass in which each row of `x` gathers its neighbours.
    pub(super) fn pass(&self, x: &Matrix) -> TiledLoop {
        TiledLoop::over(x).costing(2 + self.adjacency.mean_degree())
    }

    /// A graph from `(u, v, weight)` triples. Self-loops are dropped, and the weights of a repeated pair are added.
    pub fn new(
        vertices: usize,
        edges: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        ensure!(
            (1..=MAX_VERTICES).contains(&vertices),
            "a graph has 1 to {MAX_VERTICES} vertices, not {vertices}"
        );
        let mut pairs = Vec::new();
        for (u, v, weight) in edges {
            ensure!(
                u.max(v) < vertices,
                "edge ({u}, {v}) is outside a graph of {vertices} vertices"
            );
            ensure!(
                weight == 0.0 || WEIGHT_RANGE.contains(&weight.abs()),
                "edge ({u}, {v}) has weight {weight:e}; a weight is zero or between 1e-100 and 1e100 in size"
            );
            if u != v {
                pairs.push((u.min(v) as u32, u.max(v) as u32, weight));
            }
        }
        pairs.sort_by_key(|&(u, v, _)| (u, v));
        let merged = |same: &[(u32, u32, f64)]| {
            let (u, v, _) = same[0];
            (u, v, exact_sum(same.iter().map(|&(_, _, weight)| weight)))
        };
        pairs = pairs
            .chunk_by(|(u, v, _), (next_u, next_v, _)| (u, v) == (next_u, next_v))
            .map(merged)
            .filter(|&(_, _, weight)| weight != 0.0)
            .collect();
        let adjacency = Adjacency::from_edges(
            vertices,
            pairs.iter().map(|&(u, v, w)| (u as usize, v as usize, w)),
        );
        let weights = pairs.iter().map(|&(_, _, weight)| weight);
        Ok(Self {
            adjacency: Arc::new(adjacency),
            total_weight: exact_sum(weights.clone()),
            total_absolute_weight: weights.clone().fold(0.0, |sum, weight| sum + weight.abs()),
            positive_weight: exact_sum(weights.clone().map(|weight| weight.max(0.0))),
            least_weight: weights
                .map(f64::abs)
                .reduce(f64::min)
                .unwrap_or(f64::MIN_POSITIVE),
            offset: 0.0,
        })
    }

    /// The graph on the listed vertices, renumbered in that order. All that have edges must be listed.
    pub(super) fn reordered(&self, order: &[usize]) -> Self {
        Self {
            adjacency: Arc::new(self.adjacency.induced(order)),
            ..*self
        }
    }

    /// The greatest number of which all weights are whole multiples, if they are integers; otherwise zero.
    pub(super) fn common_divisor(&self) -> f64 {
        let euclid = |mut a: u64, mut b: u64| {
            while b != 0 {
                (a, b) = (b, a % b);
            }
            a
        };
        let whole = |weight: f64| {
            (weight.fract() == 0.0 && weight.abs() < 1e15).then_some(weight.abs() as u64)
        };
        self.edges()
            .try_fold(0, |divisor, (_, _, weight)| {
                Some(euclid(whole(weight)?, divisor))
            })
            .unwrap_or(0) as f64
    }

    /// The number of vertices.
    pub fn vertex_count(&self) -> usize {
        self.adjacency.size()
    }

    /// The number of edges whose weight is not zero.
    pub fn edge_count(&self) -> usize {
        self.adjacency.edge_count()
    }

    /// Every edge once as `(u, v, weight)` with `u < v`, in sorted order.
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        self.adjacency.edges()
    }

    /// The weight of the edges whose ends are on different sides.
    ///
    /// # Panics
    /// If there are fewer sides than vertices.
    pub fn cut_weight(&self, sides: &[bool]) -> f64 {
        exact_sum(
            self.edges()
                .filter(|&(u, v, _)| sides[u] != sides[v])
                .map(|(_, _, weight)| weight)
                .chain([self.offset]),
        )
    }

    /// `⌈√(2n)⌉`, the paper's rank, at which the factored problem is equivalent to the semidefinite one.
    pub fn paper_rank(&self) -> usize {
        (2 * self.vertex_count() - 1).isqrt() + 1
    }

    /// The relaxation's value at a point of the given cost.
    pub fn sdp_value(&self, cost: f64) -> f64 {
        self.offset - cost / 4.0
    }

    /// What a difference from `sdp_value` is divided by to give the gap.
    pub fn gap_unit(&self, sdp_value: f64) -> f64 {
        sdp_value.abs().max(self.least_weight)
    }

    /// Whether more than a few of a sample of the edges lie in a triangle.
    pub(super) fn is_clustered(&self) -> bool {
        let graph = &self.adjacency;
        let is_in_triangle = |&(u, v, _): &(usize, usize, f64)| {
            let (few, many) = if graph.degree(u) < graph.degree(v) {
                (u, v)
            } else {
                (v, u)
            };
            graph
                .neighbours(few)
                .take(64)
                .any(|(other, _)| graph.has_edge(many, other))
        };
        let sample = self.edges().step_by(self.edge_count() / 500 + 1);
        20 * sample.clone().filter(is_in_triangle).count() > sample.count()
    }

    /// The Frobenius norm of the Laplacian.
    pub(super) fn laplacian_norm(&self) -> f64 {
        let row_square = |weights: &[f64]| {
            weights.iter().sum::<f64>().powi(2) + weights.iter().map(|w| w * w).sum::<f64>()
        };
        (0..self.vertex_count())
            .map(|i| row_square(self.adjacency.weights_of(i)))
            .sum::<f64>()
            .sqrt()
    }
}
