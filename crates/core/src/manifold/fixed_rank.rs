//! Matrices of one rank, with the Frobenius metric (Vandereycken 2013), retracted by projector splitting (Absil and
//! Oseledets 2015).

use ndarray::{ArrayView2, s};

use super::geometry::{Manifold, turn_columns};
use super::stiefel::{Stiefel, orthonormality_error};
use crate::Result;
use crate::error::ensure;
use crate::linalg::dense::square::symmetrize;
use crate::linalg::temporary::{Temporary, gram, product, solve};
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
fn plus_product(mut a: Temporary, sign: f64, b: &Matrix, small: &Matrix) -> Temporary {
    a.combine(1.0, &[(sign, &product(b, small))]);
    a
}

fn polar_factor(manifold: Stiefel, x: &Matrix) -> Temporary {
    let mut x = Temporary::copy(x);
    manifold.restore(&mut x);
    x
}

impl FixedRank {
    /// The `rows` by `cols` matrices of this rank.
    pub fn new(rows: usize, cols: usize, rank: usize) -> Result<Self> {
        ensure!(
            (1..=rows.min(cols)).contains(&rank),
            "a {rows} by {cols} matrix cannot have rank {rank}"
        );
        Ok(Self {
            left: Stiefel::new(rows, rank)?,
            right: Stiefel::new(cols, rank)?,
        })
    }

    /// `W` and `V` of a point, or the same parts of a gradient.
    ///
    /// # Panics
    /// If `whole` has fewer rows than `W`.
    pub fn factors<'m>(&self, whole: &'m Matrix) -> [ArrayView2<'m, f64>; 2] {
        let rows = self.left.rows();
        [
            whole.view().slice_move(s![..rows, ..]),
            whole.view().slice_move(s![rows.., ..]),
        ]
    }

    fn split(&self, whole: &Matrix) -> [Temporary; 2] {
        let mut rows = whole.padded();
        [self.left, self.right]
            .map(|factor| Temporary::take(&mut rows, factor.rows(), factor.cols()))
    }

    fn join(upper: &Matrix, lower: &Matrix, whole: &mut Matrix) {
        let (above, below) = whole.padded_mut().split_at_mut(upper.padded().len());
        above.copy_from_slice(upper.padded());
        below.copy_from_slice(lower.padded());
    }

    /// `U` and `P⁻¹`.
    fn decomposed(&self, w: &Matrix) -> (Temporary, Temporary) {
        let u = polar_factor(self.left, w);
        let inverse = solve(&gram(&u, w), &Temporary::identity(w.cols()));
        (u, inverse)
    }

    /// The projection at `x` of `Σ weight · left · rightᵀ`.
    fn tangent_part(&self, x: &Matrix, terms: &[(f64, &Matrix, &Matrix)]) -> Matrix {
        let [w, v] = self.split(x);
        let u = polar_factor(self.left, &w);
        let [mut a, mut b] = self.split(&x.zeros_like());
        for &(weight, left, right) in terms {
            a = plus_product(a, weight, left, &gram(right, &v));
            b = plus_product(b, weight, right, &gram(left, &u));
        }
        let mut tangent = x.zeros_like();
        Self::join(&a, &across(&v, b), &mut tangent);
        tangent
    }

    /// Stores the point `left · rightᵀ`.
    fn store(&self, left: &Matrix, right: &Matrix, out: &mut Matrix) {
        let v = polar_factor(self.right, right);
        Self::join(&product(left, &gram(right, &v)), &v, out);
    }
}

/// The part of `b` that is orthogonal to the columns of `v`.
fn across(v: &Matrix, b: Temporary) -> Temporary {
    let along = gram(v, &b);
    plus_product(b, -1.0, v, &along)
}

impl Manifold for FixedRank {
    fn shape(&self) -> (usize, usize) {
        (self.left.rows() + self.right.rows(), self.left.cols())
    }

    fn dimension(&self) -> usize {
        let (rows, rank) = self.shape();
        (rows - rank) * rank
    }

    /// The norm of a matrix whose entries are about 1.
    fn typical_distance(&self) -> f64 {
        (self.left.rows() as f64 * self.right.rows() as f64).sqrt()
    }

    fn restore(&self, x: &mut Matrix) {
        let [w, v] = self.split(x);
        self.store(&w, &v, x);
    }

    fn project(&self, x: &Matrix, tangent: &mut Matrix) {
        let [a, b] = self.split(tangent);
        Self::join(&a, &across(&self.split(x)[1], b), tangent);
    }

    fn turn_basis(&self, x: &mut Matrix) {
        turn_columns(x, 1);
    }

    fn extent(&self, x: &Matrix) -> Option<f64> {
        let [w, _] = self.split(x);
        Some(w.norm())
    }

    fn infeasibility(&self, x: &Matrix) -> f64 {
        orthonormality_error(&self.factors(x)[1].into())
    }

    /// The multipliers are the gradient's `B`, the multiplier of `VᵀV = I`, and then `U` and `P⁻¹`.
    fn riemannian_gradient(&self, x: &Matrix, gradient: &mut Matrix, multipliers: &mut Vec<f64>) {
        let [w, v] = self.split(x);
        let [in_w, in_v] = self.split(gradient);
        let mut normal = gram(&w, &in_w);
        normal.combine(1.0, &[(-1.0, &gram(&v, &in_v))]);
        symmetrize(&mut normal);
        let (u, inverse) = self.decomposed(&w);
        let b = product(&across(&v, in_v), &inverse);
        multipliers.clear();
        [&b, &normal, &u, &inverse]
            .iter()
            .for_each(|part| multipliers.extend(part.padded()));
        Self::join(&in_w, &b, gradient);
    }

    fn riemannian_hessian(
        &self,
        x: &Matrix,
        multipliers: &[f64],
        tangent: &Matrix,
        result: &mut Matrix,
    ) {
        let [w, v] = self.split(x);
        let [a, b] = self.split(tangent);
        let [in_w, in_v] = self.split(result);
        let mut kept = multipliers;
        let rank = v.cols();
        let [gradient, normal, u, inverse] =
            [v.rows(), rank, w.rows(), rank].map(|rows| Temporary::take(&mut kept, rows, rank));
        let turn = product(&b, &inverse);
        let lower = plus_product(
            plus_product(in_v, 1.0, &turn, &normal),
            -1.0,
            &gradient,
            &gram(&u, &a),
        );
        Self::join(
            &plus_product(in_w, -1.0, &u, &gram(&gradient, &turn)),
            &product(&across(&v, lower), &inverse),
            result,
        );
    }

    fn retract(&self, x: &Matrix, step: &[Term], out: &mut Matrix) {
        out.combine(0.0, step);
        let [w, v] = self.split(x);
        let [mut moved, b] = self.split(out);
        moved.combine(1.0, &[(1.0, &w)]);
        let old = polar_factor(self.left, &w);
        let new = polar_factor(self.left, &moved);
        self.store(
            &new,
            &plus_product(product(&v, &gram(&moved, &new)), 1.0, &b, &gram(&old, &new)),
            out,
        );
    }

    fn is_embedded(&self) -> bool {
        false
    }

    fn tangent_to_velocity(&self, x: &Matrix, tangent: &mut Matrix) {
        let [a, b] = self.split(tangent);
        let (_, inverse) = self.decomposed(&self.split(x)[0]);
        Self::join(&a, &product(&b, &inverse), tangent);
    }

    fn velocity_to_tangent(&self, x: &Matrix, velocity: &mut Matrix) {
        let [w, v] = self.split(x);
        let [of_w, of_v] = self.split(velocity);
        let a = plus_product(of_w, 1.0, &w, &gram(&of_v, &v));
        let stretch = gram(&polar_factor(self.left, &w), &w);
        Self::join(&a, &product(&across(&v, of_v), &stretch), velocity);
    }

    fn retraction_order(&self) -> usize {
        2
    }

    fn towards(&self, x: &Matrix, y: &Matrix) -> Matrix {
        let [[w, v], [their_w, their_v]] = [x, y].map(|point| self.split(point));
        self.tangent_part(x, &[(1.0, &their_w, &their_v), (-1.0, &w, &v)])
    }

    fn transport(&self, x: &Matrix, y: &Matrix, tangent: &Matrix) -> Matrix {
        let [w, v] = self.split(x);
        let [a, b] = self.split(tangent);
        self.tangent_part(y, &[(1.0, &a, &v), (1.0, &polar_factor(self.left, &w), &b)])
    }
}
