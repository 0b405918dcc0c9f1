//! The factored relaxation, `min −⟨L, RRᵀ⟩` over matrices with unit rows.
//!
//! On the manifold the Laplacian's diagonal adds only a constant, so the kernels use the adjacency `W` alone. With
//! `μᵢ = ⟨(WR)ᵢ, Rᵢ⟩` the cost is `Σμᵢ − 2Σw`, and row `i` of the gradient is `2((WR)ᵢ − μᵢRᵢ)`.

use super::Graph;
use crate::Result;
use crate::error::ensure;
use crate::linalg::pass::Pass;
use crate::linalg::simd::{Vectors, ZERO, blocks, blocks_mut, fetch_ahead, vectorized};
use crate::linalg::{Matrix, memory, row, vector, with_scratch};
use crate::manifold::{Manifold, Oblique};
use crate::solver::{Curvatures, Objective, Point};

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
        Ok(Self { graph, manifold: Oblique::new(graph.vertex_count(), rank) })
    }

    fn pass(&self, x: &Matrix) -> Pass {
        Pass::over(x).costing(2 + self.graph.adjacency.mean_degree())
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
        self.pass(x).run([product.padded_mut()], &mut [], |rows, [tile], _| {
            self.graph.adjacency.multiply_tile(rows.clone(), v, tile);
            vector::combine_tile(tile, 2.0, [], &rows);
        });
    }

    fn evaluate(&self, point: &mut Point, against: &[&Matrix], products: &mut [f64]) {
        point.multipliers.resize(point.x.rows(), 0.0);
        point.measure(products, |Point { x, gradient, multipliers, .. }, sums| {
            self.pass(x).run([gradient.padded_mut(), multipliers], sums, |rows, [tile, multipliers], sums| {
                vectorized!(|simd| {
                    for ((i, out), multiplier) in rows.clone().zip(tile.chunks_exact_mut(x.stride())).zip(multipliers) {
                        fetch_ahead(out);
                        against.iter().take(2).for_each(|other| _ = other.streamed_row(i));
                        self.graph.adjacency.multiply_row(simd, i, x, out);
                        let x = x.streamed_row(i);
                        *multiplier = 2.0 * row::dot(simd, out, x);
                        row::blend(simd, out, 2.0, -*multiplier, x);
                    }
                });
                vector::measure_tile(tile, &rows, against, sums);
            });
        });
        point.cost = 0.5 * vector::sum(&point.multipliers) - 2.0 * self.graph.total_weight;
    }

    fn riemannian_hessian(&self, point: &Point, v: &Matrix, product: &mut Matrix) -> f64 {
        let (stride, mut curvature) = (v.stride(), [0.0]);
        self.pass(v).run([product.padded_mut()], &mut curvature, |rows, [tile], sums| {
            vectorized!(|simd| {
                for (i, out) in rows.clone().zip(tile.chunks_exact_mut(stride)) {
                    fetch_ahead(out);
                    self.graph.adjacency.multiply_row(simd, i, v, out);
                    let x = point.x.streamed_row(i);
                    row::blend(simd, out, 2.0, -point.multipliers[i], v.streamed_row(i));
                    row::blend(simd, out, 1.0, -row::dot(simd, out, x), x);
                }
            });
            vector::measure_tile(tile, &rows, &[v], sums);
        });
        curvature[0]
    }

    /// One pass in place of three. At the probe `p = x + tg`, `Wp` is `Wx + tWg`, and `2Wx = g + 2μx` is known, so
    /// neither the probe nor its gradient is ever stored.
    fn probe(&self, current: &Point, previous: &mut Point, distance: f64, step: &mut Matrix) -> Curvatures {
        let (Point { x, gradient, multipliers, .. }, stride) = (current, current.x.stride());
        if stride < 8 {
            return Curvatures::unfused(self, current, previous, distance, step);
        }
        std::mem::swap(step, &mut previous.x);
        let mut totals = [0.0; 6];
        self.pass(x).run([step.padded_mut()], &mut totals, |rows, [steps], totals| {
            with_scratch(stride, |pulled| {
                vectorized!(|simd| {
                    let mut sums = [ZERO; 6];
                    for (i, h) in rows.zip(steps.chunks_exact_mut(stride)) {
                        fetch_ahead(h);
                        self.graph.adjacency.multiply_row(simd, i, gradient, pulled);
                        let (h, pulled) = (blocks_mut(h), blocks_mut(pulled));
                        let (x, g) = (blocks(x.streamed_row(i)), blocks(gradient.streamed_row(i)));
                        let old_g = blocks(previous.gradient.streamed_row(i));
                        let (mut step_radial, mut probe_radial) = (ZERO, ZERO);
                        for (((h, pulled), &x), &g) in h.iter_mut().zip(&mut *pulled).zip(x).zip(g) {
                            *h = simd.sub(x, *h);
                            *pulled = simd.axpy(2.0 * distance, *pulled, simd.axpy(multipliers[i], x, g));
                            step_radial = simd.fma(*h, x, step_radial);
                            probe_radial = simd.fma(*pulled, simd.axpy(distance, g, x), probe_radial);
                        }
                        let (step_radial, probe_radial) = (simd.sum(step_radial), simd.sum(probe_radial));
                        for ((((h, &pulled), &x), &g), &old_g) in h.iter_mut().zip(&*pulled).zip(x).zip(g).zip(old_g) {
                            *h = simd.axpy(-step_radial, x, *h);
                            let p = simd.axpy(-probe_radial, simd.axpy(distance, g, x), pulled);
                            for (sum, (a, b)) in
                                sums.iter_mut().zip([(*h, *h), (*h, g), (*h, old_g), (g, old_g), (p, g), (p, *h)])
                            {
                                *sum = simd.fma(a, b, *sum);
                            }
                        }
                    }
                    for (total, sum) in totals.iter_mut().zip(sums) {
                        *total += simd.sum(sum);
                    }
                });
            });
        });
        let [
            step_square,
            step_gradient,
            step_previous_gradient,
            gradient_previous_gradient,
            probe_gradient,
            probe_step,
        ] = totals;
        Curvatures {
            step_square,
            step_gradient,
            step_previous_gradient,
            gradient_previous_gradient,
            probe_gradient,
            probe_step,
        }
    }
}
