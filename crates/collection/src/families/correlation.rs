//! The nearest correlation matrix of low rank: `min ½ Σ wᵢⱼ(XXᵀ − C)ᵢⱼ²` over unit rows (Grubišić and Pietersz 2007). `C` has
//! that rank, and the weights are log-normal with the given `deviation`. `XXᵀ` is formed a square tile at a time, and only below
//! the diagonal and on it.

use std::ops::Range;

use rdrsom_core::error::ensure;
use rdrsom_core::linalg::dense::Rows;
use rdrsom_core::linalg::parallel::tiled_loop::TiledLoop;
use rdrsom_core::linalg::random::{Rng, gaussian_matrix};
use rdrsom_core::linalg::simd::{Lanes, Vectors, ZERO, blocks, blocks_mut, vectorized};
use rdrsom_core::linalg::temporary::transposed;
use rdrsom_core::linalg::{dense, memory, stride_for, with_scratch, with_uncleared_scratch};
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

/// A tile's side is this, or at the end from half as much to half as much again.
const SIDE: usize = 48;
/// The tiles are dealt out in turn to so many tasks.
const SHARES: usize = 4;

struct Tile {
    rows: Range<usize>,
    cols: Range<usize>,
    target: Matrix,
    weights: Matrix,
}

struct Correlation {
    manifold: Oblique,
    tiles: Vec<Tile>,
}

/// A matrix with the transpose of each band of its rows.
struct Banded<'a> {
    whole: &'a Matrix,
    transposes: &'a [f64],
}

/// The bands of rows that the tiles share.
fn bands(n: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    let count = ((n + SIDE / 2) / SIDE).max(1);
    (0..count).map(move |k| k * SIDE..if k + 1 == count { n } else { (k + 1) * SIDE })
}

fn with_bands<T>(whole: &Matrix, body: impl FnOnce(&Banded) -> T) -> T {
    let (n, rank) = whole.shape();
    with_scratch(rank * stride_for(n), |transposes| {
        for band in bands(n) {
            let stride = stride_for(band.len());
            let own = &mut transposes[rank * band.start..];
            for (j, i) in band.enumerate() {
                for (k, &value) in whole.row(i).iter().enumerate() {
                    own[k * stride + j] = value;
                }
            }
        }
        body(&Banded { whole, transposes })
    })
}

impl Tile {
    /// Adds this tile of `abᵀ` to `entries`.
    fn add_outer(&self, a: &Banded, b: &Banded, entries: &mut [f64]) {
        let band = &b.transposes[b.whole.cols() * self.cols.start..];
        dense::add_product(
            Rows::of(a.whole, &self.rows),
            Rows::new(band, self.cols.len()),
            entries,
        );
    }

    /// Adds to `out` the product with `v` of these `entries` of a symmetric matrix, and of their mirror images.
    fn add_product(&self, entries: &[f64], v: &Matrix, out: &mut [f64]) {
        let entries = Rows::new(entries, self.cols.len());
        let part = |band: &Range<usize>| band.start * v.stride()..band.end * v.stride();
        dense::add_product(entries, Rows::of(v, &self.cols), &mut out[part(&self.rows)]);
        if self.rows != self.cols {
            dense::add_gram(entries, Rows::of(v, &self.rows), &mut out[part(&self.cols)]);
        }
    }

    /// Turns the tile of `XXᵀ` into that of `2W∘(XXᵀ − C)`, and returns its part of the cost.
    fn weigh_misses(&self, entries: &mut [f64]) -> f64 {
        let copies = if self.rows == self.cols { 1.0 } else { 2.0 };
        vectorized!(|simd| {
            let given = blocks(self.target.padded())
                .iter()
                .zip(blocks(self.weights.padded()));
            let mut total = ZERO;
            for (entry, (target, weight)) in blocks_mut(entries).iter_mut().zip(given) {
                let miss = simd.sub(*entry, *target);
                *entry = simd.scale(2.0, miss.times(simd, *weight));
                total = simd.fma(*entry, miss, total);
            }
            0.25 * copies * simd.sum(total)
        })
    }
}

impl Correlation {
    /// Sums over the tiles what `add` adds to `out` and what it returns. It gets a tile, and zeros of that size.
    fn sum_over_tiles(
        &self,
        out: &mut Matrix,
        add: impl Fn(&Tile, &mut [f64], &mut [f64]) -> f64 + Sync,
    ) -> f64 {
        let len = out.padded().len();
        let pass = TiledLoop::over_tasks(SHARES, len * out.rows() / SHARES);
        with_uncleared_scratch(len + 1, |sums| {
            pass.run([], sums, |shares, [], sums| {
                for tile in shares.flat_map(|share| self.tiles.iter().skip(share).step_by(SHARES)) {
                    sums[len] += with_scratch(tile.target.padded().len(), |entries| {
                        add(tile, entries, sums)
                    });
                }
            });
            out.padded_mut().copy_from_slice(&sums[..len]);
            sums[len]
        })
    }

    /// The symmetric matrix of which each tile holds this part.
    fn assembled(&self, part: fn(&Tile) -> &Matrix) -> Data {
        let n = self.manifold.rows();
        let mut whole = Matrix::zeros(n, n);
        for tile in &self.tiles {
            for ((i, j), &value) in part(tile).view().indexed_iter() {
                whole[(tile.rows.start + i, tile.cols.start + j)] = value;
                whole[(tile.cols.start + j, tile.rows.start + i)] = value;
            }
        }
        Data::Dense(whole)
    }
}

impl Model for Correlation {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn cost(&self, x: &Matrix, gradient: &mut Matrix, _: &mut Vec<f64>) -> f64 {
        with_bands(x, |banded| {
            self.sum_over_tiles(gradient, |tile, misses, out| {
                tile.add_outer(banded, banded, misses);
                let cost = tile.weigh_misses(misses);
                tile.add_product(misses, x, out);
                cost
            })
        })
    }

    fn hessian(&self, x: &Matrix, _: &[f64], v: &Matrix, product: &mut Matrix) {
        with_bands(x, |of_x| {
            with_bands(v, |of_v| {
                self.sum_over_tiles(product, |tile, entries, out| {
                    tile.add_outer(of_x, of_x, entries);
                    tile.weigh_misses(entries);
                    tile.add_product(entries, v, out);
                    entries.fill(0.0);
                    tile.add_outer(of_x, of_v, entries);
                    tile.add_outer(of_v, of_x, entries);
                    for (entry, weight) in entries.iter_mut().zip(tile.weights.padded()) {
                        *entry *= 2.0 * weight;
                    }
                    tile.add_product(entries, x, out);
                    0.0
                })
            })
        });
    }

    fn data(&self) -> Vec<(&'static str, Data)> {
        vec![
            ("C", self.assembled(|tile| &tile.target)),
            ("W", self.assembled(|tile| &tile.weights)),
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
    let target = dense::product(&planted, &transposed(&planted));
    let tile = |rows: Range<usize>, cols: Range<usize>| {
        let part = |entry: &dyn Fn(usize, usize) -> f64| {
            Matrix::from_fn(rows.len(), cols.len(), |i, j| {
                entry(rows.start + i, cols.start + j)
            })
        };
        Tile {
            target: part(&|i, j| target[(i, j)]),
            weights: part(&|i, j| (deviation * draws[(i.min(j), i.max(j))]).exp()),
            rows,
            cols,
        }
    };
    let mut tiles = Vec::new();
    for (k, rows) in bands(n).enumerate() {
        tiles.extend(bands(n).take(k + 1).map(|cols| tile(rows.clone(), cols)));
    }
    let model = Correlation { manifold, tiles };
    Ok(instance(model).with_optimum(ReferenceKind::Planted, 0.0))
}
