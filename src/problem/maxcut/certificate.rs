//! The KKT residues, and the proof of an upper bound.
//!
//! With `μᵢ = ⟨(WR)ᵢ, Rᵢ⟩`, the dual slack is `S = W − Diag(μ)`. If `S + δI ⪰ 0` then no feasible matrix is worth more
//! than `sdp_value + nδ/4`, however far `R` is from optimal.

use super::ritz::ritz_summary;
use super::{Graph, MaxCut};
use crate::Result;
use crate::error::ensure;
use crate::linalg::cholesky::Cholesky;
use crate::linalg::spectrum::Symmetric;
use crate::linalg::{Matrix, vector};
use crate::manifold::{Manifold, Oblique};
use crate::solver::{Objective, Point};

/// Beyond this size, finding every negative eigenvalue would cost more than the solve.
const MAX_RESIDUE_VERTICES: usize = 50_000;

/// The relaxation's value at a point, and how much better any point can be.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Bound {
    /// `⟨L, RRᵀ⟩/4`.
    pub sdp_value: f64,
    /// No cut, and no point of the relaxation, is worth more.
    pub upper_bound: f64,
    /// Their difference over the larger of `|sdp_value|` and the mean absolute edge weight.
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
    /// The KKT residues at `x`, and the tightest bound that its multipliers give.
    pub fn certify(&self, x: &Matrix) -> Result<(Residues, Bound)> {
        ensure!(
            x.shape() == self.manifold().shape() && x.is_finite(),
            "the point has the wrong shape or is not finite"
        );
        Ok(Certifier::new(self.graph).examine(&Point::evaluated(self, x.clone())))
    }
}

/// Proves bounds for one graph, whose ordering it computes once.
pub(crate) struct Certifier<'a> {
    graph: &'a Graph,
    cholesky: Option<Cholesky>,
    /// The last shift that was proved, from which the next search starts.
    proven_shift: f64,
}

/// The diagonal of the slack at an evaluated point.
fn slack_diagonal(point: &Point) -> Vec<f64> {
    point.multipliers.iter().map(|twice_mu| -0.5 * twice_mu).collect()
}

impl<'a> Certifier<'a> {
    pub(crate) fn new(graph: &'a Graph) -> Self {
        Self { graph, cholesky: Cholesky::analyse(&graph.adjacency), proven_shift: 0.0 }
    }

    fn bound(&self, point: &Point, excess: f64, certified: bool) -> Bound {
        let sdp_value = self.graph.sdp_value(point.cost);
        Bound { sdp_value, upper_bound: sdp_value + excess, gap: excess / self.graph.gap_unit(sdp_value), certified }
    }

    /// The bound that `S + shift·I ⪰ 0` gives, if a factorisation shows it.
    fn prove(&mut self, point: &Point, diagonal: &[f64], shift: f64) -> Option<Bound> {
        let cholesky = self.cholesky.as_mut()?;
        if !cholesky.factor(diagonal, shift) {
            return None;
        }
        // Rounding: of the factorisation, then of the sums behind `sdp_value` and of adding the shift.
        let (graph, vertices) = (self.graph, diagonal.len() as f64);
        let summed = graph.edge_count() as f64 * graph.total_absolute_weight
            + vertices * (2.0 * graph.total_absolute_weight + vertices * shift)
            + 4.0 * graph.offset.abs();
        let excess = (vertices * shift + cholesky.backward_error() + 2.0 * f64::EPSILON * summed) / 4.0;
        self.proven_shift = shift;
        excess.is_finite().then(|| self.bound(point, excess, true))
    }

    /// A bound from a shift of at most `shift`, proved if the factor fits and estimated if not.
    pub(super) fn attempt(&mut self, point: &Point, shift: f64) -> Option<Bound> {
        let diagonal = slack_diagonal(point);
        if self.graph.edge_count() == 0 {
            return Some(self.bound(point, 0.0, true));
        } else if self.cholesky.is_some() {
            return self.prove(point, &diagonal, shift);
        }
        // Lanczos sees an eigenvalue late, so a share of the shift is kept as its margin.
        let slack = Symmetric { graph: &self.graph.adjacency, diagonal: &diagonal };
        slack
            .seems_above(-0.8 * shift, 0.2 * shift)
            .then(|| self.bound(point, diagonal.len() as f64 * shift / 4.0, false))
    }

    /// The first bound that holds as the shift grows from `shift`, and that shift.
    pub(super) fn search(&mut self, point: &Point, shift: f64) -> (Bound, f64) {
        let radius = Symmetric { graph: &self.graph.adjacency, diagonal: &slack_diagonal(point) }.radius();
        let mut shift = shift.max(1e-14 * radius);
        while shift < 8.0 * radius {
            if let Some(bound) = self.attempt(point, shift) {
                return (bound, shift);
            }
            shift *= 4.0;
        }
        (self.gershgorin(point), radius)
    }

    /// The bound that needs no factorisation, for when there is no time for one.
    pub(super) fn gershgorin(&self, point: &Point) -> Bound {
        let excess = self.graph.total_absolute_weight / 2.0 + vector::sum(&point.multipliers) / 8.0;
        let rounding =
            (self.graph.edge_count() + point.x.rows()) as f64 * f64::EPSILON * self.graph.total_absolute_weight;
        self.bound(point, excess + rounding, excess.is_finite())
    }

    /// The residues at an evaluated point, and the tightest bound there.
    pub(crate) fn examine(&mut self, point: &Point) -> (Residues, Bound) {
        let (mut bound, shift) = self.search(point, -2.0 * ritz_summary(point).lowest);
        let (residues, lowest) = self.residues(point, shift);
        if let Some(lowest) = lowest {
            let (tight, _) = self.search(point, -1.0001 * lowest);
            bound = if tight.upper_bound < bound.upper_bound { tight } else { bound };
        }
        (residues, bound)
    }

    /// The residues at the point whose bound was the last one proved.
    pub(crate) fn residues_after_proof(&mut self, point: &Point) -> Residues {
        self.residues(point, self.proven_shift).0
    }

    /// The residues and the slack's lowest eigenvalue, where `shift` makes the slack positive definite.
    fn residues(&mut self, point: &Point, shift: f64) -> (Residues, Option<f64>) {
        let (x, diagonal) = (&point.x, slack_diagonal(point));
        let slack = Symmetric { graph: &self.graph.adjacency, diagonal: &diagonal };
        let cholesky = self.cholesky.as_mut().filter(|_| x.rows() <= MAX_RESIDUE_VERTICES);
        let part =
            cholesky.and_then(|factor| factor.factor(&diagonal, shift).then(|| slack.negative_part(factor, shift))?);
        let norm = part.map(|part| part.norm).or((self.graph.edge_count() == 0).then_some(0.0));

        let square_distance =
            |u: usize, v: usize| x.row(u).iter().zip(x.row(v)).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
        let terms: Vec<f64> = self.graph.edges().map(|(u, v, weight)| weight * square_distance(u, v)).collect();
        let (primal, dual) = (vector::sum(&terms), -point.cost);
        let residues = Residues {
            resp: Oblique::new(x.rows(), x.cols()).infeasibility(x) / (1.0 + (x.rows() as f64).sqrt()),
            resd: norm.map(|norm| norm / (1.0 + self.graph.laplacian_norm())),
            pdgap: (primal - dual).abs() / (1.0 + primal.abs() + dual.abs()),
        };
        (residues, part.map(|part| part.lowest))
    }
}
