//! The orthogonal `X` that makes every `XᵀCₖX` diagonal, by the squares of the other entries (Cardoso and Souloumiac 1996;
//! Theis, Cason and Absil 2009). The `Cₖ` share their eigenvectors, and have Gaussian eigenvalues.

use rdrsom_core::linalg::dense::{self, Rows};
use rdrsom_core::linalg::parallel::tiled_loop::TiledLoop;
use rdrsom_core::linalg::random::{Rng, gaussian_matrix};
use rdrsom_core::linalg::{vector, with_scratch};
use rdrsom_core::manifold::{Manifold, Stiefel};
use rdrsom_core::{Matrix, Result};

use crate::family::Case;
use crate::generate::{composed, orthonormal};
use crate::instance::{Data, Instance};
use crate::model::{Model, Shared};
use crate::preconditioning::{Quotients, measuring};
use crate::protocol::ReferenceKind;
use crate::standard::Standard;

pub(super) const FAMILY: Standard = Standard {
    name: "joint-diagonalization",
    summary: "One basis that diagonalises several matrices, on the orthogonal group",
    cases: [
        ["n=16 matrices=16", "n=32 matrices=4"],
        ["n=48 matrices=16", "n=96 matrices=4"],
        ["n=160 matrices=16", "n=320 matrices=4"],
    ],
    arrays: &["4 n n matrices"],
    build,
};

struct JointDiagonalization {
    manifold: Stiefel,
    matrices: Vec<Matrix>,
}

fn clear_diagonal(square: &mut [f64], stride: usize) {
    square
        .iter_mut()
        .step_by(stride + 1)
        .for_each(|entry| *entry = 0.0);
}

impl JointDiagonalization {
    /// One matrix is one task.
    fn pass(&self, x: &Matrix) -> TiledLoop {
        TiledLoop::over_tasks(self.matrices.len(), x.rows().pow(3) / 4)
    }

    /// Sets `result` to four times what `add` sums over the matrices. It gets `Cₖ`, `CₖX` and the off-diagonal part of `XᵀCₖX`.
    fn sum_over_matrices(
        &self,
        cache: &[f64],
        result: &mut Matrix,
        add: impl Fn([Rows; 3], &mut [f64]) + Sync,
    ) {
        let n = result.rows();
        let len = result.padded().len();
        self.pass(result)
            .run([], result.padded_mut(), |tasks, [], sums| {
                for k in tasks {
                    let (image, off) = cache[2 * k * len..][..2 * len].split_at(len);
                    add(
                        [self.matrices[k].padded(), image, off].map(|values| Rows::new(values, n)),
                        sums,
                    );
                }
            });
        result.combine(4.0, &[]);
    }
}

impl Model for JointDiagonalization {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn cost(&self, x: &Matrix, _: &mut Matrix, cache: &mut Vec<f64>) -> f64 {
        let n = x.rows();
        let len = x.padded().len();
        let mut total = [0.0];
        cache.resize(2 * len * self.matrices.len(), 0.0);
        self.pass(x)
            .run([cache], &mut total, |tasks, [cache], sums| {
                for (c, own) in self.matrices[tasks]
                    .iter()
                    .zip(cache.chunks_exact_mut(2 * len))
                {
                    let (image, off) = own.split_at_mut(len);
                    let rows = Rows::new(x.padded(), n);
                    dense::add_product(Rows::new(c.padded(), n), rows, image);
                    dense::add_upper_gram(rows, Rows::new(image, n), off);
                    dense::mirror_upper(off, n);
                    clear_diagonal(off, x.stride());
                    sums[0] += vector::dot(off, off);
                }
            });
        total[0]
    }

    fn finish_gradient(&self, _: &Matrix, cache: &mut Vec<f64>, gradient: &mut Matrix) {
        self.sum_over_matrices(cache, gradient, |[_, image, off], sums| {
            dense::add_product(image, off, sums)
        });
    }

    fn hessian(&self, _: &Matrix, cache: &[f64], v: &Matrix, result: &mut Matrix) {
        let n = v.rows();
        let rows = Rows::new(v.padded(), v.cols());
        self.sum_over_matrices(cache, result, |[c, image, off], sums| {
            with_scratch(2 * sums.len(), |scratch| {
                let (turned, change) = scratch.split_at_mut(sums.len());
                dense::add_product(c, rows, turned);
                dense::add_upper_gram(rows, image, change);
                dense::add_upper_gram(image, rows, change);
                dense::mirror_upper(change, n);
                clear_diagonal(change, v.stride());
                dense::add_product(Rows::new(turned, n), off, sums);
                dense::add_product(image, Rows::new(change, n), sums);
            });
        });
    }

    fn data(&self) -> Vec<(&'static str, Data)> {
        let n = self.manifold.rows();
        vec![(
            "C",
            Data::Dense(Matrix::from_fn(n * self.matrices.len(), n, |i, j| {
                self.matrices[i / n][(i % n, j)]
            })),
        )]
    }
}

/// The Hessian's diagonal in the plane of each two columns. The cost keeps it from zero while the matrices are not diagonal.
fn plane_curvatures(matrices: &[Matrix], x: &Matrix) -> Matrix {
    let n = x.rows();
    let diagonals: Vec<Vec<f64>> = matrices
        .iter()
        .map(|c| Quotients::of(x, &dense::product(c, x)).values)
        .collect();
    let total: f64 = matrices.iter().map(|c| c.dot(c)).sum();
    let cost = (total
        - diagonals
            .iter()
            .flatten()
            .map(|entry| entry * entry)
            .sum::<f64>())
    .max(1e-12 * total);
    let spread = |i: usize, j: usize| {
        diagonals
            .iter()
            .map(|diagonal| (diagonal[i] - diagonal[j]).powi(2))
            .sum::<f64>()
    };
    Matrix::from_fn(n, n, |i, j| spread(i, j) + 4.0 * cost / (n * n) as f64)
}

fn precondition(curvatures: &Matrix, x: &Matrix, v: &Matrix, result: &mut Matrix) {
    let mut turn = dense::gram(x, v);
    turn.view_mut()
        .zip_mut_with(&curvatures.view(), |entry, curvature| *entry /= curvature);
    dense::multiply(x, &turn, result);
}

fn build(case: &Case, rng: &mut Rng) -> Result<Instance<'static>> {
    let n = case.count("n")?;
    let count = case.count("matrices")?;
    let vectors = orthonormal(n, n, rng)?;
    let spectra = gaussian_matrix(count, n, rng);
    let matrices = (0..count)
        .map(|k| dense::square::symmetric_part(&composed(&vectors, spectra.row(k), &vectors)))
        .collect();
    let model = Shared::new(JointDiagonalization {
        manifold: Stiefel::new(n, n)?,
        matrices,
    });
    Ok(model
        .instance()
        .with_optimum(ReferenceKind::Planted, 0.0)
        .with_preconditioner(move |_| {
            let model = model.clone();
            Ok(measuring(
                move |x| plane_curvatures(&model.0.matrices, x),
                precondition,
            ))
        }))
}
