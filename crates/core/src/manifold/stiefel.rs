//! The Stiefel manifold: matrices with orthonormal columns, retracted by the polar factor (Absil, Mahony and Sepulchre
//! 2008).

use std::ops::Range;

use super::formulas::{stiefel_exp, stiefel_log};
use super::geometry::{Manifold, step_tile};
use crate::Result;
use crate::error::ensure;
use crate::linalg::dense::{self, Rows, cholesky, padded_len, small, stride_for};
use crate::linalg::parallel::tiled_loop::{Fill, TiledLoop};
use crate::linalg::{Matrix, Term, vector, with_scratch};

/// The bound on a Gram matrix's condition, over the identity's, up to which one round of QR is exact to rounding.
const WELL_CONDITIONED: usize = 4;

/// Matrices with `XᵀX = I`, retracted by the polar factor.
#[derive(Clone, Copy, Debug)]
pub struct Stiefel {
    rows: usize,
    cols: usize,
}

/// Calls `orthonormalize`, which returns its Newton–Schulz steps. Many steps mean an ill-conditioned Gram matrix, whose
/// rounding a second call mends.
pub(super) fn polar_factor(
    x: &mut Matrix,
    fill: Fill,
    orthonormalize: impl Fn(&mut Matrix, Fill) -> usize,
) {
    if orthonormalize(x, fill) > 9 {
        orthonormalize(x, &|_, _| ());
    }
}

/// A pass over `x` that multiplies each row by a square matrix.
fn square_pass(x: &Matrix) -> TiledLoop {
    TiledLoop::over(x).multiplying(x.cols())
}

/// Multiplies `x` by the padded square `factor`.
pub(super) fn transform_rows(x: &mut Matrix, factor: &[f64]) {
    let cols = x.cols();
    square_pass(x).run([x.padded_mut()], &mut [], |_, [tile], _| {
        with_scratch(tile.len(), |result| {
            dense::add_product(Rows::new(tile, cols), Rows::new(factor, cols), result);
            tile.copy_from_slice(result);
        });
    });
}

/// Replaces the padded square `m` by `-(m + mᵀ)/2`.
pub(super) fn negate_symmetric_part(m: &mut [f64], size: usize) {
    let stride = stride_for(size);
    for (i, j) in (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let value = -0.5 * (m[i * stride + j] + m[j * stride + i]);
        m[i * stride + j] = value;
        m[j * stride + i] = value;
    }
}

/// `‖XᵀX − I‖`.
pub(super) fn orthonormality_error(x: &Matrix) -> f64 {
    let mut gram = dense::gram(x, x);
    (0..x.cols()).for_each(|i| gram[(i, i)] -= 1.0);
    gram.norm()
}

impl Stiefel {
    /// `cols` orthonormal vectors in `rows` dimensions.
    pub fn new(rows: usize, cols: usize) -> Result<Self> {
        ensure!(
            (1..=rows).contains(&cols),
            "the rank must be between 1 and n = {rows}, not {cols}"
        );
        Ok(Self { rows, cols })
    }

    fn square_len(&self) -> usize {
        padded_len(self.cols, self.cols)
    }

    /// Has `fill` write each tile of `x`, then multiplies it by what `invert` makes of its Gram matrix.
    fn orthonormalize_by<T>(
        &self,
        x: &mut Matrix,
        fill: Fill,
        invert: fn(&mut [f64], usize) -> T,
    ) -> T {
        with_scratch(self.square_len(), |gram| {
            square_pass(x).run([x.padded_mut()], gram, |rows, [tile], sums| {
                fill(&rows, tile);
                dense::add_upper_gram(Rows::new(tile, self.cols), Rows::new(tile, self.cols), sums);
            });
            dense::mirror_upper(gram, self.cols);
            let difficulty = invert(gram, self.cols);
            transform_rows(x, gram);
            difficulty
        })
    }

    /// Has `fill` write each tile of `x`, then takes the polar factor.
    fn orthonormalize(&self, x: &mut Matrix, fill: Fill) -> usize {
        // The root is most of the work only where the point is about square.
        let invert = if 2 * self.cols > self.rows {
            small::inverse_sqrt_near_identity
        } else {
            small::inverse_sqrt
        };
        self.orthonormalize_by(x, fill, invert)
    }

    /// Has `fill` write each tile of `x`, then takes the Q of its QR factorisation, with R's diagonal positive.
    #[doc(hidden)]
    pub fn take_q_factor(&self, x: &mut Matrix, fill: Fill) {
        // Cholesky's QR loses orthogonality with the Gram matrix's condition, and a second round mends that.
        if self.orthonormalize_by(x, fill, cholesky::inverse_factor)
            > (WELL_CONDITIONED * self.cols.pow(2)) as f64
        {
            self.orthonormalize_by(x, &|_, _| (), cholesky::inverse_factor);
        }
    }

    /// Has `fill` write each tile of `v`, projects it and measures it. `normal` gets `-sym(XᵀV)`, of which half is
    /// enough to compute if the caller knows that it `is_symmetric` already.
    #[doc(hidden)]
    pub fn project_filled(
        &self,
        x: &Matrix,
        v: &mut Matrix,
        (normal, is_symmetric): (&mut [f64], bool),
        (against, products): (&[&Matrix], &mut [f64]),
        fill: impl Fn(&Range<usize>, &mut [f64]) + Sync,
    ) {
        let add_gram = if is_symmetric {
            dense::add_upper_gram
        } else {
            dense::add_gram
        };
        square_pass(x).run([v.padded_mut()], normal, |rows, [tile], sums| {
            fill(&rows, tile);
            add_gram(Rows::of(x, &rows), Rows::new(tile, self.cols), sums);
        });
        if is_symmetric {
            dense::mirror_upper(normal, self.cols);
        }
        negate_symmetric_part(normal, self.cols);
        square_pass(x).run([v.padded_mut()], products, |rows, [tile], sums| {
            dense::add_product(Rows::of(x, &rows), Rows::new(normal, self.cols), tile);
            vector::measure_tile(tile, &rows, against, sums);
        });
    }
}

impl Manifold for Stiefel {
    fn shape(&self) -> (usize, usize) {
        (self.rows, self.cols)
    }

    fn dimension(&self) -> usize {
        self.rows * self.cols - self.cols * (self.cols + 1) / 2
    }

    fn typical_distance(&self) -> f64 {
        (self.cols as f64).sqrt()
    }

    fn restore(&self, x: &mut Matrix) {
        polar_factor(x, &|_, _| (), |x, fill| self.orthonormalize(x, fill));
    }

    fn retract(&self, x: &Matrix, step: &[Term], out: &mut Matrix) {
        polar_factor(
            out,
            &|rows, tile| step_tile(x, step, rows, tile),
            |x, fill| self.orthonormalize(x, fill),
        );
    }

    fn retract_by_qr(&self, x: &Matrix, step: &[Term], out: &mut Matrix) {
        self.take_q_factor(out, &|rows, tile| step_tile(x, step, rows, tile));
    }

    fn project(&self, x: &Matrix, v: &mut Matrix) {
        self.project_sum(x, (1.0, &[]), v, &[], &mut []);
    }

    fn project_sum(
        &self,
        x: &Matrix,
        (keep, terms): (f64, &[Term]),
        out: &mut Matrix,
        against: &[&Matrix],
        products: &mut [f64],
    ) {
        with_scratch(self.square_len(), |normal| {
            self.project_filled(
                x,
                out,
                (normal, false),
                (against, products),
                |rows, tile| {
                    vector::combine_tile(tile, keep, terms.iter().copied(), rows);
                },
            );
        });
    }

    fn longest_unprojected_step(&self) -> f64 {
        // A longer step could change the sign of a square point's determinant.
        if self.cols < self.rows {
            f64::INFINITY
        } else {
            1.0
        }
    }

    fn infeasibility(&self, x: &Matrix) -> f64 {
        orthonormality_error(x)
    }

    fn riemannian_gradient(&self, x: &Matrix, gradient: &mut Matrix, multipliers: &mut Vec<f64>) {
        self.measured_gradient(x, gradient, multipliers, &[], &mut []);
    }

    fn measured_gradient(
        &self,
        x: &Matrix,
        gradient: &mut Matrix,
        multipliers: &mut Vec<f64>,
        against: &[&Matrix],
        products: &mut [f64],
    ) {
        multipliers.resize(self.square_len(), 0.0);
        self.project_filled(
            x,
            gradient,
            (multipliers, false),
            (against, products),
            |_, _| (),
        );
    }

    fn riemannian_hessian(
        &self,
        x: &Matrix,
        multipliers: &[f64],
        v: &Matrix,
        product: &mut Matrix,
    ) {
        with_scratch(self.square_len(), |normal| {
            self.project_filled(x, product, (normal, false), (&[], &mut []), |rows, tile| {
                dense::add_product(Rows::of(v, rows), Rows::new(multipliers, self.cols), tile);
            });
        });
    }

    fn retraction_order(&self) -> usize {
        2
    }

    fn exp(&self, x: &Matrix, v: &Matrix) -> Option<Matrix> {
        Some(stiefel_exp(x, v))
    }

    fn log(&self, x: &Matrix, y: &Matrix) -> Option<Matrix> {
        stiefel_log(x, y)
    }
}
