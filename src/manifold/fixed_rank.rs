//! Matrices of one rank, with the Frobenius metric (Vandereycken 2013), retracted by projector splitting (Absil and
//! Oseledets 2015).

use ndarray::{ArrayView2, s};

use super::geometry::Manifold;
use super::stiefel::{Stiefel, orthonormality_error};
use crate::Result;
use crate::error::ensure;
use crate::linalg::dense::square::{solve, symmetric_part};
use crate::linalg::dense::{gram, product};
use crate::linalg::{Matrix, Term};

/// Matrices `X = WVᵀ` with `VᵀV = I`, each held as `W` above `V` and never formed.
///
/// The cost must be the same for `WQ` and `VQ`, for every orthogonal `Q`. Its Euclidean derivatives are those of the
/// factors: a gradient `G` in `X` is `GV` above `GᵀW`. With the polar decomposition `W = UP`, the tangent vector
/// `AVᵀ + UBᵀ` is held as `A` above `B`, where `VᵀB = 0`.
#[derive(Clone, Copy, Debug)]
pub struct FixedRank {
    left: Stiefel,
    right: Stiefel,
}

/// `a + sign · b · small`.
fn plus_product(mut a: Matrix, sign: f64, b: &Matrix, small: &Matrix) -> Matrix {
    a.combine(1.0, &[(sign, &product(b, small))]);
    a
}

fn polar_factor(manifold: Stiefel, mut x: Matrix) -> Matrix {
    manifold.restore(&mut x);
    x
}

impl FixedRank {
    /// The `rows` by `cols` matrices of this rank.
    pub fn new(rows: usize, cols: usize, rank: usize) -> Result<Self> {
        ensure!((1..=rows.min(cols)).contains(&rank), "a {rows} by {cols} matrix cannot have rank {rank}");
        Ok(Self { left: Stiefel::new(rows, rank)?, right: Stiefel::new(cols, rank)? })
    }

    /// `W` and `V` of a point, or the same parts of a gradient.
    ///
    /// # Panics
    /// If `whole` has fewer rows than `W`.
    pub fn factors<'m>(&self, whole: &'m Matrix) -> [ArrayView2<'m, f64>; 2] {
        let rows = self.left.shape().0;
        [whole.view().slice_move(s![..rows, ..]), whole.view().slice_move(s![rows.., ..])]
    }

    fn split(&self, whole: &Matrix) -> [Matrix; 2] {
        self.factors(whole).map(Matrix::from)
    }

    fn join(upper: &Matrix, lower: &Matrix, whole: &mut Matrix) {
        let (above, below) = whole.padded_mut().split_at_mut(upper.padded().len());
        above.copy_from_slice(upper.padded());
        below.copy_from_slice(lower.padded());
    }

    /// `U` and `P⁻¹`.
    fn decomposed(&self, w: &Matrix) -> (Matrix, Matrix) {
        let u = polar_factor(self.left, w.clone());
        let inverse = solve(&gram(&u, w), &Matrix::from_fn(w.cols(), w.cols(), |i, j| f64::from(i == j)));
        (u, inverse)
    }

    /// Stores the point `left · rightᵀ`.
    fn store(&self, left: &Matrix, right: &Matrix, out: &mut Matrix) {
        let v = polar_factor(self.right, right.clone());
        Self::join(&product(left, &gram(right, &v)), &v, out);
    }
}

/// The part of `b` that is orthogonal to the columns of `v`.
fn across(v: &Matrix, b: Matrix) -> Matrix {
    let along = gram(v, &b);
    plus_product(b, -1.0, v, &along)
}

impl Manifold for FixedRank {
    fn shape(&self) -> (usize, usize) {
        (self.left.shape().0 + self.right.shape().0, self.left.shape().1)
    }

    fn dimension(&self) -> usize {
        let (rows, rank) = self.shape();
        (rows - rank) * rank
    }

    /// The norm of a matrix whose entries are about 1.
    fn typical_distance(&self) -> f64 {
        (self.left.shape().0 as f64 * self.right.shape().0 as f64).sqrt()
    }

    fn restore(&self, x: &mut Matrix) {
        let [w, v] = self.split(x);
        self.store(&w, &v, x);
    }

    fn project(&self, x: &Matrix, tangent: &mut Matrix) {
        let [a, b] = self.split(tangent);
        Self::join(&a, &across(&self.factors(x)[1].into(), b), tangent);
    }

    fn infeasibility(&self, x: &Matrix) -> f64 {
        orthonormality_error(&self.factors(x)[1].into())
    }

    /// The multipliers are the gradient's `B`, and then the multiplier of `VᵀV = I`.
    fn riemannian_gradient(&self, x: &Matrix, gradient: &mut Matrix, multipliers: &mut Vec<f64>) {
        let ([w, v], [in_w, in_v]) = (self.split(x), self.split(gradient));
        let mut normal = gram(&w, &in_w);
        normal.combine(1.0, &[(-1.0, &gram(&v, &in_v))]);
        let b = product(&across(&v, in_v), &self.decomposed(&w).1);
        *multipliers = [b.padded(), symmetric_part(&normal).padded()].concat();
        Self::join(&in_w, &b, gradient);
    }

    fn riemannian_hessian(&self, x: &Matrix, multipliers: &[f64], tangent: &Matrix, result: &mut Matrix) {
        let ([w, v], [a, b], [in_w, in_v]) = (self.split(x), self.split(tangent), self.split(result));
        let (mut gradient, mut normal) = (v.zeros_like(), Matrix::zeros(v.cols(), v.cols()));
        gradient.padded_mut().copy_from_slice(&multipliers[..v.padded().len()]);
        normal.padded_mut().copy_from_slice(&multipliers[v.padded().len()..]);
        let (u, inverse) = self.decomposed(&w);
        let turn = product(&b, &inverse);
        let lower = plus_product(plus_product(in_v, 1.0, &turn, &normal), -1.0, &gradient, &gram(&u, &a));
        Self::join(
            &plus_product(in_w, -1.0, &u, &gram(&gradient, &turn)),
            &product(&across(&v, lower), &inverse),
            result,
        );
    }

    fn retract(&self, x: &Matrix, step: &[Term], out: &mut Matrix) {
        out.combine(0.0, step);
        let ([w, v], [mut moved, b]) = (self.split(x), self.split(out));
        moved.combine(1.0, &[(1.0, &w)]);
        let (old, new) = (polar_factor(self.left, w), polar_factor(self.left, moved.clone()));
        self.store(&new, &plus_product(product(&v, &gram(&moved, &new)), 1.0, &b, &gram(&old, &new)), out);
    }

    fn is_embedded(&self) -> bool {
        false
    }

    fn tangent_to_velocity(&self, x: &Matrix, tangent: &mut Matrix) {
        let [a, b] = self.split(tangent);
        Self::join(&a, &product(&b, &self.decomposed(&self.factors(x)[0].into()).1), tangent);
    }

    fn velocity_to_tangent(&self, x: &Matrix, velocity: &mut Matrix) {
        let ([w, v], [of_w, of_v]) = (self.split(x), self.split(velocity));
        let (a, stretch) =
            (plus_product(of_w, 1.0, &w, &gram(&of_v, &v)), gram(&polar_factor(self.left, w.clone()), &w));
        Self::join(&a, &product(&across(&v, of_v), &stretch), velocity);
    }
}
