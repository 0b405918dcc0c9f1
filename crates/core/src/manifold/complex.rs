//! Manifolds of complex matrices, through their real representation: each entry `a + ib` as the block `[a b; −b a]`.

use super::geometry::Manifold;
use super::{Grassmann, Oblique, PositiveDefinite, Stiefel};
use crate::Result;
use crate::error::ensure;
use crate::linalg::{Matrix, Term};

/// A manifold of complex matrices, whose real and imaginary parts alternate along each row of a [`Matrix`].
///
/// A Euclidean gradient has the same layout: the derivatives by each real part and by each imaginary part.
pub struct Complex {
    /// Its formulas are sums of products and transposes, which keep the blocks' form.
    real: Box<dyn Manifold>,
    dimension: usize,
    /// Whether `Z` and `ZQ` are one point, for every unitary `Q`.
    is_quotient: bool,
}

fn represented(z: &Matrix) -> Matrix {
    Matrix::from_fn(2 * z.rows(), z.cols(), |i, j| match (i % 2, j % 2) {
        (0, _) => z[(i / 2, j)],
        (_, 0) => -z[(i / 2, j + 1)],
        _ => z[(i / 2, j - 1)],
    })
}

/// The reverse.
fn compact(real: &Matrix) -> Matrix {
    Matrix::from_fn(real.rows() / 2, real.cols(), |i, j| real[(2 * i, j)])
}

/// Has `change` work on the real representation of `z`.
fn change_represented(z: &mut Matrix, change: impl FnOnce(&mut Matrix)) {
    let mut real = represented(z);
    change(&mut real);
    (0..z.rows()).for_each(|i| z.row_mut(i).copy_from_slice(real.row(2 * i)));
}

impl Complex {
    /// Columns of `size` numbers of modulus 1, which in this layout are unit rows.
    pub fn circle(size: usize) -> Oblique {
        Oblique::new(size, 2)
    }

    /// Matrices with `ZᴴZ = I`.
    pub fn stiefel(rows: usize, cols: usize) -> Result<Self> {
        ensure!(
            (1..=rows).contains(&cols),
            "the rank must be between 1 and n = {rows}, not {cols}"
        );
        Ok(Self {
            real: Box::new(Stiefel::new(2 * rows, 2 * cols)?),
            dimension: (2 * rows - cols) * cols,
            is_quotient: false,
        })
    }

    /// The same, for a cost that depends on the columns' span alone.
    pub fn grassmann(rows: usize, cols: usize) -> Result<Self> {
        let dimension = Self::stiefel(rows, cols)?.dimension - cols * cols;
        Ok(Self {
            real: Box::new(Grassmann::new(2 * rows, 2 * cols)?),
            dimension,
            is_quotient: true,
        })
    }

    /// The unitary group.
    pub fn unitary(size: usize) -> Result<Self> {
        Self::stiefel(size, size)
    }

    /// Hermitian positive definite matrices `LLᴴ`, held as [`PositiveDefinite`] holds real ones.
    pub fn positive_definite(size: usize, has_unit_determinant: bool) -> Result<Self> {
        let real = PositiveDefinite::new(2 * size)?;
        let real = Box::new(if has_unit_determinant {
            real.with_unit_determinant()
        } else {
            real
        });
        Ok(Self {
            real,
            dimension: size * size - usize::from(has_unit_determinant),
            is_quotient: true,
        })
    }
}

impl Manifold for Complex {
    fn shape(&self) -> (usize, usize) {
        (self.real.rows() / 2, self.real.cols())
    }

    fn dimension(&self) -> usize {
        self.dimension
    }

    fn typical_distance(&self) -> f64 {
        self.real.typical_distance()
    }

    fn longest_step(&self) -> f64 {
        self.real.longest_step()
    }

    fn restore(&self, x: &mut Matrix) {
        change_represented(x, |x| self.real.restore(x));
    }

    fn project(&self, x: &Matrix, v: &mut Matrix) {
        change_represented(v, |v| self.real.project(&represented(x), v));
    }

    fn turn_basis(&self, x: &mut Matrix) {
        if self.is_quotient {
            // The real and the imaginary parts turn alike, and then the first column is multiplied by i.
            super::geometry::turn_columns(x, 2);
            for i in 0..x.rows() {
                x.row_mut(i).swap(0, 1);
                x[(i, 0)] *= -1.0;
            }
        }
    }

    fn infeasibility(&self, x: &Matrix) -> f64 {
        self.real.infeasibility(&represented(x)) / std::f64::consts::SQRT_2
    }

    fn riemannian_gradient(&self, x: &Matrix, gradient: &mut Matrix, multipliers: &mut Vec<f64>) {
        change_represented(gradient, |gradient| {
            self.real
                .riemannian_gradient(&represented(x), gradient, multipliers)
        });
    }

    fn riemannian_hessian(
        &self,
        x: &Matrix,
        multipliers: &[f64],
        v: &Matrix,
        product: &mut Matrix,
    ) {
        change_represented(product, |product| {
            self.real
                .riemannian_hessian(&represented(x), multipliers, &represented(v), product)
        });
    }

    fn retract(&self, x: &Matrix, step: &[Term], out: &mut Matrix) {
        out.combine(0.0, step);
        let step = represented(out);
        change_represented(out, |out| {
            self.real.retract(&represented(x), &[(1.0, &step)], out)
        });
        // After a long step the real retraction keeps the complex structure only to a few digits less.
        if step.norm() > self.typical_distance() {
            self.restore(out);
        }
    }

    fn is_embedded(&self) -> bool {
        self.real.is_embedded()
    }

    fn tangent_to_velocity(&self, x: &Matrix, v: &mut Matrix) {
        change_represented(v, |v| self.real.tangent_to_velocity(&represented(x), v));
    }

    fn velocity_to_tangent(&self, x: &Matrix, v: &mut Matrix) {
        change_represented(v, |v| self.real.velocity_to_tangent(&represented(x), v));
    }

    fn retraction_order(&self) -> usize {
        2
    }

    fn exp(&self, x: &Matrix, v: &Matrix) -> Option<Matrix> {
        self.real
            .exp(&represented(x), &represented(v))
            .as_ref()
            .map(compact)
    }

    fn log(&self, x: &Matrix, y: &Matrix) -> Option<Matrix> {
        self.real
            .log(&represented(x), &represented(y))
            .as_ref()
            .map(compact)
    }

    fn transport(&self, x: &Matrix, y: &Matrix, v: &Matrix) -> Matrix {
        compact(
            &self
                .real
                .transport(&represented(x), &represented(y), &represented(v)),
        )
    }
}
