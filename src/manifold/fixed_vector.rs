//! The k-means manifold: orthonormal columns whose span holds the all-ones vector.
//!
//! Below, `e` is the unit all-ones vector and `a = Xᵀe`, a unit vector at every point of the manifold.

use std::ops::Range;

use super::stiefel::{Fill, negate_symmetric_part, orthonormality_error, polar_factor, square_pass, transform_rows};
use super::{Manifold, Stiefel, step_tile};
use crate::Result;
use crate::linalg::dense::{self, Rows, padded_len, stride_for};
use crate::linalg::simd::vectorized;
use crate::linalg::small::{inverse_sqrt, split};
use crate::linalg::{Matrix, Term, row, vector, with_scratch};

/// Matrices with `XᵀX = I` and `XXᵀe = e`, where `e` is the all-ones vector.
#[derive(Clone, Copy, Debug)]
pub struct FixedVectorStiefel {
    rows: usize,
    cols: usize,
}

/// `m += factor * u vᵀ` on padded rows.
fn add_outer(m: &mut [f64], factor: f64, u: &[f64], v: &[f64]) {
    vectorized!(|simd| row::with_stride!(stride = v.len(), {
        for (target, u) in m.chunks_exact_mut(stride).zip(u) {
            row::blend(simd, target, 1.0, factor * u, &v[..stride]);
        }
    }));
}

/// Removes from each row of `m` its part along the unit vector `q`, and writes those parts to `removed` if it has room.
fn deflate_rows(m: &mut [f64], q: &[f64], removed: &mut [f64]) {
    vectorized!(|simd| row::with_stride!(stride = q.len(), {
        for (i, target) in m.chunks_exact_mut(stride).enumerate() {
            let along = row::dot(simd, target, &q[..stride]);
            row::blend(simd, target, 1.0, -along, &q[..stride]);
            if let Some(slot) = removed.get_mut(i) {
                *slot = along;
            }
        }
    }));
}

fn normalize(v: &mut [f64]) -> f64 {
    let norm = vector::dot(v, v).sqrt();
    v.iter_mut().for_each(|value| *value /= norm);
    norm
}

impl FixedVectorStiefel {
    /// `cols` orthonormal vectors in `rows` dimensions.
    pub fn new(rows: usize, cols: usize) -> Result<Self> {
        Stiefel::new(rows, cols).map(|_| Self { rows, cols })
    }

    /// The lengths of a padded square matrix and of a padded row.
    fn lengths(&self) -> (usize, usize) {
        (padded_len(self.cols, self.cols), stride_for(self.cols))
    }

    /// Has `fill` write each tile of `A`, then takes the polar factor of `eqᵀ + (I − eeᵀ)A(I − qqᵀ)`, with `q` the unit
    /// vector along `Aᵀe`. That is `A(I − qqᵀ)M^(−1/2) + eqᵀ`, where `M = qqᵀ + (I − qqᵀ)AᵀA(I − qqᵀ)`.
    fn orthonormalize(&self, x: &mut Matrix, fill: Fill) -> usize {
        let (square, stride) = self.lengths();
        with_scratch(square + 2 * stride, |scratch| {
            square_pass(x).run([x.padded_mut()], &mut scratch[..square + stride], |rows, [tile], sums| {
                fill(&rows, tile);
                dense::add_upper_gram(Rows::new(tile, self.cols), Rows::new(tile, self.cols), &mut sums[..square]);
                dense::add_column_sums(tile, &mut sums[square..]);
            });
            let [m, q, mq] = split(scratch, [square, stride, stride]);
            if normalize(q) == 0.0 {
                q.fill(0.0);
                q[0] = 1.0;
            }
            dense::mirror_upper(m, self.cols);
            deflate_rows(m, q, mq);
            let corner = vector::dot(q, mq);
            add_outer(m, -1.0, q, mq);
            // Any positive multiple of qqᵀ gives the same factor; one of the size of the rest keeps M well conditioned.
            let trace: f64 = (0..self.cols).map(|i| m[i * stride + i]).sum::<f64>() + corner;
            add_outer(m, corner + (trace / self.cols as f64).max(1.0), q, q);
            let steps = inverse_sqrt(m, self.cols);
            deflate_rows(m, q, &mut []);
            q.iter_mut().for_each(|value| *value /= (self.rows as f64).sqrt());
            transform_rows(x, m, q);
            steps
        })
    }

    /// Has `fill` write each tile of `V`, sets it to `V(I − aaᵀ) + X(Caaᵀ − sym C)` with `C = XᵀV`, and measures it.
    /// The part removed is `X sym(C) + waᵀ`; `multipliers`, unless empty, gets `-sym(C)` and then `w`.
    pub(crate) fn project_filled(
        &self,
        x: &Matrix,
        v: &mut Matrix,
        multipliers: &mut [f64],
        (against, products): (&[&Matrix], &mut [f64]),
        fill: impl Fn(&Range<usize>, &mut [f64]) + Sync,
    ) {
        let (square, stride) = self.lengths();
        with_scratch(square + 2 * stride, |scratch| {
            square_pass(x).run([v.padded_mut()], &mut scratch[..square + stride], |rows, [tile], sums| {
                fill(&rows, tile);
                dense::add_gram(Rows::of(x, &rows), Rows::new(tile, self.cols), &mut sums[..square]);
                dense::add_column_sums(x.tile(&rows), &mut sums[square..]);
            });
            let [c, a, ca] = split(scratch, [square, stride, stride]);
            normalize(a);
            ca.iter_mut().zip(c.chunks_exact(stride)).for_each(|(out, row)| *out = vector::dot(row, a));
            negate_symmetric_part(c, self.cols);
            let (symmetric, w) = multipliers.split_at_mut(square.min(multipliers.len()));
            symmetric.copy_from_slice(&c[..symmetric.len()]);
            add_outer(c, 1.0, ca, a);
            square_pass(x).run([v.padded_mut(), w], products, |rows, [tile, w], sums| {
                deflate_rows(tile, a, w);
                vectorized!(|simd| {
                    for (w, x) in w.iter_mut().zip(x.tile(&rows).chunks_exact(stride)) {
                        *w -= row::dot(simd, x, ca);
                    }
                });
                dense::add_product(Rows::of(x, &rows), Rows::new(c, self.cols), tile);
                vector::measure_tile(tile, &rows, against, sums);
            });
        });
    }

    /// The length of the multipliers that [`project_filled`](Self::project_filled) writes.
    pub(crate) fn multiplier_len(&self) -> usize {
        self.lengths().0 + self.rows
    }
}

impl Manifold for FixedVectorStiefel {
    fn shape(&self) -> (usize, usize) {
        (self.rows, self.cols)
    }

    fn dimension(&self) -> usize {
        self.cols * (self.cols - 1) / 2 + (self.rows - self.cols) * (self.cols - 1)
    }

    fn typical_distance(&self) -> f64 {
        (self.cols as f64).sqrt()
    }

    fn restore(&self, x: &mut Matrix) {
        polar_factor(x, &|_, _| (), |x, fill| self.orthonormalize(x, fill));
    }

    fn retract(&self, x: &Matrix, step: &[Term], out: &mut Matrix) {
        polar_factor(out, &|rows, tile| step_tile(x, step, rows, tile), |x, fill| self.orthonormalize(x, fill));
    }

    fn project(&self, x: &Matrix, v: &mut Matrix) {
        self.project_filled(x, v, &mut [], (&[], &mut []), |_, _| ());
    }

    fn project_sum(
        &self,
        x: &Matrix,
        sum: (f64, &[Term]),
        out: &mut Matrix,
        against: &[&Matrix],
        products: &mut [f64],
    ) {
        self.project_filled(x, out, &mut [], (against, products), |rows, tile| {
            vector::combine_tile(tile, sum.0, sum.1.iter().copied(), rows);
        });
    }

    fn infeasibility(&self, x: &Matrix) -> f64 {
        let e = Matrix::from_fn(self.rows, 1, |_, _| (self.rows as f64).sqrt().recip());
        let mut residual = dense::product(x, &dense::gram(x, &e));
        residual.combine(1.0, &[(-1.0, &e)]);
        orthonormality_error(x).hypot(residual.norm())
    }

    fn riemannian_gradient(&self, x: &Matrix, gradient: &mut Matrix, multipliers: &mut Vec<f64>) {
        multipliers.resize(self.multiplier_len(), 0.0);
        self.project_filled(x, gradient, multipliers, (&[], &mut []), |_, _| ());
    }

    /// Subtracts the constraints' curvature `V sym(C) + w(Vᵀe)ᵀ + e(Vᵀw)ᵀ`.
    fn riemannian_hessian(&self, x: &Matrix, multipliers: &[f64], v: &Matrix, product: &mut Matrix) {
        let (square, stride) = self.lengths();
        let (symmetric, w) = multipliers.split_at(square);
        let factor = -(self.rows as f64).sqrt().recip();
        with_scratch(2 * stride, |moments| {
            square_pass(x).run([], moments, |rows, [], sums| {
                let (plain, weighted) = sums.split_at_mut(stride);
                dense::add_column_sums(v.tile(&rows), plain);
                vectorized!(|simd| {
                    for (v, w) in v.tile(&rows).chunks_exact(stride).zip(&w[rows.clone()]) {
                        row::blend(simd, weighted, 1.0, *w, v);
                    }
                });
            });
            let (plain, weighted) = moments.split_at(stride);
            self.project_filled(x, product, &mut [], (&[], &mut []), |rows, tile| {
                dense::add_product(Rows::of(v, rows), Rows::new(symmetric, self.cols), tile);
                add_outer(tile, factor, &w[rows.clone()], plain);
                vectorized!(|simd| {
                    for target in tile.chunks_exact_mut(stride) {
                        row::blend(simd, target, 1.0, factor, weighted);
                    }
                });
            });
        });
    }
}
