//! The paper's KKT residues at any point, and the tightest bound there.

use rdrsom_core::Result;
use rdrsom_core::error::ensure;
use rdrsom_core::linalg::simd::{row, vectorized};
use rdrsom_core::linalg::{Matrix, dense};
use rdrsom_core::manifold::{Manifold, Oblique};
use rdrsom_core::solver::{Deadline, Objective, Point};

use super::bound::Bound;
use super::prover::{Prover, SECONDS_PER_LINE};
use super::slack::Slack;
use super::spectrum::Symmetric;
use crate::problem::maxcut::graph::Graph;
use crate::problem::maxcut::model::MaxCut;
use crate::problem::maxcut::settings::{ProofChoice, Settings};

/// Beyond this size, finding every negative eigenvalue would cost more than the solve.
const MAX_RESIDUE_VERTICES: usize = 50_000;
/// The exact `resd` needs the factor, which may therefore take this many seconds more than the other proof would.
const FACTOR_ALLOWANCE: f64 = 5.0;
/// Without a factor, no proof is tried of a smaller gap than this, since its steps grow as the gap shrinks.
const LEAST_CHEBYSHEV_GAP: f64 = 1e-6;

/// The paper's KKT residues.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Residues {
    /// Primal infeasibility.
    pub resp: f64,
    /// Dual infeasibility. `None` above 50,000 vertices, or where the Cholesky factor costs too much.
    pub resd: Option<f64>,
    /// The primal-dual gap, which these multipliers make zero up to rounding.
    pub pdgap: f64,
}

impl Residues {
    /// The largest of the three.
    pub fn residue(&self) -> Option<f64> {
        self.resd.map(|resd| resd.max(self.resp).max(self.pdgap))
    }

    /// At a point of the given cost, where the slack's negative part has the norm `negative`.
    pub fn new(graph: &Graph, x: &Matrix, cost: f64, negative: Option<f64>) -> Self {
        let mut primal = [0.0];
        graph.pass(x).run([], &mut primal, |rows, [], sum| {
            vectorized!(|simd| {
                for u in rows {
                    for (v, weight) in graph.adjacency.neighbours(u) {
                        if v < u {
                            sum[0] += weight
                                * row::square_distance(
                                    simd,
                                    x.tile(&(u..u + 1)),
                                    x.tile(&(v..v + 1)),
                                );
                        }
                    }
                }
            });
        });
        let pdgap = (primal[0] + cost).abs() / (1.0 + primal[0].abs() + cost.abs());
        Self {
            resp: primal_residue(x),
            resd: negative.map(|norm| norm / (1.0 + graph.laplacian_norm())),
            pdgap,
        }
    }
}

fn primal_residue(x: &Matrix) -> f64 {
    Oblique::new(x.rows(), x.cols()).infeasibility(x) / (1.0 + (x.rows() as f64).sqrt())
}

/// The norm of the slack's negative part, and whether it is an estimate from the Ritz values. It is exact only on
/// graphs so small that this costs nothing.
pub(in crate::problem::maxcut) fn negative_norm(graph: &Graph, slack: &Slack) -> (f64, bool) {
    let exact = (graph.vertex_count() <= 100)
        .then(|| {
            Symmetric {
                graph: &graph.adjacency,
                diagonal: &slack.diagonal,
            }
            .by_dense_solver()
        })
        .flatten();
    exact.map_or((slack.negative_norm(), true), |part| (part.norm, false))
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
        ensure!(
            feasible.is_finite(),
            "the point's rows are too long to be scaled to unit length"
        );
        let (residues, bound) = self.examine(feasible, &Settings::default())?;
        Ok((
            Residues {
                resp: primal_residue(x),
                ..residues
            },
            bound,
        ))
    }

    /// The same for a point on the manifold, with the settings' choice of proof. Under their time limit the bound is the best that there
    /// is time for, and `resd` may be missing.
    pub fn examine(&self, x: Matrix, settings: &Settings) -> Result<(Residues, Bound)> {
        let graph = self.graph;
        let point = Point::evaluated(self, x);
        let deadline = &Deadline::of(&settings.options);
        let slack = Slack::at_point(&point);
        let mut prover = Prover::new(graph, settings.proof, settings.seed);
        let mut negative = (graph.edge_count() == 0).then_some(0.0);
        if negative.is_none() && settings.proves_bound && !deadline.has_passed() {
            let least = prover
                .shift_for(&slack, LEAST_CHEBYSHEV_GAP)
                .max(2.0 * slack.deficit());
            if 4.0 * prover.ordering_lines() * SECONDS_PER_LINE < deadline.seconds_left() {
                prover.plan(least, FACTOR_ALLOWANCE / SECONDS_PER_LINE)?;
            }
            // The exact `resd` takes several factorisations, none of which can be interrupted.
            let factoring = prover.factor_lines() * SECONDS_PER_LINE;
            prover.cholesky.take_if(|_| {
                settings.proof != ProofChoice::Cholesky
                    && 20.0 * factoring > deadline.seconds_left()
            });
            if prover.has_factor() {
                prover.insist(ProofChoice::Cholesky);
            }
            let shift = prover.search(
                &slack,
                if prover.has_factor() {
                    2.0 * slack.deficit()
                } else {
                    least
                },
                deadline,
            );
            let symmetric = Symmetric {
                graph: &graph.adjacency,
                diagonal: &slack.diagonal,
            };
            let part = prover
                .cholesky
                .as_mut()
                .filter(|_| graph.vertex_count() <= MAX_RESIDUE_VERTICES && !deadline.has_passed())
                .and_then(|factor| {
                    let shift = std::iter::successors(Some(shift), |shift| Some(4.0 * shift))
                        .take(30)
                        .find(|&shift| factor.factor(&slack.diagonal, shift))?;
                    symmetric.negative_part(
                        factor,
                        shift,
                        &dense::product(&point.x, &slack.combinations),
                    )
                });
            negative = part.map(|part| part.norm);
            part.inspect(|part| _ = prover.search(&slack, -1.0001 * part.lowest, deadline));
        }
        Ok((
            Residues::new(graph, &point.x, point.cost, negative),
            prover.bound(&slack),
        ))
    }
}
