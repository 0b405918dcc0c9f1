//! The factorisations without a system library. Each runs on one thread, so that results do not depend on the count.
//!
//! A search that magnifies the last digits uses these in every build, so that its path is not that of an OpenBLAS kernel.
#![cfg_attr(feature = "openblas", allow(dead_code))]

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::{Mat, Par};
use faer_ext::IntoNdarray;
use rdrsom_core::linalg::{Matrix, vector};

pub const BACKEND: &str = "faer";

///
/// # Safety
/// As for the form that has OpenBLAS.
#[allow(unsafe_code)]
pub unsafe fn end_blas_threads() {}

fn decompose(symmetric: &Matrix, vectors: Option<&mut Mat<f64>>) -> Option<Vec<f64>> {
    let size = Some(symmetric.rows()).filter(|&size| size > 0 && symmetric.is_finite())?;
    // LAPACK scales its operand, and faer does not.
    let scale = symmetric
        .padded()
        .iter()
        .fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
    let operand = Mat::from_fn(size, size, |i, j| symmetric[(i, j)] / scale);
    let mut values = Diag::zeros(size);
    let wanted = if vectors.is_some() {
        ComputeEigenvectors::Yes
    } else {
        ComputeEigenvectors::No
    };
    let mut scratch = MemBuffer::new(self_adjoint_evd_scratch::<f64>(
        size,
        wanted,
        Par::Seq,
        Default::default(),
    ));
    let vectors = vectors.map(Mat::as_mut);
    let stack = MemStack::new(&mut scratch);
    self_adjoint_evd(
        operand.as_ref(),
        values.as_mut(),
        vectors,
        Par::Seq,
        stack,
        Default::default(),
    )
    .ok()?;
    Some((0..size).map(|k| scale * values[k]).collect())
}

/// The eigenvalues of a symmetric matrix in ascending order, and its eigenvectors as columns.
pub fn eigenpairs(symmetric: &Matrix) -> Option<(Vec<f64>, Matrix)> {
    let mut vectors = Mat::zeros(symmetric.rows(), symmetric.rows());
    Some((
        decompose(symmetric, Some(&mut vectors))?,
        vectors.as_ref().into_ndarray().into(),
    ))
}

/// The eigenvalues of a symmetric matrix in ascending order.
pub fn eigenvalues(symmetric: &Matrix) -> Option<Vec<f64>> {
    decompose(symmetric, None)
}

/// An orthonormal basis of the columns of a tall matrix, by two rounds of Gram–Schmidt.
pub fn orthonormal_basis(tall: &Matrix) -> Option<Matrix> {
    let mut columns: Vec<Vec<f64>> = Vec::new();
    for mut column in tall
        .view()
        .columns()
        .into_iter()
        .map(|column| column.to_vec())
    {
        for _ in 0..2 {
            for unit in &columns {
                let along = vector::dot(unit, &column);
                column
                    .iter_mut()
                    .zip(unit)
                    .for_each(|(value, unit)| *value -= along * unit);
            }
            let norm =
                Some(vector::dot(&column, &column).sqrt()).filter(|norm| norm.is_normal())?;
            column.iter_mut().for_each(|value| *value /= norm);
        }
        columns.push(column);
    }
    Some(Matrix::from_fn(tall.rows(), tall.cols(), |i, j| {
        columns[j][i]
    }))
}
