//! Tall, thin matrices with eight rows to a block, and their products.
//!
//! Row `g` of a packed matrix holds, column after column, the entries of rows `8g` to `8g + 7`; rows past the end are
//! zero. No lane is spent on padding a short row, and work along a row needs no sum across lanes. Inner products and
//! linear combinations are those of the plain matrix.

use std::ops::Range;

use super::stride_for;
use crate::linalg::Matrix;
use crate::linalg::parallel::tiled_loop::TiledLoop;
use crate::linalg::simd::{Block, Vectors, ZERO, blocks, blocks_mut, prefetch, vectorized};

pub const GROUP: usize = 8;

pub fn pack(plain: &Matrix) -> Matrix {
    let mut packed = Matrix::zeros(plain.rows().div_ceil(GROUP), GROUP * plain.cols());
    let stride = packed.stride();
    TiledLoop::over(&packed).run([packed.padded_mut()], &mut [], |groups, [tile], _| {
        for (offset, i) in (GROUP * groups.start..plain.rows().min(GROUP * groups.end)).enumerate()
        {
            let group = blocks_mut(&mut tile[offset / GROUP * stride..][..stride]);
            group
                .iter_mut()
                .zip(plain.row(i))
                .for_each(|(column, value)| column[offset % GROUP] = *value);
        }
    });
    packed
}

pub fn unpack(packed: &Matrix, rows: usize) -> Matrix {
    Matrix::from_fn(rows, packed.cols() / GROUP, |i, j| {
        packed[(i / GROUP, GROUP * j + i % GROUP)]
    })
}

/// Lets `operation` change a packed copy of `plain`, and unpacks the result there.
pub fn update<T>(plain: &mut Matrix, operation: impl FnOnce(&mut Matrix) -> T) -> T {
    let mut packed = pack(plain);
    let result = operation(&mut packed);
    *plain = unpack(&packed, plain.rows());
    result
}

/// Consecutive groups of a packed matrix.
#[derive(Clone, Copy)]
pub struct Groups<'a> {
    blocks: &'a [Block],
    cols: usize,
}

impl<'a> Groups<'a> {
    pub fn new(values: &'a [f64], cols: usize) -> Self {
        Self {
            blocks: blocks(values),
            cols,
        }
    }

    pub fn of(packed: &'a Matrix, groups: &Range<usize>) -> Self {
        Self::new(packed.tile(groups), packed.cols() / GROUP)
    }

    /// Part of a vector that is padded to whole groups.
    pub fn of_column(column: &'a [f64], groups: &Range<usize>) -> Self {
        Self::new(&column[GROUP * groups.start..GROUP * groups.end], 1)
    }
}

/// Covers the columns `$from..$to` with panels of nearly equal `$width`, as wide as the registers allow.
macro_rules! by_panels {
    ($first:ident, $width:ident in $from:expr, $to:expr, $body:expr) => {{
        let mut $first = $from;
        while $first < $to {
            let left = $to - $first;
            let width = if S::WIDE { left.div_ceil(left.div_ceil(5)) } else { left.min(2) };
            by_panels!(@cases $width = width, $body, 3 4 5);
            $first += width;
        }
    }};
    (@cases $width:ident = $value:ident, $body:expr, $($wide:literal)+) => {
        match $value {
            1 => { const $width: usize = 1; $body }
            $($wide if S::WIDE => { const $width: usize = $wide; $body })+
            _ => { const $width: usize = 2; $body }
        }
    };
}

/// `P` rows from `top` and `Q` columns from `first` of `aᵀb`.
#[inline(always)]
fn gram_panel<const P: usize, const Q: usize>(
    simd: impl Vectors,
    (top, first): (usize, usize),
    a: Groups,
    b: Groups,
    out: &mut [f64],
) {
    let mut sums = [[ZERO; Q]; P];
    // Each panel fetches the next one's columns, and the last fetches the start of the next tile.
    let ahead = if top + P < a.cols {
        P
    } else {
        a.blocks.len() - top
    };
    for (a_group, b_group) in a
        .blocks
        .chunks_exact(a.cols)
        .zip(b.blocks.chunks_exact(b.cols))
    {
        let left = &a_group[top..top + P];
        let right = &b_group[first..first + Q];
        for i in 0..P {
            prefetch(left.as_ptr().wrapping_add(i + ahead));
            for k in 0..Q {
                sums[i][k] = simd.fma(left[i], right[k], sums[i][k]);
            }
        }
    }
    for (i, sums) in sums.iter().enumerate() {
        let target = &mut out[(top + i) * stride_for(b.cols) + first..][..Q];
        for k in 0..Q {
            target[k] += simd.sum(sums[k]);
        }
    }
}

#[inline(always)]
fn gram_panels<S: Vectors>(simd: S, a: Groups, b: Groups, upper_only: bool, out: &mut [f64]) {
    by_panels!(top, P in 0, a.cols, {
        by_panels!(first, Q in if upper_only { top } else { 0 }, b.cols, gram_panel::<P, Q>(simd, (top, first), a, b, out))
    });
}

fn gram_dispatch(a: Groups, b: Groups, upper_only: bool, out: &mut [f64]) {
    vectorized!(|simd| gram_panels(simd, a, b, upper_only, out));
}

/// `out += aᵀb`, in padded rows.
pub fn add_gram(a: Groups, b: Groups, out: &mut [f64]) {
    gram_dispatch(a, b, false, out);
}

/// `out += aᵀa` on and above the diagonal.
pub fn add_upper_gram(a: Groups, out: &mut [f64]) {
    gram_dispatch(a, a, true, out);
}

/// A packed matrix, and the padded rows of a small one to multiply it by.
pub type Product<'a> = (Groups<'a>, &'a [f64]);

/// `R` groups from `group` and `Q` columns from `first` of `Σ products`, added to `out` if it is to be kept.
#[inline(always)]
fn product_panel<const R: usize, const Q: usize>(
    simd: impl Vectors,
    (group, first): (usize, usize),
    products: &[Product],
    keep: bool,
    (out, cols): (&mut [Block], usize),
) {
    let mut sums = [[ZERO; Q]; R];
    if keep {
        for (i, sum) in sums.iter_mut().enumerate() {
            sum.copy_from_slice(&out[(group + i) * cols + first..][..Q]);
        }
    }
    for (a, small) in products {
        let mut sources = [a.blocks; R];
        for (i, source) in sources.iter_mut().enumerate() {
            *source = &a.blocks[(group + i) * a.cols..][..a.cols];
        }
        for j in 0..a.cols {
            let factors = &small[j * stride_for(cols) + first..][..Q];
            for i in 0..R {
                prefetch(sources[i].as_ptr().wrapping_add(j + R * a.cols));
                for k in 0..Q {
                    sums[i][k] = simd.axpy(factors[k], sources[i][j], sums[i][k]);
                }
            }
        }
    }
    for (i, sum) in sums.iter().enumerate() {
        out[(group + i) * cols + first..][..Q].copy_from_slice(sum);
    }
}

#[inline(always)]
fn product_panels<S: Vectors>(
    simd: S,
    products: &[Product],
    keep: bool,
    out: &mut [Block],
    cols: usize,
) {
    let groups = out.len() / cols;
    let mut group = 0;
    macro_rules! by_groups_of {
        ($count:literal) => {
            for _ in 0..(groups - group) / $count {
                by_panels!(first, Q in 0, cols, product_panel::<$count, Q>(simd, (group, first), products, keep, (out, cols)));
                group += $count;
            }
        };
    }
    if S::WIDE {
        by_groups_of!(4);
    } else {
        by_groups_of!(2);
    }
    by_groups_of!(1);
}

fn product_dispatch(products: &[Product], keep: bool, out: &mut [f64], cols: usize) {
    vectorized!(|simd| product_panels(simd, products, keep, blocks_mut(out), cols));
}

/// `out = Σ products`, where `out` has `cols` columns.
pub fn set_products(products: &[Product], out: &mut [f64], cols: usize) {
    product_dispatch(products, false, out, cols);
}

/// `out += Σ products`, where `out` has `cols` columns.
pub fn add_products(products: &[Product], out: &mut [f64], cols: usize) {
    product_dispatch(products, true, out, cols);
}

/// `out += factor * a * vector`, where `out` is one column.
pub fn add_combination(a: Groups, factor: f64, vector: &[f64], out: &mut [f64]) {
    vectorized!(|simd| {
        for (group, target) in a.blocks.chunks_exact(a.cols).zip(blocks_mut(out)) {
            let mut sum = ZERO;
            for (block, weight) in group.iter().zip(vector) {
                sum = simd.axpy(*weight, *block, sum);
            }
            *target = simd.axpy(factor, sum, *target);
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::dense;
    use crate::linalg::random::{gaussian_matrix, seeded};

    #[test]
    fn products_match_the_plain_ones_at_every_width() {
        let mut rng = seeded(1);
        for (p, q) in (1..=12).flat_map(|p| (1..=12).map(move |q| (p, q))) {
            let rows = 5 * p + 3 * q;
            let [a, b, small] =
                [(rows, p), (rows, q), (p, q)].map(|(m, n)| gaussian_matrix(m, n, &mut rng));
            let packed_a = pack(&a);
            let mut packed_b = pack(&b);
            let all = 0..rows.div_ceil(GROUP);
            let mut gram = Matrix::zeros(p, q);
            add_gram(
                Groups::of(&packed_a, &all),
                Groups::of(&packed_b, &all),
                gram.padded_mut(),
            );
            gram.combine(1.0, &[(-1.0, &dense::gram(&a, &b))]);
            add_products(
                &[(Groups::of(&packed_a, &all), small.padded())],
                packed_b.padded_mut(),
                q,
            );
            let mut sum = unpack(&packed_b, rows);
            sum.combine(1.0, &[(-1.0, &b), (-1.0, &dense::product(&a, &small))]);
            assert!(gram.norm() < 1e-11 && sum.norm() < 1e-11, "{p} by {q}");
        }
    }
}
