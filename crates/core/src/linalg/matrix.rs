//! The dense matrix that holds points and tangent vectors.

use std::ops::{Index, IndexMut, Range};

use ndarray::{Array2, ArrayView2, ArrayViewMut2, s};

use super::Buffer;

/// One summand of a linear combination: a coefficient and a matrix.
pub type Term<'a> = (f64, &'a Matrix);

/// A row-major matrix of doubles whose rows are padded with zeros to a whole number of SIMD registers.
#[derive(Clone)]
pub struct Matrix {
    data: Buffer,
    rows: usize,
    cols: usize,
}

/// The padded length of a row: half a block for points in space, whole blocks otherwise.
#[inline(always)]
pub const fn stride_for(cols: usize) -> usize {
    if cols <= 4 {
        4
    } else {
        cols.next_multiple_of(8)
    }
}

impl Matrix {
    /// A matrix of zeros.
    pub fn zeros(rows: usize, cols: usize) -> Self {
        Self {
            data: Buffer::zeros(rows * stride_for(cols)),
            rows,
            cols,
        }
    }

    /// A matrix whose entries are `entry(row, column)`, called row by row.
    pub fn from_fn(rows: usize, cols: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        let mut matrix = Self::zeros(rows, cols);
        for i in 0..rows {
            for (j, value) in matrix.row_mut(i).iter_mut().enumerate() {
                *value = entry(i, j);
            }
        }
        matrix
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// Rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.cols)
    }

    /// Row `i`.
    #[inline]
    pub fn row(&self, i: usize) -> &[f64] {
        &self.data[i * self.stride()..][..self.cols]
    }

    /// Row `i`, for writing.
    #[inline]
    pub fn row_mut(&mut self, i: usize) -> &mut [f64] {
        let stride = self.stride();
        &mut self.data[i * stride..][..self.cols]
    }

    /// The entries as an `ndarray` view, without a copy.
    pub fn view(&self) -> ArrayView2<'_, f64> {
        let padded = ArrayView2::from_shape((self.rows, self.stride()), &self.data)
            .expect("storage fits the shape");
        padded.slice_move(s![.., ..self.cols])
    }

    /// The entries as a mutable `ndarray` view, without a copy.
    pub fn view_mut(&mut self) -> ArrayViewMut2<'_, f64> {
        let shape = (self.rows, self.stride());
        let padded =
            ArrayViewMut2::from_shape(shape, &mut self.data).expect("storage fits the shape");
        padded.slice_move(s![.., ..self.cols])
    }

    pub(super) fn zeros_in(mut data: Buffer, rows: usize, cols: usize) -> Self {
        data.reset(rows * stride_for(cols));
        Self { data, rows, cols }
    }

    pub(super) fn take_storage(&mut self) -> Buffer {
        std::mem::replace(self, Self::empty()).data
    }

    /// The identity matrix.
    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, size, |i, j| f64::from(i == j))
    }

    /// A matrix of no entries, which allocates nothing.
    pub fn empty() -> Self {
        Self {
            data: Buffer::default(),
            rows: 0,
            cols: 0,
        }
    }

    /// Zeros of the same shape.
    pub fn zeros_like(&self) -> Self {
        Self::zeros(self.rows, self.cols)
    }

    /// A copy cut down, or filled out with zeros, to `cols` columns.
    pub fn with_cols(&self, cols: usize) -> Self {
        Self::from_fn(self.rows, cols, |i, j| {
            self.row(i).get(j).copied().unwrap_or(0.0)
        })
    }

    /// The rows that `order` lists.
    pub fn select_rows(&self, order: &[usize]) -> Self {
        Self::from_fn(order.len(), self.cols, |i, j| self[(order[i], j)])
    }

    /// The bits of each entry, row by row.
    pub fn bits(&self) -> impl Iterator<Item = u64> {
        (0..self.rows)
            .flat_map(|i| self.row(i))
            .map(|value| value.to_bits())
    }

    /// Arithmetic on a NaN spreads it to the padding, which no later result would overwrite.
    pub(crate) fn clear_padding_if_spoilt(&mut self) {
        let cols = self.cols();
        let stride = self.stride();
        if cols < stride {
            for row in self
                .padded_mut()
                .chunks_exact_mut(stride)
                .filter(|row| row[cols].is_nan())
            {
                row[cols..].fill(0.0);
            }
        }
    }

    /// Whether every entry is finite.
    pub fn is_finite(&self) -> bool {
        // Without an early exit the loop is vectorised.
        self.data
            .iter()
            .fold(true, |all, value| all & value.is_finite())
    }

    #[inline(always)]
    #[doc(hidden)]
    pub fn stride(&self) -> usize {
        stride_for(self.cols)
    }

    /// All rows, padding included.
    #[inline(always)]
    #[doc(hidden)]
    pub fn padded(&self) -> &[f64] {
        &self.data
    }

    #[inline(always)]
    #[doc(hidden)]
    pub fn padded_mut(&mut self) -> &mut [f64] {
        &mut self.data
    }

    /// Row `i`, padding included, in a loop that goes on to later rows: one of those is fetched meanwhile.
    #[inline(always)]
    #[doc(hidden)]
    pub fn streamed_row(&self, i: usize) -> &[f64] {
        let row = self.tile(&(i..i + 1));
        super::simd::prefetch_stream(row);
        row
    }

    /// Consecutive rows, padding included.
    #[inline(always)]
    #[doc(hidden)]
    pub fn tile(&self, rows: &Range<usize>) -> &[f64] {
        &self.data[rows.start * self.stride()..rows.end * self.stride()]
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;
    #[inline]
    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.row(i)[j]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        &mut self.row_mut(i)[j]
    }
}

impl From<ArrayView2<'_, f64>> for Matrix {
    fn from(array: ArrayView2<'_, f64>) -> Self {
        let mut matrix = Self::zeros(array.nrows(), array.ncols());
        matrix.view_mut().assign(&array);
        matrix
    }
}

impl From<&Array2<f64>> for Matrix {
    fn from(array: &Array2<f64>) -> Self {
        array.view().into()
    }
}

impl PartialEq for Matrix {
    fn eq(&self, other: &Self) -> bool {
        self.view() == other.view()
    }
}

impl std::fmt::Debug for Matrix {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.view().fmt(formatter)
    }
}
