//! Symmetric Gauss–Seidel sweeps with Nesterov's momentum, and adaptive restarts (O'Donoghue and Candès 2015).

use rdrsom_core::linalg::Buffer;
use rdrsom_core::linalg::parallel::tiled_loop::TiledLoop;
use rdrsom_core::linalg::simd::{Lanes, Vectors, vectorized};

use super::sor::SorSweeps;
use crate::problem::maxcut::factor::Factor;

/// The sweeps must be symmetric: with one-way sweeps, momentum is unstable.
pub(super) struct Momentum {
    previous: Buffer,
    velocity: Buffer,
    /// Iterations since the last restart, and the share of the velocity that the last one started with.
    run: f64,
    share: f64,
}

impl Momentum {
    pub(super) fn new(factor: &Factor) -> Self {
        Self {
            previous: factor.values.clone(),
            velocity: Buffer::zeros(factor.values.len()),
            run: 0.0,
            share: 0.0,
        }
    }

    /// Adds `share` of the velocity to the vectors. Returns the product of the last sweeps' update with the velocity.
    fn extrapolate<L: Lanes>(&mut self, factor: &mut Factor, share: f64) -> f64 {
        let width = factor.width();
        let earlier = L::real(-self.share);
        let share = L::real(share);
        let mut push = [0.0];
        let rows = factor.rows;
        let buffers = [
            &mut *factor.values,
            &mut *self.previous,
            &mut *self.velocity,
        ];
        TiledLoop::over_rows(rows, 8 * width)
            .costing(2)
            .row_by_row()
            .run(buffers, &mut push, |_, tiles, push| {
                let [vectors, previous, velocity] = tiles
                    .map(|tile| bytemuck::cast_slice_mut::<_, L>(tile).chunks_exact_mut(width));
                vectorized!(|simd| {
                    let mut along = L::zeroed();
                    for ((vector, previous), velocity) in vectors.zip(previous).zip(velocity) {
                        let mut norm = L::zeroed();
                        for ((block, previous), velocity) in
                            vector.iter_mut().zip(previous).zip(velocity)
                        {
                            let moved = simd.sub(*block, *previous);
                            along = simd.fma(simd.axpy(earlier, *velocity, moved), moved, along);
                            *previous = *block;
                            *velocity = moved;
                            *block = simd.axpy(share, moved, *block);
                            norm = simd.fma(*block, *block, norm);
                        }
                        let scale = L::real(simd.sum(norm).into().sqrt().recip());
                        for block in vector {
                            *block = simd.scale(scale, *block);
                        }
                    }
                    push[0] += simd.sum(along).into();
                });
            });
        push[0]
    }

    /// One iteration. Returns the RMS of the forward sweep's updates.
    pub(super) fn iterate<L: Lanes>(&mut self, sweeps: &SorSweeps<L>, factor: &mut Factor) -> f64 {
        let share = self.run / (self.run + 3.0);
        // Restart once the update opposes the velocity.
        self.run = if self.extrapolate::<L>(factor, share) < 0.0 {
            0.0
        } else {
            self.run + 1.0
        };
        self.share = share;
        sweeps.sweep_symmetrically(factor)
    }
}
