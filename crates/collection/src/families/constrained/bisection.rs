//! The semidefinite bound on a graph's least bisection: `min ⟨L, RRᵀ⟩/4` over unit rows that sum to zero (Karisch and Rendl
//! 1998). The graph is random.

use rdrsom_core::error::ensure;
use rdrsom_core::linalg::parallel::tiled_loop::TiledLoop;
use rdrsom_core::linalg::random::Rng;
use rdrsom_core::linalg::simd::{row, vectorized};
use rdrsom_core::linalg::sparse::Adjacency;
use rdrsom_core::linalg::{memory, vector, with_scratch};
use rdrsom_core::manifold::{Manifold, Oblique};
use rdrsom_core::solver::constrained::Kind;
use rdrsom_core::solver::{Constraints, Limits};
use rdrsom_core::{Matrix, Result};
use rdrsom_problems::input::GraphFile;

use super::pairs::random_pairs;
use super::semidefinite::{
    self, Dual, Semidefinite, adjacency_data, column_sums, graph_of, rank_for,
};
use crate::family::Case;
use crate::given::OnFiles;
use crate::instance::{Data, Instance};
use crate::model::Model;
use crate::standard::Standard;

pub(crate) const FAMILY: Standard = Standard {
    name: "bisection",
    summary: "A bound on a graph's least bisection, on many spheres with equalities",
    cases: [
        ["n=100 edges=800", "n=200 edges=400"],
        ["n=500 edges=5000", "n=800 edges=1600"],
        ["n=2000 edges=20000", "n=3000 edges=6000"],
    ],
    arrays: &["16 edges", "8 n"],
    build,
};

/// The sum of each column is zero.
struct Balance {
    rows: usize,
    limits: Vec<Limits>,
}

impl Constraints for Balance {
    fn limits(&self) -> &[Limits] {
        &self.limits
    }

    fn values(&self, x: &Matrix, values: &mut [f64]) {
        with_scratch(x.stride(), |sums| {
            column_sums(x, sums);
            values.copy_from_slice(&sums[..x.cols()]);
        });
    }

    fn add_gradients(&self, x: &Matrix, weights: &[f64], gradient: &mut Matrix) {
        vectorized!(|_simd| for i in 0..x.rows() {
            gradient
                .row_mut(i)
                .iter_mut()
                .zip(weights)
                .for_each(|(entry, weight)| *entry += weight);
        });
    }

    fn changes(&self, _: &Matrix, v: &Matrix, changes: &mut [f64]) {
        self.values(v, changes);
    }

    fn kind(&self) -> Kind {
        Kind::Linear
    }

    fn gradient_norms(&self) -> Option<Vec<f64>> {
        Some(vec![(self.rows as f64).sqrt(); self.limits.len()])
    }
}

struct Bisection {
    manifold: Oblique,
    graph: Adjacency,
    degrees: Vec<f64>,
    balance: Balance,
}

impl Model for Bisection {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn constraints(&self) -> Option<&dyn Constraints> {
        Some(&self.balance)
    }

    fn hessian(&self, _: &Matrix, _: &[f64], v: &Matrix, product: &mut Matrix) {
        let pass = TiledLoop::over(v).costing(self.graph.mean_degree());
        pass.run([product.padded_mut()], &mut [], |rows, [tile], _| {
            self.graph.multiply_tile(rows.clone(), v, tile);
            vectorized!(
                |simd| for (i, out) in rows.zip(tile.chunks_exact_mut(v.stride())) {
                    row::blend(simd, out, -0.5, 0.5 * self.degrees[i], v.tile(&(i..i + 1)));
                }
            );
        });
    }

    fn data(&self) -> Vec<(&'static str, Data)> {
        adjacency_data(self.graph.size(), self.graph.edges())
    }
}

impl Semidefinite for Bisection {
    const SIGN: f64 = 1.0;

    /// The slack is `L/4 − Diag(λ)` on the complement of `e`, where `λ` has the multipliers of the rows' lengths.
    fn dual(&self, x: &Matrix, multipliers: &[f64]) -> Dual {
        let n = x.rows();
        let mut gradient = x.zeros_like();
        self.hessian(x, &[], x, &mut gradient);
        self.balance.add_gradients(x, multipliers, &mut gradient);
        let lengths: Vec<f64> = (0..n)
            .map(|i| 0.5 * vector::dot(gradient.row(i), x.row(i)))
            .collect();
        let mut slack = Matrix::zeros(n, n);
        for i in 0..n {
            slack[(i, i)] = 0.25 * self.degrees[i];
            self.graph
                .neighbours(i)
                .for_each(|(j, weight)| slack[(i, j)] = -0.25 * weight);
        }
        let cost_norm = slack.norm();
        // The Laplacian's rows sum to zero, so only the diagonal changes under the projection.
        let mean = vector::sum(&lengths) / n as f64;
        for (i, own) in lengths.iter().enumerate() {
            for (entry, other) in slack.row_mut(i).iter_mut().zip(&lengths) {
                *entry += (own + other - mean) / n as f64;
            }
            slack[(i, i)] -= own;
        }
        Dual {
            value: vector::sum(&lengths),
            slack,
            cost_norm,
        }
    }

    fn primal_residue(&self, x: &Matrix) -> f64 {
        let mut sums = vec![0.0; x.cols()];
        self.balance.values(x, &mut sums);
        vector::dot(&sums, &sums).hypot(self.manifold.infeasibility(x))
            / (1.0 + (x.rows() as f64).sqrt())
    }
}

fn instance(graph: Adjacency, file: Option<GraphFile>) -> Result<Instance<'static>> {
    let n = graph.size();
    ensure!(n > 1, "a bisection needs two vertices or more");
    let rank = rank_for(n + 1, n);
    memory::ensure_fits(8, n, rank)?;
    let program = Bisection {
        manifold: Oblique::new(n, rank),
        degrees: (0..n).map(|i| vector::sum(graph.weights_of(i))).collect(),
        graph,
        balance: Balance {
            rows: n,
            limits: vec![Limits::equal_to(0.0); rank],
        },
    };
    Ok(semidefinite::instance(program, file))
}

fn build(case: &Case, rng: &mut Rng) -> Result<Instance<'static>> {
    let n = case.count("n")?;
    let pairs = random_pairs(n, case.count("edges")?, rng)?;
    instance(
        Adjacency::from_edges(n, pairs.iter().map(|&(i, j)| (i, j, 1.0))),
        None,
    )
}

pub(crate) fn on_files(_: &Case, files: &OnFiles) -> Result<Instance<'static>> {
    let file = graph_of(files)?;
    instance(
        Adjacency::from_edges(file.graph.vertex_count(), file.graph.edges()),
        Some(file),
    )
}
