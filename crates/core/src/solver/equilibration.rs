//! A scaling of the rows that is learned from products with the Hessian (Bradley and Murray 2011).

use super::oracle::Oracle;
use super::point::Point;
use crate::Matrix;
use crate::linalg::random::{Rng, RngExt, seeded};

const ROUNDS: usize = 30;
/// After so many rounds, scales that hardly differ are given up.
const FIRST_ROUNDS: usize = 4;
/// The deviation of the scales' logarithms at which that happens, and below which they do not repay the cost of BFGS.
const PROMISING: f64 = 0.8;
const WORTHWHILE: f64 = 1.25;
/// No scale is below this share of the lower quartile.
const FLOOR: f64 = 0.1;

/// The Hessian's size in each row of a point, or in each entry of a point that is one row.
pub(super) struct RowScales(Vec<f64>);

fn place(x: &Matrix, i: usize, j: usize) -> usize {
    if x.rows() == 1 { j } else { i }
}

impl RowScales {
    /// None unless they differ by enough to be of use.
    pub(super) fn learn(oracle: &mut Oracle, point: &Point) -> Option<Self> {
        let (rows, cols) = point.x.shape();
        let mut scales = Self(vec![1.0; if rows == 1 { cols } else { rows }]);
        let mut rng = seeded(0);
        for round in 1..=ROUNDS {
            // It falls from a half to one over the number of rounds.
            let weight =
                0.5 - (0.5 - 1.0 / ROUNDS as f64) * (round - 1) as f64 / (ROUNDS - 1) as f64;
            scales.update(oracle, point, weight, &mut rng);
            if oracle.halted().is_some()
                || (round == FIRST_ROUNDS && scales.floored().spread() < PROMISING)
            {
                return None;
            }
        }
        Some(scales.floored()).filter(|scales| scales.spread() > WORTHWHILE)
    }

    fn update(&mut self, oracle: &mut Oracle, point: &Point, weight: f64, rng: &mut Rng) {
        let x = &point.x;
        let mut signs = Matrix::from_fn(x.rows(), x.cols(), |i, j| {
            self.0[place(x, i, j)].sqrt().recip() * if rng.random() { 1.0 } else { -1.0 }
        });
        oracle.manifold.project(x, &mut signs);
        let mut product = x.zeros_like();
        oracle.hessian(point, &signs, &mut product);
        let mut squares = vec![0.0; self.0.len()];
        product
            .view()
            .indexed_iter()
            .for_each(|((i, j), entry)| squares[place(x, i, j)] += entry * entry);
        let old_total: f64 = self.0.iter().sum();
        let new_total: f64 = squares.iter().sum();
        if new_total.is_normal() {
            for (scale, square) in self.0.iter_mut().zip(squares) {
                *scale = (1.0 - weight) * *scale / old_total + weight * square / new_total;
            }
        }
    }

    fn floored(&self) -> Self {
        let mut sorted = self.0.clone();
        let quartile = *sorted
            .select_nth_unstable_by(self.0.len() / 4, f64::total_cmp)
            .1;
        Self(
            self.0
                .iter()
                .map(|scale| scale.max(FLOOR * quartile))
                .collect(),
        )
    }

    /// The standard deviation of their logarithms.
    fn spread(&self) -> f64 {
        ndarray::aview1(&self.0).ln().std(0.0)
    }

    pub(super) fn divide(&self, v: &mut Matrix) {
        if v.rows() == 1 {
            v.row_mut(0)
                .iter_mut()
                .zip(&self.0)
                .for_each(|(entry, scale)| *entry /= scale);
            return;
        }
        for (i, scale) in self.0.iter().enumerate() {
            v.row_mut(i).iter_mut().for_each(|entry| *entry /= scale);
        }
    }
}
