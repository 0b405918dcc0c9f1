//! A labelling with its cluster means, and the local moves that improve it.

use super::Clustering;
use crate::linalg::random::{Rng, RngExt};
use crate::linalg::simd::{Vectors, vectorized};
use crate::linalg::{Matrix, dense, row};

const MAX_ROUNDS: usize = 300;

#[derive(Clone)]
pub(super) struct Partition<'a> {
    data: &'a Matrix,
    labels: Vec<usize>,
    means: Matrix,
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
fn draw_mean(data: &Matrix, squares: &mut Vec<f64>, draws: usize, rng: &mut Rng) -> usize {
    let total: f64 = squares.iter().sum();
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
            let mut lowered = squares.clone();
            vectorized!(|simd| {
                for (i, square) in lowered.iter_mut().enumerate() {
                    *square = square.min(square_distance(simd, data, i, data, drawn));
                }
            });
            (drawn, lowered)
        })
        .collect();
    let (drawn, lowered) =
        candidates.swap_remove(first_least(candidates.iter().map(|(_, lowered)| lowered.iter().sum())));
    *squares = lowered;
    drawn
}

impl<'a> Partition<'a> {
    fn new(data: &'a Matrix, k: usize, labels: Vec<usize>) -> Self {
        let mut partition =
            Self { data, labels, means: Matrix::zeros(k, data.cols()), sizes: vec![0; k], inertia: 0.0 };
        partition.update_means();
        partition
    }

    pub(super) fn from_factor(data: &'a Matrix, x: &Matrix) -> Self {
        Self::new(data, x.cols(), (0..x.rows()).map(|i| first_least(x.row(i).iter().map(|value| -value))).collect())
    }

    fn around(data: &'a Matrix, means: &Matrix) -> Self {
        // The nearest mean m minimises ‖m‖²/2 − ⟨y, m⟩.
        let products = dense::product(data, &Matrix::from(means.view().t()));
        let halves: Vec<f64> = (0..means.rows()).map(|c| means.row(c).iter().map(|v| 0.5 * v * v).sum()).collect();
        let nearest = |i: usize| first_least(halves.iter().zip(products.row(i)).map(|(half, product)| half - product));
        Self::new(data, means.rows(), (0..data.rows()).map(nearest).collect())
    }

    /// Greedy k-means++ seeding.
    pub(super) fn seeded(data: &'a Matrix, k: usize, rng: &mut Rng) -> Self {
        let mut seeds = vec![rng.random_range(0..data.rows())];
        let mut squares = Self::squares_from(data, data, |_| seeds[0]);
        seeds.extend((1..k).map(|_| draw_mean(data, &mut squares, 2 + (k as f64).ln() as usize, rng)));
        Self::around(data, &data.select_rows(&seeds))
    }

    fn squares_from(data: &Matrix, centres: &Matrix, centre_of: impl Fn(usize) -> usize) -> Vec<f64> {
        let mut squares = vec![0.0; data.rows()];
        vectorized!(|simd| {
            for (i, square) in squares.iter_mut().enumerate() {
                *square = square_distance(simd, data, i, centres, centre_of(i));
            }
        });
        squares
    }

    fn squares(&self) -> Vec<f64> {
        Self::squares_from(self.data, &self.means, |i| self.labels[i])
    }

    /// Recomputes the means and the inertia, giving any empty cluster the row that is farthest from its mean.
    fn update_means(&mut self) {
        loop {
            let stride = self.data.stride();
            self.sizes.fill(0);
            self.means.padded_mut().fill(0.0);
            vectorized!(|simd| {
                for (values, &label) in self.data.padded().chunks_exact(stride).zip(&self.labels) {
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
            let next = Self::around(self.data, &self.means);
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
        let (data, stride) = (self.data, self.data.stride());
        for _ in 0..MAX_ROUNDS {
            let mut moved = false;
            vectorized!(|simd| {
                for (i, values) in data.padded().chunks_exact(stride).enumerate() {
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
                                values,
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
        means.row_mut(label).copy_from_slice(self.data.row(draw_mean(self.data, &mut self.squares(), 3, rng)));
        Self::around(self.data, &means)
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
