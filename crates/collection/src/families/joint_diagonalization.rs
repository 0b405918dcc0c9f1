//! The orthogonal `X` that makes every `XᵀCₖX` diagonal, by the squares of the other entries (Cardoso and Souloumiac 1996;
//! Theis, Cason and Absil 2009). The `Cₖ` share their eigenvectors, and have Gaussian eigenvalues.

use rdrsom_core::linalg::dense;
use rdrsom_core::linalg::dense::square::symmetrize;
use rdrsom_core::linalg::random::{Rng, gaussian_matrix};
use rdrsom_core::linalg::temporary::{Temporary, gram, product};
use rdrsom_core::manifold::{Manifold, Stiefel};
use rdrsom_core::{Matrix, Result};

use crate::family::Case;
use crate::generate::{composed, orthonormal};
use crate::instance::{Data, Instance, ReferenceKind};
use crate::model::{Model, instance};
use crate::standard::Standard;

pub(super) const FAMILY: Standard = Standard {
    name: "joint-diagonalization",
    summary: "One basis that diagonalises several matrices, on the orthogonal group",
    cases: [
        ["n=16 matrices=16", "n=32 matrices=4"],
        ["n=48 matrices=16", "n=96 matrices=4"],
        ["n=160 matrices=16", "n=320 matrices=4"],
    ],
    build,
};

struct JointDiagonalization {
    manifold: Stiefel,
    matrices: Vec<Matrix>,
}

fn off_diagonal(mut matrix: Temporary) -> Temporary {
    (0..matrix.rows()).for_each(|i| matrix[(i, i)] = 0.0);
    matrix
}

impl JointDiagonalization {
    /// Each `CₖX`, with the off-diagonal part of `XᵀCₖX`.
    fn cached(&self, mut cache: &[f64]) -> impl Iterator<Item = [Temporary; 2]> {
        self.matrices.iter().map(move |c| [(); 2].map(|()| Temporary::take(&mut cache, c.rows(), c.rows())))
    }
}

impl Model for JointDiagonalization {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn cost(&self, x: &Matrix, _: &mut Matrix, cache: &mut Vec<f64>) -> f64 {
        let square = |c: &Matrix| {
            let image = product(c, x);
            let off = off_diagonal(gram(x, &image));
            cache.extend(image.padded());
            cache.extend(off.padded());
            off.dot(&off)
        };
        self.matrices.iter().map(square).sum()
    }

    fn finish_gradient(&self, _: &Matrix, cache: &mut Vec<f64>, gradient: &mut Matrix) {
        gradient.padded_mut().fill(0.0);
        self.cached(cache).for_each(|[image, off]| dense::add_times(&image, &off, gradient));
        gradient.combine(4.0, &[]);
    }

    fn hessian(&self, _: &Matrix, cache: &[f64], v: &Matrix, result: &mut Matrix) {
        result.padded_mut().fill(0.0);
        for (c, [image, off]) in self.matrices.iter().zip(self.cached(cache)) {
            let mut change = off_diagonal(gram(v, &image));
            symmetrize(&mut change);
            change.combine(2.0, &[]);
            dense::add_times(&product(c, v), &off, result);
            dense::add_times(&image, &change, result);
        }
        result.combine(4.0, &[]);
    }

    fn data(&self) -> Vec<(&'static str, Data)> {
        let n = self.manifold.shape().0;
        vec![("C", Data::Dense(Matrix::from_fn(n * self.matrices.len(), n, |i, j| self.matrices[i / n][(i % n, j)])))]
    }
}

fn build(case: &Case, rng: &mut Rng) -> Result<Instance<'static>> {
    let (n, count) = (case.count("n")?, case.count("matrices")?);
    let (vectors, spectra) = (orthonormal(n, n, rng)?, gaussian_matrix(count, n, rng));
    let matrices =
        (0..count).map(|k| dense::square::symmetric_part(&composed(&vectors, spectra.row(k), &vectors))).collect();
    let model = JointDiagonalization { manifold: Stiefel::new(n, n)?, matrices };
    Ok(instance(model).with_optimum(ReferenceKind::Planted, 0.0))
}
