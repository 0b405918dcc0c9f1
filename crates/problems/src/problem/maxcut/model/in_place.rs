//! The relaxation's passes for solvers that overwrite their gradient.

use rdrsom_core::linalg::parallel::tiled_loop::TiledLoop;
use rdrsom_core::linalg::simd::{
    Vectors, ZERO, blocks, blocks_mut, prefetch_stream_for_write, row, vectorized,
};
use rdrsom_core::linalg::sparse::Adjacency;
use rdrsom_core::linalg::{Matrix, with_scratch};
use rdrsom_core::solver::{Along, InPlace, Point};

use crate::problem::maxcut::graph::Graph;

/// For a rank of 5 or more, at which rows are whole blocks.
pub(super) struct MaxCutInPlace<'a> {
    graph: &'a Graph,
    /// Each edge at one of its ends, which is enough for a quadratic form.
    half: Adjacency,
}

impl<'a> MaxCutInPlace<'a> {
    pub(crate) fn new(graph: &'a Graph) -> Self {
        Self {
            graph,
            half: graph.adjacency.halved(),
        }
    }
}

impl InPlace for MaxCutInPlace<'_> {
    fn advance(&self, point: &Point, [a, b]: [f64; 2], previous: &mut Matrix) -> [f64; 2] {
        let mut totals = [0.0; 2];
        TiledLoop::over(previous).costing(2).row_by_row().run(
            [previous.padded_mut()],
            &mut totals,
            |rows, [tile], totals| {
                vectorized!(|simd| {
                    let mut step_square = 0.0;
                    let mut slope = ZERO;
                    for (i, out) in rows.zip(tile.chunks_exact_mut(point.x.stride())) {
                        prefetch_stream_for_write(out);
                        let x = blocks(point.x.streamed_row(i));
                        let g = blocks(point.gradient.streamed_row(i));
                        let out = blocks_mut(out);
                        // The step `d` before its projection. The gradient has no radial part.
                        let mut sums = [ZERO; 4];
                        for ((d, &x), &g) in out.iter_mut().zip(x).zip(g) {
                            *d = simd.axpy(a, g, simd.scale(b, simd.sub(x, *d)));
                            for (sum, (left, right)) in
                                sums.iter_mut().zip([(x, x), (*d, x), (*d, *d), (*d, g)])
                            {
                                *sum = simd.fma(left, right, *sum);
                            }
                        }
                        // The row's own length is measured and not assumed, so that its rounding cannot build up.
                        let own = simd.sum(sums[0]);
                        let radial = simd.sum(sums[1]);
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
            },
        );
        totals
    }

    fn retreat(&self, point: &Point, [a, b]: [f64; 2], advanced: &mut Matrix) {
        TiledLoop::over(advanced).run([advanced.padded_mut()], &mut [], |rows, [tile], _| {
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

    fn evaluate_over(&self, point: &mut Point, along: Along) -> [f64; 2] {
        let mut products = [0.0; 2];
        point.measure(
            &mut products,
            |Point {
                 x,
                 gradient,
                 multipliers,
                 ..
             },
             totals| {
                let ([of_own, of_other], other) = match along {
                    Along::Nothing => ([0.0, 0.0], &*x),
                    Along::Direction(direction) => ([0.0, 1.0], direction),
                    Along::StepFrom(earlier) => ([1.0, -1.0], earlier),
                };
                let pass = self.graph.pass(x).row_by_row();
                pass.run(
                    [gradient.padded_mut(), multipliers],
                    totals,
                    |rows, [tile, multipliers], totals| {
                        with_scratch(x.stride(), |pulled| {
                            vectorized!(|simd| {
                                let mut sums = [ZERO; 3];
                                for ((i, g), multiplier) in
                                    rows.zip(tile.chunks_exact_mut(x.stride())).zip(multipliers)
                                {
                                    prefetch_stream_for_write(g);
                                    let own = x.streamed_row(i);
                                    let other = other.streamed_row(i);
                                    self.graph.adjacency.multiply_row(simd, i, x, pulled);
                                    *multiplier = 2.0 * row::dot(simd, pulled, own);
                                    let entries = blocks_mut(g)
                                        .iter_mut()
                                        .zip(blocks(pulled))
                                        .zip(blocks(own));
                                    for (((g, &pulled), &own), &other) in entries.zip(blocks(other))
                                    {
                                        let new =
                                            simd.axpy(-*multiplier, own, simd.add(pulled, pulled));
                                        let old = std::mem::replace(g, new);
                                        let direction =
                                            simd.axpy(of_own, own, simd.scale(of_other, other));
                                        for (sum, factor) in
                                            sums.iter_mut().zip([old, direction, new])
                                        {
                                            *sum = simd.fma(new, factor, *sum);
                                        }
                                    }
                                }
                                for (total, sum) in totals.iter_mut().zip(sums) {
                                    *total += simd.sum(sum);
                                }
                            });
                        });
                    },
                );
            },
        );
        point.cost = self.graph.cost_of(&point.multipliers);
        products
    }

    fn curvature(&self, Point { multipliers, .. }: &Point, v: &Matrix) -> f64 {
        let mut total = [0.0];
        self.graph
            .pass(v)
            .row_by_row()
            .run([], &mut total, |rows, [], total| {
                with_scratch(v.stride(), |pulled| {
                    vectorized!(|simd| {
                        let mut sum = ZERO;
                        for i in rows {
                            let own = blocks(v.streamed_row(i));
                            self.half.multiply_row(simd, i, v, pulled);
                            let mut of_row = ZERO;
                            for (&pulled, &own) in blocks(pulled).iter().zip(own) {
                                of_row = simd.fma(
                                    own,
                                    simd.axpy(-0.25 * multipliers[i], own, pulled),
                                    of_row,
                                );
                            }
                            sum = simd.add(sum, of_row);
                        }
                        total[0] += simd.sum(sum);
                    });
                });
            });
        4.0 * total[0]
    }

    /// The gradient at `y = x + distance * g` is formed row by row and never stored. `2Wx` is known from `g`, so only
    /// `Wg` is gathered.
    fn probe(
        &self,
        Point {
            x,
            gradient,
            multipliers,
            ..
        }: &Point,
        previous: &Matrix,
        distance: f64,
    ) -> [f64; 2] {
        let mut products = [0.0; 2];
        self.graph
            .pass(x)
            .row_by_row()
            .run([], &mut products, |rows, [], totals| {
                with_scratch(x.stride(), |product| {
                    vectorized!(|simd| {
                        let [mut on_gradient, mut on_step] = [ZERO; 2];
                        for i in rows {
                            let [own, g, earlier] = [
                                blocks(x.streamed_row(i)),
                                blocks(gradient.streamed_row(i)),
                                blocks(previous.streamed_row(i)),
                            ];
                            self.graph
                                .adjacency
                                .multiply_row(simd, i, gradient, product);
                            let [mut multiplier, mut radial] = [ZERO; 2];
                            for (((product, &own), &g), &earlier) in
                                blocks_mut(product).iter_mut().zip(own).zip(g).zip(earlier)
                            {
                                *product = simd.axpy(
                                    2.0 * distance,
                                    *product,
                                    simd.axpy(multipliers[i], own, g),
                                );
                                multiplier =
                                    simd.fma(*product, simd.axpy(distance, g, own), multiplier);
                                radial = simd.fma(simd.sub(own, earlier), own, radial);
                            }
                            let multiplier = simd.sum(multiplier);
                            let radial = simd.sum(radial);
                            for (((&product, &own), &g), &earlier) in
                                blocks(product).iter().zip(own).zip(g).zip(earlier)
                            {
                                let probe =
                                    simd.axpy(-multiplier, simd.axpy(distance, g, own), product);
                                on_gradient = simd.fma(probe, g, on_gradient);
                                on_step = simd.fma(
                                    probe,
                                    simd.axpy(-radial, own, simd.sub(own, earlier)),
                                    on_step,
                                );
                            }
                        }
                        totals[0] += simd.sum(on_gradient);
                        totals[1] += simd.sum(on_step);
                    });
                });
            });
        products
    }
}

#[cfg(test)]
mod tests {
    use rdrsom_core::manifold::Manifold;
    use rdrsom_core::solver::{Curvatures, Method, Objective, Options, Shortcuts, minimize};

    use super::*;
    use crate::problem::maxcut::MaxCut;

    fn step_between(problem: &MaxCut, from: &Matrix, to: &Matrix) -> Matrix {
        let mut step = to.zeros_like();
        problem.manifold().project_sum(
            to,
            (0.0, &[(1.0, to), (-1.0, from)]),
            &mut step,
            &[],
            &mut [],
        );
        step
    }

    fn distance(mut a: Matrix, b: &Matrix) -> f64 {
        a.combine(1.0, &[(-1.0, b)]);
        a.norm()
    }

    #[test]
    fn the_passes_match_their_definitions() {
        // Vertex 0 is a hub, so that edges are halved by both rules.
        let edges =
            (1..300).flat_map(|v| [(0, v, 0.5), (v, (7 * v + 3) % 300, (v % 5) as f64 - 1.5)]);
        let graph = Graph::new(300, edges).unwrap();
        for rank in [5, 16, 150] {
            let problem = MaxCut::new(&graph, rank).unwrap();
            let passes = MaxCutInPlace::new(&graph);
            let [earlier, x] = [1, 2].map(|seed| problem.manifold().random_point(seed));
            let step = step_between(&problem, &earlier, &x);
            let point = Point::evaluated(&problem, x);
            let coefficients = [-0.2, 0.7];
            let mut trial = point.clone();
            problem.manifold().retract(
                &point.x,
                &[(-0.2, &point.gradient), (0.7, &step)],
                &mut trial.x,
            );
            let expected = Point::evaluated(&problem, trial.x);
            let new_step = step_between(&problem, &point.x, &expected.x);

            let mut nearby = point.x.clone();
            nearby.combine(1.0, &[(0.01, &point.gradient)]);
            let probe = Point::evaluated(&problem, nearby).gradient;
            let probed = passes.probe(&point, &earlier, 0.01);
            trial.x = earlier;
            let [step_square, old_slope] = passes.advance(&point, coefficients, &mut trial.x);
            let [gradient_product, slope] =
                passes.evaluate_over(&mut trial, Along::StepFrom(&point.x));
            let [_, along_step] = passes.evaluate_over(&mut trial, Along::Direction(&step));
            let curvature =
                problem.riemannian_hessian(&point, &point.gradient, &mut step.zeros_like());
            for (found, wanted) in [
                (probed[0], probe.dot(&point.gradient)),
                (probed[1], probe.dot(&step)),
                (step_square, new_step.dot(&new_step)),
                (old_slope, new_step.dot(&point.gradient)),
                (gradient_product, expected.gradient.dot(&point.gradient)),
                (slope, new_step.dot(&expected.gradient)),
                (along_step, step.dot(&expected.gradient)),
                (trial.cost, expected.cost),
                (trial.gradient_norm, expected.gradient_norm),
                (passes.curvature(&point, &point.gradient), curvature),
            ] {
                assert!(
                    (found - wanted).abs() < 1e-11 * wanted.abs(),
                    "{found} for {wanted} at rank {rank}"
                );
            }
            assert!(distance(trial.gradient, &expected.gradient) < 1e-11);
            passes.retreat(&point, coefficients, &mut trial.x);
            assert!(distance(step_between(&problem, &trial.x, &point.x), &step) < 1e-11);
        }
    }

    /// Max-cut without its fused passes, and with a probe that repeats the mixed term from the last step.
    struct Plain<'a>(MaxCut<'a>);

    impl Objective for Plain<'_> {
        fn manifold(&self) -> &dyn Manifold {
            self.0.manifold()
        }
        fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
            self.0.cost_and_gradient(x, gradient)
        }
        fn shortcuts(&self) -> Option<&dyn Shortcuts> {
            Some(self)
        }
    }

    impl Shortcuts for Plain<'_> {
        fn probe(
            &self,
            current: &Point,
            previous: &mut Point,
            distance: f64,
            step: &mut Matrix,
        ) -> Curvatures {
            let seen = Curvatures::unfused(self, current, previous, distance, step);
            let mixed = current.gradient_norm.powi(2) - seen.gradient_previous_gradient;
            Curvatures {
                probe_step: seen.step_gradient + distance * mixed,
                ..seen
            }
        }
    }

    #[test]
    fn rdrsom_takes_the_steps_of_its_general_form_rejections_included() {
        let options = Options::default().with_max_iterations(8);
        let mut rejections = 0;
        for seed in 0..200 {
            let size = 3 + seed % 9;
            let rank = [5, 16, 150][seed % 3];
            let graph = Graph::new(
                size,
                (0..size).map(|v| (v, (v + 1) % size, 3f64.powi((v * seed % 4) as i32))),
            )
            .unwrap();
            let problem = MaxCut::new(&graph, rank).unwrap();
            // Near the maximum, negative curvature invites steps that are too long.
            let noise = problem.manifold().random_point(seed as u64);
            let start =
                Matrix::from_fn(size, rank, |i, j| f64::from(j == 0) + 0.05 * noise[(i, j)]);
            let [fused, plain] = [&problem as &dyn Objective, &Plain(problem)]
                .map(|version| minimize(version, &start, Method::RDRSOM, &options).unwrap());
            assert!(
                (fused.cost - plain.cost).abs() <= 1e-5 * plain.cost.abs(),
                "seed {seed}"
            );
            rejections += plain.counts.cost_evals - plain.counts.iterations - 1;
        }
        assert!(rejections >= 10, "{rejections}");
    }
}
