//! A labelling with its cluster means, and the local moves that improve it.

use rdrsom_core::linalg::Matrix;
use rdrsom_core::linalg::simd::{Vectors, row, vectorized};
use rdrsom_core::linalg::vector::{self, first_least};
use rdrsom_core::solver::{Deadline, Status};

use super::hamerly::{HamerlyBounds, Move};
use super::rows::{Assignment, Rows};
use crate::problem::kmeans::Clustering;

/// An inertia found by subtraction has lost its digits once it is less than this share of what it was.
const LEAST_REMAINDER: f64 = 1e-3;
const MAX_ROUNDS: usize = 300;

pub(crate) struct Partition<'a> {
    pub(crate) rows: &'a Rows<'a>,
    pub(crate) labels: Vec<usize>,
    pub(crate) means: Matrix,
    /// Each cluster's number of rows, or their total weight.
    pub(crate) sizes: Vec<f64>,
    pub(crate) inertia: f64,
    margins: HamerlyBounds,
}

#[inline(always)]
fn square_distance(simd: impl Vectors, a: &Matrix, i: usize, b: &Matrix, j: usize) -> f64 {
    row::square_distance(simd, a.tile(&(i..i + 1)), b.tile(&(j..j + 1)))
}

/// The cluster, of those with rows, whose union with `own` adds least to the inertia; and what it adds.
pub(crate) fn cheapest_merge(means: &Matrix, sizes: &[f64], own: usize) -> (usize, f64) {
    vectorized!(|simd| {
        let mut partner = own;
        let mut least = f64::INFINITY;
        for (other, &size) in sizes.iter().enumerate() {
            let weight = size * sizes[own] / (size + sizes[own]);
            let cost = weight * square_distance(simd, means, own, means, other);
            if cost < least && other != own && size > 0.0 {
                partner = other;
                least = cost;
            }
        }
        (partner, least)
    })
}

impl<'a> Partition<'a> {
    fn new(rows: &'a Rows, k: usize, labels: Vec<usize>) -> Self {
        let means = Matrix::zeros(k, rows.plain.cols());
        let margins = HamerlyBounds::unknown(0);
        let mut partition = Self {
            rows,
            labels,
            means,
            sizes: vec![0.0; k],
            inertia: 0.0,
            margins,
        };
        partition.update_means();
        partition
    }

    pub(crate) fn from_factor(rows: &'a Rows, x: &Matrix) -> Self {
        Self::new(
            rows,
            x.cols(),
            (0..x.rows())
                .map(|i| first_least(x.row(i).iter().map(|value| -value)))
                .collect(),
        )
    }

    /// The rows by their nearest centres.
    pub(crate) fn around(rows: &'a Rows, centres: &Matrix) -> Self {
        let Assignment {
            labels,
            sizes,
            sums,
            square_distances,
            margins,
        } = rows.assign(centres);
        let means = Matrix::from_fn(sums.rows(), sums.cols(), |label, j| {
            sums[(label, j)] / sizes[label]
        });
        let shift =
            |label: usize| square_distance(pulp::Scalar::new(), &means, label, centres, label);
        let inertia = square_distances
            - (0..sizes.len())
                .map(|label| sizes[label] * shift(label))
                .sum::<f64>();
        // It is NaN if a cluster is empty.
        if inertia > LEAST_REMAINDER * square_distances && rows.weights.is_none() {
            let mut margins = HamerlyBounds::new(margins);
            margins.shrink((0..sizes.len()).map(|label| shift(label).sqrt()));
            Self {
                rows,
                labels,
                means,
                sizes,
                inertia,
                margins,
            }
        } else {
            Self::new(rows, sizes.len(), labels)
        }
    }

    /// Each row's squared distance from its mean, [padded](Rows::padded).
    pub(crate) fn squares(&self) -> Vec<f64> {
        let mut squares = self.rows.padded(|_| 0.0);
        vectorized!(|simd| {
            for (i, (square, &label)) in squares.iter_mut().zip(&self.labels).enumerate() {
                *square = row::square_distance(
                    simd,
                    self.rows.plain.streamed_row(i),
                    self.means.tile(&(label..label + 1)),
                );
            }
        });
        squares
    }

    /// The root mean square of a coordinate's distance from its mean.
    pub(crate) fn deviation(&self) -> f64 {
        (self.inertia / (vector::sum(&self.sizes) * self.means.cols() as f64)).sqrt()
    }

    /// Whether nine rows in ten are grouped as in `other`, whatever the clusters' numbers.
    pub(crate) fn resembles(&self, other: &Self) -> bool {
        let mut partners = vec![0; self.sizes.len()];
        let pairs = self.labels.iter().zip(&other.labels);
        pairs
            .clone()
            .for_each(|(&own, &theirs)| partners[own] = theirs);
        10 * pairs
            .filter(|&(&own, &theirs)| partners[own] != theirs)
            .count()
            <= self.labels.len()
    }

    /// The cluster that would cost least to merge into another.
    pub(crate) fn least_needed(&self) -> usize {
        first_least(
            (0..self.sizes.len())
                .map(|label| cheapest_merge(&self.means, &self.sizes, label))
                .map(|(_, cost)| cost),
        )
    }

    /// Recomputes the means and the inertia, giving any empty cluster the row that is farthest from its mean.
    fn update_means(&mut self) {
        self.margins = HamerlyBounds::unknown(self.labels.len());
        loop {
            let stride = self.rows.plain.stride();
            self.sizes.fill(0.0);
            self.means.padded_mut().fill(0.0);
            let mut counts = vec![0_usize; self.sizes.len()];
            vectorized!(|simd| {
                let rows = self.rows.plain.padded().chunks_exact(stride);
                for (i, (values, &label)) in rows.zip(&self.labels).enumerate() {
                    let weight = self.rows.weight(i);
                    counts[label] += 1;
                    self.sizes[label] += weight;
                    row::blend(
                        simd,
                        &mut self.means.padded_mut()[label * stride..][..stride],
                        1.0,
                        weight,
                        values,
                    );
                }
            });
            for (label, &size) in self
                .sizes
                .iter()
                .enumerate()
                .filter(|&(_, &size)| size > 0.0)
            {
                self.means
                    .row_mut(label)
                    .iter_mut()
                    .for_each(|sum| *sum /= size);
            }
            let squares = self.squares();
            let squares = self.rows.weigh(&squares);
            self.inertia = squares.iter().sum();
            let Some(empty) = counts.iter().position(|&count| count == 0) else {
                return;
            };
            let spare = |(square, &label): (&f64, &usize)| {
                if counts[label] > 1 {
                    -square
                } else {
                    f64::INFINITY
                }
            };
            let farthest = first_least(squares.iter().zip(&self.labels).map(spare));
            self.labels[farthest] = empty;
        }
    }

    /// Makes the moves that gain, and updates the means and the inertia from those rows alone.
    fn apply(&mut self, moves: &[Move]) {
        // Taking a heavy row from a cluster's sums would leave no digit of the light ones.
        if self.rows.weights.is_some() {
            moves
                .iter()
                .for_each(|&Move { row, to }| self.labels[row] = to);
            return self.update_means();
        }
        let data = self.rows.plain;
        let mut shifts = self.means.zeros_like();
        let mut gain = 0.0;
        vectorized!(|simd| {
            for &Move { row: i, to } in moves {
                let from = self.labels[i];
                let saved = square_distance(simd, data, i, &self.means, from)
                    - square_distance(simd, data, i, &self.means, to);
                if saved > 0.0 {
                    self.labels[i] = to;
                    gain += saved;
                    for (label, change) in [(from, -1.0), (to, 1.0)] {
                        self.sizes[label] += change;
                        let shift =
                            &mut shifts.padded_mut()[label * data.stride()..][..data.stride()];
                        row::blend(simd, shift, 1.0, change, data.tile(&(i..i + 1)));
                        row::blend(
                            simd,
                            shift,
                            1.0,
                            -change,
                            self.means.tile(&(label..label + 1)),
                        );
                    }
                }
            }
        });
        if self.sizes.contains(&0.0) {
            return self.update_means();
        }
        for (label, &size) in self.sizes.iter().enumerate() {
            shifts
                .row_mut(label)
                .iter_mut()
                .for_each(|sum| *sum /= size);
            gain += size * vector::dot(shifts.row(label), shifts.row(label));
        }
        self.means.combine(1.0, &[(1.0, &shifts)]);
        self.margins.shrink(
            (0..shifts.rows())
                .map(|label| vector::dot(shifts.row(label), shifts.row(label)).sqrt()),
        );
        self.inertia -= gain;
    }

    /// Lloyd's iterations, until one gains less than the fraction `gain` of the inertia.
    pub(crate) fn lloyd(mut self, gain: f64, deadline: &Deadline) -> Self {
        let mut measured = self.inertia;
        for _ in (0..MAX_ROUNDS).take_while(|_| !deadline.has_passed()) {
            let before = self.inertia;
            let moves = self.margins.moves(self.rows, &self.means, &self.labels);
            self.apply(&moves);
            if self.inertia < LEAST_REMAINDER * measured {
                self.update_means();
                measured = self.inertia;
            }
            if before - self.inertia <= gain * self.inertia {
                break;
            }
        }
        self
    }

    /// Hartigan's moves of single rows, which count how each move shifts both means, until a round gains next to nothing.
    pub(crate) fn hartigan(mut self, deadline: &Deadline) -> Self {
        let data = self.rows.plain;
        let stride = self.rows.plain.stride();
        for _ in (0..MAX_ROUNDS).take_while(|_| !deadline.has_passed()) {
            let mut moved = 0.0;
            let before = self.inertia;
            let movable = self.rows.movable(&self.means, &self.sizes, &self.labels);
            vectorized!(|simd| {
                for i in movable {
                    let from = self.labels[i];
                    let size = self.sizes[self.labels[i]];
                    if size < 2.0 {
                        continue;
                    }
                    let saved =
                        square_distance(simd, data, i, &self.means, from) * size / (size - 1.0);
                    let mut target = from;
                    let mut added = (1.0 - 1e-12) * saved;
                    for (to, &size) in self.sizes.iter().enumerate() {
                        let scaled = square_distance(simd, data, i, &self.means, to) * size;
                        if to != from && scaled < added * (size + 1.0) {
                            target = to;
                            added = scaled / (size + 1.0);
                        }
                    }
                    if target != from {
                        for (label, change) in [(from, -1.0), (target, 1.0)] {
                            self.sizes[label] += change;
                            let share = change / self.sizes[label];
                            row::blend(
                                simd,
                                &mut self.means.padded_mut()[label * stride..][..stride],
                                1.0 - share,
                                share,
                                data.tile(&(i..i + 1)),
                            );
                        }
                        self.labels[i] = target;
                        moved = moved + saved - added;
                    }
                }
            });
            if moved <= 1e-6 * before {
                break;
            }
        }
        self.update_means();
        self
    }

    /// The partition with one mean moved to a row.
    pub(crate) fn relocated(&self, label: usize, row: usize) -> Self {
        let mut means = self.means.clone();
        means
            .row_mut(label)
            .copy_from_slice(self.rows.plain.row(row));
        Self::around(self.rows, &means)
    }

    pub(crate) fn into_clustering(self) -> Clustering {
        let mut seen = 0;
        let mut numbers = vec![usize::MAX; self.sizes.len()];
        for &label in &self.labels {
            if numbers[label] == usize::MAX {
                numbers[label] = seen;
                seen += 1;
            }
        }
        let mut order: Vec<usize> = (0..numbers.len()).collect();
        order.sort_by_cached_key(|&label| numbers[label]);
        Clustering {
            iterations: 0,
            labels: self.labels.iter().map(|&label| numbers[label]).collect(),
            inertia: self.inertia,
            centres: self.means.select_rows(&order),
            status: Status::Converged,
        }
    }
}

#[cfg(test)]
mod tests {
    use rdrsom_core::linalg::random::{RngExt, substream};

    use super::*;

    #[test]
    fn partitions_of_equal_inertia_need_not_resemble_each_other() {
        let corners = Matrix::from_fn(4, 2, |i, j| (i >> j & 1) as f64);
        let rows = Rows::new(&corners);
        let [across, renumbered, down] = [[0, 0, 1, 1], [1, 1, 0, 0], [0, 1, 0, 1]]
            .map(|labels| Partition::new(&rows, 2, labels.to_vec()));
        assert_eq!(across.inertia, down.inertia);
        assert!(across.resembles(&renumbered) && !across.resembles(&down));
    }

    #[test]
    fn skipping_rows_by_their_margins_changes_no_label() {
        for (seed, count, columns, k) in [(0, 3001, 2, 7), (1, 20_003, 10, 8), (2, 500, 1, 3)] {
            let mut rng = substream(seed, 0);
            let data = Matrix::from_fn(count, columns, |_, _| rng.random::<f64>().powi(3));
            let rows = Rows::new(&data);
            let centres = data.select_rows(&(0..k).collect::<Vec<_>>());
            let mut plain = Partition::around(&rows, &centres);
            let bounded = Partition::around(&rows, &centres).lloyd(0.0, &Deadline::default());
            (0..MAX_ROUNDS).for_each(|_| plain = Partition::around(&rows, &plain.means));
            assert!(bounded.labels == plain.labels, "seed {seed}");
            assert!((bounded.inertia / plain.inertia - 1.0).abs() < 1e-10);
            assert!((rows.inertia_about(&plain.means) / plain.inertia - 1.0).abs() < 1e-10);
        }
    }
}
