//! The Karcher mean of positive definite matrices: the least mean squared distance in the affine-invariant metric (Bini
//! and Iannazzo 2013). With `Aₖ = H·exp(Sₖ)·H` and `ΣSₖ = 0` it is `H²`. The eigenvalues of `Sₖ` reach about `±spread`.

use rdrsom_core::linalg::dense::eigen;
use rdrsom_core::linalg::dense::square::symmetrize;
use rdrsom_core::linalg::parallel::tiled_loop::TiledLoop;
use rdrsom_core::linalg::random::Rng;
use rdrsom_core::linalg::temporary::{Temporary, gram, product, transposed};
use rdrsom_core::linalg::{dense, memory, vector, with_scratch};
use rdrsom_core::manifold::{Manifold, PositiveDefinite};
use rdrsom_core::{Matrix, Result, symmetric};

use crate::family::Case;
use crate::generate::{congruent, symmetric_gaussian};
use crate::instance::{Data, Instance};
use crate::model::{Model, instance};
use crate::protocol::ReferenceKind;
use crate::standard::Standard;

pub(super) const FAMILY: Standard = Standard {
    name: "karcher",
    summary: "The Karcher mean, on the positive definite matrices",
    cases: [
        ["n=16 matrices=10 spread=1", "n=16 matrices=10 spread=5"],
        ["n=56 matrices=10 spread=1", "n=56 matrices=10 spread=5"],
        ["n=320 matrices=10 spread=1", "n=320 matrices=10 spread=5"],
    ],
    arrays: &["4 n n matrices"],
    build,
};

struct Karcher {
    manifold: PositiveDefinite,
    matrices: Vec<Matrix>,
    inverses: Vec<Matrix>,
}

impl Karcher {
    /// The eigenvectors of each `LᵀAₖ⁻¹L` as rows, and the logarithms of its eigenvalues.
    fn cached<'a>(&self, mut cache: &'a [f64]) -> impl Iterator<Item = (Temporary, &'a [f64])> {
        let n = self.manifold.rows();
        self.matrices.iter().map(move |_| {
            (
                Temporary::take(&mut cache, n, n),
                cache.split_off(..n).unwrap_or_default(),
            )
        })
    }

    fn weight(&self) -> f64 {
        (self.matrices.len() as f64).recip()
    }
}

impl Model for Karcher {
    const IS_AFFINE_INVARIANT: bool = true;

    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn cost(&self, x: &Matrix, _: &mut Matrix, cache: &mut Vec<f64>) -> f64 {
        let own_len = x.padded().len() + x.rows();
        cache.resize(self.inverses.len() * own_len, 0.0);
        // One matrix is one task, since an eigendecomposition does not divide among threads.
        let mut total = [0.0];
        TiledLoop::over_tasks(self.inverses.len(), x.rows().pow(3)).run(
            [cache],
            &mut total,
            |tasks, [cache], sums| {
                for (inverse, own) in self.inverses[tasks]
                    .iter()
                    .zip(cache.chunks_exact_mut(own_len))
                {
                    let mut vectors = gram(x, &product(inverse, x));
                    let (kept, values) = own.split_at_mut(x.padded().len());
                    symmetrize(&mut vectors);
                    eigen::decompose(&mut vectors, values);
                    kept.copy_from_slice(vectors.padded());
                    values.iter_mut().for_each(|value| *value = value.ln());
                    sums[0] += vector::dot(values, values);
                }
            },
        );
        self.weight() * total[0]
    }

    fn finish_gradient(&self, _: &Matrix, cache: &mut Vec<f64>, gradient: &mut Matrix) {
        gradient.padded_mut().fill(0.0);
        for (mut vectors, logarithms) in self.cached(cache) {
            let columns = transposed(&vectors);
            for (k, logarithm) in logarithms.iter().enumerate() {
                vectors
                    .row_mut(k)
                    .iter_mut()
                    .for_each(|value| *value *= 2.0 * self.weight() * logarithm);
            }
            dense::add_times(&columns, &vectors, gradient);
        }
        symmetrize(gradient);
    }

    /// In each eigenbasis the Hessian multiplies an entry by `δ·coth(δ/2)`, for the difference δ of two logarithms.
    fn hessian(&self, _: &Matrix, cache: &[f64], v: &Matrix, result: &mut Matrix) {
        result.padded_mut().fill(0.0);
        for (vectors, logarithms) in self.cached(cache) {
            let columns = transposed(&vectors);
            let mut turned = product(&vectors, &product(v, &columns));
            with_scratch(logarithms.len(), |values| {
                values
                    .iter_mut()
                    .zip(logarithms)
                    .for_each(|(value, logarithm)| *value = logarithm.exp());
                for (i, (a, log_a)) in values.iter().zip(logarithms).enumerate() {
                    for ((entry, b), log_b) in
                        turned.row_mut(i).iter_mut().zip(&*values).zip(logarithms)
                    {
                        let delta = log_a - log_b;
                        let factor = if delta.abs() < 1e-3 {
                            2.0 + delta * delta / 6.0
                        } else {
                            delta * (a + b) / (a - b)
                        };
                        *entry *= self.weight() * factor;
                    }
                }
            });
            dense::add_times(&columns, &product(&turned, &vectors), result);
        }
        symmetrize(result);
    }

    fn data(&self) -> Vec<(&'static str, Data)> {
        let n = self.manifold.rows();
        vec![(
            "A",
            Data::Dense(Matrix::from_fn(n * self.matrices.len(), n, |i, j| {
                self.matrices[i / n][(i % n, j)]
            })),
        )]
    }
}

fn build(case: &Case, rng: &mut Rng) -> Result<Instance<'static>> {
    let n = case.count("n")?;
    let count = case.count("matrices")?;
    let spread = case.value("spread")?;
    memory::ensure_fits(8 * count, n, n)?;
    let centre = symmetric_gaussian(n, 1.0, rng);
    let weight = (count as f64).recip();
    let [root, inverse_root] =
        [1.0, -1.0].map(|sign| symmetric::apply(&centre, |value| (sign * value).exp()));
    let mean = |matrices: &[Matrix]| {
        Matrix::from_fn(n, n, |i, j| {
            weight * matrices.iter().map(|own| own[(i, j)]).sum::<f64>()
        })
    };
    let mut logarithms: Vec<Matrix> = (0..count)
        .map(|_| symmetric_gaussian(n, spread, rng))
        .collect();
    let offset = mean(&logarithms);
    logarithms
        .iter_mut()
        .for_each(|own| own.combine(1.0, &[(-1.0, &offset)]));
    let [matrices, inverses]: [Vec<Matrix>; 2] =
        [(1.0, &root), (-1.0, &inverse_root)].map(|(sign, outer)| {
            logarithms
                .iter()
                .map(|own| congruent(&symmetric::apply(own, |value| (sign * value).exp()), outer))
                .collect()
        });
    let start = symmetric::sqrt(&mean(&matrices));
    let least = weight * logarithms.iter().map(|own| own.dot(own)).sum::<f64>();
    let model = Karcher {
        manifold: PositiveDefinite::new(n)?,
        matrices,
        inverses,
    };
    Ok(instance(model)
        .with_optimum(ReferenceKind::Planted, least)
        .with_start(move |_| start.clone()))
}
