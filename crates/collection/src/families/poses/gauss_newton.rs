//! The Gauss–Newton matrix of a pose graph as a preconditioner. It is factored once, in angles that turn with each rotation.

use std::sync::Arc;

use rdrsom_core::solver::Preconditioner;
use rdrsom_core::{Matrix, Result};
use rdrsom_problems::linalg::factored::Factored;

use super::{Graph, normal_matrix};
use crate::kernels::{entries, sparse};

/// A rigid motion of all the poses costs nothing, so this share of the largest diagonal entry is added.
const SHIFT: f64 = 1e-12;
const PLANES: [(usize, usize); 3] = [(0, 1), (0, 2), (1, 2)];

pub(super) struct GaussNewton {
    graph: Arc<Graph>,
    factor: Factored,
}

impl Graph {
    fn planes(&self) -> &'static [(usize, usize)] {
        &PLANES[..self.dimension * (self.dimension - 1) / 2]
    }

    fn coordinates(&self) -> usize {
        self.poses * (self.planes().len() + self.dimension)
    }

    /// Calls `visit(entry, coordinate, slope)` for each entry of `x` that a coordinate moves.
    fn for_each_slope(&self, x: &Matrix, mut visit: impl FnMut(usize, usize, f64)) {
        let d = self.dimension;
        let planes = self.planes();
        for pose in 0..self.poses {
            let first = pose * (planes.len() + d);
            for axis in 0..d {
                let entry = |row: usize| (d * pose + row) * d + axis;
                for (k, &(a, b)) in planes.iter().enumerate() {
                    visit(entry(a), first + k, x.padded()[entry(b)]);
                    visit(entry(b), first + k, -x.padded()[entry(a)]);
                }
                visit(
                    (self.rotation_rows() + pose) * d + axis,
                    first + planes.len() + axis,
                    1.0,
                );
            }
        }
    }
}

impl GaussNewton {
    pub(super) fn at(graph: Arc<Graph>, x: &Matrix) -> Result<Self> {
        let d = graph.dimension;
        let mut slopes = vec![Vec::new(); graph.residuals.cols() * d];
        graph.for_each_slope(x, |entry, coordinate, slope| {
            slopes[entry].push((coordinate, slope))
        });
        let mut jacobian = Vec::new();
        for (row, column, weight) in entries(&graph.residuals) {
            for axis in 0..d {
                let own = slopes[column * d + axis].iter();
                jacobian.extend(
                    own.map(|&(coordinate, slope)| (row * d + axis, coordinate, weight * slope)),
                );
            }
        }
        let size = graph.coordinates();
        let normal = normal_matrix(&sparse((graph.residuals.rows() * d, size), jacobian));
        let shift = SHIFT * normal.diag().data().iter().copied().fold(0.0, f64::max);
        let factor = Factored::new(
            size,
            entries(&normal).chain((0..size).map(|i| (i, i, shift))),
        )?;
        Ok(Self { graph, factor })
    }
}

impl Preconditioner for GaussNewton {
    fn apply(&self, x: &Matrix, v: &Matrix, result: &mut Matrix) {
        let mut load = Matrix::zeros(self.graph.coordinates(), 1);
        self.graph.for_each_slope(x, |entry, coordinate, slope| {
            load[(coordinate, 0)] += slope * v.padded()[entry]
        });
        let step = self.factor.solve(&load);
        let entries = result.padded_mut();
        entries.fill(0.0);
        self.graph.for_each_slope(x, |entry, coordinate, slope| {
            entries[entry] += slope * step[(coordinate, 0)]
        });
    }
}
