//! How many eigenvalues of a sparse symmetric matrix are negative, by Sylvester's law and the signs of D in LDLᵀ.

use faer::Side;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{factorize_symbolic_cholesky, simplicial};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use sprs::{CsMat, TriMat};

fn pattern(matrix: &CsMat<f64>) -> SymbolicSparseColMatRef<'_, usize> {
    let starts = matrix.indptr().into_raw_storage();
    SymbolicSparseColMatRef::new_checked(
        matrix.rows(),
        matrix.cols(),
        starts,
        None,
        matrix.indices(),
    )
}

/// The upper triangle by columns, in the order that keeps its factor sparse.
fn ordered(matrix: &CsMat<f64>) -> Option<CsMat<f64>> {
    let symbolic = factorize_symbolic_cholesky(
        pattern(matrix),
        Side::Upper,
        Default::default(),
        Default::default(),
    )
    .ok()?;
    let (_, places) = symbolic.perm()?.arrays();
    let mut upper = TriMat::new(matrix.shape());
    for (&value, (i, j)) in matrix.iter().filter(|&(_, (i, j))| places[i] <= places[j]) {
        upper.add_triplet(places[i], places[j], value);
    }
    Some(upper.to_csc())
}

/// None if a pivot is zero.
pub fn negative_eigenvalues(matrix: &CsMat<f64>) -> Option<usize> {
    let upper = ordered(matrix)?;
    let size = upper.rows();
    let scratch = simplicial::prefactorize_symbolic_cholesky_scratch::<usize>(size, upper.nnz())
        .or(simplicial::factorize_simplicial_symbolic_cholesky_scratch::<usize>(size))
        .or(simplicial::factorize_simplicial_numeric_ldlt_scratch::<
            usize,
            f64,
        >(size));
    let mut buffer = MemBuffer::new(scratch);
    let stack = MemStack::new(&mut buffer);
    let mut parents = vec![0; size];
    let mut counts = vec![0; size];
    let tree = simplicial::prefactorize_symbolic_cholesky(
        &mut parents,
        &mut counts,
        pattern(&upper),
        stack,
    );
    let symbolic =
        simplicial::factorize_simplicial_symbolic_cholesky(pattern(&upper), tree, &counts, stack)
            .ok()?;
    let mut factor = vec![0.0; symbolic.len_val()];
    let values = SparseColMatRef::new(pattern(&upper), upper.data());
    simplicial::factorize_simplicial_numeric_ldlt(
        &mut factor,
        values,
        Default::default(),
        &symbolic,
        stack,
    )
    .ok()?;
    Some(
        symbolic.col_ptr()[..size]
            .iter()
            .filter(|&&first| factor[first] < 0.0)
            .count(),
    )
}
