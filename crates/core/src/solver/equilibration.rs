//! A scaling of the rows that is learned from products with the Hessian (Bradley and Murray 2011).

use super::oracle::Oracle;
use super::point::Point;
use super::rough_hessian::RoughHessian;
use crate::Matrix;
use crate::linalg::random::{Rng, seeded, sign_matrix};
use crate::linalg::vector;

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

/// Random signs over the root of each scale.
fn scaled_signs(scales: &[f64], x: &Matrix, rng: &mut Rng) -> Matrix {
    let mut signs = sign_matrix(x.rows(), x.cols(), rng);
    divide_rows(&mut signs, scales.iter().map(|scale| scale.sqrt()));
    signs
}

fn divide_rows(v: &mut Matrix, divisors: impl Iterator<Item = f64>) {
    if v.rows() == 1 {
        v.row_mut(0)
            .iter_mut()
            .zip(divisors)
            .for_each(|(entry, divisor)| *entry /= divisor);
        return;
    }
    for (i, divisor) in divisors.enumerate() {
        v.row_mut(i).iter_mut().for_each(|entry| *entry /= divisor);
    }
}

impl RowScales {
    /// None unless they differ by enough to be of use.
    pub(super) fn learn(oracle: &mut Oracle, point: &Point) -> Option<Self> {
        let (rows, cols) = point.x.shape();
        let mut scales = Self(vec![1.0; if rows == 1 { cols } else { rows }]);
        let mut rng = seeded(0);
        let mut hessian = RoughHessian::at(oracle, point);
        for round in 1..=ROUNDS {
            // It falls from a half to one over the number of rounds.
            let weight =
                0.5 - (0.5 - 1.0 / ROUNDS as f64) * (round - 1) as f64 / (ROUNDS - 1) as f64;
            scales.update(oracle, (&point.x, &mut hessian), weight, &mut rng);
            if oracle.halted().is_some()
                || (round == FIRST_ROUNDS && scales.floored().spread() < PROMISING)
            {
                return None;
            }
        }
        Some(scales.floored()).filter(|scales| scales.spread() > WORTHWHILE)
    }

    fn update(
        &mut self,
        oracle: &mut Oracle,
        (x, hessian): (&Matrix, &mut RoughHessian),
        weight: f64,
        rng: &mut Rng,
    ) {
        let mut signs = scaled_signs(&self.0, x, rng);
        oracle.manifold.project(x, &mut signs);
        let mut product = x.zeros_like();
        hessian.apply(oracle, &signs, &mut product);
        let squares: Vec<f64> = if x.rows() == 1 {
            product.row(0).iter().map(|entry| entry * entry).collect()
        } else {
            (0..x.rows())
                .map(|i| vector::dot(product.row(i), product.row(i)))
                .collect()
        };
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
        divide_rows(v, self.0.iter().copied());
    }
}
