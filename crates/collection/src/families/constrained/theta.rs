//! Lovász's (1979) number of a graph: the greatest `‖Rᵀe‖²` over `‖R‖ = 1`, with orthogonal rows at the ends of each edge. A
//! prime `q` gives its Paley graph, whose number is `√q`, and `edges` a random graph.

use rdrsom_core::error::ensure;
use rdrsom_core::linalg::random::Rng;
use rdrsom_core::linalg::{dense, memory, vector, with_scratch};
use rdrsom_core::manifold::{Manifold, UnitSphere};
use rdrsom_core::solver::{Constraints, Limits};
use rdrsom_core::{Matrix, Result};
use rdrsom_problems::input::GraphFile;

use super::pairs::{PairProducts, random_pairs};
use super::semidefinite::{
    self, Dual, Semidefinite, adjacency_data, column_sums, graph_of, rank_for,
};
use crate::family::Case;
use crate::given::OnFiles;
use crate::instance::{Data, Instance};
use crate::model::Model;
use crate::protocol::ReferenceKind;
use crate::standard::Standard;

pub(crate) const FAMILY: Standard = Standard {
    name: "theta",
    summary: "Lovász's number of a graph, on the sphere with equalities",
    cases: [
        ["q=29", "n=50 edges=200"],
        ["q=101", "n=150 edges=1200"],
        ["q=401", "n=500 edges=10000"],
    ],
    arrays: &["8 q q", "32 edges", "8 n"],
    build,
};

struct Theta {
    manifold: UnitSphere,
    edges: PairProducts,
}

impl Model for Theta {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn constraints(&self) -> Option<&dyn Constraints> {
        Some(&self.edges)
    }

    fn hessian(&self, _: &Matrix, _: &[f64], v: &Matrix, product: &mut Matrix) {
        with_scratch(v.stride(), |sums| {
            column_sums(v, sums);
            sums.iter_mut().for_each(|sum| *sum *= -2.0);
            product
                .padded_mut()
                .chunks_exact_mut(sums.len())
                .for_each(|row| row.copy_from_slice(sums));
        });
    }

    fn data(&self) -> Vec<(&'static str, Data)> {
        adjacency_data(
            self.manifold.rows(),
            self.edges.pairs.iter().map(|&(i, j)| (i, j, 1.0)),
        )
    }
}

impl Semidefinite for Theta {
    const SIGN: f64 = -1.0;

    /// The slack is `Y/2 − eeᵀ − λI`, where `Y` has each edge's multiplier, and `λ` is that of the trace.
    fn dual(&self, x: &Matrix, multipliers: &[f64]) -> Dual {
        let n = x.rows();
        let mut slack = Matrix::from_fn(n, n, |_, _| -1.0);
        for (&(i, j), multiplier) in self.edges.pairs.iter().zip(multipliers) {
            slack[(i, j)] += 0.5 * multiplier;
            slack[(j, i)] += 0.5 * multiplier;
        }
        let value = x.dot(&dense::product(&slack, x));
        (0..n).for_each(|i| slack[(i, i)] -= value);
        Dual {
            value,
            slack,
            cost_norm: n as f64,
        }
    }

    fn primal_residue(&self, x: &Matrix) -> f64 {
        let mut misses = vec![0.0; self.edges.pairs.len()];
        self.edges.values(x, &mut misses);
        misses.push(x.dot(x) - 1.0);
        0.5 * vector::dot(&misses, &misses).sqrt()
    }
}

fn instance(
    n: usize,
    edges: Vec<(usize, usize)>,
    file: Option<GraphFile>,
) -> Result<Instance<'static>> {
    let rank = rank_for(edges.len() + 1, n);
    memory::ensure_fits(8, n, rank)?;
    let limits = vec![Limits::equal_to(0.0); edges.len()];
    let program = Theta {
        manifold: UnitSphere::new(n, rank)?,
        edges: PairProducts::new(n, edges, limits),
    };
    Ok(semidefinite::instance(program, file))
}

/// Two numbers are joined if their difference is a square modulo `q`.
fn paley_edges(q: usize) -> Result<Vec<(usize, usize)>> {
    let is_prime = q > 1 && (2..=q.isqrt()).all(|factor| !q.is_multiple_of(factor));
    ensure!(
        is_prime && q % 4 == 1,
        "q must be a prime that leaves 1 when divided by 4, and not {q}"
    );
    let mut is_square = vec![false; q];
    (1..q).for_each(|root| is_square[root * root % q] = true);
    let pairs = (0..q).flat_map(|i| (i + 1..q).map(move |j| (i, j)));
    Ok(pairs.filter(|(i, j)| is_square[j - i]).collect())
}

fn build(case: &Case, rng: &mut Rng) -> Result<Instance<'static>> {
    if case.value("q").is_ok() {
        let q = case.count("q")?;
        return Ok(instance(q, paley_edges(q)?, None)?
            .with_optimum(ReferenceKind::ClosedForm, -(q as f64).sqrt()));
    }
    let n = case.count("n")?;
    instance(n, random_pairs(n, case.count("edges")?, rng)?, None)
}

/// The weights play no part.
pub(crate) fn on_files(_: &Case, files: &OnFiles) -> Result<Instance<'static>> {
    let file = graph_of(files)?;
    let edges = file.graph.edges().map(|(i, j, _)| (i, j)).collect();
    instance(file.graph.vertex_count(), edges, Some(file))
}
