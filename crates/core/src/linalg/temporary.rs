//! Matrices for the intermediate results of a formula. Their storage is reused, so that an iteration allocates nothing.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

use super::dense::{self, padded_len};
use super::matrix::Matrix;
use super::memory::buffer::Buffer;

/// More than any formula holds at once. Beyond it the oldest storage is freed, since its problem may be long gone.
const KEPT: usize = 32;

thread_local!(static SPARE: RefCell<Vec<Buffer>> = const { RefCell::new(Vec::new()) });

/// A matrix whose storage goes back to its thread when it is dropped.
pub struct Temporary(Matrix);

impl Temporary {
    pub fn zeros(rows: usize, cols: usize) -> Self {
        let len = padded_len(rows, cols);
        let fitting = SPARE.with_borrow_mut(|spare| {
            spare.reserve((KEPT + 1).saturating_sub(spare.len()));
            // A far larger buffer is left for the operand that it was made for.
            let index = spare
                .iter()
                .rposition(|buffer| (len..=len + len / 32 + 8).contains(&buffer.capacity()))?;
            Some(spare.remove(index))
        });
        Self(fitting.map_or_else(
            || Matrix::zeros(rows, cols),
            |data| Matrix::zeros_in(data, rows, cols),
        ))
    }

    /// From the padded rows at the front of `values`, which then moves past them.
    pub fn take(values: &mut &[f64], rows: usize, cols: usize) -> Self {
        let mut matrix = Self::zeros(rows, cols);
        let (own, rest) = values.split_at(padded_len(rows, cols));
        matrix.padded_mut().copy_from_slice(own);
        *values = rest;
        matrix
    }

    pub fn copy(matrix: &Matrix) -> Self {
        Self::take(&mut matrix.padded(), matrix.rows(), matrix.cols())
    }

    pub fn identity(size: usize) -> Self {
        let mut matrix = Self::zeros(size, size);
        (0..size).for_each(|i| matrix[(i, i)] = 1.0);
        matrix
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        SPARE.with_borrow_mut(|spare| {
            spare.push(self.0.take_storage());
            if spare.len() > KEPT {
                spare.remove(0);
            }
        });
    }
}

impl Deref for Temporary {
    type Target = Matrix;
    fn deref(&self) -> &Matrix {
        &self.0
    }
}

impl DerefMut for Temporary {
    fn deref_mut(&mut self) -> &mut Matrix {
        &mut self.0
    }
}

/// `ab`.
pub fn product(a: &Matrix, b: &Matrix) -> Temporary {
    let mut out = Temporary::zeros(a.rows(), b.cols());
    dense::add_times(a, b, &mut out);
    out
}

/// `aᵀb`.
pub fn gram(a: &Matrix, b: &Matrix) -> Temporary {
    let mut out = Temporary::zeros(a.cols(), b.cols());
    dense::gram_into(a, b, out.padded_mut());
    out
}

pub fn transposed(matrix: &Matrix) -> Temporary {
    let mut out = Temporary::zeros(matrix.cols(), matrix.rows());
    let stride = out.stride();
    let values = out.padded_mut();
    for i in 0..matrix.rows() {
        matrix
            .row(i)
            .iter()
            .enumerate()
            .for_each(|(j, &value)| values[j * stride + i] = value);
    }
    out
}

/// `a⁻¹b`, which is not finite if `a` is singular.
pub fn solve(a: &Matrix, b: &Matrix) -> Temporary {
    let mut solution = Temporary::copy(b);
    dense::square::solve_rows(a.padded(), solution.padded_mut(), a.rows());
    solution
}
