//! A user's positive definite matrix as a preconditioner.

use rdrsom_core::error::ensure;
use rdrsom_core::linalg::sparse::Adjacency;
use rdrsom_core::manifold::Manifold;
use rdrsom_core::{Error, Matrix, Result};

use super::cholesky::Cholesky;

/// Two entries are each other's mirror image to this share of their diagonal entries' size.
const SYMMETRY: f64 = 1e-6;

/// A sparse symmetric positive definite matrix, factored once.
pub struct Factored {
    size: usize,
    cholesky: Cholesky,
}

impl Factored {
    /// From the row, the column and the value of each entry, on both sides of the diagonal. Entries at one place add up.
    pub fn new(
        size: usize,
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        let mut triplets = sprs::TriMat::new((size, size));
        for (i, j, value) in entries {
            ensure!(
                i.max(j) < size,
                "the entry ({i}, {j}) is outside a matrix of {size} rows"
            );
            ensure!(
                value.is_finite(),
                "the matrix has an entry that is not finite, at ({i}, {j})"
            );
            triplets.add_triplet(i, j, value);
        }
        let matrix: sprs::CsMat<f64> = triplets.to_csr();
        let entry = |i: usize, j: usize| matrix.get(i, j).copied().unwrap_or(0.0);
        let diagonal: Vec<f64> = (0..size).map(|i| entry(i, i)).collect();
        let indefinite = || Error::Invalid("the matrix is not positive definite".into());
        if size == 0 || diagonal.iter().any(|&value| value <= 0.0) {
            return Err(indefinite());
        }
        let mut upper = Vec::new();
        for (&value, (i, j)) in &matrix {
            let is_mirrored =
                (value - entry(j, i)).abs() <= SYMMETRY * diagonal[i].sqrt() * diagonal[j].sqrt();
            ensure!(is_mirrored, "the matrix is not symmetric, at ({i}, {j})");
            upper.extend((i < j).then_some((i, j, value)));
        }
        let cholesky = Cholesky::analyse(
            &Adjacency::from_edges(size, upper.into_iter()),
            f64::INFINITY,
        );
        let mut cholesky = cholesky.ok_or(Error::Invalid(
            "the matrix's factor would not fit in memory".into(),
        ))?;
        cholesky
            .factor(&diagonal, 0.0)
            .then_some(Self { size, cholesky })
            .ok_or_else(indefinite)
    }

    /// Its inverse times `right`, which must have as many rows.
    pub fn solve(&self, right: &Matrix) -> Matrix {
        self.cholesky.solve(right)
    }

    /// Applies its inverse to the tangent `v` at `x`: to each column if `x` has as many rows, and else to all the entries.
    #[doc(hidden)]
    pub fn precondition(
        &self,
        manifold: &dyn Manifold,
        x: &Matrix,
        v: &Matrix,
        result: &mut Matrix,
    ) {
        let (rows, cols) = x.shape();
        let inverse = |v: &mut Matrix| {
            if self.size == rows {
                *v = self.solve(v);
            } else {
                let solved = self.solve(&Matrix::from_fn(self.size, 1, |k, _| {
                    v[(k / cols, k % cols)]
                }));
                *v = Matrix::from_fn(rows, cols, |i, j| solved[(i * cols + j, 0)]);
            }
        };
        result.clone_from(v);
        manifold.precondition_by(x, result, &inverse);
    }

    /// Its inverse, for [`Problem::with_preconditioner`](rdrsom_core::solver::Problem::with_preconditioner). It acts on each
    /// column of a point that has as many rows, and otherwise on all a point's entries, row by row.
    pub fn on<'a>(
        self,
        manifold: &'a dyn Manifold,
    ) -> Result<impl Fn(&Matrix, &Matrix, &mut Matrix) + Sync + 'a> {
        let (rows, cols) = manifold.shape();
        ensure!(
            self.size == rows || self.size == rows * cols,
            "the preconditioner has {} rows, and a point has {rows} rows and {} entries",
            self.size,
            rows * cols
        );
        Ok(move |x: &Matrix, v: &Matrix, result: &mut Matrix| {
            self.precondition(manifold, x, v, result)
        })
    }
}
