//! Products of tall, thin matrices with small ones, a tile at a time so that callers can fuse them.
//!
//! Every operand is a slice of padded rows. BLAS packs its operands first, which at these shapes costs about as much
//! as the product.

pub mod cholesky;
pub mod eigen;
pub mod packed;
pub mod small;
pub mod square;

use super::Matrix;
pub use super::matrix::stride_for;
use super::parallel::tiled_loop::TiledLoop;
use super::simd::{Vectors, ZERO, blocks, blocks_mut, prefetch, prefetch_span, vectorized};

/// Padded rows with their unpadded length.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    values: &'a [f64],
    cols: usize,
}

impl<'a> Rows<'a> {
    pub fn new(values: &'a [f64], cols: usize) -> Self {
        Self { values, cols }
    }

    pub fn of(matrix: &'a Matrix, rows: &std::ops::Range<usize>) -> Self {
        Self::new(matrix.tile(rows), matrix.cols())
    }

    #[inline(always)]
    fn stride(self) -> usize {
        stride_for(self.cols)
    }
}

/// The length of a padded `rows` by `cols` matrix.
pub const fn padded_len(rows: usize, cols: usize) -> usize {
    rows * stride_for(cols)
}

/// The rows of a panel where a block fits one register. Fewer leave a narrow panel's additions waiting for each other.
const TALL: usize = 8;
/// The same where a block takes two. The sums then fill twelve of sixteen registers.
const MEDIUM: usize = 6;
/// Longer rows are streams that the processor fetches ahead by itself.
const SHORT_ROW: usize = 128;

/// Covers the blocks `$from..$to` with calls of `$kernel`, each as wide as the registers allow, which is `$most` at most.
macro_rules! by_column_groups {
    ($simd:ident, $from:expr, $to:expr, $most:literal, $kernel:ident::<_, $rows:tt>($($argument:expr),+)) => {{
        let mut first = $from;
        while first < $to {
            first += match if S::WIDE { $to - first } else { 1 } {
                1 => $kernel::<1, $rows>($simd, first, $($argument),+),
                left if left == 2 || (left == 4 && $most < 4) => $kernel::<2, $rows>($simd, first, $($argument),+),
                left if $most < 4 || matches!(left, 3 | 5 | 6) => $kernel::<3, $rows>($simd, first, $($argument),+),
                _ => $kernel::<4, $rows>($simd, first, $($argument),+),
            };
        }
    }};
}

/// `R` rows and `B` blocks of `aᵀb`.
#[inline(always)]
fn gram_panel<const B: usize, const R: usize>(
    simd: impl Vectors,
    first: usize,
    top: usize,
    a: Rows,
    b: Rows,
    out: &mut [f64],
) -> usize {
    let mut sums = [[ZERO; B]; R];
    for (a_row, b_row) in a
        .values
        .chunks_exact(a.stride())
        .zip(b.values.chunks_exact(b.stride()))
    {
        let factors = &a_row[top..top + R];
        let sources = &blocks(b_row)[first..first + B];
        // Over all panels this touches every line of the next tile, which so arrives during the arithmetic.
        prefetch(factors.as_ptr().wrapping_add(a.values.len()));
        prefetch(b_row.as_ptr().wrapping_add(b.values.len() + top));
        for i in 0..R {
            for k in 0..B {
                sums[i][k] = simd.axpy(factors[i], sources[k], sums[i][k]);
            }
        }
    }
    for (i, sum) in sums.iter().enumerate() {
        if top + i < a.cols {
            let target = &mut blocks_mut(&mut out[(top + i) * b.stride()..])[first..first + B];
            for k in 0..B {
                target[k] = simd.add(target[k], sum[k]);
            }
        }
    }
    B
}

/// Half-block rows go four at a time, so that no addition waits for the one before.
#[inline(always)]
fn add_multiples(sums: &mut [[f64; 4]; 4], factors: [f64; 4], source: &[f64; 4]) {
    for (sum, factor) in sums.iter_mut().zip(factors) {
        for k in 0..4 {
            sum[k] += factor * source[k];
        }
    }
}

#[inline(always)]
fn gram_panels<S: Vectors>(simd: S, a: Rows, b: Rows, upper_only: bool, out: &mut [f64]) {
    if b.stride() == 4 {
        for (top, targets) in (0..a.cols)
            .step_by(4)
            .zip(out.as_chunks_mut::<4>().0[..a.cols].chunks_mut(4))
        {
            let mut sums = [[0.0; 4]; 4];
            sums[..targets.len()].copy_from_slice(targets);
            for (a_row, b_row) in a
                .values
                .chunks_exact(a.stride())
                .zip(b.values.as_chunks::<4>().0)
            {
                add_multiples(&mut sums, std::array::from_fn(|i| a_row[top + i]), b_row);
            }
            targets.copy_from_slice(&sums[..targets.len()]);
        }
        return;
    }
    let width = b.stride() / 8;
    let mut top = 0;
    while top < a.cols {
        let from = if upper_only { top / 8 } else { 0 };
        if S::WIDE && top + 4 < a.cols {
            by_column_groups!(simd, from, width, 3, gram_panel::<_, TALL>(top, a, b, out));
            top += TALL;
        } else {
            by_column_groups!(simd, from, width, 4, gram_panel::<_, 4>(top, a, b, out));
            top += 4;
        }
    }
}

/// `out += aᵀb`.
pub fn add_gram(a: Rows, b: Rows, out: &mut [f64]) {
    gram_dispatch(a, b, false, out);
}

/// `out += aᵀb` on and above the diagonal; [`mirror_upper`] completes a symmetric product.
pub fn add_upper_gram(a: Rows, b: Rows, out: &mut [f64]) {
    gram_dispatch(a, b, true, out);
}

fn gram_dispatch(a: Rows, b: Rows, upper_only: bool, out: &mut [f64]) {
    vectorized!(|simd| gram_panels(simd, a, b, upper_only, out));
}

pub fn mirror_upper(square: &mut [f64], size: usize) {
    let stride = stride_for(size);
    for i in 0..size {
        for j in 0..i {
            square[i * stride + j] = square[j * stride + i];
        }
    }
}

/// `R` rows and `B` blocks of `out + a * small`.
#[inline(always)]
fn product_panel<const B: usize, const R: usize>(
    simd: impl Vectors,
    first: usize,
    a: Rows,
    small: Rows,
    out: &mut [f64],
) -> usize {
    let mut sums = [[ZERO; B]; R];
    let mut factors = [a.values; R];
    for i in 0..R {
        sums[i].copy_from_slice(&blocks(&out[i * small.stride()..])[first..first + B]);
        factors[i] = &a.values[i * a.stride()..][..a.cols];
    }
    for (j, small_row) in (0..a.cols).zip(small.values.chunks_exact(small.stride())) {
        let sources = &blocks(small_row)[first..first + B];
        for i in 0..R {
            for k in 0..B {
                sums[i][k] = simd.axpy(factors[i][j], sources[k], sums[i][k]);
            }
        }
    }
    for (i, sum) in sums.iter().enumerate() {
        blocks_mut(&mut out[i * small.stride()..])[first..first + B].copy_from_slice(sum);
    }
    B
}

#[inline(always)]
fn product_panels<S: Vectors>(simd: S, a: Rows, small: Rows, out: &mut [f64]) {
    let stride = small.stride();
    if stride == 4 {
        for (a_rows, targets) in a
            .values
            .chunks(4 * a.stride())
            .zip(out.as_chunks_mut::<4>().0.chunks_mut(4))
        {
            let mut sums = [[0.0; 4]; 4];
            let last = targets.len() - 1;
            let factors: [&[f64]; 4] =
                std::array::from_fn(|i| &a_rows[i.min(last) * a.stride()..][..a.cols]);
            sums[..=last].copy_from_slice(targets);
            for (j, source) in (0..a.cols).zip(small.values.as_chunks::<4>().0) {
                add_multiples(
                    &mut sums,
                    [factors[0][j], factors[1][j], factors[2][j], factors[3][j]],
                    source,
                );
            }
            targets.copy_from_slice(&sums[..=last]);
        }
        return;
    }
    let rows = out.len() / stride;
    let mut row = 0;
    while row < rows {
        let a = Rows::new(&a.values[row * a.stride()..], a.cols);
        let out = &mut out[row * stride..];
        let height = if S::WIDE && row + TALL <= rows {
            TALL
        } else if !S::WIDE && row + MEDIUM <= rows && row + 8 != rows {
            MEDIUM
        } else {
            4
        };
        for (start, width) in [(a.values.as_ptr(), a.stride()), (out.as_ptr(), stride)] {
            if width <= SHORT_ROW {
                prefetch_span(start.wrapping_add(rows * width), height * width);
            }
        }
        if height == TALL {
            by_column_groups!(
                simd,
                0,
                stride / 8,
                3,
                product_panel::<_, TALL>(a, small, out)
            );
            row += TALL;
        } else if height == MEDIUM {
            by_column_groups!(
                simd,
                0,
                stride / 8,
                4,
                product_panel::<_, MEDIUM>(a, small, out)
            );
            row += MEDIUM;
        } else if row + 4 <= rows {
            by_column_groups!(simd, 0, stride / 8, 4, product_panel::<_, 4>(a, small, out));
            row += 4;
        } else {
            by_column_groups!(simd, 0, stride / 8, 4, product_panel::<_, 1>(a, small, out));
            row += 1;
        }
    }
}

/// `out += a * small`.
pub fn add_product(a: Rows, small: Rows, out: &mut [f64]) {
    vectorized!(|simd| product_panels(simd, a, small, out));
}

/// `aᵀb` for whole matrices, into padded rows.
pub fn gram_into(a: &Matrix, b: &Matrix, out: &mut [f64]) {
    TiledLoop::over(b)
        .multiplying(a.cols())
        .run([], out, |rows, [], sums| {
            add_gram(Rows::of(a, &rows), Rows::of(b, &rows), sums)
        });
}

/// `aᵀb`.
pub fn gram(a: &Matrix, b: &Matrix) -> Matrix {
    let mut out = Matrix::zeros(a.cols(), b.cols());
    gram_into(a, b, out.padded_mut());
    out
}

/// `a * small`.
pub fn product(a: &Matrix, small: &Matrix) -> Matrix {
    let mut out = Matrix::zeros(a.rows(), small.cols());
    add_times(a, small, &mut out);
    out
}

/// `out += a · b`.
pub fn add_times(a: &Matrix, b: &Matrix, out: &mut Matrix) {
    TiledLoop::over(out).multiplying(a.cols()).run(
        [out.padded_mut()],
        &mut [],
        |rows, [tile], _| {
            add_product(Rows::of(a, &rows), Rows::new(b.padded(), b.cols()), tile);
        },
    );
}

/// `out = a · b`.
pub fn multiply(a: &Matrix, b: &Matrix, out: &mut Matrix) {
    out.padded_mut().fill(0.0);
    add_times(a, b, out);
}

/// `out += a · square`, for a padded `square`.
pub fn add_times_square(a: &Matrix, square: &[f64], out: &mut Matrix) {
    TiledLoop::over(a)
        .multiplying(a.cols())
        .run([out.padded_mut()], &mut [], |rows, [tile], _| {
            add_product(Rows::of(a, &rows), Rows::new(square, a.cols()), tile);
        });
}

/// Writes the mean of the leading `count` rows to the padded row `mean`.
pub fn mean_row(x: &Matrix, count: usize, mean: &mut [f64]) {
    TiledLoop::over_rows(count, x.stride()).run([], mean, |rows, [], sums| {
        add_column_sums(x.tile(&rows), sums)
    });
    mean.iter_mut().for_each(|sum| *sum /= count as f64);
}

/// Adds every row of the tile to the one padded row `sums`.
pub fn add_column_sums(tile: &[f64], sums: &mut [f64]) {
    vectorized!(|simd| {
        let width = sums.len().div_ceil(8);
        for (k, sums) in sums.chunks_mut(8).enumerate() {
            // Two sums in registers, so that no addition waits for the one before.
            let mut totals = [ZERO; 2];
            let mut index = k;
            let all = blocks(tile);
            while index < all.len() {
                totals = [simd.add(totals[1], all[index]), totals[0]];
                index += width;
            }
            // Half-block rows come two to a block, and perhaps one left over.
            let total = simd.add(totals[0], totals[1]);
            let count = sums.len();
            for part in total
                .chunks_exact(count)
                .chain(tile[8 * all.len()..].chunks_exact(count))
            {
                sums.iter_mut()
                    .zip(part)
                    .for_each(|(sum, value)| *sum += value);
            }
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::random::{gaussian_matrix, seeded};

    #[test]
    fn products_match_plain_sums_at_every_width() {
        let mut rng = seeded(1);
        for (rows, p, q) in [
            (1, 1, 1),
            (7, 3, 4),
            (33, 5, 2),
            (70, 2, 9),
            (1001, 20, 20),
            (2050, 58, 50),
            (9, 13, 37),
        ] {
            let [a, b, small] =
                [(rows, p), (rows, q), (p, q)].map(|(m, n)| gaussian_matrix(m, n, &mut rng));
            let plain_gram =
                Matrix::from_fn(p, q, |i, j| (0..rows).map(|k| a[(k, i)] * b[(k, j)]).sum());
            let plain_product = Matrix::from_fn(rows, q, |i, j| {
                (0..p).map(|k| a[(i, k)] * small[(k, j)]).sum()
            });
            assert!(
                (&gram(&a, &b).view() - &plain_gram.view())
                    .iter()
                    .all(|error| error.abs() < 1e-10)
            );
            assert!(
                (&product(&a, &small).view() - &plain_product.view())
                    .iter()
                    .all(|error| error.abs() < 1e-12)
            );
        }
    }
}
