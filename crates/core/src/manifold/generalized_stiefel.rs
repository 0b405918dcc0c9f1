//! The generalised Stiefel manifold: matrices with `XᵀBX = I`.

use std::sync::{Mutex, PoisonError};

use super::geometry::Manifold;
use super::stiefel::Stiefel;
use crate::Result;
use crate::linalg::dense::{self, padded_len, small, stride_for};
use crate::linalg::{Matrix, with_scratch};

type Multiplication<'a> = Box<dyn Fn(&Matrix, &mut Matrix) + Sync + 'a>;

/// Matrices with `XᵀBX = I`, for a symmetric positive definite `B`.
///
/// The metric is the Frobenius product, as on every manifold here, and not that of `B`. An ill-conditioned `B`
/// therefore slows the solvers; `B⁻¹` as a preconditioner makes up for it.
pub struct GeneralizedStiefel<'a> {
    plain: Stiefel,
    times_b: Multiplication<'a>,
    image: Mutex<Matrix>,
}

/// Replaces the padded `right` by the `S` for which `AS + SA = −(right + rightᵀ)`, where `A` is the padded `gram`.
fn solve_lyapunov(gram: &[f64], right: &mut [f64], size: usize) {
    let stride = stride_for(size);
    with_scratch(4 * size * size, |scratch| {
        let [values, vectors, s, half] = small::split(scratch, [size * size; 4]);
        let cells = (0..size * size).map(|index| (index, index / size, index % size));
        for (index, i, j) in cells.clone() {
            (values[index], s[index]) = (gram[i * stride + j], -right[i * stride + j] - right[j * stride + i]);
        }
        small::diagonalize(values, vectors, size);
        // `S ← QᵀSQ`, where `Q` has these strides in `vectors`.
        let mut turn = |s: &mut [f64], (down, across): (usize, usize)| {
            cells.clone().for_each(|(index, i, j)| {
                half[index] = (0..size).map(|k| s[i * size + k] * vectors[k * down + j * across]).sum()
            });
            cells.clone().for_each(|(index, i, j)| {
                s[index] = (0..size).map(|k| vectors[k * down + i * across] * half[k * size + j]).sum()
            });
        };
        turn(s, (size, 1));
        cells.clone().for_each(|(index, i, j)| s[index] /= values[i * (size + 1)] + values[j * (size + 1)]);
        turn(s, (1, size));
        cells.clone().for_each(|(index, i, j)| right[i * stride + j] = s[index]);
    });
}

impl<'a> GeneralizedStiefel<'a> {
    /// `cols` vectors in `rows` dimensions. `times_b(x, product)` overwrites `product` with `Bx`.
    pub fn new(rows: usize, cols: usize, times_b: impl Fn(&Matrix, &mut Matrix) + Sync + 'a) -> Result<Self> {
        Ok(Self {
            plain: Stiefel::new(rows, cols)?,
            times_b: Box::new(times_b),
            image: Mutex::new(Matrix::zeros(rows, cols)),
        })
    }

    /// Lends `Bx`. The lock is not held meanwhile, since `times_b` may start tasks that come back here.
    fn with_image<T>(&self, x: &Matrix, body: impl FnOnce(&mut Matrix) -> T) -> T {
        let lock = || self.image.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = std::mem::replace(&mut *lock(), Matrix::empty());
        let mut image = if kept.shape() == x.shape() { kept } else { x.zeros_like() };
        (self.times_b)(x, &mut image);
        let result = body(&mut image);
        *lock() = image;
        result
    }

    /// The normal space is `{BXS : S symmetric}`. Projects `v`, and leaves minus its normal part's `S` in `normal`.
    fn remove_normal(&self, x: &Matrix, v: &mut Matrix, normal: &mut [f64]) {
        self.with_image(x, |image| {
            dense::gram_into(image, v, normal);
            with_scratch(normal.len(), |gram| {
                dense::gram_into(image, image, gram);
                solve_lyapunov(gram, normal, x.cols());
            });
            dense::add_times_square(image, normal, v);
        });
    }
}

impl Manifold for GeneralizedStiefel<'_> {
    fn shape(&self) -> (usize, usize) {
        self.plain.shape()
    }

    fn dimension(&self) -> usize {
        self.plain.dimension()
    }

    /// The size of a point, which `B` sets.
    fn typical_distance(&self) -> f64 {
        let (rows, cols) = self.shape();
        let signs =
            Matrix::from_fn(rows, cols, |i, j| if (i * (2 * j + 1)).count_ones() % 2 == 0 { 1.0 } else { -1.0 });
        (cols as f64 * signs.dot(&signs) / self.with_image(&signs, |image| image.dot(&signs))).sqrt()
    }

    fn restore(&self, x: &mut Matrix) {
        // Many steps mean an ill-conditioned Gram matrix, whose rounding a second round mends.
        for _ in 0..2 {
            let steps = with_scratch(padded_len(x.cols(), x.cols()), |gram| {
                self.with_image(x, |image| dense::gram_into(x, image, gram));
                dense::mirror_upper(gram, x.cols());
                let steps = small::inverse_sqrt(gram, x.cols());
                super::stiefel::transform_rows(x, gram);
                steps
            });
            if steps <= 9 {
                break;
            }
        }
    }

    fn project(&self, x: &Matrix, v: &mut Matrix) {
        with_scratch(padded_len(x.cols(), x.cols()), |normal| self.remove_normal(x, v, normal));
    }

    fn infeasibility(&self, x: &Matrix) -> f64 {
        let mut gram = self.with_image(x, |image| dense::gram(x, image));
        (0..x.cols()).for_each(|i| gram[(i, i)] -= 1.0);
        gram.norm()
    }

    fn riemannian_gradient(&self, x: &Matrix, gradient: &mut Matrix, multipliers: &mut Vec<f64>) {
        multipliers.resize(padded_len(x.cols(), x.cols()), 0.0);
        self.remove_normal(x, gradient, multipliers);
    }

    fn riemannian_hessian(&self, x: &Matrix, multipliers: &[f64], v: &Matrix, product: &mut Matrix) {
        self.with_image(v, |image| dense::add_times_square(image, multipliers, product));
        self.project(x, product);
    }
}
