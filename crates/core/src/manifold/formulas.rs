//! Geodesics of spheres and of matrices with orthonormal columns, which several manifolds share.

use ndarray::s;

use crate::linalg::dense::square::{symmetric_part, transposed};
use crate::linalg::dense::{gram, product};
use crate::linalg::{Matrix, Term};
use crate::symmetric;

/// Nearer than this to a half turn, the shortest way is lost in rounding.
const HALF_TURN_MARGIN: f64 = 1e-10;

/// `Σ terms`, of which there must be one at least.
pub(crate) fn sum(terms: &[Term]) -> Matrix {
    let (_, first) = terms[0];
    let mut total = first.zeros_like();
    total.combine(0.0, terms);
    total
}

/// `function(t) / t`, for a function whose slope at zero is 1.
pub(super) fn over_argument(function: fn(f64) -> f64, t: f64) -> f64 {
    if t < 1e-8 { 1.0 } else { function(t) / t }
}

/// Applies `formula` to each block of so many rows, and stacks the results.
pub(super) fn blockwise<const N: usize>(
    rows: usize,
    operands: [&Matrix; N],
    formula: impl Fn([&Matrix; N]) -> Option<Matrix>,
) -> Option<Matrix> {
    let mut result = operands[0].zeros_like();
    for first in (0..result.rows()).step_by(rows) {
        let block = s![first..first + rows, ..];
        let blocks = operands.map(|whole| Matrix::from(whole.view().slice(block)));
        result
            .view_mut()
            .slice_mut(block)
            .assign(&formula(blocks.each_ref())?.view());
    }
    Some(result)
}

pub(super) fn sphere_exp(x: &Matrix, v: &Matrix) -> Matrix {
    let angle = v.norm();
    let end = sum(&[(angle.cos(), x), (over_argument(f64::sin, angle), v)]);
    sum(&[(end.norm().recip(), &end)])
}

/// The nearest matrix with orthonormal columns. Geodesics need it, or rounding grows from each step to the next.
pub(super) fn orthonormalized(x: &Matrix) -> Matrix {
    product(x, &crate::symmetric::inverse_sqrt(&gram(x, x)))
}

pub(super) fn sphere_log(x: &Matrix, y: &Matrix) -> Option<Matrix> {
    let cosine = x.dot(y);
    let mut across = sum(&[(1.0, y), (-1.0, x)]);
    across.combine(1.0, &[(-x.dot(&across), x)]);
    let sine = across.norm();
    across.combine(
        if sine > 0.0 {
            sine.atan2(cosine) / sine
        } else {
            1.0
        },
        &[],
    );
    (cosine > 0.0 || sine > HALF_TURN_MARGIN).then_some(across)
}

/// The parallel transport, or between opposite points the vector as it is.
pub(super) fn sphere_transport(x: &Matrix, y: &Matrix, v: &Matrix) -> Matrix {
    let share = y.dot(v) / (1.0 + x.dot(y)).max(HALF_TURN_MARGIN);
    sum(&[(1.0, v), (-share, x), (-share, y)])
}

/// The exponential of any square matrix, by scaling and squaring its Taylor series.
fn exponential(a: &Matrix) -> Matrix {
    const TERMS: i32 = 14;
    let halvings = (a.norm().log2().ceil() + 1.0).clamp(0.0, 60.0) as i32;
    let identity = Matrix::identity(a.rows());
    let horner = |series: Matrix, k: i32| {
        sum(&[
            (1.0, &identity),
            (0.5f64.powi(halvings) / f64::from(k), &product(a, &series)),
        ])
    };
    let series = (1..=TERMS).rev().fold(identity.clone(), horner);
    (0..halvings).fold(series, |power, _| product(&power, &power))
}

/// `[X V] · exp [A −S; I A] · [I; 0] · exp(−A)`, where `A = XᵀV` and `S = VᵀV` (Edelman, Arias and Smith 1998, 2.2.2).
pub(super) fn stiefel_exp(x: &Matrix, v: &Matrix) -> Matrix {
    let p = x.cols();
    let turn = gram(x, v);
    if x.rows() == p {
        return orthonormalized(&product(x, &exponential(&turn)));
    }
    let square = gram(v, v);
    let generator = Matrix::from_fn(2 * p, 2 * p, |i, j| match (i < p, j < p) {
        (true, false) => -square[(i, j - p)],
        (false, true) => f64::from(i - p == j),
        _ => turn[(i % p, j % p)],
    });
    let flow = exponential(&generator);
    let half = |first: usize| Matrix::from_fn(p, p, |i, j| flow[(first + i, j)]);
    let moved = sum(&[(1.0, &product(x, &half(0))), (1.0, &product(v, &half(p)))]);
    orthonormalized(&product(&moved, &exponential(&sum(&[(-1.0, &turn)]))))
}

/// There is a formula only for one column, and for square matrices.
pub(super) fn stiefel_log(x: &Matrix, y: &Matrix) -> Option<Matrix> {
    if x.cols() == 1 {
        return sphere_log(x, y);
    } else if x.rows() > x.cols() {
        return None;
    }
    // The symmetric part of a rotation has the cosines of its angles, and the skew part their sines.
    let rotation = gram(x, y);
    let cosines = symmetric_part(&rotation);
    let sines = sum(&[(1.0, &rotation), (-1.0, &cosines)]);
    let angle_over_sine = |cosine: f64| match 1.0 + cosine > HALF_TURN_MARGIN {
        true => over_argument(f64::sin, cosine.min(1.0).acos()).recip(),
        false => f64::NAN,
    };
    let logarithm = product(&sines, &symmetric::apply(&cosines, angle_over_sine));
    Some(product(x, &logarithm)).filter(Matrix::is_finite)
}

/// `V · function(√(VᵀV)) / √(VᵀV)`, which applies the function to each singular value.
pub(super) fn with_singular_values(v: &Matrix, function: fn(f64) -> f64) -> Matrix {
    product(
        v,
        &symmetric::apply(&gram(v, v), |square| {
            over_argument(function, square.max(0.0).sqrt())
        }),
    )
}

/// The orthogonal `Q` for which a square `A` is `(AAᵀ)^½ Q`.
pub(super) fn orthogonal_factor(a: &Matrix) -> Matrix {
    product(&symmetric::inverse_sqrt(&product(a, &transposed(a))), a)
}
