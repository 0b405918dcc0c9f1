//! The relaxation's passes for solvers that overwrite their gradient.

use super::MaxCut;
use crate::linalg::pass::Pass;
use crate::linalg::simd::{Vectors, ZERO, blocks, blocks_mut, claim_ahead, vectorized};
use crate::linalg::sparse::Adjacency;
use crate::linalg::{Matrix, row, with_scratch};
use crate::solver::{InPlace, Point};

/// Rows must be whole blocks.
pub(super) struct MaxCutInPlace<'a> {
    problem: MaxCut<'a>,
    /// Each edge at one of its ends, which is enough for a quadratic form.
    half: Adjacency,
}

impl<'a> MaxCutInPlace<'a> {
    pub(super) fn new(problem: MaxCut<'a>) -> Self {
        Self { problem, half: problem.graph.adjacency.halved() }
    }
}

impl InPlace for MaxCutInPlace<'_> {
    fn advance(&self, point: &Point, [a, b]: [f64; 2], previous: &mut Matrix) -> [f64; 2] {
        let mut totals = [0.0; 2];
        Pass::over(previous).costing(2).row_by_row().run([previous.padded_mut()], &mut totals, |rows, [tile], totals| {
            vectorized!(|simd| {
                let (mut step_square, mut slope) = (0.0, ZERO);
                for (i, out) in rows.zip(tile.chunks_exact_mut(point.x.stride())) {
                    claim_ahead(out);
                    let (x, g) = (blocks(point.x.streamed_row(i)), blocks(point.gradient.streamed_row(i)));
                    let out = blocks_mut(out);
                    // The step `d` before its projection. The gradient has no radial part.
                    let mut sums = [ZERO; 4];
                    for ((d, &x), &g) in out.iter_mut().zip(x).zip(g) {
                        *d = simd.axpy(a, g, simd.scale(b, simd.sub(x, *d)));
                        for (sum, (left, right)) in sums.iter_mut().zip([(x, x), (*d, x), (*d, *d), (*d, g)]) {
                            *sum = simd.fma(left, right, *sum);
                        }
                    }
                    // The row's own length is measured and not assumed, so that its rounding cannot build up.
                    let (own, radial) = (simd.sum(sums[0]), simd.sum(sums[1]));
                    let square = simd.sum(sums[2]) - radial * radial;
                    let cosine = (own + square).sqrt().recip();
                    for (d, &x) in out.iter_mut().zip(x) {
                        *d = simd.scale(cosine, simd.add(x, simd.axpy(-radial, x, *d)));
                    }
                    // A row that turns by θ has a tangent step of tan θ, and `h` is sin θ long.
                    step_square += cosine * cosine * square;
                    slope = simd.axpy(cosine * cosine, sums[3], slope);
                }
                totals[0] += step_square;
                totals[1] += simd.sum(slope);
            });
        });
        totals
    }

    fn retreat(&self, point: &Point, [a, b]: [f64; 2], advanced: &mut Matrix) {
        Pass::over(advanced).run([advanced.padded_mut()], &mut [], |rows, [tile], _| {
            vectorized!(|simd| {
                for (i, out) in rows.zip(tile.chunks_exact_mut(point.x.stride())) {
                    let x = point.x.streamed_row(i);
                    // The step, then `−h`, then a point from which the step is `h`.
                    row::blend(simd, out, row::dot(simd, out, x).recip(), -1.0, x);
                    row::blend(simd, out, -1.0 / b, a / b, point.gradient.streamed_row(i));
                    row::blend(simd, out, 1.0, 1.0, x);
                }
            });
        });
    }

    fn evaluate_over(&self, point: &mut Point, previous: Option<&Matrix>) -> [f64; 2] {
        let mut products = [0.0; 2];
        point.measure(&mut products, |Point { x, gradient, multipliers, .. }, totals| {
            let pass = self.problem.pass(x).row_by_row();
            pass.run([gradient.padded_mut(), multipliers], totals, |rows, [tile, multipliers], totals| {
                with_scratch(x.stride(), |pulled| {
                    vectorized!(|simd| {
                        let mut sums = [ZERO; 3];
                        for ((i, g), multiplier) in rows.zip(tile.chunks_exact_mut(x.stride())).zip(multipliers) {
                            claim_ahead(g);
                            let (own, behind) = (x.streamed_row(i), previous.unwrap_or(x).streamed_row(i));
                            self.problem.graph.adjacency.multiply_row(simd, i, x, pulled);
                            *multiplier = 2.0 * row::dot(simd, pulled, own);
                            let entries = blocks_mut(g).iter_mut().zip(blocks(pulled)).zip(blocks(own));
                            for (((g, &pulled), &own), &behind) in entries.zip(blocks(behind)) {
                                let new = simd.axpy(-*multiplier, own, simd.add(pulled, pulled));
                                let old = std::mem::replace(g, new);
                                for (sum, other) in sums.iter_mut().zip([old, simd.sub(own, behind), new]) {
                                    *sum = simd.fma(new, other, *sum);
                                }
                            }
                        }
                        for (total, sum) in totals.iter_mut().zip(sums) {
                            *total += simd.sum(sum);
                        }
                    });
                });
            });
        });
        point.cost = self.problem.cost_of(&point.multipliers);
        products
    }

    fn gradient_curvature(&self, Point { gradient, multipliers, .. }: &Point) -> f64 {
        let mut total = [0.0];
        self.problem.pass(gradient).row_by_row().run([], &mut total, |rows, [], total| {
            with_scratch(gradient.stride(), |pulled| {
                vectorized!(|simd| {
                    let mut sum = ZERO;
                    for i in rows {
                        let own = blocks(gradient.streamed_row(i));
                        self.half.multiply_row(simd, i, gradient, pulled);
                        let mut of_row = ZERO;
                        for (&pulled, &g) in blocks(pulled).iter().zip(own) {
                            of_row = simd.fma(g, simd.axpy(-0.25 * multipliers[i], g, pulled), of_row);
                        }
                        sum = simd.add(sum, of_row);
                    }
                    total[0] += simd.sum(sum);
                });
            });
        });
        4.0 * total[0]
    }
}
