//! The KKT residues, and the proof of an upper bound.
//!
//! For any `d`, if `W + Diag(d) ⪰ 0` then no feasible matrix is worth more than `(2Σw + Σd)/4`. With
//! `μᵢ = ⟨(WR)ᵢ, Rᵢ⟩` the dual slack is `S = W − Diag(μ)`, and `d = δ − μ` gives `sdp_value + Σδ/4`, however far `R` is
//! from optimal. The shifts `δ` may differ between vertices: the factorisation proves whatever diagonal it is given.

pub(super) mod ritz;
mod spectrum;

use super::graph::Graph;
use super::model::MaxCut;
use crate::Result;
use crate::error::ensure;
use crate::linalg::sparse::cholesky::Cholesky;
use crate::linalg::{Matrix, exact_sum, vector};
use crate::manifold::{Manifold, Oblique};
use crate::solver::{Objective, Point};
use ritz::{ritz_needs, ritz_summary};
use spectrum::Symmetric;

/// Beyond this size, finding every negative eigenvalue would cost more than the solve.
const MAX_RESIDUE_VERTICES: usize = 50_000;

/// The share of the shifts that all vertices get alike. It covers eigenvectors that are spread over the whole graph.
const UNIFORM_SHARE: f64 = 0.4;

/// The relaxation's value at a point, and how much better any point can be.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Bound {
    /// `⟨L, RRᵀ⟩/4`.
    pub sdp_value: f64,
    /// No cut, and no point of the relaxation, is worth more.
    pub upper_bound: f64,
    /// Their difference over the larger of `|sdp_value|` and the least absolute edge weight.
    pub gap: f64,
    /// Whether a Cholesky factorisation proved the bound. Otherwise it is an iterative eigensolver's estimate.
    pub certified: bool,
}

/// The paper's KKT residues.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Residues {
    /// Primal infeasibility.
    pub resp: f64,
    /// Dual infeasibility. `None` above 50,000 vertices, or where the Cholesky factor is too large.
    pub resd: Option<f64>,
    /// The primal-dual gap, which these multipliers make zero up to rounding.
    pub pdgap: f64,
}

impl Residues {
    /// The largest of the three.
    pub fn residue(&self) -> Option<f64> {
        self.resd.map(|resd| resd.max(self.resp).max(self.pdgap))
    }
}

impl MaxCut<'_> {
    /// The KKT residues at `x`, and the tightest bound that its multipliers give. Rows that are not of unit length show
    /// in `resp`; everything else is that of the point with its rows scaled to unit length.
    pub fn certify(&self, x: &Matrix) -> Result<(Residues, Bound)> {
        ensure!(
            x.shape() == self.manifold().shape() && x.is_finite(),
            "the point has the wrong shape or is not finite"
        );
        let mut feasible = x.clone();
        self.manifold().restore(&mut feasible);
        ensure!(feasible.is_finite(), "the point's rows are too long to be scaled to unit length");
        let (residues, bound) = Certifier::new(self.graph).examine(&Point::evaluated(self, feasible));
        Ok((Residues { resp: primal_residue(x), ..residues }, bound))
    }
}

/// The order and pattern of a graph's Cholesky factor, unless that is too large.
pub(crate) struct Ordering(Option<Cholesky>);

/// Proves bounds for one graph, whose ordering it computes once.
pub(crate) struct Certifier<'a> {
    graph: &'a Graph,
    cholesky: Option<Cholesky>,
    /// A uniform shift that makes the slack positive definite where a bound was last proved.
    proven_shift: Option<f64>,
}

/// The diagonal of the slack at an evaluated point.
fn slack_diagonal(point: &Point) -> Vec<f64> {
    point.multipliers.iter().map(|twice_mu| -0.5 * twice_mu).collect()
}

fn primal_residue(x: &Matrix) -> f64 {
    Oblique::new(x.rows(), x.cols()).infeasibility(x) / (1.0 + (x.rows() as f64).sqrt())
}

impl<'a> Certifier<'a> {
    pub(crate) fn new(graph: &'a Graph) -> Self {
        Self::with_ordering(graph, Ordering(Cholesky::analyse(&graph.adjacency)))
    }

    pub(crate) fn with_ordering(graph: &'a Graph, Ordering(cholesky): Ordering) -> Self {
        Self { graph, cholesky, proven_shift: None }
    }

    pub(crate) fn into_ordering(self) -> Ordering {
        Ordering(self.cholesky.map(Cholesky::emptied))
    }

    /// Whether an attempt costs less than so many sweeps at this rank.
    pub(super) fn is_cheaper_than(&self, sweeps: usize, rank: usize) -> bool {
        let sweep = ((2 * self.graph.edge_count() + 8 * self.graph.vertex_count()) * rank) as f64;
        self.cholesky.as_ref().is_none_or(|cholesky| cholesky.work() <= sweep * sweeps as f64)
    }

    fn bound(&self, point: &Point, upper_bound: f64, certified: bool) -> Bound {
        // Rounding may have carried the value past a bound that is tight.
        let sdp_value = self.graph.sdp_value(point.cost).min(upper_bound);
        Bound { sdp_value, upper_bound, gap: (upper_bound - sdp_value) / self.graph.gap_unit(sdp_value), certified }
    }

    /// The bound that `W + Diag(diagonal) ⪰ 0` gives, with `error` for the rounding in showing that. The other term
    /// covers each weight's own rounding when it was read or summed, and the last digits of the sums here.
    fn value_of(&self, diagonal: &[f64], error: f64) -> f64 {
        let graph = self.graph;
        let sum = exact_sum(diagonal.iter().copied().chain([2.0 * graph.total_weight, 4.0 * graph.offset, error]));
        0.25 * sum + 4.0 * f64::EPSILON * (graph.total_absolute_weight + graph.offset.abs() + sum.abs())
    }

    /// The likely rank of the optimum, if the graph is large and has no small separators. A proof is then too costly to
    /// find out by failing. The rank is about half the root of the size of the factor's dense core; zero without a factor.
    pub(super) fn rank_of_large_expander(&self) -> Option<usize> {
        let (vertices, work) = (self.graph.vertex_count(), self.cholesky.as_ref().map(Cholesky::work));
        let is_large_expander = vertices > 30_000 && work.is_none_or(|work| work > 5e4 * vertices as f64);
        is_large_expander.then(|| work.map_or(0, |work| (0.55 * (6.0 * work).cbrt().sqrt()) as usize))
    }

    /// The bound from a shift for each vertex, if `check` passes the shifted diagonal and returns its own rounding.
    fn checked(
        &mut self,
        point: &Point,
        shifts: &[f64],
        check: impl FnOnce(&mut Self, &[f64]) -> Option<f64>,
    ) -> Option<Bound> {
        let plain = self.without_factor(point);
        let diagonal: Vec<f64> = slack_diagonal(point).iter().zip(shifts).map(|(slack, shift)| slack + shift).collect();
        if plain.upper_bound <= self.value_of(&diagonal, 0.0) {
            return Some(plain);
        }
        let error = check(self, &diagonal).filter(|error| error.is_finite())?;
        self.proven_shift = shifts.iter().copied().reduce(f64::max);
        Some(self.bound(point, self.value_of(&diagonal, error).min(plain.upper_bound), self.cholesky.is_some()))
    }

    fn prove(&mut self, diagonal: &[f64]) -> Option<f64> {
        self.cholesky.as_mut()?.prove(diagonal)
    }

    /// The bound from one shift for all vertices, proved if the factor fits and estimated if not.
    pub(super) fn attempt(&mut self, point: &Point, shift: f64) -> Option<Bound> {
        self.checked(point, &vec![shift; point.x.rows()], |certifier, diagonal| {
            if certifier.cholesky.is_some() {
                return certifier.prove(diagonal);
            }
            Symmetric { graph: &certifier.graph.adjacency, diagonal: &slack_diagonal(point) }
                .seems_definite_with(shift)
                .then_some(0.0)
        })
    }

    /// The bound from shifts whose mean is `shift`, of which a part goes to each vertex by its need. An eigenvector on a
    /// few vertices is then charged to those, and not to all.
    pub(super) fn attempt_locally(&mut self, point: &Point, shift: f64) -> Option<Bound> {
        let needs = ritz_needs(point);
        let mean = vector::sum(&needs) / needs.len() as f64;
        if self.cholesky.is_none() || !mean.is_normal() {
            return self.attempt(point, shift);
        }
        let shifts: Vec<f64> =
            needs.iter().map(|need| shift * (UNIFORM_SHARE + (1.0 - UNIFORM_SHARE) * need / mean)).collect();
        self.checked(point, &shifts, Self::prove)
    }

    /// The first bound that holds as the shift grows from `shift`, and that shift.
    fn search(&mut self, point: &Point, shift: f64, must_stop: &dyn Fn() -> bool) -> (Bound, f64) {
        let radius = Symmetric { graph: &self.graph.adjacency, diagonal: &slack_diagonal(point) }.radius();
        let mut shift = shift.max(1e-14 * radius);
        while shift < 8.0 * radius {
            if let Some(bound) = self.attempt(point, shift) {
                return (bound, shift);
            } else if must_stop() {
                break;
            }
            shift *= 4.0;
        }
        (self.without_factor(point), radius)
    }

    /// The best bound that can be had before `must_stop`, or after one more factorisation.
    pub(super) fn best_bound(&mut self, point: &Point, must_stop: &dyn Fn() -> bool) -> Bound {
        if self.is_cheaper_than(100, point.x.cols()) && self.cholesky.is_some() && !must_stop() {
            return self.search(point, -2.0 * ritz_summary(point).lowest, must_stop).0;
        }
        // There may be time for only one attempt, so it is one that can hardly fail.
        let shifts = Symmetric { graph: &self.graph.adjacency, diagonal: &slack_diagonal(point) }.ample_shifts();
        let ample = self.checked(point, &shifts, Self::prove).unwrap_or_else(|| self.without_factor(point));
        if must_stop() {
            return ample;
        }
        let tight = self.search(point, -8.0 * ritz_summary(point).lowest, must_stop).0;
        if tight.upper_bound < ample.upper_bound { tight } else { ample }
    }

    /// The sum of the positive weights, which needs no factorisation.
    pub(super) fn without_factor(&self, point: &Point) -> Bound {
        let Graph { positive_weight, offset, .. } = *self.graph;
        self.bound(point, offset + positive_weight + 4.0 * f64::EPSILON * (positive_weight + offset.abs()), true)
    }

    /// The residues at an evaluated point, and the tightest bound there.
    pub(crate) fn examine(&mut self, point: &Point) -> (Residues, Bound) {
        let (mut bound, shift) = self.search(point, -2.0 * ritz_summary(point).lowest, &|| false);
        let (residues, lowest) = self.residues(point, shift);
        if let Some(lowest) = lowest {
            let (tight, _) = self.search(point, -1.0001 * lowest, &|| false);
            bound = if tight.upper_bound < bound.upper_bound { tight } else { bound };
        }
        (residues, bound)
    }

    /// The residues at the point whose bound was the last one proved.
    pub(crate) fn residues_after_proof(&mut self, point: &Point) -> Residues {
        self.residues(point, self.proven_shift.unwrap_or_else(|| -2.0 * ritz_summary(point).lowest)).0
    }

    /// The residues but for `resd`, which costs more than a solve.
    pub(crate) fn primal_residues(&self, point: &Point) -> Residues {
        let x = &point.x;
        let square_distance =
            |u: usize, v: usize| x.row(u).iter().zip(x.row(v)).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
        let terms: Vec<f64> = self.graph.edges().map(|(u, v, weight)| weight * square_distance(u, v)).collect();
        let (primal, dual) = (vector::sum(&terms), -point.cost);
        Residues {
            resp: primal_residue(x),
            resd: None,
            pdgap: (primal - dual).abs() / (1.0 + primal.abs() + dual.abs()),
        }
    }

    /// The residues and the slack's lowest eigenvalue, where `shift` should make the slack positive definite.
    fn residues(&mut self, point: &Point, shift: f64) -> (Residues, Option<f64>) {
        let (x, diagonal) = (&point.x, slack_diagonal(point));
        let slack = Symmetric { graph: &self.graph.adjacency, diagonal: &diagonal };
        let cholesky = self.cholesky.as_mut().filter(|_| x.rows() <= MAX_RESIDUE_VERTICES);
        let part = cholesky.and_then(|factor| {
            let shifts = std::iter::successors(Some(shift.max(1e-14 * slack.radius())), |shift| Some(4.0 * shift));
            let shift = shifts.take(30).find(|&shift| factor.factor(&diagonal, shift))?;
            slack.negative_part(factor, shift)
        });
        let norm = part.map(|part| part.norm).or((self.graph.edge_count() == 0).then_some(0.0));
        let resd = norm.map(|norm| norm / (1.0 + self.graph.laplacian_norm()));
        (Residues { resd, ..self.primal_residues(point) }, part.map(|part| part.lowest))
    }
}
