//! The oblique manifold: matrices with unit rows, retracted by normalising them.

use std::ops::Range;

use super::Manifold;
use super::formulas::{blockwise, sphere_exp, sphere_log, sphere_transport};
use super::rowwise::{RowGeometry, rowwise_methods};
use crate::linalg::parallel::tiled_loop::TiledLoop;
use crate::linalg::simd::{row, vectorized};
use crate::linalg::{Matrix, Term, vector};

/// Matrices whose rows have unit length. With one row it is the sphere.
#[derive(Clone, Copy, Debug)]
pub struct Oblique {
    rows: usize,
    cols: usize,
}

impl Oblique {
    /// `rows` unit vectors in `cols` dimensions.
    pub fn new(rows: usize, cols: usize) -> Self {
        Self { rows, cols }
    }
}

impl RowGeometry for Oblique {
    fn restore_tile(&self, rows: &Range<usize>, x: &mut [f64]) {
        vectorized!(|simd| {
            for x in x.chunks_exact_mut(x.len() / rows.len()) {
                match row::dot(simd, x, x) {
                    0.0 => x[0] = 1.0,
                    f64::INFINITY => x[0] = f64::NAN,
                    square => row::scale(simd, x, square.sqrt().recip()),
                }
            }
        });
    }

    fn project_tile(
        &self,
        rows: &Range<usize>,
        x: &Matrix,
        v: &mut [f64],
        multipliers: &mut [f64],
    ) {
        vectorized!(|simd| {
            for (i, (v, x)) in v
                .chunks_exact_mut(x.stride())
                .zip(x.tile(rows).chunks_exact(x.stride()))
                .enumerate()
            {
                let radial = row::dot(simd, v, x);
                row::blend(simd, v, 1.0, -radial, x);
                if let Some(multiplier) = multipliers.get_mut(i) {
                    *multiplier = radial;
                }
            }
        });
    }
}

impl Manifold for Oblique {
    fn shape(&self) -> (usize, usize) {
        (self.rows, self.cols)
    }

    fn dimension(&self) -> usize {
        self.rows * self.cols.saturating_sub(1)
    }

    fn typical_distance(&self) -> f64 {
        std::f64::consts::PI * (self.rows as f64).sqrt()
    }

    fn longest_unprojected_step(&self) -> f64 {
        f64::INFINITY
    }

    fn infeasibility(&self, x: &Matrix) -> f64 {
        (0..x.rows())
            .map(|i| (vector::dot(x.row(i), x.row(i)) - 1.0).powi(2))
            .sum::<f64>()
            .sqrt()
    }

    rowwise_methods!();

    fn retraction_order(&self) -> usize {
        2
    }

    fn exp(&self, x: &Matrix, v: &Matrix) -> Option<Matrix> {
        blockwise(1, [x, v], |[x, v]| Some(sphere_exp(x, v)))
    }

    fn log(&self, x: &Matrix, y: &Matrix) -> Option<Matrix> {
        blockwise(1, [x, y], |[x, y]| sphere_log(x, y))
    }

    fn transport(&self, x: &Matrix, y: &Matrix, v: &Matrix) -> Matrix {
        blockwise(1, [x, y, v], |[x, y, v]| Some(sphere_transport(x, y, v)))
            .expect("every row has a result")
    }
}
