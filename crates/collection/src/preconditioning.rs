//! What the families' preconditioners share.

use std::sync::{Mutex, PoisonError};

use rdrsom_core::linalg::dense::{gram, product};
use rdrsom_core::solver::Preconditioner;
use rdrsom_core::{Error, Matrix, Result};
use rdrsom_problems::linalg::factored::Factored;
use sprs::CsMat;

use crate::kernels::entries;

/// The factor of a matrix, which errors call by this name.
pub(crate) fn factored(name: &str, matrix: &CsMat<f64>) -> Result<Factored> {
    Factored::new(matrix.rows(), entries(matrix))
        .map_err(|error| Error::Invalid(format!("{name}: {error}")))
}

/// A preconditioner that has work to do at each point, which all its uses at that point share.
pub(crate) fn measuring<T: Send>(
    measure: impl Fn(&Matrix) -> T + Sync,
    apply: impl Fn(&T, &Matrix, &Matrix, &mut Matrix) + Sync,
) -> impl Preconditioner {
    let latest: Mutex<Option<(Matrix, T)>> = Mutex::default();
    move |x: &Matrix, v: &Matrix, result: &mut Matrix| {
        // The lock is not held meanwhile, since the work may start tasks that come back here.
        let lock = || latest.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = lock().take().filter(|(at, _)| at == x);
        let (at, measured) = kept.unwrap_or_else(|| (x.clone(), measure(x)));
        apply(&measured, x, v, result);
        *lock() = Some((at, measured));
    }
}

/// A tangent vector of a Stiefel manifold as `X · turn + outside`, where `turn` is skew and `Xᵀ · outside = 0`.
pub(crate) struct Parts {
    pub(crate) turn: Matrix,
    pub(crate) outside: Matrix,
}

impl Parts {
    pub(crate) fn of(x: &Matrix, v: &Matrix) -> Self {
        let turn = gram(x, v);
        let mut outside = product(x, &turn);
        outside.combine(-1.0, &[(1.0, v)]);
        Self { turn, outside }
    }

    /// The vector with this turn, and with each column of its outside divided by its own number.
    pub(crate) fn joined(self, x: &Matrix, turn: &Matrix, divisors: &[f64]) -> Matrix {
        let mut whole = product(x, turn);
        for i in 0..x.rows() {
            for ((entry, outside), divisor) in whole
                .row_mut(i)
                .iter_mut()
                .zip(self.outside.row(i))
                .zip(divisors)
            {
                *entry += outside / divisor;
            }
        }
        whole
    }
}

/// For each column, its quotient `xⱼᵀ · imageⱼ`, and the norm of the residual, within which that is an eigenvalue.
pub(crate) struct Quotients {
    pub(crate) values: Vec<f64>,
    residuals: Vec<f64>,
}

impl Quotients {
    pub(crate) fn of(x: &Matrix, image: &Matrix) -> Self {
        let mut values = vec![0.0; x.cols()];
        let mut squares = vec![0.0; x.cols()];
        for i in 0..x.rows() {
            for (j, (own, imaged)) in x.row(i).iter().zip(image.row(i)).enumerate() {
                values[j] += own * imaged;
                squares[j] += imaged * imaged;
            }
        }
        let residual =
            |(value, square): (&f64, &f64)| (square - value * value).max(1e-12 * square).sqrt();
        Self {
            residuals: values.iter().zip(&squares).map(residual).collect(),
            values,
        }
    }

    /// How far apart two of them may lie.
    pub(crate) fn gap(&self, i: usize, j: usize) -> f64 {
        (self.values[i] - self.values[j])
            .abs()
            .max(self.residuals[i].max(self.residuals[j]))
    }

    /// How large one of them may be.
    pub(crate) fn size(&self, j: usize) -> f64 {
        self.values[j].hypot(self.residuals[j])
    }
}
