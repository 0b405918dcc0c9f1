//! The nearest correlation matrix of low rank: `min ½ Σ wᵢⱼ(XXᵀ − C)ᵢⱼ²` over unit rows (Grubišić and Pietersz 2007). `C` has
//! that rank, and the weights are log-normal with the given `deviation`. `XXᵀ` is formed only a few rows at a time.

use rdrsom_core::error::ensure;
use rdrsom_core::linalg::dense::Rows;
use rdrsom_core::linalg::parallel::tiled_loop::TiledLoop;
use rdrsom_core::linalg::random::{Rng, gaussian_matrix};
use rdrsom_core::linalg::simd::{Lanes, Vectors, ZERO, blocks, vectorized};
use rdrsom_core::linalg::temporary::transposed;
use rdrsom_core::linalg::{dense, memory, with_scratch};
use rdrsom_core::manifold::{Manifold, Oblique};
use rdrsom_core::{Matrix, Result};

use crate::family::Case;
use crate::instance::{Data, Instance};
use crate::model::{Model, instance};
use crate::protocol::ReferenceKind;
use crate::standard::Standard;

pub(super) const FAMILY: Standard = Standard {
    name: "correlation",
    summary: "The nearest correlation matrix of low rank, on the oblique manifold",
    cases: [
        ["n=100 rank=6 deviation=0.2", "n=100 rank=6 deviation=2"],
        ["n=500 rank=16 deviation=0.2", "n=500 rank=16 deviation=2"],
        ["n=1800 rank=56 deviation=0.2", "n=1800 rank=56 deviation=2"],
    ],
    arrays: &["4 n n"],
    build,
};

struct Correlation {
    manifold: Oblique,
    target: Matrix,
    weights: Matrix,
}

impl Correlation {
    fn pass(&self, x: &Matrix) -> TiledLoop {
        TiledLoop::over(x).multiplying(2 * x.rows())
    }

    /// Turns these rows of `XXᵀ` into those of `2W∘(XXᵀ − C)`, and returns their part of the cost.
    fn weigh_misses(&self, rows: &std::ops::Range<usize>, entries: &mut [f64]) -> f64 {
        vectorized!(|simd| {
            let given = blocks(self.target.tile(rows))
                .iter()
                .zip(blocks(self.weights.tile(rows)));
            let mut total = ZERO;
            for (entry, (target, weight)) in rdrsom_core::linalg::simd::blocks_mut(entries)
                .iter_mut()
                .zip(given)
            {
                let miss = simd.sub(*entry, *target);
                *entry = simd.scale(2.0, miss.times(simd, *weight));
                total = simd.fma(*entry, miss, total);
            }
            0.25 * simd.sum(total)
        })
    }
}

impl Model for Correlation {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn cost(&self, x: &Matrix, gradient: &mut Matrix, _: &mut Vec<f64>) -> f64 {
        let columns = transposed(x);
        let mut total = [0.0];
        let (n, rank) = x.shape();
        let columns = Rows::new(columns.padded(), n);
        self.pass(x)
            .run([gradient.padded_mut()], &mut total, |rows, [tile], sums| {
                with_scratch(rows.len() * self.target.stride(), |misses| {
                    dense::add_product(Rows::of(x, &rows), columns, misses);
                    sums[0] += self.weigh_misses(&rows, misses);
                    tile.fill(0.0);
                    dense::add_product(Rows::new(misses, n), Rows::new(x.padded(), rank), tile);
                });
            });
        total[0]
    }

    fn hessian(&self, x: &Matrix, _: &[f64], v: &Matrix, product: &mut Matrix) {
        let transposes = [x, v].map(transposed);
        let (n, rank) = x.shape();
        let [of_x, of_v] = transposes.each_ref().map(|own| Rows::new(own.padded(), n));
        self.pass(x)
            .run([product.padded_mut()], &mut [], |rows, [tile], _| {
                with_scratch(rows.len() * self.target.stride(), |entries| {
                    tile.fill(0.0);
                    dense::add_product(Rows::of(x, &rows), of_x, entries);
                    self.weigh_misses(&rows, entries);
                    dense::add_product(Rows::new(entries, n), Rows::new(v.padded(), rank), tile);
                    entries.fill(0.0);
                    dense::add_product(Rows::of(x, &rows), of_v, entries);
                    dense::add_product(Rows::of(v, &rows), of_x, entries);
                    entries
                        .iter_mut()
                        .zip(self.weights.tile(&rows))
                        .for_each(|(entry, weight)| *entry *= 2.0 * weight);
                    dense::add_product(Rows::new(entries, n), Rows::new(x.padded(), rank), tile);
                });
            });
    }

    fn data(&self) -> Vec<(&'static str, Data)> {
        vec![
            ("C", Data::Dense(self.target.clone())),
            ("W", Data::Dense(self.weights.clone())),
        ]
    }
}

fn build(case: &Case, rng: &mut Rng) -> Result<Instance<'static>> {
    let n = case.count("n")?;
    let rank = case.count("rank")?;
    let deviation = case.value("deviation")?;
    ensure!(n > 4, "in {case}, n must be more than 4");
    memory::ensure_fits(4, n, n)?;
    let manifold = Oblique::new(n, rank);
    let mut planted = gaussian_matrix(n, rank, rng);
    manifold.restore(&mut planted);
    let draws = gaussian_matrix(n, n, rng);
    let weights = Matrix::from_fn(n, n, |i, j| (deviation * draws[(i.min(j), i.max(j))]).exp());
    let model = Correlation {
        manifold,
        target: dense::product(&planted, &transposed(&planted)),
        weights,
    };
    Ok(instance(model).with_optimum(ReferenceKind::Planted, 0.0))
}
