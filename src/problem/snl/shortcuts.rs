//! The paper's objective in fewer passes: the pass that writes a point also sums the mean that its gradient needs.

use std::ops::Range;

use super::objective::{MAX_STRIDE, Snl};
use crate::linalg::{Matrix, Term, dense, vector, with_room};
use crate::manifold::rowwise::RowGeometry;
use crate::manifold::step_tile;
use crate::solver::{Curvatures, Point, Shortcuts};

impl Snl {
    /// Adds a tile's share of the sensors' mean, times their count.
    fn add_sensors(&self, rows: &Range<usize>, tile: &[f64], sums: &mut [f64]) {
        let sensors = self.kernels.sensors.clamp(rows.start, rows.end) - rows.start;
        dense::add_column_sums(&tile[..sensors * sums.len()], sums);
    }
}

impl Shortcuts for Snl {
    /// The literal probe, in two passes and with its gradient never stored. Its limit would cost more here: the Hessian
    /// gathers from two matrices.
    fn probe(&self, current: &Point, previous: &mut Point, distance: f64, step: &mut Matrix) -> Curvatures {
        let (Point { x, gradient, .. }, mut sums) = (current, [0.0; 4 + MAX_STRIDE]);
        std::mem::swap(step, &mut previous.x);
        self.pass(x).run(
            [step.padded_mut(), previous.x.padded_mut()],
            &mut sums[..4 + x.stride()],
            |rows, [step, probe], sums| {
                vector::combine_tile(step, -1.0, [(1.0, x)], &rows);
                vector::combine_tile(probe, 0.0, [(1.0, x), (distance, gradient)], &rows);
                self.add_sensors(&rows, probe, &mut sums[4..]);
                self.manifold.project_tile(&rows, x, step, &mut []);
                vector::measure_tile(step, &rows, &[gradient, &previous.gradient], &mut sums[..3]);
                sums[3] += vector::dot(gradient.tile(&rows), previous.gradient.tile(&rows));
            },
        );
        let (mean, mut products) = (sums.map(|sum| sum / self.kernels.sensors as f64), [0.0; 2]);
        self.pass(x).run([], &mut products, |rows, [], sums| {
            with_room(rows.len() * x.stride(), |tile| {
                self.kernels.gradient_tile(&previous.x, &mean[4..], &rows, tile);
                self.manifold.project_tile(&rows, &previous.x, tile, &mut []);
                vector::measure_tile(tile, &rows, &[gradient, step], sums);
            });
        });
        Curvatures {
            probe_gradient: products[0],
            probe_step: products[1],
            ..Curvatures::from_products([sums[0], sums[1], sums[2]], sums[3])
        }
    }

    fn evaluate_step(&self, x: &Matrix, step: &[Term], trial: &mut Point, against: &[&Matrix], products: &mut [f64]) {
        let mut sums = [0.0; MAX_STRIDE];
        self.pass(x).run([trial.x.padded_mut()], &mut sums[..x.stride()], |rows, [tile], sums| {
            step_tile(x, step, &rows, tile);
            self.manifold.restore_tile(&rows, tile);
            self.add_sensors(&rows, tile, sums);
        });
        self.evaluate_about(&sums.map(|sum| sum / self.kernels.sensors as f64), trial, against, products);
    }
}
