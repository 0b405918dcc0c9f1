//! The rows to cluster, and the passes that measure them all against a few means.

use crate::linalg::packed::{GROUP, pack};
use crate::linalg::pass::Pass;
use crate::linalg::simd::{Block, Vectors, ZERO, blocks, vectorized};
use crate::linalg::{Matrix, row};

/// Means that are measured side by side, which hides the latency of each one's sum.
const PANEL: usize = 4;

pub(super) struct Rows<'a> {
    pub(super) plain: &'a Matrix,
    packed: Matrix,
}

/// The rows divided by their nearest means.
pub(super) struct Assignment {
    pub(super) labels: Vec<usize>,
    pub(super) sizes: Vec<usize>,
    pub(super) sums: Matrix,
    pub(super) square_distances: f64,
}

/// Calls `visit` with each mean's index and its squared distances from a group of rows.
#[inline(always)]
fn measure(simd: impl Vectors, group: &[Block], means: &Matrix, mut visit: impl FnMut(usize, Block)) {
    for first in (0..means.rows()).step_by(PANEL) {
        let (mut panel, mut squares) = ([&[][..]; PANEL], [ZERO; PANEL]);
        for (offset, mean) in panel.iter_mut().enumerate() {
            *mean = &means.row((first + offset).min(means.rows() - 1))[..group.len()];
        }
        for (j, column) in group.iter().enumerate() {
            for (square, mean) in squares.iter_mut().zip(panel) {
                let difference = simd.sub(*column, [mean[j]; GROUP]);
                *square = simd.fma(difference, difference, *square);
            }
        }
        for (offset, square) in squares.into_iter().enumerate() {
            if first + offset < means.rows() {
                visit(first + offset, square);
            }
        }
    }
}

#[inline(always)]
fn keep_nearer([least, nearest]: &mut [Block; 2], label: usize, squares: Block) {
    for lane in 0..GROUP {
        let is_nearer = squares[lane] < least[lane];
        nearest[lane] = if is_nearer { label as f64 } else { nearest[lane] };
        least[lane] = if is_nearer { squares[lane] } else { least[lane] };
    }
}

impl<'a> Rows<'a> {
    pub(super) fn new(plain: &'a Matrix) -> Self {
        Self { plain, packed: pack(plain) }
    }

    fn pass(&self, means: usize) -> Pass {
        Pass::over(&self.packed).costing(means).row_by_row()
    }

    /// A value for each row, from `write(groups, their values, sums)`.
    fn by_groups(
        &self,
        means: usize,
        sums: &mut [f64],
        write: impl Fn(std::ops::Range<usize>, &mut [Block], &mut [f64]) + Sync,
    ) -> Vec<f64> {
        let mut values = vec![0.0; GROUP * self.packed.rows()];
        self.pass(means).run([&mut values], sums, |groups, [tile], sums| write(groups, tile.as_chunks_mut().0, sums));
        values.truncate(self.plain.rows());
        values
    }

    pub(super) fn assign(&self, means: &Matrix) -> Assignment {
        let (k, stride) = (means.rows(), means.stride());
        let mut totals = vec![0.0; k * stride + k + 1];
        let labels = self.by_groups(k, &mut totals, |groups, labels, totals| {
            let (sums, sizes) = totals.split_at_mut(k * stride);
            let mut square_distances = 0.0;
            vectorized!(|simd| {
                for (group, labels) in groups.zip(labels) {
                    let mut best = [[f64::INFINITY; GROUP], ZERO];
                    measure(
                        simd,
                        blocks(self.packed.row(group)),
                        means,
                        #[inline(always)]
                        |label, squares| keep_nearer(&mut best, label, squares),
                    );
                    *labels = best[1];
                    for (lane, i) in (GROUP * group..self.plain.rows()).take(GROUP).enumerate() {
                        let label = best[1][lane] as u32 as usize;
                        row::blend(simd, &mut sums[label * stride..][..stride], 1.0, 1.0, self.plain.tile(&(i..i + 1)));
                        sizes[label] += 1.0;
                        square_distances += best[0][lane];
                    }
                }
            });
            sizes[k] += square_distances;
        });
        Assignment {
            labels: labels.into_iter().map(|label| label as u32 as usize).collect(),
            sizes: totals[k * stride..][..k].iter().map(|&size| size as usize).collect(),
            sums: Matrix::from_fn(k, means.cols(), |label, j| totals[label * stride + j]),
            square_distances: totals[k * stride + k],
        }
    }

    /// Each row's squared distance from row `centre`.
    pub(super) fn squares_from(&self, centre: usize) -> Vec<f64> {
        let centre = self.plain.select_rows(&[centre]);
        self.by_groups(1, &mut [], |groups, out, _| {
            vectorized!(|simd| {
                for (group, out) in groups.zip(out) {
                    measure(
                        simd,
                        blocks(self.packed.row(group)),
                        &centre,
                        #[inline(always)]
                        |_, squares| *out = squares,
                    );
                }
            });
        })
    }

    /// The rows that would lower the inertia if each alone were moved to another cluster, up to rounding.
    pub(super) fn movable(&self, means: &Matrix, sizes: &[usize], labels: &[usize]) -> Vec<usize> {
        let shares: Vec<[f64; 2]> =
            sizes.iter().map(|&size| [-1.0, 1.0].map(|change| size as f64 / (size as f64 + change).max(1.0))).collect();
        let gains = self.by_groups(means.rows(), &mut [], |groups, gains, _| {
            vectorized!(|simd| {
                for (group, gains) in groups.zip(gains) {
                    let own: [usize; GROUP] =
                        std::array::from_fn(|lane| labels[(GROUP * group + lane).min(labels.len() - 1)]);
                    let (mut leaving, mut joining) = (ZERO, [f64::INFINITY; GROUP]);
                    measure(
                        simd,
                        blocks(self.packed.row(group)),
                        means,
                        #[inline(always)]
                        |label, squares| {
                            let [out, into] = shares[label];
                            for lane in 0..GROUP {
                                let cost = if own[lane] == label { f64::INFINITY } else { into * squares[lane] };
                                leaving[lane] = if own[lane] == label { out * squares[lane] } else { leaving[lane] };
                                joining[lane] = if cost < joining[lane] { cost } else { joining[lane] };
                            }
                        },
                    );
                    *gains = simd.sub(leaving, joining);
                }
            });
        });
        (0..gains.len()).filter(|&i| gains[i] > 0.0).collect()
    }
}
