//! The rows shuffled, standardised and in single precision: a quick copy on which to try out many means.
//!
//! Each row ends in a 1, and each mean `m` is measured as `(m, −‖m‖²/2)`. The nearest mean is then the one with the largest
//! inner product.

use std::ops::Range;

use rand::seq::SliceRandom;
use rdrsom_core::linalg::parallel::tiled_loop::TiledLoop;
use rdrsom_core::linalg::random::Rng;
use rdrsom_core::linalg::simd::{Vectors, prefetch_span, vectorized};
use rdrsom_core::linalg::{Matrix, dense, vector};

/// The rows in a group.
pub(crate) const GROUP: usize = 2 * LANES;
const LANES: usize = 16;
type Floats = [f32; LANES];
const NOTHING: Floats = [0.0; LANES];
/// A column of a group.
type Column = [Floats; 2];

/// Means that are measured side by side.
const PANEL: usize = 4;
/// Rows of up to so many entries, the 1 included, are narrow.
const NARROW: usize = 4;

pub(super) struct Sketch {
    /// Each has a row for each whole group, which holds it column after column in the one and row after row in the other.
    /// The few rows left over are not kept. Narrow rows would be mostly padding, and are held by column alone.
    by_column: Matrix,
    by_row: Option<Matrix>,
    origin: Vec<f64>,
    /// The rows' root mean square distance from their mean, which is the unit of length here.
    unit: f64,
}

/// Means in the form that is measured: for each panel of them, column after column.
struct Scorer(Vec<[f32; PANEL]>);

impl Scorer {
    fn new(means: &Matrix) -> Self {
        let entry = |label: usize, j: usize| {
            let mean = means.row(label.min(means.rows() - 1));
            mean.get(j)
                .copied()
                .unwrap_or_else(|| -0.5 * vector::dot(mean, mean)) as f32
        };
        let panel = |first: usize| {
            (0..=means.cols()).map(move |j| std::array::from_fn(|k| entry(first + k, j)))
        };
        Self((0..means.rows()).step_by(PANEL).flat_map(panel).collect())
    }

    /// For the rows in `N` halves of a group, from `first`, their nearest means and their products with those.
    #[inline(always)]
    fn best_in<const N: usize>(
        &self,
        simd: impl Vectors,
        group: &[Column],
        first: usize,
    ) -> [[Floats; N]; 2] {
        let mut labels = [NOTHING; N];
        let mut best = [[f32::NEG_INFINITY; LANES]; N];
        let mut label = 0.0;
        let mut rest = &self.0[..];
        while let Some((panel, later)) = rest.split_at_checked(group.len()) {
            let mut scores = [[NOTHING; N]; PANEL];
            for (column, entries) in group.iter().zip(panel) {
                for k in 0..PANEL {
                    for half in 0..N {
                        scores[k][half] =
                            simd.axpy(entries[k], column[first + half], scores[k][half]);
                    }
                }
            }
            for score in scores {
                for half in 0..N {
                    for lane in 0..LANES {
                        let is_better = score[half][lane] > best[half][lane];
                        labels[half][lane] = if is_better { label } else { labels[half][lane] };
                        best[half][lane] = if is_better {
                            score[half][lane]
                        } else {
                            best[half][lane]
                        };
                    }
                }
                label += 1.0;
            }
            rest = later;
        }
        [labels, best]
    }

    /// The same for the whole group: at once if the registers hold that.
    #[inline(always)]
    fn best<S: Vectors>(&self, simd: S, group: &[Column]) -> [Column; 2] {
        if S::WIDE {
            return self.best_in(simd, group, 0);
        }
        let [[a], [b]] = self.best_in(simd, group, 0);
        let [[c], [d]] = self.best_in(simd, group, 1);
        [[a, c], [b, d]]
    }
}

/// A label as an index, by a shorter way than a conversion that checks its range.
#[inline(always)]
fn index_of(label: f32) -> usize {
    const LAST_WHOLE: f32 = (1 << 23) as f32;
    ((label + LAST_WHOLE).to_bits() - LAST_WHOLE.to_bits()) as usize
}

/// The groups of `by_column`, whose rows have `width` entries, held row after row.
fn row_after_row(by_column: &Matrix, width: usize) -> Matrix {
    let padded = width.next_multiple_of(LANES);
    let mut by_row = Matrix::zeros(by_column.rows(), GROUP * padded / 2);
    TiledLoop::over(&by_row).run([by_row.padded_mut()], &mut [], |groups, [tile], _| {
        for (group, rows) in
            groups.zip(bytemuck::cast_slice_mut::<_, f32>(tile).chunks_mut(GROUP * padded))
        {
            let columns: &[[f32; GROUP]] = bytemuck::cast_slice(by_column.row(group));
            for (lane, row) in rows.chunks_mut(padded).enumerate() {
                row.iter_mut()
                    .zip(columns)
                    .for_each(|(entry, column)| *entry = column[lane]);
            }
        }
    });
    by_row
}

impl Sketch {
    pub(crate) fn new(data: &Matrix, rng: &mut Rng) -> Self {
        let mut origin = vec![0.0; data.stride()];
        let mut order = (0..data.rows()).collect::<Vec<_>>();
        dense::mean_row(data, data.rows(), &mut origin);
        let unit = (data.dot(data) / data.rows() as f64 - vector::dot(&origin, &origin)).sqrt();
        order.shuffle(rng);
        let width = data.cols() + 1;
        let scale = unit.recip();
        let mut by_column = Matrix::zeros(data.rows() / GROUP, GROUP * width / 2);
        TiledLoop::over(&by_column).run(
            [by_column.padded_mut()],
            &mut [],
            |range, [columns], _| {
                let groups = bytemuck::cast_slice_mut::<_, [f32; GROUP]>(columns).chunks_mut(width);
                for (first, columns) in (GROUP * range.start..).step_by(GROUP).zip(groups) {
                    columns[width - 1].fill(1.0);
                    for (lane, place) in (first..first + GROUP).enumerate() {
                        prefetch_span(
                            data.row(order[(place + LANES).min(order.len() - 1)])
                                .as_ptr(),
                            data.cols(),
                        );
                        for (column, (value, origin)) in columns
                            .iter_mut()
                            .zip(data.row(order[place]).iter().zip(&origin))
                        {
                            column[lane] = ((value - origin) * scale) as f32;
                        }
                    }
                }
            },
        );
        let by_row = (width > NARROW).then(|| row_after_row(&by_column, width));
        Self {
            by_column,
            by_row,
            origin,
            unit,
        }
    }

    pub(super) fn group_count(&self) -> usize {
        self.by_column.rows()
    }

    #[inline(always)]
    fn columns(&self, group: usize) -> &[Column] {
        bytemuck::cast_slice(self.by_column.row(group))
    }

    /// The coordinates of a row, counted through the groups, and then its 1.
    pub(crate) fn row(&self, row: usize) -> impl Iterator<Item = f64> {
        self.columns(row / GROUP)
            .iter()
            .map(move |column| f64::from(column.as_flattened()[row % GROUP]))
    }

    pub(super) fn standardised(&self, means: &Matrix) -> Matrix {
        Matrix::from_fn(means.rows(), means.cols(), |i, j| {
            (means[(i, j)] - self.origin[j]) / self.unit
        })
    }

    pub(super) fn in_own_units(&self, means: &Matrix) -> Matrix {
        Matrix::from_fn(means.rows(), means.cols(), |i, j| {
            self.origin[j] + self.unit * means[(i, j)]
        })
    }

    /// For each set of standardised means, the inertia about them as a share of that about one mean.
    pub(super) fn inertias(&self, candidates: &[&Matrix]) -> Vec<f64> {
        let scorers = candidates
            .iter()
            .copied()
            .map(Scorer::new)
            .collect::<Vec<_>>();
        let mut totals = vec![0.0; candidates.len()];
        TiledLoop::over(&self.by_column)
            .costing(candidates.len())
            .run([], &mut totals, |groups, [], totals| {
                vectorized!(|simd| {
                    for (scorer, total) in scorers.iter().zip(totals.iter_mut()) {
                        let mut sum = NOTHING;
                        for group in groups.clone() {
                            let [front, back] = scorer.best(simd, self.columns(group))[1];
                            sum = simd.add(sum, simd.add(front, back));
                        }
                        *total += f64::from(simd.sum(sum));
                    }
                });
            });
        totals
            .iter()
            .map(|total| 1.0 - 2.0 * total / (GROUP * self.group_count()) as f64)
            .collect()
    }

    /// For each mean, the sum of the rows nearest to it among some groups, and then their number. The range wraps round.
    pub(crate) fn sums(&self, means: &Matrix, groups: Range<usize>) -> Matrix {
        let scorer = Scorer::new(means);
        let width = (means.cols() + 1).div_ceil(LANES);
        let mut totals = Matrix::zeros(means.rows(), width * LANES / 2);
        let sums: &mut [Floats] = bytemuck::cast_slice_mut(totals.padded_mut());
        vectorized!(|simd| {
            for group in groups.map(|group| group % self.group_count()) {
                let [labels, _] = scorer.best(simd, self.columns(group));
                let Some(by_row) = &self.by_row else {
                    add_columns_by_label(self.columns(group), &labels, sums);
                    continue;
                };
                let rows: &[Floats] = bytemuck::cast_slice(by_row.row(group));
                match width {
                    1 => add_by_label(simd, 1, rows, &labels, sums),
                    2 => add_by_label(simd, 2, rows, &labels, sums),
                    _ => add_by_label(simd, width, rows, &labels, sums),
                }
            }
        });
        let sums = sums.as_flattened();
        Matrix::from_fn(means.rows(), means.cols() + 1, |label, j| {
            f64::from(sums[LANES * width * label + j])
        })
    }
}

/// Adds each row of `width` blocks to the sum that its label names.
#[inline(always)]
fn add_by_label(
    simd: impl Vectors,
    width: usize,
    rows: &[Floats],
    labels: &Column,
    sums: &mut [Floats],
) {
    for (row, &label) in rows.chunks_exact(width).zip(labels.as_flattened()) {
        for (sum, values) in sums[index_of(label) * width..][..width].iter_mut().zip(row) {
            *sum = simd.add(*sum, *values);
        }
    }
}

/// The same for narrow rows, from their columns.
#[inline(always)]
fn add_columns_by_label(columns: &[Column], labels: &Column, sums: &mut [Floats]) {
    for (lane, &label) in labels.as_flattened().iter().enumerate() {
        let row: [f32; NARROW] =
            std::array::from_fn(|j| columns.get(j).map_or(0.0, |own| own.as_flattened()[lane]));
        sums[index_of(label)]
            .iter_mut()
            .zip(row)
            .for_each(|(sum, value)| *sum += value);
    }
}

#[cfg(test)]
mod tests {
    use rdrsom_core::linalg::random::{RngExt, seeded};

    use super::*;
    use crate::problem::kmeans::lloyd::rows::Rows;

    #[test]
    fn the_sketch_measures_and_sums_as_the_rows_do_at_any_width_and_scale() {
        for (columns, k, scale) in [
            (1, 2, 1e-60),
            (3, 4, 1.0),
            (4, 4, 1.0),
            (10, 8, 1.0),
            (15, 5, 1e60),
            (16, 3, 1.0),
            (40, 9, 7.0),
        ] {
            let mut rng = seeded(columns as u64);
            let data = Matrix::from_fn(20 * GROUP, columns, |_, _| scale * rng.random::<f64>());
            let rows = Rows::new(&data);
            let sketch = Sketch::new(&data, &mut rng);
            let means = data.select_rows(&(0..k).collect::<Vec<_>>());
            let exact = rows.assign(&means);
            let standard = sketch.standardised(&means);
            let inertia =
                sketch.inertias(&[&standard])[0] * sketch.unit.powi(2) * data.rows() as f64;
            assert!(
                (inertia / exact.square_distances - 1.0).abs() < 1e-5,
                "{columns} columns"
            );
            let sums = sketch.sums(&standard, 7..27);
            let moved = sketch.in_own_units(&Matrix::from_fn(k, columns, |i, j| {
                sums[(i, j)] / sums[(i, columns)]
            }));
            for (label, &size) in exact.sizes.iter().enumerate() {
                assert_eq!(sums[(label, columns)], size);
                let error = |j: usize| (moved[(label, j)] - exact.sums[(label, j)] / size).abs();
                assert!(
                    (0..columns).all(|j| error(j) < 1e-5 * scale),
                    "{columns} columns"
                );
            }
        }
    }
}
