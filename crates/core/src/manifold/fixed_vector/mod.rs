//! The k-means manifold: orthonormal columns whose span holds the all-ones vector.

pub(super) mod packed;

use packed::{dimension, infeasibility};

use super::{Manifold, PackedFixedVector, Stiefel};
use crate::Result;
use crate::linalg::Matrix;
use crate::linalg::dense::packed::{pack, update};

/// Matrices with `XᵀX = I` and `XXᵀe = e`, where `e` is the all-ones vector.
///
/// Each operation works on a copy in a layout that suits it, and so allocates. A run on the built-in k-means
/// problem stays in that layout throughout.
#[derive(Clone, Copy, Debug)]
pub struct FixedVectorStiefel {
    rows: usize,
    cols: usize,
}

impl FixedVectorStiefel {
    /// `cols` orthonormal vectors in `rows` dimensions.
    pub fn new(rows: usize, cols: usize) -> Result<Self> {
        Stiefel::new(rows, cols).map(|_| Self { rows, cols })
    }

    #[doc(hidden)]
    pub fn packed(&self) -> PackedFixedVector {
        PackedFixedVector::new(self.rows, self.cols)
    }
}

impl Manifold for FixedVectorStiefel {
    fn shape(&self) -> (usize, usize) {
        (self.rows, self.cols)
    }

    fn dimension(&self) -> usize {
        dimension(self.rows, self.cols)
    }

    fn typical_distance(&self) -> f64 {
        (self.cols as f64).sqrt()
    }

    fn restore(&self, x: &mut Matrix) {
        update(x, |x| self.packed().restore(x));
    }

    fn project(&self, x: &Matrix, v: &mut Matrix) {
        update(v, |v| self.packed().project(&pack(x), v));
    }

    fn infeasibility(&self, x: &Matrix) -> f64 {
        infeasibility(x)
    }

    fn riemannian_gradient(&self, x: &Matrix, gradient: &mut Matrix, multipliers: &mut Vec<f64>) {
        update(gradient, |gradient| {
            self.packed()
                .riemannian_gradient(&pack(x), gradient, multipliers)
        });
    }

    fn riemannian_hessian(
        &self,
        x: &Matrix,
        multipliers: &[f64],
        v: &Matrix,
        product: &mut Matrix,
    ) {
        update(product, |product| {
            self.packed()
                .riemannian_hessian(&pack(x), multipliers, &pack(v), product)
        });
    }
}
