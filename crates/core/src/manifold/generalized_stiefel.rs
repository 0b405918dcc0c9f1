//! The generalised Stiefel manifold: matrices with `XᵀBX = I`.

use std::sync::{Mutex, PoisonError};

use super::geometry::Manifold;
use super::stiefel::Stiefel;
use crate::Result;
use crate::linalg::dense::square::symmetrize;
use crate::linalg::dense::{self, eigen, padded_len, small};
use crate::linalg::temporary::{Temporary, gram, product, transposed};
use crate::linalg::{Matrix, with_scratch};

type Multiplication<'a> = Box<dyn Fn(&Matrix, &mut Matrix) + Sync + Send + 'a>;

/// Matrices with `XᵀBX = I`, for a symmetric positive definite `B`.
///
/// The metric is the Frobenius product, as on every manifold here, and not that of `B`. An ill-conditioned `B`
/// therefore slows the solvers; `B⁻¹` as a preconditioner makes up for it.
pub struct GeneralizedStiefel<'a> {
    plain: Stiefel,
    times_b: Multiplication<'a>,
    image: Mutex<Matrix>,
}

/// Replaces the padded `right` by the `S` for which `AS + SA = −(right + rightᵀ)`. The symmetric `A` is used up.
fn solve_lyapunov(a: &mut Matrix, right: &mut [f64]) {
    let size = a.rows();
    with_scratch(size, |values| {
        eigen::decompose(a, values);
        let mut given = Temporary::take(&mut &*right, size, size);
        let columns = transposed(a);
        symmetrize(&mut given);
        let mut turned = product(a, &product(&given, &columns));
        for (i, own) in values.iter().enumerate() {
            turned
                .row_mut(i)
                .iter_mut()
                .zip(&*values)
                .for_each(|(entry, other)| *entry *= -2.0 / (own + other));
        }
        right.copy_from_slice(product(&columns, &product(&turned, a)).padded());
    });
}

impl<'a> GeneralizedStiefel<'a> {
    /// `cols` vectors in `rows` dimensions. `times_b(x, product)` overwrites `product` with `Bx`.
    pub fn new(
        rows: usize,
        cols: usize,
        times_b: impl Fn(&Matrix, &mut Matrix) + Sync + Send + 'a,
    ) -> Result<Self> {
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
        let mut image = if kept.shape() == x.shape() {
            kept
        } else {
            x.zeros_like()
        };
        (self.times_b)(x, &mut image);
        let result = body(&mut image);
        *lock() = image;
        result
    }

    /// The normal space is `{BXS : S symmetric}`. Projects `v`, and leaves minus its normal part's `S` in `normal`.
    fn remove_normal(&self, x: &Matrix, v: &mut Matrix, normal: &mut [f64]) {
        self.with_image(x, |image| {
            dense::gram_into(image, v, normal);
            solve_lyapunov(&mut gram(image, image), normal);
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
        let signs = Matrix::from_fn(rows, cols, |i, j| {
            if (i * (2 * j + 1)).count_ones() % 2 == 0 {
                1.0
            } else {
                -1.0
            }
        });
        (cols as f64 * signs.dot(&signs) / self.with_image(&signs, |image| image.dot(&signs)))
            .sqrt()
    }

    fn restore(&self, x: &mut Matrix) {
        // Many steps mean an ill-conditioned Gram matrix, whose rounding a second round mends.
        for _ in 0..2 {
            let steps = with_scratch(padded_len(x.cols(), x.cols()), |gram| {
                self.with_image(x, |image| dense::gram_into(x, image, gram));
                dense::mirror_upper(gram, x.cols());
                let steps = small::inverse_sqrt_near_identity(gram, x.cols());
                super::stiefel::transform_rows(x, gram);
                steps
            });
            if steps <= 9 {
                break;
            }
        }
    }

    fn project(&self, x: &Matrix, v: &mut Matrix) {
        with_scratch(padded_len(x.cols(), x.cols()), |normal| {
            self.remove_normal(x, v, normal)
        });
    }

    /// `Π · inverse · Πᵀ`, where `Πv = v − X·sym(XᵀBv)` projects in the metric of `B`. The orthogonal projection would bring
    /// back the condition of `B`.
    fn precondition_by(&self, x: &Matrix, v: &mut Matrix, inverse: &dyn Fn(&mut Matrix)) {
        let remove = |along: &Matrix, measure: &Matrix, v: &mut Matrix| {
            let mut share = gram(measure, v);
            symmetrize(&mut share);
            v.combine(1.0, &[(-1.0, &product(along, &share))]);
        };
        self.with_image(x, |image| {
            remove(image, x, v);
            inverse(v);
            remove(x, image, v);
        });
    }

    fn longest_unprojected_step(&self) -> f64 {
        if self.cols() < self.rows() {
            f64::INFINITY
        } else {
            0.0
        }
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

    fn riemannian_hessian(
        &self,
        x: &Matrix,
        multipliers: &[f64],
        v: &Matrix,
        product: &mut Matrix,
    ) {
        self.with_image(v, |image| {
            dense::add_times_square(image, multipliers, product)
        });
        self.project(x, product);
    }
}
