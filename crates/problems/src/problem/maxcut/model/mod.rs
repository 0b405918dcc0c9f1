//! The Burer–Monteiro (2003) factorisation of the relaxation, `min −⟨L, RRᵀ⟩` over matrices with unit rows.
//!
//! On the manifold the Laplacian's diagonal adds only a constant, so the kernels use the adjacency `W` alone. With
//! `μᵢ = ⟨(WR)ᵢ, Rᵢ⟩` the cost is `Σμᵢ − 2Σw`, and row `i` of the gradient is `2((WR)ᵢ − μᵢRᵢ)`.

mod in_place;

use in_place::MaxCutInPlace;
use rdrsom_core::Result;
use rdrsom_core::error::ensure;
use rdrsom_core::linalg::dense::stride_for;
use rdrsom_core::linalg::simd::{prefetch_stream_for_write, row, vectorized};
use rdrsom_core::linalg::{Matrix, memory, vector};
use rdrsom_core::manifold::{Manifold, Oblique};
use rdrsom_core::solver::{InPlace, Objective, Point, Shortcuts};

use super::Graph;

/// The max-cut relaxation of a graph at a fixed rank.
#[derive(Clone, Copy, Debug)]
pub struct MaxCut<'a> {
    pub(super) graph: &'a Graph,
    manifold: Oblique,
}

impl<'a> MaxCut<'a> {
    /// The relaxation whose factor has `rank` columns.
    pub fn new(graph: &'a Graph, rank: usize) -> Result<Self> {
        ensure!(rank >= 1, "the rank must be at least 1");
        memory::ensure_fits(3, graph.vertex_count(), rank)?;
        Ok(Self {
            graph,
            manifold: Oblique::new(graph.vertex_count(), rank),
        })
    }
}

impl Objective for MaxCut<'_> {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        self.hessian(x, x, gradient);
        0.5 * x.dot(gradient) - 2.0 * self.graph.total_weight
    }

    fn hessian(&self, x: &Matrix, v: &Matrix, product: &mut Matrix) {
        self.graph
            .pass(x)
            .run([product.padded_mut()], &mut [], |rows, [tile], _| {
                self.graph.adjacency.multiply_tile(rows.clone(), v, tile);
                vector::combine_tile(tile, 2.0, [], &rows);
            });
    }

    fn evaluate(&self, point: &mut Point, against: &[&Matrix], products: &mut [f64]) {
        point.multipliers.resize(point.x.rows(), 0.0);
        point.measure(
            products,
            |Point {
                 x,
                 gradient,
                 multipliers,
                 ..
             },
             sums| {
                self.graph.pass(x).run(
                    [gradient.padded_mut(), multipliers],
                    sums,
                    |rows, [tile, multipliers], sums| {
                        vectorized!(|simd| {
                            for ((i, out), multiplier) in rows
                                .clone()
                                .zip(tile.chunks_exact_mut(x.stride()))
                                .zip(multipliers)
                            {
                                prefetch_stream_for_write(out);
                                against
                                    .iter()
                                    .take(2)
                                    .for_each(|other| _ = other.streamed_row(i));
                                self.graph.adjacency.multiply_row(simd, i, x, out);
                                let x = x.streamed_row(i);
                                *multiplier = 2.0 * row::dot(simd, out, x);
                                row::blend(simd, out, 2.0, -*multiplier, x);
                            }
                        });
                        vector::measure_tile(tile, &rows, against, sums);
                    },
                );
            },
        );
        point.cost = self.graph.cost_of(&point.multipliers);
    }

    fn riemannian_hessian(&self, point: &Point, v: &Matrix, product: &mut Matrix) -> f64 {
        let stride = v.stride();
        let mut curvature = [0.0];
        self.graph.pass(v).run(
            [product.padded_mut()],
            &mut curvature,
            |rows, [tile], sums| {
                vectorized!(|simd| {
                    for (i, out) in rows.clone().zip(tile.chunks_exact_mut(stride)) {
                        prefetch_stream_for_write(out);
                        self.graph.adjacency.multiply_row(simd, i, v, out);
                        let x = point.x.streamed_row(i);
                        row::blend(simd, out, 2.0, -point.multipliers[i], v.streamed_row(i));
                        row::blend(simd, out, 1.0, -row::dot(simd, out, x), x);
                    }
                });
                vector::measure_tile(tile, &rows, &[v], sums);
            },
        );
        curvature[0]
    }

    fn shortcuts(&self) -> Option<&dyn Shortcuts> {
        Some(self)
    }
}

impl Shortcuts for MaxCut<'_> {
    fn in_place(&self) -> Option<Box<dyn InPlace + '_>> {
        (stride_for(self.manifold.cols()) >= 8)
            .then(|| Box::new(MaxCutInPlace::new(self.graph)) as _)
    }
}
