//! Many small matrices with orthonormal columns, one above the other.

use super::geometry::Manifold;
use super::stiefel::Stiefel;
use crate::Result;
use crate::error::ensure;
use crate::linalg::dense::{small, stride_for};
use crate::linalg::parallel::tiled_loop::TiledLoop;
use crate::linalg::{Matrix, with_scratch};

/// `count` blocks with `XᵀX = I` each. Block `k` is the rows from `k * rows` on.
#[derive(Clone, Copy, Debug)]
pub struct StiefelStack {
    count: usize,
    block: Block,
    /// Whether the blocks are square and keep a positive determinant.
    is_special: bool,
}

/// One block's shape. Its rows are padded, and its small square matrices are not.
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

impl Block {
    #[inline(always)]
    fn len(self) -> usize {
        self.rows * stride_for(self.cols)
    }

    /// `out = −(aᵀb + bᵀa)/2`.
    #[inline(always)]
    fn negated_gram(self, a: &[f64], b: &[f64], out: &mut [f64]) {
        let (stride, cols) = (stride_for(self.cols), self.cols);
        for i in 0..cols {
            for j in 0..=i {
                let mut sum = 0.0;
                for r in 0..self.rows {
                    sum += a[r * stride + i] * b[r * stride + j] + a[r * stride + j] * b[r * stride + i];
                }
                (out[i * cols + j], out[j * cols + i]) = (-0.5 * sum, -0.5 * sum);
            }
        }
    }

    /// `out += a · square`.
    #[inline(always)]
    fn add_product(self, a: &[f64], square: &[f64], out: &mut [f64]) {
        let (stride, cols) = (stride_for(self.cols), self.cols);
        for r in 0..self.rows {
            for k in 0..cols {
                for j in 0..cols {
                    out[r * stride + j] += a[r * stride + k] * square[k * cols + j];
                }
            }
        }
    }

    /// Replaces `x` by its polar factor, through Newton–Schulz steps. A singular block becomes NaN.
    #[inline(always)]
    fn orthonormalize(self, x: &mut [f64], square: &mut [f64], copy: &mut [f64]) {
        for _ in 0..100 {
            self.negated_gram(x, x, square);
            let bound =
                square.chunks_exact(self.cols).map(|row| row.iter().map(|value| value.abs()).sum()).fold(0.0, f64::max);
            // The steps converge for squared singular values below 3.
            if !(0.25..=2.0).contains(&bound) {
                x.iter_mut().for_each(|value| *value /= bound.sqrt());
                continue;
            }
            (0..self.cols).for_each(|i| square[i * (self.cols + 1)] += 1.0);
            square.iter_mut().for_each(|value| *value *= 0.5);
            copy.copy_from_slice(x);
            self.add_product(copy, square, x);
            if square.iter().all(|value| value.abs() < 1e-9) {
                return;
            }
        }
        x.fill(0.0);
        x[0] = f64::NAN;
    }

    /// Whether a square block reverses orientation, by elimination on `copy`.
    #[inline(always)]
    fn is_reflection(self, x: &[f64], copy: &mut [f64]) -> bool {
        let (stride, mut is_negative) = (stride_for(self.cols), false);
        copy.copy_from_slice(x);
        for k in 0..self.cols {
            let pivot = (k..self.rows)
                .max_by(|&a, &b| copy[a * stride + k].abs().total_cmp(&copy[b * stride + k].abs()))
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
        Stiefel::new(rows, cols).map(|_| Self { count, block: Block { rows, cols }, is_special: false })
    }

    /// `count` rotations of a space of this dimension: square blocks whose determinant is 1.
    pub fn rotations(count: usize, dimension: usize) -> Result<Self> {
        Self::new(count, dimension, dimension).map(|stack| Self { is_special: true, ..stack })
    }

    fn pass(&self) -> TiledLoop {
        TiledLoop::over_rows(self.count, self.block.len()).costing(4 * self.block.cols)
    }

    /// Projects `v`, after adding the Weingarten term of any `curving` multipliers and direction. Each block's
    /// `−sym(XᵀV)` goes to `normals`, unless that is empty.
    fn project_blocks(&self, x: &Matrix, v: &mut Matrix, normals: &mut [f64], curving: Option<(&[f64], &Matrix)>) {
        let area = self.block.cols.pow(2);
        self.pass().run([v.padded_mut(), normals], &mut [], |blocks, [tile, normals], _| {
            with_scratch(area, |spare| {
                with_block!(block = self.block, {
                    for ((offset, k), v) in blocks.enumerate().zip(tile.chunks_exact_mut(block.len())) {
                        let own = k * block.len()..(k + 1) * block.len();
                        if let Some((multipliers, direction)) = curving {
                            block.add_product(&direction.padded()[own.clone()], &multipliers[k * area..][..area], v);
                        }
                        let normal = normals.get_mut(offset * area..(offset + 1) * area).unwrap_or(spare);
                        block.negated_gram(&x.padded()[own.clone()], v, normal);
                        block.add_product(&x.padded()[own], normal, v);
                    }
                })
            });
        });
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
        let lengths = [self.block.cols.pow(2), self.block.len()];
        self.pass().run([x.padded_mut()], &mut [], |_, [tile], _| {
            with_scratch(lengths[0] + lengths[1], |scratch| {
                let [square, copy] = small::split(scratch, lengths);
                with_block!(block = self.block, {
                    for x in tile.chunks_exact_mut(block.len()) {
                        block.orthonormalize(x, square, copy);
                        // No tangent step changes the sign, so this only mends a start.
                        if self.is_special && block.is_reflection(x, copy) {
                            x[..block.cols].iter_mut().for_each(|value| *value = -*value);
                        }
                    }
                })
            });
        });
    }

    fn project(&self, x: &Matrix, v: &mut Matrix) {
        self.project_blocks(x, v, &mut [], None);
    }

    fn infeasibility(&self, x: &Matrix) -> f64 {
        let (block, mut square, mut copy) =
            (self.block, vec![0.0; self.block.cols.pow(2)], vec![0.0; self.block.len()]);
        let violation = |x: &[f64]| {
            block.negated_gram(x, x, &mut square);
            (0..block.cols).for_each(|i| square[i * (block.cols + 1)] += 1.0);
            square.iter().map(|value| value * value).sum::<f64>()
                + 4.0 * f64::from(self.is_special && block.is_reflection(x, &mut copy))
        };
        x.padded().chunks_exact(block.len()).map(violation).sum::<f64>().sqrt()
    }

    fn riemannian_gradient(&self, x: &Matrix, gradient: &mut Matrix, multipliers: &mut Vec<f64>) {
        multipliers.resize(self.count * self.block.cols.pow(2), 0.0);
        self.project_blocks(x, gradient, multipliers, None);
    }

    fn riemannian_hessian(&self, x: &Matrix, multipliers: &[f64], v: &Matrix, product: &mut Matrix) {
        self.project_blocks(x, product, &mut [], Some((multipliers, v)));
    }
}
