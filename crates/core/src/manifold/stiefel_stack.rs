//! Many small matrices with orthonormal columns, one above the other.

use std::ops::Range;

use super::formulas::{blockwise, stiefel_exp, stiefel_log};
use super::geometry::{Manifold, step_tile};
use super::small_rotations::orthonormalize_four;
use super::stiefel::Stiefel;
use crate::Result;
use crate::error::ensure;
use crate::linalg::dense::stride_for;
use crate::linalg::parallel::tiled_loop::TiledLoop;
use crate::linalg::simd::{Scalar, Vectors, f64x4, vectorized};
use crate::linalg::{Matrix, Term, vector, with_scratch};

/// `count` blocks with `XᵀX = I` each. Block `k` is the rows from `k * rows` on.
#[derive(Clone, Copy, Debug)]
pub struct StiefelStack {
    count: usize,
    block: Block,
    /// Whether the blocks are square and keep a positive determinant.
    is_special: bool,
}

/// One block's shape. Its rows are padded, as are those of its small square matrices.
#[derive(Clone, Copy, Debug)]
struct Block {
    rows: usize,
    cols: usize,
}

/// Runs the body with constant sizes for rotations in the plane and in space, so that its loops unroll.
macro_rules! with_block {
    ($name:ident = $block:expr, $body:expr) => {
        match $block {
            Block { rows: 2, cols: 2 } => {
                let $name = Block { rows: 2, cols: 2 };
                $body
            }
            Block { rows: 3, cols: 3 } => {
                let $name = Block { rows: 3, cols: 3 };
                $body
            }
            $name => $body,
        }
    };
}

#[inline(always)]
fn four(values: &[f64], first: usize) -> f64x4::F64x4 {
    values[first..first + 4].as_chunks().0[0]
}

impl Block {
    #[inline(always)]
    fn len(self) -> usize {
        self.rows * stride_for(self.cols)
    }

    #[inline(always)]
    fn square_len(self) -> usize {
        self.cols * stride_for(self.cols)
    }

    /// `out = diagonal · I + scale · (aᵀb + bᵀa)`. Returns its squared norm.
    #[inline(always)]
    fn symmetric_gram(
        self,
        simd: impl Vectors,
        [a, b]: [&[f64]; 2],
        [diagonal, scale]: [f64; 2],
        out: &mut [f64],
    ) -> f64 {
        let stride = stride_for(self.cols);
        let mut squares = [0.0; 4];
        let a = &a[..self.len()];
        let b = &b[..self.len()];
        let out = &mut out[..self.square_len()];
        for i in 0..self.cols {
            for j in (0..stride / 4).map(|part| 4 * part) {
                let mut sum = [0.0; 4];
                for r in (0..self.rows).map(|row| row * stride) {
                    let crossed = f64x4::mul(simd, [a[r + i]; 4], four(b, r + j));
                    sum = f64x4::add(
                        simd,
                        sum,
                        f64x4::fma(simd, [b[r + i]; 4], four(a, r + j), crossed),
                    );
                }
                let own = [0, 1, 2, 3].map(|k| if j + k == i { diagonal } else { 0.0 });
                let entries = f64x4::fma(simd, [scale; 4], sum, own);
                squares = f64x4::fma(simd, entries, entries, squares);
                out[i * stride + j..][..4].copy_from_slice(&entries);
            }
        }
        f64x4::total(squares)
    }

    /// `out += a · square`.
    #[inline(always)]
    fn add_product(self, simd: impl Vectors, a: &[f64], square: &[f64], out: &mut [f64]) {
        let stride = stride_for(self.cols);
        let a = &a[..self.len()];
        let square = &square[..self.square_len()];
        for r in (0..self.rows).map(|row| row * stride) {
            for j in (0..stride / 4).map(|part| 4 * part) {
                let mut sum = four(out, r + j);
                for k in 0..self.cols {
                    sum = f64x4::fma(simd, [a[r + k]; 4], four(square, k * stride + j), sum);
                }
                out[r + j..][..4].copy_from_slice(&sum);
            }
        }
    }

    /// Replaces `x` by its polar factor, through Newton–Schulz steps. A singular block becomes NaN.
    #[inline(always)]
    fn orthonormalize(
        self,
        simd: impl Vectors,
        x: &mut [f64],
        square: &mut [f64],
        copy: &mut [f64],
    ) {
        for _ in 0..100 {
            let error = self.symmetric_gram(simd, [x, x], [0.5, -0.25], square);
            // The steps converge for squared singular values below 3, which a small error ensures.
            if error.is_nan() || error > 0.1 {
                self.symmetric_gram(simd, [x, x], [0.0, 0.5], copy);
                let rows = copy[..self.square_len()].chunks_exact(stride_for(self.cols));
                let bound = rows
                    .map(|row| row.iter().map(|value| value.abs()).sum())
                    .fold(0.0, f64::max);
                if !(0.25..=2.0).contains(&bound) {
                    x.iter_mut().for_each(|value| *value /= bound.sqrt());
                    continue;
                }
            }
            copy[..self.len()].copy_from_slice(x);
            self.add_product(simd, copy, square, x);
            if error < 1e-18 {
                return;
            }
        }
        x.fill(0.0);
        x[0] = f64::NAN;
    }

    /// Whether a square block reverses orientation, by elimination on `copy`.
    fn is_reflection(self, x: &[f64], copy: &mut [f64]) -> bool {
        let stride = stride_for(self.cols);
        let mut is_negative = false;
        copy.copy_from_slice(x);
        for k in 0..self.cols {
            let pivot = (k..self.rows)
                .max_by(|&a, &b| {
                    copy[a * stride + k]
                        .abs()
                        .total_cmp(&copy[b * stride + k].abs())
                })
                .unwrap_or(k);
            (0..self.cols).for_each(|j| copy.swap(k * stride + j, pivot * stride + j));
            is_negative ^= (pivot != k) ^ (copy[k * stride + k] < 0.0);
            for r in k + 1..self.rows {
                let factor = copy[r * stride + k] / copy[k * stride + k];
                (k..self.cols).for_each(|j| copy[r * stride + j] -= factor * copy[k * stride + j]);
            }
        }
        is_negative
    }
}

impl StiefelStack {
    /// `count` blocks of `cols` orthonormal vectors in `rows` dimensions. Square blocks keep the determinant that they
    /// start with.
    pub fn new(count: usize, rows: usize, cols: usize) -> Result<Self> {
        ensure!(count > 0, "a stack needs at least one block");
        Stiefel::new(rows, cols).map(|_| Self {
            count,
            block: Block { rows, cols },
            is_special: false,
        })
    }

    /// `count` rotations of a space of this dimension: square blocks whose determinant is 1.
    pub fn rotations(count: usize, dimension: usize) -> Result<Self> {
        Self::new(count, dimension, dimension).map(|stack| Self {
            is_special: true,
            ..stack
        })
    }

    fn pass(&self) -> TiledLoop {
        TiledLoop::over_rows(self.count, self.block.len()).costing(4 * self.block.cols)
    }

    fn rows_of(&self, blocks: &Range<usize>) -> Range<usize> {
        blocks.start * self.block.rows..blocks.end * self.block.rows
    }

    fn orthonormalize_tile(&self, tile: &mut [f64]) {
        with_scratch(self.block.square_len() + self.block.len(), |scratch| {
            let (square, copy) = scratch.split_at_mut(self.block.square_len());
            vectorized!(|simd| with_block!(block = self.block, {
                for group in tile.chunks_mut(4 * block.len()) {
                    let is_done = group.len() == 4 * block.len()
                        && match (block.rows, block.cols) {
                            (2, 2) => orthonormalize_four::<2>(simd, group.as_chunks_mut().0),
                            (3, 3) => orthonormalize_four::<3>(simd, group.as_chunks_mut().0),
                            _ => false,
                        };
                    if !is_done {
                        for x in group.chunks_exact_mut(block.len()) {
                            block.orthonormalize(simd, x, square, copy);
                        }
                    }
                }
            }));
        });
    }

    /// Projects these blocks of `v`, after adding the Weingarten term of any `curving` multipliers and direction. Each
    /// block's `−sym(XᵀV)` goes to `normals`, unless that is empty.
    fn project_tile(
        &self,
        x: &Matrix,
        (blocks, v): (&Range<usize>, &mut [f64]),
        normals: &mut [f64],
        curving: Option<(&[f64], &Matrix)>,
    ) {
        with_scratch(self.block.square_len(), |spare| {
            vectorized!(|simd| with_block!(block = self.block, {
                for ((offset, k), v) in blocks
                    .clone()
                    .enumerate()
                    .zip(v.chunks_exact_mut(block.len()))
                {
                    let first = k * block.len();
                    let area = block.square_len();
                    if let Some((multipliers, direction)) = curving {
                        block.add_product(
                            simd,
                            &direction.padded()[first..],
                            &multipliers[k * area..],
                            v,
                        );
                    }
                    let x = &x.padded()[first..];
                    let normal = normals.get_mut(offset * area..(offset + 1) * area);
                    let normal = normal.unwrap_or(spare);
                    block.symmetric_gram(simd, [x, v], [0.0, -0.5], normal);
                    block.add_product(simd, x, normal, v);
                }
            }));
        });
    }

    fn project_blocks(
        &self,
        x: &Matrix,
        v: &mut Matrix,
        normals: &mut [f64],
        curving: Option<(&[f64], &Matrix)>,
    ) {
        self.pass().run(
            [v.padded_mut(), normals],
            &mut [],
            |blocks, [tile, normals], _| {
                self.project_tile(x, (&blocks, tile), normals, curving);
            },
        );
    }
}

impl Manifold for StiefelStack {
    fn shape(&self) -> (usize, usize) {
        (self.count * self.block.rows, self.block.cols)
    }

    fn dimension(&self) -> usize {
        let Block { rows, cols } = self.block;
        self.count * (rows * cols - cols * (cols + 1) / 2)
    }

    fn typical_distance(&self) -> f64 {
        std::f64::consts::PI * ((self.count * self.block.cols) as f64).sqrt()
    }

    fn restore(&self, x: &mut Matrix) {
        self.pass().run([x.padded_mut()], &mut [], |_, [tile], _| {
            self.orthonormalize_tile(tile);
            with_scratch(self.block.len(), |copy| {
                for x in tile.chunks_exact_mut(self.block.len()) {
                    if self.is_special && self.block.is_reflection(x, copy) {
                        x[..self.block.cols]
                            .iter_mut()
                            .for_each(|value| *value = -*value);
                    }
                }
            });
        });
    }

    /// No tangent step changes a determinant's sign, so none is looked at.
    fn retract(&self, x: &Matrix, step: &[Term], out: &mut Matrix) {
        self.pass()
            .run([out.padded_mut()], &mut [], |blocks, [tile], _| {
                step_tile(x, step, &self.rows_of(&blocks), tile);
                self.orthonormalize_tile(tile);
            });
    }

    fn project_sum(
        &self,
        x: &Matrix,
        (keep, terms): (f64, &[Term]),
        out: &mut Matrix,
        against: &[&Matrix],
        products: &mut [f64],
    ) {
        self.pass()
            .run([out.padded_mut()], products, |blocks, [tile], sums| {
                vector::combine_tile(tile, keep, terms.iter().copied(), &self.rows_of(&blocks));
                self.project_tile(x, (&blocks, tile), &mut [], None);
                vector::measure_tile(tile, &self.rows_of(&blocks), against, sums);
            });
    }

    fn project(&self, x: &Matrix, v: &mut Matrix) {
        self.project_blocks(x, v, &mut [], None);
    }

    fn longest_unprojected_step(&self) -> f64 {
        // A longer step could change the sign of a square block's determinant.
        if self.block.cols < self.block.rows {
            f64::INFINITY
        } else {
            1.0
        }
    }

    fn infeasibility(&self, x: &Matrix) -> f64 {
        let block = self.block;
        let mut square = vec![0.0; self.block.square_len()];
        let mut copy = vec![0.0; self.block.len()];
        let violation = |x: &[f64]| {
            block.symmetric_gram(Scalar::new(), [x, x], [1.0, -0.5], &mut square)
                + 4.0 * f64::from(self.is_special && block.is_reflection(x, &mut copy))
        };
        x.padded()
            .chunks_exact(block.len())
            .map(violation)
            .sum::<f64>()
            .sqrt()
    }

    fn riemannian_gradient(&self, x: &Matrix, gradient: &mut Matrix, multipliers: &mut Vec<f64>) {
        multipliers.resize(self.count * self.block.square_len(), 0.0);
        self.project_blocks(x, gradient, multipliers, None);
    }

    fn riemannian_hessian(
        &self,
        x: &Matrix,
        multipliers: &[f64],
        v: &Matrix,
        product: &mut Matrix,
    ) {
        self.project_blocks(x, product, &mut [], Some((multipliers, v)));
    }

    fn retraction_order(&self) -> usize {
        2
    }

    fn exp(&self, x: &Matrix, v: &Matrix) -> Option<Matrix> {
        blockwise(self.block.rows, [x, v], |[x, v]| Some(stiefel_exp(x, v)))
    }

    fn log(&self, x: &Matrix, y: &Matrix) -> Option<Matrix> {
        blockwise(self.block.rows, [x, y], |[x, y]| stiefel_log(x, y))
    }
}
