//! The factorisations from LAPACK.

use std::sync::{LazyLock, Once};

use ndarray_linalg::{AllocatedArray, Eigh, Lapack, QR, UPLO};
use rdrsom_core::linalg::{Matrix, memory};

use super::portable;

pub const BACKEND: &str = "openblas";

unsafe extern "C" {
    safe fn openblas_set_num_threads(count: std::ffi::c_int);
}

/// Results must not depend on the thread count.
fn keep_blas_on_one_thread() {
    static SINGLE_THREAD: Once = Once::new();
    SINGLE_THREAD.call_once(|| openblas_set_num_threads(1));
}

/// Ends the threads that OpenBLAS starts as it loads. They would spin for a tenth of a second, and slow whichever solver
/// runs first.
///
/// # Safety
/// No other thread may be inside OpenBLAS, so this is for a program's start and not for the library.
pub unsafe fn end_blas_threads() {
    keep_blas_on_one_thread();
    #[cfg(target_os = "linux")]
    // SAFETY: only threaded builds have this function, which takes no argument and is what they call before a fork.
    unsafe {
        let symbol = libc::dlsym(libc::RTLD_DEFAULT, c"blas_thread_shutdown_".as_ptr());
        if !symbol.is_null() {
            std::mem::transmute::<*mut libc::c_void, extern "C" fn() -> libc::c_int>(symbol)();
        }
    }
}

/// OpenBLAS reserves 128 MB of addresses for a call, and where it cannot, it tries again for ever.
fn could_hang() -> bool {
    static IS_LIMITED: LazyLock<bool> = LazyLock::new(|| memory::address_space_limit().is_some());
    *IS_LIMITED
}

/// Copies the matrix for LAPACK.
fn operand(matrix: &Matrix) -> Option<ndarray::Array2<f64>> {
    keep_blas_on_one_thread();
    (matrix.is_finite() && matrix.rows() > 0 && matrix.cols() > 0).then(|| matrix.view().to_owned())
}

/// The eigenvalues of a symmetric matrix in ascending order, and its eigenvectors as columns.
pub fn eigenpairs(symmetric: &Matrix) -> Option<(Vec<f64>, Matrix)> {
    if could_hang() {
        return portable::eigenpairs(symmetric);
    }
    let (values, vectors) = operand(symmetric)?.eigh(UPLO::Lower).ok()?;
    Some((values.to_vec(), Matrix::from(&vectors)))
}

/// The eigenvalues of a symmetric matrix in ascending order.
pub fn eigenvalues(symmetric: &Matrix) -> Option<Vec<f64>> {
    if could_hang() {
        return portable::eigenvalues(symmetric);
    }
    // `eigvalsh` works out the eigenvectors too, which takes ten times as long.
    let mut copy = operand(symmetric)?;
    let layout = copy.square_layout().ok()?;
    f64::eigh(
        false,
        layout,
        UPLO::Lower,
        copy.as_slice_memory_order_mut()?,
    )
    .ok()
}

/// An orthonormal basis of the columns of a tall matrix.
pub fn orthonormal_basis(tall: &Matrix) -> Option<Matrix> {
    if could_hang() {
        return portable::orthonormal_basis(tall);
    }
    Some(Matrix::from(&operand(tall)?.qr().ok()?.0))
}
