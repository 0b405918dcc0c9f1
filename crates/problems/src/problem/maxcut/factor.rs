//! The relaxation's unit vectors as `auto` stores them: whole cache lines per vertex, in single or double precision.

use std::ops::Range;

use rdrsom_core::linalg::parallel::tiled_loop::TiledLoop;
use rdrsom_core::linalg::random::{RngExt, substream};
use rdrsom_core::linalg::simd::{row, vectorized};
use rdrsom_core::linalg::{Buffer, Matrix, stride_for, with_scratch};

/// So many rows are converted before their memory is freed.
const FREED_ROWS: usize = 1 << 15;

pub(super) struct Factor {
    pub(super) values: Buffer,
    pub(super) rows: usize,
    pub(super) rank: usize,
    pub(super) is_single: bool,
}

impl Factor {
    /// Cache lines per row.
    pub(super) fn width(&self) -> usize {
        self.rank.div_ceil(if self.is_single { 16 } else { 8 })
    }

    /// The rows that `fill(row, out)` writes, plus seeded noise of the given norm, scaled to unit length.
    pub(super) fn new(
        (rows, rank): (usize, usize),
        is_single: bool,
        (noise, seed): (f64, u64),
        fill: impl Fn(usize, &mut [f64]) + Sync,
    ) -> Self {
        let mut factor = Self {
            values: Buffer::default(),
            rows,
            rank,
            is_single,
        };
        let stride = 8 * factor.width();
        let spread = noise * (12.0 / rank as f64).sqrt();
        factor.values = Buffer::zeros(rows * stride);
        TiledLoop::over_rows(rows, stride)
            .costing(8)
            .row_by_row()
            .run([&mut factor.values], &mut [], |rows, [tile], _| {
                let mut rng = substream(seed, rows.start);
                with_scratch(rank, |row| {
                    for (i, out) in rows.zip(tile.chunks_exact_mut(stride)) {
                        row.fill(0.0);
                        fill(i, row);
                        row.iter_mut()
                            .for_each(|value| *value += spread * (rng.random::<f64>() - 0.5));
                        let scale = row
                            .iter()
                            .map(|value| value * value)
                            .sum::<f64>()
                            .sqrt()
                            .recip();
                        if is_single {
                            bytemuck::cast_slice_mut::<_, f32>(out)
                                .iter_mut()
                                .zip(&*row)
                                .for_each(|(out, value)| *out = (scale * value) as f32);
                        } else {
                            out.iter_mut()
                                .zip(&*row)
                                .for_each(|(out, value)| *out = scale * value);
                        }
                    }
                });
            });
        factor
    }

    /// The same vectors at another rank or precision.
    pub(super) fn converted(&self, rank: usize, is_single: bool, noise: (f64, u64)) -> Self {
        Self::new((self.rows, rank), is_single, noise, |i, out| {
            self.add_row(1.0, i, out)
        })
    }

    #[inline(always)]
    pub(super) fn stored_row(&self, i: usize) -> &[f64] {
        &self.values[8 * self.width() * i..][..8 * self.width()]
    }

    /// `out += coefficient * row`, as far as `out` reaches.
    #[inline(always)]
    pub(super) fn add_row(&self, coefficient: f64, i: usize, out: &mut [f64]) {
        if self.is_single {
            let row: &[f32] = bytemuck::cast_slice(self.stored_row(i));
            out.iter_mut()
                .zip(row)
                .for_each(|(out, &value)| *out += coefficient * f64::from(value));
        } else {
            out.iter_mut()
                .zip(self.stored_row(i))
                .for_each(|(out, value)| *out += coefficient * value);
        }
    }

    /// Writes row `i`, at unit length in double precision, to a padded row of zeros. Returns the scale that it took.
    fn write_unit_row(&self, i: usize, out: &mut [f64]) -> f64 {
        vectorized!(|simd| {
            self.add_row(1.0, i, out);
            let scale = row::dot(simd, out, out).sqrt().recip();
            row::scale(simd, out, scale);
            scale
        })
    }

    /// A loop over the rows that multiplies them by a matrix.
    pub(super) fn tiled_loop(&self) -> TiledLoop {
        TiledLoop::over_rows(self.rows, stride_for(self.rank)).multiplying(self.rank)
    }

    /// Lends some rows as a padded tile of unit rows.
    pub(super) fn with_tile(&self, rows: &Range<usize>, body: impl FnOnce(&[f64])) {
        with_scratch(rows.len() * stride_for(self.rank), |tile| {
            rows.clone()
                .zip(tile.chunks_exact_mut(stride_for(self.rank)))
                .for_each(|(i, out)| _ = self.write_unit_row(i, out));
            body(tile);
        });
    }

    /// The reciprocal of each stored row's length.
    pub(super) fn scales(&self) -> Vec<f64> {
        let mut scales = vec![0.0; self.rows];
        self.tiled_loop()
            .run([&mut scales], &mut [], |rows, [scales], _| {
                rows.zip(scales).for_each(|(i, scale)| {
                    *scale = with_scratch(stride_for(self.rank), |out| self.write_unit_row(i, out))
                });
            });
        scales
    }

    /// The factor of a graph of so many vertices, of which `order` lists those that have a row here.
    ///
    /// The rows are converted from the last, and freed as they go, so that the two copies are never both whole.
    pub(super) fn into_matrix(mut self, order: &[usize], vertices: usize) -> Matrix {
        let mut x = Matrix::zeros(vertices, self.rank);
        let stride = stride_for(self.rank);
        for first in (0..self.rows).step_by(FREED_ROWS).rev() {
            let part =
                &mut x.padded_mut()[first * stride..self.rows.min(first + FREED_ROWS) * stride];
            TiledLoop::over_rows(part.len() / stride, stride)
                .costing(4)
                .run([part], &mut [], |rows, [tile], _| {
                    rows.zip(tile.chunks_exact_mut(stride))
                        .for_each(|(i, out)| _ = self.write_unit_row(first + i, out));
                });
            self.values.truncate(first * 8 * self.width());
        }
        (self.rows..vertices).for_each(|isolated| x[(isolated, 0)] = 1.0);
        let mut is_listed = vec![false; vertices];
        order.iter().for_each(|&vertex| is_listed[vertex] = true);
        let isolated = (0..vertices).filter(|&vertex| !is_listed[vertex]);
        send_rows(&mut x, order.iter().copied().chain(isolated).collect());
        x
    }
}

/// Moves each row `i` to `targets[i]`, in place.
fn send_rows(x: &mut Matrix, mut targets: Vec<usize>) {
    let stride = x.stride();
    for i in 0..targets.len() {
        while targets[i] != i {
            let target = targets[i];
            let (earlier, later) = x.padded_mut().split_at_mut(target * stride);
            earlier[i * stride..][..stride].swap_with_slice(&mut later[..stride]);
            targets.swap(i, target);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_vertex_gets_its_own_row_and_an_isolated_one_a_unit_vector() {
        let rows = FREED_ROWS + 5;
        let vertices = FREED_ROWS + 9;
        let order: Vec<usize> = (0..rows).map(|row| (2 * row + 3) % vertices).collect();
        let factor = Factor::new((rows, 2), false, (0.0, 0), |i, out| {
            out.copy_from_slice(&[order[i] as f64, 1.0])
        });
        let x = factor.into_matrix(&order, vertices);
        assert!(
            order
                .iter()
                .all(|&vertex| (x[(vertex, 0)] / x[(vertex, 1)]).round() == vertex as f64)
        );
        assert_eq!(
            (0..vertices)
                .filter(|&vertex| x.row(vertex) == [1.0, 0.0])
                .count(),
            4
        );
    }
}
