//! Limits on the inner products of some pairs of a point's rows, which are entries of `XXᵀ`.

use std::collections::BTreeSet;

use rdrsom_core::error::ensure;
use rdrsom_core::linalg::parallel::tiled_loop::TiledLoop;
use rdrsom_core::linalg::random::{Rng, RngExt};
use rdrsom_core::linalg::simd::{Block, Vectors, ZERO, blocks, blocks_mut, row, vectorized};
use rdrsom_core::linalg::sparse::Adjacency;
use rdrsom_core::solver::{Constraints, Limits};
use rdrsom_core::{Matrix, Result};

/// So many different pairs `i < j` of `n` indices, in order.
pub(super) fn random_pairs(n: usize, count: usize, rng: &mut Rng) -> Result<Vec<(usize, usize)>> {
    let most = n.saturating_mul(n - 1) / 2;
    ensure!(
        count <= most,
        "{n} vertices have {most} pairs, and not {count}"
    );
    let mut pairs = BTreeSet::new();
    while pairs.len() < count {
        let [i, j] = [(); 2].map(|()| rng.random_range(0..n as u64) as usize);
        pairs.extend((i != j).then_some((i.min(j), i.max(j))));
    }
    Ok(pairs.into_iter().collect())
}

pub(super) struct PairProducts {
    pub(super) pairs: Vec<(usize, usize)>,
    /// The same, each with its place in that list.
    places: Adjacency<u32>,
    limits: Vec<Limits>,
}

impl PairProducts {
    pub(super) fn new(n: usize, pairs: Vec<(usize, usize)>, limits: Vec<Limits>) -> Self {
        let edges = pairs.iter().zip(0..).map(|(&(i, j), place)| (i, j, place));
        Self {
            places: Adjacency::from_edges(n, edges),
            pairs,
            limits,
        }
    }

    /// Adds `B` blocks of row `i` of `Jᵀw` to `out`, summed in registers.
    #[inline(always)]
    fn gather<const B: usize>(
        &self,
        simd: impl Vectors,
        (i, weights): (usize, &[f64]),
        (x, width): (&[Block], usize),
        out: &mut [Block],
    ) -> usize {
        let mut sums = [ZERO; B];
        sums.copy_from_slice(&out[..B]);
        for (j, place) in self.places.neighbours(i) {
            let source = &x[j * width..][..B];
            for k in 0..B {
                sums[k] = simd.axpy(weights[place as usize], source[k], sums[k]);
            }
        }
        out[..B].copy_from_slice(&sums);
        B
    }
}

impl Constraints for PairProducts {
    fn limits(&self) -> &[Limits] {
        &self.limits
    }

    fn values(&self, x: &Matrix, values: &mut [f64]) {
        let pass = TiledLoop::over_rows(values.len(), 1).costing(x.stride());
        pass.run([values], &mut [], |places, [values], _| {
            vectorized!(|simd| {
                for (value, &(i, j)) in values.iter_mut().zip(&self.pairs[places]) {
                    *value = row::dot(simd, x.tile(&(i..i + 1)), x.tile(&(j..j + 1)));
                }
            });
        });
    }

    fn add_gradients(&self, x: &Matrix, weights: &[f64], gradient: &mut Matrix) {
        let width = x.stride() / 8;
        let pass = TiledLoop::over(x).costing(self.places.mean_degree());
        pass.run([gradient.padded_mut()], &mut [], |rows, [tile], _| {
            vectorized!(|simd| {
                for (i, out) in rows.zip(tile.chunks_exact_mut(x.stride())) {
                    for (j, place) in self.places.neighbours(i).filter(|_| width == 0) {
                        row::blend(simd, out, 1.0, weights[place as usize], x.tile(&(j..j + 1)));
                    }
                    let mut first = 0;
                    while first < width {
                        let sources = (&blocks(x.padded())[first..], width);
                        let out = &mut blocks_mut(out)[first..];
                        first += match width - first {
                            1 => self.gather::<1>(simd, (i, weights), sources, out),
                            2 | 3 | 6 => self.gather::<2>(simd, (i, weights), sources, out),
                            _ => self.gather::<4>(simd, (i, weights), sources, out),
                        };
                    }
                }
            });
        });
    }

    fn changes(&self, x: &Matrix, v: &Matrix, changes: &mut [f64]) {
        vectorized!(|simd| {
            for (change, &(i, j)) in changes.iter_mut().zip(&self.pairs) {
                let [own, other] = [i..i + 1, j..j + 1];
                *change = row::dot(simd, x.tile(&own), v.tile(&other))
                    + row::dot(simd, v.tile(&own), x.tile(&other));
            }
        });
    }
}
