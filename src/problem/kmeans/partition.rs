//! A labelling with its cluster means, and the local moves that improve it.

use super::Clustering;
use super::rows::{Assignment, Rows};
use crate::linalg::random::{Rng, RngExt};
use crate::linalg::simd::{Vectors, vectorized};
use crate::linalg::{Matrix, row, vector};

const MAX_ROUNDS: usize = 300;

#[derive(Clone)]
pub(super) struct Partition<'a> {
    rows: &'a Rows<'a>,
    labels: Vec<usize>,
    pub(super) means: Matrix,
    sizes: Vec<usize>,
    pub(super) inertia: f64,
}

#[inline(always)]
fn square_distance(simd: impl Vectors, a: &Matrix, i: usize, b: &Matrix, j: usize) -> f64 {
    row::square_distance(simd, a.tile(&(i..i + 1)), b.tile(&(j..j + 1)))
}

fn first_least(values: impl Iterator<Item = f64>) -> usize {
    values.enumerate().fold((0, f64::INFINITY), |least, (i, value)| if value < least.1 { (i, value) } else { least }).0
}

/// Of a few rows drawn with probability proportional to `squares`, their squared distances to the nearest mean, the
/// one that as a new mean lowers these most. Lowers them.
fn draw_mean(rows: &Rows, squares: &mut Vec<f64>, draws: usize, rng: &mut Rng) -> usize {
    let total = vector::sum(squares);
    let mut candidates: Vec<_> = (0..draws)
        .map(|_| {
            let mut remaining = rng.random::<f64>() * total;
            let drawn = squares
                .iter()
                .take_while(|&square| {
                    remaining -= square;
                    remaining >= 0.0
                })
                .count()
                .min(squares.len() - 1);
            let mut lowered = rows.squares_from(drawn);
            lowered.iter_mut().zip(&*squares).for_each(|(new, old)| *new = new.min(*old));
            (drawn, lowered)
        })
        .collect();
    let (drawn, lowered) =
        candidates.swap_remove(first_least(candidates.iter().map(|(_, lowered)| vector::sum(lowered))));
    *squares = lowered;
    drawn
}

impl<'a> Partition<'a> {
    fn new(rows: &'a Rows, k: usize, labels: Vec<usize>) -> Self {
        let mut partition =
            Self { rows, labels, means: Matrix::zeros(k, rows.plain.cols()), sizes: vec![0; k], inertia: 0.0 };
        partition.update_means();
        partition
    }

    pub(super) fn from_factor(rows: &'a Rows, x: &Matrix) -> Self {
        Self::new(rows, x.cols(), (0..x.rows()).map(|i| first_least(x.row(i).iter().map(|value| -value))).collect())
    }

    /// The rows by their nearest centres.
    pub(super) fn around(rows: &'a Rows, centres: &Matrix) -> Self {
        let Assignment { labels, sizes, sums, square_distances } = rows.assign(centres);
        let means = Matrix::from_fn(sums.rows(), sums.cols(), |label, j| sums[(label, j)] / sizes[label] as f64);
        let gain =
            |label: usize| sizes[label] as f64 * square_distance(pulp::Scalar::new(), &means, label, centres, label);
        let inertia = square_distances - (0..sizes.len()).map(gain).sum::<f64>();
        // That difference has lost its digits if it is small, and is NaN if a cluster is empty.
        if inertia > 1e-3 * square_distances {
            Self { rows, labels, means, sizes, inertia }
        } else {
            Self::new(rows, sizes.len(), labels)
        }
    }

    /// Greedy k-means++ seeding.
    pub(super) fn seeded(rows: &'a Rows, k: usize, rng: &mut Rng) -> Self {
        let mut seeds = vec![rng.random_range(0..rows.plain.rows())];
        let mut squares = rows.squares_from(seeds[0]);
        seeds.extend((1..k).map(|_| draw_mean(rows, &mut squares, 2 + (k as f64).ln() as usize, rng)));
        Self::around(rows, &rows.plain.select_rows(&seeds))
    }

    fn squares(&self) -> Vec<f64> {
        let mut squares = vec![0.0; self.labels.len()];
        vectorized!(|simd| {
            for (i, square) in squares.iter_mut().enumerate() {
                *square = square_distance(simd, self.rows.plain, i, &self.means, self.labels[i]);
            }
        });
        squares
    }

    /// The cluster that would cost least to merge into another.
    pub(super) fn least_needed(&self) -> usize {
        let (k, size) = (self.sizes.len(), |label: usize| self.sizes[label] as f64);
        let cost = |a: usize, b: usize| {
            square_distance(pulp::Scalar::new(), &self.means, a, &self.means, b) * size(a) * size(b)
                / (size(a) + size(b))
        };
        first_least((0..k).map(|a| (0..k).filter(|&b| b != a).map(|b| cost(a, b)).fold(f64::INFINITY, f64::min)))
    }

    /// Recomputes the means and the inertia, giving any empty cluster the row that is farthest from its mean.
    fn update_means(&mut self) {
        loop {
            let stride = self.rows.plain.stride();
            self.sizes.fill(0);
            self.means.padded_mut().fill(0.0);
            vectorized!(|simd| {
                for (values, &label) in self.rows.plain.padded().chunks_exact(stride).zip(&self.labels) {
                    self.sizes[label] += 1;
                    row::blend(simd, &mut self.means.padded_mut()[label * stride..][..stride], 1.0, 1.0, values);
                }
            });
            for (label, &size) in self.sizes.iter().enumerate() {
                self.means.row_mut(label).iter_mut().for_each(|sum| *sum /= size.max(1) as f64);
            }
            let squares = self.squares();
            self.inertia = squares.iter().sum();
            let Some(empty) = self.sizes.iter().position(|&size| size == 0) else { return };
            let spare = |(square, &label): (&f64, &usize)| if self.sizes[label] > 1 { -square } else { f64::INFINITY };
            let farthest = first_least(squares.iter().zip(&self.labels).map(spare));
            self.labels[farthest] = empty;
        }
    }

    /// Lloyd's iterations, until one gains less than the fraction `gain` of the inertia.
    pub(super) fn lloyd(mut self, gain: f64) -> Self {
        for _ in 0..MAX_ROUNDS {
            let next = Self::around(self.rows, &self.means);
            let gained = self.inertia - next.inertia;
            if gained > 0.0 {
                self = next;
            }
            if gained <= gain * self.inertia {
                break;
            }
        }
        self
    }

    /// Hartigan's moves of single rows, which count how each move shifts both means, until none gains.
    pub(super) fn hartigan(mut self) -> Self {
        let (data, stride) = (self.rows.plain, self.rows.plain.stride());
        for _ in 0..MAX_ROUNDS {
            let mut moved = false;
            let movable = self.rows.movable(&self.means, &self.sizes, &self.labels);
            vectorized!(|simd| {
                for i in movable {
                    let (from, size) = (self.labels[i], self.sizes[self.labels[i]] as f64);
                    if size < 2.0 {
                        continue;
                    }
                    let mut best =
                        (from, (1.0 - 1e-12) * square_distance(simd, data, i, &self.means, from) * size / (size - 1.0));
                    for (to, &size) in self.sizes.iter().enumerate() {
                        let scaled = square_distance(simd, data, i, &self.means, to) * size as f64;
                        if to != from && scaled < best.1 * (size + 1) as f64 {
                            best = (to, scaled / (size + 1) as f64);
                        }
                    }
                    if best.0 != from {
                        for (label, change) in [(from, -1), (best.0, 1)] {
                            self.sizes[label] = self.sizes[label].saturating_add_signed(change);
                            let share = change as f64 / self.sizes[label] as f64;
                            row::blend(
                                simd,
                                &mut self.means.padded_mut()[label * stride..][..stride],
                                1.0 - share,
                                share,
                                data.tile(&(i..i + 1)),
                            );
                        }
                        (self.labels[i], moved) = (best.0, true);
                    }
                }
            });
            if !moved {
                break;
            }
        }
        self.update_means();
        self
    }

    /// The partition with one mean moved to a badly served row.
    pub(super) fn relocated(&self, label: usize, rng: &mut Rng) -> Self {
        let mut means = self.means.clone();
        means.row_mut(label).copy_from_slice(self.rows.plain.row(draw_mean(self.rows, &mut self.squares(), 3, rng)));
        Self::around(self.rows, &means)
    }

    pub(super) fn into_clustering(self) -> Clustering {
        let mut seen = 0;
        let mut numbers = vec![usize::MAX; self.sizes.len()];
        for &label in &self.labels {
            if numbers[label] == usize::MAX {
                (numbers[label], seen) = (seen, seen + 1);
            }
        }
        Clustering { labels: self.labels.iter().map(|&label| numbers[label]).collect(), inertia: self.inertia }
    }
}
