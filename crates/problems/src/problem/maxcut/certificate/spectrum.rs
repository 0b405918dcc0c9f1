//! The negative eigenvalues of a graph's adjacency plus a diagonal, by block inverse iteration or stochastic Lanczos
//! quadrature (Ubaru, Chen and Saad 2017).

use rdrsom_core::linalg::parallel::tiled_loop::TiledLoop;
use rdrsom_core::linalg::random::{RngExt, gaussian_matrix, seeded};
use rdrsom_core::linalg::simd::prefetch;
use rdrsom_core::linalg::sparse::Adjacency;
use rdrsom_core::linalg::{Matrix, dense, vector};

use crate::linalg::cholesky::Cholesky;
use crate::linalg::eigen;

/// Up to this size a dense eigensolver is the quickest way.
const DENSE_SIZE: usize = 300;
/// Up to this size it is still the fallback for a matrix with very many negative eigenvalues.
const DENSE_FALLBACK_SIZE: usize = 3000;
const MAX_BLOCK: usize = 192;

/// The symmetric matrix `graph + Diag(diagonal)`.
#[derive(Clone, Copy)]
pub(crate) struct Symmetric<'a> {
    pub(crate) graph: &'a Adjacency,
    pub(crate) diagonal: &'a [f64],
}

/// The lowest eigenvalue, and the Frobenius norm of the negative part.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NegativePart {
    pub(crate) lowest: f64,
    pub(crate) norm: f64,
}

impl NegativePart {
    fn of(ascending: &[f64]) -> Self {
        Self {
            lowest: ascending[0],
            norm: ascending
                .iter()
                .map(|value| value.min(0.0).powi(2))
                .sum::<f64>()
                .sqrt(),
        }
    }
}

impl Symmetric<'_> {
    fn size(self) -> usize {
        self.diagonal.len()
    }

    /// Gershgorin's bound on the size of every eigenvalue.
    pub(crate) fn radius(self) -> f64 {
        let row_sum = |i: usize| {
            self.graph
                .row(i)
                .1
                .iter()
                .fold(self.diagonal[i].abs(), |sum, w| sum + w.abs())
        };
        (0..self.size()).map(row_sum).fold(0.0, f64::max)
    }

    fn times(self, x: &Matrix) -> Matrix {
        let mut out = x.zeros_like();
        TiledLoop::over(x).costing(self.graph.mean_degree()).run(
            [out.padded_mut()],
            &mut [],
            |rows, [tile], _| {
                self.graph.multiply_tile(rows.clone(), x, tile);
                for (i, out) in rows.zip(tile.chunks_exact_mut(x.stride())) {
                    out.iter_mut()
                        .zip(x.row(i))
                        .for_each(|(out, value)| *out += self.diagonal[i] * value);
                }
            },
        );
        out
    }

    /// The negative part, given a `factor` of this matrix plus `shift`, and a `guess` of the lowest eigenvectors.
    pub(crate) fn negative_part(
        self,
        factor: &Cholesky,
        shift: f64,
        guess: &Matrix,
    ) -> Option<NegativePart> {
        if self.size() > DENSE_SIZE {
            let is_hopeless =
                shift > 1e-4 * self.radius() && self.rough_negative_count()? > MAX_BLOCK as f64;
            if !is_hopeless && let Some(part) = self.by_inverse_iteration(factor, shift, guess) {
                return Some(part);
            } else if self.size() > DENSE_FALLBACK_SIZE {
                return self.by_quadrature();
            }
        }
        self.by_dense_solver()
    }

    pub(super) fn by_dense_solver(self) -> Option<NegativePart> {
        let mut full = Matrix::zeros(self.size(), self.size());
        for (i, &value) in self.diagonal.iter().enumerate() {
            self.graph
                .neighbours(i)
                .chain([(i, value)])
                .for_each(|(j, weight)| full[(i, j)] = weight);
        }
        Some(NegativePart::of(&eigen::eigenvalues(&full)?))
    }

    /// Inverse iteration on a block, which resolves the cluster of eigenvalues around zero. The block doubles until it
    /// is well wider than the negative part. `None` if that takes too wide a block.
    fn by_inverse_iteration(
        self,
        factor: &Cholesky,
        shift: f64,
        guess: &Matrix,
    ) -> Option<NegativePart> {
        let mut rng = seeded(0);
        let mut block = gaussian_matrix(self.size(), 32, &mut rng);
        // Noise stays in every column, for the eigenvectors that the guess lacks.
        (0..self.size()).for_each(|i| {
            block
                .row_mut(i)
                .iter_mut()
                .zip(guess.row(i))
                .take(20)
                .for_each(|(entry, guess)| *entry = guess + 1e-8 * *entry)
        });
        let mut previous = Vec::<f64>::new();
        let mut rounds = 0;
        let noise = 100.0 * f64::EPSILON * self.radius();
        loop {
            block = eigen::orthonormal_basis(&factor.solve(&block))?;
            let values = eigen::eigenvalues(&dense::gram(&block, &self.times(&block)))?;
            // The first few above zero are watched too, since they may still be on their way down.
            let watched = values.partition_point(|&value| value < -noise) + 3;
            let part = NegativePart::of(&values);
            let settled = |(new, old): (&f64, &f64)| {
                old - new
                    <= noise
                        + if *new < 0.0 {
                            1e-6 * shift.min(10.0 * part.norm)
                        } else {
                            0.02 * new
                        }
            };
            let is_wide_enough = 4 * watched <= 3 * values.len();
            if is_wide_enough
                && rounds > 0
                && values.iter().zip(&previous).take(watched).all(settled)
            {
                return Some(part);
            }
            previous = values;
            rounds += 1;
            if !is_wide_enough || rounds == 12 {
                if block.cols() >= MAX_BLOCK {
                    return is_wide_enough.then_some(part);
                }
                let fresh = gaussian_matrix(self.size(), block.cols(), &mut rng);
                block = Matrix::from_fn(self.size(), 2 * block.cols(), |i, j| {
                    [&block, &fresh][j % 2][(i, j / 2)]
                });
                rounds = 0;
            }
        }
    }

    fn rough_negative_count(self) -> Option<f64> {
        let (values, vectors) = eigen::eigenpairs(&self.lanczos(200, 0))?;
        Some(
            self.size() as f64
                * values
                    .iter()
                    .zip(vectors.row(0))
                    .filter(|&(value, _)| *value < 0.0)
                    .map(|(_, part)| part.powi(2))
                    .sum::<f64>(),
        )
    }

    /// Stochastic Lanczos quadrature: good to a few per cent once there are hundreds of negative eigenvalues.
    fn by_quadrature(self) -> Option<NegativePart> {
        const PROBES: u64 = 16;
        let mut lowest = f64::INFINITY;
        let mut mean_square = 0.0;
        for probe in 0..PROBES {
            let (values, vectors) = eigen::eigenpairs(&self.lanczos(300, probe))?;
            lowest = lowest.min(values[0]);
            mean_square += values
                .iter()
                .zip(vectors.row(0))
                .map(|(v, w)| (v.min(0.0) * w).powi(2))
                .sum::<f64>();
        }
        Some(NegativePart {
            lowest,
            norm: (mean_square * self.size() as f64 / PROBES as f64).sqrt(),
        })
    }

    /// The tridiagonal matrix of the Lanczos process.
    fn lanczos(self, steps: usize, seed: u64) -> Matrix {
        let (couplings, diagonal): (Vec<f64>, Vec<f64>) =
            self.lanczos_steps(seed).take(steps).unzip();
        Matrix::from_fn(diagonal.len(), diagonal.len(), |i, j| match i.abs_diff(j) {
            0 => diagonal[i],
            1 => couplings[i.max(j)],
            _ => 0.0,
        })
    }

    /// The Lanczos process from a random vector of signs: each row's entry left of the diagonal, and on it.
    fn lanczos_steps(self, seed: u64) -> impl Iterator<Item = (f64, f64)> {
        let mut rng = seeded(seed);
        let entry = (self.size() as f64).sqrt().recip();
        let mut current: Vec<f64> = (0..self.size())
            .map(|_| if rng.random() { entry } else { -entry })
            .collect();
        let mut other = vec![0.0; self.size()];
        let mut next_beta = Some(0.0);
        let pass = TiledLoop::over_rows(self.size(), 1).costing(4 * self.graph.mean_degree());
        let negligible = 1e-12 * self.radius();
        std::iter::from_fn(move || {
            let [mut alpha, mut square] = [[0.0]; 2];
            let beta = next_beta?;
            pass.run([&mut other], &mut alpha, |rows, [tile], sum| {
                for (i, out) in rows.clone().zip(&mut *tile) {
                    self.graph
                        .columns_of(i + 8..i + 9)
                        .iter()
                        .for_each(|&j| prefetch(&current[j as usize]));
                    let own = self.diagonal[i] * current[i] - beta * *out;
                    *out = self
                        .graph
                        .neighbours(i)
                        .fold(own, |sum, (j, weight)| sum + weight * current[j]);
                }
                sum[0] += vector::dot(tile, &current[rows]);
            });
            pass.run([&mut other], &mut square, |rows, [tile], sum| {
                tile.iter_mut()
                    .zip(&current[rows])
                    .for_each(|(out, value)| *out -= alpha[0] * value);
                sum[0] += vector::dot(tile, tile);
            });
            let norm = square[0].sqrt();
            next_beta = (norm > negligible).then_some(norm);
            other.iter_mut().for_each(|value| *value /= norm);
            std::mem::swap(&mut current, &mut other);
            Some((beta, alpha[0]))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lanczos_estimates_match_the_spectrum_of_a_cycle() {
        let size = 4000;
        let graph = Adjacency::from_edges(size, (0..size).map(|i| (i, (i + 1) % size, 1.0)));
        let matrix = Symmetric {
            graph: &graph,
            diagonal: &vec![1.5; size],
        };
        let mut exact: Vec<f64> = (0..size)
            .map(|k| 1.5 + 2.0 * (std::f64::consts::TAU * k as f64 / size as f64).cos())
            .collect();
        exact.sort_by(f64::total_cmp);
        let estimate = matrix.by_quadrature().unwrap();
        assert!((estimate.norm / NegativePart::of(&exact).norm - 1.0).abs() < 0.03);
    }
}
