//! Successive over-relaxation (SOR; Young 1950) on unit vectors, one per vertex: the kernel of max-cut's `auto`.
//!
//! Vertices are swept colour by colour. No two of one colour are adjacent, so their updates can overlap in the pipeline
//! and run on several threads without changing the result.

use rdrsom_core::linalg::simd::{Lanes, Vectors, vectorized};
use rdrsom_core::linalg::sparse::Adjacency;
use rdrsom_core::linalg::sparse::colouring::{ColourChunk, ColouredGraph, Colouring};
use rdrsom_core::linalg::with_scratch;

use crate::problem::maxcut::factor::Factor;

/// Beyond this many bytes the vectors no longer sit in the nearest caches, and neighbours are fetched ahead.
const PREFETCH_BYTES: usize = 4 << 20;

/// Sweeps on a factor in the precision of `L`.
pub(super) struct SorSweeps<L: Lanes> {
    /// Row `i` holds `−wᵢⱼ / Σⱼ|wᵢⱼ|`: only a sum's direction matters, and this keeps any weights within range.
    weights: ColouredGraph<L::Real>,
}

impl<L: Lanes> SorSweeps<L> {
    /// For a graph that is renumbered in the colouring's order.
    pub(super) fn new(graph: &Adjacency, colouring: &Colouring) -> Self {
        let weights = ColouredGraph::new(graph, colouring, |weights| {
            let total = weights
                .iter()
                .map(|weight| weight.abs())
                .sum::<f64>()
                .max(f64::MIN_POSITIVE);
            move |weight: f64| L::real(-weight / total)
        });
        Self { weights }
    }

    /// One SOR sweep with factor `omega`. Returns the RMS of the unrelaxed updates.
    pub(super) fn sweep(&self, factor: &mut Factor, omega: f64) -> f64 {
        self.sweep_colours(factor, &mut self.weights.colours(), omega)
    }

    /// One symmetric Gauss–Seidel sweep: through the colours and back. Returns the RMS of the forward updates.
    pub(super) fn sweep_symmetrically(&self, factor: &mut Factor) -> f64 {
        let step = self.sweep(factor, 1.0);
        self.sweep_colours(factor, &mut self.weights.colours().rev().skip(1), 1.0);
        step
    }

    /// Not generic over the order, since each copy of the kernel is slow to compile.
    fn sweep_colours(
        &self,
        factor: &mut Factor,
        colours: &mut dyn Iterator<Item = usize>,
        omega: f64,
    ) -> f64 {
        let width = factor.width();
        let is_large = 8 * factor.values.len() > PREFETCH_BYTES;
        let mut square = 0.0;
        for colour in colours {
            square += self.weights.update_colour(
                colour,
                (bytemuck::cast_slice_mut(&mut factor.values), width),
                |chunk| {
                    with_scratch(L::COUNT * width * 8, |scratch| {
                        let sums = bytemuck::cast_slice_mut(scratch);
                        vectorized!(|simd| match width {
                            1 => Self::update_rows::<1>(simd, chunk, is_large, omega, 1, sums),
                            2 => Self::update_rows::<2>(simd, chunk, is_large, omega, 2, sums),
                            3 => Self::update_rows::<3>(simd, chunk, is_large, omega, 3, sums),
                            5 => Self::update_rows::<5>(simd, chunk, is_large, omega, 5, sums),
                            7 => Self::update_rows::<7>(simd, chunk, is_large, omega, 7, sums),
                            _ if width.is_multiple_of(3) && !width.is_multiple_of(4) =>
                                Self::update_rows::<3>(simd, chunk, is_large, omega, width, sums),
                            _ if width.is_multiple_of(4) =>
                                Self::update_rows::<4>(simd, chunk, is_large, omega, width, sums),
                            _ => Self::update_rows::<1>(simd, chunk, is_large, omega, width, sums),
                        })
                    })
                },
            );
        }
        (square / factor.rows as f64).sqrt()
    }

    /// Updates rows of one colour, a batch at a time so that one vector square root serves the whole batch.
    /// `B` blocks, which must divide `width`, are summed in registers.
    #[inline(always)]
    fn update_rows<const B: usize>(
        simd: impl Vectors,
        mut chunk: ColourChunk<L::Real, L>,
        prefetches: bool,
        omega: f64,
        width: usize,
        sums: &mut [L],
    ) -> f64 {
        let zero = L::zeroed();
        let mut update = L::zeroed();
        let omega = L::real(omega);
        let rows = chunk.rows();
        for first in rows.clone().step_by(L::COUNT) {
            let batch = first..rows.end.min(first + L::COUNT);
            let mut squares = L::splat(L::real(1.0));
            for ((i, sum), square) in batch
                .clone()
                .zip(sums.chunks_exact_mut(width))
                .zip(squares.as_mut())
            {
                if prefetches {
                    chunk.prefetch_neighbours(i + 8, width);
                }
                let mut norm = zero;
                for (group, sum) in sum.as_chunks_mut::<B>().0.iter_mut().enumerate() {
                    let mut blocks = [zero; B];
                    for (weight, neighbour) in chunk.neighbours::<B>(i, group * B, width) {
                        for k in 0..B {
                            blocks[k] = simd.axpy(weight, neighbour[k], blocks[k]);
                        }
                    }
                    for block in blocks {
                        norm = simd.fma(block, block, norm);
                    }
                    *sum = blocks;
                }
                *square = simd.sum(norm);
            }
            let factors = simd
                .add(squares, L::splat(L::real(1e-30)))
                .inverse_sqrt(simd);
            let own = chunk.rows_mut(&batch);
            for (i, (vector, sum)) in own
                .chunks_exact_mut(width)
                .zip(sums.chunks_exact(width))
                .enumerate()
            {
                let mut norm = zero;
                let mut row_update = zero;
                for (block, sum) in vector.iter_mut().zip(sum) {
                    let difference = simd.sub(simd.scale(factors.as_ref()[i], *sum), *block);
                    *block = simd.axpy(omega, difference, *block);
                    row_update = simd.fma(difference, difference, row_update);
                    norm = simd.fma(*block, *block, norm);
                }
                update = simd.add(update, row_update);
                squares.as_mut()[i] = simd.sum(norm);
            }
            let factors = squares.inverse_sqrt(simd);
            for (vector, &factor) in own.chunks_exact_mut(width).zip(factors.as_ref()) {
                for block in vector {
                    *block = simd.scale(factor, *block);
                }
            }
        }
        simd.sum(update).into()
    }
}
