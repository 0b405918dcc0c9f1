//! The paper's objective in fewer passes: the pass that writes a point also sums the mean that its gradient needs.

use std::ops::Range;

use rdrsom_core::linalg::simd::f64x4::{self, F64x4};
use rdrsom_core::linalg::simd::{row, vectorized};
use rdrsom_core::linalg::{Matrix, Term, dense, vector, with_uncleared_scratch};
use rdrsom_core::manifold::rowwise::RowGeometry;
use rdrsom_core::manifold::step_tile;
use rdrsom_core::solver::{Curvatures, Point, Shortcuts};

use super::objective::{MAX_STRIDE, Snl};

impl Snl {
    /// Adds a tile's share of the sensors' mean, times their count.
    fn add_sensors(&self, rows: &Range<usize>, tile: &[f64], sums: &mut [f64]) {
        let sensors = self.kernels.sensors.clamp(rows.start, rows.end) - rows.start;
        dense::add_column_sums(&tile[..sensors * sums.len()], sums);
    }

    /// In one sweep, turns the last point in `step` into the step from it, and writes the probe. `sums` gets the product
    /// of the two gradients, and then the probe's sum over the sensors.
    fn begin_probe(
        &self,
        rows: &Range<usize>,
        [x, gradient, previous_gradient]: [&Matrix; 3],
        distance: f64,
        [step, probe]: [&mut [f64]; 2],
        sums: &mut [f64],
    ) {
        let [x_tile, gradient, previous_gradient] =
            [x, gradient, previous_gradient].map(|m| vectors(m.tile(rows)));
        let step = step.as_chunks_mut().0;
        let probe = probe.as_chunks_mut().0;
        vectorized!(|simd| row::with_stride!(stride = x.stride(), {
            let [mut gradient_products, mut totals] = [[[0.0; 4]; MAX_STRIDE / 4]; 2];
            let width = stride / 4;
            let count = x_tile.len();
            let gradient = &gradient[..count];
            let previous_gradient = &previous_gradient[..count];
            let step = &mut step[..count];
            let probe = &mut probe[..count];
            for (row, first) in rows.clone().zip((0..count).step_by(width)) {
                let weight = f64::from(row < self.kernels.sensors);
                for k in 0..width {
                    let i = first + k;
                    step[i] = f64x4::sub(simd, x_tile[i], step[i]);
                    probe[i] = f64x4::fma(simd, [distance; 4], gradient[i], x_tile[i]);
                    totals[k] = f64x4::fma(simd, [weight; 4], probe[i], totals[k]);
                    gradient_products[k] = f64x4::fma(
                        simd,
                        gradient[i],
                        previous_gradient[i],
                        gradient_products[k],
                    );
                }
            }
            sums[0] += gradient_products.map(f64x4::total).iter().sum::<f64>();
            sums[1..]
                .iter_mut()
                .zip(totals.as_flattened())
                .for_each(|(sum, total)| *sum += total);
        }));
    }
}

fn vectors(values: &[f64]) -> &[F64x4] {
    values.as_chunks().0
}

impl Shortcuts for Snl {
    fn is_probe_literal(&self) -> bool {
        true
    }

    /// The literal probe, in two passes and with its gradient never stored. Its limit would cost more here: the Hessian
    /// gathers from two matrices.
    fn probe(
        &self,
        current: &Point,
        previous: &mut Point,
        distance: f64,
        step: &mut Matrix,
    ) -> Curvatures {
        let Point { x, gradient, .. } = current;
        let mut sums = [0.0; 4 + MAX_STRIDE];
        std::mem::swap(step, &mut previous.x);
        self.pass(x).run(
            [step.padded_mut(), previous.x.padded_mut()],
            &mut sums[..4 + x.stride()],
            |rows, [step, probe], sums| {
                self.begin_probe(
                    &rows,
                    [x, gradient, &previous.gradient],
                    distance,
                    [step, probe],
                    &mut sums[3..],
                );
                self.manifold.project_tile(&rows, x, step, &mut []);
                vector::measure_tile(step, &rows, &[gradient, &previous.gradient], &mut sums[..3]);
            },
        );
        let mean = sums.map(|sum| sum / self.kernels.sensors as f64);
        let mut products = [0.0; 2];
        self.pass(x).run([], &mut products, |rows, [], sums| {
            with_uncleared_scratch(rows.len() * x.stride(), |tile| {
                self.kernels
                    .gradient_tile(&previous.x, &mean[4..], &rows, tile);
                self.manifold
                    .project_tile(&rows, &previous.x, tile, &mut []);
                vector::measure_tile(tile, &rows, &[gradient, step], sums);
            });
        });
        Curvatures {
            probe_gradient: products[0],
            probe_step: products[1],
            ..Curvatures::from_products([sums[0], sums[1], sums[2]], sums[3])
        }
    }

    fn evaluate_step(
        &self,
        x: &Matrix,
        step: &[Term],
        trial: &mut Point,
        against: &[&Matrix],
        products: &mut [f64],
    ) {
        let mut sums = [0.0; MAX_STRIDE];
        self.pass(x).run(
            [trial.x.padded_mut()],
            &mut sums[..x.stride()],
            |rows, [tile], sums| {
                step_tile(x, step, &rows, tile);
                self.manifold.restore_tile(&rows, tile);
                self.add_sensors(&rows, tile, sums);
            },
        );
        self.evaluate_about(
            &sums.map(|sum| sum / self.kernels.sensors as f64),
            trial,
            against,
            products,
        );
    }
}

#[cfg(test)]
mod tests {
    use rdrsom_core::solver::Objective;

    use super::*;
    use crate::NetworkRecipe;
    use crate::{AnchorRanges, Model};

    #[test]
    fn the_fused_passes_agree_with_the_plain_ones() {
        let network = NetworkRecipe::paper(701).generate().unwrap().network;
        let is_close = |fused: f64, plain: f64| (fused / plain - 1.0).abs() < 1e-9;
        for anchor_ranges in [AnchorRanges::Exact, AnchorRanges::Noisy] {
            for rank in [3, 4, 7, 12, 20, 23] {
                let objective = Model::new(&network, anchor_ranges)
                    .unwrap()
                    .objective(rank)
                    .unwrap();
                let start = Point::evaluated(&objective, objective.manifold().random_point(0));
                let step = [(-1e-4, &start.gradient)];
                let mut fused = start.clone();
                objective.evaluate_step(&start.x, &step, &mut fused, &[], &mut []);
                let mut x = start.x.clone();
                objective.manifold().retract(&start.x, &step, &mut x);
                let plain = Point::evaluated(&objective, x);
                assert!(
                    is_close(fused.cost, plain.cost)
                        && is_close(fused.gradient_norm, plain.gradient_norm)
                );

                let fused = objective.probe(&plain, &mut start.clone(), 1e-4, &mut start.x.clone());
                let unfused = Curvatures::unfused(
                    &objective,
                    &plain,
                    &mut start.clone(),
                    1e-4,
                    &mut start.x.clone(),
                );
                let [fused, unfused] = [fused, unfused].map(|seen| {
                    let of_step = [
                        seen.step_square,
                        seen.step_gradient,
                        seen.step_previous_gradient,
                    ];
                    [
                        of_step,
                        [
                            seen.gradient_previous_gradient,
                            seen.probe_gradient,
                            seen.probe_step,
                        ],
                    ]
                    .concat()
                });
                assert!(
                    fused.into_iter().zip(unfused).all(|(a, b)| is_close(a, b)),
                    "rank {rank}"
                );
            }
        }
    }
}
